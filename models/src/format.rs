//! Which format a file has.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Json,
    Lp,
    Mps,
    Cbf,
    Qplib,
    Nl,
    Edges,
}

impl Format {
    /// By the extension, in any case and before any `.gz`.
    pub fn of_path(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        Some(match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1 {
            "json" => Self::Json,
            "lp" => Self::Lp,
            "mps" => Self::Mps,
            "cbf" => Self::Cbf,
            "qplib" => Self::Qplib,
            "nl" => Self::Nl,
            "mc" | "rudy" => Self::Edges,
            _ => return None,
        })
    }

    /// By the first words that are no comment.
    pub(crate) fn of_text(text: &str) -> Option<Self> {
        let lines = text.lines().map(str::trim).filter(|line| !line.starts_with(['*', '\\', '#', '!', '%']));
        let head = lines.clone().find(|line| !line.is_empty())?.split_whitespace();
        if head.clone().count() == 2 && head.clone().all(|word| word.parse::<u64>().is_ok()) {
            return Some(Self::Edges);
        }
        let mut words = lines.filter_map(|line| line.split_whitespace().next()).map(str::to_ascii_lowercase);
        let first = words.next()?;
        Some(match first.as_str() {
            _ if first.starts_with(['{', '/']) => Self::Json,
            "name" | "rows" | "objsense" => Self::Mps,
            "ver" => Self::Cbf,
            "subject" | "st" | "s.t." => Self::Lp,
            _ if words.next().is_some_and(|kind| kind.len() == 3)
                && words.next().is_some_and(|sense| sense.ends_with("imize")) =>
            {
                Self::Qplib
            }
            _ if first.starts_with("min") || first.starts_with("max") => Self::Lp,
            _ => return None,
        })
    }
}

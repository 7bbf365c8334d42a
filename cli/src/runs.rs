//! The run log: one JSON object on each line, only ever appended to.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use polarcut::internal::require;
use polarcut::{Cuts, Error, Outcome, Progress, Sense, Status};
use polarcut_models::Recipe;
use polarcut_models::internal::{display_name, read_text};
use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::failure::{Failure, Result};
use crate::settings::Settings;

pub const VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Instance {
    pub name: String,
    pub recipe: Option<Recipe>,
    /// Of a file's text, so that an edited file counts as another instance.
    pub checksum: Option<u32>,
}

impl Instance {
    pub fn key(&self) -> (&str, Option<u32>) {
        (&self.name, self.checksum)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub version: u64,
    pub instance: Instance,
    pub cuts: Cuts,
    pub settings: Settings,
    pub polarcut: String,
    pub solver: String,
    pub sense: Sense,
    pub result: Outcome,
    pub trace: Vec<Progress>,
    #[serde(default)]
    pub machine: Option<String>,
    /// The host's random seed, in a run of `polarcut.compare`. There the cuts `none` stand for the host alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
}

/// One side of a comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Arm {
    Setting(Cuts),
    HostAlone,
    WithPlugin,
}

impl Arm {
    pub fn of(run: &Run) -> Self {
        match (run.seed, run.cuts) {
            (None, cuts) => Self::Setting(cuts),
            (_, Cuts::None) => Self::HostAlone,
            _ => Self::WithPlugin,
        }
    }
}

impl std::fmt::Display for Arm {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Setting(Cuts::None) => "no cuts",
            Self::Setting(Cuts::Paper) => "paper's cuts",
            Self::Setting(_) => "default",
            Self::HostAlone => "solver alone",
            Self::WithPlugin => "with polarcut",
        })
    }
}

/// The processor, its number of threads, and the operating system.
pub fn machine() -> String {
    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let brand = system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|brand| !brand.is_empty());
    format!(
        "{}, {} threads, {}",
        brand.unwrap_or(std::env::consts::ARCH),
        system.cpus().len(),
        std::env::consts::OS
    )
}

impl Run {
    pub fn is_solved(&self) -> bool {
        crate::effort::is_proven(&self.result)
    }

    /// The least and the greatest minimised optimum that the run allows.
    fn bracket(&self) -> (f64, f64) {
        let minimised = |value: Option<f64>, none: f64| value.map_or(none, |value| self.sense.sign() * value);
        match self.result.status {
            Status::Infeasible => (f64::INFINITY, f64::INFINITY),
            Status::Unbounded => (f64::NEG_INFINITY, f64::NEG_INFINITY),
            _ => (
                minimised(self.result.bound, f64::NEG_INFINITY),
                minimised(self.result.objective, f64::INFINITY),
            ),
        }
    }
}

/// None for a line that a kill has torn.
pub fn parse(line: &str) -> polarcut::Result<Option<Run>> {
    let malformed =
        |cause: serde_json::Error| Error::Input(format!("expected a run of polarcut bench: {cause}"));
    let value: serde_json::Value = match serde_json::from_str(line) {
        Err(cause) if cause.is_eof() && line.chars().zip("{\"version\":".chars()).all(|(a, b)| a == b) => {
            return Ok(None);
        }
        parsed => parsed.map_err(malformed)?,
    };
    let version = value["version"].as_u64().unwrap_or(0);
    require!(
        version <= VERSION,
        "version {version} is newer than this polarcut, which reads version {VERSION}"
    );
    serde_json::from_value(value).map(Some).map_err(malformed)
}

pub fn read(path: &Path) -> polarcut::Result<Vec<Run>> {
    let name = display_name(path);
    let (text, mut runs) = (read_text(path).map_err(|error| error.at(&name))?, Vec::new());
    for (number, line) in (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty()) {
        match parse(line).map_err(|error| error.at(format!("{name}: line {number}")))? {
            Some(run) => runs.push(run),
            None => log::warn!("{name}: line {number} is incomplete, and is skipped"),
        }
    }
    Ok(runs)
}

/// Opens a log for appending, after any torn last line.
pub fn open(path: &Path) -> Result<(Vec<Run>, File)> {
    let bytes = if path.is_file() { std::fs::read(path)? } else { Vec::new() };
    let runs = if bytes.is_empty() { Vec::new() } else { read(path)? };
    if bytes.starts_with(&[0x1f, 0x8b]) || bytes.contains(&0) {
        return Err(Error::Input(format!(
            "{}: runs are appended only to uncompressed UTF-8 text",
            path.display()
        ))
        .into());
    }
    let mut file =
        File::options().create(true).append(true).open(path).map_err(|cause| failed_write(path, &cause))?;
    if bytes.last().is_some_and(|&last| last != b'\n') {
        file.write_all(b"\n").map_err(|cause| failed_write(path, &cause))?;
    }
    Ok((runs, file))
}

fn failed_write(path: &Path, cause: &std::io::Error) -> Failure {
    std::io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display())).into()
}

/// Appends the run in one write, as ASCII, so that no tear can fall inside a character.
pub fn append(mut file: &File, path: &Path, run: &Run) -> Result<()> {
    let mut line = String::new();
    for unit in serde_json::json!(run).to_string().encode_utf16() {
        _ = if unit < 128 { line.write_char(char::from(unit as u8)) } else { write!(line, "\\u{unit:04x}") };
    }
    file.write_all((line + "\n").as_bytes()).map_err(|cause| failed_write(path, &cause))
}

/// Fails if one run's bound excludes another's solution of the same instance.
pub fn require_agreement<'a>(runs: impl IntoIterator<Item = &'a Run>) -> Result<()> {
    let mut by_instance: BTreeMap<_, Vec<&Run>> = BTreeMap::new();
    runs.into_iter().for_each(|run| by_instance.entry(run.instance.key()).or_default().push(run));
    let describe = |run: &Run| {
        let Outcome { status, objective, bound, .. } = run.result;
        let [objective, bound] = [objective, bound].map(crate::solve::number);
        format!("{} ends {status} with objective {objective} and bound {bound}", Arm::of(run))
    };
    for ((name, _), runs) in by_instance {
        for (first, second) in runs.iter().flat_map(|first| runs.iter().map(move |second| (first, second))) {
            let (bound, value) = (first.bracket().0, second.bracket().1);
            // A host's solution may use its tolerances on rows.
            let (share, least) =
                if first.seed.or(second.seed).is_some() { (1e-4, 1e-5) } else { (1e-6, 1e-9) };
            if bound > value + share * value.abs().min(f64::MAX) + least {
                return Err(Failure::Disagreement(format!(
                    "{name:?}: {}, but {}",
                    describe(first),
                    describe(second)
                )));
            }
        }
    }
    Ok(())
}

//! Opens a problem.

use std::path::{Path, PathBuf};

use polarcut::{Error, Problem, Result};

use crate::source::{display_name, read_text};

/// Reads a problem file. The path `-` is standard input.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem> {
    let path = path.as_ref();
    let read = || {
        crate::json::parse(&read_text(path)?, &|_| Err(Error::Input("model files are not supported".into())))
    };
    read()
        .and_then(|problem| problem.validate().map(|()| problem))
        .map_err(|error| error.at(display_name(path)))
}

/// The file, and the model file that it names, if any.
pub fn input_files(path: &Path) -> Vec<PathBuf> {
    #[derive(serde::Deserialize)]
    struct Head {
        model: String,
    }
    let text = path.is_file().then(|| read_text(path).ok()).flatten();
    let head = text.and_then(|text| serde_json::from_str::<Head>(&text).ok());
    [path.into()].into_iter().chain(head.map(|head| path.with_file_name(head.model))).collect()
}

/// The CRC-32 of the texts of the input files.
pub fn checksum(path: &Path) -> Result<u32> {
    let mut sum = flate2::Crc::new();
    for file in input_files(path) {
        sum.update(read_text(&file).map_err(|error| error.at(display_name(&file)))?.as_bytes());
    }
    Ok(sum.sum())
}

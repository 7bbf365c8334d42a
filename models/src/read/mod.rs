//! Opens a problem.

mod cbf;
mod draft;
mod lp;
mod lp_names;
mod lp_tokens;
mod mps;
mod qplib;

use std::path::{Path, PathBuf};

use polarcut::internal::Clock;
use polarcut::{Error, Problem, Result};

use crate::format::Format;
use crate::source::{display_name, read_text};

/// Reads a JSON problem file or an LP, MPS, CBF or QPLIB model, also gzipped. The path `-` is standard input.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem> {
    read_problem_until(path.as_ref(), &Clock::default())
}

/// As `read_problem`, but gives up when the clock stops.
pub fn read_problem_within(path: &Path, clock: &Clock) -> Result<Problem> {
    let owned = (path.to_path_buf(), clock.clone());
    clock.oversee(move || read_problem_until(&owned.0, &owned.1))
}

fn read_problem_until(path: &Path, clock: &Clock) -> Result<Problem> {
    let refuse = |_: &str| Err(Error::Input("a model file cannot name another".into()));
    read_with(path, clock, &|model| read_with(&path.with_file_name(model), clock, &refuse))
}

fn read_with(path: &Path, clock: &Clock, read_model: &dyn Fn(&str) -> Result<Problem>) -> Result<Problem> {
    read_text(path)
        .and_then(|text| parse(&text, Format::of_path(path), clock, read_model))
        .map_err(|error| error.at(display_name(path)))
}

/// Without a format, the text's first words decide. `read_model` opens the file that a `model` field names.
pub fn parse(
    text: &str,
    format: Option<Format>,
    clock: &Clock,
    read_model: &dyn Fn(&str) -> Result<Problem>,
) -> Result<Problem> {
    polarcut::internal::require!(!text.trim().is_empty(), "it is empty");
    let problem = match format.or_else(|| Format::of_text(text)) {
        Some(Format::Json) => crate::json::parse(text, read_model)?,
        Some(Format::Lp) => lp::parse(text)?.into_problem(clock)?,
        Some(Format::Mps) => mps::parse(text)?.into_problem(clock)?,
        Some(Format::Cbf) => cbf::parse(text)?.into_problem(clock)?,
        Some(Format::Qplib) => qplib::parse(text)?.into_problem(clock)?,
        None => {
            return Err(Error::Input(
                "line 1: expected the start of a JSON, LP, MPS, CBF or QPLIB file".into(),
            ));
        }
    };
    problem.validate().map(|()| problem)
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

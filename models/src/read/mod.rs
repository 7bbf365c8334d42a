//! Opens a problem.

mod cbf;
mod draft;
mod edges;
mod general;
mod lp;
mod lp_general;
mod lp_names;
mod lp_tokens;
mod mps;
mod mps_groups;
mod nl;
mod nl_stream;
mod qplib;

use std::path::{Path, PathBuf};

use polarcut::internal::Clock;
use polarcut::{Error, Problem, Result};

use crate::format::Format;
use crate::source::{decode, display_name, read_bytes, read_text, unpack};
pub use nl::NlModel;

/// Reads a JSON problem file, an LP, MPS, NL, CBF or QPLIB model, or a max-cut edge list, also gzipped.
/// The path `-` is standard input.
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
    let read = || {
        let (content, format) = (content(read_bytes(path)?)?, Format::of_path(path));
        match std::str::from_utf8(&content) {
            Ok(text) if format != Some(Format::Nl) && !nl::is_nl(&content) => {
                parse(text, format, clock, read_model)
            }
            _ => checked(nl::parse(&content, &names_beside(path)?)?.model.into_problem(clock)?),
        }
    };
    read().map_err(|error| error.at(display_name(path)))
}

/// A binary `.nl` file as it is, and any other as UTF-8 text.
fn content(bytes: Vec<u8>) -> Result<Vec<u8>> {
    let bytes = unpack(bytes)?;
    if bytes.starts_with(b"b") && nl::is_nl(&bytes) {
        Ok(bytes)
    } else {
        decode(bytes).map(String::into_bytes)
    }
}

fn names_beside(path: &Path) -> Result<nl::Names> {
    let stub = if path.extension().is_some_and(|extension| extension == "gz") {
        &path.with_extension("")
    } else {
        path
    };
    let [variables, rows] = ["col", "row"].map(|extension| stub.with_extension(extension)).map(|file| {
        let text =
            file.is_file().then(|| read_text(&file).map_err(|error| error.at(file.display()))).transpose()?;
        Ok::<_, Error>(text.iter().flat_map(|text| text.lines()).map(String::from).collect())
    });
    Ok(nl::Names { variables: variables?, rows: rows? })
}

/// An `.nl` file as it states its model. Errors do not name the file.
pub fn read_nl(path: &Path) -> Result<NlModel> {
    nl::parse(&content(read_bytes(path)?)?, &names_beside(path)?)
}

/// A binary or text `.nl` file without names.
pub fn parse_nl(bytes: &[u8], clock: &Clock) -> Result<Problem> {
    checked(nl::parse(bytes, &nl::Names::default())?.model.into_problem(clock)?)
}

fn checked(problem: Problem) -> Result<Problem> {
    problem.validate().map(|()| problem)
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
        Some(Format::Edges) => edges::parse(text)?.into_problem(clock)?,
Some(Format::Nl) => parse_nl(text.as_bytes(), clock)?,
        None => {
            return Err(Error::Input(
                "line 1: expected the start of a JSON, LP, MPS, NL, CBF or QPLIB file, or of an edge list".into(),
            ));
        }
    };
    checked(problem)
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
        sum.update(&read_bytes(&file).and_then(content).map_err(|error| error.at(display_name(&file)))?);
    }
    Ok(sum.sum())
}

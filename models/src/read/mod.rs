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
use polarcut::{Error, Problem, Result, StatedModel};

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

/// What a file states, before any function is looked for in it.
#[derive(Clone)]
pub enum Content {
    /// Of a problem file.
    Problem(Problem),
    /// Of a model file.
    Model(StatedModel),
}

impl Content {
    /// Finds the functions, and validates the result.
    pub fn into_problem(self, clock: &Clock) -> Result<Problem> {
        checked(match self {
            Self::Problem(problem) => problem,
            Self::Model(model) => model.into_problem(clock)?,
        })
    }
}

type ModelReader<'a> = &'a dyn Fn(&str) -> Result<Problem>;

fn read_problem_until(path: &Path, clock: &Clock) -> Result<Problem> {
    understood(read_content(path, clock)?, path, clock)
}

fn understood(content: Content, path: &Path, clock: &Clock) -> Result<Problem> {
    content.into_problem(clock).map_err(|error| error.at(display_name(path)))
}

/// Opens what `read_problem` does.
pub fn read_content(path: &Path, clock: &Clock) -> Result<Content> {
    let refuse = |_: &str| Err(Error::Input("a model file cannot name another".into()));
    read_with(path, &|model| {
        let path = path.with_file_name(model);
        understood(read_with(&path, &refuse)?, &path, clock)
    })
}

fn read_with(path: &Path, read_model: ModelReader) -> Result<Content> {
    let read = || {
        let (content, format) = (content(read_bytes(path)?)?, Format::of_path(path));
        match std::str::from_utf8(&content) {
            Ok(text) if format != Some(Format::Nl) && !nl::is_nl(&content) => {
                parse_content(text, format, read_model)
            }
            _ => Ok(Content::Model(nl::parse(&content, &names_beside(path)?)?.model)),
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

/// The numbers of rows and variables that an `.nl` file declares.
pub fn nl_sizes(path: &Path) -> Option<(usize, usize)> {
    nl::sizes(&content(read_bytes(path).ok()?).ok()?)
}

/// A binary or text `.nl` file without names.
pub fn parse_nl(bytes: &[u8], clock: &Clock) -> Result<Problem> {
    checked(nl::parse(bytes, &nl::Names::default())?.model.into_problem(clock)?)
}

fn checked(problem: Problem) -> Result<Problem> {
    problem.validate().map(|()| problem)
}

/// Without a format, the text's first words decide. `read_model` opens the file that a `model` field names.
pub fn parse(text: &str, format: Option<Format>, clock: &Clock, read_model: ModelReader) -> Result<Problem> {
    parse_content(text, format, read_model)?.into_problem(clock)
}

fn parse_content(text: &str, format: Option<Format>, read_model: ModelReader) -> Result<Content> {
    polarcut::internal::require!(!text.trim().is_empty(), "it is empty");
    Ok(Content::Model(match format.or_else(|| Format::of_text(text)) {
        Some(Format::Json) => return crate::json::parse(text, read_model).map(Content::Problem),
        Some(Format::Lp) => lp::parse(text)?,
        Some(Format::Mps) => mps::parse(text)?,
        Some(Format::Cbf) => cbf::parse(text)?,
        Some(Format::Qplib) => qplib::parse(text)?,
        Some(Format::Edges) => edges::parse(text)?,
        Some(Format::Nl) => nl::parse(text.as_bytes(), &nl::Names::default())?.model,
        None => {
            return Err(Error::Input(
                "line 1: expected the start of a JSON, LP, MPS, NL, CBF or QPLIB file, or of an edge list"
                    .into(),
            ));
        }
    }))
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

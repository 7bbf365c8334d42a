//! JSON errors that say where, and name the usual causes.

use polarcut::{Error, Result};
use serde::de::DeserializeOwned;

pub fn deserialize<T: DeserializeOwned>(text: &str) -> Result<T> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let value = serde_path_to_error::deserialize(&mut parser).map_err(|failure| {
        let (path, error) = (failure.path().to_string(), explain(failure.inner(), text));
        let hint = "entries is a list of [i, j, q], one for each product, and never a matrix";
        let error = if path.contains(".entries[") { Error::Input(format!("{error}; {hint}")) } else { error };
        if path.len() > 1 && path.len() < 200 && failure.inner().is_data() { error.at(path) } else { error }
    })?;
    parser.end().map_err(|cause| explain(&cause, text))?;
    Ok(value)
}

fn explain(cause: &serde_json::Error, text: &str) -> Error {
    let line = text.lines().nth(cause.line().saturating_sub(1)).unwrap_or_default();
    let rest = line.as_bytes().get(cause.column().saturating_sub(1)..).unwrap_or_default();
    let starts =
        |words: &[&str]| cause.is_syntax() && words.iter().any(|word| rest.starts_with(word.as_bytes()));
    let hint = if starts(&["NaN", "Infinity"]) {
        "; JSON has no NaN or Infinity, although Python writes them: give a finite number, or leave an infinite bound out"
    } else if starts(&["//", "/*", "#"]) {
        "; JSON has no comments"
    } else if starts(&["'", "\u{201c}", "\u{201d}"]) {
        "; JSON needs straight double quotes"
    } else if starts(&["None", "True", "False"]) {
        "; this is Python's spelling, so write the file with json.dump"
    } else {
        ""
    };
    Error::Input(format!("{cause}{hint}"))
}

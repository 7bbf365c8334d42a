//! JSON errors that say where, and name the usual causes.

use polarcut::{Error, Result};
use serde::de::DeserializeOwned;

/// The parser's words, and those of JSON.
const PLAIN_WORDS: [(&str, &str); 10] = [
    ("expected f64", "expected a number"),
    ("expected u64", "expected a whole number"),
    ("expected a sequence", "expected a list"),
    ("expected a tuple of size 3", "expected a list of three numbers"),
    ("expected a map", "expected an object"),
    ("invalid type: sequence", "invalid type: a list"),
    ("invalid type: map", "invalid type: an object"),
    ("floating point `", "the number `"),
    ("unknown variant", "unknown value"),
    ("EOF while parsing", "the file ends within"),
];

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
    let cause = PLAIN_WORDS.iter().fold(cause.to_string(), |text, (own, plain)| text.replace(own, plain));
    Error::Input(format!("{cause}{hint}"))
}

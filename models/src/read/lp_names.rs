//! Words such as `steel-a`, which are one name to Gurobi and a difference to other readers of LP files.

use std::collections::HashSet;

use polarcut::{Error, Result};

use super::draft::at_line;
use super::lp_tokens::{Kind, Token, is_plain_name, tokens};

/// A name with signs and further names or numbers glued to it.
struct Word<'a> {
    line: usize,
    text: String,
    names: Vec<&'a str>,
}

fn is_sign(token: &Token) -> bool {
    matches!(token.kind, Kind::Sign('+' | '-'))
}

/// Refuses such a word in a file that spaces its other signs, unless each of its names also stands alone.
pub fn check_glued_signs(text: &str) -> Result<()> {
    let (mut words, mut alone, mut has_spaced_signs) = (Vec::new(), HashSet::new(), false);
    let (mut tokens, mut follows_name) = (tokens(text, false).peekable(), false);
    while let Some(token) = tokens.next() {
        has_spaced_signs |= is_sign(&token) && follows_name && !token.is_glued;
        follows_name = token.kind == Kind::Name && !token.starts_line;
        if token.kind != Kind::Name {
            continue;
        }
        let mut word = None;
        let continues =
            |next: &Token| next.is_glued && (is_sign(next) || matches!(next.kind, Kind::Name | Kind::Number));
        let mut is_open = false;
        while let Some(part) = tokens.next_if(continues) {
            let first = || Word { line: token.line, text: token.text.into(), names: vec![token.text] };
            let word = word.get_or_insert_with(first);
            word.text += part.text;
            word.names.extend((part.kind == Kind::Name).then_some(part.text));
            is_open = is_sign(&part);
        }
        // `x-3 y` and `x- y` cannot hold a name, because two names cannot follow each other in a sum.
        is_open |= tokens.peek().is_some_and(|next| next.kind == Kind::Name && !next.starts_line);
        match word {
            Some(word) if !is_open => words.push(word),
            Some(word) => alone.extend(word.names),
            None => _ = alone.insert(token.text),
        }
    }
    let advice = "put spaces around the sign, or write the name with _";
    let doubt =
        |word: &Word| format!("{:?} is one name to Gurobi, but a sum to other readers; {advice}", word.text);
    let is_name = |text: &str| !text.starts_with(['(', ',']) && !text.eq_ignore_ascii_case("semi-continuous");
    words.retain(|word| has_spaced_signs && is_name(&word.text));
    if let Some(word) = words.iter().find(|word| !word.names.iter().all(|name| alone.contains(name))) {
        return Err(at_line(word.line)(Error::Input(doubt(word))));
    }
    words.iter().take(1).for_each(|word| log::warn!("line {} is read as a sum: {}", word.line, doubt(word)));
    Ok(())
}

/// Whether each name such as `1st` or `y<3>` is seen to be one: it stands in a list of names, or follows a coefficient
/// and holds no sign that could part it.
pub fn odd_names_are_sure<'a>(
    text: &str,
    mut names: impl Iterator<Item = &'a str>,
    listed: &HashSet<&str>,
) -> bool {
    let (mut after_numbers, mut previous) = (HashSet::new(), Kind::Name);
    for token in tokens(text, true) {
        after_numbers.extend((previous == Kind::Number && !token.starts_line).then_some(token.text));
        previous = token.kind;
    }
    let has_sign = |name: &str| {
        name.split(['(', '[']).next().is_some_and(|stem| stem.contains(['+', '-', '*', '^', '=', ',']))
    };
    let is_enclosed = |name: &str| name.starts_with(char::is_alphabetic) && name.ends_with([')', '>']);
    names.all(|name| {
        is_plain_name(name)
            || listed.contains(name)
            || (!has_sign(name) && (after_numbers.contains(name) || is_enclosed(name)))
    })
}

//! The general constraints of an LP file, such as `worst = MAX ( a , b , 3 )`.

use polarcut::Result;

use super::draft::{Draft, coefficient, expected};

/// Names and numbers, without the punctuation between them. A known variable may hold any.
pub fn words<'a>(text: &'a str, draft: &Draft) -> Vec<&'a str> {
    let split = |word: &'a str| {
        let bare = word.trim_end_matches(',');
        if draft.columns.contains_key(bare) {
            return vec![bare];
        }
        let mut depth = 0_usize;
        let parts = |letter: char| {
            depth = (depth + usize::from(letter == '[')).saturating_sub(usize::from(letter == ']'));
            depth == 0 && "(),:^=".contains(letter)
        };
        word.split(parts).filter(|part| !part.is_empty()).collect()
    };
    text.split_whitespace().flat_map(split).collect()
}

pub fn add_general(draft: &mut Draft, name: String, text: &str) -> Result<()> {
    let words = words(text, draft);
    let [result, kind, ref rest @ ..] = words[..] else {
        return Err(expected("a variable, = and a function", Some(text.trim())));
    };
    let (kind, mut rest) = (kind.to_ascii_lowercase(), rest.to_vec());
    let monomials;
    if let Some(base) = kind.strip_prefix("log_") {
        rest.push(base);
        return draft.add_general(name, "loga", result, &rest);
    } else if kind == "expa" {
        rest.reverse();
    } else if kind == "poly" {
        monomials = polynomial(&rest)?;
        rest = monomials.iter().map(String::as_str).collect();
    }
    draft.add_general(name, &kind, result, &rest)
}

/// A tree, a relation and a number.
pub fn add_nonlinear(draft: &mut Draft, name: String, text: &str) -> Result<()> {
    let (tree, rest) =
        text.rsplit_once(')').ok_or_else(|| expected("an expression tree", Some(text.trim())))?;
    let [sense, side] = rest.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(expected("a relation and a number", Some(rest.trim())));
    };
    draft.add_nonlinear(name, &words(tree, draft), sense, side)
}

/// From `2 x 3 - x + 1` to the variable, and then each coefficient and exponent.
fn polynomial(words: &[&str]) -> Result<Vec<String>> {
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    let variable = words.iter().find(|word| !is_number(word) && !["+", "-"].contains(word));
    let variable = *variable.ok_or_else(|| expected("a polynomial's variable", None))?;
    let mut found = vec![variable.to_string()];
    for monomial in words.chunk_by(|_, next| !["+", "-"].contains(next)) {
        let (sign, rest) = match monomial {
            ["-", rest @ ..] => (-1.0, rest),
            ["+", rest @ ..] | rest => (1.0, rest),
        };
        let (factor, exponent) = match *rest {
            [x] if x == variable => ("1", "1"),
            [factor] => (factor, "0"),
            [x, exponent] if x == variable => ("1", exponent),
            [factor, x] if x == variable => (factor, "1"),
            [factor, x, exponent] if x == variable => (factor, exponent),
            _ => return Err(expected(&format!("a monomial in {variable}"), Some(&rest.join(" ")))),
        };
        found.extend([(sign * coefficient(Some(factor))?).to_string(), exponent.into()]);
    }
    Ok(found)
}

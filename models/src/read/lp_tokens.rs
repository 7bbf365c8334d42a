//! Splits the text of an LP file into numbers, names and signs.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number,
    Name,
    AtMost,
    AtLeast,
    Equal,
    /// The arrow of an indicator constraint.
    Arrow,
    /// One of `+ - * ^ / : [ ]`.
    Sign(char),
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    pub starts_line: bool,
    pub is_indented: bool,
    /// Whether no space parts it from the token before.
    pub is_glued: bool,
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| {
        from + text[from..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count()
    };
    let end = digits(0);
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

/// Gurobi's names hold brackets, as in `x[-1,a:b]`.
fn name_length(text: &str) -> usize {
    let mut depth = 0_usize;
    let ends = |letter: char| {
        match letter {
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            _ => return letter.is_whitespace() || (depth == 0 && "+-*^<>=:]".contains(letter)),
        }
        false
    };
    text.find(ends).unwrap_or(text.len())
}

fn first_token(text: &str) -> (Kind, usize) {
    match *text.as_bytes() {
        [b'<', b'-', b'>', ..] => (Kind::Arrow, 3),
        [b'-', b'>', ..] => (Kind::Arrow, 2),
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::AtMost, 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::AtLeast, 2),
        [b'=', b'=', ..] => (Kind::Equal, 2),
        [b'<', ..] => (Kind::AtMost, 1),
        [b'>', ..] => (Kind::AtLeast, 1),
        [b'=', ..] => (Kind::Equal, 1),
        [sign @ (b'+' | b'-' | b'*' | b'^' | b'/' | b':' | b'[' | b']'), ..] => (Kind::Sign(sign.into()), 1),
        // A decimal comma must not read as a number and a name.
        [b'0'..=b'9' | b'.', ..] if text[number_length(text)..].starts_with(',') => {
            (Kind::Number, number_length(text) + name_length(&text[number_length(text)..]))
        }
        [b'0'..=b'9' | b'.', ..] => (Kind::Number, number_length(text)),
        _ => (Kind::Name, name_length(text)),
    }
}

pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    (1..).zip(text.lines()).flat_map(|(line, whole)| {
        let (mut rest, mut is_first) = (whole.split('\\').next().unwrap_or("").trim(), true);
        let mut is_glued = false;
        std::iter::from_fn(move || {
            let (kind, length) = Some(rest).filter(|rest| !rest.is_empty()).map(first_token)?;
            let text = &rest[..length];
            let is_glued = std::mem::replace(&mut is_glued, !rest[length..].starts_with(char::is_whitespace));
            rest = rest[length..].trim_start();
            Some(Token {
                kind,
                text,
                line,
                is_glued,
                starts_line: std::mem::take(&mut is_first),
                is_indented: whole.starts_with(char::is_whitespace),
            })
        })
    })
}

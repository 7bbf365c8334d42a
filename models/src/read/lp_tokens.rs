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

/// A word between spaces is one token, as Gurobi has it, unless it is a number, a sign or a relation with more attached.
fn first_spaced_token(text: &str) -> (Kind, usize) {
    let (word, (kind, length)) = (text.split(char::is_whitespace).next().unwrap_or(text), first_token(text));
    let name =
        word.strip_suffix("^2").or(word.strip_suffix(':')).filter(|name| !name.is_empty()).unwrap_or(word);
    let is_name = kind == Kind::Name || (kind == Kind::Number && name.parse::<f64>().is_err());
    if is_name && !word.contains("::") { (Kind::Name, name.len()) } else { (kind, length) }
}

/// The name of a row at the start of a line may hold any signs.
fn label_length(line: &str) -> Option<usize> {
    let name = line.split(char::is_whitespace).next()?.strip_suffix(':')?;
    (name.starts_with(char::is_alphanumeric) && !name.contains(':')).then_some(name.len())
}

/// Whether the word is one name also where signs part names.
pub fn is_plain_name(word: &str) -> bool {
    first_token(word) == (Kind::Name, word.len())
}

pub fn tokens(text: &str, is_spaced: bool) -> impl Iterator<Item = Token<'_>> {
    let next = if is_spaced { first_spaced_token } else { first_token };
    (1..).zip(text.lines()).flat_map(move |(line, whole)| {
        let (mut rest, mut is_first) = (whole.split('\\').next().unwrap_or("").trim(), true);
        let mut is_glued = false;
        std::iter::from_fn(move || {
            let label = is_first.then(|| label_length(rest)).flatten().map(|length| (Kind::Name, length));
            let (kind, length) = label.or_else(|| Some(rest).filter(|rest| !rest.is_empty()).map(next))?;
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

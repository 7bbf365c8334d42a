//! What the readers of model files share: a model that grows within limits, numbers, and error texts.

use std::collections::{BTreeSet, HashMap};

use polarcut::internal::require;
use polarcut::{Error, Polynomial, Result, StatedModel, Variable};

use crate::limits::{MOST_ITEMS, within};

/// Solvers read a bound of this size as no bound.
const INFINITE: f64 = 1e20;

pub fn expected(what: &str, found: Option<&str>) -> Error {
    let found = found
        .map_or("nothing more".into(), |text| format!("{:?}", text.chars().take(40).collect::<String>()));
    Error::Input(format!("expected {what}, found {found}"))
}

pub fn unsupported(what: &str) -> Error {
    Error::Input(format!("{what} are not supported"))
}

pub fn at_line(line: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format!("line {line}"))
}

/// A number that may be infinite. Fortran writes D for the exponent.
pub fn any_number(text: Option<&str>) -> Result<f64> {
    let value = text.and_then(|text| text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()).ok());
    value.filter(|value: &f64| !value.is_nan()).ok_or_else(|| expected("a number", text))
}

pub fn coefficient(text: Option<&str>) -> Result<f64> {
    Some(any_number(text)?)
        .filter(|value| value.abs() <= 1e100)
        .ok_or_else(|| expected("a finite number of at most 1e100", text))
}

pub fn as_bound(value: f64) -> f64 {
    if value.abs() >= INFINITE { value * f64::INFINITY } else { value }
}

#[derive(Default)]
pub struct Draft {
    pub model: StatedModel,
    pub columns: HashMap<String, usize>,
    /// What holds of these variables once their bounds are known.
    pub semi_continuous: BTreeSet<usize>,
    pub binaries: BTreeSet<usize>,
}

impl Draft {
    /// The variable of this name. A new one is continuous and nonnegative.
    pub fn column(&mut self, name: &str) -> Result<usize> {
        if let Some(&index) = self.columns.get(name) {
            return Ok(index);
        }
        let index = within("variables", self.columns.len() as u64 + 1, MOST_ITEMS)? - 1;
        self.model.variables.push(Variable::continuous(name, 0.0, f64::INFINITY));
        self.columns.insert(name.into(), index);
        Ok(index)
    }

    pub fn finish(mut self) -> StatedModel {
        for variable in self.binaries {
            let variable = &mut self.model.variables[variable];
            (variable.lower, variable.upper, variable.integer) =
                (variable.lower.max(0.0), variable.upper.min(1.0), true);
        }
        self.semi_continuous.into_iter().for_each(|variable| self.model.make_semi_continuous(variable));
        self.model
    }

    /// Adds the cone on these variables: v₀ ≥ the norm of the rest, or with two factors 2·v₀·v₁ ≥ its square.
    pub fn add_cone(&mut self, name: String, factors: usize, members: &[usize]) -> Result<()> {
        require!(members.len() >= factors, "a cone of size {} is too small", members.len());
        for &factor in &members[..factors] {
            self.model.variables[factor].lower = self.model.variables[factor].lower.max(0.0);
        }
        let right_side = (members[0], members[factors - 1], -(factors as f64));
        let products = members[factors..].iter().map(|&v| (v, v, 1.0)).chain([right_side]).collect();
        self.add_row(name, f64::NEG_INFINITY, Polynomial { products, ..Polynomial::default() }, 0.0).map(drop)
    }

    pub fn add_row(&mut self, name: String, lower: f64, body: Polynomial, upper: f64) -> Result<usize> {
        let index = within("constraints", self.model.rows.len() as u64 + 1, MOST_ITEMS)? - 1;
        self.model.add_row(name, lower, body, upper);
        Ok(index)
    }
}

/// The lines of a format that gives counts first, and then that many lines of numbers.
pub struct Records<'a> {
    lines: std::str::Lines<'a>,
    words: std::str::SplitWhitespace<'a>,
    pub line: usize,
    /// No honest count of lines is larger.
    most_lines: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lines: text.lines(), words: "".split_whitespace(), line: 0, most_lines: text.lines().count() }
    }

    /// Moves to the next line that is no comment. There are no more words at the end of the file.
    pub fn next_line(&mut self) -> &mut Self {
        let mut lines = self.lines.by_ref().inspect(|_| self.line += 1).map(str::trim);
        self.words = lines
            .find(|line| !line.is_empty() && !line.starts_with(['#', '!', '%']))
            .unwrap_or("")
            .split_whitespace();
        self
    }

    pub fn word(&mut self) -> Option<&'a str> {
        self.words.next()
    }

    pub fn number(&mut self) -> Result<f64> {
        coefficient(self.word())
    }

    pub fn count(&mut self, what: &str) -> Result<usize> {
        let word = self.word();
        within(
            what,
            word.and_then(|word| word.parse().ok())
                .ok_or_else(|| expected(&format!("the number of {what}"), word))?,
            MOST_ITEMS,
        )
    }

    /// A place in a list of `len` things that the file counts from `first`.
    pub fn index(&mut self, first: usize, len: usize) -> Result<usize> {
        let word = self.word();
        let index = word.and_then(|word| word.parse::<usize>().ok()?.checked_sub(first));
        index
            .filter(|&index| index < len)
            .ok_or_else(|| expected(&format!("an index of at least {first} and below {}", first + len), word))
    }

    /// A place, and then a number.
    pub fn entry(&mut self, first: usize, len: usize) -> Result<(usize, f64)> {
        Ok((self.index(first, len)?, self.number()?))
    }

    /// Reads a count on the next line, and then that many lines.
    pub fn each(&mut self, mut read: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let word = self.next_line().word();
        let count: usize =
            word.and_then(|word| word.parse().ok()).ok_or_else(|| expected("a number of entries", word))?;
        require!(
            count <= self.most_lines,
            "{count} entries are declared, but the file has only {} lines",
            self.most_lines
        );
        (0..count).try_for_each(|_| read(self.next_line()))
    }
}

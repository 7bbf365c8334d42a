//! Reads the CPLEX LP format, as CPLEX, Gurobi, HiGHS, SCIP and Xpress write it.

use std::collections::{HashSet, VecDeque};

use polarcut::internal::require;
use polarcut::{Error, Polynomial, Result, Rule, Sense, StatedModel, StatedRow};

use super::draft::{Draft, any_number, as_bound, at_line, coefficient, expected, unsupported};
use super::general::points;
use super::lp_general::{add_general, add_nonlinear, words};
use super::lp_names::{check_glued_signs, odd_names_are_sure};
use super::lp_tokens::{Kind, Token, tokens};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Rows,
    Bounds,
    Binaries,
    Integers,
    SemiContinuous,
    SemiIntegers,
    Sets,
    General,
    Costs,
    Nonlinear,
    NonlinearObjective,
    /// Accepted only while it is empty.
    Unsupported(&'static str),
    End,
}

struct Parser<'a, Tokens> {
    source: Tokens,
    ahead: VecDeque<Token<'a>>,
    /// Of the token that was looked at last.
    line: usize,
    draft: Draft,
    /// The names that stand in lists of binaries and the like.
    listed: HashSet<&'a str>,
    /// Whether a heading has stood in the middle of a line, so that others may.
    runs_on: bool,
}

/// Only spaces part Gurobi's names, so that reading is tried where the usual one fails.
pub fn parse(text: &str) -> Result<StatedModel> {
    let read = |is_spaced| {
        let (source, ahead, draft) = (tokens(text, is_spaced), VecDeque::new(), Draft::default());
        let mut parser = Parser { source, ahead, line: 1, draft, listed: HashSet::new(), runs_on: false };
        parser.file().map_err(|error| at_line(parser.line)(error)).map(|()| parser)
    };
    match read(false) {
        Ok(parser) => check_glued_signs(text).map(|()| parser.draft.finish()),
        Err(error) => match read(true) {
            Ok(parser)
                if odd_names_are_sure(
                    text,
                    parser.draft.columns.keys().map(String::as_str),
                    &parser.listed,
                ) =>
            {
                Ok(parser.draft.finish())
            }
            _ => Err(error),
        },
    }
}

fn is_infinity(token: Token) -> bool {
    ["inf", "infinity"].iter().any(|word| token.text.eq_ignore_ascii_case(word))
}

/// Narrows `range` by `relation value`.
fn constrain(range: (&mut f64, &mut f64), relation: Kind, value: f64) {
    if relation != Kind::AtMost {
        *range.0 = value;
    }
    if relation != Kind::AtLeast {
        *range.1 = value;
    }
}

impl<'a, Tokens: Iterator<Item = Token<'a>>> Parser<'a, Tokens> {
    fn peek(&mut self, distance: usize) -> Option<Token<'a>> {
        self.ahead.extend(self.source.by_ref().take((distance + 1).saturating_sub(self.ahead.len())));
        self.ahead.get(distance).copied()
    }

    fn is(&mut self, distance: usize, kind: Kind) -> bool {
        self.peek(distance).is_some_and(|token| token.kind == kind)
    }

    fn take(&mut self) -> Option<Token<'a>> {
        self.line = self.peek(0)?.line;
        self.ahead.pop_front()
    }

    fn accept(&mut self, kind: Kind) -> Option<Token<'a>> {
        if self.is(0, kind) { self.take() } else { None }
    }

    fn fault(&mut self, what: &str) -> Error {
        expected(what, self.take().map(|token| token.text))
    }

    /// The section whose heading comes next, and that heading's number of tokens.
    fn heading(&mut self) -> Option<(Section, usize)> {
        let is_late = self.runs_on && self.peek(0).is_some_and(|token| !token.starts_line);
        let first = self.peek(0).filter(|token| token.kind == Kind::Name)?;
        let is_long = ["subject", "such"].iter().any(|word| first.text.eq_ignore_ascii_case(word));
        (first.starts_line || is_long || (is_late && !self.draft.columns.contains_key(first.text)))
            .then_some(())?;
        let next = self.peek(1).filter(|token| !token.starts_line);
        let second = next.map_or(String::new(), |token| token.text.to_ascii_lowercase());
        let section = match (first.text.to_ascii_lowercase().as_str(), second.as_str()) {
            ("subject", "to") | ("such", "that") | ("user", "cuts") => return Some((Section::Rows, 2)),
            // Gurobi may write how lazy they are.
            ("lazy", "constraints") => {
                let is_last = self.peek(3).is_none_or(|token| token.starts_line);
                let has_level = is_last
                    && self.peek(2).is_some_and(|token| token.kind == Kind::Number && !token.starts_line);
                return Some((Section::Rows, 2 + usize::from(has_level)));
            }
            ("general", "constraints" | "constraint") => {
                return Some((Section::General, 2));
            }
            ("nonlinear", "constraints") => return Some((Section::Nonlinear, 2)),
            ("nonlinear", "objective") => return Some((Section::NonlinearObjective, 2)),
            ("semi", "-") => return Some((Section::SemiContinuous, 3)),
            // Xpress's headings.
            ("semi" | "partial", "continuous" | "integers")
                if next.is_some_and(|token| !self.draft.columns.contains_key(token.text)) =>
            {
                let section = match (first.text.eq_ignore_ascii_case("semi"), second == "integers") {
                    (true, true) => Section::SemiIntegers,
                    (true, false) => Section::SemiContinuous,
                    (false, _) => Section::Unsupported("partial integers"),
                };
                return Some((section, 2));
            }
            ("st" | "s.t." | "st.", _) => Section::Rows,
            ("bounds" | "bound", _) => Section::Bounds,
            ("bin" | "binary" | "binaries", _) => Section::Binaries,
            ("gen" | "general" | "generals" | "integer" | "integers", _) => Section::Integers,
            ("semi" | "semis", _) => Section::SemiContinuous,
            ("sos" | "sos1" | "sos2", _) => Section::Sets,
            ("pwlobj" | "pwl", _) => Section::Costs,
            ("gencons" | "g.c.", _) => Section::General,
            ("scenario", _) => Section::Unsupported("scenarios"),
            ("end", _) => Section::End,
            _ => return None,
        };
        // A variable or a row may have the name of a section.
        let is_name = match next {
            Some(next) => {
                !matches!(next.kind, Kind::Name | Kind::Number | Kind::Sign('+' | '-'))
                    || (first.is_indented && section != Section::Rows && !self.runs_on)
            }
            None => false,
        };
        (!(is_name || (first.is_indented && self.draft.columns.contains_key(first.text))))
            .then_some((section, 1))
    }

    fn file(&mut self) -> Result<()> {
        if self.heading().is_none_or(|heading| heading.0 != Section::Rows) {
            self.objective()?;
        }
        let mut section = None;
        loop {
            if let Some((next, length)) = self.heading() {
                if matches!(section, Some(Section::Binaries | Section::Integers)) && length == 1 {
                    self.require_no_variable(next)?;
                }
                self.runs_on |= self.peek(0).is_some_and(|token| !token.starts_line);
                (0..length).for_each(|_| _ = self.take());
                section = Some(next);
                continue;
            }
            match (section, self.peek(0)) {
                (Some(Section::End), None) => return Ok(()),
                (_, None) => return Err(self.fault("End")),
                (Some(Section::End), _) => return Err(self.fault("nothing after End")),
                (None, _) if self.starts_running_on() => {}
                (None, _) => return Err(self.fault("+, - or Subject To")),
                (Some(Section::Sets), _) => self.ordered_set()?,
                (Some(kind @ (Section::General | Section::Nonlinear)), _) => {
                    let name = self
                        .label()
                        .map_or_else(|| format!("GC{}", self.draft.model.rows.len()), String::from);
                    let text = self.statement();
                    (if kind == Section::General { add_general } else { add_nonlinear })(
                        &mut self.draft,
                        name,
                        &text,
                    )?;
                }
                (Some(Section::NonlinearObjective), _) => {
                    let text = self.statement();
                    self.draft.add_nonlinear_objective(&words(&text, &self.draft))?;
                }
                (Some(Section::Costs), _) => {
                    let variable = self.label().ok_or_else(|| self.fault("a variable and a colon"))?;
                    let text = self.statement();
                    self.draft.add_piecewise_cost(variable, &points(&words(&text, &self.draft))?)?;
                }
                (Some(kind @ (Section::SemiContinuous | Section::SemiIntegers)), _) => {
                    self.semi_continuous(kind == Section::SemiIntegers)?;
                }
                (Some(Section::Rows), _) => self.row()?,
                (Some(Section::Bounds), _) => self.bound()?,
                (Some(Section::Unsupported(what)), _) => return Err(unsupported(what)),
                (Some(kind), _) => {
                    let column = self.listed_variable()?;
                    let variable = &mut self.draft.model.variables[column];
                    variable.integer = true;
                    if kind == Section::Binaries {
                        (variable.lower, variable.upper) = (variable.lower.max(0.0), variable.upper.min(1.0));
                    }
                }
            }
        }
    }

    fn objective(&mut self) -> Result<()> {
        self.draft.model.sense = match self.peek(0).map(|token| token.text.to_ascii_lowercase()).as_deref() {
            Some("min" | "minimize" | "minimise" | "minimum") => Sense::Minimize,
            Some("max" | "maximize" | "maximise" | "maximum") => Sense::Maximize,
            _ => return Err(self.fault("Minimize or Maximize")),
        };
        self.take();
        if self.peek(0).is_some_and(|token| token.text.eq_ignore_ascii_case("multi") && !token.starts_line) {
            return Err(unsupported("multiple objectives"));
        }
        self.label();
        self.polynomial(true).map(|objective| self.draft.model.objective = objective)
    }

    /// Where only a heading can follow, it may stand in the middle of a line.
    fn starts_running_on(&mut self) -> bool {
        let was = std::mem::replace(&mut self.runs_on, true);
        self.runs_on = was || self.heading().is_some();
        self.runs_on && !was
    }

    fn listed_variable(&mut self) -> Result<usize> {
        let name = self.peek(0).map(|token| token.text);
        self.listed.extend(name);
        self.variable()
    }

    /// A name, and from Xpress also the least value other than 0.
    fn semi_continuous(&mut self, is_integer: bool) -> Result<()> {
        let column = self.listed_variable()?;
        let threshold = self.accept(Kind::AtLeast).map(|_| self.side()).transpose()?;
        let variable = &mut self.draft.model.variables[column];
        require!(
            threshold.is_none_or(|threshold| [0.0, threshold].contains(&variable.lower)),
            "{} has both a lower bound and another threshold; leave one out",
            variable.name
        );
        (variable.lower, variable.integer) =
            (threshold.unwrap_or(variable.lower), variable.integer || is_integer);
        self.draft.semi_continuous.insert(column);
        Ok(())
    }

    /// The text up to the next line that starts a statement or a section.
    fn statement(&mut self) -> String {
        let mut text = String::new();
        while let Some(token) = self.peek(0) {
            let starts = |parser: &mut Self| {
                parser.has_label()
                    || (parser.is(1, Kind::Equal) && token.text != ")")
                    || parser.heading().is_some()
            };
            if token.starts_line && !text.is_empty() && starts(self) {
                break;
            }
            text += if token.is_glued { "" } else { " " };
            text += self.take().map_or("", |token| token.text);
        }
        text
    }

    fn is_set_kind(&mut self, distance: usize) -> bool {
        self.is(distance + 1, Kind::Sign(':')) && self.is(distance + 2, Kind::Sign(':'))
    }

    /// `name: S1:: x:1 y:2`.
    fn ordered_set(&mut self) -> Result<()> {
        let label = if self.is_set_kind(0) { None } else { self.label() };
        let name = label.map_or_else(|| format!("s{}", self.draft.model.rules.len()), String::from);
        let width = match self.peek(0).map(|token| token.text) {
            Some("S1" | "s1") if self.is_set_kind(0) => 1,
            Some("S2" | "s2") if self.is_set_kind(0) => 2,
            _ => return Err(self.fault("S1:: or S2::")),
        };
        (0..3).for_each(|_| _ = self.take());
        let mut members = Vec::new();
        while self.has_label() && !self.is_set_kind(0) && !self.is_set_kind(2) {
            let member = self.label().map_or(Ok(0), |name| self.draft.column(name))?;
            members.push((member, self.side()?));
        }
        self.draft.model.add_ordered_set(name, width, members)
    }

    /// In a list of names, a heading that is also a variable's name could be either, unless what follows tells.
    fn require_no_variable(&mut self, next: Section) -> Result<()> {
        let Some(word) = self.peek(0).filter(|word| self.draft.columns.contains_key(word.text)) else {
            return Ok(());
        };
        let is_told = match next {
            Section::End => self.peek(1).is_none(),
            Section::Bounds | Section::Rows => (1..=2).any(|at| {
                self.peek(at).is_some_and(|t| t.kind != Kind::Name || t.text.eq_ignore_ascii_case("free"))
            }),
            _ => false,
        };
        self.line = word.line;
        require!(is_told, "{:?} is both a variable and a section's heading; rename the variable", word.text);
        Ok(())
    }

    fn has_label(&mut self) -> bool {
        self.is(1, Kind::Sign(':'))
            && (self.is(0, Kind::Name) || self.is(0, Kind::Number))
            && self.heading().is_none()
    }

    fn label(&mut self) -> Option<&'a str> {
        let name = if self.has_label() { self.take() } else { None }?;
        self.take().map(|_| name.text)
    }

    fn has_variable(&mut self) -> bool {
        self.is(0, Kind::Name) && self.heading().is_none() && !self.has_label()
    }

    fn variable(&mut self) -> Result<usize> {
        let is_number = |token: Token| is_infinity(token) || token.text.eq_ignore_ascii_case("nan");
        match self.peek(0) {
            Some(token) if token.text.starts_with(['\u{2212}', '\u{2013}', '\u{2264}', '\u{2265}']) => {
                Err(self.fault("a plain -, <= or >="))
            }
            Some(token) if self.has_variable() && !is_number(token) => {
                self.draft.column(token.text).inspect(|_| _ = self.take())
            }
            _ => Err(self.fault("a variable")),
        }
    }

    /// The product of any signs that come next.
    fn signs(&mut self) -> Option<f64> {
        let mut sign = None;
        while let Some(token) = self.accept(Kind::Sign('+')).or_else(|| self.accept(Kind::Sign('-'))) {
            sign = Some(sign.unwrap_or(1.0) * if token.text == "-" { -1.0 } else { 1.0 });
        }
        sign
    }

    fn two(&mut self, what: &str) -> Result<()> {
        match self.peek(0) {
            Some(token) if token.text.parse() == Ok(2.0) => Ok(_ = self.take()),
            _ => Err(self.fault(what)),
        }
    }

    fn polynomial(&mut self, is_objective: bool) -> Result<Polynomial> {
        let mut body = Polynomial::default();
        let starts = self.has_variable() || self.is(0, Kind::Number) || self.is(0, Kind::Sign('['));
        let mut next = self.signs().or(starts.then_some(1.0));
        while let Some(sign) = next {
            if self.accept(Kind::Sign('[')).is_some() {
                body.products.extend(self.bracket(is_objective)?.scaled(sign).products);
            } else {
                let factor =
                    self.accept(Kind::Number).map(|token| coefficient(Some(token.text))).transpose()?;
                match factor {
                    Some(value) if self.accept(Kind::Sign('*')).is_none() && !self.has_variable() => {
                        body.constant += sign * value
                    }
                    // Gurobi marks a cost that a later section gives.
                    _ if self.peek(0).is_some_and(|token| token.text.starts_with("__pwl(")) => {
                        _ = self.take()
                    }
                    _ => body.linear.push((self.variable()?, sign * factor.unwrap_or(1.0))),
                }
            }
            next = self.signs();
        }
        Ok(body)
    }

    fn bracket(&mut self, is_objective: bool) -> Result<Polynomial> {
        let mut body = Polynomial::default();
        while self.accept(Kind::Sign(']')).is_none() {
            let sign = self
                .signs()
                .or(body.products.is_empty().then_some(1.0))
                .ok_or_else(|| self.fault("+, - or ]"))?;
            let factor = self.accept(Kind::Number).map_or(Ok(1.0), |token| coefficient(Some(token.text)))?;
            let first = self.variable()?;
            let second = if self.accept(Kind::Sign('^')).is_some() {
                self.two("the exponent 2").map(|()| first)?
            } else {
                if self.accept(Kind::Sign('*')).is_none() && !self.has_variable() {
                    return Err(self.fault("* or ^2"));
                }
                self.variable()?
            };
            body.products.push((first, second, sign * factor));
        }
        if self.accept(Kind::Sign('/')).is_some() {
            return self.two("the divisor 2").map(|()| body.scaled(0.5));
        }
        require!(
            !is_objective,
            "expected / 2 after the objective's bracket; without it, readers disagree on the factor"
        );
        Ok(body)
    }

    fn relation(&mut self) -> Option<Kind> {
        [Kind::AtMost, Kind::AtLeast, Kind::Equal].into_iter().find(|&kind| self.accept(kind).is_some())
    }

    fn side(&mut self) -> Result<f64> {
        let sign = self.signs().unwrap_or(1.0);
        Ok(as_bound(sign * any_number(self.take().map(|token| token.text))?))
    }

    /// A leading `value <=`, turned around so that it applies to what follows.
    fn left_side(&mut self) -> Result<Option<(Kind, f64)>> {
        let at = usize::from(self.is(0, Kind::Sign('-')) || self.is(0, Kind::Sign('+')));
        let turned = match self.peek(at + 1).map(|token| token.kind) {
            Some(Kind::AtMost) => Kind::AtLeast,
            Some(Kind::AtLeast) => Kind::AtMost,
            Some(Kind::Equal) => Kind::Equal,
            _ => return Ok(None),
        };
        if !self.peek(at).is_some_and(|token| token.kind == Kind::Number || is_infinity(token)) {
            return Ok(None);
        }
        let value = self.side()?;
        Ok(self.take().map(|_| (turned, value)))
    }

    /// Applies the left side, and the right side that comes next.
    fn sides(&mut self, left: Option<(Kind, f64)>, mut range: (f64, f64)) -> Result<(f64, f64)> {
        let right = self.relation().map(|relation| self.side().map(|value| (relation, value))).transpose()?;
        match (left, right) {
            (None, None) => return Err(self.fault("+, -, <=, >= or =")),
            (Some((first, _)), Some((second, _)))
                if first == second || [first, second].contains(&Kind::Equal) =>
            {
                return Err(Error::Input("expected both relations of a range to be <=, or both >=".into()));
            }
            _ => {}
        }
        left.into_iter()
            .chain(right)
            .for_each(|(relation, value)| constrain((&mut range.0, &mut range.1), relation, value));
        Ok(range)
    }

    fn row(&mut self) -> Result<()> {
        let name = self.label().map_or_else(|| format!("R{}", self.draft.model.rows.len() + 1), String::from);
        let (left, body) = (self.left_side()?, self.polynomial(false)?);
        if let Some(width) = self.set_after_sum().filter(|_| left.is_none() && body.products.is_empty()) {
            (0..2).for_each(|_| _ = self.take());
            return self.draft.model.add_ordered_set(name, width, body.linear);
        }
        let mut row = self.comparison(name, left, body)?;
        let mut condition = None;
        if let Some(arrow) = self.accept(Kind::Arrow) {
            require!(
                arrow.text == "->",
                "an indicator that works both ways is not supported; state each way with ->"
            );
            condition = match row.body.linear[..] {
                [(binary, 1.0)] if row.lower == row.upper && [0.0, 1.0].contains(&row.lower) => {
                    Some((binary, row.lower == 1.0))
                }
                _ => return Err(Error::Input("expected a binary = 0 or = 1 before ->".into())),
            };
            let (left, body) = (self.left_side()?, self.polynomial(false)?);
            row = self.comparison(row.name, left, body)?;
            require!(row.is_linear(), "the row of an indicator must be linear");
        }
        let runs_on = self.peek(0).is_some_and(|token| !token.starts_line) && !self.has_label();
        if runs_on && self.heading().is_none() && !self.starts_running_on() {
            return Err(self.fault("the end of the line after the right-hand side"));
        }
        match condition {
            Some((binary, value)) => self.draft.model.rules.push(Rule::Indicator { binary, value, row }),
            None => _ = self.draft.add_row(row.name, row.lower, row.body, row.upper)?,
        }
        Ok(())
    }

    /// Xpress writes a special ordered set as the sum of its weighted members, and `= S1` or `= S2`.
    fn set_after_sum(&mut self) -> Option<usize> {
        let kind = self.peek(1).filter(|_| self.is(0, Kind::Equal))?;
        ["S1", "S2"].iter().position(|own| *own == kind.text).map(|place| place + 1)
    }

    fn comparison(&mut self, name: String, left: Option<(Kind, f64)>, body: Polynomial) -> Result<StatedRow> {
        let (lower, upper) = self.sides(left, (f64::NEG_INFINITY, f64::INFINITY))?;
        Ok(StatedRow::new(name, lower, body, upper))
    }

    fn bound(&mut self) -> Result<()> {
        let left = self.left_side()?;
        let column = self.variable()?;
        let range = if self
            .peek(0)
            .is_some_and(|token| token.text.eq_ignore_ascii_case("free") && !token.starts_line)
        {
            self.take();
            // As in Gurobi and SCIP, an upper bound that was given earlier stays.
            (f64::NEG_INFINITY, self.draft.model.variables[column].upper)
        } else {
            let variable = &self.draft.model.variables[column];
            self.sides(left, (variable.lower, variable.upper))?
        };
        let variable = &mut self.draft.model.variables[column];
        (variable.lower, variable.upper) = range;
        Ok(())
    }
}

//! Reads the MPS format, free or fixed, with its quadratic sections and its indicators.

use std::collections::{HashMap, HashSet};

use polarcut::internal::require;
use polarcut::{Error, Polynomial, Result, Rule, Sense, StatedModel};

use super::draft::{Draft, any_number, as_bound, at_line, coefficient, expected, unsupported};
use super::mps_groups::{Group, Grouped};

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Objective,
    Row(usize),
    /// A further row of type N, which bounds nothing.
    Free,
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Sides,
    Ranges,
    Bounds,
    /// With the factors of diagonal and of other entries.
    Products(Target, f64, f64),
    Indicators,
    Groups(Grouped),
    End,
    /// Branching priorities, which some MIPLIB files list after ENDATA.
    Priorities,
}

#[derive(Default)]
struct Reader {
    draft: Draft,
    rows: HashMap<String, Target>,
    objective: Option<String>,
    ranges: Vec<(usize, f64)>,
    /// The name of the one set of right-hand sides, of ranges and of bounds.
    sets: [Option<String>; 3],
    is_integer: bool,
    /// The columns with a BV record.
    binaries: HashSet<usize>,
    /// How many columns COLUMNS declares.
    declared: usize,
    /// For each column, the lower and the upper bound that records have given.
    given: Vec<[Option<f64>; 2]>,
    /// For a row, the binary and the value at which it holds.
    indicators: HashMap<usize, (usize, bool)>,
    groups: Vec<Group>,
}

/// Only the fixed format allows spaces in names, so it is tried where the free one fails.
pub fn parse(text: &str) -> Result<StatedModel> {
    let read = read_with(text, |line| line.split_whitespace().collect()).or_else(|free| {
        read_with(text, fixed_fields).map_err(|fixed| if fixed.0 > free.0 { fixed } else { free })
    });
    read.map_err(|(line, error)| at_line(line)(error))
}

/// The six fields, or the whole line if anything stands between them.
fn fixed_fields(line: &str) -> Vec<&str> {
    let at = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
    let field = |(from, to): (usize, usize)| line[at(from)..at(to)].trim();
    if [(0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72)]
        .into_iter()
        .any(|gap| !field(gap).is_empty())
    {
        return vec![line.trim()];
    }
    [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)]
        .into_iter()
        .map(field)
        .filter(|text| !text.is_empty())
        .collect()
}

fn read_with(text: &str, split: fn(&str) -> Vec<&str>) -> Result<StatedModel, (usize, Error)> {
    let (mut reader, mut section, mut last) = (Reader::default(), Section::Start, 1);
    for (number, line) in (1..).zip(text.lines()) {
        // PuLP states the sense only in a comment.
        if line.trim_end().eq_ignore_ascii_case("*SENSE:Maximize") {
            reader.draft.model.sense = Sense::Maximize;
        }
        if line.trim().is_empty() || line.starts_with('*') {
            continue;
        }
        last = number;
        match reader.heading((number, line), section).map_err(|error| (number, error))? {
            Some(next) => section = next,
            None => {
                let mut fields = split(line);
                let is_name =
                    |word: &str| reader.rows.contains_key(word) || reader.draft.columns.contains_key(word);
                let is_comment =
                    |&k: &usize| fields[k] == "$" || (fields[k].starts_with('$') && !is_name(fields[k]));
                fields.truncate((2..fields.len()).find(is_comment).unwrap_or(fields.len()));
                let read = match section {
                    Section::Groups(kind) if !fields.is_empty() => {
                        Group::gather(&mut reader.groups, kind, (number, line), &fields, &reader.draft)
                    }
                    _ => reader.record(section, &fields),
                };
                read.map_err(|error| (number, error))?;
            }
        }
    }
    if matches!(section, Section::End | Section::Priorities) {
        reader.finish()
    } else {
        Err((last, expected("ENDATA", None)))
    }
}

impl Reader {
    fn heading(&mut self, (number, line): (usize, &str), section: Section) -> Result<Option<Section>> {
        let (word, rest) = line
            .trim()
            .split_once(char::is_whitespace)
            .map_or((line.trim(), ""), |(word, rest)| (word, rest.trim()));
        let is_early = matches!(section, Section::Start | Section::Sense | Section::ObjectiveName);
        if line.starts_with(char::is_whitespace) && !rest.is_empty() && section != Section::Start {
            return Ok(None);
        }
        Ok(Some(match word.to_ascii_uppercase().as_str() {
            "NAME" if is_early => {
                self.draft.model.name = rest.into();
                Section::Start
            }
            "OBJSENSE" | "OBJSENS" | "OBJNAME" => {
                let next = if word.eq_ignore_ascii_case("OBJNAME") {
                    Section::ObjectiveName
                } else {
                    Section::Sense
                };
                if !rest.is_empty() {
                    self.record(next, &[rest])?;
                }
                next
            }
            "QCMATRIX" => Section::Products(self.target(rest)?, 1.0, 1.0),
            "QSECTION" => Section::Products(self.target(rest)?, 0.5, 1.0),
            "CSECTION" => {
                let head = Vec::from_iter(rest.split_whitespace());
                let kind = match head[..] {
                    [_, .., "QUAD"] => Grouped::Cone(1),
                    [_, .., "RQUAD"] => Grouped::Cone(2),
                    _ => return Err(expected("a cone's name, and then its type QUAD or RQUAD", Some(rest))),
                };
                self.groups.push(Group::new(number, kind, &head));
                Section::Groups(kind)
            }
            // Gurobi may write how lazy they are.
            "LAZYCONS" if rest.parse::<i32>().is_ok() => Section::Rows,
            _ if !rest.is_empty() => return Ok(None),
            "ROWS" | "LAZYCONS" | "USERCUTS" => Section::Rows,
            "COLUMNS" => {
                let name = self.objective.as_deref().unwrap_or_default();
                let is_declared = self.objective.is_none() || self.rows.get(name) == Some(&Target::Objective);
                require!(is_declared, "OBJNAME names {name:?}, but ROWS has no such row of type N");
                Section::Columns
            }
            "RHS" => Section::Sides,
            "RANGES" => Section::Ranges,
            "BOUNDS" => Section::Bounds,
            "QUADOBJ" => Section::Products(Target::Objective, 0.5, 1.0),
            "QMATRIX" => Section::Products(Target::Objective, 0.5, 0.5),
            "SOS" | "SETS" => Section::Groups(Grouped::Sets),
            "INDICATORS" => Section::Indicators,
            "GENCONS" => Section::Groups(Grouped::General),
            "PWLOBJ" => Section::Groups(Grouped::Costs),
            "NLCONS" => Section::Groups(Grouped::Nonlinear),
            "NLOBJ" => {
                self.groups.push(Group::new(number, Grouped::NonlinearObjective, &[]));
                Section::Groups(Grouped::NonlinearObjective)
            }
            "ENDATA" => Section::End,
            "IMPORTANCES" if section == Section::End => Section::Priorities,
            _ => return Ok(None),
        }))
    }

    fn target(&self, name: &str) -> Result<Target> {
        self.rows.get(name).copied().ok_or_else(|| expected("a row that ROWS declares", Some(name)))
    }

    /// HiGHS leaves a column out of COLUMNS if it stands only in products.
    fn late_column(&mut self, name: &str) -> Result<usize> {
        let column = self.draft.column(name)?;
        self.given.resize(self.draft.columns.len(), [None; 2]);
        Ok(column)
    }

    fn body(&mut self, target: Target) -> Option<&mut Polynomial> {
        match target {
            Target::Objective => Some(&mut self.draft.model.objective),
            Target::Row(row) => Some(&mut self.draft.model.rows[row].body),
            Target::Free => None,
        }
    }

    fn require_one_set(&mut self, kind: usize, name: &str) -> Result<()> {
        let first = self.sets[kind].get_or_insert_with(|| name.into());
        require!(
            first == name,
            "expected the set {first:?}, found {name:?}; only one set in a section is supported"
        );
        Ok(())
    }

    fn record(&mut self, section: Section, fields: &[&str]) -> Result<()> {
        let shape = match (section, fields) {
            (Section::Sense, &[sense]) => {
                self.draft.model.sense = match sense.to_ascii_uppercase().as_str() {
                    "MIN" | "MINIMIZE" => Sense::Minimize,
                    "MAX" | "MAXIMIZE" => Sense::Maximize,
                    _ => return Err(expected("MIN or MAX", Some(sense))),
                };
                return Ok(());
            }
            (Section::ObjectiveName, &[name]) => {
                let first = self.objective.replace(name.into());
                require!(
                    first.is_none_or(|first| first == name),
                    "OBJNAME must come before ROWS, and only once"
                );
                return Ok(());
            }
            (Section::Rows, &[kind, name]) => return self.declare_row(kind, name),
            (Section::Rows, &["N", _, _, _, _, _]) => return Err(unsupported("multiple objectives")),
            (Section::Rows, _) => "a row's type and name",
            (Section::Columns, &[_, marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => {
                self.is_integer = match kind.to_ascii_uppercase().as_str() {
                    "'INTORG'" => true,
                    "'INTEND'" => false,
                    _ => {
                        return Err(expected(
                            "'INTORG' or 'INTEND'; SOS markers are not supported",
                            Some(kind),
                        ));
                    }
                };
                return Ok(());
            }
            (Section::Columns, &[name, ref pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                return self.entries(name, pairs);
            }
            (Section::Columns, _) => "a column, then one or two pairs of a row and a number",
            (Section::Sides | Section::Ranges, _) if (2..=5).contains(&fields.len()) => {
                let (set, pairs) = fields.split_at(fields.len() % 2);
                set.iter().try_for_each(|name| {
                    self.require_one_set(usize::from(section == Section::Ranges), name)
                })?;
                return pairs
                    .chunks(2)
                    .try_for_each(|pair| self.side(section, pair[0], any_number(Some(pair[1]))?));
            }
            (Section::Sides | Section::Ranges, _) => "a set, then one or two pairs of a row and a number",
            (Section::Bounds, &[kind, ref rest @ ..]) if (1..=3).contains(&rest.len()) => {
                return self.bound(kind, rest);
            }
            (Section::Bounds, _) => "a bound's type, set, column and value",
            (Section::Products(target, diagonal, other), &[first, second, value]) => {
                let (i, j, q) =
                    (self.late_column(first)?, self.late_column(second)?, coefficient(Some(value))?);
                self.body(target)
                    .into_iter()
                    .for_each(|body| body.products.push((i, j, q * if i == j { diagonal } else { other })));
                return Ok(());
            }
            (Section::Products(..), _) => "two columns and a number",
            (Section::Indicators, &["IF" | "if", row, binary, value])
                if matches!(value.parse(), Ok(0.0 | 1.0)) =>
            {
                let Target::Row(index) = self.target(row)? else {
                    return Err(expected("a row of type L, G or E", Some(row)));
                };
                let binary = self
                    .draft
                    .columns
                    .get(binary)
                    .copied()
                    .ok_or_else(|| expected("a column", Some(binary)))?;
                let earlier = self.indicators.insert(index, (binary, value.parse() == Ok(1.0)));
                require!(earlier.is_none(), "the row {row:?} has an indicator already");
                require!(self.draft.model.rows[index].is_linear(), "the row of an indicator must be linear");
                return Ok(());
            }
            (Section::Indicators, _) => "IF, a row, a binary, and 0 or 1",
            (Section::Priorities, [_, _]) => return Ok(()),
            (Section::End | Section::Priorities, _) => "nothing after ENDATA",
            _ => "a section such as NAME or ROWS",
        };
        Err(expected(shape, Some(&fields.join(" "))))
    }

    fn declare_row(&mut self, kind: &str, name: &str) -> Result<()> {
        let mut add = |lower, upper| {
            self.draft.add_row(name.into(), lower, Polynomial::default(), upper).map(Target::Row)
        };
        let target = match kind.to_ascii_uppercase().as_str() {
            "N" if self.objective.get_or_insert_with(|| name.into()) == name => Target::Objective,
            "N" => Target::Free,
            "L" => add(f64::NEG_INFINITY, 0.0)?,
            "G" => add(0.0, f64::INFINITY)?,
            "E" => add(0.0, 0.0)?,
            _ => return Err(expected("the row type N, L, G or E", Some(kind))),
        };
        require!(self.rows.insert(name.into(), target).is_none(), "the row {name:?} is declared twice");
        Ok(())
    }

    fn entries(&mut self, name: &str, pairs: &[&str]) -> Result<()> {
        let column = self.draft.column(name)?;
        self.draft.model.variables[column].integer |= self.is_integer;
        self.declared = self.draft.columns.len();
        self.given.resize(self.declared, [None; 2]);
        for pair in pairs.chunks(2) {
            let (target, value) = (self.target(pair[0])?, coefficient(Some(pair[1]))?);
            self.body(target).into_iter().for_each(|body| body.linear.push((column, value)));
        }
        Ok(())
    }

    fn side(&mut self, section: Section, row: &str, value: f64) -> Result<()> {
        match (section, self.target(row)?) {
            (Section::Sides, Target::Objective) => self.draft.model.objective.constant = -value,
            (Section::Sides, Target::Row(row)) => {
                let row = &mut self.draft.model.rows[row];
                [&mut row.lower, &mut row.upper]
                    .into_iter()
                    .filter(|side| side.is_finite())
                    .for_each(|side| *side = as_bound(value));
            }
            (_, Target::Row(row)) => self.ranges.push((row, as_bound(value))),
            _ => {}
        }
        Ok(())
    }

    fn bound(&mut self, kind: &str, fields: &[&str]) -> Result<()> {
        let kind = kind.to_ascii_uppercase();
        let has_value = !matches!(kind.as_str(), "FR" | "MI" | "PL" | "BV");
        // The set's name may be left out, and a value may follow where none is needed.
        let has_set = fields.len() == 3
            || (fields.len() == 2
                && !has_value
                && !(self.draft.columns.contains_key(fields[0]) && any_number(Some(fields[1])).is_ok()));
        if has_set {
            self.require_one_set(2, fields[0])?;
        }
        let fields = &fields[usize::from(has_set)..];
        let column = self.late_column(fields[0])?;
        let value = if has_value { as_bound(any_number(fields.get(1).copied())?) } else { 0.0 };
        let (lower, upper) = match kind.as_str() {
            "SC" | "SI" if value == 0.0 => {
                return Err(Error::Input(
                    "solvers disagree on a semi-continuous bound of 0; write 1e30 for none".into(),
                ));
            }
            "UP" | "UI" | "SC" | "SI" => (None, Some(value)),
            "LO" | "LI" => (Some(value), None),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" => (Some(0.0), Some(1.0)),
            _ => {
                return Err(expected(
                    "the bound type UP, LO, FX, FR, MI, PL, BV, LI, UI, SC or SI",
                    Some(&kind),
                ));
            }
        };
        let variable = &mut self.draft.model.variables[column];
        let sides = [(lower, &mut variable.lower, -1.0, "lower"), (upper, &mut variable.upper, 1.0, "upper")];
        for ((new, bound, outward, side), given) in sides.into_iter().zip(&mut self.given[column]) {
            let Some(new) = new else { continue };
            let is_tighter = given.is_none_or(|old| outward * new <= outward * old);
            // BV narrows what is there. Of two other bounds Gurobi keeps the first, and SCIP the last.
            if kind == "BV" {
                *bound = if is_tighter { new } else { *bound };
                continue;
            }
            let is_plain = given.is_none_or(|old| old == new || old.is_infinite());
            let is_binary = self.binaries.contains(&column);
            require!(
                is_plain && !(is_binary && outward * new > outward * *bound),
                "the {side} bound of {:?} is {bound} already, and now {new}; solvers disagree on which counts, so give one",
                variable.name
            );
            (*bound, *given) = (new, Some(new));
        }
        variable.integer |= matches!(kind.as_str(), "BV" | "LI" | "UI" | "SI");
        self.draft.semi_continuous.extend(matches!(kind.as_str(), "SC" | "SI").then_some(column));
        self.binaries.extend((kind == "BV").then_some(column));
        Ok(())
    }

    fn finish(mut self) -> Result<StatedModel, (usize, Error)> {
        let model = &mut self.draft.model;
        let bodies = model.rows.iter().map(|row| &row.body).chain([&model.objective]);
        let factors: HashSet<usize> =
            bodies.flat_map(|body| &body.products).flat_map(|&(i, j, _)| [i, j]).collect();
        for column in (self.declared..model.variables.len()).filter(|column| !factors.contains(column)) {
            log::warn!("{} stands only in BOUNDS; is it misspelt?", model.variables[column].name);
        }
        for (row, range) in self.ranges {
            let row = &mut model.rows[row];
            if row.lower.is_infinite() || (row.lower == row.upper && range < 0.0) {
                row.lower = row.upper - range.abs();
            } else {
                row.upper = row.lower + range.abs();
            }
        }
        for (column, (variable, given)) in model.variables.iter_mut().zip(self.given).enumerate() {
            if variable.integer && given == [None; 2] {
                variable.upper = 1.0;
            } else if variable.upper < 0.0 && given[0].is_none() && !self.binaries.contains(&column) {
                log::warn!(
                    "{} has a negative upper bound and no lower one, so it is taken as unbounded below",
                    variable.name
                );
                variable.lower = f64::NEG_INFINITY;
            }
        }
        for (index, row) in std::mem::take(&mut model.rows).into_iter().enumerate() {
            match self.indicators.get(&index) {
                Some(&(binary, value)) => model.rules.push(Rule::Indicator { binary, value, row }),
                None => model.rows.push(row),
            }
        }
        self.groups
            .iter()
            .try_for_each(|group| group.add_to(&mut self.draft).map_err(|error| (group.line, error)))?;
        Ok(self.draft.finish())
    }
}

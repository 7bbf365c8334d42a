//! Reads AMPL's `.nl` format, as AMPL, Pyomo and JuMP write it. David Gay, *Writing .nl Files*, describes it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use polarcut::internal::require;
use polarcut::{Error, Formula, Polynomial, Result, Sense, StatedModel, Variable};

use super::draft::{as_bound, expected, unsupported};
use super::nl_stream::Stream;
use crate::limits::{MOST_ENTRIES, MOST_ITEMS, within};

/// The lines of `STUB.col` and `STUB.row`, as far as there are any.
#[derive(Default)]
pub struct Names {
    pub variables: Vec<String>,
    pub rows: Vec<String>,
}

/// What an `.nl` file holds.
pub struct NlModel {
    /// As it is stated.
    pub model: StatedModel,
    /// How many of the rows are algebraic. The others are logical.
    pub constraints: usize,
    /// NaN where the file gives no value.
    pub start: Vec<f64>,
}

/// An operator's name and its number of operands. Without one, that number follows in the file.
fn operator(code: i64) -> Result<(&'static str, Option<usize>)> {
    const UNARY: [&str; 17] = [
        "tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh", "cos", "atanh", "", "atan",
        "asinh", "asin", "acosh", "acos",
    ];
    Ok(match code {
        0..=5 => (["+", "-", "*", "/", "mod", "^"][code as usize], Some(2)),
        6 => ("less", Some(2)),
        11 => ("min", None),
        12 => ("max", None),
        13..=16 => (["floor", "ceil", "abs", "-"][code as usize - 13], Some(1)),
        20..=24 => (["or", "and", "<", "<=", "=="][code as usize - 20], Some(2)),
        28..=30 => ([">=", ">", "!="][code as usize - 28], Some(2)),
        34 => ("not", Some(1)),
        35 | 72 => ("if", Some(3)),
        48 => ("atan2", Some(2)),
        37..=53 => (UNARY[code as usize - 37], Some(1)),
        54 => ("+", None),
        55 => ("div", Some(2)),
        59 => ("count", None),
        60 => ("numberof", None),
        62 => ("<=", Some(2)),
        63 => (">=", Some(2)),
        66 => ("==", Some(2)),
        70 => ("and", None),
        71 => ("or", None),
        73 => ("iff", Some(2)),
        76 | 78 => ("^", Some(2)),
        77 => ("square", Some(1)),
        56..=58 => return Err(unsupported("precision, round and trunc")),
        74 | 75 => return Err(unsupported("alldiff constraints")),
        _ => return Err(Error::Input(format!("the operator o{code} is not supported"))),
    })
}

/// Whether the bytes start as such a file does: g or b, and then a line of numbers.
pub fn is_nl(bytes: &[u8]) -> bool {
    let mut lines = bytes.splitn(3, |&byte| byte == b'\n');
    matches!(lines.next(), Some([b'g' | b'b'] | [b'g' | b'b', b'0'..=b'9' | b' ' | b'\t' | b'\r', ..]))
        && lines.next().is_some_and(|line| line.trim_ascii_start().first().is_some_and(u8::is_ascii_digit))
}

/// The numbers of algebraic rows and of variables that the header declares, even if the rest cannot be read.
pub fn sizes(bytes: &[u8]) -> Option<(usize, usize)> {
    let mut stream = Stream::new(bytes);
    let mut counts = stream.line().and_then(|_| stream.line()).ok()?.split_whitespace().map(str::parse);
    let variables = counts.next()?.ok()?;
    Some((counts.next()?.ok()?, variables))
}

struct Reader<'a> {
    stream: Stream<'a>,
    names: &'a Names,
    read: NlModel,
    objectives: usize,
    /// The nonzeros that the header declares and the file has not given yet: of the rows, and of the objectives.
    missing: [usize; 2],
    /// For each row that has been stated, the variables that stand in its formula and not in its linear part.
    unlisted: BTreeMap<usize, BTreeSet<usize>>,
    /// The variables in the formula that is being read.
    mentioned: Vec<usize>,
    /// For each kind of variable, where it ends and how many of its last ones are integer. The third kind is that of the
    /// objective's formula.
    kinds: [(usize, usize); 4],
    /// Whether the header is that of AMPL's library NLWriter2, with no formula in a row.
    may_count_products: bool,
    defined: HashMap<usize, Formula>,
    /// The values of the suffixes `sosno` and `ref`, which state special ordered sets.
    suffixes: [BTreeMap<usize, f64>; 2],
    seen: Vec<char>,
}

pub fn parse(bytes: &[u8], names: &Names) -> Result<NlModel> {
    let read = NlModel { model: StatedModel::default(), constraints: 0, start: Vec::new() };
    let (stream, (defined, suffixes, unlisted, mentioned)) = (Stream::new(bytes), Default::default());
    let mut reader = Reader {
        stream,
        names,
        read,
        objectives: 0,
        missing: [0; 2],
        unlisted,
        mentioned,
        kinds: Default::default(),
        may_count_products: bytes[..bytes.len().min(200)].windows(7).any(|word| word == b"algcons"),
        defined,
        suffixes,
        seen: Vec::new(),
    };
    reader.file().map_err(|error| error.at(reader.stream.place()))?;
    Ok(reader.read)
}

impl Reader<'_> {
    fn file(&mut self) -> Result<()> {
        self.header()?;
        while let Some(letter) = self.stream.letter() {
            self.segment(letter)?;
            self.seen.extend(Some(letter).filter(|letter| !self.seen.contains(letter)));
        }
        let (model, is_missing) = (&mut self.read.model, |letter: char| !self.seen.contains(&letter));
        let is_cut = (is_missing('b') && !model.variables.is_empty())
            || (is_missing('r') && self.read.constraints > 0);
        // SCIP writes the bounds first and no column counts, and declares nonlinear nonzeros that it does not list.
        let is_accounted = self.seen.iter().find(|letter| "bC".contains(**letter)) == Some(&'b')
            && self.unlisted.len() == model.rows.len()
            && self.missing[0] <= self.unlisted.values().map(BTreeSet::len).sum();
        let has_rows =
            self.missing[0] == 0 || (is_missing('k') && (self.seen.last() == Some(&'G') || is_accounted));
        require!(
            !is_cut && has_rows && self.missing[1] == 0 && !(is_missing('O') && self.objectives > 0),
            "the file ends too early"
        );
        for (end, count) in self.kinds {
            let is_fit = count <= end && end <= model.variables.len();
            require!(is_fit, "the header counts more variables of one kind than there are");
            model.variables[end - count..end].iter_mut().for_each(|variable| variable.integer = true);
        }
        let mut sets = BTreeMap::<i64, Vec<_>>::new();
        for (&variable, &number) in self.suffixes[0].iter().filter(|entry| *entry.1 != 0.0) {
            sets.entry(number as i64)
                .or_default()
                .push((variable, self.suffixes[1].get(&variable).copied().unwrap_or(0.0)));
        }
        sets.into_iter().try_for_each(|(number, members)| {
            model.add_ordered_set(format!("sosno {number}"), if number > 0 { 1 } else { 2 }, members)
        })
    }

    /// The first `N` numbers of a line, of which `least` must be there.
    fn counts<const N: usize>(&mut self, least: usize) -> Result<[usize; N]> {
        let mut words = self.stream.line()?.split_whitespace();
        let mut counts = [0; N];
        for (place, count) in counts.iter_mut().enumerate() {
            let Some(word) = words.next().or((place < least).then_some("")) else { break };
            *count =
                within("entries", word.parse().map_err(|_| expected("a count", Some(word)))?, MOST_ENTRIES)?;
        }
        Ok(counts)
    }

    fn header(&mut self) -> Result<()> {
        let first = self.stream.line()?;
        require!(first.starts_with(['g', 'b']), "expected g or b at the start of an .nl file");
        let [n, m, objectives, _, _, logical] = self.counts(3)?;
        let [_, _, complementary] = self.counts(2)?;
        self.counts::<0>(0)?;
        let [in_rows, in_objective, in_both] = self.counts(3)?;
        let [_, functions, arithmetic] = self.counts(2)?;
        let [binaries, integers, whole_in_both, whole_in_rows, whole_in_objective] = self.counts(5)?;
        let [jacobian, gradient] = self.counts(2)?;
        // The lengths of names, and the numbers of defined variables, are not needed.
        self.stream.line().and_then(|_| self.stream.line())?;
        if first.starts_with('b') {
            self.stream.turn_binary(arithmetic == 2);
        }
        within("variables", n as u64, MOST_ITEMS).and(within(
            "constraints",
            (m + logical) as u64,
            MOST_ITEMS,
        ))?;
        require!(
            n + m + logical <= self.stream.remaining(),
            "the file is too short for {n} variables and {m} constraints"
        );
        for (count, what) in [
            (objectives.saturating_sub(1), "multiple objectives"),
            (complementary, "complementarity constraints"),
            (functions, "imported functions"),
        ] {
            require!(count == 0, "{}", unsupported(what));
        }
        let name = |names: &[String], stem: &str, place: usize| {
            names.get(place).cloned().unwrap_or_else(|| format!("{stem}{place}"))
        };
        let model = &mut self.read.model;
        model
            .variables
            .extend((0..n).map(|v| Variable::continuous(name(&self.names.variables, "v", v), 0.0, 0.0)));
        (0..m + logical)
            .for_each(|row| model.add_row(name(&self.names.rows, "c", row), 1.0, Polynomial::default(), 1.0));
        self.kinds = [
            (in_both, whole_in_both),
            (in_rows, whole_in_rows),
            (in_rows.max(in_objective), whole_in_objective),
            (n, binaries + integers),
        ];
        self.may_count_products &= in_rows == 0;
        (self.read.constraints, self.read.start) = (m, vec![f64::NAN; n]);
        (self.objectives, self.missing) = (objectives, [jacobian, gradient]);
        Ok(())
    }

    /// nlwpy 0.0.1 counts the objective's products in place of its variables, which would make the wrong ones integer.
    /// The variables that it has put first are the second factors.
    fn recount_nonlinear_variables(&mut self) {
        let (end, integers) = &mut self.kinds[2];
        let seconds = BTreeSet::from_iter(self.mentioned.iter().copied().skip(1).step_by(2));
        let are_first = seconds.iter().copied().eq(0..seconds.len()) && *integers <= seconds.len();
        if self.may_count_products && self.mentioned.len() == 2 * *end && are_first {
            *end = seconds.len();
        }
    }

    fn segment(&mut self, letter: char) -> Result<()> {
        let (n, m) = (self.read.model.variables.len(), self.read.constraints);
        match letter {
            'C' | 'L' => {
                let (first, len) = if letter == 'C' { (0, m) } else { (m, self.read.model.rows.len() - m) };
                let row = first + self.stream.index("a constraint", len)?;
                self.mentioned.clear();
                let formula = self
                    .formula()
                    .map_err(|error| error.at(format!("constraint {}", self.read.model.rows[row].name)))?;
                self.unlisted.insert(row, self.mentioned.drain(..).collect());
                let (constant, row) =
                    (self.read.model.formulas.as_constant(formula), &mut self.read.model.rows[row]);
                (row.body.constant, row.formula) =
                    (constant.unwrap_or(0.0), constant.is_none().then_some(formula));
            }
            'O' => {
                self.stream.index("an objective", self.objectives)?;
                self.read.model.sense =
                    [Sense::Minimize, Sense::Maximize][self.stream.index("a sense", 2)?];
                self.mentioned.clear();
                let formula = self.formula().map_err(|error| error.at("objective"))?;
                self.recount_nonlinear_variables();
                let model = &mut self.read.model;
                let constant = model.formulas.as_constant(formula);
                (model.objective.constant, model.objective_formula) =
                    (constant.unwrap_or(0.0), constant.is_none().then_some(formula));
            }
            'V' => {
                let (place, count, _) = (
                    self.stream.index("a defined variable", n + MOST_ENTRIES)?,
                    self.stream.count()?,
                    self.stream.whole()?,
                );
                let mut parts = Vec::new();
                for _ in 0..count {
                    let (variable, factor) = (self.variable()?, self.stream.number()?);
                    parts.push(self.read.model.formulas.scaled(factor, variable));
                }
                parts.push(self.formula()?);
                let earlier = self.defined.insert(place, self.read.model.formulas.sum(parts));
                require!(place >= n && earlier.is_none(), "the variable {place} is defined twice");
            }
            'J' | 'G' => {
                let place = self.stream.index("a row", if letter == 'J' { m } else { self.objectives })?;
                let (mut entries, model) = (self.entries(n, true)?, &mut self.read.model);
                let missing = &mut self.missing[usize::from(letter == 'G')];
                *missing = missing.saturating_sub(entries.len());
                if let Some(unlisted) = self.unlisted.get_mut(&place).filter(|_| letter == 'J') {
                    entries.iter().for_each(|entry| _ = unlisted.remove(&entry.0));
                }
                entries.retain(|entry| entry.1 != 0.0);
                if letter == 'J' { &mut model.rows[place].body } else { &mut model.objective }
                    .linear
                    .extend(entries);
            }
            'r' => (0..m).try_for_each(|row| {
                self.range()
                    .map(|range| (self.read.model.rows[row].lower, self.read.model.rows[row].upper) = range)
            })?,
            'b' => (0..n).try_for_each(|v| {
                self.range().map(|range| {
                    (self.read.model.variables[v].lower, self.read.model.variables[v].upper) = range
                })
            })?,
            'x' => self.entries(n, true)?.into_iter().for_each(|(v, value)| self.read.start[v] = value),
            'd' => _ = self.entries(m, true)?,
            'k' | 'K' => (0..self.stream.count()?).try_for_each(|_| self.stream.whole().map(drop))?,
            'S' => self.suffix()?,
            _ => return Err(expected("a segment such as C, O, r or b", Some(&letter.to_string()))),
        }
        Ok(())
    }

    fn entry(&mut self, len: usize, is_real: bool) -> Result<(usize, f64)> {
        Ok((
            self.stream.index("an index", len)?,
            if is_real { self.stream.number()? } else { self.stream.whole()? as f64 },
        ))
    }

    fn entries(&mut self, len: usize, is_real: bool) -> Result<Vec<(usize, f64)>> {
        (0..self.stream.count()?).map(|_| self.entry(len, is_real)).collect()
    }

    fn suffix(&mut self) -> Result<()> {
        let (kind, count, name) = (self.stream.whole()?, self.stream.count()?, self.stream.name()?);
        let own = ["sosno", "ref"].iter().position(|own| *own == name).filter(|_| kind & 3 == 0);
        for _ in 0..count {
            let entry =
                self.entry(if own.is_some() { self.read.start.len() } else { usize::MAX }, kind & 4 != 0)?;
            own.into_iter().for_each(|own| _ = self.suffixes[own].insert(entry.0, entry.1));
        }
        Ok(())
    }

    fn range(&mut self) -> Result<(f64, f64)> {
        let (kind, mut side) = (self.stream.letter(), || self.stream.number().map(as_bound));
        Ok(match kind {
            Some('0') => (side()?, side()?),
            Some('1') => (f64::NEG_INFINITY, side()?),
            Some('2') => (side()?, f64::INFINITY),
            Some('3') => (f64::NEG_INFINITY, f64::INFINITY),
            Some('4') => side().map(|side| (side, side))?,
            _ => return Err(expected("a kind of bound from 0 to 4", kind.map(String::from).as_deref())),
        })
    }

    fn variable(&mut self) -> Result<Formula> {
        let (place, model) = (self.stream.index("a variable", usize::MAX)?, &mut self.read.model);
        self.mentioned.push(place);
        let own = (place < model.variables.len()).then(|| model.formulas.variable(place));
        own.or(self.defined.get(&place).copied())
            .ok_or_else(|| Error::Input(format!("the variable {place} is not defined yet")))
    }

    /// Operators come before their operands. A stack holds the open ones, as a long sum may nest very deeply.
    fn formula(&mut self) -> Result<Formula> {
        let (mut open, mut operands) = (Vec::<(&str, usize, usize)>::new(), Vec::new());
        loop {
            within(
                "nodes of expressions",
                (self.read.model.formulas.count() + open.len()) as u64,
                MOST_ENTRIES,
            )?;
            let value = match self.stream.letter() {
                Some('n') => Some(self.stream.number()?),
                Some('s') => Some(self.stream.short()? as f64),
                Some('l') => Some(self.stream.whole()? as f64),
                Some('v') => self.variable().map(|variable| operands.push(variable)).map(|()| None)?,
                Some('o') => {
                    let (name, count) = match self.stream.whole()? {
                        64 => ("piecewise", 2 * self.stream.count()?),
                        code => operator(code).and_then(|(name, count)| {
                            Ok((name, count.map_or_else(|| self.stream.count(), Ok)?))
                        })?,
                    };
                    open.push((name, operands.len(), count));
                    None
                }
                letter => {
                    return Err(expected(
                        "a number, a variable or an operator",
                        letter.map(String::from).as_deref(),
                    ));
                }
            };
            operands.extend(value.map(|value| self.read.model.formulas.constant(value)));
            while let Some((name, first, _)) =
                open.pop_if(|&mut (_, first, count)| operands.len() == first + count)
            {
                let formula = self.apply(name, &operands.split_off(first))?;
                operands.push(formula);
            }
            if let ([], &[formula]) = (&open[..], &operands[..]) {
                return Ok(formula);
            }
        }
    }

    fn apply(&mut self, name: &str, operands: &[Formula]) -> Result<Formula> {
        let graph = &mut self.read.model.formulas;
        match (name, operands) {
            ("less", _) => {
                let operands = [graph.apply("-", operands)?, graph.constant(0.0)];
                graph.apply("max", &operands)
            }
            // Slopes and breakpoints take turns, and the function is 0 at 0.
            ("piecewise", [numbers @ .., x]) => {
                let numbers =
                    numbers.iter().map(|&number| graph.as_constant(number)).collect::<Option<Vec<_>>>();
                let numbers = numbers.ok_or_else(|| expected("constant slopes and breakpoints", None))?;
                let mut parts = vec![graph.scaled(numbers[0], *x)];
                for piece in numbers.windows(3).step_by(2) {
                    let operands = [*x, graph.constant(piece[1])];
                    let operands = [graph.apply("max", &operands)?, graph.constant(piece[1].max(0.0))];
                    let beyond = graph.apply("-", &operands)?;
                    parts.push(graph.scaled(piece[2] - piece[0], beyond));
                }
                Ok(graph.sum(parts))
            }
            _ => graph.apply(name, operands),
        }
    }
}

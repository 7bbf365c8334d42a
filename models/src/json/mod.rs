//! The JSON problem file.

mod syntax;
pub(crate) mod types;

use std::collections::{HashMap, HashSet};

use polarcut::internal::require;
use polarcut::{Constraint, Error, Expression, Function, Problem, Result, Sense, Variable};

use crate::limits::{MOST_ENTRIES, MOST_ITEMS, within};
pub(crate) use syntax::deserialize;
use types::{Binaries, Direction, Kind, ProblemFile, TermEntry, VERSION, Whole};

/// The JSON Schema of problem files.
pub fn schema() -> String {
    format!("{:#}\n", schemars::schema_for!(ProblemFile).as_value())
}

/// `read_model` opens the file that the `model` field names.
pub(crate) fn parse(text: &str, read_model: &dyn Fn(&str) -> Result<Problem>) -> Result<Problem> {
    #[derive(serde::Deserialize)]
    struct Head {
        version: Option<Whole>,
    }
    require!(
        text.trim_start().starts_with(['{', '/', '#']),
        "line 1: expected a JSON object, which starts with {{"
    );
    // A newer file may well have unknown fields, but its version is the cause.
    let file = deserialize::<ProblemFile>(text);
    let version = file
        .as_ref()
        .map_or_else(|_| deserialize::<Head>(text).ok().and_then(|head| head.version), |file| file.version);
    let version = version.map_or(VERSION, |version| version.0);
    require!(
        version <= VERSION,
        "version {version} is newer than this polarcut, which reads version {VERSION}"
    );
    require!(version >= 1, "version must be at least 1");
    let file = file?;
    let model = file.model.as_deref().map(read_model).transpose().map_err(|error| error.at("model"))?;
    file.build(model)
}

impl ProblemFile {
    pub(crate) fn build(self, model: Option<Problem>) -> Result<Problem> {
        require!(self.binaries.is_some() || model.is_some(), "the file needs binaries or a model");
        let sense = self.sense.map(|sense| {
            if matches!(sense, Direction::Maximize) { Sense::Maximize } else { Sense::Minimize }
        });
        let contradicts = model.as_ref().zip(sense).is_some_and(|(model, sense)| model.sense != sense);
        require!(!contradicts, "sense contradicts the sense of the model file");
        let mut problem = model.unwrap_or_default();
        problem.sense = sense.unwrap_or(problem.sense);
        problem.name = self.name.unwrap_or(problem.name);
        let mut scope = Scope::declare(self.binaries, &mut problem).map_err(|error| error.at("binaries"))?;
        problem.objective =
            std::mem::take(&mut problem.objective) + scope.sum(self.objective, "objective", &problem)?;
        let mut names = HashSet::new();
        for (index, row) in self.constraints.into_iter().enumerate() {
            let name = row.name.unwrap_or_else(|| format!("constraints[{index}]"));
            let place = if name.starts_with("constraints[") {
                name.clone()
            } else {
                format!("constraints[{index}] {name:?}")
            };
            require!(names.insert(name.clone()), "{place}: another constraint has this name");
            require!(
                row.lower.is_some() || row.upper.is_some(),
                "{place}: a constraint needs lower, upper or both"
            );
            let expression = scope.sum(row.terms, &format!("{place} terms"), &problem)?;
            let (lower, upper) = (row.lower.unwrap_or(f64::NEG_INFINITY), row.upper.unwrap_or(f64::INFINITY));
            problem.constraints.push(Constraint::new(name, lower, expression, upper));
        }
        problem.validate().and_then(|()| problem.require_defined_terms()).map(|()| problem)
    }
}

/// The names that terms may use.
struct Scope {
    index: HashMap<String, usize>,
    binaries: Vec<usize>,
    entries: u64,
}

impl Scope {
    fn declare(binaries: Option<Binaries>, problem: &mut Problem) -> Result<Self> {
        let names = match binaries {
            None => Vec::new(),
            Some(Binaries::Names(names)) => names,
            Some(Binaries::Count(Whole(count))) => {
                (1..=within("variables", count, MOST_ITEMS)?).map(|i| format!("x{i}")).collect()
            }
        };
        within("variables", names.len() as u64, MOST_ITEMS)?;
        let mut index: HashMap<String, usize> =
            problem.variables.iter().map(|v| v.name.clone()).zip(0..).collect();
        let (mut binaries, mut is_listed) = (Vec::new(), vec![false; index.len() + names.len()]);
        for name in names {
            require!(!name.is_empty(), "a name is empty");
            let variable =
                *index.entry(name).or_insert_with_key(|name| problem.add_variable(Variable::binary(name)));
            require!(
                !std::mem::replace(&mut is_listed[variable], true),
                "duplicate name {:?}",
                problem.variables[variable].name
            );
            problem.variables[variable].require_binary()?;
            binaries.push(variable);
        }
        Ok(Self { index, binaries, entries: 0 })
    }

    fn sum(&mut self, terms: Vec<TermEntry>, place: &str, problem: &Problem) -> Result<Expression> {
        let mut sum = Expression::default();
        for (index, term) in terms.into_iter().enumerate() {
            let (label, kind) = (format!("{place}[{index}]"), serde_json::json!(term.kind));
            let place = |error: Error| error.at(format!("{label} ({})", kind.as_str().unwrap_or_default()));
            sum = sum + self.term(term, problem).map_err(place)?.labelled(&label);
        }
        Ok(sum)
    }

    fn term(&mut self, mut term: TermEntry, problem: &Problem) -> Result<Expression> {
        let find = |name: &String| {
            self.index.get(name).copied().ok_or_else(|| Error::Input(format!("unknown variable {name:?}")))
        };
        let named =
            term.vars.take().map(|names| names.iter().map(find).collect::<Result<Vec<_>>>()).transpose()?;
        let variables = named.as_ref().unwrap_or(&self.binaries);
        self.entries += variables.len() as u64;
        within("variables in terms", self.entries, MOST_ENTRIES)?;
        if !matches!(term.kind, Kind::Linear | Kind::Risk | Kind::Power | Kind::Log | Kind::Exp | Kind::Min) {
            variables.iter().try_for_each(|&variable| problem.variables[variable].require_binary())?;
        }
        let scale = term.scale.take().unwrap_or(1.0);
        let function = scale * term.take_function(variables.len())?;
        let unused = serde_json::json!(term);
        let unused = unused.as_object().and_then(|fields| fields.keys().find(|field| *field != "kind"));
        require!(unused.is_none(), "this kind has no field `{}`", unused.map_or("", String::as_str));
        Ok(function.on_any_domain(variables)?.fitted_to(|v| problem.variables[v].is_binary()))
    }
}

impl TermEntry {
    /// Takes out the fields that the kind uses.
    fn take_function(&mut self, len: usize) -> Result<Function> {
        fn needed<T>(name: &str, field: &mut Option<T>) -> Result<T> {
            field.take().ok_or_else(|| Error::Input(format!("missing field `{name}`")))
        }
        let sized = |name: &str, list: Vec<f64>| {
            require!(
                list.len() == len,
                "{name} has {} numbers, but the term has {len} variables",
                list.len()
            );
            Ok(list)
        };
        let mut weights = || sized("weights", needed("weights", &mut self.weights)?);
        let mut offset = || self.offset.take().unwrap_or(0.0);
        Ok(match self.kind {
            Kind::Linear => Function::linear(weights()?, offset()),
            Kind::Power => Function::power(weights()?, offset(), needed("exponent", &mut self.exponent)?),
            Kind::Log => Function::log(weights()?, offset()),
            Kind::Exp => Function::exp(weights()?, offset()),
            Kind::Min => Function::min(weights()?, offset(), needed("cap", &mut self.cap)?),
            Kind::Max => Function::max(weights()?),
            Kind::Ratio => Function::ratio(
                sized("numerator", self.numerator.take().unwrap_or_else(|| vec![0.0; len]))?,
                self.numerator_offset.take().unwrap_or(0.0),
                sized("denominator", self.denominator.take().unwrap_or_else(|| vec![0.0; len]))?,
                self.denominator_offset.take().unwrap_or(1.0),
            ),
            Kind::Quadratic => {
                let entries = needed("entries", &mut self.entries)?;
                require!(
                    len != 3 || !is_like_a_matrix(&entries),
                    "entries looks like a 3 by 3 matrix, but is a list of [i, j, q]; give one of those for each \
                     product, or, if these are such, add the entry [0, 0, 0]"
                );
                let entries = entries.into_iter();
                Function::quadratic(
                    len,
                    entries.map(|(i, j, q)| (i.0 as usize, j.0 as usize, q)).collect::<Vec<_>>(),
                )
            }
            Kind::Risk => match self.covariance.take() {
                Some(covariance) => Function::risk(&covariance),
                None => {
                    let factors = self
                        .factors
                        .take()
                        .ok_or_else(|| Error::Input("missing field `covariance` or `factors`".into()))?;
                    Function::factor_risk(
                        &factors,
                        &sized("specific", self.specific.take().unwrap_or_else(|| vec![0.0; len]))?,
                    )
                }
            },
            Kind::Coverage => Function::coverage(len, self.take_rows(len)?, self.weights.take().as_deref()),
            Kind::Facility => Function::facility(len, self.take_rows(len)?, self.weights.take().as_deref()),
            Kind::Median => Function::median(
                len,
                self.take_rows(len)?,
                self.weights.take().as_deref(),
                self.unserved.take(),
            ),
            Kind::Logdet => {
                let (matrix, vectors) = (needed("matrix", &mut self.matrix)?, self.vectors.take());
                let (name, count) =
                    vectors.as_ref().map_or(("matrix", matrix.len()), |own| ("vectors", own.len()));
                require!(count == len, "{name} has {count} rows, but the term has {len} variables");
                vectors.map_or_else(
                    || Function::logdet(&matrix),
                    |vectors| Function::d_optimal(&matrix, &vectors),
                )
            }
            Kind::Table => {
                let values = needed("values", &mut self.values)?;
                require!(len <= 20, "a table has at most 20 variables, found {len}");
                require!(
                    values.len() == 1 << len,
                    "values has {} numbers, but {len} variables need {}",
                    values.len(),
                    1 << len
                );
                Function::table(values)
            }
        })
    }

    /// A dense or a sparse matrix, as the entries of each row.
    fn take_rows(&mut self, len: usize) -> Result<impl Iterator<Item = Vec<(usize, f64)>> + use<>> {
        let (dense, sparse) = (self.matrix.take(), self.rows.take());
        require!(dense.is_some() != sparse.is_some(), "this kind needs either `matrix` or `rows`");
        for (row, count) in dense.iter().flatten().map(Vec::len).enumerate() {
            require!(
                count == len,
                "row {row} of matrix has {count} numbers, but the term has {len} variables"
            );
        }
        let dense = dense.into_iter().flatten().map(|row| row.into_iter().enumerate().collect());
        let pairs =
            |row: Vec<(Whole, f64)>| row.into_iter().map(|(i, number)| (i.0 as usize, number)).collect();
        Ok(dense.chain(sparse.into_iter().flatten().map(pairs)))
    }
}

/// Three triples that are symmetric or triangular as the rows of a matrix.
fn is_like_a_matrix(entries: &[(Whole, Whole, f64)]) -> bool {
    let rows: Vec<[f64; 3]> = entries.iter().map(|(i, j, q)| [i.0 as f64, j.0 as f64, *q]).collect();
    let &[a, b, c] = &rows[..] else { return false };
    let (above, below) = ([a[1], a[2], b[2]], [b[0], c[0], c[1]]);
    above == below || above == [0.0; 3] || below == [0.0; 3]
}

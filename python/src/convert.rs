//! The plain data that crosses between Python and Rust. `_model.py` names the same fields.

use numpy::{AllowTypeChange, PyArrayLike1};
use polarcut::internal::require;
use polarcut::{Formula, Outcome, Polynomial, Result, Row, Rule, Sense, StatedModel, StatedRow, Variable};
use pyo3::prelude::*;

/// Any sequence of numbers.
pub struct Numbers(pub Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Numbers {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(object.extract::<PyArrayLike1<f64, AllowTypeChange>>()?.as_array().to_vec()))
    }
}

/// Name, lower bound, upper bound, and whether it is integer.
pub type Column = (String, f64, f64, bool);
/// Columns, coefficients, lower bound and upper bound.
pub type PlainRow = (Vec<usize>, Vec<f64>, f64, f64);
/// The outcome as JSON, and the solution's values.
pub type PlainOutcome = (String, Option<Vec<f64>>);
/// Constant, linear entries and products.
type Body = (f64, Vec<(usize, f64)>, Vec<(usize, usize, f64)>);

/// Solvers write infinity as a large number.
fn bound(value: f64) -> f64 {
    if value.abs() >= 1e20 { value * f64::INFINITY } else { value }
}

pub fn variable((name, lower, upper, integer): Column) -> Variable {
    let mut variable = Variable::continuous(name, bound(lower), bound(upper));
    variable.integer = integer;
    variable
}

pub fn sense(maximizes: bool) -> Sense {
    if maximizes { Sense::Maximize } else { Sense::Minimize }
}

pub fn plain_rows(rows: Vec<Row>) -> Vec<PlainRow> {
    let plain = |Row { entries, lower, upper, .. }| {
        let (columns, coefficients) = entries.into_iter().unzip();
        (columns, coefficients, lower, upper)
    };
    rows.into_iter().map(plain).collect()
}

pub fn plain_outcome(outcome: Outcome) -> PlainOutcome {
    (serde_json::json!(outcome).to_string(), outcome.values)
}

/// An operator, the places of its operands among earlier nodes, and a number. A leaf is `number` or `variable`.
type PlainNode = (String, Vec<usize>, f64);
/// Name, type, and members with their weights.
type OrderedSet = (String, usize, Vec<(usize, f64)>);
type StatedPlainRow = (String, f64, Body, f64);

#[derive(FromPyObject)]
pub struct Model {
    columns: Vec<Column>,
    maximizes: bool,
    objective: Body,
    rows: Vec<StatedPlainRow>,
    nodes: Vec<PlainNode>,
    /// Rows whose middle is a node.
    formulas: Vec<(String, f64, usize, f64)>,
    /// It is added to the objective.
    objective_node: Option<usize>,
    indicators: Vec<(usize, bool, StatedPlainRow)>,
    sets: Vec<OrderedSet>,
    semi_continuous: Vec<(usize, f64, f64)>,
    cones: Vec<(String, Option<f64>, [Body; 3])>,
}

fn polynomial((constant, linear, products): Body) -> Polynomial {
    Polynomial { constant, linear, products }
}

fn stated_row((name, lower, body, upper): StatedPlainRow) -> StatedRow {
    StatedRow::new(name, bound(lower), polynomial(body), bound(upper))
}

impl Model {
    pub fn stated(self) -> Result<StatedModel> {
        let variables = self.columns.into_iter().map(variable).collect();
        let mut model = StatedModel::new(sense(self.maximizes), variables, polynomial(self.objective));
        model.rows.extend(self.rows.into_iter().map(stated_row));
        for (name, exponent, entries) in self.cones {
            let [x, y, z] = entries.map(polynomial);
            match exponent {
                Some(exponent) => model.add_power_cone(&name, &[(x, exponent), (y, 1.0 - exponent)], &[z])?,
                None => model.add_exponential_cone(&name, [&x, &y, &z]),
            }
        }
        let mut formulas: Vec<Formula> = Vec::new();
        for (name, operands, number) in self.nodes {
            require!(operands.iter().all(|&place| place < formulas.len()), "an operand of {name} is missing");
            formulas.push(match name.as_str() {
                "number" => model.formulas.constant(number),
                "variable" => model.formulas.variable(number as usize),
                _ => model
                    .formulas
                    .apply(&name, &Vec::from_iter(operands.iter().map(|&place| formulas[place])))?,
            });
        }
        for (name, lower, place, upper) in self.formulas {
            let mut row = stated_row((name, lower, Body::default(), upper));
            row.formula = formulas.get(place).copied();
            model.rows.push(row);
        }
        model.objective_formula = self.objective_node.and_then(|place| formulas.get(place).copied());
        let indicator = |(binary, value, row)| Rule::Indicator { binary, value, row: stated_row(row) };
        model.rules.extend(self.indicators.into_iter().map(indicator));
        let semi_continuous = |(variable, lower, upper)| Rule::SemiContinuous {
            variable,
            lower: bound(lower),
            upper: bound(upper),
        };
        model.rules.extend(self.semi_continuous.into_iter().map(semi_continuous));
        self.sets
            .into_iter()
            .try_for_each(|(name, width, members)| model.add_ordered_set(name, width, members))?;
        Ok(model)
    }
}

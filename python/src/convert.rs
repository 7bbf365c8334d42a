//! The plain data that crosses between Python and Rust. `_model.py` names the same fields.

use numpy::{AllowTypeChange, PyArrayLike1};
use polarcut::internal::{Polynomial, QuadraticModel};
use polarcut::{Outcome, Row, Sense, Variable};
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

#[derive(FromPyObject)]
pub struct Model {
    columns: Vec<Column>,
    maximizes: bool,
    objective: Body,
    rows: Vec<(String, f64, Body, f64)>,
}

impl From<Model> for QuadraticModel {
    fn from(model: Model) -> Self {
        let polynomial = |(constant, linear, products): Body| Polynomial { constant, linear, products };
        let mut converted = Self {
            name: String::new(),
            sense: sense(model.maximizes),
            variables: model.columns.into_iter().map(variable).collect(),
            objective: polynomial(model.objective),
            rows: Vec::new(),
        };
        for (name, lower, body, upper) in model.rows {
            converted.add_row(name, bound(lower), polynomial(body), bound(upper));
        }
        converted
    }
}

//! The core's callback, for the gurobipy and PySCIPOpt adapters. One call serves one event.

use polarcut::internal::{Claim, Node};
use polarcut::{Error, Extension, Outcome, Row};
use pyo3::prelude::*;

use crate::convert::{Column, Model, Numbers, PlainOutcome, PlainRow, plain_outcome, plain_rows, variable};
use crate::function::{Errors, Terms};

/// Squares, constant, left factor and right factor.
type PlainCone = (Vec<(usize, f64)>, f64, usize, Option<usize>);
type PlainExtension = (Option<usize>, Vec<Column>, Vec<PlainRow>, Vec<PlainCone>);
type PlainReply = (Vec<PlainRow>, Vec<PlainRow>, Option<Vec<f64>>);

fn plain_extension(Extension { z, columns, rows, cones, .. }: Extension, has_z: bool) -> PlainExtension {
    let columns = columns.into_iter().map(|column| (column.name, column.lower, column.upper, column.integer));
    let cones = cones.into_iter().map(|cone| (cone.squares, cone.constant, cone.left, cone.right));
    (has_z.then_some(z), columns.collect(), plain_rows(rows), cones.collect())
}

fn plain_reply((cuts, local_rows, solution): (Vec<Row>, Vec<Row>, Option<Vec<f64>>)) -> PlainReply {
    (plain_rows(cuts), plain_rows(local_rows), solution)
}

#[derive(FromPyObject)]
pub struct Place {
    number: u64,
    is_root: bool,
    objective: Option<f64>,
    incumbent: Option<f64>,
    bounds: Vec<(f64, f64)>,
}

impl From<Place> for Node {
    fn from(Place { number, is_root, objective, incumbent, bounds }: Place) -> Self {
        Self { number, is_root, objective, incumbent, bounds }
    }
}

#[derive(FromPyObject)]
pub struct Ending {
    status: String,
    solution: Option<(f64, Numbers)>,
    bound: Option<f64>,
    root_bound: Option<f64>,
    gaps: (f64, f64),
    nodes: u64,
    seconds: f64,
    own: Option<(String, Option<f64>)>,
}

#[pyclass(module = "polarcut._native")]
pub struct Callback {
    core: polarcut::Callback,
    errors: Errors,
}

#[pymethods]
impl Callback {
    #[new]
    fn new(cuts: &str, branches: bool) -> PyResult<Self> {
        let errors = Errors::default();
        Ok(Self { core: polarcut::Callback::with_cones(errors.raise(cuts.parse())?, branches), errors })
    }

    fn declare(&mut self, column: Column) -> usize {
        self.core.declare(variable(column))
    }

    fn link(
        &mut self,
        function: Terms,
        x: Vec<usize>,
        z: Option<usize>,
        is_epigraph: bool,
    ) -> PyResult<PlainExtension> {
        let linked = self.core.link(&function.build(&self.errors)?, &x, z, is_epigraph);
        Ok(plain_extension(self.errors.raise(linked)?, true))
    }

    fn detect(&mut self, model: Model) -> PyResult<PlainExtension> {
        self.errors
            .raise(model.stated().and_then(|model| self.core.detect(model)))
            .map(|extension| plain_extension(extension, false))
    }

    /// Returns whether lazy rows are needed, and whether there are cuts at fractional points.
    fn begin(&mut self, model: Model, tolerance: f64) -> PyResult<(bool, bool)> {
        self.errors.raise(model.stated().and_then(|model| self.core.begin(model, tolerance)))?;
        Ok((self.core.needs_lazy_rows(), self.core.separates_fractional_points()))
    }

    fn watched(&self) -> Vec<usize> {
        self.core.watched()
    }

    fn aggregates(&self) -> Vec<usize> {
        self.core.aggregates()
    }

    fn complete(&self, mut point: Numbers) -> PyResult<Vec<f64>> {
        self.errors.raise(self.core.complete(&mut point.0)).map(|()| point.0)
    }

    fn at_node(&mut self, point: Numbers, place: Place) -> PyResult<PlainReply> {
        self.errors.raise(self.core.at_node(&point.0, &place.into())).map(plain_reply)
    }

    fn at_candidate(&mut self, point: Numbers, place: Place) -> PyResult<PlainReply> {
        self.errors.raise(self.core.at_candidate(&point.0, &place.into())).map(plain_reply)
    }

    fn check(&self, point: Numbers, place: Place) -> PyResult<(bool, Option<Vec<f64>>)> {
        self.errors.raise(self.core.check(&point.0, &place.into()))
    }

    fn branch(&self, point: Numbers, place: Place) -> Option<(usize, f64)> {
        self.core.branch(&point.0, &place.into())
    }

    fn verdict(&self, ending: Ending) -> PyResult<PlainOutcome> {
        let Ending { status, solution, bound, root_bound, gaps, nodes, seconds, own } = ending;
        let unreadable = |cause: serde_json::Error| Error::Solver(cause.to_string());
        let status = self.errors.raise(serde_json::from_value(status.into()).map_err(unreadable))?;
        let own = own.map(|(text, bound)| {
            let mut outcome: Outcome = serde_json::from_str(&text).map_err(unreadable)?;
            outcome.bound = bound;
            Ok(outcome)
        });
        let (solution, own) =
            (solution.map(|(objective, point)| (objective, point.0)), self.errors.raise(own.transpose())?);
        let claim = Claim { status, solution, bound, root_bound, gaps, nodes, seconds, own };
        self.errors.raise(self.core.verdict(claim)).map(plain_outcome)
    }
}

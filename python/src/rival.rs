//! polarcut's own search, for the gurobipy and PySCIPOpt adapters. `_own_search.py` holds the host's side.

use polarcut::{Error, Outcome, Progress};
use pyo3::prelude::*;

use crate::convert::{Model, PlainOutcome, plain_outcome};
use crate::function::Errors;
use crate::solve::{PlainLink, links};

#[pyclass(module = "polarcut._native")]
pub struct Rival {
    core: polarcut::internal::Rival,
    errors: Errors,
}

#[pymethods]
impl Rival {
    #[new]
    fn new(model: Model, plain_links: Vec<PlainLink>, gaps: (f64, f64)) -> PyResult<Self> {
        let errors = Errors::default();
        let model = errors.raise(model.stated())?;
        let links = links(plain_links, &model, &errors)?;
        Ok(Self { core: polarcut_highs::internal::rival(model, links, gaps), errors })
    }

    /// Returns its solution if it has just searched, and that beats the host's.
    fn take_turn(
        &mut self,
        py: Python,
        host: (f64, Option<f64>, Option<f64>),
        remaining: f64,
    ) -> PyResult<Option<Vec<f64>>> {
        let (seconds, objective, bound) = host;
        let core = &mut self.core;
        let has_searched = py.detach(|| core.take_turn(Progress::new(seconds, objective, bound), remaining));
        let is_news = self.errors.raise(has_searched)? && core.beats(objective);
        Ok(core.outcome.values.as_ref().filter(|_| is_news).cloned())
    }

    fn seconds(&self) -> f64 {
        self.core.seconds()
    }

    fn is_running(&self) -> bool {
        self.core.is_running()
    }

    fn proves(&self, objective: f64) -> bool {
        self.core.proves(objective)
    }

    fn proves_exactly(&self, objective: f64) -> bool {
        self.core.proves_exactly(objective)
    }

    fn has_all_rows(&self) -> bool {
        self.core.has_all_rows()
    }

    /// Its own outcome, if that refutes the host's.
    fn refutation(&self, host: PlainOutcome) -> PyResult<Option<PlainOutcome>> {
        let (text, values) = host;
        let host = serde_json::from_str(&text).map_err(|cause| Error::Solver(cause.to_string()));
        let mut host: Outcome = self.errors.raise(host)?;
        host.values = values;
        Ok(self.errors.raise(self.core.refutes(&host))?.then(|| plain_outcome(self.core.outcome.clone())))
    }

    fn bound_beside(&self, objective: Option<f64>) -> Option<f64> {
        self.core.bound_beside(objective)
    }

    /// As JSON.
    fn outcome(&self) -> String {
        serde_json::json!(self.core.outcome).to_string()
    }

    fn stop(&mut self, py: Python) -> PyResult<()> {
        let stopped = py.detach(|| self.core.stop());
        self.errors.raise(stopped)
    }
}

impl Drop for Rival {
    fn drop(&mut self) {
        self.errors.end_solve();
    }
}

//! The core's session, for the adapters of solvers with callbacks. One call serves one event.

use polarcut::{Capabilities, Claim, Coverage, Extension, HostSettings, Node, Reply};
use pyo3::prelude::*;

use crate::convert::{Column, Model, Numbers, PlainOutcome, PlainRow, plain_outcome, plain_rows, variable};
use crate::function::{Errors, Terms};
use crate::solve::Settings;

/// Squares, constant, left factor and right factor.
type PlainCone = (Vec<(usize, f64)>, f64, usize, Option<usize>);
type PlainExtension = (Vec<Column>, Vec<PlainRow>, Vec<PlainCone>);
type PlainReply = (Vec<PlainRow>, Vec<PlainRow>, Option<Vec<f64>>);
type PlainAdvice = (Option<Vec<f64>>, Vec<(usize, f64)>, bool, bool, bool);

/// The fields of `_model.Setup`.
#[derive(IntoPyObject)]
struct PlainSetup {
    extension: PlainExtension,
    dropped_rows: Vec<usize>,
    lazy_rows: bool,
    rejects: bool,
    user_cuts: bool,
    progress: bool,
    has_flows: bool,
    orders_blocks: bool,
    has_rotated_cone: bool,
    integrality: Option<f64>,
    feasibility: Option<f64>,
    watched: Vec<usize>,
    aggregates: Vec<usize>,
    propagated: Vec<usize>,
}

fn plain_extension(Extension { columns, rows, cones, .. }: Extension) -> PlainExtension {
    let columns = columns.into_iter().map(|column| (column.name, column.lower, column.upper, column.integer));
    let cones = cones.into_iter().map(|cone| (cone.squares, cone.constant, cone.left, cone.right));
    (columns.collect(), plain_rows(rows), cones.collect())
}

fn plain_reply(Reply { cuts, local_rows, solution, .. }: Reply) -> PlainReply {
    (plain_rows(cuts), plain_rows(local_rows), solution)
}

/// The fields of `_model.Capabilities`.
#[derive(FromPyObject)]
pub struct Host(bool, bool, bool, bool);

/// The fields of `_model.Place`.
#[derive(FromPyObject)]
pub struct Place(u64, bool, Option<f64>, Option<f64>, Option<f64>, Vec<(f64, f64)>);

impl From<Place> for Node {
    fn from(place: Place) -> Self {
        let mut node = Self::default();
        Place(node.number, node.is_root, node.objective, node.incumbent, node.bound, node.bounds) = place;
        node
    }
}

#[derive(FromPyObject)]
pub struct Solve {
    is_closed: bool,
    is_whole: bool,
    detects: bool,
    own_search: bool,
    tolerance: f64,
    gaps: (f64, f64),
    time_limit: f64,
}

#[derive(FromPyObject)]
pub struct Ending {
    status: String,
    solution: Option<(f64, Numbers)>,
    bound: Option<f64>,
    root_bound: Option<f64>,
    cutoff: f64,
    gaps: (f64, f64),
    nodes: u64,
    seconds: f64,
}

#[pyclass(module = "polarcut._native")]
pub struct Session {
    core: polarcut::Session,
    errors: Errors,
}

impl Session {
    fn call<T>(&mut self, work: impl FnOnce(&mut polarcut::Session) -> polarcut::Result<T>) -> PyResult<T> {
        self.errors.begin_solve();
        self.errors.raise(work(&mut self.core))
    }

    /// For a call in which the own search may run, whose thread needs the interpreter for an oracle.
    fn detached<T: Send>(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut polarcut::Session) -> polarcut::Result<T> + Send,
    ) -> PyResult<T> {
        self.call(|core| py.detach(|| work(core)))
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(py: Python, settings: Settings, given: Host) -> PyResult<Self> {
        let (errors, mut host) = (Errors::default(), Capabilities::default());
        Host(host.cones, host.norms, host.branching, host.normalises_rows) = given;
        Ok(Self { core: polarcut::Session::new(host, &errors.raise(settings.options(py))?), errors })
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
    ) -> PyResult<(usize, PlainExtension)> {
        let function = function.build(&self.errors)?;
        let extension = self.call(|core| match is_epigraph {
            true => core.epigraph(function.on_any_domain(&x).map_err(|error| error.at("epigraph"))?, z),
            false => core.hypograph(function.on_any_domain(&x).map_err(|error| error.at("hypograph"))?, z),
        })?;
        Ok((extension.z, plain_extension(extension)))
    }

    fn remove(&mut self, z: usize) -> PyResult<Vec<usize>> {
        self.call(|core| core.remove(z))
    }

    fn begin(&mut self, py: Python, model: Model, solve: Solve) -> PyResult<PlainSetup> {
        let mut settings = HostSettings::default();
        settings.coverage = match solve {
            Solve { is_closed: false, .. } => Coverage::Excerpt,
            Solve { is_whole: false, .. } => Coverage::Relaxation,
            _ => Coverage::Whole,
        };
        (settings.detects, settings.own_search) = (solve.detects, solve.own_search);
        settings.engine = Some(polarcut_highs::engine());
        (settings.tolerance, settings.gaps, settings.time_limit) =
            (solve.tolerance, solve.gaps, Some(solve.time_limit));
        let own = self.detached(py, |core| core.begin(model.stated()?, settings))?;
        Ok(PlainSetup {
            extension: plain_extension(own.extension),
            dropped_rows: own.dropped_rows,
            lazy_rows: own.lazy_rows,
            rejects: own.rejects,
            user_cuts: own.user_cuts,
            progress: own.progress,
            has_flows: own.has_flows,
            orders_blocks: own.orders_blocks,
            has_rotated_cone: own.has_rotated_cone,
            integrality: own.integrality,
            feasibility: own.feasibility,
            watched: own.watched,
            aggregates: own.aggregates,
            propagated: own.propagated,
        })
    }

    fn retreat(&mut self) -> bool {
        self.core.retreat()
    }

    fn complete(&mut self, mut point: Numbers) -> PyResult<Vec<f64>> {
        self.call(|core| core.complete(&mut point.0)).map(|()| point.0)
    }

    fn at_node(&mut self, point: Numbers, place: Place) -> PyResult<PlainReply> {
        self.call(|core| core.at_node(&point.0, &place.into())).map(plain_reply)
    }

    fn propagate(&mut self, lower: Vec<f64>, upper: Vec<f64>) -> PyResult<Option<Vec<(usize, f64, f64)>>> {
        self.call(|core| core.propagate(&lower, &upper))
    }

    fn at_candidate(&mut self, point: Numbers, place: Place) -> PyResult<PlainReply> {
        self.call(|core| core.at_candidate(&point.0, &place.into())).map(plain_reply)
    }

    fn check(&mut self, point: Numbers, place: Place) -> PyResult<(bool, Option<Vec<f64>>)> {
        self.call(|core| core.check(&point.0, &place.into()))
    }

    fn branch(&mut self, point: Numbers, place: Place) -> PyResult<Option<(usize, f64)>> {
        self.call(|core| core.branch(&point.0, &place.into()))
    }

    fn at_progress(&mut self, py: Python, incumbent: Option<f64>, bound: f64) -> PyResult<PlainAdvice> {
        let advice = self.detached(py, |core| core.at_progress(incumbent, Some(bound)))?;
        Ok((advice.solution, advice.fixings, advice.stops, advice.is_exact, advice.is_last))
    }

    fn stop(&mut self, py: Python) -> PyResult<()> {
        (self.detached(py, polarcut::Session::stop), self.errors.end_solve()).0
    }

    fn finish(&mut self, py: Python, ending: Ending) -> PyResult<PlainOutcome> {
        let mut claim = Claim::new(self.errors.raise(ending.status.parse())?);
        claim.solution = ending.solution.map(|(objective, point)| (objective, point.0));
        (claim.bound, claim.root_bound, claim.cutoff) =
            (ending.bound, ending.root_bound, Some(ending.cutoff));
        (claim.gaps, claim.nodes, claim.seconds) = (Some(ending.gaps), ending.nodes, ending.seconds);
        (self.detached(py, |core| core.finish(claim)).map(plain_outcome), self.errors.end_solve()).0
    }
}

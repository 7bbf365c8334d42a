//! What a host's adapter tells a session, and what it is told. Values are in the model's own sense.

use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Row, Status};
use crate::problem::{Cone, Options, Variable};
use crate::search::Engine;

/// What a host can do beyond user cuts, lazy rows and posted solutions. By default nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Capabilities {
    /// It takes second-order cones. Otherwise they are enforced by tangents.
    pub cones: bool,
    /// It takes a plain cone for a risk. Without `cones`, detection never sets lazy rows beside a nonlinear row.
    pub norms: bool,
    /// It takes rows and bounds that hold only below a node, and branches on a continuous column when asked.
    pub branching: bool,
    /// It scales each lazy row to a largest coefficient of 1, and drops a rejected point for good if that leaves the row
    /// within its tolerance. CPLEX does.
    pub normalises_rows: bool,
}

/// What the solver's model must gain.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Extension {
    /// The column that stands for the function, if one was declared.
    pub z: usize,
    /// New columns without cost, which count as declared in this order. Integer ones deserve early branching.
    pub columns: Vec<Variable>,
    /// New rows.
    pub rows: Vec<Row>,
    /// New cones, for a host that takes them.
    pub cones: Vec<Cone>,
}

/// How much of the host's model the adapter has stated, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Coverage {
    /// No bound or solution follows from it: the host may price columns, say, or want more than the optimum.
    #[default]
    Excerpt,
    /// All columns and the objective, but the host may enforce further rows.
    Relaxation,
    /// The host enforces nothing else.
    Whole,
}

/// The terms of one solve.
#[derive(Clone)]
#[non_exhaustive]
pub struct HostSettings {
    /// Default: an excerpt.
    pub coverage: Coverage,
    /// Whether to look for functions in the model's rows. None may be declared then. Default: no.
    pub detects: bool,
    /// With one, polarcut's own search takes turns with the host's. Default: none.
    pub engine: Option<Engine>,
    /// Without it, the engine serves only a short run for solutions before the host starts. Default: yes.
    pub own_search: bool,
    /// The host's tolerance on rows. Default: 1e-6.
    pub tolerance: f64,
    /// The relative and the absolute gap that the host is to close. Default: 1e-4 and 0.
    pub gaps: (f64, f64),
    /// In seconds from now. Default: none.
    pub time_limit: Option<f64>,
}

impl Default for HostSettings {
    fn default() -> Self {
        let gaps = (Options::default().gap, 0.0);
        let (coverage, tolerance) = (Coverage::Excerpt, DISTANCE);
        Self { coverage, detects: false, engine: None, own_search: true, tolerance, gaps, time_limit: None }
    }
}

/// What a solve needs from the host.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Setup {
    /// What detection adds, for this solve alone. The model is right without it.
    pub extension: Extension,
    /// The places of the stated rows that `at_candidate` enforces. The host is faster if it drops them for this solve.
    pub dropped_rows: Vec<usize>,
    /// Whether the answer rests on `at_candidate`. The host's dual reductions must then be off.
    pub lazy_rows: bool,
    /// Whether `at_candidate` can reject a point. With lazy rows that only restrict added columns, it cannot.
    pub rejects: bool,
    /// Whether `at_node` has cuts to give.
    pub user_cuts: bool,
    /// Whether `at_progress` has anything to do.
    pub progress: bool,
    /// Whether the model has continuous columns beside its functions' own. Otherwise flow covers and mixed-integer rounding
    /// work on little but polarcut's cuts, and cost more than they gain.
    pub has_flows: bool,
    /// Whether cuts or propagation keep equal blocks in order, and so remove solutions. The host's own handling of
    /// symmetry must then be off.
    pub orders_blocks: bool,
    /// Whether the session has added a rotated cone.
    pub has_rotated_cone: bool,
    /// With lazy rows, the loosest tolerance on integrality. No row cuts off a point that is whole only within more.
    pub integrality: Option<f64>,
    /// For a host that normalises lazy rows, the loosest tolerance on rows.
    pub feasibility: Option<f64>,
    /// The columns whose values matter at a node. Presolve must keep them.
    pub watched: Vec<usize>,
    /// The continuous columns on which the host may be asked to branch.
    pub aggregates: Vec<usize>,
    /// The columns whose bounds `propagate` takes, if that has anything to do.
    pub propagated: Vec<usize>,
}

/// Where the host stands.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Node {
    /// It tells a new node from a further round at the last one.
    pub number: u64,
    /// Whether it is the root.
    pub is_root: bool,
    /// Of the point. By default it follows from the costs, if the point has a value for each.
    pub objective: Option<f64>,
    /// The value of the host's best solution.
    pub incumbent: Option<f64>,
    /// The host's bound on the optimum.
    pub bound: Option<f64>,
    /// For a host that branches when asked, the node's bounds on [`Setup::aggregates`].
    pub bounds: Vec<(f64, f64)>,
}

/// The answer at a node or a candidate.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reply {
    /// Rows that every solution satisfies, apart from [`Setup::orders_blocks`]. Each has only a lower side.
    /// A candidate is accepted if there are none.
    pub cuts: Vec<Row>,
    /// Rows that hold only below the node.
    pub local_rows: Vec<Row>,
    /// A point to post, which may beat the incumbent. NaN stands for no value.
    pub solution: Option<Vec<f64>>,
}

/// The answer to the host's progress.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Advice {
    /// A point to post, which beats the incumbent if the host accepts it. NaN stands for no value.
    pub solution: Option<Vec<f64>>,
    /// Integers with the values that they have in each optimal solution that beats the incumbent. They come only once.
    pub fixings: Vec<(usize, f64)>,
    /// The incumbent is proven optimal, so the host should stop.
    pub stops: bool,
    /// That proof leaves no gap that the host could resolve, so it may discard its open nodes.
    pub is_exact: bool,
    /// Further calls would have nothing to say.
    pub is_last: bool,
}

/// How the host says that its search ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Claim {
    /// `Unbounded` only with a solution and a ray.
    pub status: Status,
    /// The objective, and a value for each column.
    pub solution: Option<(f64, Vec<f64>)>,
    /// Its bound.
    pub bound: Option<f64>,
    /// Its bound before it branched. By default the last that a node at the root gave.
    pub root_bound: Option<f64>,
    /// The value beyond which the user wanted no solution.
    pub cutoff: Option<f64>,
    /// The gaps, if they have changed since the solve began.
    pub gaps: Option<(f64, f64)>,
    /// Its nodes.
    pub nodes: u64,
    /// The time of the whole solve.
    pub seconds: f64,
}

impl Claim {
    /// An ending with nothing to show.
    pub fn new(status: Status) -> Self {
        let [bound, root_bound, cutoff] = [None; 3];
        Self { status, solution: None, bound, root_bound, cutoff, gaps: None, nodes: 0, seconds: 0.0 }
    }
}

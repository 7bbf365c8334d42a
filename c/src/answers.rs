//! What a session answers, as plain data that it owns.

use std::any::Any;
use std::ffi::{c_char, c_int};
use std::ptr::null;

use polarcut::{Cone, Extension, Outcome, Reply, Row, Setup, Status};

use crate::errors::text;

/// In place of a column.
pub const POLARCUT_NONE: c_int = -1;

/// A column that the solver's model must gain. It has no cost. An integer one deserves early branching.
#[repr(C)]
pub struct polarcut_column {
    name: *const c_char,
    lower: f64,
    upper: f64,
    is_integer: bool,
}

/// lower <= the sum of coefficients[k] * x[columns[k]] <= upper. A missing side is an IEEE infinity.
#[repr(C)]
pub struct polarcut_row {
    count: c_int,
    columns: *const c_int,
    coefficients: *const f64,
    lower: f64,
    upper: f64,
}

/// constant + the sum of coefficients[k] * x[columns[k]]^2 <= x[left] * x[right]. A `right` of `POLARCUT_NONE` is 1.
#[repr(C)]
pub struct polarcut_cone {
    count: c_int,
    columns: *const c_int,
    coefficients: *const f64,
    constant: f64,
    left: c_int,
    right: c_int,
}

/// New bounds for a column.
#[repr(C)]
pub struct polarcut_bounds {
    column: c_int,
    lower: f64,
    upper: f64,
}

/// What the solver's model must gain. Its columns come after all that are declared, and count as declared.
#[repr(C)]
pub struct polarcut_extension {
    /// The column that stands for the function, if one was declared.
    z: c_int,
    column_count: c_int,
    columns: *const polarcut_column,
    row_count: c_int,
    rows: *const polarcut_row,
    /// 0 unless the solver takes cones or norms.
    cone_count: c_int,
    cones: *const polarcut_cone,
}

/// What a solve needs from the solver.
#[repr(C)]
pub struct polarcut_setup {
    /// What detection adds, for this solve alone.
    extension: *const polarcut_extension,
    /// The rows that lazy rows enforce in full. The solver is faster without them.
    dropped_count: c_int,
    dropped_rows: *const c_int,
    /// The columns that presolve must keep.
    watched_count: c_int,
    watched: *const c_int,
    /// The continuous columns on which the solver may be asked to branch.
    aggregate_count: c_int,
    aggregates: *const c_int,
    /// The columns whose bounds `polarcut_propagate` reads.
    propagated_count: c_int,
    propagated: *const c_int,
    /// The loosest tolerances on integrality and on rows that the solver may have.
    integrality: f64,
    feasibility: f64,
    /// Whether the answer rests on `polarcut_at_candidate`. The solver's dual reductions must then be off.
    lazy_rows: bool,
    /// Whether `polarcut_at_node` has cuts to give.
    user_cuts: bool,
    /// Whether `polarcut_at_progress` has anything to do.
    progress: bool,
    /// Whether polarcut keeps equal blocks in order. The solver's handling of symmetry must then be off.
    orders_blocks: bool,
}

/// The answer to an event. What does not belong to that event is 0, null, false or `POLARCUT_NONE`.
#[repr(C)]
pub struct polarcut_reply {
    /// User cuts at a node, or lazy rows at a candidate. Each has only a lower side.
    cut_count: c_int,
    cuts: *const polarcut_row,
    /// Rows that hold only below the node.
    local_row_count: c_int,
    local_rows: *const polarcut_row,
    /// From propagation, they hold below the node. From progress, they hold in the whole tree.
    bound_count: c_int,
    bounds: *const polarcut_bounds,
    /// Null, or a value for each column, of a point that the solver should check and keep. NaN stands for no value.
    solution: *const f64,
    /// The same for a solver that wants a whole point: filled in from the node's, and null unless the stated rows hold.
    checked_solution: *const f64,
    /// A column to branch on: one child gets x <= split_value, and the other x >= split_value.
    split_column: c_int,
    split_value: f64,
    /// The candidate breaks a function.
    rejects: bool,
    /// The node holds no solution that is needed.
    closes_node: bool,
    /// The incumbent is proven optimal, so the solver should stop.
    stops: bool,
    /// Further calls of `polarcut_at_progress` would have nothing to say.
    is_last: bool,
}

/// How a search ended. Later releases may add to these.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum polarcut_status {
    POLARCUT_OPTIMAL = 0,
    POLARCUT_INFEASIBLE = 1,
    /// Only for a model with both a solution and a ray.
    POLARCUT_UNBOUNDED = 2,
    POLARCUT_TIME_LIMIT = 3,
    POLARCUT_NODE_LIMIT = 4,
    POLARCUT_INTERRUPTED = 5,
    /// Rounding keeps the gap open. The solution and the bound still hold.
    POLARCUT_NUMERICAL_TROUBLE = 6,
    /// No solution beats the cutoff.
    POLARCUT_CUTOFF = 7,
    POLARCUT_OBJECTIVE_LIMIT = 8,
    POLARCUT_SOLUTION_LIMIT = 9,
    POLARCUT_WORK_LIMIT = 10,
    POLARCUT_MEMORY_LIMIT = 11,
    /// The solver was asked for a local answer, which proves nothing.
    POLARCUT_LOCAL = 12,
}

/// In the order of their codes.
pub(crate) const STATUSES: [(polarcut_status, Status); 13] = {
    use polarcut_status::*;
    [
        (POLARCUT_OPTIMAL, Status::Optimal),
        (POLARCUT_INFEASIBLE, Status::Infeasible),
        (POLARCUT_UNBOUNDED, Status::Unbounded),
        (POLARCUT_TIME_LIMIT, Status::TimeLimit),
        (POLARCUT_NODE_LIMIT, Status::NodeLimit),
        (POLARCUT_INTERRUPTED, Status::Interrupted),
        (POLARCUT_NUMERICAL_TROUBLE, Status::NumericalTrouble),
        (POLARCUT_CUTOFF, Status::Cutoff),
        (POLARCUT_OBJECTIVE_LIMIT, Status::ObjectiveLimit),
        (POLARCUT_SOLUTION_LIMIT, Status::SolutionLimit),
        (POLARCUT_WORK_LIMIT, Status::WorkLimit),
        (POLARCUT_MEMORY_LIMIT, Status::MemoryLimit),
        (POLARCUT_LOCAL, Status::Local),
    ]
};

/// The verdict on a solve. A number that is not known is NaN.
#[repr(C)]
pub struct polarcut_result {
    status: polarcut_status,
    /// Such as "optimal".
    status_name: *const c_char,
    /// On the true functions.
    objective: f64,
    bound: f64,
    root_bound: f64,
    gap: f64,
    /// The solution, or 0 and null. It may end before the columns that detection added.
    value_count: c_int,
    values: *const f64,
    nodes: u64,
    cuts: u64,
    seconds: f64,
}

/// Holds the buffers of one answer.
#[derive(Default)]
pub(crate) struct Buffers(Vec<Box<dyn Any>>);

impl Buffers {
    /// A vector's items stay where they are when it moves.
    pub fn array<T: 'static>(&mut self, items: Vec<T>) -> (c_int, *const T) {
        let own = (items.len() as c_int, if items.is_empty() { null() } else { items.as_ptr() });
        self.0.push(Box::new(items));
        own
    }

    pub fn one<T: 'static>(&mut self, item: T) -> *const T {
        self.array(vec![item]).1
    }

    pub fn indices(&mut self, indices: &[usize]) -> (c_int, *const c_int) {
        self.array(indices.iter().map(|&index| index as c_int).collect())
    }

    fn text(&mut self, own: &str) -> *const c_char {
        self.array(text(own).into_bytes_with_nul()).1.cast()
    }

    fn entries(&mut self, entries: &[(usize, f64)]) -> (c_int, *const c_int, *const f64) {
        let (columns, coefficients) = entries.iter().map(|&(column, a)| (column as c_int, a)).unzip();
        (entries.len() as c_int, self.array::<c_int>(columns).1, self.array::<f64>(coefficients).1)
    }

    fn rows(&mut self, rows: &[Row]) -> (c_int, *const polarcut_row) {
        let rows = Vec::from_iter(rows.iter().map(|row| {
            let (count, columns, coefficients) = self.entries(&row.entries);
            polarcut_row { count, columns, coefficients, lower: row.lower, upper: row.upper }
        }));
        self.array(rows)
    }

    fn cone(&mut self, cone: &Cone) -> polarcut_cone {
        let ((count, columns, coefficients), constant) = (self.entries(&cone.squares), cone.constant);
        let (left, right) = (cone.left as c_int, cone.right.map_or(POLARCUT_NONE, |right| right as c_int));
        polarcut_cone { count, columns, coefficients, constant, left, right }
    }

    pub fn extension(&mut self, own: &Extension, z: c_int) -> *const polarcut_extension {
        let columns = Vec::from_iter(own.columns.iter().map(|column| {
            let (name, is_integer) = (self.text(&column.name), column.integer);
            polarcut_column { name, lower: column.lower, upper: column.upper, is_integer }
        }));
        let cones = Vec::from_iter(own.cones.iter().map(|cone| self.cone(cone)));
        let ((column_count, columns), (cone_count, cones)) = (self.array(columns), self.array(cones));
        let (row_count, rows) = self.rows(&own.rows);
        self.one(polarcut_extension { z, column_count, columns, row_count, rows, cone_count, cones })
    }

    pub fn setup(&mut self, own: &Setup) -> *const polarcut_setup {
        let [dropped, watched, aggregates, propagated] =
            [&own.dropped_rows, &own.watched, &own.aggregates, &own.propagated].map(|own| self.indices(own));
        let setup = polarcut_setup {
            extension: self.extension(&own.extension, POLARCUT_NONE),
            dropped_count: dropped.0,
            dropped_rows: dropped.1,
            watched_count: watched.0,
            watched: watched.1,
            aggregate_count: aggregates.0,
            aggregates: aggregates.1,
            propagated_count: propagated.0,
            propagated: propagated.1,
            integrality: own.integrality.unwrap_or(f64::INFINITY),
            feasibility: own.feasibility.unwrap_or(f64::INFINITY),
            lazy_rows: own.lazy_rows,
            user_cuts: own.user_cuts,
            progress: own.progress,
            orders_blocks: own.orders_blocks,
        };
        self.one(setup)
    }

    pub fn reply(&mut self, own: Answer) -> *const polarcut_reply {
        let Answer { reply, checked_solution, bounds, split, rejects, closes_node, stops, is_last } = own;
        let bounds =
            bounds.into_iter().map(|(j, lower, upper)| polarcut_bounds { column: j as c_int, lower, upper });
        let ((cut_count, cuts), (local_row_count, local_rows)) =
            (self.rows(&reply.cuts), self.rows(&reply.local_rows));
        let (bound_count, bounds) = self.array(bounds.collect());
        let (split_column, split_value) = split.map_or((POLARCUT_NONE, 0.0), |own| (own.0 as c_int, own.1));
        let [solution, checked_solution] =
            [reply.solution, checked_solution].map(|own| self.array(own.unwrap_or_default()).1);
        self.one(polarcut_reply {
            cut_count,
            cuts,
            local_row_count,
            local_rows,
            bound_count,
            bounds,
            solution,
            checked_solution,
            split_column,
            split_value,
            rejects,
            closes_node,
            stops,
            is_last,
        })
    }

    pub fn result(&mut self, own: Outcome) -> *const polarcut_result {
        let known = STATUSES.iter().find(|pair| pair.1 == own.status);
        let [objective, bound, root_bound, gap] =
            [own.objective, own.bound, own.root_bound, own.gap].map(|value| value.unwrap_or(f64::NAN));
        let (value_count, values) = self.array(own.values.unwrap_or_default());
        let result = polarcut_result {
            status: known.map_or(polarcut_status::POLARCUT_INTERRUPTED, |pair| pair.0),
            status_name: self.text(&own.status.to_string()),
            objective,
            bound,
            root_bound,
            gap,
            value_count,
            values,
            nodes: own.nodes,
            cuts: own.cuts.values().sum(),
            seconds: own.seconds,
        };
        self.one(result)
    }
}

/// A `polarcut_reply` that owns its parts.
#[derive(Default)]
pub(crate) struct Answer {
    pub reply: Reply,
    pub checked_solution: Option<Vec<f64>>,
    pub bounds: Vec<(usize, f64, f64)>,
    pub split: Option<(usize, f64)>,
    pub rejects: bool,
    pub closes_node: bool,
    pub stops: bool,
    pub is_last: bool,
}

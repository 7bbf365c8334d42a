//! The events of a solve.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr::null;

use polarcut::{Advice, Node, Reply, Result, Session};

use crate::answers::{Answer, Buffers, polarcut_reply};
use crate::errors::{Out, answer, polarcut_code};
use crate::input::{bounds, given, numbers, optional};
use crate::session::{Solve, polarcut_session, with};

/// Where the solver stands. Values are in the model's own sense, and one that is not known is infinite.
#[repr(C)]
pub struct polarcut_node {
    /// The model's number of columns.
    count: c_int,
    /// The LP's point, or the candidate.
    point: *const f64,
    /// The node's bounds on each column. Both may be null, unless the solver has `POLARCUT_BRANCHING`.
    lower: *const f64,
    upper: *const f64,
    /// It tells a new node from a further round at the last one.
    number: u64,
    is_root: c_int,
    /// Of the point.
    objective: f64,
    /// The value of the solver's best solution.
    incumbent: f64,
    /// The solver's bound on the optimum.
    bound: f64,
}

impl polarcut_node {
    /// # Safety
    /// Here and below: each array that is not null has `count` values.
    unsafe fn bounds_on(&self, solve: &Solve, columns: &[usize]) -> Result<(Vec<f64>, Vec<f64>)> {
        let count = solve.require_columns(self.count)?;
        // SAFETY: the same contract.
        let (lower, upper) =
            unsafe { (bounds(self.lower, count, "lower")?, bounds(self.upper, count, "upper")?) };
        Ok(columns.iter().map(|&j| (lower[j], upper[j])).unzip())
    }

    unsafe fn read(&self, solve: &Solve, needs_bounds: bool) -> Result<(Vec<f64>, Node)> {
        let mut node = Node::default();
        (node.number, node.is_root, node.bound) =
            (self.number, self.is_root != 0, optional(self.bound, "bound")?);
        (node.objective, node.incumbent) =
            (optional(self.objective, "objective")?, optional(self.incumbent, "incumbent")?);
        // SAFETY: the same contract.
        unsafe {
            if needs_bounds && solve.branches && !solve.setup.aggregates.is_empty() {
                let (lower, upper) = self.bounds_on(solve, &solve.setup.aggregates)?;
                node.bounds = lower.into_iter().zip(upper).collect();
            }
            Ok((numbers(self.point, solve.require_columns(self.count)?, "point")?, node))
        }
    }
}

fn only(solution: Option<Vec<f64>>) -> Reply {
    let mut reply = Reply::default();
    reply.solution = solution;
    reply
}

impl Solve {
    /// `point` fills the gaps in its solution.
    fn answer(&self, reply: Reply, point: &[f64]) -> Answer {
        let filled = reply.solution.iter().flatten().enumerate();
        let filled = filled.map(|(j, &own)| point.get(j).copied().filter(|_| own.is_nan()).unwrap_or(own));
        let checked_solution =
            reply.solution.as_ref().and_then(|_| self.model.checked(filled.collect(), self.tolerance));
        Answer { reply, checked_solution, ..Answer::default() }
    }
}

/// The last answer goes only now, as an input may point into it.
fn event(
    session: Option<&polarcut_session>,
    reply: Out<*const polarcut_reply>,
    work: impl FnOnce(&mut Session, &Solve) -> Result<Answer>,
) -> polarcut_code {
    answer(reply, null(), || {
        with(session, |state| {
            let own = state.solving().and_then(|(core, solve)| work(core, solve))?;
            state.passing = Buffers::default();
            Ok(state.passing.reply(own))
        })
    })
}

/// Call this at each round of cuts. It answers with cuts, local rows and a solution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_at_node(
    session: Option<&polarcut_session>,
    node: Option<&polarcut_node>,
    reply: Option<&mut MaybeUninit<*const polarcut_reply>>,
) -> polarcut_code {
    event(session, reply, |core, solve| {
        // SAFETY: the caller's arrays have the node's count.
        let (point, node) = unsafe { given(node, "node")?.read(solve, true) }?;
        Ok(solve.answer(core.at_node(&point, &node)?, &point))
    })
}

/// Call this with each integer point, before the solver accepts it. It answers with `rejects`, lazy rows and a solution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_at_candidate(
    session: Option<&polarcut_session>,
    node: Option<&polarcut_node>,
    reply: Option<&mut MaybeUninit<*const polarcut_reply>>,
) -> polarcut_code {
    event(session, reply, |core, solve| {
        // SAFETY: the caller's arrays have the node's count.
        let (point, node) = unsafe { given(node, "node")?.read(solve, false) }?;
        let reply = core.at_candidate(&point, &node)?;
        Ok(Answer { rejects: !reply.cuts.is_empty(), ..solve.answer(reply, &point) })
    })
}

/// The same without rows, for a solver that can take none just now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_check(
    session: Option<&polarcut_session>,
    node: Option<&polarcut_node>,
    reply: Option<&mut MaybeUninit<*const polarcut_reply>>,
) -> polarcut_code {
    event(session, reply, |core, solve| {
        // SAFETY: the caller's arrays have the node's count.
        let (point, node) = unsafe { given(node, "node")?.read(solve, false) }?;
        let (holds, solution) = core.check(&point, &node)?;
        Ok(Answer { rejects: !holds, ..solve.answer(only(solution), &point) })
    })
}

/// Call this before the solver branches. It answers with a split, if that promises more than branching on a variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_branch(
    session: Option<&polarcut_session>,
    node: Option<&polarcut_node>,
    reply: Option<&mut MaybeUninit<*const polarcut_reply>>,
) -> polarcut_code {
    event(session, reply, |core, solve| {
        // SAFETY: the caller's arrays have the node's count.
        let (point, node) = unsafe { given(node, "node")?.read(solve, true) }?;
        Ok(Answer { split: core.branch(&point, &node)?, ..Answer::default() })
    })
}

/// Call this as a node is entered. It reads only the node's bounds, and answers with narrower ones or `closes_node`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_propagate(
    session: Option<&polarcut_session>,
    node: Option<&polarcut_node>,
    reply: Option<&mut MaybeUninit<*const polarcut_reply>>,
) -> polarcut_code {
    event(session, reply, |core, solve| {
        // SAFETY: the caller's arrays have the node's count.
        let (lower, upper) = unsafe { given(node, "node")?.bounds_on(solve, &solve.setup.propagated) }?;
        let narrowed = if lower.is_empty() { Some(Vec::new()) } else { core.propagate(&lower, &upper)? };
        Ok(Answer {
            closes_node: narrowed.is_none(),
            bounds: narrowed.unwrap_or_default(),
            ..Answer::default()
        })
    })
}

/// Call this often. polarcut's own search takes its turns here. It answers with a solution, bounds, `stops` and `is_last`.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_at_progress(
    session: Option<&polarcut_session>,
    incumbent: f64,
    bound: f64,
    reply: Option<&mut MaybeUninit<*const polarcut_reply>>,
) -> polarcut_code {
    event(session, reply, |core, solve| {
        let advice = core.at_progress(optional(incumbent, "incumbent")?, optional(bound, "bound")?)?;
        let bounds = advice.fixings.iter().map(|&(column, value)| (column, value, value)).collect();
        let Advice { stops, is_last, mut solution, .. } = advice;
        solution.iter_mut().for_each(|point| point.resize(solve.columns, f64::NAN));
        Ok(Answer { bounds, stops, is_last, ..solve.answer(only(solution), &[]) })
    })
}

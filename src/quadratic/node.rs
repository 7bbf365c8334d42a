//! What a tree over items needs from a bound.

use crate::numerics::{Finding, Subcube};

/// Each thread has a copy of its own.
pub(crate) trait QuadraticBound: Clone + Send {
    /// The default is a cold start.
    type Start: Clone + Default + Send;

    /// Raises the node's bound, which may stop at `limit`, and decides items whose other value would reach that.
    /// The bound is infinite if the node has no solution. `None` if it has reached the limit.
    fn bound(&mut self, node: &mut Subcube<Self::Start>, limit: f64) -> Option<Finding>;

    /// After `bound`: writes which items to try as a solution, if the method suggests any.
    fn propose(&mut self, node: &Subcube<Self::Start>, set: &mut [bool]) -> bool;

    /// Drops what a node need not keep of its start while it waits in the queue. Returns the rest's size in bytes.
    fn park(start: &mut Self::Start) -> usize;

    /// Takes the effort since the last call: an estimate in seconds, from counts of operations.
    fn take_effort(&mut self) -> f64;
}

//! What a tree over items needs from a bound.

/// A node: the items that are decided, and where the bound's method stopped.
#[derive(Default)]
pub(crate) struct Subcube<S> {
    pub fixings: Vec<Option<bool>>,
    pub bound: f64,
    pub start: S,
}

impl<S: Clone> Subcube<S> {
    /// Copies without allocating, once it has the room.
    pub fn copy_from(&mut self, other: &Self) {
        self.fixings.clone_from(&other.fixings);
        self.start.clone_from(&other.start);
        self.bound = other.bound;
    }
}

/// What is left to do at a node whose bound is below the limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    /// Split on this item, and try this value first.
    Split(usize, bool),
    /// The method has paused, and will gain more from another call.
    Unfinished,
    /// Every item is decided.
    Leaf,
}

/// Each thread has a copy of its own.
pub(crate) trait QuadraticBound: Clone + Send {
    /// The default is a cold start.
    type Start: Clone + Default + Send;

    /// Raises the node's bound, which may stop at `limit`, and decides items whose other value would reach that.
    /// The bound is infinite if the node has no solution. `None` if it has reached the limit.
    fn bound(&mut self, node: &mut Subcube<Self::Start>, limit: f64) -> Option<Finding>;

    /// After `bound`: writes which items to try as a solution, if the method suggests any.
    fn propose(&mut self, node: &Subcube<Self::Start>, set: &mut [bool]) -> bool;

    /// What a node keeps of its start while it waits in the queue, and its size in bytes.
    fn park(start: &Self::Start) -> (Self::Start, usize);

    /// Takes the effort since the last call: an estimate in seconds, from counts of operations.
    fn take_effort(&mut self) -> f64;
}

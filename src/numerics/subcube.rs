//! A node of a tree that only decides items.

/// A node: the items that are decided, and where the bound's method stopped.
#[derive(Clone, Default)]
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

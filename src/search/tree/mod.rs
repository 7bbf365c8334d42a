//! Branch-and-bound over any bound: the queue, plunging, limits and threads.

pub(crate) mod explorer;
pub(crate) mod queue;

//! The cut loop.

pub(crate) mod cut_loop;
pub(crate) mod cutter;
pub(crate) mod root;
pub(crate) mod rounds;

//! Tightens the domain of a node.

pub(crate) mod domains;
pub(crate) mod dominance;
pub(crate) mod lattice;
pub(crate) mod probing;
pub(crate) mod propagator;

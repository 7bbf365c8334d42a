//! The exact methods.

pub(crate) mod elimination;
pub(crate) mod lp_node;
pub(crate) mod lp_tree;
pub(crate) mod master;
pub(crate) mod price_tree;
pub(crate) mod quadratic_tree;
pub(super) mod selection_tree;

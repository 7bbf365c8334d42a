//! Bounds on a node from a relaxation: by an LP solver or a conic one, always with a certificate.

pub(crate) mod box_lp;
pub(crate) mod certificate;
pub(crate) mod conic;
pub(crate) mod node_lp;
pub(crate) mod solver;

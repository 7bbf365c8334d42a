//! The incumbent, and what decides whether a point becomes it.

pub(crate) mod debug;
pub(crate) mod gaps;
pub(crate) mod incumbent;
pub(crate) mod polish;

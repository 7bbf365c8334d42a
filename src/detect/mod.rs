//! From what a file or a host states, in rows and quadratics, to a problem of terms and cones.

mod rows;
mod squares;

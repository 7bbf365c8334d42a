//! Log-determinants: of a matrix's chosen rows and columns, and of an information matrix.

mod factorisation;
mod kernel;
mod kind;
mod linx;
mod planes;

pub(crate) use kernel::Kernel;
pub(crate) use planes::Method;

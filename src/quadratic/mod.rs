//! Bounds and solutions without an LP, for a quadratic objective over binaries or on/off variables under linear rows.

mod convex;
mod convexify;
mod kernels;
mod lagrangian;
mod node;
mod penalties;
mod program;
mod reading;
mod semidefinite;
mod spectrum;
mod spins;
mod tabu;
#[cfg(test)]
mod tests;
mod triangles;
mod vectors;

pub(crate) use convex::ConvexBound;
pub use kernels::node_kernels;
pub(crate) use node::QuadraticBound;
pub(crate) use program::QuadraticProgram;
pub(crate) use semidefinite::SemidefiniteBound;
pub(crate) use tabu::Tabu;

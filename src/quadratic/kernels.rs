//! One node of each bound as a call that can be repeated, for timing.

use std::sync::Arc;

use super::convex::ConvexBound;
use super::node::QuadraticBound;
use super::program::QuadraticProgram;
use super::semidefinite::SemidefiniteBound;
use crate::numerics::{Clock, Subcube};
use crate::problem::Problem;

type Kernel = Box<dyn FnMut() -> f64>;

/// Bounds the root, and returns the call that bounds its first child from there.
fn child_of_root<B: QuadraticBound + 'static>(mut bound: B, items: usize, limit: f64) -> Kernel {
    let cold =
        || Subcube { fixings: vec![None; items], bound: f64::NEG_INFINITY, start: B::Start::default() };
    let (mut root, mut child) = (cold(), cold());
    bound.bound(&mut root, limit);
    Box::new(move || {
        child.copy_from(&root);
        child.fixings[0] = Some(true);
        bound.bound(&mut child, limit);
        child.bound
    })
}

/// For a minimised quadratic over binaries, and the value of a solution.
pub fn node_kernels(problem: &Problem, limit: f64) -> Option<[(&'static str, Kernel); 2]> {
    let (program, clock) = (Arc::new(QuadraticProgram::of(problem)?), Clock::default());
    let items = program.items.len();
    Some([
        ("convex", child_of_root(ConvexBound::new(program.clone(), &clock).ok()??, items, limit)),
        ("semidefinite", child_of_root(SemidefiniteBound::new(program, &clock).ok()??, items, limit)),
    ])
}

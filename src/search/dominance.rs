//! Fixes a binary whose flip strictly improves every solution of a node, and breaks no constraint.
//!
//! No optimal solution is lost, because none can be improved.

use super::Domain;
use crate::error::Result;
use crate::problem::Problem;
use crate::relaxation::Relaxation;

/// Bounds on f(x with xᵢ = 1) − f(x with xᵢ = 0), for each variable.
#[derive(Clone, Default)]
pub(crate) struct Marginals {
    /// A lower bound over the node's points with xᵢ = 1, and an upper bound over those with xᵢ = 0.
    bounds: Vec<(f64, f64)>,
}

impl Marginals {
    /// Adds the bounds for the literal of variable `x`.
    #[inline]
    pub fn add(&mut self, x: usize, flipped: bool, low: f64, high: f64) {
        let (low, high) = if flipped { (-high, -low) } else { (low, high) };
        self.bounds[x] = (self.bounds[x].0 + low, self.bounds[x].1 + high);
    }
}

#[derive(Clone)]
pub(super) struct Dominance {
    /// Binaries, and whether the constraints let each of them fall and rise.
    candidates: Vec<(usize, bool, bool)>,
    margin: f64,
    marginals: Marginals,
}

impl Dominance {
    pub fn new(problem: &Problem, relaxation: &Relaxation) -> Self {
        let mut free = vec![(true, true); problem.variables.len()];
        for row in &problem.constraints {
            for &(x, a) in &row.expression.linear {
                let (below, above) = (row.lower.is_infinite(), row.upper.is_infinite());
                let (falls, rises) = if a > 0.0 { (below, above) } else { (above, below) };
                free[x] = (free[x].0 && falls, free[x].1 && rises);
            }
            row.expression
                .terms
                .iter()
                .flat_map(|term| &term.variables)
                .for_each(|&x| free[x] = (false, false));
        }
        problem.cones.iter().flat_map(|cone| cone.variables()).for_each(|x| free[x] = (false, false));
        let binaries = free.into_iter().enumerate().filter(|&(x, _)| problem.variables[x].is_binary());
        let candidates =
            binaries.filter(|(_, (falls, rises))| *falls || *rises).map(|(x, (f, r))| (x, f, r)).collect();
        let nonlinear: f64 = relaxation.cost[relaxation.variable_count..].iter().map(|cost| cost.abs()).sum();
        Self {
            candidates,
            margin: 1e-12 * nonlinear + 10.0 * relaxation.offset_error,
            marginals: Marginals::default(),
        }
    }

    /// Returns how many variables were fixed.
    pub fn fix(&mut self, relaxation: &Relaxation, domain: &mut Domain) -> Result<usize> {
        if self.candidates.iter().all(|candidate| domain.is_fixed(candidate.0)) {
            return Ok(0);
        }
        self.marginals.bounds.clear();
        self.marginals
            .bounds
            .extend(relaxation.cost[..relaxation.variable_count].iter().map(|&cost| (cost, cost)));
        for (column, bound_gains) in
            relaxation.gain_bounds.iter().filter(|(column, _)| relaxation.cost[*column] != 0.0)
        {
            bound_gains(relaxation.cost[*column], domain, &mut self.marginals)?;
        }
        let mut fixed = 0;
        for &(x, falls, rises) in &self.candidates {
            let (low, high) = self.marginals.bounds[x];
            if !domain.is_fixed(x) {
                fixed += usize::from(falls && low > self.margin && domain.tighten(x, 0.0, 0.0));
                fixed += usize::from(rises && high < -self.margin && domain.tighten(x, 1.0, 1.0));
            }
        }
        Ok(fixed)
    }
}

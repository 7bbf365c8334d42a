//! Fixes a binary whose flip strictly improves every solution of a node, and breaks no constraint.
//!
//! No optimal solution is lost, because none can be improved.

use crate::cuts::Marginals;
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Domain, Result};
use crate::problem::Problem;
use crate::relaxation::Relaxation;

#[derive(Clone)]
pub(crate) struct Dominance {
    /// Binaries, and whether the constraints let each of them fall and rise.
    candidates: Vec<(usize, bool, bool)>,
    /// A gain must exceed this rounding error.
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
            let in_terms = row.expression.terms.iter().flat_map(|term| &term.variables);
            in_terms.for_each(|&x| free[x] = (false, false));
        }
        problem.held_variables().for_each(|x| free[x] = (false, false));
        let binaries = free.into_iter().enumerate().filter(|&(x, _)| problem.variables[x].is_binary());
        let candidates =
            binaries.filter(|(_, (falls, rises))| *falls || *rises).map(|(x, (f, r))| (x, f, r)).collect();
        let objective = &relaxation.program.objective;
        let nonlinear: f64 = objective.cost[problem.variables.len()..].iter().map(|cost| cost.abs()).sum();
        let margin = BOUND_ROUNDING * nonlinear + 10.0 * objective.error;
        Self { candidates, margin, marginals: Marginals::default() }
    }

    /// Returns how many variables were fixed.
    pub fn fix(&mut self, relaxation: &Relaxation, domain: &mut Domain) -> Result<usize> {
        if self.candidates.iter().all(|candidate| domain.is_fixed(candidate.0)) {
            return Ok(0);
        }
        let cost = &relaxation.program.objective.cost;
        self.marginals.bounds.clear();
        self.marginals.bounds.extend(cost[..relaxation.columns.variable_count].iter().map(|&c| (c, c)));
        for (column, bound_gains) in relaxation.nodes.gain_bounds.iter().filter(|own| cost[own.0] != 0.0) {
            bound_gains(cost[*column], domain, &mut self.marginals)?;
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

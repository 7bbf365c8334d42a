//! Turns the items that a quadratic method has switched on into a solution of the problem.

use std::sync::Arc;

use crate::numerics::Result;
use crate::presolve::Presolved;
use crate::problem::best_completion;
use crate::quadratic::QuadraticProgram;
use crate::search::portfolio::subsolver::Turn;

/// What the judge takes.
const SECONDS_PER_PRODUCT: f64 = 1e-8;

/// The problem in both forms.
#[derive(Clone)]
pub(crate) struct Items {
    pub presolved: Arc<Presolved>,
    pub program: Arc<QuadraticProgram>,
}

impl Items {
    pub fn of(presolved: &Arc<Presolved>) -> Option<Self> {
        Some(Self { presolved: presolved.clone(), program: QuadraticProgram::of(&presolved.problem)?.into() })
    }

    /// Offers the best solution with these items on.
    pub fn offer(&self, set: &[bool], turn: &mut Turn) -> Result<()> {
        let (problem, items) = (&self.presolved.problem, self.program.items.iter());
        let mut point = vec![0.0; problem.variables.len()];
        items.zip(set).for_each(|(item, &on)| item.binary.into_iter().for_each(|x| point[x] = f64::from(on)));
        if self.program.is_binary() {
            problem.cones.iter().for_each(|cone| point[cone.left] = cone.squared_norm(&point));
            turn.spent.effort += SECONDS_PER_PRODUCT * self.program.products.len() as f64;
            turn.incumbent.offer(self.presolved.restore(&point)?)?;
        } else if let Some(values) = best_completion(problem, &point, turn.clock, &mut turn.spent.effort)? {
            turn.incumbent.offer_interior(&self.presolved, &values)?;
        }
        Ok(())
    }
}

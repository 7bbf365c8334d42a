//! One reading after another. A reading that is refused leaves nothing behind.

use super::detector::{Detector, unless_refused};
use crate::numerics::{Result, require};

/// How much the problem holds, and how much the detector remembers.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub variables: usize,
    pub constraints: usize,
    pub cones: usize,
    pub switches: usize,
    pub bilinears: usize,
    pub products: usize,
    curves: usize,
    implied_rows: usize,
    memories: [usize; 4],
}

impl Detector<'_> {
    pub fn mark(&mut self) -> Mark {
        self.catch_up();
        let Self { problem, posed, meanings, .. } = &*self;
        Mark {
            variables: problem.variables.len(),
            constraints: problem.constraints.len(),
            cones: problem.cones.len(),
            switches: problem.switches.len(),
            bilinears: problem.bilinears.len(),
            products: posed.products.len(),
            curves: problem.curves.len(),
            implied_rows: self.implied.rows().len(),
            memories: [posed.formulas.len(), posed.digits.len(), meanings.sums.len(), meanings.named.len()],
        }
    }

    /// Nothing later will use what has been posed since the mark.
    pub fn forget_since(&mut self, mark: Mark) {
        self.posed.products.truncate(mark.products);
        self.posed.formulas.truncate(mark.memories[0]);
        self.posed.digits.truncate(mark.memories[1]);
        self.meanings.sums.truncate(mark.memories[2]);
        self.meanings.named.truncate(mark.memories[3]);
    }

    pub fn go_back_to(&mut self, mark: Mark) {
        self.forget_since(mark);
        self.implied.truncate(mark.variables, mark.implied_rows);
        self.problem.variables.truncate(mark.variables);
        self.problem.constraints.truncate(mark.constraints);
        self.problem.cones.truncate(mark.cones);
        self.problem.switches.truncate(mark.switches);
        self.problem.bilinears.truncate(mark.bilinears);
        self.problem.curves.truncate(mark.curves);
    }

    /// Does the work with or without curves, and takes it back if it fails.
    pub fn reading<T>(
        &mut self,
        allows_curves: bool,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (mark, before) = (self.mark(), std::mem::replace(&mut self.allows_curves, allows_curves));
        let result = work(self);
        self.allows_curves = before;
        result.inspect_err(|_| self.go_back_to(mark))
    }

    /// The same, with None in place of a refusal.
    pub fn attempt<T>(
        &mut self,
        allows_curves: bool,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        unless_refused(self.reading(allows_curves, work))
    }

    /// Without curves, and None if that is refused or needs branching on a product.
    pub fn without_bilinears<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let before = self.problem.bilinears.len();
        self.attempt(false, |own| {
            let found = work(own)?;
            require!(own.problem.bilinears.len() == before, "it is a product of continuous variables");
            Ok(found)
        })
    }

    /// By terms and cones if that works, or else with curves. A curve's error is the one that is true in the end.
    pub fn by_any_means<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(found) = self.without_bilinears(&work)? {
            return Ok(found);
        }
        self.reading(true, &work).or_else(|refusal| self.attempt(false, work)?.ok_or(refusal))
    }
}

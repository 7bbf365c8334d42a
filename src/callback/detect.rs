//! Strengthens the rows of a model in which nothing is declared. The solver keeps those rows, so none is enforced.

use super::declare::{Callback, Extension};
use crate::numerics::{Clock, Result, merge_entries, require};
use crate::presolve::cones_to_terms;
use crate::problem::StatedModel;

impl Callback {
    /// Declares the model's variables and poses what it finds; any of the model's rows may be left out.
    /// The objective stays as the user wrote it.
    #[doc(hidden)]
    pub fn detect(&mut self, mut model: StatedModel) -> Result<Extension> {
        require!(self.declared.is_empty(), "detection needs a callback without columns");
        let own = model.variables.len();
        // The objective's linear part tells which side of a defining equation matters.
        (model.objective.products, model.objective_formula) = (Vec::new(), None);
        model.rules.clear();
        let mut problem = model.into_relaxed_problem(&Clock::default())?;
        let helpers = own..problem.variables.len();
        let is_plain = |variable: usize| !helpers.contains(&variable);
        // A norm that is added now becomes a column, in a cone of its own.
        cones_to_terms(&mut problem, &Clock::default())?;
        let number = |variable: usize| if variable < own { variable } else { variable - helpers.len() };
        let mut extension =
            Extension { columns: problem.variables[helpers.end..].to_vec(), ..Extension::default() };
        problem.variables[..own]
            .iter()
            .chain(&extension.columns)
            .for_each(|variable| _ = self.declare(variable.clone()));
        let norms = problem
            .cones
            .iter()
            .filter(|cone| cone.variables().all(is_plain) && cone.variables().any(|v| v >= own));
        extension.cones.extend(norms.map(|cone| cone.renumbered(number)));

        for row in problem.constraints.iter().filter(|row| !row.expression.terms.is_empty()) {
            let mut expression = row.expression.clone();
            expression.linear.iter_mut().for_each(|entry| entry.0 = number(entry.0));
            for (sign, limit) in [(1.0, row.upper), (-1.0, -row.lower)] {
                let is_total = row.expression.terms.iter().all(|term| term.function.check_domain().is_ok());
                if limit.is_finite() && is_total && row.expression.variables().all(is_plain) {
                    let mut function = sign * expression.clone();
                    let rest =
                        function.linear.extract_if(.., |entry| !self.declared[entry.0].is_binary()).collect();
                    self.add_tie(function, limit, &mut extension, |_, _, _| (merge_entries(rest), true))?;
                }
            }
        }
        Ok(extension)
    }
}

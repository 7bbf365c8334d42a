//! Strengthens the rows of a model in which nothing is declared. The solver keeps those rows, so none is enforced.

use super::declare::{Callback, Extension};
use crate::cuts::{Switched, SwitchedCone};
use crate::numerics::{Clock, Result, merge_entries, require};
use crate::presolve::{absorb_forms, cones_to_terms, extract_diagonals, ratio_rows};
use crate::problem::{Cuts, Implied, Problem, StatedModel};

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
        let ratios = ratio_rows(&problem)?;
        problem.constraints.extend(ratios);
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
        if self.builder.so_far().layout.cuts == Cuts::All {
            self.strengthen_cones(problem, own)?;
        }
        Ok(extension)
    }

    /// For the cones over the host's `own` columns whose squares binaries switch off, once their diagonal is apart.
    fn strengthen_cones(&mut self, mut problem: Problem, own: usize) -> Result<()> {
        absorb_forms(&mut problem, &Clock::default())?;
        extract_diagonals(&mut problem, &Clock::default())?;
        let (binaries, bounds) = (problem.on_off_binaries(), Implied::new(&problem).bounds);
        let switched = |&(variable, c): &(usize, f64)| {
            let (binary, reach) =
                (binaries[variable].filter(|&binary| binary < own)?, bounds.upper[variable]);
            (bounds.lower[variable] >= 0.0 && reach.is_normal() && c > 0.0).then_some(Switched {
                variable,
                binary,
                reach,
                weight: c * reach * reach,
            })
        };
        for mut rest in problem.cones {
            let is_fit =
                rest.right.is_none_or(|right| right == rest.left) && rest.variables().all(|v| v < own);
            let (columns, found) =
                (Vec::from_iter(rest.variables()), Vec::from_iter(rest.squares.iter().filter_map(switched)));
            if is_fit && !found.is_empty() {
                rest.squares.retain(|square| switched(square).is_none());
                self.cone_columns
                    .push(columns.into_iter().chain(found.iter().map(|own| own.binary)).collect());
                self.builder.strengthen_cone(SwitchedCone { switched: found, rest });
            }
        }
        Ok(())
    }
}

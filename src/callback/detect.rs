//! Strengthens the rows of a model in which nothing is declared. Those that it takes over are enforced by lazy rows.

use super::functions::Functions;
use super::host::Extension;
use super::takeover::{Takeover, name_by_place};
use super::tie::Holder;
use crate::cuts::{Switched, SwitchedCone};
use crate::function::Expression;
use crate::numerics::{Affine, Clock, Result, merge_entries};
use crate::presolve::{absorb_forms, cones_to_terms, extract_diagonals, ratio_rows};
use crate::problem::{Cone, Constraint, Implied, Problem, StatedModel};

impl Functions {
    /// Declares the model's variables and poses what it finds; any of the model's rows may be left out.
    /// The objective stays as the user wrote it. Also returns the places of the rows that the host may drop.
    pub fn detect(&mut self, mut model: StatedModel, takes_cones: bool) -> Result<(Extension, Vec<usize>)> {
        let own = model.variables.len();
        // The objective's linear part tells which side of a defining equation matters.
        (model.objective.products, model.objective_formula) = (Vec::new(), None);
        model.rules.clear();
        name_by_place(&mut model);
        let mut problem = model.into_relaxed_problem(&Clock::default())?;
        let on = self.builder.so_far().layout.parameters;
        let mut takeover = if on.takeover { Takeover::of(&problem) } else { Takeover::default() };
        let helpers = own..problem.variables.len();
        let is_plain = |variable: usize| !helpers.contains(&variable);
        let ratios = ratio_rows(&problem)?;
        problem.constraints.extend(ratios);
        // A norm that is added now becomes a column, in a cone of its own.
        cones_to_terms(&mut problem, &Clock::default())?;
        let number = |variable: usize| if variable < own { variable } else { variable - helpers.len() };
        let columns = problem.variables[helpers.end..].to_vec();
        for variable in problem.variables[..own].iter().chain(&columns) {
            self.declare(variable.clone());
        }
        let mut extension = Extension { columns, ..Extension::default() };
        let is_norm = |cone: &&Cone| cone.variables().all(is_plain) && cone.variables().any(|v| v >= own);
        let norms = problem.cones.iter().filter(is_norm);
        if takes_cones {
            extension.cones.extend(norms.map(|cone| cone.renumbered(number)));
        } else {
            // Without its cone a norm's column is free, and only the stated row holds.
            norms.for_each(|cone| takeover.keep(&cone.name));
        }

        let is_tied = |row: &Constraint| {
            let is_total = row.expression.terms.iter().all(|term| term.function.check_domain().is_ok());
            !row.expression.terms.is_empty() && is_total && row.expression.variables().all(is_plain)
        };
        for row in problem.constraints.iter().filter(|row| is_tied(row)) {
            let mut expression = row.expression.clone();
            expression.linear.iter_mut().for_each(|entry| entry.0 = number(entry.0));
            for (sign, limit) in
                [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|own| own.1.is_finite())
            {
                let mut function = sign * expression.clone();
                let others = function.linear.extract_if(.., |own| !self.declared[own.0].is_binary());
                let rest = merge_entries(others.collect());
                takeover.tie(&row.name, self.ties.len());
                self.add_tie(function, limit, Holder::HostRow, &mut extension, |_, _, _| rest)?;
            }
        }
        if on.perspective {
            absorb_forms(&mut problem, &Clock::default())?;
            extract_diagonals(&mut problem, &Clock::default())?;
        }
        problem.constraints.iter().filter(|row| !is_tied(row)).for_each(|row| takeover.keep(&row.name));
        for cone in std::mem::take(&mut problem.cones) {
            if !(takeover.is_open(&cone.name) && self.tie_norm(&cone, own, &mut takeover, &mut extension)?) {
                takeover.keep(&cone.name);
                problem.cones.push(cone);
            }
        }
        if on.perspective {
            self.strengthen_cones(problem, own);
        }
        if self.watched().is_empty() {
            // No cut would use a norm's column.
            (*self, extension) = (Self::new(self.builder.so_far().layout), Extension::default());
        }
        Ok((extension, takeover.conclude(&mut self.ties)))
    }

    /// Ties a norm of the host's `own` binaries that has a diagonal, and says whether it did. Without branching on the
    /// diagonal's sum, the host's own cone is better.
    fn tie_norm(
        &mut self,
        cone: &Cone,
        own: usize,
        takeover: &mut Takeover,
        added: &mut Extension,
    ) -> Result<bool> {
        let is_binary = |v: usize| v < own && self.declared[v].is_binary();
        let is_fit =
            cone.right == Some(cone.left) && cone.left < own && cone.squared_variables().all(is_binary);
        let squares = cone.squares.iter().map(|&(v, c)| Affine { entries: vec![(v, c.sqrt())], offset: 0.0 });
        let constant = Affine { entries: Vec::new(), offset: cone.constant.sqrt() };
        let forms = Vec::from_iter(squares.chain(cone.forms.iter().cloned()).chain([constant]));
        if !is_fit || !self.builder.splits_norm(&forms) {
            return Ok(false);
        }
        takeover.tie(&cone.name, self.ties.len());
        self.add_tie(Expression::norm(forms), 0.0, Holder::HostRow, added, |_, _, _| vec![(cone.left, -1.0)])
            .map(|()| true)
    }

    /// For the cones over the host's `own` columns whose squares binaries switch off, once their diagonal is apart.
    fn strengthen_cones(&mut self, problem: Problem, own: usize) {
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
    }
}

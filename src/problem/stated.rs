//! A model as solvers and their files state it: polynomials of degree at most two, formulas, and choices between cases.

use super::formula::{Formula, Formulas};
use super::model::{Problem, Sense};
use super::polynomial::Polynomial;
use super::rule::{Rule, StatedRow};
use super::variable::Variable;
use crate::numerics::{Result, require};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StatedModel {
    pub name: String,
    pub sense: Sense,
    pub variables: Vec<Variable>,
    pub objective: Polynomial,
    /// It is added to `objective`.
    pub objective_formula: Option<Formula>,
    pub rows: Vec<StatedRow>,
    pub rules: Vec<Rule>,
    pub formulas: Formulas,
}

impl StatedModel {
    pub fn add_row(&mut self, name: String, lower: f64, body: Polynomial, upper: f64) {
        self.rows.push(StatedRow::new(name, lower, body, upper));
    }

    /// Adds `result` = `formula`.
    pub fn add_definition(&mut self, name: String, result: usize, formula: Formula) {
        let row = StatedRow::new(name, 0.0, Polynomial::affine(vec![(result, -1.0)], 0.0), 0.0);
        self.rows.push(StatedRow { formula: Some(formula), ..row });
    }

    pub fn add_to_objective(&mut self, formula: Formula) {
        let parts = self.objective_formula.into_iter().chain([formula]).collect();
        self.objective_formula = Some(self.formulas.sum(parts));
    }

    /// Lets the variable be 0 as well as within its bounds.
    pub fn make_semi_continuous(&mut self, variable: usize) {
        let Variable { lower, upper, .. } = &mut self.variables[variable];
        if *lower > 0.0 || *upper < 0.0 {
            self.rules.push(Rule::SemiContinuous { variable, lower: *lower, upper: *upper });
            (*lower, *upper) = (lower.min(0.0), upper.max(0.0));
        }
    }

    /// Adds a special ordered set of pairs of a variable and the weight that gives its place.
    pub fn add_ordered_set(
        &mut self,
        name: String,
        width: usize,
        mut members: Vec<(usize, f64)>,
    ) -> Result<()> {
        members.sort_by(|a, b| a.1.total_cmp(&b.1));
        require!(
            width == 1 || members.is_sorted_by(|a, b| a.1 < b.1),
            "two members of the set {name} have the same weight, so it has no order"
        );
        let members: Vec<usize> = members.into_iter().map(|member| member.0).collect();
        let distinct: std::collections::HashSet<_> = members.iter().collect();
        require!(distinct.len() == members.len(), "a variable stands twice in the set {name}");
        self.rules.push(Rule::Ordered { name, width, members });
        Ok(())
    }

    /// A problem whose only terms are quadratics. No row of the result has a constant.
    pub fn of(problem: &Problem) -> Result<Self> {
        problem.require_rows_suffice()?;
        let mut rows = Vec::new();
        for row in &problem.constraints {
            let mut body = Polynomial::of(&row.expression)?;
            let constant = std::mem::take(&mut body.constant);
            rows.push(StatedRow::new(row.name.clone(), row.lower - constant, body, row.upper - constant));
        }
        for (index, cone) in problem.cones.iter().enumerate() {
            let body = Polynomial { constant: 0.0, ..cone.excess() };
            let name = if cone.name.is_empty() { format!("pc_cone{index}") } else { cone.name.clone() };
            rows.push(StatedRow::new(name, f64::NEG_INFINITY, body.merged(), 0.0 - cone.constant));
        }
        let (name, variables) = (problem.name.clone(), problem.variables.clone());
        Ok(Self {
            name,
            sense: problem.sense,
            variables,
            objective: Polynomial::of(&problem.objective)?,
            rows,
            ..Self::default()
        })
    }
}

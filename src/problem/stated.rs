//! A model as solvers and their files state it: polynomials of degree at most two, formulas, and choices between cases.

use super::formula::{Formula, Formulas};
use super::model::{Problem, Sense};
use super::polynomial::Polynomial;
use super::rule::{Rule, StatedRow};
use super::variable::Variable;
use crate::numerics::{Result, require};

/// A model as its solver states it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StatedModel {
    /// A label for reports.
    pub name: String,
    /// The direction of optimisation.
    pub sense: Sense,
    /// The columns.
    pub variables: Vec<Variable>,
    /// What is optimised.
    pub objective: Polynomial,
    /// It is added to `objective`.
    pub objective_formula: Option<Formula>,
    /// Linear and nonlinear rows.
    pub rows: Vec<StatedRow>,
    /// The constraints that are choices between cases.
    pub rules: Vec<Rule>,
    /// The graph to which its formulas belong.
    pub formulas: Formulas,
}

impl StatedModel {
    /// A model without rows.
    pub fn new(sense: Sense, variables: Vec<Variable>, objective: Polynomial) -> Self {
        Self { sense, variables, objective, ..Self::default() }
    }

    fn columns_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        let (mut in_rules, mut bodies) = (Vec::new(), vec![&mut self.objective]);
        bodies.extend(self.rows.iter_mut().map(|row| &mut row.body));
        for rule in &mut self.rules {
            match rule {
                Rule::Indicator { binary, row, .. } => (in_rules.push(binary), bodies.push(&mut row.body)).0,
                Rule::Ordered { members, .. } => in_rules.extend(members),
                Rule::SemiContinuous { variable, .. } => in_rules.push(variable),
            }
        }
        let in_bodies = bodies.into_iter().flat_map(|Polynomial { linear, products, .. }| {
            let factors = products.iter_mut().flat_map(|(i, j, _)| [i, j]);
            linear.iter_mut().map(|entry| &mut entry.0).chain(factors)
        });
        in_bodies.chain(in_rules).chain(self.formulas.columns_mut())
    }

    /// Checks that each column and formula exists.
    pub(crate) fn validate(&mut self) -> Result<()> {
        let (count, last) = (self.variables.len(), self.columns_mut().map(|column| *column).max());
        require!(last.is_none_or(|last| last < count), "the model has no column {}", last.unwrap_or(0));
        let mut formulas = self.rows.iter().filter_map(|row| row.formula).chain(self.objective_formula);
        require!(formulas.all(|own| own < self.formulas.count()), "a formula is not in the model's graph");
        Ok(())
    }

    /// Moves column j to `places[j]`.
    pub fn renumber(&mut self, places: &[usize]) -> Result<()> {
        self.validate()?;
        let mut order = Vec::from_iter(0..places.len());
        order.sort_by_key(|&column| places[column]);
        let is_permutation = order.iter().map(|&column| places[column]).eq(0..self.variables.len());
        require!(is_permutation, "each column needs one place");
        self.variables = order.iter().map(|&column| self.variables[column].clone()).collect();
        self.columns_mut().for_each(|column| *column = places[*column]);
        Ok(())
    }

    /// Adds `lower` ≤ `body` ≤ `upper`.
    pub fn add_row(&mut self, name: String, lower: f64, body: Polynomial, upper: f64) {
        self.rows.push(StatedRow::new(name, lower, body, upper));
    }

    /// Adds `result` = `formula`.
    pub fn add_definition(&mut self, name: String, result: usize, formula: Formula) {
        let row = StatedRow::new(name, 0.0, Polynomial::affine(vec![(result, -1.0)], 0.0), 0.0);
        self.rows.push(StatedRow { formula: Some(formula), ..row });
    }

    /// Adds the formula to the objective.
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
        let objective = Polynomial::of(&problem.objective)?;
        Ok(Self { name, rows, ..Self::new(problem.sense, variables, objective) })
    }
}

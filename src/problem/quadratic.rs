//! A model as solvers and their files state it: rows and an objective of degree at most two.

use super::model::{Problem, Sense, Variable};
use super::polynomial::{Polynomial, QuadraticRow};
use crate::numerics::Result;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct QuadraticModel {
    pub name: String,
    pub sense: Sense,
    pub variables: Vec<Variable>,
    pub objective: Polynomial,
    pub rows: Vec<QuadraticRow>,
}

impl QuadraticModel {
    pub fn add_row(&mut self, name: String, lower: f64, body: Polynomial, upper: f64) {
        self.rows.push(QuadraticRow { name, lower, body, upper });
    }

    /// A problem whose only terms are quadratics. No row of the result has a constant.
    pub fn of(problem: &Problem) -> Result<Self> {
        let mut rows = Vec::new();
        for row in &problem.constraints {
            let mut body = Polynomial::of(&row.expression)?;
            let constant = std::mem::take(&mut body.constant);
            rows.push(QuadraticRow {
                name: row.name.clone(),
                lower: row.lower - constant,
                body,
                upper: row.upper - constant,
            });
        }
        for (index, cone) in problem.cones.iter().enumerate() {
            let body = Polynomial { constant: 0.0, ..cone.excess() };
            let name = if cone.name.is_empty() { format!("pc_cone{index}") } else { cone.name.clone() };
            rows.push(QuadraticRow {
                name,
                lower: f64::NEG_INFINITY,
                body: body.merged(),
                upper: 0.0 - cone.constant,
            });
        }
        let (name, variables) = (problem.name.clone(), problem.variables.clone());
        Ok(Self {
            name,
            sense: problem.sense,
            variables,
            objective: Polynomial::of(&problem.objective)?,
            rows,
        })
    }
}

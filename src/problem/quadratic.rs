//! A model as solvers and their files state it: rows and an objective of degree at most two.

use std::collections::BTreeMap;

use super::{Cone, Expression, Problem, Sense, Variable, merge_entries};
use crate::error::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    /// Each (i, j, q) adds q·vᵢ·vⱼ.
    pub products: Vec<(usize, usize, f64)>,
}

impl Polynomial {
    /// Sorted, with repeats added up, i ≤ j, and no zeros.
    pub fn merged(self) -> Self {
        let mut products = BTreeMap::new();
        self.products.iter().for_each(|&(i, j, q)| *products.entry((i.min(j), i.max(j))).or_insert(0.0) += q);
        let products =
            products.into_iter().filter(|entry| entry.1 != 0.0).map(|((i, j), q)| (i, j, q)).collect();
        Self { constant: self.constant, linear: merge_entries(self.linear), products }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.linear.iter_mut().for_each(|entry| entry.1 *= factor);
        self.products.iter_mut().for_each(|entry| entry.2 *= factor);
        self
    }

    /// The cone's left side less its right side.
    pub(super) fn excess_of(cone: &Cone) -> Self {
        let products = cone.squares.iter().map(|&(v, c)| (v, v, c)).collect();
        let mut body = Self { constant: cone.constant, linear: Vec::new(), products };
        match cone.right {
            Some(right) => body.products.push((cone.left, right, -1.0)),
            None => body.linear.push((cone.left, -1.0)),
        }
        body
    }

    fn of(expression: &Expression) -> Result<Self> {
        let mut products = Vec::new();
        for term in &expression.terms {
            products.extend(
                term.products()
                    .ok_or_else(|| Error::Input(format!("{} is not quadratic", term.describe())))?,
            );
        }
        Ok(Self { constant: expression.constant, linear: expression.linear.clone(), products }.merged())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct QuadraticRow {
    pub name: String,
    pub lower: f64,
    pub body: Polynomial,
    pub upper: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct QuadraticModel {
    pub name: String,
    pub sense: Sense,
    pub variables: Vec<Variable>,
    pub objective: Polynomial,
    pub rows: Vec<QuadraticRow>,
}

impl QuadraticModel {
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
            let body = Polynomial { constant: 0.0, ..Polynomial::excess_of(cone) };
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

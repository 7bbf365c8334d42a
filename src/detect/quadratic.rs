//! Reads each quadratic as products of binaries, a second-order cone, or a convex function; anything else is refused.

use super::squares::{Squares, complete_squares};
use crate::function::{Expression, Function};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Clock, Error, Result, largest_size, merge_entries, require};
use crate::problem::{Cone, Constraint, Polynomial, Problem, StatedRow};

/// The absolute excess that the solvers for which such rows are written allow; less in a row of tiny coefficients.
pub(super) fn margin(body: &Polynomial) -> f64 {
    let coefficients =
        body.linear.iter().map(|entry| entry.1).chain(body.products.iter().map(|entry| entry.2));
    DISTANCE * largest_size(coefficients).min(1.0)
}

impl Problem {
    pub(super) fn without_fixed_factors(&self, mut body: Polynomial) -> Polynomial {
        let fixed = |v: usize| {
            Some(&self.variables[v]).filter(|v| v.lower == v.upper && !v.is_binary()).map(|v| v.lower)
        };
        for (i, j, q) in std::mem::take(&mut body.products) {
            match (fixed(i), fixed(j)) {
                (Some(value), _) => body.linear.push((j, q * value)),
                (_, Some(value)) => body.linear.push((i, q * value)),
                _ => body.products.push((i, j, q)),
            }
        }
        body.merged()
    }

    /// A variable, as a message names it.
    pub(super) fn subject(&self, variable: usize) -> &str {
        let variable = &self.variables[variable];
        if variable.auxiliary { "a factor of a product or a square" } else { &variable.name }
    }

    /// For the variable of a negative product, if it can be negative.
    pub(super) fn cone_hint(&self, variable: usize) -> String {
        match &self.variables[variable] {
            own if own.lower >= 0.0 || own.auxiliary => String::new(),
            own => format!("; as the right side of a cone, {} needs a lower bound of at least 0", own.name),
        }
    }

    /// The variables in products that are not binary.
    pub(super) fn general_factors(&self, body: &Polynomial) -> Vec<usize> {
        factors(body).into_iter().filter(|&v| !self.variables[v].is_binary()).collect()
    }

    pub(super) fn add_quadratic_row(&mut self, row: &StatedRow, clock: &Clock) -> Result<()> {
        let (name, lower, upper) = (&row.name, row.lower, row.upper);
        let (body, margin) = (self.without_fixed_factors(row.body.clone()), margin(&row.body));
        let Some(&general) = self.general_factors(&body).first() else {
            let expression = binary_expression(body, name)?;
            self.constraints.push(Constraint { margin, ..Constraint::new(name, lower, expression, upper) });
            return Ok(());
        };
        let general = self.subject(general);
        require!(
            lower.is_infinite() || upper.is_infinite(),
            "it is quadratic in {general}, which is not binary, and bounded on both sides, so it is nonconvex"
        );
        let (body, bound) = if upper.is_finite() { (body, upper) } else { (body.scaled(-1.0), -lower) };
        let excess = || Polynomial { constant: body.constant - bound, ..body.clone() };
        if bound.is_finite() && !self.add_as_cone(excess(), name, clock)? {
            let expression = self.convex_expression(body, bound, name, clock)?;
            self.constraints.push(Constraint::new(name, f64::NEG_INFINITY, expression, bound));
        }
        Ok(())
    }

    /// Adds `body` ≤ 0 if it says that a sum of squares is at most z² or z·w, for nonnegative z and w.
    fn add_as_cone(&mut self, mut body: Polynomial, name: &str, clock: &Clock) -> Result<bool> {
        let mut uses = std::collections::HashMap::new();
        let paired = body.products.iter().flat_map(|&(i, j, _)| [Some(i), (i != j).then_some(j)]).flatten();
        paired.chain(body.linear.iter().map(|own| own.0)).for_each(|v| *uses.entry(v).or_insert(0) += 1);
        let is_factor = |v: usize| uses[&v] == 1 && self.variables[v].lower >= 0.0;
        let is_binary = |v: usize| self.variables[v].is_binary();
        let is_right_side = |&(i, j, q): &(usize, usize, f64)| {
            q < 0.0 && is_factor(i) && is_factor(j) && !(i == j && is_binary(i))
        };
        let Some(place) = body.products.iter().position(is_right_side) else { return Ok(false) };
        let (left, right, q) = body.products.remove(place);
        let body = body.scaled(-1.0 / q);
        // On a binary, x is x², so only products of two binaries make them pivots.
        let as_cone = |Squares { squares, rest }| {
            let diagonal = rest.products.iter().map(|&(i, j, q)| (i == j).then_some((i, q)));
            let direct =
                merge_entries(diagonal.chain(rest.linear.iter().copied().map(Some)).collect::<Option<_>>()?);
            let is_sum = rest.constant >= 0.0 && direct.iter().all(|&(v, c)| c > 0.0 && is_binary(v));
            is_sum.then_some((squares, direct, rest.constant))
        };
        let mut found = complete_squares(&body, &self.general_factors(&body), clock)?.ok().and_then(as_cone);
        if found.is_none() {
            found = complete_squares(&body, &factors(&body), clock)?.ok().and_then(as_cone);
        }
        let Some((squares, mut direct, constant)) = found else { return Ok(false) };
        direct.extend(self.name_squares(squares, name));
        self.cones.push(Cone { name: name.into(), ..Cone::new(direct, constant, left, Some(right)) });
        Ok(true)
    }

    /// An expression that can fall to `body` and no further. `level` is the value near which it is of interest.
    pub(super) fn convex_expression(
        &mut self,
        mut body: Polynomial,
        level: f64,
        name: &str,
        clock: &Clock,
    ) -> Result<Expression> {
        let pivots = self.general_factors(&body);
        if pivots.is_empty() {
            return binary_expression(body, name);
        }
        let Squares { mut squares, rest } = complete_squares(&body, &pivots, clock)?.map_err(|v| {
            let is_right_side = |&(i, j, q): &(usize, usize, f64)| q < 0.0 && (i == v || j == v);
            let side = body.products.iter().copied().find(is_right_side).filter(|_| body.linear.is_empty());
            let hint = side.map_or(String::new(), |(i, j, _)| {
                self.cone_hint(if self.variables[i].lower < 0.0 { i } else { j })
            });
            Error::Input(format!("it is nonconvex in {}, which is not binary{hint}", self.subject(v)))
        })?;
        // The linear part goes into the squares if that makes the constant smaller, so that less cancels.
        let fixed =
            body.linear.iter().map(|&(v, a)| (&self.variables[v], a)).filter(|(v, _)| v.lower == v.upper);
        let offset = fixed.map(|(v, a)| a * v.lower).sum::<f64>() - level;
        if (rest.constant + offset).abs() < 0.5 * (body.constant + offset).abs() {
            (body.constant, body.linear) = (rest.constant, rest.linear);
        } else {
            squares.iter_mut().for_each(|square| square.1.constant = 0.0);
        }
        // The cone's tolerance is absolute below 1, so its weights are scaled to that.
        let size = largest_size(squares.iter().map(|square| square.0));
        let squares =
            self.name_squares(squares, name).into_iter().map(|(v, weight)| (v, weight / size)).collect();
        let sum = self.add_auxiliary("q", 0.0, f64::INFINITY);
        self.cones.push(Cone { name: name.into(), ..Cone::new(squares, 0.0, sum, None) });
        let linear = body.linear.into_iter().chain([(sum, size)]).collect();
        binary_expression(Polynomial { constant: body.constant, linear, products: rest.products }, name)
    }

    /// Gives each form that is more than one variable a variable of its own.
    fn name_squares(&mut self, squares: Vec<(f64, Polynomial)>, name: &str) -> Vec<(usize, f64)> {
        let named = |(weight, form): (f64, Polynomial)| {
            if form.linear.len() == 1 && form.constant == 0.0 {
                return (form.linear[0].0, weight);
            }
            let own = self.add_auxiliary("u", f64::NEG_INFINITY, f64::INFINITY);
            let definition = Expression::linear(form.linear.into_iter().chain([(own, -1.0)]), 0.0);
            let name = format!("{name}_{}", self.variables[own].name);
            self.constraints.push(Constraint::new(name, -form.constant, definition, -form.constant));
            (own, weight)
        };
        squares.into_iter().map(named).collect()
    }
}

pub(super) fn factors(body: &Polynomial) -> Vec<usize> {
    let mut factors: Vec<usize> = body.products.iter().flat_map(|&(i, j, _)| [i, j]).collect();
    factors.sort_unstable();
    factors.dedup();
    factors
}

pub(super) fn binary_expression(body: Polynomial, label: &str) -> Result<Expression> {
    let variables = factors(&body);
    let linear = Expression::linear(body.linear, body.constant);
    if variables.is_empty() {
        return Ok(linear);
    }
    let place = |v: usize| variables.partition_point(|&other| other < v);
    let entries: Vec<_> = body.products.iter().map(|&(i, j, q)| (place(i), place(j), q)).collect();
    Ok(linear + Function::quadratic(variables.len(), entries).on(&variables)?.labelled(label))
}

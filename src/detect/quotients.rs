//! A quotient that is all of a row is multiplied out, and one that is all of the objective becomes a [`Fraction`].

use super::definitions::Flat;
use super::detector::{Detector, Side};
use super::form::Form;
use crate::function::Expression;
use crate::numerics::{Result, require};
use crate::problem::{Formula, Formulas, Fraction, Operator};

/// A row's one formula with its coefficient, as a numerator and a denominator.
pub(super) type Quotient = [Formula; 2];

impl Flat {
    /// Its formulas, times `scale`, if they are one quotient.
    pub fn quotient(&self, scale: f64, graph: &mut Formulas) -> Option<Quotient> {
        let ([(formula, factor)], []) = (&self.formulas[..], &self.body.products[..]) else { return None };
        let (constant, [mut above, mut below]) = graph.factors(*formula).ok()?;
        let inverse = Vec::from_iter(above.extract_if(.., |own| graph.as_power(*own).1 < 0.0));
        for factor in inverse {
            let (base, exponent) = graph.as_power(factor);
            below.push(graph.power(base, -exponent));
        }
        (!below.is_empty()).then_some(())?;
        above.push(graph.constant(scale * factor * constant));
        Some([above, below].map(|factors| graph.of(Operator::Product, factors)))
    }
}

impl Detector<'_> {
    /// A denominator that is not negative, on this side. A row keeps its integers from all being 0 if that makes it 0.
    fn denominator(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let form = self.form(formula, side)?;
        require!(self.sure_sign(&form)? == Some(1.0), "its denominator is not seen to be at least 0");
        let mut variables = self.formulas.variables([formula]);
        variables.sort_unstable();
        variables.dedup();
        let is_count = |&v: &usize| self.problem.variables[v].integer && self.bounds(v).0 >= 0.0;
        let origin = vec![0.0; variables.last().map_or(0, |last| last + 1)];
        if variables.iter().all(is_count) && self.formulas.value(formula, &origin) == 0.0 {
            let count = Expression::linear(variables.into_iter().map(|v| (v, 1.0)), 0.0);
            self.add_helper_row(1.0, count, f64::INFINITY);
        }
        Ok(form)
    }

    /// Adds `lower` ≤ quotient ≤ `upper`.
    pub fn add_multiplied_out(&mut self, lower: f64, [above, below]: Quotient, upper: f64) -> Result<()> {
        for (sign, limit) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
            let numerator = self.form(above, Side::Over.times(sign))?;
            let denominator = self.denominator(below, Side::Over.times(-limit))?;
            self.add_row(f64::NEG_INFINITY, numerator.scaled(sign).plus(-limit, &denominator), 0.0)?;
        }
        Ok(())
    }

    /// For minimising `offset` + quotient. Where that quotient is negative, a small denominator is good.
    pub fn fraction(&mut self, offset: f64, [above, below]: Quotient) -> Result<Fraction> {
        let form = self.form(above, Side::Over)?;
        let (sign, numerator) =
            (if self.is_at_least(&form, 0.0)? { -1.0 } else { 1.0 }, self.minimised(form)?);
        let (before, form) = (self.mark().variables, self.denominator(below, Side::Over.times(sign))?);
        let (least_denominator, own) = (self.range(&form).0, self.minimised(form.scaled(sign))?);
        let other = (self.mark().variables == before).then(|| -1.0 * own.clone());
        let denominators = if sign > 0.0 { [Some(own), other] } else { [other, Some(own)] };
        Ok(Fraction {
            offset,
            numerator,
            denominators,
            least_denominator,
            formulas: [above, below],
            ..Fraction::default()
        })
    }

    /// Poses a quotient by `read`, which is the usual way, or as a fraction. The usual way may be exact but far slower, with
    /// a variable for each product. It is then kept for other solvers.
    pub fn either_way<T>(
        &mut self,
        read: impl Fn(&mut Self) -> Result<T>,
        fraction: impl Fn(&mut Self) -> Result<Fraction>,
    ) -> Result<(Option<T>, Option<Fraction>)> {
        let (before, exact) = (self.mark(), self.without_bilinears(&read)?);
        let after = self.mark();
        let is_slow = after.products > before.products
            && (after.cones, after.switches) == (before.cones, before.switches);
        if exact.is_some() && !is_slow {
            return Ok((exact, None));
        }
        self.forget_since(before);
        let Some(mut fraction) = self.attempt(false, |own| own.by_any_means(fraction))? else {
            return Ok((Some(exact.map_or_else(|| self.by_any_means(read), Ok)?), None));
        };
        (fraction.spare_variables, fraction.spare_rows) =
            (before.variables..after.variables, before.constraints..after.constraints);
        fraction.is_posed = exact.is_some();
        Ok((exact, Some(fraction)))
    }
}

/// A row that gives the objective's only variable, which stands nowhere else, as a quotient.
pub(super) struct QuotientLevel {
    pub row: usize,
    pub level: usize,
    /// The minimised objective is this plus the quotient, and must not exceed `most`.
    pub offset: f64,
    pub quotient: Quotient,
    pub most: f64,
    /// The level's value.
    pub value: Formula,
}

impl QuotientLevel {
    /// `rows` ends with the minimised objective. `bounds` are those of a continuous variable that stands in no choice.
    pub fn find(
        rows: &[Flat],
        bounds: impl Fn(usize) -> Option<[f64; 2]>,
        graph: &mut Formulas,
    ) -> Option<Self> {
        let (objective, rows) = rows.split_last().filter(|own| own.0.is_linear())?;
        let [(level, cost)] = objective.body.linear[..] else { return None };
        let holds = |row: &Flat| {
            row.body.linear.iter().any(|entry| entry.0 == level)
                || row.body.products.iter().any(|&(i, j, _)| i == level || j == level)
        };
        let [index] = Vec::from_iter((0..rows.len()).filter(|&r| holds(&rows[r])))[..] else { return None };
        let (row, [(_, a)]) = (&rows[index], &rows[index].body.linear[..]) else { return None };
        let (side, other) = if a * cost < 0.0 { (row.upper, row.lower) } else { (row.lower, row.upper) };
        let ends = bounds(level)?.map(|bound| cost * bound);
        let inside = graph.variables(rows.iter().flat_map(|row| &row.formulas).map(|entry| entry.0));
        let is_free = ends[0].min(ends[1]).is_infinite() && !inside.contains(&level);
        (is_free && side.is_finite() && (other == side || other.is_infinite())).then_some(())?;
        let (quotient, start) = (row.quotient(-cost / a, graph)?, (side - row.body.constant) / a);
        let formula = graph.scaled(-row.formulas[0].1 / a, row.formulas[0].0);
        let parts = vec![formula, graph.constant(start)];
        let (offset, most) = (objective.body.constant + cost * start, ends[0].max(ends[1]) - cost * start);
        Some(Self { row: index, level, offset, quotient, most, value: graph.sum(parts) })
    }
}

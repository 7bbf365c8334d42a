//! Exponential and power cones as rows with formulas, in the spelling that leaves a curve of the discrete entry.

use super::formula::{Formula, Operator};
use super::polynomial::Polynomial;
use super::rule::StatedRow;
use super::stated::StatedModel;
use crate::numerics::{Result, require};

impl StatedModel {
    fn formula_of(&mut self, form: &Polynomial) -> Formula {
        self.formulas.affine(&form.linear, form.constant)
    }

    /// Adds `lesser` ≤ `greater`.
    fn add_order(&mut self, name: &str, lesser: Formula, greater: Formula) {
        let parts = vec![lesser, self.formulas.scaled(-1.0, greater)];
        let row = StatedRow::new(name.into(), f64::NEG_INFINITY, Polynomial::default(), 0.0);
        self.rows.push(StatedRow { formula: Some(self.formulas.sum(parts)), ..row });
    }

    /// Adds y·exp(x/y) ≤ z with y > 0, and the limits of such points, for affine x, y and z.
    #[doc(hidden)]
    pub fn add_exponential_cone(&mut self, name: &str, entries: [&Polynomial; 3]) {
        let [x, y, z] = entries.map(|form| self.formula_of(form));
        let graph = &mut self.formulas;
        match (graph.as_constant(y), graph.as_constant(z)) {
            (Some(y), _) if y > 0.0 => {
                let exponent = vec![graph.scaled(y.recip(), x)];
                let exponential = graph.of(Operator::Exp, exponent);
                let lesser = graph.scaled(y, exponential);
                self.add_order(name, lesser, z);
            }
            (Some(_), _) | (_, Some(..=0.0)) => {
                for (lower, form, upper) in
                    [(f64::NEG_INFINITY, 0, 0.0), (0.0, 1, 0.0), (0.0, 2, f64::INFINITY)]
                {
                    self.add_row(name.into(), lower, entries[form].clone(), upper);
                }
            }
            _ => {
                let (lesser, greater) =
                    (graph.of(Operator::RelativeEntropy, vec![y, z]), graph.scaled(-1.0, x));
                self.add_order(name, lesser, greater);
            }
        }
    }

    /// The base that stands for the result, in a power cone of which only two entries vary: a lone continuous variable
    /// that has a cost, or has no such variable beside it.
    fn result_among(&self, bases: &[(Polynomial, f64)], entries: &[Polynomial]) -> Option<usize> {
        let lone = |form: &Polynomial| match form.linear[..] {
            [(v, _)] if !self.variables[v].integer && form.constant == 0.0 => Some(v),
            _ => None,
        };
        let has_cost = |v: usize| self.objective.linear.iter().any(|entry| entry.0 == v);
        let forms = || bases.iter().map(|base| &base.0).chain(entries);
        let is_fit = forms().filter(|form| !form.linear.is_empty()).count() == 2
            && entries.len() == 1
            && forms().all(|form| !form.linear.is_empty() || form.constant > 0.0);
        let is_result = |v: usize| is_fit && (has_cost(v) || forms().filter_map(lone).count() == 1);
        bases.iter().position(|base| lone(&base.0).is_some_and(is_result))
    }

    /// Adds ‖`entries`‖ ≤ Π baseᵃ for affine bases of at least 0, with the exponents a in proportion to these weights.
    #[doc(hidden)]
    pub fn add_power_cone(
        &mut self,
        name: &str,
        bases: &[(Polynomial, f64)],
        entries: &[Polynomial],
    ) -> Result<()> {
        let total: f64 = bases.iter().map(|base| base.1).sum();
        require!(
            bases.iter().all(|base| base.1 > 0.0) && total > 0.0,
            "{name}: its exponents must be positive"
        );
        bases.iter().for_each(|base| self.add_row(name.into(), 0.0, base.0.clone(), f64::INFINITY));
        if entries.is_empty() || bases.iter().any(|base| base.0.linear.is_empty() && base.0.constant < 0.0) {
            return Ok(());
        }
        let (parts, result) = (
            Vec::from_iter(entries.iter().map(|form| self.formula_of(form))),
            self.result_among(bases, entries),
        );
        let size = self.formulas.apply(if parts.len() == 1 { "abs" } else { "norm" }, &parts)?;
        let (mut factors, share) = (Vec::new(), result.map_or(total, |place| -bases[place].1));
        for (_, (base, weight)) in bases.iter().enumerate().filter(|own| Some(own.0) != result) {
            let base = self.formula_of(base);
            factors.push(self.formulas.power(base, weight / share));
        }
        factors.extend(result.map(|_| self.formulas.power(size, -total / share)));
        let product = self.formulas.of(Operator::Product, factors);
        let (lesser, greater) =
            result.map_or((size, product), |place| (product, self.formula_of(&bases[place].0)));
        self.add_order(name, lesser, greater);
        Ok(())
    }
}

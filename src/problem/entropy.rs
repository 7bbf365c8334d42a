//! Reads a product x·log(x/y) as one operator, which is convex, and defined at x = 0 where the logarithm is not.

use super::formula::{Formula, Formulas, Node, Operator};
use crate::numerics::merge_entries;
use crate::numerics::tolerance::ULPS;

impl Formulas {
    /// The number m with `first` = m·`second`, if both are affine and vary.
    fn proportion(&self, first: Formula, second: Formula) -> Option<f64> {
        let [first, second] = [first, second].map(|formula| {
            let parts = self.parts(formula).ok().filter(|own| own.formulas.is_empty())?;
            Some(merge_entries(parts.linear.into_iter().chain([(usize::MAX, parts.constant)]).collect()))
        });
        let (first, second) = first.zip(second).filter(|(a, b)| a.len() == b.len())?;
        let multiple = first.first().filter(|entry| entry.0 != usize::MAX)?.1 / second[0].1;
        let agrees = |(a, b): (&(usize, f64), &(usize, f64))| {
            a.0 == b.0 && (a.1 - multiple * b.1).abs() <= 2.0 * ULPS * a.1.abs()
        };
        first.iter().zip(&second).all(agrees).then_some(multiple)
    }

    /// `factor`·log(`argument`), if the factor is a multiple of the argument, of its numerator or of its denominator.
    fn times_log(&mut self, factor: Formula, argument: Formula) -> Option<Formula> {
        let quotient = match &self[argument] {
            Node::Apply(Operator::Divide, operands) => vec![(1.0, 0), (-1.0, 1)]
                .into_iter()
                .map(|(sign, place)| (sign, operands[place], Some(operands[1 - place])))
                .collect(),
            _ => Vec::new(),
        };
        let mut readings = [(1.0, argument, None)].into_iter().chain(quotient);
        let (multiple, x, y) =
            readings.find_map(|(sign, x, y)| Some((sign * self.proportion(factor, x)?, x, y)))?;
        let y = y.unwrap_or_else(|| self.constant(1.0));
        let entropy = self.of(Operator::RelativeEntropy, vec![x, y]);
        Some(self.scaled(multiple, entropy))
    }

    /// The product of these operands, if it is such a factor times a constant plus a multiple of such a logarithm.
    pub(super) fn as_entropy(&mut self, operands: &[Formula]) -> Option<Formula> {
        let varying = Vec::from_iter(operands.iter().copied().filter(|&own| self.as_constant(own).is_none()));
        let [first, second] = varying[..] else { return None };
        let constant: f64 = operands.iter().filter_map(|&own| self.as_constant(own)).product();
        [(first, second), (second, first)].into_iter().find_map(|(factor, other)| {
            let parts = self.parts(other).ok().filter(|own| own.linear.is_empty())?;
            let [(log, multiple)] = parts.formulas[..] else { return None };
            let Node::Apply(Operator::Log, argument) = &self[log] else { return None };
            let entropy = self.times_log(factor, argument[0])?;
            let both = vec![
                self.scaled(constant * multiple, entropy),
                self.scaled(constant * parts.constant, factor),
            ];
            Some(self.sum(both))
        })
    }
}

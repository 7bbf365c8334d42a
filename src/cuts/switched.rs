//! √(Σ dᵢyᵢ²) ≥ Σ πᵢxᵢ − αᵢ·(xᵢ − yᵢ) for 0 ≤ yᵢ ≤ xᵢ and binary x, in any order (Atamtürk and Jeon 2019).
//!
//! With σᵢ = d₁ + … + dᵢ, πᵢ = √σᵢ − √σᵢ₋₁ and αᵢ = dᵢ/√σᵢ. Where y = x it is the polar cut. It takes the place of those
//! squares in a tangent of a norm. Under a convex quadratic, yᵢ² ≥ 2s·yᵢ − s²·xᵢ does. Neither needs a further column.

use super::generator::{Family, Generator, Workspace};
use crate::numerics::{Affine, Result, Row};
use crate::problem::Cone;

/// A square's variable lies between 0 and `reach` times its binary. Its weight is that of the variable over `reach`.
pub(crate) struct Switched {
    pub variable: usize,
    pub binary: usize,
    pub reach: f64,
    pub weight: f64,
}

/// A norm or a convex quadratic: these squares, and the cone's.
pub(crate) struct SwitchedCone {
    pub switched: Vec<Switched>,
    pub rest: Cone,
}

impl SwitchedCone {
    /// A form that is at most the root of the switched squares.
    fn below_root(&self, point: &[f64]) -> Affine {
        let mut order = Vec::from_iter(&self.switched);
        order.sort_by(|a, b| point[b.binary].total_cmp(&point[a.binary]));
        let (mut form, mut total) = (Affine::default(), 0.0_f64);
        for own in order {
            let (before, after) = (total.sqrt(), (total + own.weight).sqrt());
            form.entries.push((own.binary, own.weight / (before + after) - own.weight / after));
            form.entries.push((own.variable, own.weight / after / own.reach));
            total += own.weight;
        }
        form
    }

    /// A form that is at most their sum.
    fn below_sum(&self, point: &[f64]) -> Affine {
        let tangent = |own: &Switched| {
            let share =
                (point[own.variable] / own.reach / point[own.binary].max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            [(own.variable, 2.0 * own.weight * share / own.reach), (own.binary, -own.weight * share * share)]
        };
        Affine { entries: self.switched.iter().flat_map(tangent).collect(), offset: 0.0 }
    }
}

impl Generator for SwitchedCone {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let (rest, is_norm) = (&self.rest, self.rest.right.is_some());
        let mut forms = Vec::from_iter(
            rest.squares.iter().map(|&(v, c)| Affine { entries: vec![(v, c.sqrt())], offset: 0.0 }),
        );
        forms.push(Affine { entries: Vec::new(), offset: rest.constant.sqrt() });
        forms.extend(is_norm.then(|| self.below_root(point)).filter(|form| form.value(point) > 0.0));
        let forms =
            Vec::from_iter(forms.iter().chain(rest.forms.iter()).map(|form| (form, form.value(point))));
        let squared: f64 = forms.iter().map(|(_, value)| value * value).sum();
        let (mut below, factor) = match is_norm {
            true => (Affine::default(), squared.sqrt().recip()),
            false => (Affine { offset: -squared, ..self.below_sum(point) }, 2.0),
        };
        let mut sums = vec![0.0; point.len()];
        below.entries.iter().for_each(|&(v, a)| sums[v] += a);
        for (form, value) in forms {
            form.entries.iter().for_each(|&(v, a)| sums[v] += factor * value * a);
            below.offset += factor * value * form.offset;
        }
        below.entries = sums.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect();
        let least = below.value(point);
        if least > 0.0 && work.is_violated(1.0 - point[rest.left] / least) {
            let entries = below.scaled(-1.0).entries.into_iter().chain([(rest.left, 1.0)]).collect();
            let family = if is_norm { Family::Polar } else { Family::Cone };
            work.offer(family, Row::at_least(entries, below.offset));
        }
        Ok(())
    }
}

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
            work.offer(
                if is_norm { Family::Polar } else { Family::Cone },
                Row::at_least(entries, below.offset),
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn no_cut_removes_a_point_of_the_cone() {
        let (mut random, n, mut count) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 5, 0);
        for case in 0..400 {
            let own = |i: usize| Switched {
                variable: if i == 0 { 0 } else { n + i },
                binary: i,
                reach: if i == 0 { 1.0 } else { 3.0 },
                weight: random.random_range(0.01..9.0),
            };
            let switched = Vec::from_iter((0..n).map(own));
            let form = Affine {
                entries: switched.iter().map(|own| (own.variable, random.random_range(-1.0..1.0))).collect(),
                offset: 0.3,
            };
            let rest = Cone {
                forms: [form].into(),
                ..Cone::new(vec![], f64::from(case % 3), n, (case % 2 == 0).then_some(n))
            };
            let (cone, mut work) = (SwitchedCone { switched, rest }, Workspace::default());
            let mut point = |is_whole: bool| {
                let mut point = vec![0.0; 2 * n];
                for own in &cone.switched {
                    let x = if is_whole { f64::from(random.random_bool(0.6)) } else { random.random() };
                    (point[own.variable], point[own.binary]) =
                        (x * own.reach * random.random_range(0.0..2.0_f64).min(1.0), x);
                }
                point
            };
            cone.separate(&point(false), &mut work).unwrap();
            count += work.offered.len();
            for mut solution in (0..100).map(|_| point(true)) {
                let own: f64 = cone
                    .switched
                    .iter()
                    .map(|own| own.weight * (solution[own.variable] / own.reach).powi(2))
                    .sum();
                solution[n] =
                    (own + cone.rest.squared_norm(&solution)).powf(if case % 2 == 0 { 0.5 } else { 1.0 });
                assert!(
                    work.offered.iter().all(|cut| cut.row.violation(&solution) < 0.000_000_001),
                    "case {case}"
                );
            }
        }
        assert!(count > 300);
    }
}

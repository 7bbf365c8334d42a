//! The largest weight among the chosen variables: submodular.

use std::sync::Arc;

use super::{Function, SetFunction, Slot, Tracker};
use crate::cuts::{Family, Generator, Literals, Submodular, Workspace};
use crate::error::{Result, require, require_finite};
use crate::options::Cuts;
use crate::relaxation::{Relaxation, Relaxed, Row};
use crate::sum::largest_size;

#[derive(Debug)]
struct Max {
    weights: Vec<f64>,
}

impl Function {
    /// The largest of the nonnegative `weights` among the chosen variables, and 0 if none is chosen.
    pub fn max(weights: impl Into<Vec<f64>>) -> Self {
        let weights = weights.into();
        Self::checked(weights.len(), || {
            require_finite("weights", weights.iter().copied())?;
            for (place, weight) in weights.iter().enumerate() {
                require!(*weight >= 0.0, "weights must be nonnegative, but weights[{place}] is {weight}");
            }
            Ok(Max { weights })
        })
    }
}

impl Max {
    /// The two largest chosen weights.
    fn leaders(&self, set: &[bool]) -> (f64, f64) {
        let chosen = self.weights.iter().zip(set).filter(|(_, chosen)| **chosen);
        chosen.fold((0.0, 0.0), |(first, second), (&w, _)| (w.max(first), w.min(first).max(second)))
    }

    fn marginal(&self, place: usize, is_member: bool, (first, second): (f64, f64)) -> f64 {
        (self.weights[place] - if is_member { second } else { first }).max(0.0)
    }
}

impl SetFunction for Max {
    fn kind(&self) -> &'static str {
        "max"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.leaders(set).0)
    }

    fn ignores(&self, place: usize) -> bool {
        self.weights[place] == 0.0
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Function {
        let floor = self.leaders(&slots.iter().map(|slot| *slot == Slot::Fixed(true)).collect::<Vec<_>>()).0;
        let mut weights = vec![0.0_f64; len];
        for (slot, weight) in slots.iter().zip(&self.weights) {
            if let Slot::Free(place) = *slot {
                weights[place] = weights[place].max(weight - floor);
            }
        }
        Function::of(len, Self { weights }) + Function::constant(len, floor)
    }

    fn relax(&self, scale: f64, columns: &[usize], relaxation: &mut Relaxation) -> Result<Relaxed> {
        let top = largest_size(self.weights.iter().copied());
        if top == 0.0 {
            return Ok(Relaxed::modular([], 0.0));
        }
        let mut items: Vec<_> = columns.iter().zip(&self.weights).map(|(&x, w)| (x, w / top)).collect();
        items.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (columns, weights): (Vec<_>, Vec<_>) = items.iter().copied().unzip();
        let (literals, unit) = (Literals::plain(&columns), Arc::new(Self { weights }));
        let z = relaxation.define_by(scale.signum(), (0.0, 1.0), &literals, unit.clone());
        let layout = relaxation.layout;
        let relaxed = if scale > 0.0 {
            if layout.is_conic() {
                items
                    .iter()
                    .for_each(|&(x, w)| relaxation.add_row(Row::at_least(vec![(z, 1.0), (x, -w)], 0.0)));
            }
            relaxation.add_polar(z, literals, unit, layout.paper_role(layout.is_conic()));
            Relaxed::new("submodular", "the largest chosen weight")
        } else {
            let levels = Levels { z, items };
            if layout.exact {
                levels.rows().for_each(|row| relaxation.add_row(row));
            } else if layout.cuts == Cuts::All {
                relaxation.add_row(levels.row(levels.items.get(1).map_or(0.0, |item| item.1)));
            }
            relaxation.add_generator(levels, layout.paper_role(false));
            Relaxed::new("supermodular", "minus the largest chosen weight")
        };
        Ok(relaxed.plus([(z, scale.abs() * top)], 0.0).exact_if(true))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Ok(Box::new(Leaders { function: self, set: set.to_vec(), leaders: self.leaders(set) }))
    }
}

impl Submodular for Max {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        self.value(set)
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let mut best = 0.0;
        for (&place, gain) in order.iter().zip(gains) {
            let weight = self.weights[place as usize];
            *gain = (weight - best).max(0.0);
            best = weight.max(best);
        }
        Ok(())
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        let leaders = self.leaders(set);
        for (place, marginal) in marginals.iter_mut().enumerate() {
            *marginal = self.marginal(place, set[place], leaders);
        }
        Ok(())
    }
}

/// max ≤ v + Σ (wᵢ − v)⁺xᵢ for every level v: the Nemhauser–Wolsey cuts that give the convex hull.
struct Levels {
    z: usize,
    /// Columns and weights, heaviest first.
    items: Vec<(usize, f64)>,
}

impl Levels {
    fn excesses(&self, level: f64) -> impl Iterator<Item = (usize, f64)> {
        self.items.iter().map(move |&(x, w)| (x, w - level)).take_while(|(_, excess)| *excess > 0.0)
    }

    fn row(&self, level: f64) -> Row {
        Row::at_least(self.excesses(level).chain([(self.z, 1.0)]).collect(), -level)
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        self.items.iter().skip(1).map(|item| item.1).chain([0.0]).map(|level| self.row(level))
    }
}

impl Generator for Levels {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        // The best level is the weight at which the point, heaviest first, has spent one unit.
        let mut spent = 0.0;
        let critical = self.items.iter().find(|&&(x, _)| {
            spent += point[x];
            spent >= 1.0 - 1e-9
        });
        let level = critical.map_or(0.0, |item| item.1);
        let bound = level + self.excesses(level).map(|(x, excess)| excess * point[x]).sum::<f64>();
        if work.is_violated(-bound - point[self.z]) {
            work.offer(Family::Nw, self.row(level));
        }
        Ok(())
    }
}

struct Leaders<'a> {
    function: &'a Max,
    set: Vec<bool>,
    leaders: (f64, f64),
}

impl Tracker for Leaders<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        let marginal = self.function.marginal(place, !chosen, self.leaders);
        Ok(if chosen { marginal } else { -marginal })
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.set[place] = chosen;
        if self.function.weights[place] >= self.leaders.1 {
            self.leaders = self.function.leaders(&self.set);
        }
        Ok(())
    }
}

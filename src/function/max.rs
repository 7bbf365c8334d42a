//! The largest weight among the chosen variables: submodular.

use std::sync::Arc;

use super::algebra::Function;
use super::customer::Customer;
use super::kind::{Restricted, SetFunction, Tracker};
use super::literals::Literals;
use super::piece::{Bounded, Decomposition, Piece};
use super::slot::Slot;
use super::submodular::Submodular;
use crate::numerics::{Result, largest_size, require, require_finite, whole_divisor};

#[derive(Debug)]
pub(super) struct Max {
    pub weights: Vec<f64>,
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

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        let floor = self.leaders(&slots.iter().map(|slot| *slot == Slot::Fixed(true)).collect::<Vec<_>>()).0;
        let mut weights = vec![0.0_f64; len];
        for (slot, weight) in slots.iter().zip(&self.weights) {
            if let Slot::Free(place) = *slot {
                weights[place] = weights[place].max(weight - floor);
            }
        }
        Restricted { constant: floor, ..Restricted::to(Self { weights }) }
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let top = largest_size(self.weights.iter().copied());
        if top == 0.0 {
            return Ok(Decomposition::modular([], 0.0));
        }
        let mut items: Vec<_> = variables.iter().zip(&self.weights).map(|(&x, w)| (x, w / top)).collect();
        items.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (variables, weights): (Vec<_>, Vec<_>) = items.into_iter().unzip();
        let function = Arc::new(Self { weights: weights.clone() });
        let largest = Bounded { function, literals: Literals::plain(&variables), range: (0.0, 1.0) };
        let piece = Piece::Maximum { sign: scale.signum(), weights, largest };
        let whole = Decomposition::of(0.0, scale.abs() * top, piece);
        Ok(if scale > 0.0 {
            whole.described("submodular", "the largest chosen weight")
        } else {
            whole.described("supermodular", "minus the largest chosen weight")
        })
    }

    fn customers(&self, scale: f64) -> Option<(f64, Vec<Customer>)> {
        let entries = self.weights.iter().copied().enumerate();
        (scale > 0.0).then(|| (0.0, vec![Customer::best(entries.collect(), 0.0, scale)]))
    }

    fn is_submodular(&self, scale: f64) -> bool {
        scale > 0.0
    }

    fn step(&self, scale: f64) -> Option<f64> {
        whole_divisor(self.weights.iter().map(|weight| scale * weight))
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

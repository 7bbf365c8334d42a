//! A function given by all its 2ⁿ values.
//!
//! With h(S) = −|S|·(|S| − 1)/2, whose second differences are all −1, f = (f + λh) − λh splits f into a
//! submodular and a supermodular part once λ is f's largest second difference.

use std::sync::Arc;

use super::algebra::Function;
use super::composite::Composite;
use super::curve::Shape;
use super::form::Form;
use super::kind::{Reevaluation, Restricted, SetFunction, Tracker};
use super::literals::Literals;
use super::piece::{Bounded, Decomposition, Piece};
use super::slot::Slot;
use super::submodular::{Submodular, marginals_by_values};
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Result, index_of, require, require_finite, span, subsets};

/// A table of this many variables takes 8 MB.
const MOST_VARIABLES: usize = 20;

#[derive(Debug)]
struct Table {
    values: Vec<f64>,
}

impl Function {
    /// `values[k]`, where bit i of k is the i-th variable. At most 20 variables.
    pub fn table(values: impl Into<Vec<f64>>) -> Self {
        let values = values.into();
        Self::checked(values.len().checked_ilog2().unwrap_or(0) as usize, || {
            require!(values.len() <= 1 << MOST_VARIABLES, "a table has at most {MOST_VARIABLES} variables");
            require!(values.len().is_power_of_two(), "a table has 2^n values, found {}", values.len());
            require_finite("values", values.iter().copied())?;
            Ok(Table { values })
        })
    }
}

impl Table {
    fn len(&self) -> usize {
        self.values.len().ilog2() as usize
    }

    fn map(&self, change: impl Fn(usize, f64) -> f64) -> Self {
        Self { values: self.values.iter().enumerate().map(|(k, &value)| change(k, value)).collect() }
    }

    /// The least and greatest f(S + i + j) − f(S + i) − f(S + j) + f(S).
    fn second_differences(&self) -> (f64, f64) {
        let f = &self.values;
        let pairs = (0..self.len()).flat_map(|i| (0..i).map(move |j| (1 << i, 1 << j)));
        span(pairs.flat_map(|(i, j)| {
            subsets((f.len() - 1) & !(i | j)).map(move |k| (f[k | i | j] - f[k | i]) - (f[k | j] - f[k]))
        }))
    }

    fn bounded(self, variables: &[usize]) -> Bounded {
        let range = span(self.values.iter().copied());
        Bounded { function: Arc::new(self), literals: Literals::plain(variables), range }
    }
}

impl SetFunction for Table {
    fn kind(&self) -> &'static str {
        "table"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.values[index_of(set.iter().copied())])
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        let original = |k: usize| {
            index_of(slots.iter().map(|slot| match *slot {
                Slot::Fixed(chosen) => chosen,
                Slot::Free(place) => k >> place & 1 == 1,
            }))
        };
        Restricted::to(Self { values: (0..1 << len).map(|k| self.values[original(k)]).collect() })
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let (low, high) = span(self.values.iter().copied());
        let (empty, range) = (self.values[0], high - low);
        if range == 0.0 {
            return Ok(Decomposition::modular([], scale * empty));
        }
        let unit = self.map(|_, value| scale.signum() * (value - empty) / range);
        let ((least, greatest), values) = (unit.second_differences(), unit.values.as_slice().into());
        let (parts, curvature) = if greatest <= ULPS {
            (Decomposition::of(0.0, 1.0, Piece::Submodular(unit.bounded(variables))), "submodular")
        } else if least >= -ULPS {
            let piece = Piece::Supermodular(unit.map(|_, value| -value).bounded(variables));
            (Decomposition::of(0.0, 1.0, piece), "supermodular")
        } else {
            // λ|S|²/2 differs from −λh by a modular part.
            let rest = unit.map(|k, value| value - greatest * f64::from(k.count_ones().pow(2)) / 2.0);
            let count = Form { offset: 0.0.into(), weights: vec![1.0; variables.len()] };
            let square =
                Composite { shape: Shape::Power(2.0), form: count }.decompose(greatest / 2.0, variables)?;
            (Decomposition::of(0.0, 1.0, Piece::Submodular(rest.bounded(variables))).plus(square), "neither")
        };
        let description = match curvature {
            "neither" => format!("(f + λh) − λh with λ = {:.6}", greatest * range * scale.abs()),
            _ => "by its second differences".into(),
        };
        let piece = Piece::Tabulated { values, variables: variables.to_vec(), parts: Box::new(parts) };
        Ok(Decomposition::of(scale * empty, scale.abs() * range, piece).described(curvature, description))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Reevaluation::start(self, set)
    }
}

impl Submodular for Table {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        self.value(set)
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        marginals_by_values(self, set, marginals)
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let mut index = 0;
        for (place, gain) in order.iter().zip(gains) {
            *gain = self.values[index | 1 << place] - self.values[index];
            index |= 1 << place;
        }
        Ok(())
    }
}

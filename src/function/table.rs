//! A function given by all its 2ⁿ values.
//!
//! With h(S) = −|S|·(|S| − 1)/2, whose second differences are all −1, f = (f + λh) − λh splits f into a
//! submodular and a supermodular part once λ is f's largest second difference.

use std::sync::Arc;

use super::aggregate::Composite;
use super::curve::Shape;
use super::form::Form;
use super::{Function, Reevaluation, SetFunction, Slot, Tracker};
use crate::cuts::{Literals, Local, Role, Submodular};
use crate::error::{Result, require, require_finite};
use crate::options::Cuts;
use crate::relaxation::{Relaxation, Relaxed, Row};
use crate::search::Domain;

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

fn index_of(set: impl Iterator<Item = bool>) -> usize {
    set.enumerate().map(|(place, chosen)| usize::from(chosen) << place).sum()
}

fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

impl Table {
    fn len(&self) -> usize {
        self.values.len().ilog2() as usize
    }

    fn map(&self, change: impl Fn(usize, f64) -> f64) -> Arc<Self> {
        Arc::new(Self {
            values: self.values.iter().enumerate().map(|(k, &value)| change(k, value)).collect(),
        })
    }

    /// The least and greatest f(S + i + j) − f(S + i) − f(S + j) + f(S).
    fn second_differences(&self) -> (f64, f64) {
        let f = &self.values;
        let pairs = (0..self.len()).flat_map(|i| (0..i).map(move |j| (1 << i, 1 << j)));
        span(pairs.flat_map(|(i, j)| {
            subsets((f.len() - 1) & !(i | j)).map(move |k| (f[k | i | j] - f[k | i]) - (f[k | j] - f[k]))
        }))
    }

    fn define(self: &Arc<Self>, sign: f64, literals: &Literals, relaxation: &mut Relaxation) -> usize {
        relaxation.define_by(sign, span(self.values.iter().copied()), literals, self.clone())
    }
}

/// Every subset of the bits of `mask`.
fn subsets(mask: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(mask), move |&subset| (subset > 0).then(|| (subset - 1) & mask))
}

impl SetFunction for Table {
    fn kind(&self) -> &'static str {
        "table"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.values[index_of(set.iter().copied())])
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Function {
        let original = |k: usize| {
            index_of(slots.iter().map(|slot| match *slot {
                Slot::Fixed(chosen) => chosen,
                Slot::Free(place) => k >> place & 1 == 1,
            }))
        };
        Function::of(len, Self { values: (0..1 << len).map(|k| self.values[original(k)]).collect() })
    }

    fn relax(&self, scale: f64, columns: &[usize], relaxation: &mut Relaxation) -> Result<Relaxed> {
        let (low, high) = span(self.values.iter().copied());
        let (empty, range) = (self.values[0], high - low);
        if range == 0.0 {
            return Ok(Relaxed::modular([], scale * empty));
        }
        let unit = self.map(|_, value| scale.signum() * (value - empty) / range);
        let (literals, role) = (Literals::plain(columns), relaxation.layout.paper_role(false));
        let (least, greatest) = unit.second_differences();
        let (z, relaxed) = if greatest <= 4.0 * f64::EPSILON {
            let z = unit.define(1.0, &literals, relaxation);
            relaxation.add_polar(z, literals, unit.clone(), role);
            (z, Relaxed::new("submodular", "by its second differences"))
        } else if least >= -4.0 * f64::EPSILON {
            let negative = unit.map(|_, value| -value);
            let z = negative.define(-1.0, &literals, relaxation);
            relaxation.add_nw(z, literals, negative, role);
            (z, Relaxed::new("supermodular", "by its second differences"))
        } else {
            let z = decompose(&unit, greatest, columns, relaxation)?;
            let multiplier = greatest * range * scale.abs();
            (z, Relaxed::new("neither", format!("(f + λh) − λh with λ = {multiplier:.6}")))
        };
        if relaxation.layout.cuts == Cuts::All {
            relaxation.add_local(SubcubeRange { table: unit, columns: columns.to_vec(), z }, &[]);
        }
        Ok(relaxed.plus([(z, scale.abs() * range)], scale * empty))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Reevaluation::start(self, set)
    }
}

/// Defines z = f(x) and bounds it by (f − λ|S|²/2) + λ|S|²/2, which differs from λh by a modular part.
fn decompose(
    unit: &Arc<Table>,
    multiplier: f64,
    columns: &[usize],
    relaxation: &mut Relaxation,
) -> Result<usize> {
    let literals = Literals::plain(columns);
    let submodular = unit.map(|k, value| value - multiplier * f64::from(k.count_ones().pow(2)) / 2.0);
    let part = submodular.define(1.0, &literals, relaxation);
    let role = if relaxation.layout.cuts == Cuts::All {
        Role::THROTTLED
    } else {
        relaxation.layout.paper_role(false)
    };
    relaxation.add_polar(part, literals, submodular, role);
    let count = Form { offset: 0.0.into(), weights: vec![1.0; columns.len()] };
    let square = Composite { shape: Shape::Power(2.0), form: count };
    let square =
        relaxation.without_grouping(|relaxation| square.relax(multiplier / 2.0, columns, relaxation))?;

    let (low, high) = span(unit.values.iter().copied());
    let (table, places) = (unit.clone(), columns.to_vec());
    let z = relaxation.define("z", low, high, move |point| {
        Ok(table.values[index_of(places.iter().map(|&x| point[x] > 0.5))])
    });
    let parts = square.entries.iter().map(|&(column, a)| (column, -a));
    relaxation.add_row(Row::at_least(parts.chain([(z, 1.0), (part, -1.0)]).collect(), square.constant));
    let places = columns.to_vec();
    relaxation.add_marginals(z, move |cost, _, marginals| {
        let reach = cost * (high - low);
        places.iter().for_each(|&x| marginals.add(x, false, -reach, reach));
        Ok(())
    });
    Ok(z)
}

impl Submodular for Table {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        self.value(set)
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

/// z lies between the least and the greatest value that the node's fixed variables leave.
struct SubcubeRange {
    table: Arc<Table>,
    columns: Vec<usize>,
    z: usize,
}

impl Local for SubcubeRange {
    fn propagate(&self, domain: &mut Domain) {
        let ones = index_of(self.columns.iter().map(|&x| domain.lower[x] > 0.5));
        let free = index_of(self.columns.iter().map(|&x| !domain.is_fixed(x)));
        let (low, high) = span(subsets(free).map(|subset| self.table.values[ones | subset]));
        domain.tighten(self.z, low - 1e-15, high + 1e-15);
    }
}

//! Checks diminishing returns on the gains that a solve computes anyway. Gains here are those of the submodular one of ±f.

use std::sync::Arc;

use super::calls::{NOISE, Packed, pack};
use crate::numerics::tolerance::DECIMALS;

/// The sets whose gains are kept. A tree's path and its siblings fit.
const MOST_RECORDS: usize = 64;

/// A variable that gains more at a set than at a subset of it. Neither holds the variable.
pub(super) struct Breach {
    pub place: usize,
    /// The smaller set and its gain, and then the larger.
    pub sides: [(Vec<bool>, f64); 2],
}

/// f(S + i) − f(S − i) at one set, for the variables that were asked about, and NaN for the others.
#[derive(Clone)]
pub(super) struct Record {
    pub set: Vec<bool>,
    pub gains: Vec<f64>,
    /// The size of the value at the set, and of the largest so far.
    sizes: [f64; 2],
    packed: Packed,
}

fn is_within(inner: &Packed, outer: &Packed) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| inner & !outer == 0)
}

impl Record {
    fn is_nested_with(&self, other: &Self) -> bool {
        is_within(&self.packed, &other.packed) || is_within(&other.packed, &self.packed)
    }

    fn is_extreme(&self) -> bool {
        self.set.iter().all(|&chosen| chosen == self.set[0])
    }

    /// Takes a gain, and compares it with those at sets that are nested with this one.
    pub fn note(&mut self, place: usize, gain: f64, nested: &[Arc<Self>]) -> Result<(), Breach> {
        self.gains[place] = gain;
        for other in nested.iter().filter(|other| !other.gains[place].is_nan()) {
            let pair = if is_within(&self.packed, &other.packed) { [&*self, other] } else { [other, &*self] };
            let [early, late] = pair.map(|own| own.gains[place]);
            let size = self.sizes[0] + other.sizes[0] + early.abs() + late.abs();
            if late - early > NOISE * size + DECIMALS * self.sizes[1] {
                return Err(Breach { place, sides: pair.map(|own| (own.set.clone(), own.gains[place])) });
            }
        }
        Ok(())
    }
}

/// The gains along an order, by rank, and the largest size of a value on the way.
struct Chain {
    order: Vec<u32>,
    gains: Vec<f64>,
    size: f64,
}

impl Chain {
    fn before(&self, rank: usize) -> (Vec<bool>, f64) {
        let mut set = vec![false; self.order.len()];
        self.order[..rank].iter().for_each(|&place| set[place as usize] = true);
        (set, self.gains[rank])
    }

    /// Where all that precedes a variable here does so in the other chain too, it must gain no more there.
    fn compare(&self, other: &Self) -> Result<(), Breach> {
        let (mut ranks, mut latest) = (vec![0; self.order.len()], 0);
        other.order.iter().enumerate().for_each(|(rank, &place)| ranks[place as usize] = rank);
        for (rank, place) in self.order.iter().map(|&place| place as usize).enumerate() {
            latest = latest.max(ranks[place]);
            if latest == ranks[place]
                && other.gains[latest] - self.gains[rank] > NOISE * (self.size + other.size)
            {
                return Err(Breach { place, sides: [self.before(rank), other.before(latest)] });
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Watch {
    /// The oldest first.
    records: Vec<Arc<Record>>,
    last_chain: Option<Chain>,
    largest: f64,
}

impl Watch {
    /// What is known at a set of this value, and the records of its subsets and supersets.
    pub fn open(&mut self, set: &[bool], value: f64) -> (Record, Vec<Arc<Record>>) {
        self.largest = self.largest.max(value.abs());
        let (gains, sizes) = (vec![f64::NAN; set.len()], [value.abs(), self.largest]);
        let mut record = Record { set: set.to_vec(), gains, sizes, packed: pack(set) };
        let mut nested =
            Vec::from_iter(self.records.iter().filter(|own| own.is_nested_with(&record)).cloned());
        if let Some(same) = nested.iter().position(|own| own.packed == record.packed) {
            record.gains.clone_from(&nested.swap_remove(same).gains);
        }
        (record, nested)
    }

    /// Makes room by dropping the oldest record that has no bearing on this one, or else the oldest.
    pub fn keep(&mut self, record: Record) {
        self.records.retain(|own| own.packed != record.packed);
        if self.records.len() == MOST_RECORDS {
            let apart = self.records.iter().position(|own| !own.is_nested_with(&record));
            let oldest = apart.or_else(|| self.records.iter().position(|own| !own.is_extreme()));
            self.records.remove(oldest.unwrap_or(0));
        }
        self.records.push(record.into());
    }

    /// Compares a chain with the gains at the empty and the full set, and with the last chain.
    pub fn note_chain(&mut self, order: &[u32], gains: &[f64], size: f64) -> Result<(), Breach> {
        let chain = Chain { order: order.to_vec(), gains: gains.to_vec(), size };
        for record in self.records.iter().filter(|own| own.is_extreme()) {
            for (rank, place) in order.iter().map(|&place| place as usize).enumerate() {
                let (is_full, known) = (record.set[0], record.gains[place]);
                let rise = if is_full { known - gains[rank] } else { gains[rank] - known };
                if rise > NOISE * (2.0 * size + known.abs()) {
                    let mut sides = [(record.set.clone(), known), chain.before(rank)];
                    sides.rotate_left(usize::from(is_full));
                    return Err(Breach { place, sides });
                }
            }
        }
        if let Some(last) = &self.last_chain {
            chain.compare(last).and_then(|()| last.compare(&chain))?;
        }
        self.last_chain = Some(chain);
        Ok(())
    }
}

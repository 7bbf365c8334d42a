//! One customer's worth as a function of the chosen items: that of its best item, or a concave one of their sum.

use std::sync::Arc;

use super::curve::Shape;
use super::slot::Slot;
use crate::numerics::merge_entries;

/// A submodular function that never falls. Clones share the lists.
#[derive(Clone, Debug)]
pub(crate) struct Customer {
    pub items: Arc<[u32]>,
    /// They fall.
    pub weights: Arc<[f64]>,
    /// The factor on the law.
    pub worth: f64,
    pub law: Law,
}

#[derive(Clone, Debug)]
pub(crate) enum Law {
    /// The largest of the floor and the chosen weights, which all lie above it.
    Best { floor: f64 },
    /// φ(base + the chosen weights) − φ(base). `solos` holds the customer's gain from each item alone.
    Sum { shape: Shape, base: f64, solos: Arc<[f64]> },
}

/// The items and their weights, the heaviest first.
fn ranked(entries: &[(usize, f64)]) -> (Arc<[u32]>, Arc<[f64]>) {
    // Integers sort several times as fast as pairs. A key holds an entry's place in its lowest bits.
    let mask = entries.len().next_power_of_two() as u64 - 1;
    let falling = |bits: u64| if bits >> 63 == 1 { bits } else { !bits ^ 1 << 63 };
    let mut keys =
        Vec::from_iter(entries.iter().zip(0..).map(|(own, k)| falling(own.1.to_bits()) & !mask | k));
    keys.sort_unstable();
    let entry = |key: &u64| entries[(key & mask) as usize];
    for close in keys.chunk_by_mut(|a, b| a | mask == b | mask).filter(|close| close.len() > 1) {
        close.sort_by(|a, b| entry(b).1.total_cmp(&entry(a).1));
    }
    (keys.iter().map(|key| entry(key).0 as u32).collect(), keys.iter().map(|key| entry(key).1).collect())
}

impl Customer {
    /// For distinct items, and a worth of at least 0.
    pub fn best(mut entries: Vec<(usize, f64)>, floor: f64, worth: f64) -> Self {
        entries.retain(|entry| entry.1 > floor);
        let (items, weights) = ranked(&entries);
        Self { items, weights, worth, law: Law::Best { floor } }
    }

    /// For distinct items with weights of at least 0, where `worth`·φ is concave and rises.
    pub fn of_sum(mut entries: Vec<(usize, f64)>, shape: Shape, base: f64, worth: f64) -> Self {
        entries.retain(|entry| entry.1 > 0.0);
        let (items, weights) = ranked(&entries);
        let solos: Arc<[f64]> = weights.iter().map(|&weight| worth * shape.gain(base, weight)).collect();
        let whole = worth * shape.gain(base, weights.iter().sum());
        if solos.last().is_none_or(|&least| least >= whole) {
            // Any one item gives all that there is.
            return Self::best(entries.into_iter().map(|entry| (entry.0, 1.0)).collect(), 0.0, whole);
        }
        Self { items, weights, worth, law: Law::Sum { shape, base, solos } }
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.items.iter().map(|&item| item as usize).zip(self.weights.iter().copied())
    }

    pub fn value(&self, set: &[bool]) -> f64 {
        let mut chosen = self.entries().filter(|entry| set[entry.0]).map(|entry| entry.1);
        match &self.law {
            Law::Best { floor } => self.worth * chosen.next().unwrap_or(*floor),
            Law::Sum { shape, base, .. } => self.worth * shape.gain(*base, chosen.sum()),
        }
    }

    /// From any one item.
    pub fn largest_gain(&self) -> f64 {
        match &self.law {
            Law::Best { floor } => self.weights.first().map_or(0.0, |top| self.worth * (top - floor)),
            Law::Sum { solos, .. } => solos.first().copied().unwrap_or(0.0),
        }
    }

    /// For a sum whose chosen weights add up to `total`: the gain of each item, by position, as a factor and a list.
    pub fn gains_at<'a>(&'a self, total: f64, room: &'a mut Vec<f64>) -> (f64, &'a [f64]) {
        match &self.law {
            Law::Sum { solos, .. } if total <= 0.0 => (1.0, solos),
            Law::Sum { shape: Shape::Saturation, solos, .. } => ((-total).exp(), solos),
            Law::Sum { shape, base, .. } => {
                room.clear();
                room.extend(self.weights.iter().map(|&weight| shape.gain(base + total, weight)));
                (self.worth, room)
            }
            Law::Best { .. } => (0.0, &[]),
        }
    }

    /// Times a factor of at least 0.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.worth *= factor;
        if let Law::Sum { solos, .. } = &mut self.law {
            *solos = solos.iter().map(|gain| factor * gain).collect();
        }
        self
    }

    /// Without the other items.
    pub fn among(&self, is_kept: &[bool]) -> Self {
        let positions =
            Vec::from_iter((0..self.items.len()).filter(|&own| is_kept[self.items[own] as usize]));
        let (kept, mut law) =
            (|all: &[f64]| positions.iter().map(|&own| all[own]).collect(), self.law.clone());
        if let Law::Sum { solos, .. } = &mut law {
            *solos = kept(solos);
        }
        let items = positions.iter().map(|&own| self.items[own]).collect();
        Self { items, weights: kept(&self.weights), worth: self.worth, law }
    }

    /// With distinct new numbers for its items.
    pub fn renumbered(mut self, numbers: &[usize]) -> Self {
        if self.items.iter().any(|&item| numbers[item as usize] != item as usize) {
            self.items = self.items.iter().map(|&item| numbers[item as usize] as u32).collect();
        }
        self
    }

    /// A constant and a customer of the items that are left, which add up to this one.
    pub fn restrict(&self, slots: &[Slot]) -> (f64, Self) {
        let mut chosen = self.entries().filter(|own| slots[own.0] == Slot::Fixed(true)).map(|own| own.1);
        let free =
            |(item, weight)| if let Slot::Free(place) = slots[item] { Some((place, weight)) } else { None };
        let mut entries = Vec::from_iter(self.entries().filter_map(free));
        match &self.law {
            Law::Best { floor } => {
                entries.sort_by_key(|entry| entry.0);
                entries.dedup_by_key(|entry| entry.0);
                (0.0, Self::best(entries, chosen.next().unwrap_or(*floor), self.worth))
            }
            Law::Sum { shape, base, .. } => {
                let total: f64 = chosen.sum();
                let rest = Self::of_sum(merge_entries(entries), shape.clone(), base + total, self.worth);
                (self.worth * shape.gain(*base, total), rest)
            }
        }
    }
}

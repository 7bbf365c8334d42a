//! A customer within a node: its free items, and its plane at a level.

use crate::function::{Customer, Law, Shape};

/// The entries that a list keeps room for from node to node.
const KEPT_ROOM: usize = 256;

#[derive(Clone, Default)]
pub(super) struct Local {
    /// Its free items and their weights, as far as `read` of its whole list. For a sum, also their gains.
    pub items: Vec<u32>,
    weights: Vec<f64>,
    pub gains: Vec<f64>,
    pub read: usize,
    /// The levels that make sense.
    pub range: (f64, f64),
    /// For a sum, the weight of the chosen items and of the free ones.
    total: f64,
    rest: f64,
    /// At the last level: the items that reach it alone, and the weight that does.
    pub heavy: usize,
    pivot: f64,
    /// How far a unit step moves its level.
    pub stride: f64,
}

impl Local {
    pub fn new(customer: &Customer) -> Self {
        Self { stride: customer.largest_gain() / customer.worth.abs(), ..Self::default() }
    }

    pub fn enter(&mut self, customer: &Customer, fixings: &[Option<bool>], room: &mut Vec<f64>) {
        self.items.clear();
        self.weights.clear();
        self.gains.clear();
        if let Law::Best { .. } = customer.law {
            // One low level reads far down the list.
            self.items.shrink_to(KEPT_ROOM);
            self.weights.shrink_to(KEPT_ROOM);
        }
        match &customer.law {
            Law::Best { floor } => (self.read, self.range.0) = (0, *floor),
            Law::Sum { shape, base, .. } => {
                // Whether an item is free is a coin toss, so each position is written and then kept or not.
                let (mut count, mut total) = (0, 0.0);
                self.items.resize(customer.items.len(), 0);
                for (position, &item) in customer.items.iter().enumerate() {
                    self.items[count] = position as u32;
                    count += usize::from(fixings[item as usize].is_none());
                    if fixings[item as usize] == Some(true) {
                        total += customer.weights[position];
                    }
                }
                self.items.truncate(count);
                let (factor, gains) = customer.gains_at(total, room);
                self.weights.extend(self.items.iter().map(|&position| customer.weights[position as usize]));
                self.gains.extend(self.items.iter().map(|&position| factor * gains[position as usize]));
                self.items.iter_mut().for_each(|own| *own = customer.items[*own as usize]);
                self.read = customer.items.len();
                self.set_total(shape, *base, total);
            }
        }
    }

    fn set_total(&mut self, shape: &Shape, base: f64, total: f64) {
        let (rest, level) = (self.weights.iter().sum(), shape.gain(base, total).abs());
        (self.total, self.rest) = (total, rest);
        self.range = (level, level + shape.gain(base + total, rest).abs());
    }

    /// As `enter`, for a node within the last one, and from its own shorter list.
    pub fn narrow(&mut self, customer: &Customer, fixings: &[Option<bool>]) {
        let (mut count, mut added, is_sum) = (0, 0.0, !self.gains.is_empty());
        for position in 0..self.items.len() {
            let (item, weight) = (self.items[position], self.weights[position]);
            if fixings[item as usize] == Some(true) {
                if !is_sum {
                    (self.range.0, self.read) = (weight, customer.items.len());
                    break;
                }
                added += weight;
            }
            (self.items[count], self.weights[count]) = (item, weight);
            if is_sum {
                self.gains[count] = self.gains[position];
            }
            count += usize::from(fixings[item as usize].is_none());
        }
        self.items.truncate(count);
        self.weights.truncate(count);
        self.gains.truncate(count);
        let Law::Sum { shape, base, .. } = &customer.law else { return };
        self.set_total(shape, *base, self.total + added);
        if let (Shape::Saturation, true) = (shape, added > 0.0) {
            let factor = (-added).exp();
            self.gains.iter_mut().for_each(|gain| *gain *= factor);
        } else if added > 0.0 {
            let gain = |weight: &f64| customer.worth * shape.gain(base + self.total, *weight);
            self.gains.iter_mut().zip(&self.weights).for_each(|(own, weight)| *own = gain(weight));
        }
    }

    /// Reads the list up to the first free item at or below the level, or to a chosen one.
    #[inline]
    pub fn read_to(
        &mut self,
        level: f64,
        Customer { items, weights, .. }: &Customer,
        fixings: &[Option<bool>],
    ) {
        while self.read < items.len() && self.weights.last().is_none_or(|&last| last > level) {
            let skipped = items[self.read..].iter().position(|&item| fixings[item as usize] != Some(false));
            let Some(position) = skipped.map(|skipped| self.read + skipped) else {
                self.read = items.len();
                break;
            };
            if fixings[items[position] as usize].is_some() {
                (self.range.0, self.read) = (weights[position], items.len());
            } else {
                self.items.push(items[position]);
                self.weights.push(weights[position]);
                self.read = position + 1;
            }
        }
        self.range.1 = self.weights.first().copied().unwrap_or(self.range.0);
    }

    /// Adds the slopes of its plane at the level, and returns the constant.
    #[inline]
    pub fn add_plane(
        &mut self,
        level: &mut f64,
        customer: &Customer,
        fixings: &[Option<bool>],
        slopes: &mut [f64],
    ) -> f64 {
        let worth = customer.worth;
        let Law::Sum { shape, base, .. } = &customer.law else {
            self.read_to(*level, customer, fixings);
            *level = level.min(self.range.1).max(self.range.0);
            (self.heavy, self.pivot) = (0, *level);
            for (&item, weight) in self.items.iter().zip(&self.weights).take_while(|own| *own.1 > *level) {
                slopes[item as usize] += worth * (weight - *level);
                self.heavy += 1;
            }
            return worth * *level;
        };
        *level = level.min(self.range.1).max(self.range.0);
        let gain = (*level - self.range.0).copysign(worth);
        let (pivot, slope, excess) = shape.tangent_at_gain(base + self.total, gain, self.rest);
        (self.pivot, self.heavy) = (pivot, self.weights.partition_point(|&weight| weight > pivot));
        let ((heavy, light), slope, excess) =
            (self.items.split_at(self.heavy), worth * slope, worth * excess);
        heavy.iter().zip(&self.gains).for_each(|(&item, gain)| slopes[item as usize] += gain - excess);
        light
            .iter()
            .zip(&self.weights[self.heavy..])
            .for_each(|(&item, own)| slopes[item as usize] += slope * own);
        worth.abs() * self.range.0 + excess
    }

    /// The weight above which an item supplies the whole level, and what a unit of a lighter one does.
    pub fn reach(&self) -> (f64, f64) {
        (self.pivot, if self.gains.is_empty() { 0.0 } else { self.pivot.max(f64::MIN_POSITIVE).recip() })
    }

    /// How much of the level the point's items supply. The plane's value there falls with the level if that is over 1.
    pub fn supply(&self, point: &[f64]) -> f64 {
        let (entries, reach) =
            (self.items[..self.heavy.max(self.gains.len())].iter().zip(&self.weights), self.reach());
        entries.map(|(&item, &weight)| point[item as usize] * supplied(weight, reach)).sum()
    }
}

#[inline]
pub(super) fn supplied(weight: f64, (pivot, rate): (f64, f64)) -> f64 {
    if weight > pivot { 1.0 } else { weight * rate }
}

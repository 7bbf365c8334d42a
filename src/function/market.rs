//! The customers of a set of items, and a tracker that keeps every item's gain up to date (Resende and Werneck 2007).

use std::sync::OnceLock;

use super::customer::{Customer, Law};
use super::kind::Tracker;
use crate::numerics::{Result, accurate_sum};

/// The index by item is whole up to the first number of entries. Beyond that it holds about the second number of them, for
/// the customers that take their best item, and the rest of their lists is searched.
const MOST_INDEXED: (usize, usize) = (4_000_000, 700_000);
const BLOCK: usize = 64;
/// The effort for one entry of a customer or of the index.
const SECONDS_PER_ENTRY: f64 = 1.5e-9;

#[derive(Debug)]
pub(crate) struct Market {
    pub item_count: usize,
    pub customers: Vec<Customer>,
    /// The positions that the index holds of a customer that takes its best item.
    pub(super) depth: usize,
    index: OnceLock<Index>,
}

#[derive(Debug)]
struct Index {
    /// For each item, its customers and its position in their lists.
    uses: Vec<Vec<(u32, u32)>>,
    /// The customers whose positions from the depth on are left out.
    long: Vec<usize>,
}

impl Market {
    pub fn new(item_count: usize, customers: Vec<Customer>) -> Self {
        let entries: usize = customers.iter().map(|customer| customer.items.len()).sum();
        let depth = if entries <= MOST_INDEXED.0 { usize::MAX } else { MOST_INDEXED.1 / customers.len() };
        Self { item_count, customers, depth, index: OnceLock::new() }
    }

    pub fn entries(&self) -> usize {
        self.customers.iter().map(|customer| customer.items.len()).sum()
    }

    pub fn value(&self, set: &[bool]) -> f64 {
        accurate_sum(self.customers.iter().map(|customer| customer.value(set)))
    }

    /// The item's customers, each with the item's position in its list. `None` if the index holds only some.
    pub fn uses(&self, item: usize) -> Option<&[(u32, u32)]> {
        self.index().long.is_empty().then(|| &self.index().uses[item][..])
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| self.new_index())
    }

    fn new_index(&self) -> Index {
        let (mut index, depth) =
            (Index { uses: vec![Vec::new(); self.item_count], long: Vec::new() }, self.depth);
        for (number, Customer { items, law, .. }) in self.customers.iter().enumerate() {
            let is_long = matches!(law, Law::Best { .. }) && items.len() > depth;
            index.long.extend(is_long.then_some(number));
            for (&item, position) in items[..if is_long { depth } else { items.len() }].iter().zip(0..) {
                index.uses[item as usize].push((number as u32, position));
            }
        }
        index
    }
}

/// By blocks, whose test has no branch and is vectorised.
fn position_in(items: &[u32], item: u32) -> Option<usize> {
    let start = BLOCK
        * items.chunks(BLOCK).position(|block| block.iter().fold(false, |has, &own| has | (own == item)))?;
    items[start..].iter().position(|&own| own == item).map(|position| start + position)
}

/// What a customer has of the chosen items.
#[derive(Clone, Copy)]
struct Supply {
    /// The positions of the best two. The length of the list stands for none.
    first: usize,
    second: usize,
    total: f64,
}

pub(super) struct Service<'a> {
    market: &'a Market,
    set: Vec<bool>,
    supplies: Vec<Supply>,
    /// Of the items that are not chosen.
    gains: Vec<f64>,
    entries: usize,
    rooms: [Vec<f64>; 2],
}

impl<'a> Service<'a> {
    pub fn new(market: &'a Market, set: &[bool]) -> Self {
        let (supplies, gains) = (Vec::new(), vec![0.0; set.len()]);
        let mut service =
            Self { market, set: set.to_vec(), supplies, gains, entries: 0, rooms: Default::default() };
        for customer in &market.customers {
            let mut supply = Supply { first: 0, second: customer.items.len(), total: 0.0 };
            if let Law::Best { floor } = customer.law {
                supply.first = service.next_chosen(customer, 0);
                supply.second = service.next_chosen(customer, supply.first + 1);
                service.move_best(customer, floor, [0, supply.first]);
            } else {
                supply.total = customer.entries().filter(|entry| set[entry.0]).map(|entry| entry.1).sum();
                service.move_sum(customer, None, supply.total);
            }
            service.supplies.push(supply);
        }
        service
    }

    fn next_chosen(&mut self, Customer { items, .. }: &Customer, from: usize) -> usize {
        let rest = &items[from.min(items.len())..];
        let skipped = rest.iter().position(|&item| self.set[item as usize]).unwrap_or(rest.len());
        self.entries += skipped;
        items.len() - rest.len() + skipped
    }

    fn move_sum(&mut self, customer: &Customer, from: Option<f64>, to: f64) {
        let [first, second] = &mut self.rooms;
        let new = customer.gains_at(to, first);
        let old = from.map_or((0.0, new.1), |from| customer.gains_at(from, second));
        for (&item, (before, after)) in customer.items.iter().zip(old.1.iter().zip(new.1)) {
            self.gains[item as usize] += new.0 * after - old.0 * before;
        }
        let is_scaled = std::ptr::eq(old.1, new.1);
        self.entries += 15 + customer.items.len() * if is_scaled { 1 } else { 10 };
    }

    /// For a customer whose best item moves from one position to another.
    fn move_best(&mut self, customer: &Customer, floor: f64, positions: [usize; 2]) {
        let (Customer { items, weights, worth, .. }, end) = (customer, positions[0].max(positions[1]));
        let [old, new] = positions.map(|position| weights.get(position).copied().unwrap_or(floor));
        let (sign, low, high) = if old > new { (*worth, new, old) } else { (-worth, old, new) };
        for (&item, &weight) in items[..end].iter().zip(&weights[..end]) {
            self.gains[item as usize] += sign * (if weight < high { weight } else { high } - low);
        }
        self.entries += end + 5;
    }

    /// The item's customers, with its positions. Those that have two better items may be left out.
    fn uses(&mut self, item: usize) -> impl Iterator<Item = (usize, usize)> + use<'a> {
        let (Index { uses, long }, depth, mut deep) = (self.market.index(), self.market.depth, Vec::new());
        for &number in long.iter().filter(|&&number| self.supplies[number].second >= depth) {
            let items = &self.market.customers[number].items;
            let tail = &items[depth..items.len().min(self.supplies[number].second + 1)];
            deep.extend(position_in(tail, item as u32).map(|k| (number, depth + k)));
            self.entries += tail.len() / 8;
        }
        self.entries += uses[item].len() + long.len();
        uses[item].iter().map(|&(number, position)| (number as usize, position as usize)).chain(deep)
    }
}

impl Tracker for Service<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        if chosen {
            return Ok(self.gains[place]);
        }
        let mut loss = 0.0;
        for (number, position) in self.uses(place) {
            let Supply { first, second, total } = self.supplies[number];
            if position > second {
                continue;
            }
            let Customer { weights, worth, law, .. } = &self.market.customers[number];
            loss += match law {
                Law::Best { .. } if position != first => 0.0,
                Law::Best { floor } => worth * (weights[first] - weights.get(second).unwrap_or(floor)),
                Law::Sum { shape, base, .. } => {
                    self.entries += 15;
                    worth * shape.gain(base + (total - weights[position]).max(0.0), weights[position])
                }
            };
        }
        Ok(-loss)
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.set[place] = chosen;
        for (number, position) in self.uses(place) {
            let old @ Supply { mut first, mut second, mut total } = self.supplies[number];
            if position > second {
                continue;
            }
            let customer = &self.market.customers[number];
            if let Law::Best { floor } = customer.law {
                (first, second) = match (chosen, position <= first) {
                    (true, true) => (position, first),
                    (true, false) => (first, position),
                    (false, true) => (second, self.next_chosen(customer, second + 1)),
                    (false, false) => (first, self.next_chosen(customer, second + 1)),
                };
                if first != old.first {
                    self.move_best(customer, floor, [old.first, first]);
                }
            } else {
                total = (total + if chosen { 1.0 } else { -1.0 } * customer.weights[position]).max(0.0);
                self.move_sum(customer, Some(old.total), total);
            }
            self.supplies[number] = Supply { first, second, total };
        }
        Ok(())
    }

    fn effort(&self) -> f64 {
        SECONDS_PER_ENTRY * self.entries as f64
    }
}

//! Greedy and swaps: take a member out, refill greedily, and keep that if it is better. Rows come before the objective.

use super::model::{Changes, Selection};
use crate::function::Tracker;
use crate::numerics::tolerance::{BOUND_ROUNDING, DISTANCE, LP_RESOLUTION};
use crate::numerics::{Clock, Result, Row};

/// The effort of looking at an item's rows.
const SECONDS_PER_LOOK: f64 = 4e-9;
/// Rounding takes the items that have at least this share.
const LEAST_SHARE: f64 = 0.2;

/// The activities of a selection's rows.
struct Activities<'a> {
    selection: &'a Selection,
    levels: Vec<f64>,
}

fn excess(row: &Row, level: f64) -> f64 {
    ((row.lower - level).max(level - row.upper) - BOUND_ROUNDING).max(0.0)
}

impl<'a> Activities<'a> {
    fn new(selection: &'a Selection, set: &[bool]) -> Self {
        let level = |row: &Row| row.entries.iter().filter(|own| set[own.0]).map(|own| own.1).sum();
        Self { selection, levels: selection.rows.iter().map(level).collect() }
    }

    /// What flipping the item adds to the rows' violation.
    #[inline]
    fn harm(&self, item: usize, chosen: bool) -> f64 {
        let own = |&(row, a): &(usize, f64)| {
            let (row, level) = (&self.selection.rows[row], self.levels[row]);
            excess(row, if chosen { level + a } else { level - a }) - excess(row, level)
        };
        self.selection.columns[item].iter().map(own).sum()
    }

    fn flip(&mut self, item: usize, chosen: bool) {
        self.selection.columns[item]
            .iter()
            .for_each(|&(row, a)| self.levels[row] += if chosen { a } else { -a });
    }

    fn violation(&self) -> f64 {
        self.selection.rows.iter().zip(&self.levels).map(|(row, &level)| excess(row, level)).sum()
    }
}

pub(crate) struct Swaps<'a> {
    pub set: Vec<bool>,
    pub value: f64,
    changes: Changes<'a>,
    rows: Activities<'a>,
    /// The share of the rows that each item uses up.
    rooms: Vec<f64>,
    /// What each member's leaving cost when a swap of it last failed. While that stays, so has its neighbourhood.
    losses: Vec<f64>,
    /// The flips since the last that were kept.
    trail: Vec<usize>,
    looks: usize,
}

impl<'a> Swaps<'a> {
    pub fn new(selection: &'a Selection, set: Vec<bool>) -> Result<Self> {
        let used = |&(row, a): &(usize, f64)| {
            let side = if a > 0.0 { selection.rows[row].upper } else { selection.rows[row].lower };
            a.abs() / side.abs().max(1.0)
        };
        let rooms =
            selection.columns.iter().map(|column| DISTANCE + column.iter().map(used).sum::<f64>()).collect();
        let (value, changes, rows) =
            (selection.value(&set)?, selection.track(&set)?, Activities::new(selection, &set));
        Ok(Self {
            losses: vec![f64::NAN; set.len()],
            looks: 5 * set.len(),
            set,
            value,
            changes,
            rows,
            rooms,
            trail: Vec::new(),
        })
    }

    /// Starts from the items with the largest shares that the rows have room for.
    pub fn rounded(selection: &Selection, share: impl Fn(usize) -> f64) -> Vec<bool> {
        let mut set = vec![false; selection.len()];
        let (mut order, mut rows) = (
            Vec::from_iter((0..set.len()).filter(|&item| share(item) >= LEAST_SHARE)),
            Activities::new(selection, &set),
        );
        order.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        for item in order {
            let harm = rows.harm(item, true);
            set[item] = harm <= 0.0 && (share(item) >= 0.5 || !selection.columns[item].is_empty());
            set[item].then(|| rows.flip(item, true));
        }
        set
    }

    pub fn is_feasible(&self) -> bool {
        self.rows.violation() == 0.0
    }

    pub fn effort(&self) -> f64 {
        self.changes.effort() + SECONDS_PER_LOOK * self.looks as f64
    }

    /// The rows' violation and minus the value. Less is better.
    fn standing(&self) -> (f64, f64) {
        (self.rows.violation(), -self.value)
    }

    fn beats(&self, (violation, cost): (f64, f64)) -> bool {
        let own = self.standing();
        own.0 < violation - LP_RESOLUTION
            || (own.0 <= violation && own.1 < cost - LP_RESOLUTION * cost.abs().max(own.1.abs()))
    }

    fn flip(&mut self, item: usize) -> Result<()> {
        self.value += self.changes.change(item, !self.set[item])?;
        self.trail.push(item);
        self.toggle(item)
    }

    fn toggle(&mut self, item: usize) -> Result<()> {
        self.set[item] ^= true;
        self.rows.flip(item, self.set[item]);
        self.changes.flip(item, self.set[item])
    }

    /// Takes back the flips since the trail had this length and the set this standing, unless they have made it better.
    fn keep_if_better(&mut self, length: usize, before: (f64, f64)) -> Result<bool> {
        let is_better = self.beats(before);
        if !is_better {
            self.trail.split_off(length).into_iter().rev().try_for_each(|item| self.toggle(item))?;
            self.value = -before.1;
        }
        Ok(is_better)
    }

    /// The flip to `chosen` that gains most for its room, or else mends the rows at the least cost.
    fn best_flip(&mut self, chosen: bool, barred: usize, by_room: bool) -> Result<Option<usize>> {
        let mut best = (f64::NEG_INFINITY, None);
        for item in (0..self.set.len()).filter(|&item| self.set[item] != chosen && item != barred) {
            let harm = self.rows.harm(item, chosen);
            if harm <= 0.0 {
                let gain = self.changes.change(item, chosen)?;
                let score = if gain <= 0.0 {
                    gain / harm.abs()
                } else if by_room {
                    gain / self.rooms[item]
                } else {
                    gain
                };
                best = if score > best.0 { (score, Some(item)) } else { best };
            }
        }
        self.looks += self.set.len();
        Ok(best.1)
    }

    fn repeat_best(&mut self, chosen: bool, barred: usize, by_room: bool, clock: &Clock) -> Result<()> {
        while let Some(item) = self.best_flip(chosen, barred, by_room)?.filter(|_| clock.stop().is_none()) {
            self.flip(item)?;
        }
        Ok(())
    }

    /// Adds items greedily.
    pub fn fill(&mut self, clock: &Clock) -> Result<()> {
        self.repeat_best(true, usize::MAX, true, clock)
    }

    /// Swaps until no member's swap is better.
    pub fn improve(&mut self, clock: &Clock) -> Result<()> {
        let is_even = self.rooms.iter().all(|room| *room == self.rooms[0]);
        let (mut has_gained, mut trials) = (true, 0..20 * self.set.len());
        while std::mem::take(&mut has_gained) {
            for item in 0..self.set.len() {
                if !self.set[item] {
                    continue;
                }
                let loss = -self.changes.change(item, false)?;
                if (loss - self.losses[item]).abs() <= LP_RESOLUTION * loss.abs() {
                    continue;
                } else if trials.next().is_none() || clock.stop().is_some() {
                    return Ok(());
                }
                self.losses[item] = loss;
                for by_room in [true, false].into_iter().take(2 - usize::from(is_even)) {
                    let (length, before) = (self.trail.len(), self.standing());
                    self.flip(item)?;
                    self.repeat_best(true, item, by_room, clock)?;
                    if self.keep_if_better(length, before)? {
                        (self.losses[item], has_gained) = (f64::NAN, true);
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Forces these items in, drops the cheapest members until the rows hold, and improves. Keeps the result if it is better.
    pub fn shake(&mut self, items: &[usize], clock: &Clock) -> Result<bool> {
        let (before, losses) = (self.standing(), self.losses.clone());
        self.trail.clear();
        for &item in items {
            self.flip(item)?;
            self.repeat_best(false, item, false, clock)?;
        }
        self.fill(clock)?;
        self.improve(clock)?;
        let is_better = self.keep_if_better(0, before)?;
        if !is_better {
            self.losses = losses;
        }
        Ok(is_better)
    }
}

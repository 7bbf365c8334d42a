//! The restricted master problem: an LP with a column for each pattern so far, the links, and a row for each kind.

use std::collections::HashSet;
use std::sync::Arc;

use super::block::Pattern;
use super::column_lp::{Column, ColumnLp, LpSolution, NewColumnLp};
use super::model::{Blocks, Link};
use super::pricing::Rules;
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Clock, Result, Row, largest_size, merge_entries, scale_to};

/// The largest cost of a block, as the LP solver sees it.
const LARGEST_COST: f64 = 1e3;
/// A pattern enters if its scaled reduced cost is below minus this, which an LP solver must notice.
const ENTERING: f64 = 5e-7;
/// The first cost of violating a row, as a multiple of the largest cost; the factor by which it grows; and its last.
const PENALTIES: [f64; 3] = [4.0, 30.0, 1e6];
/// The patterns for each row beyond which the dearest are deleted, down to half as many. A small LP counts as 40 rows.
const PATTERNS_PER_ROW: usize = 6;

enum Meaning {
    Pattern(usize, Pattern),
    Relief,
    /// It violates a row, at the penalty.
    Artificial,
}

struct Entry {
    meaning: Meaning,
    column: Column,
}

/// A sum that branching bounds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Total {
    /// Of one variable over a kind's copies, given as (kind, variable).
    Of(usize, usize),
    /// Of all switches.
    Open,
}

impl Total {
    /// The kind's variables in it.
    pub fn variables<'a>(&'a self, blocks: &'a Blocks, kind: usize) -> &'a [usize] {
        match self {
            Self::Of(own, variable) if *own == kind => std::slice::from_ref(variable),
            Self::Of(..) => &[],
            Self::Open => &blocks.kinds[kind].block.switches,
        }
    }

    pub fn at(&self, blocks: &Blocks, kind: usize, pattern: &Pattern) -> f64 {
        self.variables(blocks, kind).iter().map(|&i| pattern.value_of(i)).sum()
    }
}

/// Its rows are the links, the kinds, and then the totals.
pub(super) struct Master {
    blocks: Arc<Blocks>,
    lp: Box<dyn ColumnLp>,
    entries: Vec<Entry>,
    /// Of the entries, those that the LP has.
    posed: usize,
    pub totals: Vec<(Total, Link)>,
    scale: f64,
    penalty: f64,
    /// The duals are in the objective's own units.
    pub solution: LpSolution,
    pub value: f64,
    /// Patterns are deleted only once the value has fallen below this, so that they cannot come and go for ever.
    last_purge: f64,
}

impl Master {
    pub fn new(blocks: Arc<Blocks>, new_lp: NewColumnLp, clock: &Clock) -> Result<Self> {
        let reliefs = blocks.links.iter().flat_map(|link| &link.limits).flat_map(|limit| &limit.reliefs);
        let sizes = blocks.kinds.iter().map(|kind| kind.size).chain(reliefs.map(|own| own.price));
        let mut master = Self {
            scale: scale_to(LARGEST_COST, [largest_size(sizes)]),
            blocks: blocks.clone(),
            lp: new_lp(clock)?,
            entries: Vec::new(),
            posed: 0,
            totals: Vec::new(),
            penalty: PENALTIES[0],
            solution: LpSolution::default(),
            value: f64::INFINITY,
            last_purge: f64::INFINITY,
        };
        for (r, link) in blocks.links.iter().enumerate() {
            master.lp.add_row(&Row::new(-link.limits[1].capacity, Vec::new(), link.limits[0].capacity))?;
            for (limit, sign) in link.limits.iter().zip(Link::SIGNS).filter(|own| own.0.capacity.is_finite())
            {
                for relief in &limit.reliefs {
                    master.push(
                        Meaning::Relief,
                        master.scale * relief.price,
                        relief.amount,
                        vec![(r, -sign)],
                    );
                }
                master.add_artificial(r, -sign);
            }
        }
        for (r, kind) in (blocks.links.len()..).zip(&blocks.kinds) {
            master.lp.add_row(&Row::equal(Vec::new(), kind.copies.len() as f64))?;
            master.add_artificial(r, 1.0);
        }
        Ok(master)
    }

    fn push(&mut self, meaning: Meaning, cost: f64, upper: f64, entries: Vec<(usize, f64)>) {
        self.entries.push(Entry { meaning, column: Column { cost, upper, entries } });
    }

    fn add_artificial(&mut self, row: usize, sign: f64) {
        self.push(Meaning::Artificial, self.penalty * LARGEST_COST, f64::INFINITY, vec![(row, sign)]);
    }

    pub fn first_total(&self) -> usize {
        self.blocks.links.len() + self.blocks.kinds.len()
    }

    fn column(&self, kind: usize, pattern: &Pattern) -> Result<Column> {
        let block = &self.blocks.kinds[kind].block;
        let links =
            pattern.entries.iter().flat_map(|&(i, x)| block.links[i].iter().map(move |&(r, a)| (r, a * x)));
        let totals = (self.first_total()..)
            .zip(&self.totals)
            .map(|(r, own)| (r, own.0.at(&self.blocks, kind, pattern)));
        let entries =
            merge_entries(links.chain(totals).chain([(self.blocks.links.len() + kind, 1.0)]).collect());
        Ok(Column { cost: self.scale * block.cost_of(pattern)?, upper: f64::INFINITY, entries })
    }

    fn reduced_cost(&self, column: &Column) -> f64 {
        let dual = |r: usize| self.solution.duals.get(r).copied().unwrap_or(0.0);
        column.cost - self.scale * column.entries.iter().map(|&(r, a)| a * dual(r)).sum::<f64>()
    }

    /// Adds the pattern if it would lower the last solution's value, and says so.
    pub fn add_if_paying(&mut self, kind: usize, pattern: Pattern) -> Result<bool> {
        let column = self.column(kind, &pattern)?;
        let pays = self.reduced_cost(&column) < -ENTERING;
        self.entries.extend(pays.then_some(Entry { meaning: Meaning::Pattern(kind, pattern), column }));
        Ok(pays)
    }

    /// Adds patterns that may be there already.
    pub fn add(&mut self, patterns: impl Iterator<Item = (usize, Pattern)>, rules: &[Rules]) -> Result<()> {
        let mut known: HashSet<_> = self.patterns().map(|own| (own.1, own.2.key())).collect();
        for (kind, pattern) in patterns.filter(|(kind, pattern)| rules[*kind].allow(pattern)) {
            if known.insert((kind, pattern.key())) {
                let column = self.column(kind, &pattern)?;
                self.entries.push(Entry { meaning: Meaning::Pattern(kind, pattern), column });
            }
        }
        Ok(())
    }

    /// Each with its column and its kind.
    pub fn patterns(&self) -> impl Iterator<Item = (usize, usize, &Pattern)> {
        self.entries.iter().enumerate().filter_map(|(j, entry)| match &entry.meaning {
            Meaning::Pattern(kind, pattern) => Some((j, *kind, pattern)),
            _ => None,
        })
    }

    /// The same for those that the last solution uses, with their values.
    pub fn used(&self) -> impl Iterator<Item = ((usize, usize, &Pattern), f64)> {
        let valued = self.patterns().filter_map(|own| Some((own, *self.solution.values.get(own.0)?)));
        valued.filter(|own| own.1 > LP_RESOLUTION)
    }

    fn pose(&mut self) -> Result<()> {
        let new = self.entries[std::mem::replace(&mut self.posed, self.entries.len())..].iter();
        self.lp.add_columns(&Vec::from_iter(
            new.map(|own| Column { entries: own.column.entries.clone(), ..own.column }),
        ))
    }

    /// Allows only the patterns that keep the rules, and gives these totals a lower and an upper bound.
    pub fn restrict(&mut self, rules: &[Rules], totals: &[(Total, f64, f64)]) -> Result<()> {
        self.pose()?;
        for &(total, ..) in totals {
            if !self.totals.iter().any(|own| own.0 == total) {
                let entries =
                    self.patterns().map(|(j, kind, pattern)| (j, total.at(&self.blocks, kind, pattern)));
                let (entries, row) =
                    (merge_entries(entries.collect()), self.first_total() + self.totals.len());
                entries.iter().for_each(|&(j, a)| self.entries[j].column.entries.push((row, a)));
                self.lp.add_row(&Row::at_least(entries, f64::NEG_INFINITY))?;
                self.totals.push((total, Link::between(f64::NEG_INFINITY, f64::INFINITY)));
                Link::SIGNS.into_iter().for_each(|sign| self.add_artificial(row, sign));
                self.pose()?;
            }
        }
        for (row, (total, link)) in (self.first_total()..).zip(&mut self.totals) {
            let own = totals.iter().filter(|own| own.0 == *total);
            let (lower, upper) = own.fold((f64::NEG_INFINITY, f64::INFINITY), |range, own| {
                (own.1.max(range.0), own.2.min(range.1))
            });
            *link = Link::between(lower, upper);
            self.lp.set_row_bounds(row, lower, upper)?;
        }
        let mut changes = Vec::new();
        for (j, Entry { meaning, column }) in self.entries.iter_mut().enumerate() {
            let Meaning::Pattern(kind, pattern) = meaning else { continue };
            let upper = if rules[*kind].allow(pattern) { f64::INFINITY } else { 0.0 };
            if std::mem::replace(&mut column.upper, upper) != upper {
                changes.push((j, 0.0, upper));
            }
        }
        self.last_purge = f64::INFINITY;
        self.lp.set_bounds(&changes)
    }

    /// Says whether there is a solution.
    pub fn solve(&mut self, clock: &Clock) -> Result<bool> {
        self.purge()?;
        self.pose()?;
        let is_solved = self.lp.solve(clock, &mut self.solution)?;
        self.solution.duals.iter_mut().for_each(|dual| *dual /= self.scale);
        let costs =
            self.entries.iter().zip(&self.solution.values).map(|(entry, value)| entry.column.cost * value);
        self.value = self.blocks.offset + costs.sum::<f64>() / self.scale;
        Ok(is_solved && self.value.is_finite() && self.solution.duals.iter().all(|dual| dual.is_finite()))
    }

    fn purge(&mut self) -> Result<()> {
        let most = PATTERNS_PER_ROW * self.first_total().max(40);
        if self.patterns().count() <= most || self.value >= self.last_purge {
            return Ok(());
        }
        let is_idle = |&j: &usize| self.solution.values.get(j) == Some(&0.0);
        let idle = self.patterns().map(|own| own.0).filter(is_idle);
        let mut idle = Vec::from_iter(idle.map(|j| (self.reduced_cost(&self.entries[j].column).abs(), j)));
        idle.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut doomed = vec![false; self.entries.len()];
        idle.iter().skip(most / 2).filter(|own| own.0 > ENTERING).for_each(|own| doomed[own.1] = true);
        self.lp.delete_columns(&doomed[..self.posed])?;
        self.posed -= doomed.iter().filter(|own| **own).count();
        let mut doomed = doomed.into_iter();
        self.entries.retain(|_| doomed.next() == Some(false));
        self.last_purge = self.value - ENTERING / self.scale;
        Ok(())
    }

    /// Whether the last solution violates a row.
    pub fn is_artificial(&self) -> bool {
        let mut valued = self.entries.iter().zip(&self.solution.values);
        valued.any(|(entry, value)| matches!(entry.meaning, Meaning::Artificial) && *value > LP_RESOLUTION)
    }

    /// Makes violations dearer, unless they are too dear already.
    pub fn raise_penalty(&mut self) -> Result<bool> {
        if self.penalty >= PENALTIES[2] {
            return Ok(false);
        }
        self.pose()?;
        self.penalty *= PENALTIES[1];
        for (j, entry) in
            self.entries.iter_mut().enumerate().filter(|own| matches!(own.1.meaning, Meaning::Artificial))
        {
            entry.column.cost = self.penalty * LARGEST_COST;
            self.lp.set_cost(j, entry.column.cost)?;
        }
        Ok(true)
    }
}

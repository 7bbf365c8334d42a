//! A node's bound for an LP of few rows, whose columns all have bounds.
//!
//! There an LP solver spends most of its time on setting up, and its ratio test is quadratic in the columns. The simplex
//! method for boxes avoids both. At its first failure, or once the rows are many, the solver takes over.

use super::solver::{Answer, NewLp, NodeBound, Subproblem, Verdict};
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{BoxSimplex, Result, Row};

/// The method neither scales columns nor does without their bounds.
const LARGEST_BOUND: f64 = 1e3;
/// The point must hold the scaled rows, and meet the bound, to this share of its parts.
const ACCURACY: f64 = 1e-8;
/// The effort of the other work beside a solve, once and for each column; and of building the columns, for each coefficient.
const SECONDS_PER_SOLVE: [f64; 2] = [3e-5, 3e-7];
const SECONDS_PER_COEFFICIENT: f64 = 2e-8;

struct Entry {
    row: Row,
    scale: f64,
    /// Solves since the row last had a multiplier.
    age: u32,
    is_basic: bool,
}

impl Entry {
    fn new(row: Row) -> Self {
        Self { scale: row.unit_scale(), row, age: 0, is_basic: true }
    }
}

pub(crate) struct BoxLp {
    /// The relaxation's rows, then the local rows, then the cuts.
    entries: Vec<Entry>,
    first_cut: usize,
    /// The first cut that may be dropped.
    first_loose: usize,
    basic_columns: Vec<usize>,
    /// It is built again once rows have come or gone.
    simplex: Option<BoxSimplex>,
    new_lp: NewLp,
    /// The LP solver, once it has taken over.
    successor: Option<Box<dyn NodeBound>>,
    most_rows: usize,
    is_outgrown: bool,
}

impl BoxLp {
    /// This, if the LP suits it and has room for as many cuts as rows within `most_rows`. Otherwise the LP solver.
    pub fn or(new_lp: NewLp, root: &Subproblem, most_rows: usize) -> Result<Box<dyn NodeBound>> {
        let Subproblem { relaxation, domain, .. } = root;
        let is_boxed = domain.lower.iter().chain(&domain.upper).all(|bound| bound.abs() <= LARGEST_BOUND);
        if 2 * relaxation.program.rows.len() >= most_rows || !is_boxed {
            return new_lp(root);
        }
        let rows = relaxation.program.rows.iter().cloned().chain(relaxation.local_rows(domain));
        let entries = Vec::from_iter(rows.map(Entry::new));
        let (first_cut, first_loose, basic_columns) = (entries.len(), entries.len(), Vec::new());
        let (simplex, successor, is_outgrown) = (None, None, false);
        Ok(Box::new(Self {
            entries,
            first_cut,
            first_loose,
            basic_columns,
            simplex,
            new_lp,
            successor,
            most_rows,
            is_outgrown,
        }))
    }

    fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.entries.iter().map(|entry| &entry.row)
    }

    /// Takes the node's local rows. Where only their numbers have changed, the columns are kept.
    fn update_local_rows(&mut self, &Subproblem { relaxation, domain, .. }: &Subproblem) {
        for (index, row) in (relaxation.program.rows.len()..).zip(relaxation.local_rows(domain)) {
            let entry = &mut self.entries[index];
            if entry.row == row {
                continue;
            }
            if !entry.row.entries.iter().map(|own| own.0).eq(row.entries.iter().map(|own| own.0)) {
                self.simplex = None;
            }
            (entry.scale, entry.row) = (row.unit_scale(), row);
            let Some(simplex) = &mut self.simplex else { continue };
            for &(column, a) in &entry.row.entries {
                simplex
                    .column_mut(column)
                    .iter_mut()
                    .filter(|own| own.0 == index)
                    .for_each(|own| own.1 = entry.scale * a);
            }
        }
    }

    fn transposed(&self, columns: usize) -> BoxSimplex {
        let mut ends = vec![0; columns + 1];
        self.rows().flat_map(|row| &row.entries).for_each(|entry| ends[entry.0 + 1] += 1);
        (0..columns).for_each(|j| ends[j + 1] += ends[j]);
        let (starts, mut entries) = (ends.clone(), vec![(0, 0.0); ends[columns]]);
        for (index, Entry { row, scale, .. }) in self.entries.iter().enumerate() {
            for &(column, a) in &row.entries {
                entries[ends[column]] = (index, scale * a);
                ends[column] += 1;
            }
        }
        let by_column = starts.windows(2).map(|own| entries[own[0]..own[1]].iter().copied());
        let mut simplex = BoxSimplex::new(by_column, self.entries.len());
        simplex.effort = SECONDS_PER_COEFFICIENT * entries.len() as f64;
        simplex
    }

    /// Gives the simplex method the node, with each column measured from its lower bound, and the last basis.
    fn load(&self, node: &Subproblem, simplex: &mut BoxSimplex) {
        let (lower, upper, n) = (&node.domain.lower, &node.domain.upper, node.domain.lower.len());
        let (mut size, mut reach) = (0, vec![(0.0, 0.0, 0.0); self.entries.len()]);
        for j in 0..n {
            let width = upper[j] - lower[j];
            (simplex.ranges[j], simplex.point[j]) = ((0.0, width), 0.0);
            if width > 0.0 || lower[j] != 0.0 {
                for &(row, a) in simplex.column(j) {
                    let (used, least, most) = reach[row];
                    reach[row] = (used + a * lower[j], least + a.min(0.0) * width, most + a.max(0.0) * width);
                }
            }
            size += if width > 0.0 { 1 + simplex.column(j).len() } else { 0 };
        }
        for (k, (Entry { row, scale, .. }, (used, least, most))) in self.entries.iter().zip(reach).enumerate()
        {
            let (low, high) = (scale * row.lower - used, scale * row.upper - used);
            // A side that the row lacks lies just out of reach.
            simplex.ranges[n + k] = (low.max(least.min(high) - 1.0), high.min(most.max(low) + 1.0));
        }
        simplex.set_moving((0..n).filter(|&j| lower[j] < upper[j]), size);
        let activities = (n..).zip(&self.entries).filter(|own| own.1.is_basic).map(|own| own.0);
        simplex.set_basis(&Vec::from_iter(self.basic_columns.iter().copied().chain(activities)));
    }

    fn attempt(&mut self, node: &Subproblem, simplex: &mut BoxSimplex, answer: &mut Answer) -> Verdict {
        let (objective, n) = (&node.relaxation.program.objective, node.domain.lower.len());
        self.load(node, simplex);
        let is_feasible =
            simplex.solve(&Vec::from_iter(objective.cost.iter().map(|cost| -cost))) > f64::NEG_INFINITY;
        answer.effort +=
            std::mem::take(&mut simplex.effort) + SECONDS_PER_SOLVE[0] + SECONDS_PER_SOLVE[1] * n as f64;
        answer.iterations += if simplex.pivots() == usize::MAX { 1 } else { simplex.pivots() as u64 };
        self.basic_columns = simplex.basis().iter().copied().filter(|&variable| variable < n).collect();
        answer.duals.clear();
        for (k, entry) in self.entries.iter_mut().enumerate() {
            entry.is_basic = simplex.basis().contains(&(n + k));
            entry.age = if entry.is_basic { entry.age.saturating_add(1) } else { 0 };
            answer.duals.push(if is_feasible && entry.is_basic {
                0.0
            } else {
                -entry.scale * simplex.prices[k]
            });
        }
        if !is_feasible {
            let ray = answer.duals.clone();
            return answer.refute(node, self.rows(), &ray, Answer::LENIENCY);
        }
        answer.point.clear();
        let values = node.domain.lower.iter().zip(&node.domain.upper).zip(&simplex.point);
        answer.point.extend(values.map(|((lower, &upper), step)| (lower + step).min(upper)));
        let holds = |entry: &Entry| entry.scale * entry.row.violation(&answer.point) <= ACCURACY;
        let has_point = self.entries.iter().all(holds);
        if answer.prunes(node, self.rows(), if has_point { 0.0 } else { Answer::LENIENCY }) {
            return Verdict::Pruned;
        }
        let parts = objective.cost.iter().zip(&answer.point).map(|(cost, value)| cost * value);
        let start = (objective.offset - objective.error, objective.offset.abs());
        let (value, size) = parts.fold(start, |(value, size), part| (value + part, size + part.abs()));
        if has_point && value - answer.certificate.bound <= ACCURACY * size {
            Verdict::Solved
        } else {
            Verdict::Failed
        }
    }

    /// The LP solver gets the root's rows, which suit any node, and the cuts.
    fn hand_over(&mut self, node: &Subproblem) -> Result<Box<dyn NodeBound>> {
        let mut lp = (self.new_lp)(&Subproblem { domain: &node.relaxation.program.bounds, ..*node })?;
        let loose = self.entries.split_off(self.first_loose);
        lp.add_cuts(self.entries.drain(self.first_cut..).map(|entry| entry.row).collect(), &[], false)?;
        lp.keep_cuts();
        lp.add_cuts(loose.into_iter().map(|entry| entry.row).collect(), &[], false)?;
        (self.entries, self.simplex) = (Vec::new(), None);
        Ok(lp)
    }
}

impl NodeBound for BoxLp {
    fn enter_node(&mut self, distrusts: bool) {
        self.is_outgrown |= distrusts;
    }

    fn solve(&mut self, node: &Subproblem, answer: &mut Answer) -> Result<Verdict> {
        if self.successor.is_none() && !self.is_outgrown && self.entries.len() <= self.most_rows {
            self.update_local_rows(node);
            let mut simplex = self.simplex.take().unwrap_or_else(|| self.transposed(node.domain.lower.len()));
            let verdict = self.attempt(node, &mut simplex, answer);
            self.simplex = Some(simplex);
            if verdict != Verdict::Failed {
                return Ok(verdict);
            }
        }
        if self.successor.is_none() {
            // That tells the solver of a cold start.
            answer.point.clear();
        }
        let lp = self.successor.take().map_or_else(|| self.hand_over(node), Ok)?;
        self.successor.insert(lp).solve(node, answer)
    }

    fn add_cuts(&mut self, cuts: Vec<Row>, point: &[f64], insists: bool) -> Result<bool> {
        if let Some(lp) = &mut self.successor {
            return lp.add_cuts(cuts, point, insists);
        }
        let (before, least) = (self.entries.len(), if insists { 0.0 } else { 2.0 * LP_RESOLUTION });
        for entry in cuts.into_iter().map(Entry::new) {
            let violation =
                if point.is_empty() { f64::INFINITY } else { entry.scale * entry.row.violation(point) };
            if violation > least {
                // Only the LP solver can tell a fainter one from rounding.
                self.is_outgrown |= violation <= ACCURACY;
                self.entries.push(entry);
                self.simplex = None;
            }
        }
        Ok(self.entries.len() > before)
    }

    fn keep_cuts(&mut self) {
        self.first_loose = self.entries.len();
        self.successor.iter_mut().for_each(|lp| lp.keep_cuts());
    }

    fn active_cuts(&self, age: u32) -> Vec<Row> {
        let own = || {
            self.entries[self.first_cut..]
                .iter()
                .filter(|cut| cut.age <= age)
                .map(|cut| cut.row.clone())
                .collect()
        };
        self.successor.as_ref().map_or_else(own, |lp| lp.active_cuts(age))
    }

    /// Each edit costs the columns, so it waits until an eighth of the rows is old.
    fn retire_cuts(&mut self, age: u32) -> Result<()> {
        if let Some(lp) = &mut self.successor {
            return lp.retire_cuts(age);
        }
        let old = self.entries[self.first_loose..].iter().filter(|cut| cut.age > age).count();
        if old > 0 && 8 * old >= self.entries.len() {
            let loose = self.entries.split_off(self.first_loose);
            self.entries.extend(loose.into_iter().filter(|cut| cut.age <= age));
            self.simplex = None;
        }
        Ok(())
    }
}

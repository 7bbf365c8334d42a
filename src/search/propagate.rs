//! Tightens a node's bounds from rows, from terms and by dominance.

use super::dominance::Dominance;
use super::lattice::Lattice;
use crate::numerics::tolerance::{INTEGRALITY, SUM_ROUNDING};
use crate::numerics::{Domain, Result, Row};
use crate::problem::{Cuts, Problem, Tally};
use crate::relaxation::Relaxation;

/// Over all rows. Bounds of general integers can creep for ever.
const MOST_PASSES: usize = 200;

#[derive(Clone)]
pub(super) struct Propagator {
    /// The constraints and the definitions of aggregates, each with the violation that it tolerates.
    rows: Vec<(usize, f64)>,
    is_aggregate: Vec<bool>,
    dominance: Option<Dominance>,
    lattice: Option<Lattice>,
    /// Whether continuous variables that a row forces to a bound are fixed, which can switch a rotated cone off.
    forces: bool,
}

impl Propagator {
    pub fn new(problem: &Problem, relaxation: &Relaxation) -> Self {
        let mut is_aggregate = vec![false; relaxation.program.column_count()];
        relaxation.nodes.aggregates.iter().for_each(|&column| is_aggregate[column] = true);
        let defines = |row: &Row| {
            row.lower == row.upper && row.entries.last().is_some_and(|entry| is_aggregate[entry.0])
        };
        let definitions =
            (0..relaxation.program.rows.len()).filter(|&row| defines(&relaxation.program.rows[row]));
        let constraints = relaxation.constraints.iter().map(|side| (side.row, side.allowance));
        Self {
            rows: constraints.chain(definitions.map(|row| (row, 0.0))).collect(),
            dominance: (relaxation.layout.cuts == Cuts::All).then(|| Dominance::new(problem, relaxation)),
            is_aggregate,
            lattice: Lattice::of(problem),
            forces: problem.cones.iter().any(|cone| cone.right.is_some_and(|right| right != cone.left)),
        }
    }

    /// Returns how many variables dominance fixed, if it was asked for.
    pub fn run(
        &mut self,
        relaxation: &Relaxation,
        domain: &mut Domain,
        with_dominance: bool,
        tally: &mut Tally,
    ) -> Result<usize> {
        let mut dominated = 0;
        for _ in 0..MOST_PASSES {
            let mut has_changed = false;
            for &(row, tolerance) in &self.rows {
                has_changed |=
                    self.propagate_row(&relaxation.program.rows[row], tolerance, relaxation, domain);
            }
            relaxation.nodes.locals.iter().for_each(|local| local.propagate(domain));
            if let Some(dominance) = self.dominance.as_mut().filter(|_| with_dominance && !domain.is_empty) {
                let fixed = dominance.fix(relaxation, domain)?;
                (dominated, has_changed) = (dominated + fixed, has_changed || fixed > 0);
            }
            if !has_changed || domain.is_empty {
                break;
            }
        }
        if !domain.is_empty && self.lattice.as_ref().is_some_and(|lattice| lattice.excludes(domain)) {
            domain.is_empty = true;
            tally.add("no whole solution", 1);
        }
        tally.add("dominance", dominated);
        Ok(dominated)
    }

    /// Tightens integers and aggregates, and says whether an integer changed.
    fn propagate_row(&self, row: &Row, tolerance: f64, relaxation: &Relaxation, domain: &mut Domain) -> bool {
        let (mut least, mut most, mut size, mut widest) = (0.0, 0.0, 0.0, 0.0_f64);
        for &entry in &row.entries {
            let (low, high) = domain.span(entry);
            (least, most) = (least + low, most + high);
            size += if low.is_finite() { low.abs() } else { 0.0 }
                + if high.is_finite() { high.abs() } else { 0.0 };
            widest = if high - low > widest { high - low } else { widest };
        }
        let allowance = tolerance + SUM_ROUNDING * size;
        // How far the activity may rise above its least value, and fall below its greatest.
        let (room_up, room_down) = (row.upper - least + allowance, most - row.lower + allowance);
        domain.is_empty |= room_up < 0.0 || room_down < 0.0 || row.lower > row.upper + allowance;
        let mut has_changed = false;
        if self.forces && !domain.is_empty && widest > 0.0 && (row.upper <= least || most <= row.lower) {
            for &(column, a) in row.entries.iter().filter(|entry| !relaxation.program.integer[entry.0]) {
                let bound = if (a > 0.0) == (row.upper <= least) {
                    domain.lower[column]
                } else {
                    domain.upper[column]
                };
                has_changed |= domain.tighten(column, bound, bound);
            }
        }
        if has_changed || domain.is_empty || widest <= room_up.min(room_down) {
            return has_changed;
        }
        for &(column, a) in &row.entries {
            let is_integer = relaxation.program.integer[column];
            if domain.is_fixed(column) || !(is_integer || self.is_aggregate[column]) {
                continue;
            }
            let (rise, fall) =
                if a > 0.0 { (room_up / a, room_down / a) } else { (room_down / -a, room_up / -a) };
            let (lower, upper) = (domain.upper[column] - fall, domain.lower[column] + rise);
            if is_integer {
                has_changed |=
                    domain.tighten(column, (lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
            } else {
                domain.tighten(column, lower, upper);
            }
        }
        has_changed
    }
}

//! Tightens a node's bounds from rows, from terms and by dominance.

use super::dominance::Dominance;
use super::lattice::Lattice;
use crate::numerics::tolerance::{INTEGRALITY, SUM_ROUNDING};
use crate::numerics::{Domain, Ranges, Result, Row, propagate_row};
use crate::problem::{Problem, Tally};
use crate::relaxation::Relaxation;

/// Over all rows. Bounds of general integers can creep for ever.
const MOST_PASSES: usize = 200;

#[derive(Clone)]
pub(crate) struct Propagator {
    /// The constraints and the definitions of aggregates, each with the violation that it tolerates.
    rows: Vec<(usize, f64)>,
    is_aggregate: Vec<bool>,
    dominance: Option<Dominance>,
    lattice: Option<Lattice>,
    /// Whether continuous variables that a row forces to a bound are fixed. That shuts a rotated cone or a root, as no tangent can.
    forces: bool,
    /// Whether a pass of dominance calls an oracle, twice for each variable. It then gets only one.
    is_costly: bool,
}

impl Propagator {
    pub fn new(problem: &Problem, relaxation: &Relaxation) -> Self {
        let on = relaxation.layout.parameters;
        Self {
            dominance: on.dominance.then(|| Dominance::new(problem, relaxation)),
            is_costly: problem.terms().any(|term| term.function.is_costly()),
            lattice: Lattice::of(problem).filter(|_| on.lattice),
            forces: problem.cones.iter().any(|cone| cone.right.is_some_and(|right| right != cone.left))
                || problem
                    .curves
                    .iter()
                    .any(|own| own.curve.is_convex() && own.curve.slope_at(0.0).is_infinite()),
            ..Self::of_part(relaxation)
        }
    }

    /// For a relaxation that lacks some of the model's rows.
    pub fn of_part(relaxation: &Relaxation) -> Self {
        let mut is_aggregate = vec![false; relaxation.program.column_count()];
        relaxation.nodes.aggregates.iter().for_each(|&column| is_aggregate[column] = true);
        let ends_in_aggregate = |row: &Row| row.entries.last().is_some_and(|entry| is_aggregate[entry.0]);
        let equations = relaxation.program.rows.iter().enumerate().filter(|(_, row)| row.lower == row.upper);
        let definitions = equations.filter(|(_, row)| ends_in_aggregate(row)).map(|(index, _)| index);
        let constraints = relaxation.constraints.iter().map(|side| (side.row, side.allowance));
        let rows = constraints.chain(definitions.map(|row| (row, 0.0))).collect();
        Self { rows, is_aggregate, dominance: None, lattice: None, forces: false, is_costly: false }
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
        for pass in 0..MOST_PASSES {
            let with_dominance = with_dominance && (pass == 0 || !self.is_costly);
            let mut has_changed = false;
            let (is_integer, is_aggregate) = (&relaxation.program.integer[..], &self.is_aggregate[..]);
            for (row, tolerance) in self.rows.iter().map(|&(row, own)| (&relaxation.program.rows[row], own)) {
                let narrowed =
                    propagate_row(row, tolerance, &mut NodeRanges { domain, is_integer, is_aggregate });
                domain.is_empty |=
                    narrowed.is_none() || row.lower > row.upper + tolerance + SUM_ROUNDING * row.upper.abs();
                has_changed |= (narrowed == Some(true)) | (self.forces && force(row, is_integer, domain));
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
}

/// Rows narrow integers and aggregates. Only a narrower integer is worth another pass.
struct NodeRanges<'a> {
    domain: &'a mut Domain,
    is_integer: &'a [bool],
    is_aggregate: &'a [bool],
}

impl Ranges for NodeRanges<'_> {
    fn span(&self, entry: (usize, f64)) -> (f64, f64) {
        self.domain.span(entry)
    }

    fn cap(&mut self, entry: (usize, f64), most: f64, _: f64) -> bool {
        if self.is_aggregate[entry.0] {
            self.domain.cap(entry, most, |reach| reach + SUM_ROUNDING * reach.abs());
        }
        self.is_integer[entry.0] && self.domain.cap(entry, most, |reach| (reach + INTEGRALITY).floor())
    }
}

/// Fixes the continuous variables of a row that holds only with all of them at a bound. Says whether any moved.
fn force(row: &Row, is_integer: &[bool], domain: &mut Domain) -> bool {
    let spans = row.entries.iter().map(|&entry| domain.span(entry));
    let (least, most) = spans.fold((0.0, 0.0), |sums, span| (sums.0 + span.0, sums.1 + span.1));
    let is_at_least = row.upper <= least;
    let forced = row.entries.iter().filter(|own| (is_at_least || most <= row.lower) && !is_integer[own.0]);
    forced.fold(false, |has_moved, &(column, a)| {
        let bound = if (a > 0.0) == is_at_least { domain.lower[column] } else { domain.upper[column] };
        has_moved | domain.tighten(column, bound, bound)
    })
}

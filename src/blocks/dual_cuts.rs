//! Cuts that carry the bound of column generation into an LP over the program's own columns.
//!
//! At multipliers π of the links A, no pattern of a block has a price below μ. So (c − πA)·x + the pieces' costs ≥ μ,
//! which is the polar cut of a general set function. With the links, these cuts add up to the Lagrangian bound.

use std::sync::Arc;

use super::ascent::Ascent;
use super::branching::Decisions;
use super::column_lp::NewColumnLp;
use super::generation::{Centre, Generation, Progress};
use super::model::Blocks;
use super::moves::AssignmentSearch;
use crate::numerics::{Clock, Result, Row, merge_entries};
use crate::problem::Parameters;

/// The relative gap at which the root's multipliers are good enough.
const GAP: f64 = 5e-5;
/// Of another solver's time limit.
const TIME_SHARE: f64 = 0.1;

impl Blocks {
    /// A cut for each block with a piece, from a centre of the root, and the least number of open blocks.
    pub fn dual_cuts(&self, centre: &Centre) -> Vec<Row> {
        let mut cuts = Vec::from_iter(self.least_open_row());
        let priced = self.kinds.iter().enumerate().zip(&centre.least);
        for ((k, kind), &least) in priced.filter(|own| own.1.is_finite() && !own.0.1.block.pieces.is_empty())
        {
            let (block, prices) = (&kind.block, self.prices(k, &centre.duals));
            let others = block
                .pieces
                .iter()
                .map(|piece| piece.cost)
                .chain(block.slacks.iter().map(|slack| slack.cost));
            let coefficients = Vec::from_iter(prices.into_iter().chain(others));
            for copy in &kind.copies {
                let columns = copy.variables.iter().chain(&copy.pieces).chain(&copy.slacks).copied();
                let entries = merge_entries(columns.zip(coefficients.iter().copied()).collect());
                cuts.extend((!entries.is_empty()).then(|| Row::at_least(entries, least)));
            }
        }
        cuts
    }
}

/// Those cuts for another solver, unless polar cuts give as much.
pub(crate) fn root_cuts(
    blocks: Blocks,
    new_lp: NewColumnLp,
    on: &Parameters,
    clock: &Clock,
) -> Result<Vec<Row>> {
    if !blocks.need_pricing() {
        return Ok(Vec::new());
    }
    let blocks = Arc::new(if on.least_open { blocks.with_least_open() } else { blocks });
    let (mut search, mut generation) =
        (AssignmentSearch::new(blocks.clone()), Generation::new(blocks.clone(), new_lp, clock)?);
    let mut effort = on.host_pricing.min(TIME_SHARE * clock.remaining());
    let value = if on.assignment_search { search.construct(clock)? } else { None }.unwrap_or(f64::INFINITY);
    generation.enter(&Decisions::default())?;
    generation.learn(search.patterns())?;
    search.multipliers()?.iter().try_for_each(|duals| generation.try_centre(duals))?;
    let mut goes_on = |own: &mut Generation| {
        effort -= own.take_effort().0;
        let bound = own.centre.bound;
        let is_open = bound == f64::NEG_INFINITY || value.min(own.value()) - bound > GAP * bound.abs();
        is_open && effort > 0.0 && clock.stop().is_none()
    };
    let mut ascent = Ascent::default();
    while on.dual_ascent && goes_on(&mut generation) && ascent.step(&mut generation, value)? {}
    while goes_on(&mut generation)
        && generation.solve(clock)?
        && generation.generate(f64::INFINITY, clock)? == Progress::Open
    {}
    log::info!("{}; their cuts bound the objective by {}", blocks.describe(), generation.centre.bound);
    Ok(blocks.dual_cuts(&generation.centre))
}

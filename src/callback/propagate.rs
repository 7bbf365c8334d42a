//! What the functions and the equal blocks rule out within the bounds of a host's node.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::functions::{Functions, Solve};
use crate::cuts::OrderedBlocks;
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Result, require};
use crate::problem::Tally;

/// A sum's bound must move by this share of its range. Less is not worth the host's while.
const LEAST_NARROWING: f64 = 0.05;

impl Functions {
    /// Returns the columns to propagate: the binaries and the sums, if there are equal blocks or knapsacks with a function.
    /// The host's own propagation does nearly all the rest.
    pub fn begin_propagation(&mut self, blocks: Vec<OrderedBlocks>) -> Vec<usize> {
        let posed = &self.builder.so_far().nodes;
        let binaries = self.ties.iter().flat_map(|tie| tie.function.variables());
        let binaries = binaries.filter(|&x| self.declared[x].is_binary());
        let (columns, locals) =
            (BTreeSet::from_iter(binaries.chain(posed.aggregates.clone())), posed.locals.len());
        let Solve { relaxation, propagated, .. } = self.solving().0;
        relaxation.nodes.locals.extend(blocks.into_iter().map(|own| Arc::new(own) as _));
        let is_of_use =
            relaxation.layout.parameters.host_propagation && relaxation.nodes.locals.len() > locals;
        propagated.extend(columns.into_iter().filter(|_| is_of_use));
        propagated.clone()
    }

    /// `None` if the node holds no solution that is needed.
    pub fn propagate(&mut self, lower: &[f64], upper: &[f64]) -> Result<Option<Vec<(usize, f64, f64)>>> {
        let Solve { relaxation, propagator, propagated, .. } = self.solving().0;
        let (mut domain, is_integer) = (relaxation.program.bounds.clone(), &relaxation.program.integer);
        let is_whole = lower.len() == propagated.len() && upper.len() == propagated.len();
        require!(is_whole, "each propagated column needs one lower and one upper bound");
        let given = || propagated.iter().copied().zip(lower.iter().zip(upper));
        for (j, (lower, upper)) in given() {
            let room = if is_integer[j] { 0.0 } else { DISTANCE };
            domain.tighten(j, lower - room, upper + room);
        }
        propagator.run(relaxation, &mut domain, false, &mut Tally::default())?;
        let narrowed = given().filter_map(|(j, (&lower, &upper))| {
            let (room, least) =
                if is_integer[j] { (0.0, 0.0) } else { (DISTANCE, LEAST_NARROWING * (upper - lower)) };
            let (low, high) = ((domain.lower[j] - room).max(lower), (domain.upper[j] + room).min(upper));
            (low > lower + least || high < upper - least).then_some((j, low, high))
        });
        Ok((!domain.is_empty).then(|| narrowed.collect()))
    }
}

//! The bounds of the whole tree, and what tightens a node's: propagation and reduced costs.

use std::sync::Arc;

use super::propagator::Propagator;
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Domain, Result};
use crate::problem::Problem;
use crate::relaxation::Relaxation;
use crate::search::bound::certificate::Certificate;
use crate::search::bound::node_lp::NodeLp;
use crate::search::branch::node::Node;
use crate::search::portfolio::subsolver::Turn;
use crate::search::separate::rounds::Backoff;

/// In nodes, between two searches for dominated variables while those find none.
const LONGEST_PAUSE: f64 = 50.0;

#[derive(Clone)]
pub(crate) struct Domains {
    pub root: Domain,
    /// The root LP's certificate and its domain. It fixes more variables whenever the incumbent improves.
    root_proof: Option<Arc<(Certificate, Domain)>>,
    /// The incumbent's value when the root's proof was last used.
    fixed_for: f64,
    propagator: Propagator,
    dominance: Backoff,
}

impl Domains {
    pub fn new(problem: &Problem, relaxation: &Relaxation, root: Domain) -> Self {
        let (propagator, dominance) = (Propagator::new(problem, relaxation), Backoff::up_to(LONGEST_PAUSE));
        Self { root, root_proof: None, fixed_for: f64::INFINITY, propagator, dominance }
    }

    /// Gives the LP the node's domain, and returns its parent's.
    pub fn enter(&mut self, node: &Node, lp: &mut NodeLp, incumbent: f64) -> Domain {
        if let Some((proof, within)) = self.root_proof.as_deref().filter(|_| incumbent < self.fixed_for) {
            let program = &lp.relaxation.program;
            let limit = program.objective.improvement_on(incumbent);
            for column in (0..program.column_count()).filter(|&column| program.integer[column]) {
                proof.tighten(column, true, limit, within.span((column, 1.0)), &mut self.root);
            }
            self.fixed_for = incumbent;
        }
        lp.domain.clone_from(&self.root);
        node.restore_parent(&mut lp.domain);
        let parent = lp.domain.clone();
        node.branch
            .iter()
            .for_each(|branch| _ = lp.domain.tighten(branch.column, branch.lower, branch.upper));
        parent
    }

    pub fn propagate(&mut self, lp: &mut NodeLp, turn: &mut Turn) -> Result<()> {
        let with_dominance = self.dominance.is_due();
        let tally = &mut turn.spent.reductions;
        let dominated = self.propagator.run(&lp.relaxation, &mut lp.domain, with_dominance, tally)?;
        if with_dominance {
            self.dominance.record(dominated > 0);
        }
        Ok(())
    }

    pub fn fix_by_reduced_costs(&mut self, lp: &mut NodeLp, is_root: bool, turn: &mut Turn) {
        if !turn.parameters.reduced_cost_fixing {
            return;
        }
        let (answer, domain, Relaxation { program, columns, nodes, .. }) =
            (&lp.answer, &mut lp.domain, &*lp.relaxation);
        if is_root {
            self.root_proof = Some(Arc::new((answer.certificate.clone(), domain.clone())));
        }
        let limit = program.objective.improvement_on(turn.incumbent.value);
        let integers = (0..columns.variable_count).filter(|&column| program.integer[column]);
        let tightened = integers.chain(nodes.aggregates.iter().copied()).filter(|&column| {
            let within = (domain.lower[column], domain.upper[column]);
            within.0 < within.1
                && answer.certificate.tighten(column, program.integer[column], limit, within, domain)
        });
        turn.spent.reductions.add("reduced cost", tightened.count());
    }
}

/// With every integer fixed the terms' values are known, so the LP over the other variables needs no cut for them.
pub(crate) fn fix_terms(NodeLp { relaxation, domain, .. }: &mut NodeLp) -> Result<()> {
    let value = |j: usize| if domain.is_fixed(j) { domain.lower[j] } else { f64::NAN };
    let point = relaxation.complete(&Vec::from_iter((0..domain.lower.len()).map(value)))?;
    let added = point.iter().enumerate().skip(relaxation.columns.variable_count);
    for (column, value) in added.filter(|(_, value)| !value.is_nan()) {
        domain.tighten(column, value - VALUE_ROUNDING * value.abs(), value + VALUE_ROUNDING * value.abs());
    }
    Ok(())
}

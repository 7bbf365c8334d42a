//! The bounds of the whole tree and of the current node, and what tightens them: propagation and reduced costs.

use std::sync::Arc;

use super::bound::Answer;
use super::certificate::Certificate;
use super::propagate::Propagator;
use super::queue::Node;
use super::rounds::Backoff;
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Domain, Result};
use crate::problem::{Problem, Tally};
use crate::relaxation::Relaxation;

/// In nodes, between two searches for dominated variables while those find none.
const LONGEST_PAUSE: f64 = 50.0;

/// The root LP's answer, which fixes more variables whenever the incumbent improves.
pub(super) struct RootProof {
    pub certificate: Certificate,
    pub point: Vec<f64>,
    domain: Domain,
}

#[derive(Clone)]
pub(super) struct Tightener<'a> {
    relaxation: &'a Relaxation,
    pub root: Domain,
    pub node: Domain,
    pub root_proof: Option<Arc<RootProof>>,
    /// The incumbent's value when the root's proof was last used.
    fixed_for: f64,
    propagator: Propagator,
    dominance: Backoff,
    pub tally: Tally,
}

impl<'a> Tightener<'a> {
    pub fn new(problem: &Problem, relaxation: &'a Relaxation, root: &Domain) -> Self {
        let (propagator, dominance) = (Propagator::new(problem, relaxation), Backoff::up_to(LONGEST_PAUSE));
        let (root, node, tally) = (root.clone(), root.clone(), Tally::default());
        Self {
            relaxation,
            root,
            node,
            root_proof: None,
            fixed_for: f64::INFINITY,
            propagator,
            dominance,
            tally,
        }
    }

    /// Sets up the node's domain, and returns its parent's.
    pub fn enter(&mut self, node: &Node, incumbent: f64) -> Domain {
        if let Some(proof) = self.root_proof.as_ref().filter(|_| incumbent < self.fixed_for) {
            let program = &self.relaxation.program;
            let limit = program.objective.improvement_on(incumbent);
            for column in (0..program.column_count()).filter(|&column| program.integer[column]) {
                proof.certificate.tighten(
                    column,
                    true,
                    limit,
                    proof.domain.span((column, 1.0)),
                    &mut self.root,
                );
            }
            self.fixed_for = incumbent;
        }
        self.node.clone_from(&self.root);
        node.restore_parent(&mut self.node);
        let parent = self.node.clone();
        node.branch
            .iter()
            .for_each(|branch| _ = self.node.tighten(branch.column, branch.lower, branch.upper));
        parent
    }

    pub fn propagate(&mut self) -> Result<()> {
        let with_dominance = self.dominance.is_due();
        let dominated =
            self.propagator.run(self.relaxation, &mut self.node, with_dominance, &mut self.tally)?;
        if with_dominance {
            self.dominance.record(dominated > 0);
        }
        Ok(())
    }

    /// With every integer fixed the terms' values are known, so the LP over the other variables needs no cut for them.
    pub fn fix_terms(&mut self) -> Result<()> {
        let value = |j: usize| if self.node.is_fixed(j) { self.node.lower[j] } else { f64::NAN };
        let point = self.relaxation.complete(&Vec::from_iter((0..self.node.lower.len()).map(value)))?;
        let added = point.iter().enumerate().skip(self.relaxation.columns.variable_count);
        for (column, value) in added.filter(|(_, value)| !value.is_nan()) {
            self.node.tighten(
                column,
                value - VALUE_ROUNDING * value.abs(),
                value + VALUE_ROUNDING * value.abs(),
            );
        }
        Ok(())
    }

    pub fn fix_by_reduced_costs(&mut self, answer: &Answer, incumbent: f64, is_root: bool) {
        let (Answer { certificate, point, .. }, program) = (answer, &self.relaxation.program);
        if is_root {
            let (certificate, point, domain) = (certificate.clone(), point.clone(), self.node.clone());
            self.root_proof = Some(Arc::new(RootProof { certificate, point, domain }));
        }
        let limit = program.objective.improvement_on(incumbent);
        let integers = (0..self.relaxation.columns.variable_count).filter(|&column| program.integer[column]);
        let tightened = integers.chain(self.relaxation.nodes.aggregates.iter().copied()).filter(|&column| {
            let within = (self.node.lower[column], self.node.upper[column]);
            within.0 < within.1
                && certificate.tighten(column, program.integer[column], limit, within, &mut self.node)
        });
        self.tally.add("reduced cost", tightened.count());
    }
}

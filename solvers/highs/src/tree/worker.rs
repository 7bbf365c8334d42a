//! One thread's share of the search: it takes nodes from its own queue, and bounds or splits each.

use polarcut::internal::{
    Backoff, Clock, Cut, Domain, Effort, Incumbent, Propagator, Reduction, Relaxation, Rounds, Separator,
    Tally,
};
use polarcut::{Result, Status};

use super::branching::{Children, PseudoCosts};
use super::heuristics::Rounding;
use super::queue::{Node, Queue, Step};
use crate::certificate::Certificate;
use crate::lp::{Lp, Verdict};
use crate::run::Run;

const INTEGRALITY: f64 = 1e-6;
/// Rounds of enforcement at one node before it is split instead.
const MOST_ENFORCEMENTS: usize = 200;
/// Nodes split without a lead from the LP, before the search gives such nodes up as numerical trouble.
const MOST_BLIND_SPLITS: u64 = 100_000;
/// Solves without a multiplier after which a cut leaves the LP.
const CUT_LIFE: u32 = 5;

/// What became of a node.
pub(super) enum Fate {
    /// Its solutions need no further search, or can get none.
    Closed,
    Split(Children),
    Stopped,
    Unbounded,
}

/// The root LP's answer, which fixes more variables whenever the incumbent improves.
#[derive(Clone)]
pub(super) struct RootProof {
    pub certificate: Certificate,
    pub point: Vec<f64>,
    domain: Domain,
}

pub(super) struct Worker<'a> {
    pub reduction: &'a Reduction,
    pub relaxation: &'a Relaxation,
    pub clock: &'a Clock,
    pub incumbent: Incumbent<'a>,
    pub separator: Separator,
    pub lp: Lp<'a>,
    pub queue: Queue,
    pub pseudo_costs: PseudoCosts,
    pub integers: Vec<usize>,
    /// For each column, its largest share of the objective or of a row.
    pub stakes: Vec<f64>,
    /// The bounds of the whole tree, and of the current node.
    pub root: Domain,
    pub domain: Domain,
    pub root_proof: Option<RootProof>,
    /// The least bound of the nodes that were closed.
    pub closed_bound: f64,
    pub nodes: u64,
    pub tally: Tally,
    pub propagator: Propagator,
    rounding: Rounding<'a>,
    full_separation: Backoff,
    dominance: Backoff,
    blind_splits: u64,
    fixed_for: f64,
    known_solution: Option<Vec<f64>>,
}

impl<'a> Worker<'a> {
    pub fn new(
        run: &Run<'a>,
        clock: &'a Clock,
        reduction: &'a Reduction,
        relaxation: &'a Relaxation,
        root: &Domain,
    ) -> Result<Self> {
        let known = run.options.debug_solution.as_ref().and_then(|values| reduction.project(values));
        Ok(Self {
            reduction,
            relaxation,
            clock,
            incumbent: run.incumbent.clone(),
            separator: Separator::within(clock),
            tally: Tally::default(),
            lp: Lp::new(relaxation, root, clock)?,
            queue: Queue::default(),
            pseudo_costs: PseudoCosts::new(relaxation.column_count()),
            integers: (0..relaxation.column_count()).filter(|&column| relaxation.integer[column]).collect(),
            stakes: stakes(relaxation),
            root: root.clone(),
            domain: root.clone(),
            root_proof: None,

            closed_bound: f64::INFINITY,
            nodes: 0,

            propagator: Propagator::new(&reduction.problem, relaxation),
            rounding: Rounding::new(reduction, clock),
            full_separation: Backoff::up_to(100.0),
            dominance: Backoff::up_to(50.0),
            blind_splits: 0,
            fixed_for: f64::INFINITY,
            known_solution: known.map(|values| relaxation.complete(&values)).transpose()?,
        })
    }

    /// No solution in this worker's part of the tree is better.
    pub fn bound(&self) -> f64 {
        self.queue.bound().min(self.closed_bound)
    }

    /// Processes up to `budget` nodes. Returns why it could not go on, if it could not.
    pub fn explore(&mut self, budget: u64) -> Result<Option<Status>> {
        let last = self.nodes + budget;
        while self.nodes < last {
            let Some(mut node) = self.queue.pop(self.incumbent.cutoff()) else { break };
            if node.bound >= self.incumbent.cutoff() {
                self.closed_bound = self.closed_bound.min(node.bound);
                continue;
            }
            let parent_domain = self.enter(&node);
            self.nodes += 1;
            match self.process(&mut node)? {
                Fate::Closed => self.closed_bound = self.closed_bound.min(node.bound),
                Fate::Split(children) => {
                    let step = Step::between(&parent_domain, &self.domain, node.parent, &self.queue.account);
                    for (branch, bound) in children {
                        self.queue.push(Node {
                            bound: bound.max(node.bound),
                            split_sums: node.split_sums + u32::from(!self.relaxation.integer[branch.column]),
                            parent: Some(step.clone()),
                            branch: Some(branch),
                        });
                    }
                }
                fate => {
                    self.queue.push(node);
                    return Ok(if matches!(fate, Fate::Unbounded) {
                        Some(Status::Unbounded)
                    } else {
                        self.clock.stop()
                    });
                }
            }
        }
        Ok(None)
    }

    /// Sets up the node's domain, and returns its parent's domain.
    fn enter(&mut self, node: &Node) -> Domain {
        if let Some(RootProof { certificate: proof, domain: within, .. }) =
            self.root_proof.as_ref().filter(|_| self.incumbent.value < self.fixed_for)
        {
            self.fixed_for = self.incumbent.value;
            let limit = self.relaxation.improvement_on(self.incumbent.value);
            for &column in &self.integers {
                proof.tighten(
                    column,
                    true,
                    limit,
                    (within.lower[column], within.upper[column]),
                    &mut self.root,
                );
            }
        }
        self.domain.clone_from(&self.root);
        node.restore_parent(&mut self.domain);
        let parent_domain = self.domain.clone();
        if let Some(branch) = &node.branch {
            self.domain.tighten(branch.column, branch.lower, branch.upper);
        }
        parent_domain
    }

    pub fn propagate(&mut self) -> Result<()> {
        let with_dominance = self.dominance.is_due();
        let dominated = self.propagator.run(self.relaxation, &mut self.domain, with_dominance)?;
        if with_dominance {
            self.dominance.record(dominated > 0);
        }
        Ok(())
    }

    /// Raises the node's bound by rounds of cuts, until it is closed or must be split.
    fn process(&mut self, node: &mut Node) -> Result<Fate> {
        let is_root = node.parent.is_none();
        let mut rounds = if is_root { Rounds::at_root() } else { Rounds::in_tree() };
        let mut effort = None;
        let (mut first_bound, mut enforcements, mut rays) = (None, 0, (0, 0.0));
        self.propagate()?;
        let fate = loop {
            if self.clock.stop().is_some() {
                return Ok(Fate::Stopped);
            }
            if self.domain.is_empty || self.settle_leaf()? {
                node.bound = f64::INFINITY;
                break Fate::Closed;
            }
            self.lp.retire_cuts(CUT_LIFE)?;
            let verdict = self.lp.solve(&self.domain, self.incumbent.cutoff(), self.clock)?;
            self.check_local_rows()?;
            match verdict {
                Verdict::Unbounded if is_root && self.is_true_ray() => return Ok(Fate::Unbounded),
                Verdict::Unbounded if self.cut_ray(&mut rays)? => continue,
                Verdict::Failed if self.clock.stop().is_some() => return Ok(Fate::Stopped),
                Verdict::Failed | Verdict::Unbounded => break self.give_up(node.bound),
                Verdict::Solved | Verdict::Pruned => {}
            }
            let lp_bound = self.lp.certificate.bound;
            if let (None, Some(branch)) = (first_bound, &node.branch) {
                self.pseudo_costs.record(branch, lp_bound.min(self.incumbent.value) - node.bound);
            }
            first_bound.get_or_insert(lp_bound);
            node.bound = node.bound.max(self.relaxation.round_bound(lp_bound));
            if node.bound >= self.incumbent.cutoff() {
                break Fate::Closed;
            }
            let fractional = self.fractional_columns();
            if fractional.is_empty() {
                self.incumbent.offer_reduced(self.reduction, &self.lp.point)?;
            }
            self.rounding.improve_if_due(&self.lp.point, &self.root, &mut self.incumbent)?;
            self.rounding.kick(std::mem::take(&mut self.lp.work), &self.root, &mut self.incumbent)?;
            if node.bound >= self.incumbent.cutoff() {
                break Fate::Closed;
            }
            if is_root {
                self.root_proof = Some(RootProof {
                    certificate: self.lp.certificate.clone(),
                    point: self.lp.point.clone(),
                    domain: self.domain.clone(),
                });
            }
            self.fix_by_reduced_costs();
            // Past one split of a sum for each free integer, trying all of those is the shorter way.
            let free = self.integers.iter().filter(|&&column| !self.domain.is_fixed(column)).count();
            let split = self.split_aggregate(lp_bound).filter(|_| (node.split_sums as usize) < free + 4);
            // Where splitting an aggregate will raise the bound, dense cuts only slow the LP.
            if split.is_some() && is_root {
                rounds.limit(2);
            }
            let cuts = if fractional.is_empty()
                && (split.is_none() || is_root)
                && enforcements < MOST_ENFORCEMENTS + 10 * self.squares()
            {
                enforcements += 1;
                let goes_on = split.is_none() || rounds.goes_on(lp_bound, self.incumbent.value);
                if goes_on { self.separator.enforce(self.relaxation, &self.lp.point)? } else { Vec::new() }
            } else if rounds.goes_on(lp_bound, self.incumbent.value) {
                let effort = *effort.get_or_insert_with(|| {
                    if is_root || self.full_separation.is_due() { Effort::Full } else { Effort::Basic }
                });
                let effort = if split.is_some() && !is_root { Effort::Basic } else { effort };
                self.separator.separate(self.relaxation, &self.lp.point, effort)?
            } else {
                Vec::new()
            };
            let is_last_resort = fractional.is_empty() && split.is_none();
            let faint =
                cuts.iter().filter(|cut| is_last_resort && cut.family == polarcut::internal::Family::Cone);
            let faint = faint.map(|cut| cut.row.clone()).collect();
            if self.add_cuts(cuts)? || (is_last_resort && self.lp.add_magnified(faint)?) {
                continue;
            }
            if is_last_resort {
                // No cut brings the point closer, so the judge's tolerance decides.
                self.incumbent.offer(self.reduction.expand(&self.lp.point)?)?;
            }
            break match split {
                Some(children) => {
                    self.tally.add("split sum", 1);
                    Fate::Split(children)
                }
                None if node.bound >= self.incumbent.cutoff() => Fate::Closed,
                None if fractional.is_empty() && self.settle_leaf()? => {
                    node.bound = f64::INFINITY;
                    Fate::Closed
                }
                None if fractional.is_empty() => self.give_up(node.bound),
                None => Fate::Split(self.split_fractional(&fractional, lp_bound)?),
            };
        };
        if let (Some(Effort::Full), Some(first), false) = (effort, first_bound, is_root) {
            self.full_separation.record(node.bound - first > 0.2 * (self.incumbent.cutoff() - first));
        }
        Ok(fate)
    }

    fn fractional_columns(&self) -> Vec<usize> {
        let (point, domain) = (&self.lp.point, &self.domain);
        let is_fractional = |&j: &usize| {
            (point[j] - point[j].round()).abs() > INTEGRALITY
                && domain.lower[j] < point[j]
                && point[j] < domain.upper[j]
        };
        self.integers.iter().copied().filter(is_fractional).collect()
    }

    /// If every variable is fixed, judges that one point exactly.
    fn settle_leaf(&mut self) -> Result<bool> {
        let is_leaf = (0..self.relaxation.variable_count).all(|column| self.domain.is_fixed(column));
        if is_leaf {
            self.incumbent.offer(self.reduction.expand(&self.domain.lower)?)?;
        } else if self.integers.iter().all(|&column| self.domain.is_fixed(column)) {
            // The terms' values are known, so the LP over the continuous variables needs no cut for them.
            let point = self
                .relaxation
                .complete(&self.domain.lower.iter().map(|bound| bound.max(-1e20)).collect::<Vec<_>>())?;
            for (column, &value) in
                point.iter().enumerate().skip(self.relaxation.variable_count).filter(|(_, v)| !v.is_nan())
            {
                self.domain.tighten(column, value - 1e-14 * value.abs(), value + 1e-14 * value.abs());
            }
        }
        Ok(is_leaf || self.domain.is_empty)
    }

    /// The LP cannot settle this node. It is never pruned: it is split, or its bound stays in the result.
    fn give_up(&mut self, bound: f64) -> Fate {
        self.blind_splits += 1;
        self.split_blindly(bound)
            .filter(|_| self.blind_splits <= MOST_BLIND_SPLITS)
            .map_or(Fate::Closed, Fate::Split)
    }

    fn fix_by_reduced_costs(&mut self) {
        let (limit, mut count) = (self.relaxation.improvement_on(self.incumbent.value), 0);
        for &column in self.integers.iter().chain(&self.relaxation.aggregates) {
            let within = (self.domain.lower[column], self.domain.upper[column]);
            let is_integer = self.relaxation.integer[column];
            count +=
                usize::from(self.lp.certificate.tighten(column, is_integer, limit, within, &mut self.domain));
        }
        self.tally.add("reduced cost", count);
    }

    fn squares(&self) -> usize {
        self.reduction.problem.cones.iter().map(|cone| cone.squares.len()).sum()
    }

    /// Whether the LP's ray stays in every cone, and gains more than the cones' rounding could explain.
    fn is_true_ray(&self) -> bool {
        let (cones, ray) = (&self.reduction.problem.cones, &self.lp.ray);
        let parts = || self.relaxation.cost.iter().zip(ray).map(|(cost, step)| cost * step);
        let is_steep = parts().sum::<f64>() < -1e-6 * parts().map(f64::abs).sum::<f64>();
        cones.is_empty() || (is_steep && cones.iter().all(|cone| cone.recedes_along(ray)))
    }

    /// Cuts the LP's ray off by tangents at a point far along it, and says whether that worked.
    /// `rays` holds how many were cut at this node, and the largest square root that their points had.
    fn cut_ray(&mut self, rays: &mut (usize, f64)) -> Result<bool> {
        let scale = crate::lp::scale_to(1.0, self.lp.ray[..self.relaxation.variable_count].iter().copied());
        let along = |reach: f64| -> Vec<f64> {
            let origin = |j: usize| 0.0_f64.clamp(self.domain.lower[j], self.domain.upper[j]);
            self.lp.ray.iter().enumerate().map(|(j, step)| origin(j) + reach * scale * step).collect()
        };
        rays.0 += 1;
        for reach in (0..50)
            .map(|k| 4_f64.powi(k))
            .filter(|_| rays.0 < MOST_ENFORCEMENTS + 10 * self.squares())
            .collect::<Vec<_>>()
        {
            let cuts = self.separator.enforce(self.relaxation, &along(reach))?;
            if cuts.iter().all(|cut| cut.row.activity(&self.lp.ray) >= 0.0) {
                continue;
            }
            // Going further makes the next ray differ by much.
            let mut far = along(4.0 * reach);
            let mut cuts = self.separator.enforce(self.relaxation, &far)?;
            let squares =
                || self.reduction.problem.cones.iter().flat_map(|cone| &cone.squares).map(|square| square.0);
            let extent = squares().map(|v| far[v].abs()).fold(0.0, f64::max);
            if extent > 2.0 * rays.1 {
                // The other squares get tangents as far out, or each would need rays of its own.
                (rays.1, far) = (extent, along(0.0));
                for side in [-extent, extent] {
                    squares().for_each(|v| far[v] = side.clamp(self.domain.lower[v], self.domain.upper[v]));
                    cuts.extend(self.separator.enforce(self.relaxation, &far)?);
                }
            }
            return self.lp.add_cuts(cuts.into_iter().map(|cut| cut.row)).map(|()| true);
        }
        Ok(false)
    }

    /// Adds the cuts that the LP solver will notice, and says whether there were any.
    pub fn add_cuts(&mut self, mut cuts: Vec<Cut>) -> Result<bool> {
        if let Some(solution) = &self.known_solution {
            for cut in &cuts {
                self.relaxation.require_kept(solution, &cut.row, &format!("a {} cut", cut.family.name()))?;
            }
        }
        cuts.retain(|cut| self.lp.notices(&cut.row));
        let has_cuts = !cuts.is_empty();
        if has_cuts {
            self.lp.add_cuts(cuts.into_iter().map(|cut| cut.row))?;
        }
        Ok(has_cuts)
    }

    fn check_local_rows(&self) -> Result<()> {
        let Some(solution) = self.known_solution.as_ref().filter(|solution| self.domain.contains(solution))
        else {
            return Ok(());
        };
        self.lp
            .local_rows()
            .iter()
            .try_for_each(|row| self.relaxation.require_kept(solution, row, "a local row"))
    }
}

fn stakes(relaxation: &Relaxation) -> Vec<f64> {
    let mut stakes = vec![0.0; relaxation.column_count()];
    let objective: Vec<_> = relaxation.cost.iter().copied().enumerate().collect();
    for entries in relaxation.rows.iter().map(|row| &row.entries).chain([&objective]) {
        let scale = crate::lp::scale_to(1.0, entries.iter().map(|entry| entry.1));
        entries.iter().for_each(|&(column, a)| stakes[column] = (scale * a).abs().max(stakes[column]));
    }
    stakes
}

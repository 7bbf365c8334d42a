//! The node loop. A worker is one thread's share of the tree: it takes nodes from its own queue, and closes or splits each.

use super::bound::{NodeBound, Verdict};
use super::bounder::Bounder;
use super::branching::{Brancher, Children, split_product};
use super::cutting::Cutter;
use super::diving::{Diver, Tools};
use super::heuristics::Rounding;
use super::incumbent::Incumbent;
use super::queue::{Node, Queue, Step};
use super::state::Search;
use super::tightening::Tightener;
use crate::cuts::gap_to;
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Clock, Domain, Result, Status};
use crate::presolve::Presolved;
use crate::relaxation::Relaxation;

/// Solves without a multiplier after which a cut leaves the LP.
const CUT_LIFE: u32 = 5;
/// An integer of this size, such as a number of shares, is nearly continuous. Cuts and other branches come before its own.
const FINE: f64 = 1e3;

/// What became of a node.
enum Fate {
    /// Its solutions need no further search, or can get none.
    Closed,
    Split(Children),
    Stopped(Status),
    /// The root has used up its turn, and goes on in the next.
    Paused,
}

pub(super) struct Worker<'a, B> {
    presolved: &'a Presolved,
    pub queue: Queue,
    pub incumbent: Incumbent<'a>,
    pub bounds: Tightener<'a>,
    pub lp: Bounder<'a, B>,
    pub cutter: Cutter<'a>,
    rounding: Rounding<'a>,
    diver: Diver<'a>,
    brancher: Brancher,
    /// The effort at which this turn ends.
    turn_end: f64,
    /// While the root is paused, the domain that it began with.
    paused: Option<Domain>,
    /// The value of the solution on which the root's cuts are centred.
    centred_at: f64,
}

impl<'a, B: NodeBound> Worker<'a, B> {
    pub fn new(
        search: &Search<'a>,
        clock: &'a Clock,
        presolved: &'a Presolved,
        relaxation: &'a Relaxation,
        root: &Domain,
    ) -> Result<Self> {
        Ok(Self {
            presolved,
            queue: Queue::default(),
            incumbent: search.incumbent.clone(),
            bounds: Tightener::new(&presolved.problem, relaxation, root),
            lp: Bounder::new(relaxation, root, clock, search.known_solution(presolved, relaxation)?)?,
            cutter: Cutter::new(&presolved.problem.cones, clock),
            rounding: Rounding::new(presolved, clock),
            diver: Diver::new(presolved),
            brancher: Brancher::new(&relaxation.program),
            turn_end: f64::INFINITY,
            paused: None,
            centred_at: f64::INFINITY,
        })
    }

    /// Another worker that knows what this one has learnt.
    pub fn recruit(&self, search: &Search<'a>) -> Result<Self> {
        let mut helper =
            Self::new(search, self.lp.clock, self.presolved, self.lp.relaxation, &self.bounds.root)?;
        helper.lp.solver.add_cuts(self.lp.solver.active_cuts(u32::MAX), &[], false)?;
        (helper.brancher, helper.bounds.root_proof) = (self.brancher.clone(), self.bounds.root_proof.clone());
        helper.queue.account = self.queue.account.clone();
        Ok(helper)
    }

    /// The seconds that it has spent on each activity.
    pub fn times(&self) -> [(&'static str, f64); 3] {
        [
            ("relaxations", self.lp.seconds),
            ("cuts", self.cutter.separator.seconds),
            ("local search", self.rounding.seconds),
        ]
    }

    pub fn is_paused(&self) -> bool {
        self.paused.is_some()
    }

    /// Processes up to `budget` nodes, for about this effort. Returns how many, and why it could not go on, if it could not.
    pub fn explore(&mut self, budget: u64, effort: f64) -> Result<(u64, Option<Status>)> {
        let mut count = 0;
        self.turn_end = self.lp.answer.effort + effort;
        while count < budget
            && self.lp.answer.effort < self.turn_end
            && let Some(mut node) = self.queue.pop(self.incumbent.cutoff())
        {
            if self.is_beaten(&node) {
                self.queue.close(&node);
                self.paused = None;
                continue;
            }
            if node.parent.is_some() && self.diver.wants_dive() {
                self.bounds.enter(&node, self.incumbent.value);
                self.incumbent.crediting("diving", |incumbent| {
                    let mut tools = Tools { lp: &mut self.lp, cutter: &mut self.cutter, incumbent };
                    self.diver.dive(&mut tools, &mut self.bounds, &self.brancher)
                })?;
            }
            let parent_domain = self.paused.take().map_or_else(|| self.enter(&node), Ok)?;
            let fate = self.process(&mut node)?;
            if !matches!(fate, Fate::Paused) {
                self.cutter.rounds.leave(Some(node.bound), self.incumbent.cutoff(), false);
                count += 1;
            }
            match fate {
                Fate::Paused => {
                    self.paused = Some(parent_domain);
                    self.queue.push(node);
                }
                Fate::Closed => self.queue.close(&node),
                Fate::Split(children) => {
                    let step =
                        Step::between(&parent_domain, &self.bounds.node, node.parent, &self.queue.account);
                    let is_sum = !self.lp.relaxation.program.integer[children[0].0.column];
                    self.bounds.tally.add("split sum", is_sum.into());
                    for (branch, bound) in children {
                        let (bound, split_sums) =
                            (bound.max(node.bound), node.split_sums + u32::from(is_sum));
                        self.queue.push(Node {
                            bound,
                            split_sums,
                            parent: Some(step.clone()),
                            branch: Some(branch),
                        });
                    }
                }
                Fate::Stopped(status) => {
                    self.queue.push(node);
                    return Ok((count, Some(status)));
                }
            }
        }
        Ok((count, None))
    }

    /// Sets up the node's domain and propagates it. Returns its parent's.
    fn enter(&mut self, node: &Node) -> Result<Domain> {
        let (parent_domain, is_root) = (self.bounds.enter(node, self.incumbent.value), node.parent.is_none());
        self.cutter.enter(is_root);
        self.bounds.propagate()?;
        if is_root && !self.bounds.node.is_empty {
            self.cutter.seed(&mut self.lp, &self.bounds.node)?;
        }
        self.lp.solver.enter_node(false);
        Ok(parent_domain)
    }

    /// Bound, look for solutions, cut, and branch.
    fn process(&mut self, node: &mut Node) -> Result<Fate> {
        let (is_root, mut may_retry) = (node.parent.is_none(), !B::HAS_WARM_START);
        let mut may_try_split = is_root && !self.brancher.has_tried_split();
        loop {
            if is_root && self.lp.answer.effort >= self.turn_end {
                return Ok(Fate::Paused);
            }
            if let Some(fate) = self.bound(node)? {
                return Ok(fate);
            }
            let fractional = self.undecided();
            let coarse =
                Vec::from_iter(fractional.iter().copied().filter(|&j| self.lp.answer.point[j].abs() < FINE));
            let has_tangents = self.look_for_solutions(fractional.is_empty())?;
            if is_root {
                self.centre_on_incumbent()?;
            }
            if self.is_beaten(node) {
                return Ok(Fate::Closed);
            } else if has_tangents {
                continue;
            }
            self.bounds.fix_by_reduced_costs(&self.lp.answer, self.incumbent.value, is_root);
            let split =
                self.brancher.split_sum(node, &coarse, &self.bounds.node, &self.lp, self.incumbent.value);
            let gap =
                gap_to(self.incumbent.value, self.cutter.rounds.early_bound().unwrap_or(self.lp.bound()));
            let promise = split.map(|split| self.brancher.promise(&split, gap));
            let is_in_doubt = self.cutter.rounds.has_begun() && promise.is_some_and(f64::is_finite);
            if let Some(split) = split.filter(|_| is_in_doubt && std::mem::take(&mut may_try_split)) {
                self.brancher.try_split(&split, &self.bounds.node, &mut self.lp, &self.incumbent)?;
                continue;
            }
            if !self.cutter.cut(&mut self.lp, coarse.is_empty(), promise, is_root, self.incumbent.value)? {
                // An interior point may be too rough to settle an integer point, where a vertex is not.
                if fractional.is_empty() && split.is_none() && std::mem::take(&mut may_retry) {
                    self.incumbent.offer_interior(self.presolved, &self.lp.answer.point)?;
                    if !self.is_beaten(node) {
                        self.lp.solver.enter_node(true);
                        continue;
                    }
                }
                let candidates = if coarse.is_empty() { &fractional } else { &coarse };
                return split
                    .map_or_else(|| self.branch(node, candidates), |children| Ok(Fate::Split(children)));
            }
        }
    }

    fn centre_on_incumbent(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.centred_at, self.incumbent.value) > self.incumbent.value
            && let Some(values) =
                self.incumbent.values.as_ref().and_then(|values| self.presolved.project(values))
        {
            self.cutter.recentre(self.lp.relaxation.complete(&values)?, &self.lp.answer.point);
        }
        Ok(())
    }

    /// The integers that are fractional at the LP's point, and those whose switches it breaks, which are made so.
    fn undecided(&mut self) -> Vec<usize> {
        let (point, domain) = (&mut self.lp.answer.point, &self.bounds.node);
        let mut columns = self.brancher.fractional(point, domain);
        for switch in &self.presolved.problem.switches {
            let is_broken =
                (point[switch.binary] > 0.5) == switch.value && point[switch.slack] > LP_RESOLUTION;
            if is_broken && !domain.is_fixed(switch.binary) && !columns.contains(&switch.binary) {
                point[switch.binary] = 0.5;
                columns.push(switch.binary);
            }
        }
        columns
    }

    /// Whether the LP's ray shows that the problem is unbounded if it has a solution. Below the root that takes a
    /// node at which the LP is the problem itself.
    fn is_unbounded(&self, node: &Node) -> bool {
        let problem = &self.presolved.problem;
        let is_exact = || {
            problem.cones.is_empty()
                && problem.bilinears.is_empty()
                && self.brancher.free(&self.bounds.node).next().is_none()
        };
        let keeps_switches = problem.switches.iter().all(|switch| self.lp.answer.ray[switch.slack] == 0.0);
        self.cutter.is_true_ray(&self.lp) && ((node.parent.is_none() && keeps_switches) || is_exact())
    }

    fn is_beaten(&self, node: &Node) -> bool {
        node.bound >= self.incumbent.cutoff()
    }

    /// Raises the node's bound by a solve. Returns the node's fate if that leaves no point to go on from.
    fn bound(&mut self, node: &mut Node) -> Result<Option<Fate>> {
        loop {
            if let Some(status) = self.lp.clock.stop() {
                return Ok(Some(Fate::Stopped(status)));
            }
            if self.settle_leaf(node)? {
                return Ok(Some(Fate::Closed));
            }
            self.lp.solver.retire_cuts(CUT_LIFE)?;
            match self.lp.solve(&self.bounds.node, self.incumbent.cutoff())? {
                Verdict::Solved | Verdict::Pruned => break,
                Verdict::Unbounded if self.is_unbounded(node) => {
                    return Ok(Some(Fate::Stopped(Status::Unbounded)));
                }
                Verdict::Unbounded if self.cutter.cut_ray(&mut self.lp, &self.bounds.node)? => {}
                _ => return Ok(Some(self.lp.clock.stop().map_or_else(|| self.give_up(node), Fate::Stopped))),
            }
        }
        log::trace!("LP bound {} at {:.3} s", self.lp.bound(), self.lp.clock.seconds());
        self.brancher.learn(node, self.lp.bound().min(self.incumbent.value));
        node.branch.iter_mut().for_each(|branch| branch.distance = 0.0);
        node.bound = node.bound.max(self.lp.relaxation.program.objective.round_up(self.lp.bound()));
        Ok(self.is_beaten(node).then_some(Fate::Closed))
    }

    /// Says whether that gave the LP new tangents.
    fn look_for_solutions(&mut self, is_integral: bool) -> Result<bool> {
        let (answer, root) = (&mut self.lp.answer, &self.bounds.root);
        let is_solution = is_integral && self.incumbent.offer_presolved(self.presolved, &answer.point)?;
        self.rounding.improve_if_due(&answer.point, root, &mut self.incumbent)?;
        self.diver.earn(answer.work);
        self.rounding.kick(std::mem::take(&mut answer.work), root, &mut self.incumbent)?;
        let insists = self.cutter.is_creeping() || !B::HAS_WARM_START;
        let mut tools = Tools { lp: &mut self.lp, cutter: &mut self.cutter, incumbent: &mut self.incumbent };
        Ok(is_integral && !is_solution && self.diver.complete(&mut tools, insists)?)
    }

    fn branch(&mut self, node: &mut Node, fractional: &[usize]) -> Result<Fate> {
        if !fractional.is_empty() {
            return self
                .brancher
                .split_fractional(fractional, &self.bounds.node, &mut self.lp, &self.incumbent)
                .map(Fate::Split);
        }
        // No cut brings the point closer to the terms and cones, so the judge's tolerance decides.
        self.incumbent.offer_vertex(self.presolved, &self.lp.answer.point)?;
        if self.is_beaten(node) || self.settle_leaf(node)? {
            return Ok(Fate::Closed);
        }
        let (products, Tightener { node: domain, root, .. }) =
            (&self.presolved.problem.bilinears, &self.bounds);
        Ok(split_product(products, &self.lp.answer.point, domain, root, node.bound)
            .map_or_else(|| self.give_up(node), Fate::Split))
    }

    /// Says whether the node is empty, or is one point, which is then judged exactly.
    fn settle_leaf(&mut self, node: &mut Node) -> Result<bool> {
        let domain = &self.bounds.node;
        let is_leaf = (0..self.presolved.problem.variables.len()).all(|column| domain.is_fixed(column));
        if is_leaf && !domain.is_empty {
            self.incumbent.offer(self.presolved.restore(&domain.lower)?)?;
        } else if self.brancher.free(domain).next().is_none() {
            self.bounds.fix_terms()?;
        }
        let is_settled = is_leaf || self.bounds.node.is_empty;
        node.bound = if is_settled { f64::INFINITY } else { node.bound };
        Ok(is_settled)
    }

    /// The LP cannot settle this node. It is never pruned: it is split, or its bound stays in the result.
    fn give_up(&mut self, node: &Node) -> Fate {
        self.brancher
            .split_blindly(&self.bounds.node, &self.lp.answer.point, node.bound)
            .map_or(Fate::Closed, Fate::Split)
    }
}

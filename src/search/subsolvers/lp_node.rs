//! The work at a node of branch-and-cut: propagate, bound, look for solutions, cut, and branch.

use std::sync::Arc;

use crate::cuts::gap_to;
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Domain, Result};
use crate::presolve::Presolved;
use crate::relaxation::Relaxation;
use crate::search::bound::box_lp::BoxLp;
use crate::search::bound::conic::ConicBound;
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::{NewLp, Subproblem, Verdict};
use crate::search::branch::brancher::{Brancher, Children, curve_splits, narrow_to_one, split_continuous};
use crate::search::branch::node::{Changes, Node};
use crate::search::heuristics::diving::Diver;
use crate::search::heuristics::rounding::Rounding;
use crate::search::portfolio::subsolver::Turn;
use crate::search::propagate::domains::{Domains, fix_terms};
use crate::search::propagate::probing::probe;
use crate::search::separate::cut_loop::{CutLoop, Next};
use crate::search::separate::cutter::Cutter;
use crate::search::tree::explorer::{Fate, NodeSolver};

/// An integer of this size, such as a number of shares, is nearly continuous. Cuts and other branches come before its own.
const FINE: f64 = 1e3;

pub(crate) struct LpNodeSolver {
    pub lp: NodeLp,
    /// Whether the root may be left unfinished at the end of a turn.
    pub may_pause: bool,
    new_lp: NewLp,
    /// While the root is paused, the domain that it began with.
    paused: Option<Domain>,
    tools: Tools,
}

/// What works on the LP's answers.
struct Tools {
    presolved: Arc<Presolved>,
    domains: Domains,
    cutter: Cutter,
    brancher: Brancher,
    rounding: Rounding,
    diver: Diver,
}

/// What the last solve of a node has left to do.
enum Outlook {
    Closed,
    Unbounded,
    /// The LP has no point to go on from.
    Failed,
    SplitSum(Children),
    /// Branch on one of these integers. There are none if the point is whole.
    Branch(Vec<usize>),
}

impl LpNodeSolver {
    pub fn new(
        presolved: Arc<Presolved>,
        relaxation: Arc<Relaxation>,
        root: Domain,
        new_lp: NewLp,
        turn: &Turn,
    ) -> Result<Self> {
        let solver = |root: &Subproblem| {
            ConicBound::around(BoxLp::or(new_lp, root, turn.parameters.own_simplex_rows)?, root)
        };
        let mut lp = NodeLp::new(relaxation.clone(), root.clone(), solver, turn)?;
        lp.debug_solution = turn.incumbent.debug_solution(turn.options, &presolved, &relaxation)?;
        let tools = Tools {
            domains: Domains::new(&presolved.problem, &relaxation, root),
            cutter: Cutter::new(presolved.clone(), &turn.parameters),
            brancher: Brancher::new(&relaxation.program),
            rounding: Rounding::new(presolved.clone()),
            diver: Diver::new(presolved.clone()),
            presolved,
        };
        Ok(Self { lp, may_pause: true, new_lp, paused: None, tools })
    }

    pub fn describe(&self) -> String {
        let Relaxation { program, nodes, .. } = &*self.lp.relaxation;
        let kind = if self.lp.solver.has_warm_start() { "the LP" } else { "the conic relaxation" };
        let (rows, columns, sums) = (program.rows.len(), program.column_count(), nodes.aggregates.len());
        format!("{kind} has {rows} rows, {columns} columns and {sums} sums to branch on")
    }

    /// Probes, and makes the root's domain the whole tree's.
    pub fn finish_root(&mut self, turn: &mut Turn) -> Result<()> {
        let has_products = self.lp.relaxation.columns.stems.contains(&Some("y"));
        let is_fit = has_products && self.lp.solver.has_warm_start();
        // Strong branching has replaced the root's answer.
        if is_fit && turn.parameters.probing && self.lp.solve(None, f64::INFINITY, turn)? == Verdict::Solved {
            probe(&mut self.lp, turn)?;
        }
        self.tools.domains.root.clone_from(&self.lp.domain);
        Ok(())
    }

    /// Sets up the node's domain and propagates it. Returns its parent's.
    fn enter(&mut self, node: &Node, turn: &mut Turn) -> Result<Domain> {
        let (Self { lp, tools, .. }, is_root) = (self, node.parent.is_none());
        if !is_root && tools.diver.wants_dive(turn) {
            tools.domains.enter(node, lp, turn.incumbent.value);
            tools.diver.dive(lp, &mut tools.domains, &tools.brancher, turn)?;
        }
        let parent_domain = tools.domains.enter(node, lp, turn.incumbent.value);
        tools.cutter.enter(is_root);
        tools.domains.propagate(lp, turn)?;
        if is_root && !lp.domain.is_empty {
            tools.cutter.seed(lp, turn)?;
        }
        lp.solver.enter_node(false);
        Ok(parent_domain)
    }

    /// Runs the cut loop. `None` if that was interrupted.
    fn bound(&mut self, node: &mut Node, turn: &mut Turn) -> Result<Option<Outlook>> {
        let (lp, tools, mut outlook) = (&mut self.lp, &mut self.tools, Outlook::Closed);
        if tools.settle_leaf(node, lp, turn)? {
            return Ok(Some(outlook));
        }
        let may_pause = self.may_pause && node.parent.is_none();
        let (cut_loop, mut spent) =
            (CutLoop { cut_life: turn.parameters.cut_life, cutoff: None, may_pause }, turn.spent.effort);
        let ended = cut_loop.run(lp, turn, |lp, turn, verdict| {
            tools.rounding.budget.earn(turn.spent.effort - spent);
            tools.diver.earn(turn.spent.effort - spent);
            let next;
            (outlook, next) = tools.after_solve(verdict, node, lp, turn)?;
            spent = turn.spent.effort;
            Ok(next)
        })?;
        let is_cut_short = matches!(outlook, Outlook::Failed) && turn.clock.stop().is_some();
        Ok((ended.is_some() && !is_cut_short).then_some(outlook))
    }

    /// The children of a node whose cut loop has ended, unless it is closed.
    fn branch(&mut self, outlook: Outlook, node: &mut Node, turn: &mut Turn) -> Result<Option<Children>> {
        let Self { lp, tools, .. } = self;
        match outlook {
            Outlook::Closed | Outlook::Unbounded => return Ok(None),
            Outlook::SplitSum(children) => return Ok(Some(children)),
            Outlook::Branch(fractional) if !fractional.is_empty() => {
                return tools.brancher.split_fractional(&fractional, lp, turn).map(Some);
            }
            Outlook::Branch(_) => {
                // No cut brings the point closer to the terms and cones, so the judge's tolerance decides.
                turn.incumbent.offer_vertex(&tools.presolved, &lp.answer.point)?;
                if node.bound >= turn.incumbent.cutoff() || tools.settle_leaf(node, lp, turn)? {
                    return Ok(None);
                }
                let products = &tools.presolved.problem.bilinears;
                if let Some(children) = split_continuous(products, lp, &tools.domains.root, node.bound) {
                    return Ok(Some(children));
                }
            }
            Outlook::Failed => {}
        }
        // The LP cannot settle this node. It is never pruned: it is split, or its bound stays in the result.
        Ok(tools.brancher.split_blindly(&lp.domain, &lp.answer.point, node.bound))
    }
}

impl NodeSolver for LpNodeSolver {
    type Node = Node;

    fn process(&mut self, node: &mut Node, turn: &mut Turn) -> Result<Fate<Node>> {
        let parent_domain = self.paused.take().map_or_else(|| self.enter(node, turn), Ok)?;
        let mut outlook = self.bound(node, turn)?;
        if matches!(&outlook, Some(Outlook::Branch(fractional)) if fractional.is_empty())
            && !self.lp.solver.has_warm_start()
        {
            // An interior point may be too rough to settle a whole point, where a vertex is not.
            turn.incumbent.offer_interior(&self.tools.presolved, &self.lp.answer.point)?;
            if node.bound < turn.incumbent.cutoff() {
                self.lp.solver.enter_node(true);
                outlook = self.bound(node, turn)?;
            }
        }
        let children = match outlook {
            None => {
                self.paused = node.parent.is_none().then_some(parent_domain);
                return Ok(Fate::Unfinished);
            }
            Some(Outlook::Unbounded) => return Ok(Fate::Unbounded),
            Some(outlook) => self.branch(outlook, node, turn)?,
        };
        self.tools.cutter.rounds.leave(Some(node.bound), turn.incumbent.cutoff(), false);
        let Some(children) = children else { return Ok(Fate::Closed) };
        let parent = Some(Changes::between(&parent_domain, &self.lp.domain, node.parent.take()));
        let is_sum = !self.lp.relaxation.program.integer[children[0].0.column];
        turn.spent.reductions.add("split sum", is_sum.into());
        let split_sums = node.split_sums + u32::from(is_sum);
        let [later, first] = children.map(|(branch, bound)| Node {
            bound: bound.max(node.bound),
            split_sums,
            parent: parent.clone(),
            branch: Some(branch),
        });
        *node = later;
        Ok(Fate::Split(first))
    }

    fn fork(&self, turn: &Turn) -> Result<Self> {
        let (Tools { presolved, domains, brancher, .. }, relaxation) =
            (&self.tools, self.lp.relaxation.clone());
        let mut other = Self::new(presolved.clone(), relaxation, domains.root.clone(), self.new_lp, turn)?;
        other.lp.solver.add_cuts(self.lp.solver.active_cuts(u32::MAX), &[], false)?;
        (other.tools.brancher, other.tools.domains) = (brancher.clone(), domains.clone());
        Ok(other)
    }
}

impl Tools {
    fn after_solve(
        &mut self,
        verdict: Verdict,
        node: &mut Node,
        lp: &mut NodeLp,
        turn: &mut Turn,
    ) -> Result<(Outlook, Next)> {
        let (is_root, closed) = (node.parent.is_none(), Ok((Outlook::Closed, Next::Stop)));
        match verdict {
            Verdict::Solved | Verdict::Pruned => {}
            Verdict::Unbounded if self.is_unbounded(is_root, lp) => {
                return Ok((Outlook::Unbounded, Next::Stop));
            }
            Verdict::Unbounded if self.cutter.cut_ray(lp)? => return Ok((Outlook::Failed, Next::Resolve)),
            _ => return Ok((Outlook::Failed, Next::Stop)),
        }
        self.brancher.learn(node, lp.bound().min(turn.incumbent.value));
        node.branch.iter_mut().for_each(|branch| branch.distance = 0.0);
        node.bound = node.bound.max(lp.relaxation.program.objective.round_up(lp.bound()));
        if node.bound >= turn.incumbent.cutoff() {
            return closed;
        }
        let fractional = self.undecided(lp);
        let has_tangents = self.look_for_solutions(fractional.is_empty(), lp, turn)?;
        if node.bound >= turn.incumbent.cutoff() {
            return closed;
        } else if has_tangents {
            return Ok((Outlook::Failed, Next::Resolve));
        }
        let open_sums = |lp: &NodeLp| {
            lp.relaxation.nodes.concave_curves.iter().filter(|own| own.is_open(&lp.domain)).count()
        };
        let were_open = open_sums(lp);
        self.domains.fix_by_reduced_costs(lp, is_root, turn);
        if self.settle_leaf(node, lp, turn)? {
            return closed;
        } else if open_sums(lp) < were_open {
            // Neither a cut nor a split would bring the LP to the secant that is now exact.
            return Ok((Outlook::Failed, Next::Resolve));
        }
        let coarse = Vec::from_iter(fractional.iter().copied().filter(|&j| lp.answer.point[j].abs() < FINE));
        let split = self.brancher.split_sum(node, &coarse, lp, turn);
        let gap = gap_to(turn.incumbent.value, self.cutter.rounds.early_bound().unwrap_or(lp.bound()));
        let promise = split.map(|split| self.brancher.promise(&split, turn.parameters.dominant_error * gap));
        let is_in_doubt = is_root && self.cutter.rounds.has_begun() && promise.is_some_and(f64::is_finite);
        if let Some(split) = split.filter(|_| is_in_doubt && !self.brancher.has_tried_split()) {
            self.brancher.try_split(&split, lp, turn)?;
            return Ok((Outlook::Failed, Next::Resolve));
        }
        // A sum in which a curve is still too low is as undecided as a fractional integer.
        let is_decided = coarse.is_empty() && (split.is_none() || curve_splits(lp).next().is_none());
        let next = self.cutter.cut(lp, is_decided, promise, is_root, turn)?;
        if let (true, Next::Stop, Some(children)) = (is_root && self.narrows_sums(turn), &next, &split)
            && narrow_to_one(children, lp, turn)?
        {
            return Ok((Outlook::Failed, Next::Resolve));
        }
        let integers = if coarse.is_empty() { fractional } else { coarse };
        Ok((split.map_or(Outlook::Branch(integers), Outlook::SplitSum), next))
    }

    /// A term in the objective gains more from the root's cuts, and a narrower sum would only prolong them.
    fn narrows_sums(&self, turn: &Turn) -> bool {
        turn.parameters.narrow_sums && self.presolved.problem.objective.terms.is_empty()
    }

    /// The integers that are fractional at the LP's point, and those whose switches it breaks, which are made so.
    fn undecided(&self, NodeLp { answer, domain, .. }: &mut NodeLp) -> Vec<usize> {
        let (mut columns, point) = (self.brancher.fractional(&answer.point, domain), &mut answer.point);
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
    fn is_unbounded(&self, is_root: bool, lp: &NodeLp) -> bool {
        let problem = &self.presolved.problem;
        let is_linear = problem.cones.is_empty() && problem.bilinears.is_empty() && problem.curves.is_empty();
        let is_exact = is_linear && self.brancher.free(&lp.domain).next().is_none();
        let keeps_switches = problem.switches.iter().all(|switch| lp.answer.ray[switch.slack] == 0.0);
        self.cutter.is_true_ray(lp) && ((is_root && keeps_switches) || is_exact)
    }

    /// Says whether that gave the LP new tangents.
    fn look_for_solutions(&mut self, is_integral: bool, lp: &mut NodeLp, turn: &mut Turn) -> Result<bool> {
        let is_solution = is_integral && turn.incumbent.offer_presolved(&self.presolved, &lp.answer.point)?;
        self.rounding.improve(&lp.answer.point, &self.domains.root, turn)?;
        if is_integral {
            self.diver.pin_curves(lp, turn)?;
        }
        let insists = self.cutter.is_creeping() || !lp.solver.has_warm_start();
        Ok(is_integral && !is_solution && self.diver.complete(lp, insists, turn)?)
    }

    /// Says whether the node is empty, or is one point, which is then judged exactly.
    fn settle_leaf(&self, node: &mut Node, lp: &mut NodeLp, turn: &mut Turn) -> Result<bool> {
        let is_leaf = (0..self.presolved.problem.variables.len()).all(|column| lp.domain.is_fixed(column));
        if is_leaf && !lp.domain.is_empty {
            turn.incumbent.offer(self.presolved.restore(&lp.domain.lower)?)?;
        } else if self.brancher.free(&lp.domain).next().is_none() {
            fix_terms(lp)?;
        }
        let is_settled = is_leaf || lp.domain.is_empty;
        node.bound = if is_settled { f64::INFINITY } else { node.bound };
        Ok(is_settled)
    }
}

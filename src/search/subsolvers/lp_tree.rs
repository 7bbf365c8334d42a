//! Branch-and-cut as a subsolver: the root with its restarts, and then the tree.

use std::sync::Arc;

use super::lp_node::LpNodeSolver;
use crate::cuts::{Cut, Family, Minorant};
use crate::numerics::{Domain, Result};
use crate::presolve::Presolved;
use crate::relaxation::{Layout, Relaxation, Separator};
use crate::search::bound::solver::NewLp;
use crate::search::branch::node::Node;
use crate::search::heuristics::rounding::Rounding;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};
use crate::search::propagate::propagator::Propagator;
use crate::search::separate::root::averaged_cut;
use crate::search::tree::explorer::Tree;

/// With this share of its integers fixed, a restart does not wait for the root's last round.
const EARLY_RESTART_SHARE: f64 = 0.7;

pub(crate) struct LpTree {
    /// A restart narrows it.
    presolved: Arc<Presolved>,
    new_lp: NewLp,
    /// `None` until the problem is posed.
    tree: Option<Tree<LpNodeSolver>>,
    is_at_root: bool,
    has_restarted: bool,
    bound: f64,
}

/// The share of the integers that the domain fixes, if restarts are on.
fn fixed_share(relaxation: &Relaxation, domain: &Domain) -> f64 {
    let (program, may_restart) = (&relaxation.program, relaxation.layout.parameters.restarts);
    let integers =
        (0..relaxation.columns.variable_count).filter(|&column| may_restart && program.integer[column]);
    let fixed = integers.clone().filter(|&x| domain.is_fixed(x) && !program.bounds.is_fixed(x)).count();
    fixed as f64 / integers.count().max(1) as f64
}

impl LpTree {
    pub fn new(presolved: Arc<Presolved>, new_lp: NewLp) -> Self {
        let bound = f64::NEG_INFINITY;
        Self { presolved, new_lp, tree: None, is_at_root: true, has_restarted: false, bound }
    }

    fn restart(&mut self, domain: &Domain, turn: &mut Turn) -> Result<State> {
        self.presolved = Arc::new(self.presolved.within(domain)?);
        (self.tree, self.has_restarted) = (None, true);
        turn.spent.reductions.add("restart", 1);
        if !turn.options.goals.is_step {
            log::info!(
                "restart   with the {} variables that are open",
                self.presolved.problem.variables.len()
            );
        }
        Ok(State::Restarted)
    }

    /// Poses the problem and does what needs no LP. Returns a state if that leaves no root to solve.
    fn pose(&mut self, turn: &mut Turn) -> Result<Option<State>> {
        let presolved = self.presolved.clone();
        let relaxation = Arc::new(Relaxation::new(&presolved.problem, Layout::tree(turn.options))?);
        let (mut root, most) = (relaxation.program.bounds.clone(), turn.parameters.restart_share);
        let mut propagator = Propagator::new(&presolved.problem, &relaxation);
        propagator.run(&relaxation, &mut root, true, &mut turn.spent.reductions)?;
        if root.is_empty || presolved.problem.variables.is_empty() {
            if !root.is_empty {
                turn.incumbent.offer(presolved.restore(&[])?)?;
            }
            self.bound = f64::INFINITY;
            return Ok(Some(State::Ends(None)));
        }
        let mut cut = None;
        if fixed_share(&relaxation, &root) <= most {
            turn.incumbent.set_objective_scale(&presolved.problem, &relaxation.program.objective.cost)?;
            cut = self.bound_without_lp(&relaxation, &mut root, turn)?;
        }
        turn.fixed = presolved.fixed_integers(&root)?;
        if self.bound >= turn.incumbent.cutoff() {
            return Ok(Some(State::Ends(None)));
        } else if fixed_share(&relaxation, &root) > most {
            return self.restart(&root, turn).map(Some);
        }
        let mut solver = LpNodeSolver::new(presolved, relaxation, root, self.new_lp, turn)?;
        if !self.has_restarted && !turn.options.goals.is_step {
            log::info!("          {}", solver.describe());
        }
        solver.lp.add_cuts(cut.into_iter().collect(), false)?;
        self.tree = Some(Tree::new(solver, Node::root(self.bound)));
        Ok(None)
    }

    /// Bounds and fixes by the minimum-norm base, where that applies. Returns the averaged cut, if any.
    fn bound_without_lp(
        &mut self,
        relaxation: &Relaxation,
        root: &mut Domain,
        turn: &mut Turn,
    ) -> Result<Option<Cut>> {
        let mut separator = Separator::default();
        let on = turn.parameters;
        let enough = if on.restarts { on.restart_share.max(EARLY_RESTART_SHARE) } else { 1.0 };
        let (cut, minorant) =
            averaged_cut(relaxation, &mut separator, (turn.options.gap, enough), turn.clock)?.unzip();
        turn.spent.take_cuts(&mut separator);
        let Some(Minorant { bound, slopes, minimiser }) = minorant else { return Ok(cut) };
        turn.incumbent.offer(self.presolved.restore(&minimiser)?)?;
        let open = slopes.iter().filter(|slope| bound + slope.abs() <= turn.incumbent.value).count();
        if bound < turn.incumbent.cutoff() && open as f64 >= (1.0 - enough) * slopes.len() as f64 {
            Rounding::new(self.presolved.clone()).improve(&minimiser, root, turn)?;
        }
        let decided = slopes.iter().enumerate().filter(|own| bound + own.1.abs() > turn.incumbent.value);
        let values = decided.map(|(x, slope)| (x, f64::from(*slope < 0.0)));
        let fixed = values.filter(|&(x, value)| root.tighten(x, value, value));
        turn.spent.reductions.add("minorant", fixed.count());
        self.bound = self.bound.max(if root.is_empty { f64::INFINITY } else { bound });
        Ok(cut)
    }

    fn search(&mut self, turn: &mut Turn) -> Result<State> {
        let posed = if self.tree.is_none() { self.pose(turn)? } else { None };
        let Some(tree) = &mut self.tree else { return Ok(posed.unwrap_or(State::Open)) };
        if !self.has_restarted {
            let cuts = turn.dual_cuts.iter().map(|row| Cut { row: row.clone(), family: Family::Dual });
            tree.first().lp.add_cuts(cuts.collect(), false)?;
        }
        turn.nodes = if self.is_at_root { turn.nodes.min(1) } else { turn.nodes };
        let stop = tree.explore(turn)?;
        self.bound = self.bound.max(turn.bound);
        if self.is_at_root {
            turn.fixed = self.presolved.fixed_integers(&tree.first().lp.domain)?;
        }
        if stop.is_some() || tree.open_nodes() == 0 {
            return Ok(State::Ends(stop));
        } else if !self.is_at_root || self.bound >= turn.incumbent.cutoff() {
            return Ok(State::Open);
        }
        let (solver, is_split) = (tree.first(), turn.spent.nodes > 0);
        if is_split {
            solver.finish_root(turn)?;
        }
        let least = if is_split { turn.parameters.restart_share } else { EARLY_RESTART_SHARE };
        if !solver.lp.domain.is_empty && fixed_share(&solver.lp.relaxation, &solver.lp.domain) > least {
            let domain = solver.lp.domain.clone();
            turn.spent.nodes = 0;
            return self.restart(&domain, turn);
        }
        (self.is_at_root, turn.has_branched) = (!is_split, is_split);
        Ok(State::Open)
    }
}

impl Subsolver for LpTree {
    fn width(&self) -> usize {
        self.tree.as_ref().map_or(1, Tree::width)
    }

    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        let state = self.search(turn)?;
        turn.bound = self.bound;
        Ok(state)
    }
}

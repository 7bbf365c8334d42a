//! Branch-and-cut: the root with its restarts, and then the threads.

use std::sync::Arc;

use super::bound::NodeBound;
use super::conic_bound::{ConicBound, has_many_cones};
use super::contenders::race_for;
use super::heuristics::Rounding;
use super::probing::probe;
use super::propagate::Propagator;
use super::queue::Node;
use super::race::Race;
use super::root::averaged_cut;
use super::state::Search;
use super::threads::in_parallel;
use super::worker::Worker;
use crate::cuts::{Cut, Minorant};
use crate::numerics::{Domain, Result, Status};
use crate::presolve::Presolved;
use crate::problem::{Cuts, relative_gap};
use crate::relaxation::{Layout, Relaxation};

/// The problem is posed afresh once the root has fixed this share of its integers.
const RESTART_SHARE: f64 = 0.25;
/// At this share it does not wait for the root's last round.
const EARLY_RESTART_SHARE: f64 = 0.7;
/// Nodes that each worker processes between two meetings. With several, that grows to a 32nd of the tree so far.
const EPOCH: u64 = 16;
const LONGEST_EPOCH: u64 = 256;
/// Open nodes from which on there is work for another thread.
const NODES_TO_SHARE: usize = 8;

enum Next {
    Finish(Option<Status>),
    Restart(Domain),
}

impl Search<'_> {
    /// Searches a tree whose nodes `B` bounds, until the gap is closed. Returns why it stopped earlier, if it did.
    pub fn tree<B: NodeBound>(&mut self) -> Result<Option<Status>> {
        if let Some(goal) = self.incumbent.goal(self.standing.bound) {
            return Ok(Some(goal));
        }
        let (mut presolved, mut race) = (self.presolved.clone(), None);
        loop {
            let relaxation = Relaxation::new(&presolved.problem, Layout::tree(self.options.cuts))?;
            let (columns, rows) = (relaxation.program.column_count(), relaxation.program.rows.len());
            let (search, kind): (fn(&mut _, &mut _, &_, &_) -> _, _) = if has_many_cones(&relaxation) {
                (search_relaxation::<ConicBound<B>>, "a conic program")
            } else {
                (search_relaxation::<B>, "an LP")
            };
            let is_restart = race.is_some();
            let race = race.get_or_insert_with(|| race_for(self, &relaxation.program.objective));
            if is_restart {
                race.restart_lp();
                log::info!(
                    "restart   with the {} variables that are still open",
                    relaxation.columns.variable_count
                );
            } else {
                let sums = Some(relaxation.nodes.aggregates.len()).filter(|&count| count > 0);
                let sums = sums.map_or(String::new(), |count| format!(", which can branch on {count} sums"));
                log::info!("method    branch-and-cut on {kind} of {rows} rows and {columns} columns{sums}");
                race.log_contenders();
            }
            match search(self, race, &presolved, &relaxation)? {
                Next::Finish(stop) => return Ok(stop),
                Next::Restart(domain) => presolved = Arc::new(presolved.within(&domain)?),
            }
            self.standing.reductions.add("restart", 1);
        }
    }
}

fn fixed_share(relaxation: &Relaxation, domain: &Domain) -> f64 {
    let program = &relaxation.program;
    let integers = (0..relaxation.columns.variable_count).filter(|&column| program.integer[column]);
    let fixed = integers.clone().filter(|&x| domain.is_fixed(x) && !program.bounds.is_fixed(x)).count();
    fixed as f64 / integers.count().max(1) as f64
}

fn deserves_restart(relaxation: &Relaxation, domain: &Domain) -> bool {
    relaxation.layout.cuts == Cuts::All && fixed_share(relaxation, domain) > RESTART_SHARE
}

/// Bounds and fixes by the least-norm base, where that applies. Returns the averaged cut, if any.
fn bound_without_lp(
    search: &mut Search,
    presolved: &Presolved,
    relaxation: &Relaxation,
    root: &mut Domain,
) -> Result<Option<Cut>> {
    let (clock, incumbent) = (&search.limits.clock, &mut search.incumbent);
    let (cut, minorant) = averaged_cut(relaxation, &mut search.separator, search.options.gap, clock)?.unzip();
    let Some(Minorant { bound, slopes, minimiser }) = minorant else { return Ok(cut) };
    incumbent.offer(presolved.restore(&minimiser)?)?;
    if bound < incumbent.cutoff() {
        Rounding::new(presolved, clock).improve(&minimiser, root, incumbent)?;
    }
    let decided = slopes.iter().enumerate().filter(|(_, slope)| bound + slope.abs() > incumbent.value);
    let fixed =
        decided.filter(|&(x, slope)| root.tighten(x, f64::from(*slope < 0.0), f64::from(*slope < 0.0)));
    search.standing.reductions.add("minorant", fixed.count());
    search.report(if root.is_empty { f64::INFINITY } else { bound }, None);
    Ok(cut)
}

fn search_relaxation<B: NodeBound>(
    search: &mut Search,
    race: &mut Race,
    presolved: &Presolved,
    relaxation: &Relaxation,
) -> Result<Next> {
    let (mut root, clock) = (relaxation.program.bounds.clone(), search.limits.clock.clone());
    Propagator::new(&presolved.problem, relaxation).run(
        relaxation,
        &mut root,
        true,
        &mut search.standing.reductions,
    )?;
    if root.is_empty || presolved.problem.variables.is_empty() {
        if !root.is_empty {
            search.incumbent.offer(presolved.restore(&[])?)?;
        }
        search.report(f64::INFINITY, None);
        return Ok(Next::Finish(None));
    }
    if deserves_restart(relaxation, &root) {
        return Ok(Next::Restart(root));
    }
    search.incumbent.set_objective_scale(&presolved.problem, &relaxation.program.objective.cost)?;
    let cut = bound_without_lp(search, presolved, relaxation, &mut root)?;
    if search.is_closed() || search.stop().is_some() {
        return Ok(Next::Finish(search.stop()));
    }
    if deserves_restart(relaxation, &root) {
        return Ok(Next::Restart(root));
    }
    race.before_lp(search)?;
    if search.is_closed() || search.stop().is_some() {
        return Ok(Next::Finish(search.stop()));
    }
    let mut first = Worker::<B>::new(search, &clock, presolved, relaxation, &root)?;
    first.lp.add_cuts(cut.into_iter().collect(), false)?;
    first.queue.push(Node::root(if race.has_contenders() {
        race.lp_course().bound()
    } else {
        search.standing.bound
    }));
    let mut workers = vec![first];
    let (nodes, stop) = settle_root(search, race, &mut workers)?;
    let next =
        if stop.is_none() && !search.is_closed() && deserves_restart(relaxation, &workers[0].bounds.root) {
            search.standing.nodes -= nodes;
            Next::Restart(workers[0].bounds.root.clone())
        } else {
            search.standing.root_bound.get_or_insert(search.standing.bound);
            Next::Finish(if stop.is_some() { stop } else { branch(search, race, &mut workers)? })
        };
    for worker in &workers {
        search.separator.absorb(&worker.cutter.separator);
        worker
            .times()
            .into_iter()
            .for_each(|(activity, seconds)| search.standing.spend(activity, seconds / workers.len() as f64));
        search.standing.reductions.absorb(&worker.bounds.tally);
    }
    search.standing.workers_cuts = 0;
    Ok(next)
}

/// Cuts and probes, with pauses for the other methods. Returns as [`Worker::explore`] does.
fn settle_root<B: NodeBound>(
    search: &mut Search,
    race: &mut Race,
    workers: &mut [Worker<B>],
) -> Result<(u64, Option<Status>)> {
    loop {
        let (first, layout) = (&mut workers[0], Layout::tree(Cuts::All));
        let (explored, relaxation) = (first.explore(1, race.turn())?, first.lp.relaxation);
        let is_small = fixed_share(relaxation, &first.bounds.node) > EARLY_RESTART_SHARE;
        if first.is_paused() && is_small && !first.bounds.node.is_empty {
            first.bounds.root = first.bounds.node.clone();
        } else if !first.is_paused() {
            let may_probe =
                B::HAS_WARM_START && relaxation.layout == layout && relaxation.nodes.aggregates.is_empty();
            if may_probe && first.queue.len() > 0 && race.is_led_by_lp() {
                probe(first)?;
            }
            first.bounds.root = first.bounds.node.clone();
        }
        meet(search, race, workers, explored.0);
        if deserves_restart(relaxation, &workers[0].bounds.root) {
            return Ok(explored);
        }
        yield_to_others(search, race, workers)?;
        if !workers[0].is_paused() {
            return Ok(explored);
        } else if search.is_closed() || search.stop().is_some() {
            return Ok((0, search.stop()));
        }
    }
}

/// Workers meet after fixed numbers of nodes, never at a time, so the result does not depend on their pace.
fn branch<'a, 'b: 'a, B: NodeBound>(
    search: &mut Search<'b>,
    race: &mut Race,
    workers: &mut Vec<Worker<'a, B>>,
) -> Result<Option<Status>> {
    while workers.iter().any(|worker| worker.queue.len() > 0) && !search.is_closed() {
        if let Some(stop) = search.stop() {
            return Ok(Some(stop));
        }
        if workers.len() < search.options.threads && workers[0].queue.len() >= NODES_TO_SHARE {
            workers.push(workers[0].recruit(search)?);
        }
        deal_best_nodes(workers);
        let so_far = search.standing.nodes;
        let epoch = if workers.len() > 1 { (so_far / 32).clamp(EPOCH, LONGEST_EPOCH) } else { EPOCH };
        let budget = epoch.min((search.limits.nodes - so_far) / workers.len() as u64);
        let turn = if race.has_contenders() { race.turn() } else { f64::INFINITY };
        let explored =
            in_parallel(workers, |place, worker| worker.explore(budget.max(u64::from(place == 0)), turn))?;
        meet(search, race, workers, explored.iter().map(|explored| explored.0).sum());
        yield_to_others(search, race, workers)?;
        if explored.iter().any(|explored| explored.1 == Some(Status::Unbounded)) {
            return Ok(Some(Status::Unbounded));
        }
    }
    Ok(None)
}

/// Collects the workers' solutions and effort, and reports their bound.
fn meet<B>(search: &mut Search, race: &mut Race, workers: &mut [Worker<B>], new_nodes: u64) {
    workers.iter().for_each(|worker| search.incumbent.adopt(&worker.incumbent));
    search.standing.nodes += new_nodes;
    search.standing.iterations +=
        workers.iter_mut().map(|worker| std::mem::take(&mut worker.lp.answer.iterations)).sum::<u64>();
    search.standing.workers_cuts = workers.iter().map(|worker| worker.cutter.separator.counts.total()).sum();
    let bound = workers.iter().map(|worker| worker.queue.bound()).fold(f64::INFINITY, f64::min);
    search.report(bound, Some(workers.iter().map(|worker| worker.queue.len()).sum()));
    let efforts = workers.iter_mut().map(|worker| std::mem::take(&mut worker.lp.answer.effort));
    race.record_lp(efforts.fold(0.0, f64::max), bound);
    let (gap, has_cones) =
        (relative_gap(search.best(), search.standing.bound), !search.problem().cones.is_empty());
    // The other methods are faster than a MIP solver, unless they find no solution.
    if race.has_contenders() && search.has_solution() {
        search.limits.is_on_trial = false;
    }
    search.limits.judge_pace(
        search.standing.nodes,
        gap,
        race.lp_course().doublings_left(search.best()),
        has_cones,
    );
}

/// Gives the other methods their turns, and shares the best solution.
fn yield_to_others<B>(search: &mut Search, race: &mut Race, workers: &mut [Worker<B>]) -> Result<()> {
    race.before_lp(search)?;
    workers.iter_mut().for_each(|worker| worker.incumbent.adopt(&search.incumbent));
    Ok(())
}

fn deal_best_nodes<B>(workers: &mut [Worker<B>]) {
    if workers.len() > 1 {
        let mut nodes = Vec::new();
        for worker in workers.iter_mut() {
            nodes.extend(std::iter::from_fn(|| worker.queue.take_best()).take(LONGEST_EPOCH as usize));
        }
        nodes.sort_by(|a, b| b.cmp(a));
        let count = workers.len();
        nodes.into_iter().enumerate().for_each(|(rank, node)| workers[rank % count].queue.receive(node));
    }
}

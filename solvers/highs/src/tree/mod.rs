//! The `tree` driver: branch-and-cut over HiGHS's warm-started dual simplex method.

mod branching;
pub(crate) mod heuristics;
mod probing;
mod queue;
mod worker;

use polarcut::internal::{Cut, Domain, Layout, Minorant, Propagator, Reduction, Relaxation, Tally};
use polarcut::{Cuts, Result, Status};

use crate::run::Run;
use heuristics::Rounding;
use queue::Node;
use worker::Worker;

/// The problem is posed afresh once the root has fixed this share of its integers.
const RESTART_SHARE: f64 = 0.25;
/// Nodes that each worker processes between two meetings.
const EPOCH: u64 = 16;
const LONGEST_EPOCH: u64 = 256;

enum Next {
    Finish(Option<Status>),
    Restart(Domain),
}

/// Searches until the gap is closed. Returns why it stopped earlier, if it did.
pub(crate) fn search(run: &mut Run, mut reduction: Reduction) -> Result<Option<Status>> {
    loop {
        let relaxation = Relaxation::new(&reduction.problem, Layout::tree(run.options.cuts))?;
        let (columns, rows) = (relaxation.column_count(), relaxation.rows.len());
        log::debug!("relaxation: {} variables, {columns} columns, {rows} rows", relaxation.variable_count);
        match search_relaxation(run, &reduction, &relaxation)? {
            Next::Finish(stop) => return Ok(stop),
            Next::Restart(domain) => {
                reduction.tally = Tally::default();
                reduction = reduction.within(&domain.lower, &domain.upper)?;
                run.tally.add("restart", 1);
                run.tally.absorb(&reduction.tally);
            }
        }
    }
}

/// Finds the best values of the continuous variables for the point's integers.
pub(crate) fn complete(
    run: &mut Run,
    reduction: &Reduction,
    relaxation: &Relaxation,
    point: &[f64],
) -> Result<()> {
    let (mut domain, clock) = (relaxation.domain(), run.clock.clone());
    for column in (0..relaxation.variable_count).filter(|&column| relaxation.integer[column]) {
        domain.tighten(column, point[column].round(), point[column].round());
    }
    let mut worker = Worker::new(run, &clock, reduction, relaxation, &domain)?;
    worker.queue.push(Node { bound: f64::NEG_INFINITY, split_sums: 0, parent: None, branch: None });
    worker.explore(1)?;
    run.incumbent.adopt(&worker.incumbent);
    Ok(())
}

fn deserves_restart(relaxation: &Relaxation, domain: &Domain) -> bool {
    let integers = (0..relaxation.variable_count).filter(|&column| relaxation.integer[column]);
    let fixed =
        integers.clone().filter(|&x| domain.is_fixed(x) && relaxation.lower[x] < relaxation.upper[x]).count();
    relaxation.layout.cuts == Cuts::All && fixed as f64 > RESTART_SHARE * integers.count() as f64
}

/// Bounds and fixes by the least-norm base or by convexity, where one applies. Returns the averaged cut, if any.
fn bound_without_lp(
    run: &mut Run,
    reduction: &Reduction,
    relaxation: &Relaxation,
    root: &mut Domain,
) -> Result<Option<Cut>> {
    let must_stop = || run.clock.stop().is_some();
    let averaged = match run.options.cuts {
        Cuts::None => None,
        _ => run.separator.average(relaxation, run.options.gap, &must_stop)?,
    };
    let (cut, mut minorant) = averaged.unzip();
    if minorant.is_none() && run.options.cuts == Cuts::All {
        minorant = Minorant::by_convexity(&reduction.problem);
    }
    if let Some(minorant) = &minorant {
        run.incumbent.offer(reduction.expand(&minorant.minimiser)?)?;
        if minorant.bound < run.incumbent.cutoff() {
            Rounding::new(reduction, &run.clock).improve(&minorant.minimiser, root, &mut run.incumbent)?;
        }
        run.tally.add("minorant", minorant.fix(run.incumbent.value, root));
        run.report(if root.is_empty { f64::INFINITY } else { minorant.bound }, None);
    }
    Ok(cut)
}

fn search_relaxation(run: &mut Run, reduction: &Reduction, relaxation: &Relaxation) -> Result<Next> {
    let mut root = relaxation.domain();
    let mut propagator = Propagator::new(&reduction.problem, relaxation);
    propagator.run(relaxation, &mut root, true)?;
    run.tally.absorb(&propagator.tally);
    if root.is_empty || relaxation.variable_count == 0 {
        if !root.is_empty {
            run.incumbent.offer(reduction.expand(&[])?)?;
        }
        run.report(f64::INFINITY, None);
        return Ok(Next::Finish(None));
    }
    if deserves_restart(relaxation, &root) {
        return Ok(Next::Restart(root));
    }
    run.incumbent.set_objective_scale(relaxation.cost.iter().map(|cost| cost.abs()).sum());
    let clock = run.clock.clone();
    let cut = bound_without_lp(run, reduction, relaxation, &mut root)?;
    if run.is_closed() || run.stop().is_some() {
        return Ok(Next::Finish(run.stop()));
    }
    if deserves_restart(relaxation, &root) {
        return Ok(Next::Restart(root));
    }
    let mut first = Worker::new(run, &clock, reduction, relaxation, &root)?;
    first.add_cuts(cut.into_iter().collect())?;
    first.queue.push(Node { bound: run.bound, split_sums: 0, parent: None, branch: None });
    let stop = first.explore(1)?;
    if first.queue.len() > 0 && run.options.cuts == Cuts::All && relaxation.aggregates.is_empty() {
        first.probe()?;
    }
    first.root = first.domain.clone();
    let mut workers = vec![first];
    meet(run, &mut workers)?;
    let next = if stop.is_none() && !run.is_closed() && deserves_restart(relaxation, &workers[0].root) {
        run.nodes -= 1;
        Next::Restart(workers[0].root.clone())
    } else {
        run.root_bound.get_or_insert(run.bound);
        Next::Finish(if stop.is_some() { stop } else { branch(run, &mut workers)? })
    };
    for worker in &workers {
        run.separator.absorb(&worker.separator);
        run.tally.absorb(&worker.tally);
        run.tally.absorb(&worker.propagator.tally);
    }
    Ok(next)
}

/// Workers meet after fixed numbers of nodes, never at a time, so the result does not depend on their pace.
fn branch<'a, 'b: 'a>(run: &mut Run<'b>, workers: &mut Vec<Worker<'a>>) -> Result<Option<Status>> {
    while workers.iter().any(|worker| worker.queue.len() > 0) && !run.is_closed() {
        if let Some(stop) = run.stop() {
            return Ok(Some(stop));
        }
        if workers.len() < run.options.threads && workers[0].queue.len() >= 8 {
            let helper = workers[0].recruit(run)?;
            workers.push(helper);
        }
        deal_best_nodes(workers);
        let epoch = if workers.len() > 1 { (run.nodes / 32).clamp(EPOCH, LONGEST_EPOCH) } else { EPOCH };
        let budget = epoch.min(run.nodes_left() / workers.len() as u64);
        let (first, others) = workers.split_at_mut(1);
        std::thread::scope(|scope| {
            let threads: Vec<_> =
                others.iter_mut().map(|worker| scope.spawn(move || worker.explore(budget))).collect();
            first[0].explore(budget.max(1))?;
            threads.into_iter().try_for_each(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(drop)
            })
        })?;
        meet(run, workers)?;
    }
    Ok(None)
}

/// Shares the best solution, and reports the bound.
fn meet(run: &mut Run, workers: &mut [Worker]) -> Result<()> {
    for worker in workers.iter_mut() {
        run.incumbent.adopt(&worker.incumbent);
        run.nodes += std::mem::take(&mut worker.nodes);
    }
    workers.iter_mut().for_each(|worker| worker.incumbent.adopt(&run.incumbent));
    let bound = workers.iter().map(Worker::bound).fold(f64::INFINITY, f64::min);
    run.report(bound, Some(workers.iter().map(|worker| worker.queue.len()).sum()));
    Ok(())
}

fn deal_best_nodes(workers: &mut [Worker]) {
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

impl<'a> Worker<'a> {
    /// Another worker that knows what this one has learnt.
    fn recruit<'b: 'a>(&self, run: &Run<'b>) -> Result<Self> {
        let mut helper = Self::new(run, self.clock, self.reduction, self.relaxation, &self.root)?;
        helper.lp.add_cuts(self.lp.active_cuts(u32::MAX))?;
        (helper.pseudo_costs, helper.root_proof) = (self.pseudo_costs.clone(), self.root_proof.clone());
        helper.queue.account = self.queue.account.clone();
        Ok(helper)
    }
}

//! polarcut's own search beside a host's. The two share one core, and the scheduler divides its time between them.
//!
//! The search's problem may be a relaxation of the host's. So its bound holds for the host, and its solutions count once
//! the host has accepted them. If the host is to search alone, it is one short run for solutions, which repeats exactly.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::host::{Advice, Coverage, HostSettings};
use super::memory::Solutions;
use crate::numerics::tolerance::{CLOSED_GAP, DISTANCE, SOLVER_INFINITY, SUM_ROUNDING};
use crate::numerics::{Error, Result, Status, Turns, require};
use crate::presolve::Presolved;
use crate::problem::{Link, Options, Outcome, Problem, StatedModel};
use crate::search::{Lane, Role, Scheduler, Search};

/// The scheduler's lanes.
const HOST: usize = 0;
const OWN: usize = 1;
/// In seconds: the least that the host runs between two turns, the shortest turn, and the wait for a search to end.
const HOST_TURN: f64 = 0.005;
const SHORTEST_TURN: f64 = 0.02;
const LAST_TURN: f64 = 0.2;
/// Of a model whose LP is solved for solutions alone. No count of effort interrupts one solve of it.
const MOST_NONZEROS: usize = 30_000;
/// The least relative gap that it is asked to close. Hosts resolve no more.
const SMALLEST_GAP: f64 = 1e-7;

pub(super) struct SideSearch {
    search: Arc<Search>,
    turns: Arc<Turns>,
    thread: Option<JoinHandle<Result<Outcome>>>,
    scheduler: Scheduler,
    began: Instant,
    /// Once it is built.
    problem: Arc<OnceLock<Problem>>,
    coverage: Coverage,
    sign: f64,
    /// The host's number of columns.
    pub columns: usize,
    /// Relative and absolute.
    pub gaps: (f64, f64),
    /// As of the last turn.
    pub outcome: Outcome,
    /// The value of the last solution that the host was given.
    posted: Option<f64>,
    /// For each of the host's columns, whether the host was told to fix it.
    is_fixed: Vec<bool>,
    /// Whether its bound has proven the host's solution optimal.
    pub has_proven: bool,
}

/// In units far from 1, the host's answer needs a check whatever the model holds.
fn require_use(presolved: &Presolved) -> Result<()> {
    let problem = &presolved.problem;
    let binaries = if problem.cones.is_empty() { Vec::new() } else { problem.on_off_binaries() };
    let is_switched =
        problem.cones.iter().flat_map(|cone| &cone.squares).any(|square| binaries[square.0].is_some());
    let is_of_use = problem.terms().next().is_some()
        || !problem.curves.is_empty()
        || is_switched
        || presolved.is_scaled();
    require!(is_of_use, "it holds no curve of a sum, and no function of binaries or of on/off variables");
    Ok(())
}

/// Of the model's LP, roughly. A product comes with three rows.
fn nonzeros(model: &StatedModel, links: &[Link]) -> usize {
    let bodies = || model.rows.iter().map(|row| &row.body).chain([&model.objective]);
    let declared =
        links.iter().flat_map(|link| &link.function.terms).filter_map(|term| term.function.products());
    let products = bodies().map(|body| body.products.len()).chain(declared.map(<[_]>::len));
    bodies().map(|body| body.linear.len()).sum::<usize>()
        + 7 * products.sum::<usize>()
        + model.formulas.count()
}

/// Ends the turns even if the search panics.
struct Leaving(Arc<Turns>);

impl Drop for Leaving {
    fn drop(&mut self) {
        self.0.end();
    }
}

impl SideSearch {
    /// Builds the problem, and gives the search its first turn.
    pub fn start(
        model: StatedModel,
        (links, earlier): (Vec<Link>, Solutions),
        options: &Options,
        host: &HostSettings,
    ) -> Result<Self> {
        let is_exact = host.engine.is_some() && host.own_search && options.techniques().own_search;
        let engine = host.engine.clone().filter(|_| is_exact || nonzeros(&model, &links) <= MOST_NONZEROS);
        let turns = Arc::new(Turns::default());
        let searches = is_exact || options.techniques().host_heuristics;
        let (gap, time_limit) = (host.gaps.0.clamp(SMALLEST_GAP, 1.0), host.time_limit);
        let mut options = Options { gap, time_limit, interrupt: Arc::default(), ..options.clone() };
        // Only bounds gain from this costly step.
        options.parameters.diagonal &= is_exact;
        let (clock, mut own) = (options.start_clock(), Lane::new(Role::Challenger, 0.0));
        let clock = if is_exact { clock.in_turns(turns.clone()) } else { clock };
        own.head_start = options.parameters.first_turn;
        let effort = if is_exact { f64::INFINITY } else { options.parameters.host_start };
        let mut side = Self {
            search: Arc::new(Search::new(options, clock, engine).with_effort(effort)),
            turns,
            thread: None,
            scheduler: Scheduler { lanes: vec![Lane::new(Role::Host, 0.0), own], leader: HOST },
            began: Instant::now(),
            problem: Arc::default(),
            coverage: host.coverage,
            sign: model.sense.sign(),
            columns: model.variables.len(),
            // A host's default for the absolute gap stands for none, and would close any gap in tiny units.
            gaps: (gap, if host.gaps.1 > CLOSED_GAP { host.gaps.1 } else { 0.0 }),
            outcome: Outcome::new(Status::TimeLimit, None, None),
            posted: None,
            is_fixed: vec![false; model.variables.len()],
            has_proven: false,
        };
        let (search, built, leaving) =
            (side.search.clone(), side.problem.clone(), Leaving(side.turns.clone()));
        let work = move || {
            let _leaving = leaving;
            search.clock.check()?;
            let mut problem = model.into_relaxed_problem(&search.clock)?;
            links.iter().for_each(|link| link.add_to(&mut problem));
            problem.validate()?;
            let problem = built.get_or_init(|| problem);
            if !searches {
                return Ok(search.latest());
            }
            search.run(problem, earlier.best_for(problem, &links)?, Default::default(), require_use)
        };
        side.thread = Some(std::thread::spawn(work));
        if is_exact {
            side.take_turn(side.search.options.parameters.first_turn)?;
        } else {
            side.join()?;
            // The proof is the host's.
            let Outcome { objective, values, violation, .. } = side.outcome.clone();
            side.outcome = Outcome { values, violation, ..Outcome::new(Status::NodeLimit, objective, None) };
        }
        Ok(side)
    }

    /// From now on it gets only the least share.
    pub fn stand_back(&mut self) {
        self.scheduler.lanes[OWN].role = Role::Reserve;
    }

    /// From now on it gets at least half of the time while its bound is the better one. Branch-and-price may stay at one
    /// bound for long, and then end at once.
    pub fn step_forward(&mut self) {
        let own = &mut self.scheduler.lanes[OWN];
        (own.share_while_ahead, own.has_branched) = (1.0, true);
    }

    pub fn minimised(&self, value: Option<f64>, otherwise: f64) -> f64 {
        value.filter(|value| value.abs() < SOLVER_INFINITY).map_or(otherwise, |value| self.sign * value)
    }

    pub fn bound(&self) -> f64 {
        self.minimised(self.outcome.bound, f64::NEG_INFINITY)
    }

    fn take_turn(&mut self, seconds: f64) -> Result<()> {
        let start = Instant::now();
        if self.turns.grant(Duration::from_secs_f64(seconds.min(self.search.clock.remaining()))) {
            self.join()?;
        } else {
            self.outcome = self.search.latest();
        }
        let bound = self.bound();
        self.scheduler.lanes[OWN].record(start.elapsed().as_secs_f64(), bound, false);
        Ok(())
    }

    fn join(&mut self) -> Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        self.collect(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// Takes the result of a search that has ended. Only an oracle's error concerns the user.
    fn collect(&mut self, result: Result<Outcome>) -> Result<()> {
        match result {
            Ok(outcome) => self.outcome = outcome,
            Err(Error::Stopped(_)) => {}
            Err(error @ Error::Oracle(_)) => return Err(error),
            Err(error) => {
                log::info!("the host searches alone, as polarcut's own search cannot help: {error}");
                self.outcome = Outcome::new(Status::NumericalTrouble, None, None);
            }
        }
        Ok(())
    }

    /// Searches if its turn has come.
    pub fn advise(&mut self, incumbent: Option<f64>, bound: Option<f64>) -> Result<Advice> {
        let hosts =
            self.began.elapsed().as_secs_f64() - self.scheduler.lanes.iter().map(Lane::effort).sum::<f64>();
        if self.thread.is_some() && !self.has_proven && hosts >= HOST_TURN {
            let [own, best] =
                [self.outcome.objective, incumbent].map(|value| self.minimised(value, f64::INFINITY));
            let (leader, bound) = (self.scheduler.leader, self.minimised(bound, f64::NEG_INFINITY));
            self.scheduler.lanes[HOST].record(hosts, bound, false);
            if self.scheduler.order(own.min(best))[0] == OWN {
                self.take_turn(self.scheduler.turn(&[0, 1]).max(SHORTEST_TURN))?;
            }
            if self.scheduler.leader != leader {
                let name = if leader == HOST { "polarcut's own search" } else { "the host" };
                log::info!("{name} gets most of the time, as its bound is on course to finish first");
            }
        }
        if !self.has_proven && incumbent.is_some_and(|value| self.proves(value)) {
            log::info!("polarcut's own bound proves the solution optimal, so the host stops");
            self.has_proven = true;
        }
        let is_news = !self.has_proven && self.posted != self.outcome.objective && self.beats(incumbent);
        self.posted = self.outcome.objective;
        let solution = self.outcome.values.as_ref().filter(|_| is_news).map(|values| self.for_host(values));
        let is_closed = |value: f64| {
            self.sign * value - self.bound() <= SMALLEST_GAP * value.abs() || self.gaps == (SMALLEST_GAP, 0.0)
        };
        let is_exact = incumbent.is_some_and(|value| self.proves(value) && is_closed(value));
        let fixings = if solution.is_none() { self.new_fixings(incumbent) } else { Vec::new() };
        Ok(Advice { solution, fixings, stops: self.has_proven, is_exact, is_last: !self.has_more_to_say() })
    }

    /// A host may hold a cone to an absolute tolerance on its squares, which in large units is below their rounding.
    fn for_host(&self, values: &[f64]) -> Vec<f64> {
        let (mut values, problem) = (values.to_vec(), self.problem.get());
        for (problem, cone) in problem.iter().flat_map(|own| own.cones.iter().map(move |cone| (own, cone))) {
            values[cone.left] *= if problem.variables[cone.left].integer { 1.0 } else { 1.0 + SUM_ROUNDING };
        }
        values[..self.columns].to_vec()
    }

    /// The root's fixings that the host lacks. They rest on the objective and on every row, so they need the whole model.
    fn fixings(&self) -> Vec<(usize, f64)> {
        let is_valid = self.search.options.parameters.host_fixings && self.problem().is_some_and(|own| own.1);
        let all = self.search.fixings.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().copied().filter(|&(j, _)| is_valid && self.is_fixed.get(j) == Some(&false)).collect()
    }

    /// They may remove the own solution, so they wait until the host has one as good.
    fn new_fixings(&mut self, incumbent: Option<f64>) -> Vec<(usize, f64)> {
        let is_due = !self.has_proven && incumbent.is_some() && !self.beats(incumbent);
        let fixings = if is_due { self.fixings() } else { Vec::new() };
        fixings.iter().for_each(|&(j, _)| self.is_fixed[j] = true);
        fixings
    }

    pub fn has_more_to_say(&self) -> bool {
        let is_searching = self.thread.is_some() || self.outcome.bound.is_some();
        is_searching || self.posted != self.outcome.objective || !self.fixings().is_empty()
    }

    /// Whether its solution beats one of this value.
    pub fn beats(&self, objective: Option<f64>) -> bool {
        let own = self.minimised(self.outcome.objective, f64::INFINITY);
        own + CLOSED_GAP * own.abs() < self.minimised(objective, f64::INFINITY)
    }

    /// Its bound, unless a solution that the host accepts lies beyond it. Then the two read the model differently.
    pub fn bound_beside(&self, objective: Option<f64>) -> Option<f64> {
        let excess = self.bound() - self.minimised(objective, f64::INFINITY);
        self.outcome.bound.filter(|bound| excess <= DISTANCE * bound.abs().max(1.0))
    }

    /// Whether its bound proves a solution of this value optimal.
    fn proves(&self, objective: f64) -> bool {
        // A host takes no solution that is better by so little. The verdict tells whether that matters in these units.
        let lead = self.sign * objective - self.minimised(self.outcome.objective, f64::INFINITY);
        let is_level = !self.beats(Some(objective)) || (lead <= CLOSED_GAP && self.has_solved_the_model());
        let is_its_optimum = self.outcome.status == Status::Optimal && is_level;
        let is_closed =
            self.sign * objective - self.bound() <= self.gaps.1.max(self.gaps.0 * objective.abs());
        let is_credible = objective.abs() < SOLVER_INFINITY && self.bound_beside(Some(objective)).is_some();
        is_credible && (is_its_optimum || is_closed)
    }

    /// Its problem, once that is built, and whether that is all that the host enforces.
    pub fn problem(&self) -> Option<(&Problem, bool)> {
        let has_all_rows = |problem: &Problem| problem.statement.as_ref().is_none_or(|own| !own.is_relaxed);
        self.problem.get().map(|problem| (problem, self.coverage == Coverage::Whole && has_all_rows(problem)))
    }

    pub fn has_solved_the_model(&self) -> bool {
        self.outcome.status == Status::Optimal && self.problem().is_some_and(|own| own.1)
    }

    /// Ends the search, and keeps what it has found. One that is slow to end is left behind.
    pub fn stop(&mut self) -> Result<()> {
        self.search.options.interrupt.store(true, Ordering::Relaxed);
        let has_ended = self.thread.is_none() || self.turns.grant(Duration::from_secs_f64(LAST_TURN));
        self.turns.release();
        self.thread.take_if(|_| !has_ended);
        self.join()
    }
}

impl Drop for SideSearch {
    fn drop(&mut self) {
        self.search.options.interrupt.store(true, Ordering::Relaxed);
        self.turns.release();
    }
}

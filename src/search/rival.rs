//! polarcut's own search beside a host solver. The two take turns, and the one whose bound is ahead gets the time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::bound::NodeBound;
use super::state::Search;
use crate::numerics::tolerance::{CLOSED_GAP, DISTANCE, SOLVER_INFINITY};
use crate::numerics::{Clock, Error, Result, Status, Turns, require};
use crate::problem::{Options, Outcome, Problem, Progress, Sense};

/// In seconds: the first turn, which comes before the host's, and the range of the later ones.
const FIRST_TURN: f64 = 0.15;
const TURN: (f64, f64) = (0.02, 0.2);
/// The seconds that the search earns for each of the host's: with a bound behind the host's, level, and far ahead.
const SHARES: [f64; 3] = [0.03, 0.12, 4.0];
/// It is far ahead with at most this share of the host's gap, if doubling its time left at most that share of its own.
const LEAD: f64 = 0.6;
const PACE: f64 = 0.93;
/// The least relative gap that it is asked to close. Hosts resolve no more.
const SMALLEST_GAP: f64 = 1e-7;

/// Values of the host and of the search disagree if they differ by more than this share, besides the gap.
const DISAGREEMENT: f64 = 1e-5;

/// A search that runs only during [`Rival::take_turn`]. Its problem may be a relaxation of the host's, so its bound
/// holds for the host, and its solutions count once the host has accepted them.
pub struct Rival {
    turns: Arc<Turns>,
    interrupt: Arc<AtomicBool>,
    latest: Arc<Mutex<Outcome>>,
    /// Once it is built.
    problem: Arc<OnceLock<Problem>>,
    thread: Option<JoinHandle<Result<Outcome>>>,
    sign: f64,
    /// Relative and absolute.
    gaps: (f64, f64),
    /// In seconds: what it may still spend, and the host's time that has been counted towards that.
    credit: f64,
    host_seconds: f64,
    /// Its time so far and its minimised bound, after each turn.
    history: Vec<(f64, f64)>,
    share: f64,
    /// As of the last turn.
    pub outcome: Outcome,
}

fn has_structure(problem: &Problem) -> bool {
    let binaries = if problem.cones.is_empty() { Vec::new() } else { problem.on_off_binaries() };
    problem.terms().next().is_some()
        || problem.cones.iter().flat_map(|cone| &cone.squares).any(|square| binaries[square.0].is_some())
}

/// In units far from 1, the host's answer needs a check whatever the model holds.
fn search<B: NodeBound>(search: &mut Search) -> Result<Option<Status>> {
    let is_of_use = has_structure(search.problem()) || search.is_scaled();
    require!(is_of_use, "it holds no function of binaries or of on/off variables");
    search.tree::<B>()
}

/// Ends the turns even if the search panics.
struct Leaving(Arc<Turns>);

impl Drop for Leaving {
    fn drop(&mut self) {
        self.0.end();
    }
}

impl Rival {
    /// `state` builds the problem within the first turns. `gaps` are the relative and the absolute gap to close.
    pub fn new<B: NodeBound>(
        sense: Sense,
        gaps: (f64, f64),
        state: impl FnOnce(&Clock) -> Result<Problem> + Send + 'static,
    ) -> Self {
        let (turns, outcome) = (Arc::new(Turns::default()), Outcome::new(Status::TimeLimit, None, None));
        let options = Options { gap: gaps.0.clamp(SMALLEST_GAP, 1.0), ..Options::default() };
        let (latest, interrupt) = (Arc::new(Mutex::new(outcome.clone())), options.interrupt.clone());
        let (clock, shared) = (options.start_clock().in_turns(turns.clone()), latest.clone());
        // A host's default for the absolute gap stands for none, and would close any gap in tiny units.
        let gaps = (options.gap, if gaps.1 > CLOSED_GAP { gaps.1 } else { 0.0 });
        let (problem, leaving) = (Arc::new(OnceLock::new()), Leaving(turns.clone()));
        let built = Arc::clone(&problem);
        let thread = std::thread::spawn(move || {
            let _leaving = leaving;
            clock.check()?;
            let problem = state(&clock)?;
            problem.validate()?;
            Search::run_here(
                built.get_or_init(|| problem),
                &options,
                &clock,
                (&shared, Default::default()),
                &search::<B>,
            )
        });
        Self {
            turns,
            interrupt,
            latest,
            problem,
            thread: Some(thread),
            sign: sense.sign(),
            gaps,
            credit: FIRST_TURN,
            host_seconds: 0.0,
            history: Vec::new(),
            share: SHARES[1],
            outcome,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.history.last().map_or(0.0, |last| last.0)
    }

    /// Whether the search would use another turn.
    pub fn is_running(&self) -> bool {
        self.thread.is_some()
    }

    fn minimised(&self, value: Option<f64>, otherwise: f64) -> f64 {
        value.filter(|value| value.abs() < SOLVER_INFINITY).map_or(otherwise, |value| self.sign * value)
    }

    fn bound(&self) -> f64 {
        self.minimised(self.outcome.bound, f64::NEG_INFINITY)
    }

    /// Searches for as long as it has earned, within `remaining` seconds. Says whether it did.
    /// `host` counts only the host's own time.
    pub fn take_turn(&mut self, host: Progress, remaining: f64) -> Result<bool> {
        self.credit += self.share * (host.seconds - self.host_seconds).max(0.0);
        self.host_seconds = host.seconds;
        let length = self.credit.min(TURN.1).min(remaining);
        if length < TURN.0 || !self.is_running() {
            return Ok(false);
        }
        let start = Instant::now();
        let has_ended = self.turns.grant(Duration::from_secs_f64(length));
        if has_ended {
            self.collect()?;
        } else {
            self.outcome = self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
        }
        let spent = start.elapsed().as_secs_f64();
        self.credit -= spent;
        self.history.push((self.seconds() + spent, self.bound()));
        self.choose_share(host);
        Ok(true)
    }

    /// Takes the result of a thread that has ended. Only an oracle's error concerns the user.
    fn collect(&mut self) -> Result<()> {
        match self.thread.take().map(JoinHandle::join) {
            None | Some(Ok(Err(Error::Stopped(_)))) => {}
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            Some(Ok(Ok(outcome))) => self.outcome = outcome,
            Some(Ok(Err(error @ Error::Oracle(_)))) => return Err(error),
            Some(Ok(Err(error))) => {
                log::info!(
                    "the host searches alone, as polarcut's own search cannot take the model: {error}"
                );
                self.outcome = Outcome::new(Status::NumericalTrouble, None, None);
            }
        }
        Ok(())
    }

    fn choose_share(&mut self, host: Progress) {
        let [own, hosts] = [self.outcome.objective, host.objective].map(|v| self.minimised(v, f64::INFINITY));
        let (best, host_bound) = (own.min(hosts), self.minimised(host.bound, f64::NEG_INFINITY));
        let halfway = self.history.iter().rfind(|earlier| earlier.0 <= self.seconds() / 2.0);
        let keeps_pace = halfway.is_none_or(|earlier| best - self.bound() <= PACE * (best - earlier.1));
        let (share, reason) = if self.bound() < host_bound {
            (SHARES[0], "is behind the host's")
        } else if (best - host_bound).is_finite()
            && best - self.bound() <= LEAD * (best - host_bound)
            && keeps_pace
        {
            (SHARES[2], "is far ahead of the host's, and rising")
        } else {
            (SHARES[1], "is not far ahead of the host's, or rises slowly")
        };
        if std::mem::replace(&mut self.share, share) != share && self.is_running() {
            let percent = 100.0 * share / (1.0 + share);
            log::info!("polarcut's own search gets {percent:.0}% of the time, as its bound {reason}");
        }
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
    pub fn proves(&self, objective: f64) -> bool {
        let is_its_optimum = self.outcome.status == Status::Optimal && !self.beats(Some(objective));
        let gap = self.sign * objective - self.bound();
        self.bound_beside(Some(objective)).is_some()
            && (is_its_optimum || gap <= (self.gaps.0 * objective.abs()).max(self.gaps.1))
    }

    /// Whether it does so with no more of a gap than a host resolves.
    pub fn proves_exactly(&self, objective: f64) -> bool {
        let is_closed = self.sign * objective - self.bound() <= SMALLEST_GAP * objective.abs();
        self.proves(objective) && (is_closed || self.gaps == (SMALLEST_GAP, 0.0))
    }

    /// Whether its problem has every row that it was given.
    pub fn has_all_rows(&self) -> bool {
        let is_whole = |problem: &Problem| problem.statement.as_ref().is_none_or(|own| !own.is_relaxed);
        self.problem.get().is_some_and(is_whole)
    }

    /// Whether what it has found refutes the host's outcome, as happens where the host's absolute tolerances do not
    /// fit the model's units. It must have been given the whole model.
    pub fn refutes(&self, host: &Outcome) -> Result<bool> {
        let Some(problem) = self.problem.get().filter(|_| self.has_all_rows()) else { return Ok(false) };
        let exceeds =
            |high: f64, low: f64, gap: f64| high - low > (gap + DISAGREEMENT) * low.abs().min(high.abs());
        let [own, hosts] = [self.outcome.objective, host.objective].map(|v| self.minimised(v, f64::INFINITY));
        let is_finished = matches!(self.outcome.status, Status::Optimal | Status::Infeasible);
        let misses_solution = match host.status {
            Status::Infeasible => own.is_finite(),
            Status::Unbounded | Status::NumericalTrouble => is_finished,
            Status::Optimal => exceeds(hosts - self.gaps.1, own, self.gaps.0 / (1.0 - self.gaps.0)),
            _ => false,
        };
        if misses_solution || exceeds(self.minimised(host.bound, f64::NEG_INFINITY), own, 0.0) {
            return Ok(true);
        }
        let bound = if self.outcome.status == Status::Infeasible { f64::INFINITY } else { self.bound() };
        let Some(mut values) = host.values.clone().filter(|_| exceeds(bound, hosts, 0.0)) else {
            return Ok(false);
        };
        values.resize(problem.variables.len(), 0.0);
        Ok(problem.violation(&problem.with_auxiliaries(values))?.is_some())
    }

    /// Ends the search, and keeps what it has found.
    pub fn stop(&mut self) -> Result<()> {
        self.interrupt.store(true, Ordering::Relaxed);
        let has_ended = !self.is_running() || self.turns.grant(Duration::from_secs_f64(TURN.1));
        self.turns.release();
        self.thread.take_if(|_| !has_ended);
        self.collect()
    }
}

impl Drop for Rival {
    fn drop(&mut self) {
        self.interrupt.store(true, Ordering::Relaxed);
        self.turns.release();
    }
}

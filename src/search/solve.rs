//! One solve from start to finish: presolve, the portfolio, and the outcome.

use std::sync::{Arc, Mutex, PoisonError};

use super::fraction::{Steps, fraction_of};
use super::plan::{Engine, plan};
use super::portfolio::subsolver::Turn;
use super::report::overview::{log_model, log_presolve};
use super::report::progress::ProgressLog;
use super::report::statistics::Statistics;
use super::solution::debug::require_below;
use super::solution::incumbent::Incumbent;
use crate::function::Expression;
use crate::numerics::{Clock, Error, Result, Status, require};
use crate::presolve::Presolved;
use crate::problem::{Options, Outcome, Parameters, Problem};

/// The effort for a search that has only heuristics, and so would never end.
const HEURISTIC_EFFORT: f64 = 0.01;

/// Validates the problem, and solves it on a thread of its own.
pub(super) fn solve_once(problem: &Problem, options: &Options, engine: Engine) -> Result<Outcome> {
    options.validate()?;
    problem.validate()?;
    require!(
        options.debug_solution.is_none() || !problem.has_choices(),
        "a known solution cannot be traced through the variables that this model's formulas and choices need"
    );
    if let Some(violation) = options.debug_solution.as_ref().map_or(Ok(None), |own| problem.violation(own))? {
        return Err(Error::Input(format!("the known solution is infeasible: {violation}")));
    }
    let search = Arc::new(Search::new(options.clone(), options.start_clock(), Some(engine)));
    let (problem, shared) = (problem.clone(), search.clone());
    let work = move || shared.run(&problem, None, ProgressLog::with_heartbeat(&shared.clock), |_| Ok(()));
    let abandoned = |status| Outcome { status, seconds: search.clock.seconds(), ..search.latest() };
    match search.clock.oversee(work) {
        Err(Error::Stopped(status)) => Ok(abandoned(status)),
        result => result,
    }
}

/// A search, as its own thread and the one that waits for it share it.
pub(crate) struct Search {
    pub options: Options,
    pub clock: Clock,
    engine: Option<Engine>,
    effort: f64,
    latest: Mutex<Outcome>,
    /// Integers with the values that they have in each optimal solution that beats the latest.
    pub fixings: Mutex<Vec<(usize, f64)>>,
}

impl Search {
    pub fn new(options: Options, clock: Clock, engine: Option<Engine>) -> Self {
        let latest = Mutex::new(Outcome::new(Status::TimeLimit, None, None));
        Self { options, clock, engine, effort: f64::INFINITY, latest, fixings: Mutex::default() }
    }

    /// It ends after this effort.
    pub fn with_effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// The outcome so far.
    pub fn latest(&self) -> Outcome {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// `earlier` is a solution of an earlier solve. `admit` may refuse the problem once it is presolved.
    pub fn run(
        &self,
        problem: &Problem,
        earlier: Option<Vec<f64>>,
        log: ProgressLog,
        admit: fn(&Presolved) -> Result<()>,
    ) -> Result<Outcome> {
        log.aside(|| log_model(problem));
        let Some(fraction) = fraction_of(problem)? else {
            return Ok(self.run_portfolio(problem, earlier, log, admit)?.0);
        };
        log::info!(
            "method    Dinkelbach's, with a search of the numerator less a multiple of the denominator at each step"
        );
        self.run_steps(Steps::new(problem, fraction, &self.options)?, earlier, log, admit)
    }

    /// As `run`, for any other objective. It also returns what it has spent.
    fn run_portfolio(
        &self,
        problem: &Problem,
        earlier: Option<Vec<f64>>,
        mut log: ProgressLog,
        admit: fn(&Presolved) -> Result<()>,
    ) -> Result<(Outcome, Statistics)> {
        let (Self { options, clock, .. }, began) = (self, self.clock.seconds());
        let presolved = Presolved::new(problem, &options.techniques(), clock)?;
        log.aside(|| log_presolve(&presolved.problem, &presolved.counts));
        admit(&presolved)?;
        let mut search = Turn::new(options, clock, Incumbent::new(problem, options)?);
        earlier.map(|values| search.incumbent.offer(values)).transpose()?;
        search.effort = if self.engine.is_some() { self.effort } else { self.effort.min(HEURISTIC_EFFORT) };
        search.spent.reductions = presolved.counts.clone();
        search.spent.account("presolve").seconds = clock.seconds() - began;
        let (is_scaled, mut root_bound) = (presolved.is_scaled(), None);
        let mut run = |presolved: Presolved, search: &mut Turn| {
            search.dual_cuts = Arc::default();
            let portfolio = plan(&Arc::new(presolved), self.engine.as_ref(), search)?;
            log.aside(|| log::info!("method    {}", portfolio.names().join(", ")));
            let mut observe = |search: &Turn| {
                root_bound = root_bound.or(search.has_branched.then_some(search.bound));
                log.note(&search.incumbent, search.bound, &search.spent, clock.seconds());
                self.publish(problem, search);
            };
            observe(search);
            portfolio.run(search, observe)
        };
        let mut stop = run(presolved, &mut search)?;
        let is_in_trouble = search.incumbent.outcome(search.bound, stop).status == Status::NumericalTrouble;
        if is_scaled && is_in_trouble && self.engine.is_some() {
            log::info!("restart   in the model's own units, as rounding keeps the gap open");
            let unscaled = Parameters { scaling: false, ..options.techniques() };
            stop = run(Presolved::new(problem, &unscaled, clock)?, &mut search)?;
        }
        // Whatever presolve, fixing, restarts or another solver lost shows here.
        require_below(search.bound, search.incumbent.debug_ceiling(options)?, "the final bound")?;
        if stop == Some(Status::Unbounded) && search.incumbent.values.is_none() {
            // The relaxation has an improving ray, so the problem is unbounded if it has any solution.
            let feasibility = Problem { objective: Expression::default(), ..problem.clone() };
            let second =
                Self::new(options.clone(), clock.clone(), self.engine.clone()).with_effort(self.effort);
            match second.run(&feasibility, None, ProgressLog::default(), |_| Ok(()))?.status {
                Status::Optimal => {}
                Status::Infeasible => (search.bound, stop) = (f64::INFINITY, None),
                other => stop = Some(other),
            }
        }
        let Turn { incumbent, bound, spent, .. } = search;
        let mut outcome =
            Outcome { nodes: spent.nodes, seconds: clock.seconds(), ..incumbent.outcome(bound, stop) };
        let root_bound = incumbent.in_own_sense(root_bound.unwrap_or(bound).min(incumbent.value));
        outcome.root_bound = root_bound.filter(|_| outcome.status != Status::Unbounded);
        outcome.trace = log.close(&outcome, &incumbent, &spent);
        (outcome.cuts, outcome.separation_seconds, outcome.reductions) =
            (spent.cuts.named(), spent.separation_seconds, spent.reductions.clone());
        Ok((outcome, spent))
    }

    /// As `run`, for an objective that is a fraction.
    fn run_steps(
        &self,
        mut steps: Steps,
        earlier: Option<Vec<f64>>,
        mut log: ProgressLog,
        admit: fn(&Presolved) -> Result<()>,
    ) -> Result<Outcome> {
        earlier.map(|values| steps.incumbent.offer(values)).transpose()?;
        let mut spent = Statistics::default();
        let stop = loop {
            let (step, mut options) = steps.next(&self.options)?;
            options.node_limit = options.node_limit.map(|most| most.saturating_sub(spent.nodes));
            let search = Self::new(options, self.clock.clone(), self.engine.clone()).with_effort(self.effort);
            let (outcome, own) = match search.run_portfolio(
                &step,
                steps.incumbent.values.clone(),
                ProgressLog::silent(),
                admit,
            ) {
                Err(Error::Stopped(status)) => break Some(status),
                outcome => outcome?,
            };
            spent.absorb(&own);
            own.accounts.iter().for_each(|(name, account)| spent.account(name).nodes += account.nodes);
            let ending = steps.take(outcome)?;
            log.note(&steps.incumbent, steps.bound, &spent, self.clock.seconds());
            let so_far = steps.incumbent.outcome(steps.bound, Some(Status::TimeLimit));
            *self.latest.lock().unwrap_or_else(PoisonError::into_inner) =
                Outcome { nodes: spent.nodes, ..so_far };
            if let Some(stop) = ending {
                break stop;
            }
        };
        let mut outcome = steps.incumbent.outcome(steps.bound, stop);
        (outcome.nodes, outcome.seconds) = (spent.nodes, self.clock.seconds());
        (outcome.cuts, outcome.separation_seconds) = (spent.cuts.named(), spent.separation_seconds);
        outcome.trace = log.close(&outcome, &steps.incumbent, &spent);
        Ok(outcome)
    }

    fn publish(&self, problem: &Problem, search: &Turn) {
        let fixed = problem.variables.iter().zip(&search.fixed).enumerate();
        let fixed = fixed.filter(|(_, (own, value))| own.integer && own.lower < own.upper && !value.is_nan());
        *self.fixings.lock().unwrap_or_else(PoisonError::into_inner) =
            fixed.map(|(j, own)| (j, *own.1)).collect();
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let [objective, bound] =
            [search.incumbent.value, search.bound].map(|value| search.incumbent.in_own_sense(value));
        if latest.objective != objective {
            *latest = search.incumbent.outcome(search.bound, Some(Status::TimeLimit));
        }
        (latest.bound, latest.gap, latest.nodes) =
            (bound, Outcome::gap_between(objective, bound), search.spent.nodes);
    }
}

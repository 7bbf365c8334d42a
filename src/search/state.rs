//! One solve from start to finish: what outlives restarts, and changes of the driver.

use std::sync::{Arc, Mutex, PoisonError};

use super::heuristics::start_greedily;
use super::incumbent::Incumbent;
use super::journal::{Journal, Moment};
use super::known::{KnownSolution, require_below};
use super::limits::Limits;
use super::overview::{log_model, log_presolve};
use crate::function::Expression;
use crate::numerics::{Clock, Error, Result, Status, require};
use crate::presolve::Presolved;
use crate::problem::{Options, Outcome, Problem, Progress, Tally};
use crate::relaxation::{Relaxation, Separator};

/// Searches until the gap is closed. Returns why it stopped earlier, if it did.
type Driver<'a> = &'a dyn Fn(&mut Search) -> Result<Option<Status>>;

pub struct Search<'a> {
    pub options: &'a Options,
    pub limits: Limits,
    pub standing: Standing,
    pub(super) presolved: Arc<Presolved>,
    pub(super) incumbent: Incumbent<'a>,
    pub(super) separator: Separator,
    journal: Journal,
    /// What the caller gets if it cannot wait for the search.
    latest: &'a Mutex<Outcome>,
}

/// How far a search has come. Bounds are minimised.
pub struct Standing {
    pub bound: f64,
    pub root_bound: Option<f64>,
    pub nodes: u64,
    /// Of the simplex method.
    pub iterations: u64,
    pub(super) reductions: Tally,
    /// The cuts that the workers have not handed in yet.
    pub(super) workers_cuts: u64,
    times: Vec<(&'static str, f64)>,
}

fn nothing_yet() -> Mutex<Outcome> {
    Mutex::new(Outcome::new(Status::TimeLimit, None, None))
}

impl Standing {
    /// Counts these seconds towards an activity.
    pub fn spend(&mut self, activity: &'static str, seconds: f64) {
        match self.times.iter_mut().find(|own| own.0 == activity) {
            Some(own) => own.1 += seconds,
            None => self.times.push((activity, seconds)),
        }
    }
}

impl Search<'_> {
    /// Validates and presolves the problem, and lets `driver` search it on a thread of its own.
    pub fn run(
        problem: &Problem,
        options: &Options,
        driver: impl Fn(&mut Search) -> Result<Option<Status>> + Send + 'static,
    ) -> Result<Outcome> {
        options.validate()?;
        let (clock, latest) = (options.start_clock(), Arc::new(nothing_yet()));
        problem.validate()?;
        require!(
            options.debug_solution.is_none() || !problem.has_choices(),
            "a known solution cannot be traced through the variables that this model's formulas and choices need"
        );
        if let Some(violation) =
            options.debug_solution.as_ref().map(|known| problem.violation(known)).transpose()?.flatten()
        {
            return Err(Error::Input(format!("the known solution is infeasible: {violation}")));
        }
        let owned = (problem.clone(), options.clone(), clock.clone(), latest.clone());
        match clock.oversee(move || {
            Search::run_here(
                &owned.0,
                &owned.1,
                &owned.2,
                (&owned.3, Journal::with_heartbeat(&owned.2)),
                &driver,
            )
        }) {
            Err(Error::Stopped(status)) => {
                let latest = latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
                Ok(Outcome { status, seconds: clock.seconds(), ..latest })
            }
            result => result,
        }
    }

    pub(super) fn run_here(
        problem: &Problem,
        options: &Options,
        clock: &Clock,
        (latest, journal): (&Mutex<Outcome>, Journal),
        driver: Driver,
    ) -> Result<Outcome> {
        let (mut reductions, start) = (Tally::default(), clock.seconds());
        log_model(problem);
        let mut search = Search {
            options,
            limits: Limits {
                clock: clock.clone(),
                nodes: options.node_limit.unwrap_or(u64::MAX),
                is_on_trial: false,
                is_behind: false,
            },
            presolved: Arc::new(Presolved::new(problem, clock, &mut reductions)?),
            standing: Standing {
                bound: f64::NEG_INFINITY,
                root_bound: None,
                nodes: 0,
                iterations: 0,
                reductions,
                workers_cuts: 0,
                times: Vec::new(),
            },
            incumbent: Incumbent::new(problem, options)?,
            separator: Separator::within(clock),
            journal,
            latest,
        };
        log_presolve(search.problem(), &search.standing.reductions);
        search.standing.spend("presolve", clock.seconds() - start);
        search.journal.note(search.moment(Progress::new(clock.seconds(), None, None), None));
        if search.problem().terms().any(|term| term.function.is_costly()) {
            start_greedily(&search.presolved, &mut search.incumbent, clock)?;
            search.report(f64::NEG_INFINITY, None);
        }
        let mut stop = driver(&mut search)?;
        if search.is_in_trouble(stop) && search.is_scaled() {
            log::info!("restart   in the model's own units, as rounding keeps the gap open");
            search.presolved = Arc::new(Presolved::unscaled(problem, clock)?);
            stop = driver(&mut search)?;
        }
        // Whatever presolve, fixing, restarts or another solver lost shows here.
        require_below(search.standing.bound, search.known_ceiling()?, "the final bound")?;
        if stop == Some(Status::Unbounded) && !search.has_solution() {
            // The relaxation has an improving ray, so the problem is unbounded if it has any solution.
            let feasibility = Problem { objective: Expression::default(), ..problem.clone() };
            match Search::run_here(
                &feasibility,
                options,
                clock,
                (&nothing_yet(), Journal::default()),
                driver,
            )?
            .status
            {
                Status::Optimal => {}
                Status::Infeasible => (search.standing.bound, stop) = (f64::INFINITY, None),
                other => stop = Some(other),
            }
        }
        Ok(search.finish(stop))
    }

    /// The presolved problem.
    pub fn problem(&self) -> &Problem {
        &self.presolved.problem
    }

    /// The incumbent's value, minimised.
    pub fn best(&self) -> f64 {
        self.incumbent.value
    }

    pub fn has_solution(&self) -> bool {
        self.incumbent.values.is_some()
    }

    pub fn is_closed(&self) -> bool {
        self.standing.bound >= self.incumbent.cutoff()
    }

    /// Whether presolve has restated variables in other units.
    pub(super) fn is_scaled(&self) -> bool {
        self.standing.reductions.0.contains_key("scaled variable")
    }

    fn is_in_trouble(&self, stop: Option<Status>) -> bool {
        self.incumbent.outcome(self.standing.bound, stop).status == Status::NumericalTrouble
    }

    /// Why the solve must stop now, if it must.
    pub fn stop(&self) -> Option<Status> {
        let Standing { bound, nodes, .. } = self.standing;
        self.incumbent.goal(bound).or_else(|| self.limits.stop(nodes))
    }

    /// The debug solution as a point of the relaxation, unless presolve removed it.
    pub(super) fn known_solution(
        &self,
        presolved: &Presolved,
        relaxation: &Relaxation,
    ) -> Result<Option<KnownSolution>> {
        let known = self.options.debug_solution.as_ref().and_then(|values| presolved.project(values));
        let ceiling = self.known_ceiling()?;
        known
            .map(|values| relaxation.complete(&values).map(|point| KnownSolution { point, ceiling }))
            .transpose()
    }

    /// The highest bound that the debug solution allows.
    fn known_ceiling(&self) -> Result<f64> {
        let known = self.options.debug_solution.as_ref();
        known.map_or(Ok(f64::INFINITY), |values| self.incumbent.ceiling_at(values))
    }

    /// Records a bound on every solution that beats the incumbent.
    pub fn report(&mut self, bound: f64, open_nodes: Option<usize>) {
        self.standing.bound = self.standing.bound.max(bound).min(self.incumbent.value);
        let Standing { bound: proven, nodes, .. } = self.standing;
        let [objective, bound] =
            [self.incumbent.value, proven].map(|value| self.incumbent.in_own_sense(value));
        self.journal
            .note(self.moment(Progress::new(self.limits.clock.seconds(), objective, bound), open_nodes));
        if let Ok(mut latest) = self.latest.lock() {
            if latest.objective != objective {
                *latest = self.incumbent.outcome(proven, Some(Status::TimeLimit));
            }
            (latest.bound, latest.gap, latest.nodes) = (bound, Outcome::gap_between(objective, bound), nodes);
        }
    }

    fn moment(&self, progress: Progress, open_nodes: Option<usize>) -> Moment {
        let Standing { nodes, iterations, workers_cuts, .. } = self.standing;
        let cuts = workers_cuts + self.separator.counts.total();
        Moment { progress, nodes, open_nodes, cuts, iterations, source: self.incumbent.source }
    }

    fn finish(mut self, stop: Option<Status>) -> Outcome {
        let (&Standing { bound, root_bound, nodes, .. }, seconds) =
            (&self.standing, self.limits.clock.seconds());
        let reductions = std::mem::take(&mut self.standing.reductions);
        let mut outcome = Outcome { nodes, seconds, reductions, ..self.incumbent.outcome(bound, stop) };
        let root_bound = self.incumbent.in_own_sense(root_bound.unwrap_or(bound).min(self.incumbent.value));
        outcome.root_bound = root_bound.filter(|_| outcome.status != Status::Unbounded);
        self.separator.report(&mut outcome);
        let end = self.moment(Progress::new(seconds, outcome.objective, outcome.bound), None);
        outcome.trace = self.journal.close(end, &self.standing.times, outcome.violation);
        outcome
    }
}

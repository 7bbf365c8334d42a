//! The best solution so far, and the verdict on a search. Values here are minimised.

use super::debug::{DebugSolution, ceiling};
use super::gaps::AbsoluteGaps;
use super::polish::{MARGINS, polished, rounded};
use crate::numerics::tolerance::{CLOSED_GAP, DISTANCE};
use crate::numerics::{Result, Status, largest_size};
use crate::presolve::Presolved;
use crate::problem::{Goals, Judge, Options, Outcome, Parameters, Problem, Tally, best_completion};
use crate::relaxation::{Objective, Relaxation};

/// Below this relative gap, rounding in the LP decides.
const SMALLEST_GAP: f64 = 1e-11;
/// Nodes are pruned at this share of the requested gap, so that rounding cannot reopen it.
const PRUNED_SHARE: f64 = 0.99;
/// Completing the squares of a quadratic objective loses this share of its parts.
const COMPLETION_ERROR: f64 = 2e-12;

/// What became of a point.
#[derive(PartialEq)]
enum Offer {
    Kept,
    NoBetter,
    Infeasible,
    /// It is a solution only by the allowance for rounding in large numbers.
    Rough,
}

/// Accepts a point only after judging it on the original problem.
#[derive(Clone)]
pub struct Incumbent<'a> {
    problem: &'a Problem,
    judge: Judge<'a>,
    gap: f64,
    absolute: AbsoluteGaps,
    goals: Goals,
    /// How often the solution has improved.
    improvements: u64,
    /// The same for each finder, since this copy was forked.
    pub(crate) finds: Tally,
    /// Infinite without a solution.
    pub value: f64,
    pub values: Option<Vec<f64>>,
    /// What is offering solutions now, and what found the best one.
    pub finder: &'static str,
    pub source: &'static str,
    violation: Option<f64>,
    /// How far rounding in the model's own objective keeps any bound from the value.
    noise: f64,
}

impl<'a> Incumbent<'a> {
    pub(crate) fn new(problem: &'a Problem, options: &Options) -> Result<Self> {
        let gap = options.gap.max(SMALLEST_GAP);
        let mut incumbent = Self {
            problem,
            judge: Judge::new(problem)?,
            gap,
            absolute: AbsoluteGaps::default(),
            goals: options.goals.clone(),
            improvements: 0,
            finds: Tally::default(),
            value: f64::INFINITY,
            values: None,
            finder: "the start",
            source: "",
            violation: None,
            noise: 0.0,
        };
        if let Some(start) = &options.start
            && incumbent.judge.examine(start)?.violation.is_none()
        {
            incumbent.offer(rounded(problem, start))?;
        }
        Ok(incumbent)
    }

    /// Takes the scale of the objective from a presolved problem and the costs of its relaxation.
    pub(crate) fn set_objective_scale(&mut self, problem: &Problem, costs: &[f64]) -> Result<()> {
        AbsoluteGaps::of(problem, costs, self.gap).map(|gaps| self.absolute = self.absolute.widest(gaps))
    }

    /// Keeps the values of the original variables if they are feasible and better.
    pub fn offer(&mut self, values: Vec<f64>) -> Result<bool> {
        Ok(self.judged(values, f64::INFINITY)? == Offer::Kept)
    }

    /// Offers an interior-point method's point of the presolved problem. Its errors are relative to the largest numbers,
    /// so only once it is polished does it get the judge's allowance for their rounding.
    pub(crate) fn offer_interior(&mut self, presolved: &Presolved, point: &[f64]) -> Result<bool> {
        self.offer_polished(presolved, point).map(|offer| offer == Offer::Kept)
    }

    /// The same for a vertex, which gets that allowance even if polishing fails.
    pub(crate) fn offer_vertex(&mut self, presolved: &Presolved, point: &[f64]) -> Result<bool> {
        match self.offer_polished(presolved, point)? {
            Offer::Rough => self.offer(presolved.restore(point)?),
            offer => Ok(offer == Offer::Kept),
        }
    }

    fn offer_polished(&mut self, presolved: &Presolved, point: &[f64]) -> Result<Offer> {
        let (problem, offer) = (&presolved.problem, self.judged(presolved.restore(point)?, DISTANCE)?);
        let is_continuous = problem.variables.iter().any(|variable| !variable.integer);
        if matches!(offer, Offer::Infeasible | Offer::Rough) && is_continuous {
            for margin in MARGINS.into_iter().take(if problem.cones.is_empty() { 1 } else { MARGINS.len() }) {
                if let Some(point) = polished(problem, point, margin)?
                    && self.offer(presolved.restore(&point)?)?
                {
                    return Ok(Offer::Kept);
                }
            }
        }
        Ok(offer)
    }

    fn judged(&mut self, values: Vec<f64>, largest_violation: f64) -> Result<Offer> {
        let values = self.problem.with_auxiliaries(self.problem.repaired(values));
        let (value, size) = self.judge.objective(&values)?;
        let value = self.problem.sense.sign() * value;
        if value >= self.value || !value.is_finite() {
            return Ok(Offer::NoBetter);
        }
        let finding = self.judge.examine(&values)?;
        if finding.violation.is_some() {
            return Ok(Offer::Infeasible);
        } else if finding.largest > largest_violation {
            return Ok(Offer::Rough);
        }
        (self.value, self.values, self.improvements) = (value, Some(values), self.improvements + 1);
        (self.violation, self.noise) = (Some(finding.largest + 0.0), COMPLETION_ERROR * size);
        self.source = self.finder;
        self.finds.add(self.finder, 1);
        Ok(Offer::Kept)
    }

    /// Offers a point of the presolved problem, unless cuts can still bring it closer to a cone.
    pub(crate) fn offer_presolved(&mut self, presolved: &Presolved, point: &[f64]) -> Result<bool> {
        Ok(presolved.meets_cones(point) && self.offer_vertex(presolved, point)?)
    }

    /// The highest bound that can be true beside the debug solution.
    pub(crate) fn debug_ceiling(&self, options: &Options) -> Result<f64> {
        let Some(values) = &options.debug_solution else { return Ok(f64::INFINITY) };
        let (value, size) = self.judge.objective(values)?;
        Ok(ceiling(self.problem.sense.sign() * value, self.absolute.at_end.max(COMPLETION_ERROR * size)))
    }

    /// The debug solution as a point of the relaxation, unless presolve removed it.
    pub(crate) fn debug_solution(
        &self,
        options: &Options,
        presolved: &Presolved,
        relaxation: &Relaxation,
    ) -> Result<Option<DebugSolution>> {
        let Some(values) = options.debug_solution.as_ref().and_then(|values| presolved.project(values))
        else {
            return Ok(None);
        };
        let (point, ceiling) = (relaxation.complete(&values)?, self.debug_ceiling(options)?);
        Ok(Some(DebugSolution { point, ceiling }))
    }

    pub fn in_own_sense(&self, minimised: f64) -> Option<f64> {
        minimised.is_finite().then(|| self.problem.sense.sign() * minimised)
    }

    /// A copy for one turn.
    pub(crate) fn fork(&self) -> Self {
        Self { finds: Tally::default(), ..self.clone() }
    }

    /// Takes over what a copy has learnt, and its solution if that is better.
    pub(crate) fn join(&mut self, other: &Incumbent) {
        self.absolute = self.absolute.widest(other.absolute);
        self.finds.absorb(&other.finds);
        if other.value < self.value {
            (self.value, self.values) = (other.value, other.values.clone());
            (self.violation, self.noise, self.source) = (other.violation, other.noise, other.source);
            self.improvements = self.improvements.max(other.improvements);
        }
    }

    /// A node with at least this bound cannot improve on the solution by more than the gap.
    pub fn cutoff(&self) -> f64 {
        if self.values.is_none() || self.value >= self.unwanted() {
            return self.unwanted();
        }
        self.value - PRUNED_SHARE * self.requested_gap().max(self.absolute.at(self.value))
    }

    /// The least value that the user's own cutoff rules out.
    fn unwanted(&self) -> f64 {
        self.goals.cutoff.map_or(f64::INFINITY, |cutoff| (self.problem.sense.sign() * cutoff).next_up())
    }

    /// As the cutoff, for a bound that is not yet rounded up to the objective's granularity.
    pub(crate) fn limit(&self, objective: &Objective) -> f64 {
        self.cutoff().min(objective.improvement_on(self.value))
    }

    fn requested_gap(&self) -> f64 {
        (self.gap * self.value.abs()).max(self.goals.absolute_gap)
    }

    /// The goal that has been reached, given the bound.
    pub fn goal(&self, bound: f64) -> Option<Status> {
        let (Goals { target, cutoff, solutions, .. }, sign) = (&self.goals, self.problem.sense.sign());
        let reached = [
            (target.is_some_and(|target| self.value < sign * target), Status::ObjectiveLimit),
            (cutoff.is_some_and(|cutoff| bound > sign * cutoff), Status::Cutoff),
            (solutions.is_some_and(|enough| self.improvements >= enough), Status::SolutionLimit),
        ];
        reached.into_iter().find(|goal| goal.0).map(|goal| goal.1)
    }

    /// The outcome of a search that proved `bound`, and was cut short if there is a `stop`.
    pub fn outcome(&self, bound: f64, stop: Option<Status>) -> Outcome {
        let (sign, bound) = (self.problem.sense.sign(), bound.min(self.value));
        let absolute_gap =
            self.absolute.at(self.value).max(if stop.is_none() { self.absolute.at_end } else { 0.0 });
        let is_closed = self.value - bound <= self.requested_gap().max(absolute_gap).max(self.noise);
        let status = match stop {
            Some(Status::Unbounded) => return Outcome::new(Status::Unbounded, None, None),
            _ if bound == f64::INFINITY => Status::Infeasible,
            _ if bound >= self.unwanted() => return Outcome::new(Status::Cutoff, None, self.goals.cutoff),
            _ if self.value < self.unwanted() && is_closed => Status::Optimal,
            stop => stop.unwrap_or(Status::NumericalTrouble),
        };
        let objective = self.values.as_ref().map(|_| sign * self.value + 0.0);
        let (values, violation) = (self.values.clone(), self.violation);
        Outcome { values, violation, ..Outcome::new(status, objective, Some(sign * bound + 0.0)) }
    }
}

/// The outcome of another solver's search, whose bound is minimised. Its solution counts only as the judge finds it.
/// One that is nearly a solution is mended, with its integers rounded and fixed, within the options' time limit.
pub fn outcome_of(
    problem: &Problem,
    options: &Options,
    solution: Option<&[f64]>,
    bound: f64,
    stop: Option<Status>,
) -> Result<Outcome> {
    let (clock, mut incumbent) = (options.start_clock(), Incumbent::new(problem, options)?);
    let costs = problem.objective.linear.iter().map(|entry| entry.1);
    let costs = costs.chain(problem.objective.terms.iter().map(|term| term.scale));
    incumbent.absolute.at_end = CLOSED_GAP * largest_size(costs).min(1.0);
    let steps = Parameters { symmetry: false, diagonal: false, ..Parameters::default() };
    if let Some(rounded) = solution.map(|point| rounded(problem, point))
        && incumbent.judged(rounded.clone(), f64::INFINITY)? == Offer::Infeasible
        && let Ok(presolved) = Presolved::new(problem, &steps, &clock)
        && let Some(point) = presolved.project(&rounded)
        && !incumbent.offer_vertex(&presolved, &point)?
        && let Some(best) = best_completion(&presolved.problem, &point, &clock, &mut 0.0)?
    {
        incumbent.offer_interior(&presolved, &best)?;
    }
    Ok(incumbent.outcome(bound, stop))
}

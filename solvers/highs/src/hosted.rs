//! A host's model with its linked functions, as a problem for the embedded HiGHS.

use polarcut::internal::Link;
use polarcut::{Error, Options, Outcome, Problem, Result, Sense, StatedModel};

use crate::driver::solve_with;
use crate::ffi::instance::Setting;

/// The nodes that completing a start may take, as in HiGHS.
const START_NODES: u64 = 500;

fn with_links(mut problem: Problem, links: &[Link]) -> Result<Problem> {
    links.iter().for_each(|link| link.add_to(&mut problem));
    problem.validate().map(|()| problem)
}

/// Solves a model under the options that its user set in HiGHS. `start` may be short, and not finite where it is open.
pub fn solve_model(
    model: StatedModel,
    links: &[Link],
    settings: Vec<(String, Setting)>,
    start: &[f64],
    mut options: Options,
) -> Result<Outcome> {
    let settings = take_over(settings, model.sense, &mut options)?;
    let (count, clock) = (model.variables.len(), options.start_clock());
    let problem = match model.into_problem(&clock).and_then(|problem| with_links(problem, links)) {
        Err(Error::Stopped(status)) => return Ok(Outcome::new(status, None, None)),
        problem => problem?,
    };
    let remaining = |options: &Options| options.time_limit.map(|_| clock.remaining());
    let mut start = options.start.take().unwrap_or_else(|| start.to_vec());
    if start.iter().any(|value| value.is_finite()) {
        start.resize(problem.variables.len(), f64::NAN);
        start.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = f64::NAN);
        links.iter().try_for_each(|link| link.complete(&mut start))?;
        start[count..].fill(0.0);
        options.time_limit = remaining(&options);
        options.start = completed(&problem, problem.with_auxiliaries(start), &options)?;
    }
    options.time_limit = remaining(&options);
    let mut outcome = solve_with(&problem, &options, settings)?;
    outcome.values.iter_mut().for_each(|values| values.truncate(count));
    outcome.solutions.iter_mut().for_each(|own| own.1.truncate(count));
    outcome.seconds = clock.seconds();
    Ok(outcome)
}

/// Moves the settings that end a search into the options, and returns the rest.
fn take_over(
    settings: Vec<(String, Setting)>,
    sense: Sense,
    options: &mut Options,
) -> Result<Vec<(String, Setting)>> {
    let mut rest = Vec::new();
    for (name, value) in settings {
        match (name.as_str(), &value) {
            ("time_limit", Setting::Real(seconds)) => options.time_limit = Some(*seconds),
            ("mip_rel_gap", Setting::Real(gap)) => options.gap = gap.min(1.0),
            ("mip_abs_gap", Setting::Real(gap)) => options.goals.absolute_gap = *gap,
            ("objective_target", Setting::Real(target)) => options.goals.target = Some(*target),
            // HiGHS applies this to the minimised objective.
            ("objective_bound", Setting::Real(cutoff)) => options.goals.cutoff = Some(sense.sign() * cutoff),
            ("mip_max_improving_sols", Setting::Whole(count)) => {
                options.goals.solutions = Some(*count as u64)
            }
            ("mip_max_nodes", Setting::Whole(nodes)) => options.node_limit = Some(*nodes as u64),
            ("threads", Setting::Whole(threads)) => options.threads = (*threads as usize).clamp(1, 256),
            ("solve_relaxation", _) => {
                return Err(Error::Input(
                    "solve_relaxation is not supported: functions need binaries".into(),
                ));
            }
            _ => rest.push((name, value)),
        }
    }
    Ok(rest)
}

/// The start if it is a solution, and otherwise the best that a short search finds with its integers fixed.
pub fn completed(problem: &Problem, start: Vec<f64>, options: &Options) -> Result<Option<Vec<f64>>> {
    if start.iter().all(|value| value.is_finite()) && problem.violation(&start)?.is_none() {
        return Ok(Some(start));
    }
    let (mut fixed, mut short) = (problem.clone(), options.clone());
    for (variable, value) in fixed.variables.iter_mut().zip(start.iter().map(|value| value.round())) {
        if variable.integer && (variable.lower..=variable.upper).contains(&value) {
            (variable.lower, variable.upper) = (value, value);
        }
    }
    (short.node_limit, short.debug_solution, short.best) = (Some(START_NODES), None, 1);
    Ok(solve_with(&fixed, &short, Vec::new())?.values)
}

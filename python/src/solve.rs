//! Solves on the embedded HiGHS, without the interpreter's lock.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use polarcut::internal::{Clock, Link, require};
use polarcut::{Constraint, Error, Expression, Options, Outcome, Problem, Result, StatedModel, Variable};
use polarcut_highs::internal::{Setting, completed, solve_model};
use polarcut_models::internal::{Format, named_values, parse, ranked_solutions, read_problem_within};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{Column, Model, Numbers, PlainOutcome, plain_outcome, sense, variable};
use crate::function::{Errors, Terms};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(30);

/// The outcome with the user's variables, their names, and what a signal handler raised meanwhile.
type Solved = (PlainOutcome, Vec<String>, Option<Py<PyAny>>);

#[derive(FromPyObject)]
pub struct Settings {
    cuts: String,
    driver: String,
    time_limit: Option<f64>,
    node_limit: Option<u64>,
    gap: f64,
    threads: usize,
    parameters: Option<Py<PyDict>>,
    start: Option<Start>,
    best: i64,
}

/// Values by name, or one for each variable.
#[derive(FromPyObject)]
enum Start {
    Named(HashMap<String, f64>),
    Listed(Vec<f64>),
}

impl Start {
    /// A variable without a value is 0, unless that makes no solution.
    fn completed(self, problem: &Problem, options: &Options) -> Result<Option<Vec<f64>>> {
        let own = Vec::from_iter((0..problem.variables.len()).filter(|&j| !problem.variables[j].auxiliary));
        let mut values = vec![f64::NAN; problem.variables.len()];
        match self {
            Self::Listed(given) => {
                let (given_count, count) = (given.len(), own.len());
                require!(given_count == count, "start: there are {given_count} values for {count} variables");
                own.into_iter().zip(given).for_each(|(j, value)| values[j] = value);
            }
            Self::Named(mut given) => {
                own.into_iter()
                    .for_each(|j| values[j] = given.remove(&problem.variables[j].name).unwrap_or(f64::NAN));
                require!(
                    given.is_empty(),
                    "start: the problem has no variable {:?}",
                    given.keys().min().map_or("", |name| name)
                );
            }
        }
        require!(!values.iter().any(|value| value.is_infinite()), "start: a value is infinite");
        let zeros = problem
            .with_auxiliaries(values.iter().map(|&value| if value.is_nan() { 0.0 } else { value }).collect());
        let found =
            completed(problem, if problem.violation(&zeros)?.is_none() { zeros } else { values }, options)?;
        if found.is_none() {
            log::warn!("no solution with the start's integers was found, so it is ignored");
        }
        Ok(found)
    }
}

impl Settings {
    pub fn options(self, py: Python) -> Result<Options> {
        let mut options = Options::default();
        (options.cuts, options.driver) = (self.cuts.parse()?, self.driver.parse()?);
        (options.time_limit, options.node_limit) = (self.time_limit, self.node_limit);
        (options.gap, options.threads, options.best) = (self.gap, self.threads, self.best.max(0) as usize);
        self.parameters
            .iter()
            .flat_map(|given| given.bind(py))
            .try_for_each(|(name, value)| options.parameters.set(&name.to_string(), value))?;
        Ok(options)
    }
}

/// Python handles signals only on its main thread, so the search runs on another while this one looks out for them.
fn run(
    py: Python,
    mut settings: Settings,
    errors: &Errors,
    search: impl FnOnce(Options, Option<Start>) -> Result<(PlainOutcome, Vec<String>)> + Send,
) -> PyResult<Solved> {
    let (start, options) = (settings.start.take(), errors.raise(settings.options(py))?);
    let (interrupt, mut signal) = (options.interrupt.clone(), None);
    let searched = py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = channel::<()>();
            let thread = scope.spawn(move || (search(options, start), drop(running)).0);
            while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Err(raised) = Python::attach(|py| py.check_signals()) {
                    interrupt.store(true, Ordering::Relaxed);
                    signal = Some(raised);
                }
            }
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    });
    errors.end_solve();
    let (outcome, names) = errors.raise(searched)?;
    Ok((outcome, names, signal.map(|raised| raised.into_value(py).into_any())))
}

fn solve_named(
    problem: &Problem,
    mut options: Options,
    start: Option<Start>,
) -> Result<(PlainOutcome, Vec<String>)> {
    let clock = options.start_clock();
    if let Some(start) = start {
        options.validate().and_then(|()| problem.validate())?;
        options.start = start.completed(problem, &options)?;
        options.time_limit = options.time_limit.map(|_| clock.remaining());
    }
    let outcome = polarcut_highs::solve(problem, &options)?;
    let named = outcome.values.iter().flat_map(|values| named_values(problem, values));
    let (names, values) = named.map(|(name, value)| (name.to_string(), value)).unzip();
    let mut fields = serde_json::json!(outcome);
    fields["solutions"] = ranked_solutions(problem, &outcome);
    Ok(((fields.to_string(), outcome.values.and(Some(values))), names))
}

/// Reading counts towards the time limit.
fn read_and_solve(
    mut options: Options,
    start: Option<Start>,
    read: impl FnOnce(&Clock) -> Result<Problem>,
) -> Result<(PlainOutcome, Vec<String>)> {
    options.validate()?;
    let clock = options.start_clock();
    let problem = match read(&clock) {
        Err(Error::Stopped(status)) => {
            return Ok((plain_outcome(Outcome::new(status, None, None)), Vec::new()));
        }
        problem => problem?,
    };
    options.time_limit = options.time_limit.map(|_| clock.remaining());
    solve_named(&problem, options, start)
}

#[pyfunction]
pub fn solve_file(py: Python, path: PathBuf, settings: Settings) -> PyResult<Solved> {
    run(py, settings, &Errors::default(), |options, start| {
        read_and_solve(options, start, |clock| read_problem_within(&path, clock))
    })
}

#[pyfunction]
pub fn solve_text(py: Python, text: &str, settings: Settings) -> PyResult<Solved> {
    let read = |clock: &Clock| {
        parse(text, Some(Format::Json), clock, &|model| read_problem_within(model.as_ref(), clock))
    };
    run(py, settings, &Errors::default(), |options, start| read_and_solve(options, start, read))
}

#[pyfunction]
pub fn solve_problem(
    py: Python,
    names: Vec<String>,
    maximizes: bool,
    objective: Vec<(Terms, Vec<usize>)>,
    constraints: Vec<(String, f64, Terms, Vec<usize>, f64)>,
    settings: Settings,
) -> PyResult<Solved> {
    let (errors, mut problem) = (Errors::default(), Problem::default());
    (problem.variables, problem.sense) =
        (names.into_iter().map(Variable::binary).collect(), sense(maximizes));
    let expression = |terms: Terms, x: &[usize], label: &str| -> PyResult<Expression> {
        Ok(errors.raise(terms.build(&errors)?.on(x).map_err(|error| error.at(label)))?.labelled(label))
    };
    for (index, (terms, x)) in objective.into_iter().enumerate() {
        problem.objective = problem.objective + expression(terms, &x, &format!("objective[{index}]"))?;
    }
    for (name, lower, terms, x, upper) in constraints {
        problem.constraints.push(Constraint::new(&name, lower, expression(terms, &x, &name)?, upper));
    }
    run(py, settings, &errors, |options, start| solve_named(&problem, options, start))
}

#[derive(FromPyObject)]
pub enum OptionValue {
    Flag(bool),
    Whole(i32),
    Real(f64),
    Text(String),
}

/// Refuses a function or variables that cannot be linked.
#[pyfunction]
pub fn check_link(function: Terms, x: Vec<(usize, Column)>, is_epigraph: bool) -> PyResult<()> {
    let errors = Errors::default();
    let x: Vec<_> = x.into_iter().map(|(index, column)| (index, variable(column))).collect();
    errors.raise(Link::new(&function.build(&errors)?, &x, 0, is_epigraph)).map(drop)
}

/// The function, its columns, the column z, and whether z is above the function.
type PlainLink = (Terms, Vec<usize>, usize, bool);

fn links(plain: Vec<PlainLink>, model: &StatedModel, errors: &Errors) -> PyResult<Vec<Link>> {
    let link = |(terms, x, z, is_epigraph): PlainLink| {
        let x: Vec<_> =
            x.into_iter().filter_map(|column| Some((column, model.variables.get(column)?.clone()))).collect();
        errors.raise(Link::new(&terms.build(errors)?, &x, z, is_epigraph))
    };
    plain.into_iter().map(link).collect()
}

#[pyfunction]
pub fn solve_highs_model(
    py: Python,
    model: Model,
    plain_links: Vec<PlainLink>,
    highs_options: Vec<(String, OptionValue)>,
    start: Numbers,
    settings: Settings,
) -> PyResult<Solved> {
    let errors = Errors::default();
    let model = errors.raise(model.stated())?;
    let built = links(plain_links, &model, &errors)?;
    let setting = |value| match value {
        OptionValue::Flag(flag) => Setting::Flag(flag),
        OptionValue::Whole(number) => Setting::Whole(number),
        OptionValue::Real(number) => Setting::Real(number),
        OptionValue::Text(text) => Setting::Text(text),
    };
    let highs_options = highs_options.into_iter().map(|(name, value)| (name, setting(value))).collect();
    let names = model.variables.iter().map(|variable| variable.name.clone()).collect();
    run(py, settings, &errors, |options, _| {
        Ok((plain_outcome(solve_model(model, &built, highs_options, &start.0, options)?), names))
    })
}

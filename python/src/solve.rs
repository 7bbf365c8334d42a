//! Solves on the embedded HiGHS, without the interpreter's lock.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use polarcut::internal::{Clock, Link, StatedModel};
use polarcut::{Constraint, Error, Expression, Options, Outcome, Problem, Result, Variable};
use polarcut_highs::internal::{Setting, solve_model};
use polarcut_models::internal::{Format, named_values, parse, read_problem_within};
use pyo3::prelude::*;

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
}

impl Settings {
    fn options(self) -> Result<Options> {
        let mut options = Options::default();
        (options.cuts, options.driver) = (self.cuts.parse()?, self.driver.parse()?);
        (options.time_limit, options.node_limit) = (self.time_limit, self.node_limit);
        (options.gap, options.threads) = (self.gap, self.threads);
        Ok(options)
    }
}

/// Python handles signals only on its main thread, so the search runs on another while this one looks out for them.
fn run(
    py: Python,
    settings: Settings,
    errors: &Errors,
    search: impl FnOnce(Options) -> Result<(Outcome, Vec<String>)> + Send,
) -> PyResult<Solved> {
    let options = errors.raise(settings.options())?;
    let (interrupt, mut signal) = (options.interrupt.clone(), None);
    let searched = py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = channel::<()>();
            let thread = scope.spawn(move || (search(options), drop(running)).0);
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
    Ok((plain_outcome(outcome), names, signal.map(|raised| raised.into_value(py).into_any())))
}

fn solve_named(problem: &Problem, options: &Options) -> Result<(Outcome, Vec<String>)> {
    let mut outcome = polarcut_highs::solve(problem, options)?;
    let named = outcome.values.iter().flat_map(|values| named_values(problem, values));
    let (names, values) = named.map(|(name, value)| (name.to_string(), value)).unzip();
    outcome.values = outcome.values.and(Some(values));
    Ok((outcome, names))
}

/// Reading counts towards the time limit.
fn read_and_solve(
    mut options: Options,
    read: impl FnOnce(&Clock) -> Result<Problem>,
) -> Result<(Outcome, Vec<String>)> {
    options.validate()?;
    let clock = options.start_clock();
    let problem = match read(&clock) {
        Err(Error::Stopped(status)) => return Ok((Outcome::new(status, None, None), Vec::new())),
        problem => problem?,
    };
    options.time_limit = options.time_limit.map(|_| clock.remaining());
    solve_named(&problem, &options)
}

#[pyfunction]
pub fn solve_file(py: Python, path: PathBuf, settings: Settings) -> PyResult<Solved> {
    run(py, settings, &Errors::default(), |options| {
        read_and_solve(options, |clock| read_problem_within(&path, clock))
    })
}

#[pyfunction]
pub fn solve_text(py: Python, text: &str, settings: Settings) -> PyResult<Solved> {
    let read = |clock: &Clock| {
        parse(text, Some(Format::Json), clock, &|model| read_problem_within(model.as_ref(), clock))
    };
    run(py, settings, &Errors::default(), |options| read_and_solve(options, read))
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
    run(py, settings, &errors, |options| solve_named(&problem, &options))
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
pub type PlainLink = (Terms, Vec<usize>, usize, bool);

pub fn links(plain: Vec<PlainLink>, model: &StatedModel, errors: &Errors) -> PyResult<Vec<Link>> {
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
    run(py, settings, &errors, |options| {
        Ok((solve_model(model, &built, highs_options, &start.0, options)?, names))
    })
}

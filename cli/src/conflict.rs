//! A small set of rows that cannot hold together, by a deletion filter (Chinneck) over ever shorter blocks of rows.

use polarcut::{Expression, Options, Outcome, Polynomial, Problem, Result, Status};
use polarcut_models::internal::Content;

/// Seconds for the whole filter, unless the solve has a limit of its own.
const TIME_LIMIT: f64 = 60.0;
/// One solve may take this share of them.
const SOLVE_SHARE: f64 = 0.1;

pub struct Conflict {
    pub rows: Vec<String>,
    /// Whether a solution was found without each one of them.
    pub is_minimal: bool,
}

fn row_names(content: &Content) -> Vec<String> {
    match content {
        Content::Problem(problem) => problem.constraints.iter().map(|row| row.name.clone()).collect(),
        Content::Model(model) => model.rows.iter().map(|row| row.name.clone()).collect(),
    }
}

/// The question whether these rows have a solution.
fn restricted(mut content: Content, rows: &[usize]) -> Content {
    match &mut content {
        Content::Problem(problem) => {
            problem.constraints = rows.iter().map(|&row| problem.constraints[row].clone()).collect();
            problem.objective = Expression::default();
        }
        Content::Model(model) => {
            model.rows = rows.iter().map(|&row| model.rows[row].clone()).collect();
            (model.objective, model.objective_formula) = (Polynomial::default(), None);
        }
    }
    content
}

/// The model must be infeasible. A row is dropped only where the rest is proven infeasible.
pub fn conflict(
    content: &Content,
    options: &Options,
    solve: impl Fn(&Problem, &Options) -> Result<Outcome>,
) -> Conflict {
    let (mut options, names) = (options.clone(), row_names(content));
    let limit = *options.time_limit.get_or_insert(TIME_LIMIT);
    let clock = options.start_clock();
    let mut status_of = |rows: &[usize]| {
        options.time_limit = Some(clock.remaining().min(SOLVE_SHARE * limit));
        let problem = restricted(content.clone(), rows).into_problem(&clock).ok()?;
        solve(&problem, &options).ok().map(|outcome| outcome.status)
    };
    let mut rows = Vec::from_iter(0..names.len());
    let (mut length, mut is_minimal) = (rows.len().next_power_of_two(), false);
    while length > 0 && clock.stop().is_none() {
        let mut start = 0;
        is_minimal = length == 1;
        while start < rows.len() && clock.stop().is_none() {
            let end = rows.len().min(start + length);
            let rest = [&rows[..start], &rows[end..]].concat();
            match status_of(&rest) {
                Some(Status::Infeasible) => rows = rest,
                status => (start, is_minimal) = (end, is_minimal && status == Some(Status::Optimal)),
            }
        }
        is_minimal &= start >= rows.len();
        length /= 2;
    }
    Conflict { rows: rows.into_iter().map(|row| names[row].clone()).collect(), is_minimal }
}

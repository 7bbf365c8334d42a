//! With the integers fixed, the rest of a problem is a conic program. Clarabel solves it to the last digit.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::numerics::tolerance::{BOUND_ROUNDING, LP_RESOLUTION};
use crate::numerics::{Affine, Clock, Domain, Result, Row, largest_size, merge_entries, scale_to};
use crate::problem::{Cone, Implied, Problem};

/// An interior-point method that needs more has met an infeasible or degenerate program.
const MOST_ITERATIONS: u32 = 60;
/// The guess is only rough, so the factors of a cone are scaled towards each other by at most this, or its square.
const BALANCE: f64 = 1e3;
/// A rough count of the passes over the matrix in one solve, in the unit of the LP's work.
const WORK_PER_ENTRY: f64 = 600.0;

/// Affine forms in the variables that are not fixed, listed cone by cone.
struct Program<'a> {
    bounds: &'a Domain,
    /// Each variable's column, unless it is fixed.
    columns: Vec<Option<usize>>,
    forms: Vec<Affine>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program<'_> {
    fn reduced(&self, entries: impl IntoIterator<Item = (usize, f64)>, mut offset: f64) -> Affine {
        let own = |(v, a): (usize, f64)| {
            offset += if self.columns[v].is_none() { a * self.bounds.lower[v] } else { 0.0 };
            Some((self.columns[v]?, a))
        };
        Affine { entries: merge_entries(entries.into_iter().filter_map(own).collect()), offset }
    }

    /// Adds form = 0 or form ≥ 0. A constant is left to the judge.
    fn add_linear(&mut self, form: Affine, is_equation: bool) {
        if !form.entries.is_empty() && form.offset.is_finite() {
            self.cones.push(if is_equation { SupportedConeT::ZeroConeT(1) } else { SupportedConeT::NonnegativeConeT(1) });
            self.forms.push(form);
        }
    }

    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) {
        let is_equation = upper - lower <= BOUND_ROUNDING * upper.abs().max(1.0) && upper.is_finite();
        self.add_linear(self.reduced(entries.iter().copied(), -lower), is_equation);
        if !is_equation {
            self.add_linear(self.reduced(entries.iter().map(|&(v, a)| (v, -a)), upper), false);
        }
    }

    /// ‖(l/m − m·r, 2v)‖ ≤ l/m + m·r, where m balances the two factors at the guess.
    fn add_cone(&mut self, cone: &Cone, guess: &[f64]) {
        let squares = cone.squares.iter().map(|&(v, c)| self.reduced([(v, c.sqrt())], 0.0));
        let forms = cone.forms.iter().map(|form| self.reduced(form.entries.iter().copied(), form.offset));
        let (mut entries, constants): (Vec<_>, Vec<_>) = squares.chain(forms).partition(|form| !form.entries.is_empty());
        if cone.factors().any(|factor| self.bounds.upper[factor] == 0.0) {
            return entries.into_iter().for_each(|form| self.add_linear(form, true));
        }
        let constant = cone.constant + constants.iter().map(|form| form.offset * form.offset).sum::<f64>();
        entries.extend((constant > 0.0).then(|| Affine { entries: Vec::new(), offset: constant.sqrt() }));
        if entries.is_empty() {
            return;
        }
        let sides = if cone.right == Some(cone.left) {
            vec![self.reduced([(cone.left, 1.0)], 0.0)]
        } else {
            let ratio = cone.squared_norm(guess).sqrt() / cone.right.map_or(1.0, |right| guess[right]);
            let m = if ratio.is_normal() && ratio > 0.0 { ratio.clamp(BALANCE.recip(), BALANCE * BALANCE) } else { 1.0 };
            let side = |sign: f64| {
                let entries = cone.right.map(|right| (right, sign * m / 2.0)).into_iter().chain([(cone.left, 0.5 / m)]);
                self.reduced(entries, if cone.right.is_none() { sign * m / 2.0 } else { 0.0 })
            };
            vec![side(1.0), side(-1.0)]
        };
        self.cones.push(SupportedConeT::SecondOrderConeT(sides.len() + entries.len()));
        self.forms.extend(sides.into_iter().chain(entries));
    }
}

/// The best values for the integers of `guess`, if any are found, and the work that the search for them took.
pub(super) fn best_completion(problem: &Problem, guess: &[f64], clock: &Clock) -> Result<(Option<Vec<f64>>, f64)> {
    let (mut variables, mut rows) = (problem.variables.clone(), Vec::new());
    for (variable, value) in variables.iter_mut().zip(guess).filter(|pair| pair.0.integer) {
        (variable.lower, variable.upper) = (value.round(), value.round());
    }
    for row in &problem.constraints {
        let constant = row.expression.terms.iter().try_fold(row.expression.constant, |sum, term| term.value(guess).map(|value| sum + value))?;
        rows.push(Row::new(row.lower - constant, merge_entries(row.expression.linear.clone()), row.upper - constant));
    }
    // What the rows leave no room for is fixed, as an interior-point method needs an interior.
    let mut bounds = Implied::of(&variables, rows.clone()).bounds;
    let (mut columns, mut count) = (Vec::new(), 0);
    for v in 0..variables.len() {
        let (lower, upper) = (bounds.lower[v], bounds.upper[v]);
        let is_fixed = upper - lower <= LP_RESOLUTION * upper.abs().max(1.0) && upper.is_finite();
        if is_fixed {
            let value = if lower <= 0.0 && 0.0 <= upper { 0.0 } else { lower.midpoint(upper) };
            (bounds.lower[v], bounds.upper[v]) = (value, value);
        }
        columns.push((!is_fixed).then_some(count));
        count += usize::from(!is_fixed);
    }
    let mut program = Program { bounds: &bounds, columns, forms: Vec::new(), cones: Vec::new() };
    rows.iter().for_each(|row| program.add_row(&row.entries, row.lower, row.upper));
    variables.iter().enumerate().for_each(|(v, own)| program.add_row(&[(v, 1.0)], own.lower, own.upper));
    problem.cones.iter().for_each(|cone| program.add_cone(cone, guess));
    let mut costs = vec![0.0; count];
    program.reduced(problem.objective.linear.iter().copied(), 0.0).entries.into_iter().for_each(|(j, cost)| costs[j] = cost);
    let scale = scale_to(1.0, [largest_size(costs.iter().copied())]);
    costs.iter_mut().for_each(|cost| *cost *= scale);

    let entries = program.forms.iter().enumerate().flat_map(|(i, form)| form.entries.iter().map(move |&(j, a)| (i, (j, -a))));
    let (places, (columns, values)): (Vec<_>, (Vec<_>, Vec<_>)) = entries.unzip();
    let work = WORK_PER_ENTRY * (values.len() + variables.len()) as f64;
    if bounds.is_empty || count == 0 || values.is_empty() {
        return Ok((None, work));
    }
    let matrix = CscMatrix::new_from_triplets(program.forms.len(), count, places, columns, values);
    let sides = Vec::from_iter(program.forms.iter().map(|form| form.offset));
    let settings = DefaultSettings { verbose: false, max_iter: MOST_ITERATIONS, tol_feas: LP_RESOLUTION, ..DefaultSettings::default() };
    let Ok(mut solver) = DefaultSolver::new(&CscMatrix::zeros((count, count)), &costs, &matrix, &sides, &program.cones, settings) else {
        return Ok((None, work));
    };
    let clock = clock.clone();
    solver.set_termination_callback(move |_: &DefaultInfo<f64>| clock.stop().is_some());
    solver.solve();
    let is_solved = matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
    let value = |(v, column): (usize, &Option<usize>)| column.map_or(bounds.lower[v], |j| solver.solution.x[j]);
    Ok((is_solved.then(|| program.columns.iter().enumerate().map(value).collect()), work))
}

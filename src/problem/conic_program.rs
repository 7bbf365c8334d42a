//! Conic programs, which Clarabel's interior-point method solves to the last digit.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::cone::Cone;
use super::implied::Implied;
use super::model::Problem;
use super::variable::Variable;
use crate::numerics::tolerance::{BOUND_ROUNDING, LP_RESOLUTION, SUM_ROUNDING, ULPS};
use crate::numerics::{Affine, Clock, Domain, Result, Row, merge_entries, scale_to};

/// An interior-point method that needs more has met an infeasible or degenerate program.
const MOST_ITERATIONS: u32 = 60;
/// The largest relative residual of an iterate that is of use.
const ROUGH: f64 = 1e-4;
/// A guess is only rough, so the factors of a cone are scaled towards each other by at most this, or its square.
const BALANCE: f64 = 1e3;
/// Clarabel scales rows itself, by up to about this factor.
const EQUILIBRATED: f64 = 1024.0;
/// Seconds of a solve for each entry of the matrix, and for the square of a form's length.
const SECONDS: [f64; 2] = [2.4e-6, 1.5e-8];

/// Affine forms in the variables that are not fixed, listed cone by cone.
#[derive(Default)]
pub(crate) struct ConicProgram {
    /// As the rows imply them. What they leave no room for is fixed, as the method needs an interior.
    pub bounds: Domain,
    forms: Vec<Affine>,
    cones: Vec<SupportedConeT<f64>>,
    /// For each form that is a side of a row: its place, the row, and the factor between them.
    sides: Vec<(usize, usize, f64)>,
    /// The forms of each second-order cone.
    blocks: Vec<std::ops::Range<usize>>,
    row_count: usize,
}

pub(crate) struct ConicAnswer {
    /// None if the program is infeasible. The multipliers then prove that.
    pub point: Option<Vec<f64>>,
    /// Whether the method has reached its accuracy.
    pub is_accurate: bool,
    /// One for each row.
    pub multipliers: Vec<f64>,
    /// The sum of the cones' tangents with their multipliers. It holds within the bounds.
    pub tangent: Row,
}

impl ConicProgram {
    /// Each row's entries are merged.
    pub fn new(variables: &[Variable], rows: &[Row], cones: &[Cone], guess: &[f64]) -> Self {
        let mut bounds = Implied::of(variables, rows.to_vec()).bounds;
        for v in 0..variables.len() {
            let (lower, upper) = (bounds.lower[v], bounds.upper[v]);
            if upper - lower <= LP_RESOLUTION * upper.abs().max(1.0) && upper.is_finite() {
                let value = if lower <= 0.0 && 0.0 <= upper { 0.0 } else { lower.midpoint(upper) };
                (bounds.lower[v], bounds.upper[v]) = (value, value);
            }
        }
        for cone in cones {
            if cone.factors().any(|factor| bounds.upper[factor] == 0.0) {
                cone.shut(&mut bounds);
            }
        }
        let mut program = Self { bounds, row_count: rows.len(), ..Self::default() };
        for (index, row) in rows.iter().enumerate() {
            program.add_row(&row.entries, row.lower, row.upper, Some(index));
        }
        for (v, own) in variables.iter().enumerate() {
            program.add_row(&[(v, 1.0)], own.lower, own.upper, None);
        }
        cones.iter().for_each(|cone| program.add_cone(cone, guess));
        program
    }

    /// Long forms fill the factors in, so they cost more than their entries.
    pub fn effort(&self) -> f64 {
        let squares: f64 = self.forms.iter().map(|form| (form.entries.len() as f64).powi(2)).sum();
        let entries = self.forms.iter().map(|form| form.entries.len() + 1).sum::<usize>();
        SECONDS[0] * entries.max(self.bounds.lower.len()) as f64
            + SECONDS[1] * squares.min((self.bounds.lower.len() as f64).powi(3))
    }

    fn reduced(&self, entries: impl IntoIterator<Item = (usize, f64)>, mut offset: f64) -> Affine {
        let is_free = |&(v, a): &(usize, f64)| {
            offset += if self.bounds.is_fixed(v) { a * self.bounds.lower[v] } else { 0.0 };
            !self.bounds.is_fixed(v)
        };
        Affine { entries: merge_entries(entries.into_iter().filter(is_free).collect()), offset }
    }

    /// A row without a free variable is left to the judge, and to propagation.
    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64, index: Option<usize>) {
        let is_equation = upper - lower <= BOUND_ROUNDING * upper.abs().max(1.0) && upper.is_finite();
        let sides = [(1.0, lower), (-1.0, upper)].into_iter().take(2 - usize::from(is_equation));
        for (sign, side) in sides.filter(|side| side.1.is_finite()) {
            let form = self.reduced(entries.iter().map(|&(v, a)| (v, sign * a)), -sign * side);
            if !form.entries.is_empty() {
                let scale = scale_to(1.0, form.entries.iter().map(|entry| entry.1));
                let scale = scale / scale.clamp(EQUILIBRATED.recip(), EQUILIBRATED);
                self.sides.extend(index.map(|index| (self.forms.len(), index, sign * scale)));
                self.cones.push(if is_equation { ZeroConeT(1) } else { NonnegativeConeT(1) });
                self.forms.push(form.scaled(scale));
            }
        }
    }

    /// ‖(l/m − m·r, 2v)‖ ≤ l/m + m·r, where m balances the two factors at the guess.
    fn add_cone(&mut self, cone: &Cone, guess: &[f64]) {
        let squares = cone.squares.iter().map(|&(v, c)| self.reduced([(v, c.sqrt())], 0.0));
        let forms = cone.forms.iter().map(|form| self.reduced(form.entries.iter().copied(), form.offset));
        let (mut entries, constants): (Vec<_>, Vec<_>) =
            squares.chain(forms).partition(|form| !form.entries.is_empty());
        let constant = cone.constant + constants.iter().map(|form| form.offset * form.offset).sum::<f64>();
        entries.extend((constant > 0.0).then(|| Affine { entries: Vec::new(), offset: constant.sqrt() }));
        if entries.is_empty() {
            return;
        }
        let sides = if cone.right == Some(cone.left) {
            vec![self.reduced([(cone.left, 1.0)], 0.0)]
        } else {
            let ratio = |at: &[f64]| cone.squared_norm(at).sqrt() / cone.right.map_or(1.0, |right| at[right]);
            let ratio = (!guess.is_empty()).then(|| ratio(guess)).filter(|own| own.is_normal() && *own > 0.0);
            let m = ratio.map_or(1.0, |ratio| ratio.clamp(BALANCE.recip(), BALANCE * BALANCE));
            let side = |sign: f64| {
                let entries =
                    cone.right.map(|right| (right, sign * m / 2.0)).into_iter().chain([(cone.left, 0.5 / m)]);
                self.reduced(entries, if cone.right.is_none() { sign * m / 2.0 } else { 0.0 })
            };
            vec![side(1.0), side(-1.0)]
        };
        let size = sides.len() + entries.len();
        self.cones.push(SecondOrderConeT(size));
        self.blocks.push(self.forms.len()..self.forms.len() + size);
        self.forms.extend(sides.into_iter().chain(entries));
    }

    /// `accuracy` is relative. Refining each step takes a third of the time. None if the method fails.
    pub fn solve(
        &self,
        objective: impl Iterator<Item = (usize, f64)>,
        accuracy: f64,
        refines: bool,
        clock: &Clock,
    ) -> Option<ConicAnswer> {
        let free = Vec::from_iter((0..self.bounds.lower.len()).filter(|&v| !self.bounds.is_fixed(v)));
        let (mut columns, mut costs) = (vec![0; self.bounds.lower.len()], vec![0.0; free.len()]);
        free.iter().enumerate().for_each(|(column, &v)| columns[v] = column);
        self.reduced(objective, 0.0).entries.into_iter().for_each(|(v, cost)| costs[columns[v]] = cost);
        let scale = scale_to(1.0, costs.iter().copied());
        costs.iter_mut().for_each(|cost| *cost *= scale);
        let forms = self.forms.iter().enumerate();
        let entries = forms.flat_map(|(i, form)| form.entries.iter().map(move |&(v, a)| (i, v, a)));
        let (places, variables, values): (Vec<_>, Vec<_>, Vec<_>) =
            entries.map(|(i, v, a)| (i, columns[v], -a)).collect();
        (!self.bounds.is_empty && !values.is_empty()).then_some(())?;
        let matrix = CscMatrix::new_from_triplets(self.forms.len(), free.len(), places, variables, values);
        let sides = Vec::from_iter(self.forms.iter().map(|form| form.offset));
        let settings = DefaultSettings {
            verbose: false,
            max_iter: MOST_ITERATIONS,
            tol_feas: accuracy,
            tol_gap_rel: accuracy,
            tol_gap_abs: accuracy / 100.0,
            iterative_refinement_enable: refines,
            ..DefaultSettings::default()
        };
        let hessian = CscMatrix::zeros((free.len(), free.len()));
        let mut solver = DefaultSolver::new(&hessian, &costs, &matrix, &sides, &self.cones, settings).ok()?;
        let clock = clock.clone();
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| clock.stop().is_some());
        solver.solve();
        let solution = &solver.solution;
        log::trace!(
            "conic solve: {} columns, {:?} in {} steps, {:.3} s",
            free.len(),
            solution.status,
            solution.iterations,
            solution.solve_time
        );
        // Points and multipliers are checked, so those of a method that stalls near its end will do.
        let is_usable = |status| {
            matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved)
                || (status == SolverStatus::InsufficientProgress
                    && solution.r_prim.max(solution.r_dual) < ROUGH)
        };
        let point = match solution.status {
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => None,
            status if is_usable(status) => {
                let mut point = self.bounds.lower.clone();
                free.iter()
                    .zip(&solution.x)
                    .for_each(|(&v, x)| point[v] = x.max(self.bounds.lower[v]).min(self.bounds.upper[v]));
                Some(point)
            }
            _ => return None,
        };
        let duals = Vec::from_iter(solution.z.iter().map(|dual| dual / scale));
        let mut multipliers = vec![0.0; self.row_count];
        self.sides.iter().for_each(|&(place, row, factor)| multipliers[row] += factor * duals[place]);
        let is_accurate = solution.status == SolverStatus::Solved;
        Some(ConicAnswer { point, is_accurate, multipliers, tangent: self.tangent(&duals) })
    }

    /// A cone is its own dual, so any vector in it has a nonnegative product with the forms.
    fn tangent(&self, duals: &[f64]) -> Row {
        let (mut entries, mut lower, mut size) = (Vec::new(), 0.0, 0.0);
        for block in &self.blocks {
            let norm = duals[block.start + 1..block.end].iter().map(|dual| dual * dual).sum::<f64>().sqrt();
            let first = duals[block.start].max((1.0 + ULPS * block.len() as f64) * norm);
            for (form, &dual) in
                self.forms[block.clone()].iter().zip([first].iter().chain(&duals[block.start + 1..]))
            {
                entries.extend(form.entries.iter().map(|&(v, a)| (v, dual * a)));
                (lower, size) = (lower - dual * form.offset, size + (dual * form.offset).abs());
            }
        }
        Row::at_least(entries, lower - SUM_ROUNDING * size)
    }
}

/// The best values for the integers of `guess`, if any are found. Adds its effort to `effort`.
pub(crate) fn best_completion(
    problem: &Problem,
    guess: &[f64],
    clock: &Clock,
    effort: &mut f64,
) -> Result<Option<Vec<f64>>> {
    let (mut variables, mut rows) = (problem.variables.clone(), Vec::new());
    for (variable, value) in variables.iter_mut().zip(guess).filter(|pair| pair.0.integer) {
        (variable.lower, variable.upper) = (value.round(), value.round());
    }
    for row in &problem.constraints {
        rows.push(row.linear_row(row.expression.without_linear_part(guess)?));
    }
    let program = ConicProgram::new(&variables, &rows, &problem.cones, guess);
    let answer = program.solve(problem.objective.linear.iter().copied(), LP_RESOLUTION, true, clock);
    *effort += program.effort();
    Ok(answer.and_then(|answer| answer.point))
}

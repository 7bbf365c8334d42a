//! Moves a point that is nearly a solution onto its rows and into its cones.
//!
//! A solver's errors are a share of the variables' sizes, and the judge's tolerance is a distance. In large units, only
//! Newton's method on the broken constraints (Han 1980) gets the last digits.

use crate::numerics::tolerance::{DISTANCE, VALUE_ROUNDING};
use crate::numerics::{Affine, Result, Sum, largest_size, merge_entries};
use crate::problem::{Cone, Problem};

/// A point that needs a longer step than this share of its largest value is not nearly a solution.
const LONGEST_STEP: f64 = 10.0 * DISTANCE;
/// A point goes this far inside a cone, as a share of the parts of its squares, which covers the rounding in detection
/// and presolve. A cone may have no interior that the rows allow.
pub(crate) const MARGINS: [f64; 3] = [5e-12, 1e-9, 0.0];
const MOST_STEPS: usize = 25;
/// Of the conjugate gradient method, and the share of the first squared gradient at which it ends.
const MOST_ITERATIONS: usize = 60;
const CONVERGED: f64 = 1e-20;

/// A constraint near the point: a step d must have `slopes`·d ≤ −`excess`. The slopes have unit length.
struct Linearised {
    slopes: Vec<(usize, f64)>,
    excess: f64,
    is_broken: bool,
}

struct Tight<'a> {
    problem: &'a Problem,
    point: &'a [f64],
    margin: f64,
    found: Vec<Linearised>,
}

impl Tight<'_> {
    /// Keeps a constraint that is broken or tight. `size` is the sum of the sizes of its parts.
    fn note(&mut self, excess: f64, size: f64, slopes: impl IntoIterator<Item = (usize, f64)>) {
        let rounding = VALUE_ROUNDING * size;
        if excess >= -rounding {
            let variables = &self.problem.variables;
            let is_free =
                |&(v, _): &(usize, f64)| !variables[v].integer && variables[v].lower < variables[v].upper;
            let mut slopes = merge_entries(slopes.into_iter().filter(is_free).collect());
            let length = slopes.iter().map(|slope| slope.1 * slope.1).sum::<f64>().sqrt();
            slopes.iter_mut().for_each(|slope| slope.1 /= length);
            let linearised = Linearised { slopes, excess: excess / length, is_broken: excess > rounding };
            self.found.extend((length > 0.0).then_some(linearised));
        }
    }

    /// A wide range is met from inside, as presolve may have moved its sides by their rounding.
    fn note_range(&mut self, value: Sum, size: f64, (lower, upper): (f64, f64), slopes: &[(usize, f64)]) {
        let inset =
            Some(3.0 * VALUE_ROUNDING * size).filter(|inset| upper - lower > 4.0 * inset).unwrap_or(0.0);
        for (sign, side) in [(1.0, upper), (-1.0, lower)].into_iter().filter(|side| side.1.is_finite()) {
            let slopes = slopes.iter().map(|&(v, a)| (v, sign * a));
            self.note(sign * value.plus(-side).value() + inset, size + side.abs(), slopes);
        }
    }

    /// A norm is stated as one, because its square has no slope at the apex.
    fn note_cone(&mut self, cone: &Cone) {
        let point = self.point;
        let size = |form: &Affine| {
            form.entries.iter().map(|&(v, a)| (a * point[v]).abs()).sum::<f64>() + form.offset.abs()
        };
        let parts = cone.squared_norm(point) + cone.forms.iter().map(|form| size(form).powi(2)).sum::<f64>();
        let (squared, left) = (cone.squared_norm(point) + self.margin * parts, point[cone.left]);
        let right = cone.right.map_or(1.0, |right| point[right]);
        let in_forms = cone.forms.iter().flat_map(|form| form.scaled(form.value(point)).entries);
        let halves = cone.squares.iter().map(|&(v, c)| (v, c * point[v])).chain(in_forms);
        let is_shut =
            cone.factors().any(|factor| self.problem.variables[factor].integer && point[factor] == 0.0);
        if squared == 0.0 {
            return;
        }
        if cone.right == Some(cone.left) || is_shut {
            let (norm, room) = (squared.sqrt(), f64::from(!is_shut));
            let slopes = halves.map(|(v, a)| (v, a / norm)).chain([(cone.left, -room)]);
            self.note(norm - room * left, norm, slopes);
        } else {
            let of_factors = cone.right.map(|right| (right, -left)).into_iter().chain([(cone.left, -right)]);
            self.note(squared - left * right, squared, halves.map(|(v, a)| (v, 2.0 * a)).chain(of_factors));
        }
    }
}

/// `constants` has each row's constant and terms.
fn tight_constraints(problem: &Problem, constants: &[f64], point: &[f64], margin: f64) -> Vec<Linearised> {
    let mut tight = Tight { problem, point, margin, found: Vec::new() };
    for (v, variable) in problem.variables.iter().enumerate() {
        tight.note_range(point[v].into(), 0.0, (variable.lower, variable.upper), &[(v, 1.0)]);
    }
    for (row, &constant) in problem.constraints.iter().zip(constants) {
        let linear = &row.expression.linear;
        let value = linear.iter().fold(Sum::from(constant), |sum, &(v, a)| sum.plus_product(a, point[v]));
        let size = constant.abs() + linear.iter().map(|&(v, a)| (a * point[v]).abs()).sum::<f64>();
        tight.note_range(value, size, (row.lower, row.upper), linear);
    }
    problem.cones.iter().for_each(|cone| tight.note_cone(cone));
    for own in &problem.curves {
        let (sum, range) = (&own.curve.sum, own.curve.range);
        tight.note_range(sum.value(point).into(), 0.0, range, &sum.entries);
        tight.note(own.excess(point), point[own.level].abs(), own.slopes(point));
    }
    for own in &problem.bilinears {
        let (left, right) = (point[own.left], point[own.right]);
        let slopes = [(own.left, right), (own.right, left), (own.product, -1.0)];
        let excess = left * right - point[own.product];
        tight.note_range(excess.into(), (left * right).abs(), (0.0, 0.0), &slopes);
    }
    for own in problem.switches.iter().filter(|own| (point[own.binary] > 0.5) == own.value) {
        tight.note(point[own.slack], 0.0, [(own.slack, 1.0)]);
    }
    tight.found
}

/// The shortest step with the least squared excess, by conjugate gradients on the normal equations.
fn least_squares_step(rows: &[Linearised], columns: usize) -> Vec<f64> {
    let squared = |vector: &[f64]| vector.iter().map(|entry| entry * entry).sum::<f64>();
    let mut residuals = Vec::from_iter(rows.iter().map(|row| -row.excess));
    let [mut step, mut direction, mut gradient] = [(); 3].map(|()| vec![0.0; columns]);
    let (mut first, mut last) = (None, f64::INFINITY);
    for _ in 0..MOST_ITERATIONS {
        gradient.fill(0.0);
        for (row, residual) in rows.iter().zip(&residuals) {
            row.slopes.iter().for_each(|&(v, a)| gradient[v] += a * residual);
        }
        let size = squared(&gradient);
        if size <= CONVERGED * *first.get_or_insert(size) {
            break;
        }
        direction.iter_mut().zip(&gradient).for_each(|(own, slope)| *own = slope + size / last * *own);
        let change = |row: &Linearised| row.slopes.iter().map(|&(v, a)| a * direction[v]).sum::<f64>();
        let changes = Vec::from_iter(rows.iter().map(change));
        let length = size / squared(&changes);
        step.iter_mut().zip(&direction).for_each(|(own, part)| *own += length * part);
        residuals.iter_mut().zip(changes).for_each(|(own, change)| *own -= length * change);
        last = size;
    }
    step
}

/// The variables' values at a point, with the integers rounded.
pub(crate) fn rounded(problem: &Problem, point: &[f64]) -> Vec<f64> {
    let pairs = problem.variables.iter().zip(point);
    pairs.map(|(own, x)| if own.integer { x.round() + 0.0 } else { *x }).collect()
}

/// The point with its integers rounded, and its other variables moved a little. None if that cannot help.
pub(crate) fn polished(problem: &Problem, point: &[f64], margin: f64) -> Result<Option<Vec<f64>>> {
    let (mut point, mut constants) = (rounded(problem, point), Vec::new());
    for row in &problem.constraints {
        constants.push(row.expression.without_linear_part(&point)?);
    }
    let longest = LONGEST_STEP * largest_size(point.iter().copied()).max(1.0);
    for count in 0..MOST_STEPS {
        let rows = tight_constraints(problem, &constants, &point, margin);
        if !rows.iter().all(|row| row.excess <= longest) {
            return Ok(None);
        } else if !rows.iter().any(|row| row.is_broken) {
            return Ok((count > 0).then_some(point));
        }
        let step = least_squares_step(&rows, point.len());
        // What cancels is 0, and not a tiny number beside it.
        let moved = |x: f64, step: f64| if (x + step).abs() <= DISTANCE * x.abs() { 0.0 } else { x + step };
        point.iter_mut().zip(step).for_each(|(x, step)| *x = moved(*x, step));
    }
    Ok(Some(point))
}

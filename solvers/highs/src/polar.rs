//! Polar separation for any set function, by a linear program.
//!
//! The polar cuts of f are z ≥ f(∅) + π·x for π in P_f = {π : π(S) ≤ f(S) − f(∅) for all S}. The greedy algorithm
//! optimises over P_f only if f is submodular. Here the rows of P_f are generated as they are violated.

use polarcut::internal::require;
use polarcut::{Error, Function, Result, Row};

use crate::ffi::instance::{Ending, Highs, Matrix, Setting, on_own_thread};

/// Each round evaluates all 2ⁿ rows.
const MOST_VARIABLES: usize = 20;
/// The most violated ones, which keeps the LP small.
const ROWS_PER_ROUND: usize = 50;
/// The LP's primal tolerance on a function of unit range. A row is added if it is broken by ten times this.
const FEASIBILITY: f64 = 1e-10;

/// f(x) ≥ `constant` + `coefficients`·x at every binary point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PolarCut {
    /// The value at the empty set, less any rounding error.
    pub constant: f64,
    /// One for each variable.
    pub coefficients: Vec<f64>,
}

impl PolarCut {
    /// The cut's value at a point.
    pub fn value(&self, point: &[f64]) -> f64 {
        self.constant + self.coefficients.iter().zip(point).map(|(a, x)| a * x).sum::<f64>()
    }
}

/// The polar cut that is highest at a point of the unit cube, for any function of up to 20 variables.
pub fn polar_cut(function: &Function, point: &[f64]) -> Result<PolarCut> {
    let n = function.arity();
    require!(n <= MOST_VARIABLES, "the LP takes a function of at most {MOST_VARIABLES} variables, found {n}");
    // This checks the point.
    function.lovasz(point)?;
    let value = |set: usize| function.value(&(0..n).map(|i| set >> i & 1 == 1).collect::<Vec<_>>());
    let values = (0..1 << n).map(value).collect::<Result<Vec<f64>>>()?;
    let scale =
        Row::new(0.0, values.iter().map(|value| value - values[0]).enumerate().collect(), 0.0).unit_scale();
    let limits: Vec<f64> = values.iter().map(|value| scale * (value - values[0])).collect();
    let (vertex, excess) = on_own_thread(|| maximise_over(&limits, point))?;
    Ok(PolarCut {
        constant: values[0] - excess / scale,
        coefficients: vertex.iter().map(|a| a / scale).collect(),
    })
}

/// The best π with π(S) ≤ `limits[S]`, and by how much it still exceeds a limit.
fn maximise_over(limits: &[f64], point: &[f64]) -> Result<(Vec<f64>, f64)> {
    let n = point.len();
    let (costs, singles): (Vec<f64>, Vec<f64>) = (0..n).map(|i| (-point[i], limits[1 << i])).unzip();
    let mut highs = Highs::new(&costs, &vec![f64::NEG_INFINITY; n], &singles)?;
    highs.set("primal_feasibility_tolerance", &Setting::Real(FEASIBILITY))?;
    let (mut vertex, mut sums, mut is_posed) =
        (Vec::new(), vec![0.0; limits.len()], vec![false; limits.len()]);
    loop {
        if highs.run(f64::INFINITY)? != Ending::Optimal {
            return Err(Error::Solver("HiGHS failed on the LP over P_f".into()));
        }
        highs.solution(&mut vertex, &mut Vec::new());
        for set in 1..limits.len() {
            sums[set] = sums[set & (set - 1)] + vertex[set.trailing_zeros() as usize];
        }
        let excess = |set: usize| sums[set] - limits[set];
        let mut violated: Vec<usize> =
            (0..limits.len()).filter(|&set| excess(set) > 10.0 * FEASIBILITY && !is_posed[set]).collect();
        if violated.is_empty() {
            return Ok((vertex, (0..limits.len()).map(excess).fold(0.0, f64::max)));
        }
        let kept = violated.len().min(ROWS_PER_ROUND);
        violated.select_nth_unstable_by(kept - 1, |&a, &b| excess(b).total_cmp(&excess(a)));
        let mut rows = Matrix::default();
        for &set in &violated[..kept] {
            is_posed[set] = true;
            let members = (0..n).filter(|i| set >> i & 1 == 1).map(|i| (i, 1.0));
            rows.push(&Row::new(f64::NEG_INFINITY, members.collect(), limits[set]), 1.0);
        }
        highs.add_rows(&rows)?;
    }
}

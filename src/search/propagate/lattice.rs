//! Whether equations have any solution in whole numbers. Branching on wide integers would never find that out.
//!
//! Unimodular column operations (Euclid's algorithm) bring the matrix to triangular form, where each equation
//! asks only that its pivot divide what is left of its right side.

use std::collections::BTreeMap;

use crate::numerics::Domain;
use crate::presolve::WholeRow;
use crate::problem::Problem;

/// An integer with more values than this is not settled by trying each.
const WIDE: f64 = 100.0;
/// A system with more cells than this is tested one equation at a time.
const MOST_CELLS: usize = 2_500;

type Equation = (Vec<(usize, i128)>, i128);

#[derive(Clone)]
pub(crate) struct Lattice {
    equations: Vec<Equation>,
    variables: Vec<usize>,
}

impl Lattice {
    /// The equations over integers that hold a wide one, also those that two inequalities state.
    pub fn of(problem: &Problem) -> Option<Self> {
        let is_wide = |v: usize| problem.variables[v].upper - problem.variables[v].lower > WIDE;
        let mut ranges = BTreeMap::new();
        let rows =
            problem.constraints.iter().filter(|row| row.expression.linear.iter().any(|e| is_wide(e.0)));
        for row in rows.filter_map(|row| WholeRow::of(row, &problem.variables)) {
            let sign = row.entries[0].1.signum();
            let entries: Vec<_> = row.entries.iter().map(|&(v, a)| (v, (sign * a) as i128)).collect();
            let (lower, upper) = if sign > 0.0 { (row.lower, row.upper) } else { (-row.upper, -row.lower) };
            let range = ranges.entry(entries).or_insert((lower, upper));
            *range = (lower.max(range.0), upper.min(range.1));
        }
        let tight = ranges.into_iter().filter(|(_, range)| range.0 == range.1);
        let equations: Vec<Equation> = tight.map(|(entries, range)| (entries, range.0 as i128)).collect();
        (!equations.is_empty()).then(|| Self { variables: variables_in(&equations), equations })
    }

    pub fn is_unbounded(&self, problem: &Problem) -> bool {
        self.variables
            .iter()
            .any(|&v| (problem.variables[v].upper - problem.variables[v].lower).is_infinite())
    }

    /// Whether the equations have no whole solution with the domain's fixed values, whatever the other bounds are.
    pub fn excludes(&self, domain: &Domain) -> bool {
        let fails = |equations, variables: &[usize]| is_solvable(equations, variables, domain) == Some(false);
        if self.equations.len() * self.variables.len() <= MOST_CELLS {
            return fails(&self.equations, &self.variables);
        }
        self.equations.chunks(1).any(|one| fails(one, &variables_in(one)))
    }
}

fn variables_in(equations: &[Equation]) -> Vec<usize> {
    let mut variables: Vec<usize> = equations.iter().flat_map(|row| &row.0).map(|entry| entry.0).collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// Subtracts a multiple of one column from another; `None` on overflow.
fn subtract(target: &mut [i128], multiple: i128, column: &[i128]) -> Option<()> {
    for (entry, &other) in target.iter_mut().zip(column) {
        *entry = entry.checked_sub(multiple.checked_mul(other)?)?;
    }
    Some(())
}

/// `None` on overflow.
fn is_solvable(equations: &[Equation], variables: &[usize], domain: &Domain) -> Option<bool> {
    let mut columns = vec![vec![0; equations.len()]; variables.len()];
    let mut sides: Vec<i128> = equations.iter().map(|equation| equation.1).collect();
    for (row, (entries, _)) in equations.iter().enumerate() {
        for &(v, a) in entries {
            if domain.is_fixed(v) {
                subtract(&mut sides[row..=row], domain.lower[v] as i128, &[a])?;
            } else {
                columns[variables.partition_point(|&other| other < v)][row] = a;
            }
        }
    }
    for row in 0..equations.len() {
        let mut pivot = vec![0; equations.len()];
        for column in &mut columns {
            while column[row] != 0 {
                let quotient = pivot[row] / column[row];
                subtract(&mut pivot, quotient, column)?;
                std::mem::swap(&mut pivot, column);
            }
        }
        let quotient = sides[row].checked_div(pivot[row]).unwrap_or(0);
        subtract(&mut sides, quotient, &pivot)?;
        if sides[row] != 0 {
            return Some(false);
        }
    }
    Some(true)
}

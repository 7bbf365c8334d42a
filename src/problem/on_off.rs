//! Finds the variables that a binary switches off, as x does y in 0 ≤ y ≤ u·x.

use super::model::{Constraint, Problem};
use crate::numerics::merge_entries;

/// Over all rows. In |y| ≤ s ≤ u·x, the second finds y.
const PASSES: usize = 3;

impl Problem {
    /// For each variable, a binary at whose value 0 it is 0. A binary is its own.
    pub(crate) fn on_off_binaries(&self) -> Vec<Option<usize>> {
        let mut sides = Vec::new();
        for Constraint { expression, lower, upper, .. } in self.linear_rows() {
            let signed =
                |sign| merge_entries(expression.linear.iter().map(|&(v, a)| (v, sign * a)).collect());
            sides.extend((*upper <= expression.constant).then(|| signed(1.0)));
            sides.extend((*lower >= expression.constant).then(|| signed(-1.0)));
        }
        // For each variable, a binary at whose 0 it is at most 0, and one at whose 0 it is at least 0.
        let own = |v: usize| [self.variables[v].is_binary().then_some(v), None];
        let mut signs = Vec::from_iter((0..self.variables.len()).map(own));
        let has_sign = |v: usize, is_positive: bool| {
            if is_positive { self.variables[v].lower >= 0.0 } else { self.variables[v].upper <= 0.0 }
        };
        for side in std::iter::repeat_n(&sides, PASSES).flatten() {
            // A sum that is at most 0 has no positive part if none of the others is negative.
            let open = Vec::from_iter(side.iter().filter(|&&(v, a)| !has_sign(v, a > 0.0)));
            let keeper =
                |&(v, a): &(usize, f64), signs: &[[Option<usize>; 2]]| signs[v][usize::from(a > 0.0)];
            let Some(binary) = open.iter().find_map(|entry| keeper(entry, &signs)) else { continue };
            let unknown =
                Vec::from_iter(open.into_iter().filter(|entry| keeper(entry, &signs) != Some(binary)));
            let decided = if unknown.is_empty() { side.iter().collect() } else { unknown.clone() };
            for &(v, a) in decided.into_iter().filter(|_| unknown.len() <= 1) {
                signs[v][usize::from(a < 0.0)].get_or_insert(binary);
            }
        }
        let switch = |(v, [below, above]): (usize, [Option<usize>; 2])| match v {
            _ if has_sign(v, true) => below,
            _ if has_sign(v, false) => above,
            _ => below.filter(|_| below == above),
        };
        signs.into_iter().enumerate().map(switch).collect()
    }
}

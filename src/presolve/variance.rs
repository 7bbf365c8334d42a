//! Gathers the squares of a norm that binaries switch into one entry, the root of their variance.
//!
//! Over binaries that is a square root term. Over on/off variables the variance gets a variable, under which the squares
//! go into perspective, and on which the tree branches.

use super::step::{Appended, Applied};
use crate::function::{Expression, Function};
use crate::numerics::tolerance::DECIMALS;
use crate::numerics::{Clock, Result, largest_size};
use crate::problem::{Cone, Constraint, Implied, Problem, Root};

/// Fewer squares gain less from it than the further variables cost.
const LEAST_SQUARES: usize = 3;

pub(super) fn gather_variances(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let is_norm = |cone: &Cone| cone.right == Some(cone.left) && cone.squares.len() >= LEAST_SQUARES;
    if !problem.cones.iter().any(is_norm) {
        return Ok(Applied::default());
    }
    let (binaries, bounds) = (problem.on_off_binaries(), Implied::new(problem).bounds);
    let reach = |v: usize| largest_size([bounds.lower[v], bounds.upper[v]]);
    let (mut added, mut count) = (Vec::new(), 0);
    for index in 0..problem.cones.len() {
        let mut cone = problem.cones[index].clone();
        let is_switched =
            |square: &mut (usize, f64)| binaries[square.0].is_some() && reach(square.0).is_finite();
        let own = Vec::from_iter(cone.squares.extract_if(.., is_switched));
        let most = (1.0 + DECIMALS) * own.iter().map(|&(v, c)| c * reach(v).powi(2)).sum::<f64>();
        if !is_norm(&problem.cones[index]) || own.len() < LEAST_SQUARES || most == 0.0 {
            continue;
        }
        let is_binary = own.iter().all(|square| problem.variables[square.0].is_binary());
        let is_whole = cone.squares.is_empty() && cone.forms.is_empty() && cone.constant == 0.0 && !is_binary;
        let level = if is_whole { cone.left } else { problem.add_auxiliary("n", 0.0, f64::INFINITY) };
        let norm = Cone { name: cone.name.clone(), ..Cone::new(own.clone(), 0.0, level, Some(level)) };
        if !is_whole {
            cone.squares.push((level, 1.0));
            problem.cones[index] = cone;
            added.push(Appended::NormOf(norm.clone()));
            problem.cones.extend((!is_binary).then(|| norm.clone()));
        }
        if is_binary {
            let (variables, weights): (Vec<_>, Vec<_>) = own.into_iter().unzip();
            let root = Function::sqrt(weights).on(&variables)?.labelled(&format!("cone {}", norm.name));
            let excess = root + Expression::linear([(level, -1.0)], 0.0);
            problem.constraints.push(Constraint::new(norm.name, f64::NEG_INFINITY, excess, 0.0));
        } else {
            let room = (1.0 + DECIMALS) * bounds.upper[problem.cones[index].left].powi(2);
            let (most, variance) =
                (most.min(room).max(DECIMALS * most), problem.add_auxiliary("t", 0.0, 1.0));
            let squares = own.into_iter().map(|(v, c)| (v, c / most)).collect();
            let squares = Cone { name: norm.name, ..Cone::new(squares, 0.0, variance, None) };
            added.push(Appended::SquaresOf(squares.clone()));
            // In a constraint, branching would first have to win back all that the norm gives.
            let has_cost = problem.objective.linear.iter().any(|entry| entry.0 == problem.cones[index].left);
            let cone = has_cost.then_some(if is_whole { index } else { problem.cones.len() - 1 });
            problem.roots.push(Root { level, variance, scale: most.sqrt(), cone });
            problem.cones.push(squares);
        }
        count += 1;
    }
    Ok(Applied::new(count, added))
}

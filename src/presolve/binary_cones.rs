//! Cones over binaries become square roots, also where equations such as y = d·x stand between the two.
//!
//! If each squared variable is an affine image of one binary, the sum of squares is an affine function t(x).

use std::collections::VecDeque;

use super::step::{Appended, Applied};
use crate::function::{Expression, Function};
use crate::numerics::{Clock, Result, Sum, merge_entries};
use crate::problem::{Cone, Constraint, Problem};

/// A variable as `slope`·root + `offset`. A fixed variable has no slope.
#[derive(Clone, Copy)]
struct Image {
    root: usize,
    slope: f64,
    offset: f64,
}

impl Image {
    fn at(self, value: f64) -> f64 {
        self.slope * value + self.offset
    }

    fn expression(self) -> Expression {
        Expression::linear([(self.root, self.slope)], self.offset)
    }
}

/// Follows equations of two variables outward from fixed variables, then binaries, then the others.
fn images(problem: &Problem) -> Vec<Image> {
    let count = problem.variables.len();
    let mut fixed: Vec<Option<f64>> =
        problem.variables.iter().map(|v| (v.lower == v.upper).then_some(v.lower)).collect();
    let mut links = vec![Vec::new(); count];
    for row in problem.linear_rows().filter(|row| row.lower == row.upper) {
        let side = row.lower - row.expression.constant;
        match merge_entries(row.expression.linear.clone())[..] {
            [(v, a)] => fixed[v] = Some(side / a),
            [(u, a), (v, b)] => {
                links[u].push((v, -a / b, side / b));
                links[v].push((u, -b / a, side / a));
            }
            _ => {}
        }
    }
    let mut is_in_cone = vec![false; count];
    problem.cones.iter().flat_map(Cone::variables).for_each(|v| is_in_cone[v] = true);
    let mut roots: Vec<usize> = (0..count).collect();
    roots.sort_by_key(|&v| (fixed[v].is_none(), !problem.variables[v].is_binary(), is_in_cone[v]));
    let mut images = vec![None; count];
    for root in roots {
        let own = Image { root, slope: f64::from(fixed[root].is_none()), offset: fixed[root].unwrap_or(0.0) };
        let mut queue = VecDeque::from([(root, own)]);
        while let Some((v, image)) = queue.pop_front() {
            if images[v].is_none() {
                images[v] = Some(image);
                let next = |&(other, slope, offset): &(usize, f64, f64)| {
                    (other, Image { root, slope: slope * image.slope, offset: slope * image.offset + offset })
                };
                queue.extend(links[v].iter().map(next));
            }
        }
    }
    images.into_iter().flatten().collect()
}

/// The cone's left side as binaries, their weights and an offset, if it is a function of binaries alone.
fn affine_side(cone: &Cone, images: &[Image], problem: &Problem) -> Option<(Vec<usize>, Vec<f64>, f64)> {
    let (mut entries, mut offset) = (Vec::new(), Sum::from(cone.constant));
    for &(v, c) in &cone.squares {
        let image = images[v];
        if image.slope != 0.0 && !problem.variables[image.root].is_binary() {
            return None;
        }
        offset = offset.plus(c * image.offset * image.offset);
        entries.push((image.root, c * image.slope * (image.at(1.0) + image.offset)));
    }
    let (variables, weights): (Vec<_>, Vec<_>) = merge_entries(entries).into_iter().unzip();
    (!variables.is_empty()).then_some((variables, weights, offset.value()))
}

/// Under a rotated cone, the root gets a variable of its own.
pub(crate) fn cones_to_terms(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let (mut added, rows) = (Vec::new(), problem.constraints.len());
    if problem.cones.is_empty() {
        return Ok(Applied::default());
    }
    let images = images(problem);
    for cone in std::mem::take(&mut problem.cones) {
        let side = affine_side(&cone, &images, problem);
        let root = side.as_ref().and_then(|(variables, weights, offset)| {
            Function::power(weights.clone(), *offset, 0.5).on(variables).ok()
        });
        let Some(((variables, weights, offset), root)) = side.zip(root) else {
            problem.cones.push(cone);
            continue;
        };
        let root = root.labelled(&format!("cone {}", cone.name));
        let squares = Function::linear(weights, offset).on(&variables)?;
        let one = Image { root: 0, slope: 0.0, offset: 1.0 };
        let (left, right) = (images[cone.left], cone.right.map_or(one, |v| images[v]));
        let is_proportional = left.root == right.root
            && left.slope * right.slope > 0.0
            && left.offset * right.slope == right.offset * left.slope;
        let excess = if right.slope == 0.0 {
            squares + -right.offset * left.expression()
        } else if left.slope == 0.0 {
            squares + -left.offset * right.expression()
        } else if is_proportional {
            root + -(right.slope / left.slope).sqrt() * left.expression()
        } else {
            let norm = problem.add_auxiliary("n", 0.0, f64::INFINITY);
            problem.cones.push(Cone { squares: vec![(norm, 1.0)], constant: 0.0, ..cone.clone() });
            added.push(Appended::NormOf(cone.clone()));
            root + Expression::linear([(norm, -1.0)], 0.0)
        };
        problem.constraints.push(Constraint::new(cone.name, f64::NEG_INFINITY, excess, 0.0));
    }
    Ok(Applied::new(problem.constraints.len() - rows, added))
}

//! The ways in which one model can be stated.

use polarcut::{Cone, Constraint, Expression, Function, Problem, Sense, Variable};
use polarcut_highs::internal::strengthen;
use polarcut_models::internal::{Format, model_text, parse};
use rand::Rng;
use rand::seq::SliceRandom;

use crate::model::{Affine, Author, Model, Part, Sum};

const OPEN: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    Plain,
    Permuted,
    Complemented,
    Scaled,
    Maximised,
    Split,
    Cones,
    Written(Format),
}

pub struct Stated {
    pub problem: Problem,
    /// The problem's objective is this multiple of the model's.
    pub factor: f64,
    /// For each of the model's variables, its column and whether that is its complement.
    columns: Vec<(usize, bool)>,
    spelling: Spelling,
}

fn rounded(value: f64) -> f64 {
    format!("{value:.9e}").parse().unwrap()
}

impl Stated {
    pub fn new(model: &Model, spelling: Spelling, author: &mut Author) -> Self {
        let mut order: Vec<usize> = (0..model.ranges.len()).collect();
        if spelling == Spelling::Permuted {
            order.shuffle(&mut author.random);
        }
        let (mut problem, mut columns) = (Problem::default(), vec![(0, false); order.len()]);
        for v in order {
            let (lower, upper) = model.ranges[v];
            let is_flipped =
                spelling == Spelling::Complemented && (lower, upper) == (0, 1) && author.random.random();
            columns[v] = (
                problem.add_variable(Variable::integer(format!("x{v}"), lower.into(), upper.into())),
                is_flipped,
            );
        }
        let mut scale =
            || if spelling == Spelling::Scaled { author.pick(&[1e-4, 0.1, 7.0, 1e5]) } else { 1.0 };
        let factor = scale() * if spelling == Spelling::Maximised { -1.0 } else { 1.0 };
        let mut stated = Self { problem, factor, columns, spelling };
        let mut objective = stated.sum(&model.objective, 1.0);
        for (index, (lower, sum, upper)) in model.rows.iter().enumerate() {
            let side = f64::from(upper.is_finite()) - f64::from(lower.is_finite());
            let (expression, scale) = (stated.sum(sum, side), scale());
            let row = Constraint::new(format!("c{index}"), scale * lower, scale * expression, scale * upper);
            stated.problem.constraints.push(row);
        }
        for (index, (cost, sum)) in model.overflows.iter().enumerate() {
            let y = stated.column(0.0);
            let excess = stated.sum(sum, 1.0) + Expression::linear([(y, -1.0)], 0.0);
            stated.problem.constraints.push(Constraint::new(format!("over{index}"), -OPEN, excess, 0.0));
            objective = objective + Expression::linear([(y, *cost)], 0.0);
        }
        stated.problem.objective = factor * objective;
        stated.problem.sense = if factor < 0.0 { Sense::Maximize } else { Sense::Minimize };
        if let Spelling::Written(format) = spelling {
            let problem = &stated.problem;
            let strengthened =
                || strengthen(problem, problem.variables.len().is_multiple_of(4), &Default::default());
            // A term without an exact form cannot be written.
            if let Ok(text) = model_text(problem, format).or_else(|_| model_text(&strengthened()?.0, format))
            {
                stated.problem =
                    parse(&text, Some(format), &Default::default(), &|_| unreachable!()).unwrap();
            }
        }
        stated
    }

    /// The model's variables at a solution of the problem.
    pub fn point(&self, values: &[f64]) -> Vec<f64> {
        self.columns
            .iter()
            .map(|&(x, is_flipped)| if is_flipped { 1.0 - values[x] } else { values[x] })
            .collect()
    }

    fn column(&mut self, lower: f64) -> usize {
        let name = format!("y{}", self.problem.variables.len());
        self.problem.add_variable(Variable::continuous(name, lower, OPEN))
    }

    /// A column that an equation ties to this sum.
    fn tied(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, offset: f64, lower: f64) -> usize {
        let own = self.column(lower);
        let difference = Expression::linear(entries.into_iter().chain([(own, -1.0)]), offset);
        self.problem.constraints.push(Constraint::new(format!("tie{own}"), 0.0, difference, 0.0));
        own
    }

    /// The form's offset, and one weight for each of the model's variables that is binary or in the form.
    fn dense(&self, form: &Affine) -> (f64, Vec<f64>, Vec<usize>) {
        let (mut offset, mut weights, mut columns) = (form.0, Vec::new(), Vec::new());
        for &(v, a) in &form.1 {
            let (column, is_flipped) = self.columns[v];
            offset += if is_flipped { a } else { 0.0 };
            weights.push(if is_flipped { -a } else { a });
            columns.push(column);
        }
        (offset, weights, columns)
    }

    /// `side` is 1 where the sum may be overestimated, −1 where it may be underestimated, and otherwise 0.
    fn sum(&mut self, sum: &Sum, side: f64) -> Expression {
        let shares: &[f64] = if self.spelling == Spelling::Split { &[2.0, -1.0] } else { &[1.0] };
        let mut total = Expression::default();
        for ((scale, part), share) in
            sum.iter().flat_map(|part| shares.iter().map(move |share| (part, share)))
        {
            let as_cone = self.spelling == Spelling::Cones && side * scale > 0.0;
            total = total + scale * share * self.part(part, as_cone);
        }
        total
    }

    fn part(&mut self, part: &Part, as_cone: bool) -> Expression {
        let of = |form: &Affine, function: &dyn Fn(Vec<f64>, f64) -> Function| {
            let (offset, weights, columns) = self.dense(form);
            function(weights, offset).on(&columns).unwrap()
        };
        match part {
            Part::Root(form) if as_cone && form.1.iter().all(|entry| entry.1 > 0.0) => {
                let squares =
                    form.1.iter().map(|&(v, a)| (self.tied([(v, a.sqrt())], 0.0, -OPEN), 1.0)).collect();
                let z = self.column(0.0);
                self.problem.cones.push(Cone::new(squares, form.0, z, Some(z)));
                Expression::linear([(z, 1.0)], 0.0)
            }
            // ‖(1 − t, 2d)‖ ≤ 1 + t, as CVXPY has it.
            Part::Square(form) if as_cone => {
                let (d, t) = (self.tied(form.1.clone(), form.0, -OPEN), self.column(-OPEN));
                let (u, v) = (self.tied([(t, 1.0)], 1.0, 0.0), self.tied([(t, -1.0)], 1.0, -OPEN));
                self.problem.cones.push(Cone::new(vec![(v, 1.0), (d, 4.0)], 0.0, u, Some(u)));
                Expression::linear([(t, 1.0)], 0.0)
            }
            Part::Linear(form) => of(form, &|weights, offset| Function::linear(weights, offset)),
            Part::Rounded(form) => {
                let form = Affine(form.0, form.1.iter().map(|&(v, a)| (v, rounded(a))).collect());
                of(&form, &|weights, offset| Function::linear(weights, offset))
            }
            Part::Root(form) => of(form, &|weights, offset| Function::power(weights, offset, 0.5)),
            Part::Square(form) => of(form, &|weights, offset| Function::power(weights, offset, 2.0)),
            Part::Log(form) => of(form, &|weights, offset| Function::log(weights, offset)),
            Part::Capped(form, cap) => of(form, &|weights, offset| Function::min(weights, offset, *cap)),
            Part::Ratio(above, below) => {
                let ((p, mut c, mut columns), (q, a, others)) = (self.dense(above), self.dense(below));
                let a = [vec![0.0; c.len()], a].concat();
                c.resize(a.len(), 0.0);
                columns.extend(others);
                Function::ratio(c, p, a, q).on(&columns).unwrap()
            }
            // A maximum takes no complements, so each gets a binary of its own.
            Part::Largest(form) => {
                let mut own = |&(v, _): &(usize, f64)| match self.columns[v] {
                    (column, false) => column,
                    (column, true) => {
                        let own = self.tied([(column, -1.0)], 1.0, 0.0);
                        self.problem.variables[own] = Variable::binary(format!("not{own}"));
                        own
                    }
                };
                let columns: Vec<usize> = form.1.iter().map(&mut own).collect();
                Function::max(form.1.iter().map(|entry| entry.1).collect::<Vec<_>>()).on(&columns).unwrap()
            }
            Part::Products(entries) => {
                let (mut rest, mut products, mut columns) = (Expression::default(), Vec::new(), Vec::new());
                for &(i, j, q) in entries {
                    let [(a, b, x), (c, d, y)] = [i, j].map(|v| self.dense(&Affine(0.0, vec![(v, 1.0)])));
                    rest = rest + q * Expression::linear([(x[0], b[0] * c), (y[0], a * d[0])], a * c);
                    products.push((columns.len(), columns.len() + 1, q * b[0] * d[0]));
                    columns.extend([x[0], y[0]]);
                }
                rest + Function::quadratic(columns.len(), products).on(&columns).unwrap()
            }
        }
    }
}

//! From a problem, through its terms' decompositions, to columns and rows.

use std::collections::HashSet;
use std::sync::Arc;

use super::builder::Builder;
use super::curve::Surroundings;
use super::layout::Layout;
use super::products::pose_products;
use super::program::Objective;
use super::ratio::{pose_ratio, pose_rising_ratio};
use super::relaxed::{ConstraintRow, Relaxation, TermReport};
use super::submodular::{pose_bounded, pose_maximum};
use super::sum::{pose_group, pose_sum};
use crate::cuts::Role;
use crate::function::{Decomposition, Expression, Piece, Term};
use crate::numerics::tolerance::{ROW_ROUNDING, ULPS};
use crate::numerics::{Domain, Result, Row, Sum, index_of, merge_entries, span, whole_divisor};
use crate::problem::{Cuts, Implied, Problem};

/// In an expression with more terms than this, a convex one has only a column and its lifted tangents. If the terms are
/// dense, they share `GROUPS` columns: a cut for each would fill the LP with long rows that are nearly alike.
const MANY_TERMS: usize = 64;
const GROUPS: usize = 20;
/// The objective's granularity is used only with a constant up to this. A larger one rounds by too much of a step.
const LARGEST_CONSTANT: f64 = 1e11;

/// An expression over columns, and the rounding error of its constant.
pub(crate) struct Posed {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
    pub error: f64,
}

impl Relaxation {
    /// Poses a minimised problem whose terms are simplified.
    pub(crate) fn new(problem: &Problem, layout: Layout) -> Result<Self> {
        let mut builder = Builder::new(layout);
        problem.variables.iter().for_each(|variable| _ = builder.add_variable(variable));
        let Posed { entries, constant, error } = builder.pose(&problem.objective, 1.0)?;
        let objective = &mut builder.built.program.objective;
        entries.into_iter().for_each(|(column, cost)| objective.cost[column] = cost);
        (objective.offset, objective.error, objective.step) = (constant, error, objective_step(problem));
        let mut known = Vec::new();
        for (index, row) in problem.constraints.iter().enumerate() {
            let both = [(1.0, row.lower, row.upper)];
            let each = [(1.0, f64::NEG_INFINITY, row.upper), (-1.0, f64::NEG_INFINITY, -row.lower)];
            let (sides, allowance) =
                (if row.expression.terms.is_empty() { &both[..] } else { &each }, row.allowance());
            for &(sign, lower, upper) in sides.iter().filter(|side| side.1.is_finite() || side.2.is_finite())
            {
                let posed = builder.pose(&row.expression, sign)?;
                let row = builder.add_constraint(lower, posed, upper, index, allowance);
                known.push(Row::new(row.lower - allowance, row.entries.clone(), row.upper + allowance));
            }
        }
        let roots = if layout.cuts == Cuts::All && layout.branches { &problem.roots[..] } else { &[] };
        if !problem.cones.is_empty() {
            let Domain { lower, upper, .. } = Implied::new(problem).bounds;
            builder.is_unbounded =
                lower.iter().zip(upper).map(|(lower, upper)| (upper - lower).is_infinite()).collect();
            builder.on_off_binaries =
                if layout.parameters.perspective { problem.on_off_binaries() } else { Vec::new() };
        }
        roots.iter().for_each(|&root| builder.add_root(root));
        for (index, cone) in problem.cones.iter().cloned().enumerate() {
            if roots.iter().any(|root| root.cone == Some(index)) {
                builder.add_enforced_cone(cone);
            } else {
                builder.add_cone(cone);
            }
        }
        if !problem.curves.is_empty() {
            let surroundings = Surroundings::of(problem);
            for own in &problem.curves {
                let entries =
                    vec![(own.level, -own.sign), (builder.add_curve(&own.curve, &surroundings), 1.0)];
                let posed = Posed { entries, constant: 0.0, error: 0.0 };
                builder.add_constraint(f64::NEG_INFINITY, posed, 0.0, usize::MAX, 0.0);
            }
        }
        problem.switches.iter().for_each(|&switch| builder.add_local(switch, &[]));
        problem.bilinears.iter().for_each(|&bilinear| builder.add_local(bilinear, &[]));
        Ok(builder.finish(known.into_iter(), true))
    }
}

impl Builder {
    /// Columns whose combination is at least `sign`·`expression` once all cuts hold.
    pub fn pose(&mut self, expression: &Expression, sign: f64) -> Result<Posed> {
        let expression = &expression.with_summands();
        let mut entries: Vec<_> =
            expression.linear.iter().map(|&(variable, a)| (variable, sign * a)).collect();
        let (mut constant, mut size, mut grouped) = (Sum::from(sign * expression.constant), 0.0, Vec::new());
        let (is_conic, has_many) = (self.layout().is_conic(), expression.terms.len() > MANY_TERMS);
        let is_dense = has_many && is_dense(&expression.terms);
        for term in &expression.terms {
            if let Some(forms) = term.forms() {
                entries.push((self.add_norm(forms.collect())?, sign * term.scale));
                continue;
            } else if let Some(curve) = term.curved() {
                entries.push((self.add_open_curve(&curve.scaled(sign)), 1.0));
                continue;
            }
            let mut whole = term.decompose(sign)?;
            let parts = whole.conic.take().filter(|_| is_conic).map_or(whole, |conic| *conic);
            (constant, size) = (constant.plus(parts.constant), size + parts.constant.abs());
            entries.extend(&parts.linear);
            let (mut is_exact, first, group_size) = (true, entries.len(), grouped.len());
            for &(factor, ref piece) in &parts.pieces {
                match piece {
                    // A corner has an exact linear form, which grouping would hide.
                    Piece::ConvexOfSum(sum) if has_many && !is_conic && sum.curve.corner().is_none() => {
                        let member = (factor, sum.clone());
                        if is_dense {
                            grouped.push(member)
                        } else {
                            entries.push(pose_group(&[member], self))
                        }
                    }
                    piece => is_exact &= self.pose_piece(factor, piece, false, &mut entries),
                }
            }
            if grouped.len() == group_size {
                self.add_hull(term, sign, &parts, &entries[first..]);
            }
            let (variables, term) = (term.variables.len(), term.describe());
            let Decomposition { curvature, description: decomposition, .. } = parts;
            self.built.reports.push(TermReport { term, variables, curvature, decomposition, is_exact });
        }
        entries.extend(
            grouped.chunks(grouped.len().div_ceil(GROUPS).max(1)).map(|group| pose_group(group, self)),
        );
        Ok(Posed { entries: merge_entries(entries), constant: constant.value(), error: 2.0 * ULPS * size })
    }

    /// Adds the piece's columns to `entries`, and says whether rows and cones alone can describe it at integer points.
    fn pose_piece(
        &mut self,
        factor: f64,
        piece: &Piece,
        has_siblings: bool,
        entries: &mut Vec<(usize, f64)>,
    ) -> bool {
        let layout = self.layout();
        let role =
            if has_siblings && layout.cuts == Cuts::All { Role::THROTTLED } else { layout.paper_role(false) };
        let (z, is_exact) = match piece {
            Piece::ConcaveOfSum(sum) | Piece::ConvexOfSum(sum) => pose_sum(sum, self),
            Piece::Ratio { quotient, is_submodular } => (pose_ratio(quotient, *is_submodular, self), true),
            Piece::RisingRatio(quotient) => (pose_rising_ratio(quotient, self), true),
            Piece::Maximum { sign, weights, largest } => (pose_maximum(*sign, weights, largest, self), true),
            Piece::Submodular(g) => (pose_bounded(1.0, g, role, self), false),
            Piece::Supermodular(g) => (pose_bounded(-1.0, g, role, self), false),
            Piece::Products { variables, entries: products } => {
                entries.extend(
                    pose_products(products, variables, self).into_iter().map(|(y, q)| (y, factor * q)),
                );
                return true;
            }
            Piece::Tabulated { values, variables, parts } => {
                (self.pose_table(values, variables, parts), false)
            }
        };
        entries.push((z, factor));
        is_exact
    }

    /// A column that is at least the sum of the parts.
    fn pose_table(&mut self, values: &Arc<[f64]>, variables: &[usize], parts: &Decomposition) -> usize {
        let mut entries = Vec::new();
        parts.pieces.iter().for_each(|(factor, piece)| {
            _ = self.pose_piece(-factor, piece, parts.pieces.len() > 1, &mut entries)
        });
        if let [(z, _)] = entries[..] {
            return z;
        }
        let (range, values, [places, others]) =
            (span(values.iter().copied()), values.clone(), [variables.to_vec(), variables.to_vec()]);
        let z = self
            .define("z", range, move |point| Ok(values[index_of(places.iter().map(|&x| point[x] > 0.5))]));
        entries.push((z, 1.0));
        self.add_row(Row::at_least(entries, parts.constant));
        self.add_marginals(z, move |cost, _, marginals| {
            let reach = cost * (range.1 - range.0);
            others.iter().for_each(|&x| marginals.add(x, false, -reach, reach));
            Ok(())
        });
        z
    }

    /// Adds `lower` ≤ `posed` ≤ `upper` for the constraint of this index, widened by its rounding error.
    pub fn add_constraint(
        &mut self,
        lower: f64,
        posed: Posed,
        upper: f64,
        constraint: usize,
        allowance: f64,
    ) -> &Row {
        let Posed { entries, constant, error } = posed;
        let Relaxation { program, columns, constraints, .. } = &mut self.built;
        let added = Vec::from_iter(entries.iter().copied().filter(|entry| columns.stems[entry.0].is_some()));
        let is_term = |entry: &(usize, f64)| columns.stems[entry.0] == Some("z");
        let single_term = added.first().copied().filter(|entry| added.len() == 1 && is_term(entry));
        let size: f64 = added.iter().map(|entry| entry.1.abs()).sum();
        let size = if added.is_empty() { 0.0 } else { size + upper.abs() };
        let rounding = error + ROW_ROUNDING * size + ULPS * constant.abs();
        constraints.push(ConstraintRow { row: program.rows.len(), allowance, constraint, single_term });
        program.rows.push(Row::new(lower - constant - rounding, entries, upper - constant + rounding));
        &program.rows[program.rows.len() - 1]
    }
}

impl Objective {
    /// Only the values that the objective can take, without any costs.
    pub(crate) fn granularity_of(problem: &Problem) -> Self {
        Self { offset: problem.objective.constant, step: objective_step(problem), ..Self::default() }
    }
}

/// Whether the terms hold over half of their variables each, on average.
fn is_dense(terms: &[Term]) -> bool {
    let held = || terms.iter().flat_map(|term| &term.variables);
    2 * held().count() > terms.len() * HashSet::<&usize>::from_iter(held()).len()
}

/// The greatest common divisor of the values of an objective's parts, if all are whole.
fn objective_step(problem: &Problem) -> f64 {
    let Expression { constant, linear, terms } = &problem.objective;
    let linear = linear.iter().map(|&(x, a)| if problem.variables[x].integer { a } else { f64::NAN });
    let steps = terms.iter().map(|term| term.function.step(term.scale).unwrap_or(f64::NAN));
    whole_divisor(linear.chain(steps)).filter(|_| constant.abs() <= LARGEST_CONSTANT).unwrap_or(0.0)
}

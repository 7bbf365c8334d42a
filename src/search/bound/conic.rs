//! A node's bound from an interior-point method, for a relaxation with so many cones that tangents would swamp the LP.
//!
//! The method only proposes multipliers, from which the bound follows as an LP's does. Where that fails, the LP steps in.

use super::solver::{Answer, NodeBound, Subproblem, Verdict};
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Domain, Result, Row, merge_entries};
use crate::problem::{ConicAnswer, ConicProgram, Implied, Variable};
use crate::relaxation::Relaxation;

/// Longer rows make each pivot dearer, so a cone counts twice if there is one for it.
const LONG_ROW: usize = 20;
/// The method's relative accuracy, and the violation of a scaled cut that it notices.
const ACCURACY: f64 = 1e-8;
const NOTICED: f64 = 1e-6;
/// The proven bound must come this near the point's value, as a share of its parts.
const PROVEN_SHARE: f64 = 1e-4;
/// Or it may lose this share of the node's gap.
const LOST_SHARE: f64 = 0.05;
/// Solutions that are worse than the point by more than this multiple of its size are left out, which bounds the columns that have a cost.
const HORIZON: f64 = 1.0;

fn columns_of(node: &Subproblem) -> Vec<Variable> {
    let (program, domain) = (&node.relaxation.program, node.domain);
    let continuous = |j: usize| Variable::continuous("", domain.lower[j], domain.upper[j]);
    let column = |j: usize| Variable { integer: program.integer[j], ..continuous(j) };
    let mut columns = Vec::from_iter((0..domain.lower.len()).map(column));
    node.relaxation.cuts.idle_shares.iter().for_each(|&share| columns[share].upper = 0.0);
    columns
}

/// The relaxation's rows and the node's local ones, with their entries merged.
pub(crate) fn rows_of(node: &Subproblem) -> Vec<Row> {
    let rows = node.relaxation.program.rows.iter().cloned().chain(node.relaxation.local_rows(node.domain));
    rows.map(|row| Row::new(row.lower, merge_entries(row.entries), row.upper)).collect()
}

pub(crate) fn program_of(node: &Subproblem, rows: &[Row]) -> ConicProgram {
    ConicProgram::new(&columns_of(node), rows, &node.relaxation.cuts.cones, &[])
}

/// Bounds on the columns at every solution of the node whose objective is at most `level`. A proof needs finite ones.
fn bounds_below(node: &Subproblem, program: &ConicProgram, mut rows: Vec<Row>, level: f64) -> Domain {
    let (relaxation, mut columns) = (node.relaxation, columns_of(node));
    let objective = &relaxation.program.objective;
    columns
        .iter_mut()
        .enumerate()
        .for_each(|(j, own)| (own.lower, own.upper) = program.bounds.span((j, 1.0)));
    let costs = merge_entries(objective.cost.iter().copied().enumerate().collect());
    rows.push(Row::new(f64::NEG_INFINITY, costs, level - objective.offset));
    let mut domain = Domain { is_empty: false, ..Implied::of(&columns, rows).bounds };
    for cone in &relaxation.cuts.cones {
        let room: f64 = cone.factors().map(|factor| domain.upper[factor]).product();
        for &(v, c) in cone.squares.iter().filter(|square| square.1 > 0.0 && room > 0.0) {
            let reach = (1.0 + BOUND_ROUNDING) * (room / c).sqrt();
            (domain.lower[v], domain.upper[v]) = (domain.lower[v].max(-reach), domain.upper[v].min(reach));
        }
    }
    // Reduced costs fix a column from the node's own bounds, so the proof must keep those.
    let integers = (0..columns.len()).filter(|&j| relaxation.program.integer[j]);
    for j in integers.chain(relaxation.nodes.aggregates.iter().copied()) {
        let either = |own: f64, implied: f64| if own.is_finite() { own } else { implied };
        (domain.lower[j], domain.upper[j]) =
            (either(node.domain.lower[j], domain.lower[j]), either(node.domain.upper[j], domain.upper[j]));
    }
    domain
}

pub(crate) struct ConicBound {
    lp: Box<dyn NodeBound>,
    /// Each with the solves since it was last tight.
    cuts: Vec<(Row, u32)>,
    /// For each column, whether it is the share of a split cone. The method takes that cone whole, with its shares at 0.
    is_idle: Vec<bool>,
    /// Whether the LP gave the last answer.
    has_failed: bool,
    /// Whether the method refines its steps, as it does from its first failure on.
    refines: bool,
}

impl ConicBound {
    /// The LP itself, unless cones are many. Each costs it a pivot or more in each of several rounds.
    pub fn around(lp: Box<dyn NodeBound>, root: &Subproblem) -> Result<Box<dyn NodeBound>> {
        let Relaxation { cuts, program, layout, .. } = root.relaxation;
        let long_rows = program.rows.iter().filter(|row| row.entries.len() > LONG_ROW).count();
        if !layout.parameters.conic_bound
            || !layout.branches
            || root.relaxation.has_light_cones()
            || cuts.part_count + long_rows.min(cuts.part_count) < layout.parameters.many_cones
        {
            return Ok(lp);
        }
        let mut is_idle = vec![false; root.domain.lower.len()];
        cuts.idle_shares.iter().for_each(|&share| is_idle[share] = true);
        Ok(Box::new(Self { lp, cuts: Vec::new(), is_idle, has_failed: false, refines: false }))
    }

    fn attempt(&mut self, node: &Subproblem, answer: &mut Answer) -> Option<Verdict> {
        let (objective, mut rows) = (&node.relaxation.program.objective, rows_of(node));
        let first_cut = rows.len();
        rows.extend(self.cuts.iter().map(|cut| cut.0.clone().scaled(cut.0.unit_scale())));
        let program = program_of(node, &rows);
        answer.effort += program.effort();
        let ConicAnswer { point, mut multipliers, tangent, .. } =
            program.solve(objective.cost.iter().copied().enumerate(), ACCURACY, self.refines, node.clock)?;
        let parts =
            Vec::from_iter(objective.cost.iter().zip(point.iter().flatten()).map(|(cost, x)| cost * x));
        let size = parts.iter().map(|part| part.abs()).sum::<f64>();
        let value = if point.is_some() { objective.offset + parts.iter().sum::<f64>() } else { node.cutoff };
        let level = value + HORIZON * size.max(value.abs());
        let domain = bounds_below(node, &program, rows.clone(), level);
        rows.push(tangent);
        multipliers.push(1.0);
        let within = Subproblem { domain: &domain, ..*node };
        let verdict = match point {
            None => answer.refute(&within, rows.iter(), &multipliers, Answer::LENIENCY),
            Some(point) => {
                for ((_, age), row) in self.cuts.iter_mut().zip(&rows[first_cut..]) {
                    *age = if row.activity(&point) - row.lower < NOTICED.sqrt() { 0 } else { *age + 1 };
                }
                (answer.point, answer.duals) = (point, multipliers);
                let gap = Some(node.cutoff - value).filter(|gap| gap.is_finite()).unwrap_or(0.0);
                let loss = (PROVEN_SHARE * size).max(LOST_SHARE * gap);
                match answer.prunes(&within, rows.iter(), 0.0) {
                    true => Verdict::Pruned,
                    false if answer.certificate.bound >= value - loss => Verdict::Solved,
                    false => Verdict::Failed,
                }
            }
        };
        answer.certificate.bound = answer.certificate.bound.min(level);
        Some(verdict).filter(|verdict| {
            *verdict == Verdict::Solved
                || (*verdict == Verdict::Pruned && answer.certificate.bound >= node.cutoff)
        })
    }
}

impl NodeBound for ConicBound {
    fn has_warm_start(&self) -> bool {
        false
    }

    fn solve(&mut self, node: &Subproblem, answer: &mut Answer) -> Result<Verdict> {
        // The LP must finish what it has begun: its next point answers the cuts that it was given.
        let mut verdict = if self.has_failed { None } else { self.attempt(node, answer) };
        if verdict.is_none() && !self.has_failed && !std::mem::replace(&mut self.refines, true) {
            verdict = self.attempt(node, answer);
        }
        self.has_failed = verdict.is_none();
        let solved = verdict.map_or_else(|| self.lp.solve(node, answer), Ok);
        self.has_failed &=
            solved.as_ref().is_ok_and(|verdict| matches!(verdict, Verdict::Solved | Verdict::Unbounded));
        solved
    }

    fn add_cuts(&mut self, cuts: Vec<Row>, point: &[f64], insists: bool) -> Result<bool> {
        if self.has_failed {
            return self.lp.add_cuts(cuts, point, insists);
        }
        let before = self.cuts.len();
        let is_noticed = |row: &Row| point.is_empty() || row.unit_scale() * row.violation(point) > NOTICED;
        // A cut on such a share would force its square to 0.
        let is_fit = |row: &Row| !row.entries.iter().any(|entry| self.is_idle[entry.0]);
        self.cuts.extend(cuts.into_iter().filter(|row| is_fit(row) && is_noticed(row)).map(|row| (row, 0)));
        Ok(self.cuts.len() > before)
    }

    fn enter_node(&mut self, distrusts: bool) {
        self.has_failed = distrusts;
    }

    fn keep_cuts(&mut self) {}

    fn active_cuts(&self, age: u32) -> Vec<Row> {
        self.cuts.iter().filter(|cut| cut.1 <= age).map(|cut| cut.0.clone()).collect()
    }

    fn retire_cuts(&mut self, age: u32) -> Result<()> {
        self.cuts.retain(|cut| cut.1 <= age);
        self.lp.retire_cuts(age)
    }
}

//! The functions of a host's model as one relaxation: their columns and rows, and what is known of the model around them.

use std::collections::BTreeSet;

use super::curves::Curves;
use super::host::{Extension, Node};
use super::tie::{Holder, Tie, export};
use crate::cuts::OrderedBlocks;
use crate::function::{Expression, Term};
use crate::numerics::tolerance::{DISTANCE, SOLVER_INFINITY};
use crate::numerics::{Result, Row, largest_size, merge_entries, require};
use crate::problem::{Sense, StatedModel, StatedRow, Variable};
use crate::relaxation::{Builder, Layout, Posed, Relaxation, Separator};
use crate::search::{CutRounds, Propagator};

/// The host's linear objective, minimised.
#[derive(Default)]
pub(super) struct HostObjective {
    pub sense: Sense,
    pub costs: Vec<f64>,
    pub offset: f64,
}

impl HostObjective {
    pub fn cost_of(&self, point: &[f64]) -> f64 {
        self.costs.iter().zip(point).filter(|(cost, _)| **cost != 0.0).map(|(cost, value)| cost * value).sum()
    }

    /// The point's objective and the incumbent's, minimised.
    pub fn levels(&self, point: &[f64], node: &Node) -> (f64, f64) {
        let minimised = |value: Option<f64>| {
            value.filter(|own| own.abs() < SOLVER_INFINITY).map(|own| self.sense.sign() * own)
        };
        let objective = minimised(node.objective).unwrap_or_else(|| self.offset + self.cost_of(point));
        (objective, minimised(node.incumbent).unwrap_or(f64::INFINITY))
    }
}

/// What lasts for one solve of the host.
pub(super) struct Solve {
    pub relaxation: Relaxation,
    pub separator: Separator,
    pub rounds: CutRounds,
    pub propagator: Propagator,
    pub propagated: Vec<usize>,
    /// For a host that cannot propagate, and gets cuts for them.
    pub blocks: Vec<OrderedBlocks>,
    /// From column generation.
    pub dual_cuts: Vec<Row>,
    pub has_averaged: bool,
    /// The node of the last round, and whether it got its first cuts then.
    pub visit: Option<(u64, bool)>,
    /// The last candidate, and how often in a row it has come back.
    pub last_candidate: (Vec<f64>, usize),
}

#[derive(Default)]
pub(super) struct Functions {
    /// Its columns are the declared ones.
    pub builder: Builder,
    pub declared: Vec<Variable>,
    pub ties: Vec<Tie>,
    pub curves: Curves,
    /// The columns that stand for the other terms of a function with a risk.
    pub inner_levels: Vec<usize>,
    host_rows: Vec<Row>,
    /// The columns of each of the host's own cones that gets cuts.
    pub cone_columns: Vec<BTreeSet<usize>>,
    /// The continuous columns that stand in the model's rows, and in no function.
    pub flows: BTreeSet<usize>,
    /// How many columns have been removed. Names count them, and so stay distinct.
    pub retired: usize,
    pub objective: HostObjective,
    /// The host's tolerance on rows, as a multiple of the usual one.
    pub leniency: f64,
    /// That of a host which first scales a lazy row to a largest coefficient of 1.
    pub normalised_tolerance: Option<f64>,
    pub solve: Option<Solve>,
}

impl Functions {
    pub fn new(layout: Layout) -> Self {
        Self { builder: Builder::new(layout), leniency: 1.0, ..Self::default() }
    }

    pub fn declare(&mut self, variable: Variable) -> usize {
        // No row may rest on bounds that the user can still change.
        let open = Variable::continuous("", f64::NEG_INFINITY, f64::INFINITY);
        let column =
            self.builder.add_variable(&if variable.is_binary() { Variable::binary("") } else { open });
        self.declared.push(variable);
        (self.solve, self.curves) = Default::default();
        column
    }

    fn require_declared(&self, mut columns: impl Iterator<Item = usize>) -> Result<()> {
        require!(columns.all(|column| column < self.declared.len()), "a column is not declared");
        Ok(())
    }

    pub fn declare_row(&mut self, row: Row) -> Result<()> {
        self.require_declared(row.entries.iter().map(|entry| entry.0))?;
        self.host_rows.push(Row::new(row.lower, merge_entries(row.entries), row.upper));
        self.solve = None;
        Ok(())
    }

    /// Ties a new or a declared z to a function of declared columns.
    pub fn link(
        &mut self,
        mut function: Expression,
        z: Option<usize>,
        is_epigraph: bool,
    ) -> Result<Extension> {
        let (sign, mut extension) = (if is_epigraph { 1.0 } else { -1.0 }, Extension::default());
        self.require_declared(function.variables().chain(z))?;
        // Its columns go when it does.
        self.builder.stop_sharing();
        function.binaries().try_for_each(|x| self.declared[x].require_binary())?;
        function.require_convex_risks([!is_epigraph, is_epigraph])?;
        require!(z.is_none_or(|z| !self.declared[z].integer), "z must be a continuous variable");
        // A host that takes cones enforces a risk itself, so the other terms get a column of their own.
        let is_cone =
            |term: &Term| term.forms().is_some_and(|own| !self.builder.splits_norm(&Vec::from_iter(own)));
        let is_hosted = self.builder.so_far().layout.native_cones && function.terms.iter().any(is_cone);
        let terms = Vec::from_iter(function.terms.extract_if(.., |term| is_hosted && !term.is_norm()));
        if !terms.is_empty() {
            extension = self.link(Expression { terms, ..Expression::default() }, None, is_epigraph)?;
            function.linear.push((extension.z, 1.0));
            self.inner_levels.push(extension.z);
        }
        let holder = if is_hosted { Holder::Cones } else { Holder::LazyRows };
        self.add_tie(sign * function, 0.0, holder, &mut extension, |this, least, extension| {
            let ends = [sign * least, sign * f64::INFINITY];
            let name = format!("pc_f{}", this.declared.len() + this.retired);
            let own = Variable::continuous(name, ends[0].min(ends[1]), ends[0].max(ends[1]));
            extension.columns.extend(z.is_none().then(|| own.clone()));
            extension.z = z.unwrap_or_else(|| this.declare(own));
            vec![(extension.z, -sign)]
        })?;
        Ok(extension)
    }

    /// Poses `function` + rest ≤ `limit`. Given the function's least value, `rest` returns the rest.
    pub fn add_tie(
        &mut self,
        function: Expression,
        limit: f64,
        holder: Holder,
        extension: &mut Extension,
        rest: impl FnOnce(&mut Self, f64, &mut Extension) -> Vec<(usize, f64)>,
    ) -> Result<()> {
        let (function, before) = (function.simplified()?, self.builder.so_far());
        let (rows, cones, generators) =
            (before.program.rows.len(), before.program.cones.len(), before.cuts.generators.len());
        let (locals, secants, first) =
            (before.nodes.locals.len(), before.nodes.secants.len(), self.declared.len());
        // A function that is refused must leave no column behind.
        function.set_terms().try_for_each(|term| term.decompose(1.0).map(drop))?;
        let Posed { mut entries, constant, error } = self.builder.pose(&function, 1.0)?;
        if !self.builder.so_far().layout.branches {
            // Ladders multiply the host's tree, so many pieces share the steps of two, and a short sum gets few.
            let (Relaxation { nodes, layout, .. }, mut longest) = (self.builder.so_far(), 0);
            nodes.secants[secants..].iter().for_each(|own| longest = own.piece.literals.len().max(longest));
            let (most, count) = (layout.parameters.pieces.min(2 * longest), nodes.secants.len() - secants);
            self.builder.add_piecewise_bounds(secants, 2 * most / count.max(2), &[]);
        }
        let (relaxation, program) = (self.builder.so_far(), &self.builder.so_far().program);
        let (columns, mut added) = (first..program.column_count(), program.rows[rows..].to_vec());
        let named = |j| Variable { name: format!("pc_z{}", j + self.retired), ..relaxation.variable(j) };
        self.declared.extend(columns.clone().map(named));
        extension.columns.extend_from_slice(&self.declared[first..]);
        relaxation.nodes.locals[locals..].iter().for_each(|local| local.rows(&program.bounds, &mut added));
        extension.rows.extend(added.iter().map(|row| export(program, row)));
        extension.cones.extend_from_slice(&program.cones[cones..]);

        let spans = entries.iter().map(|&entry| program.bounds.span(entry));
        let (low, high) =
            spans.fold((constant - error, constant), |sum, span| (sum.0 + span.0, sum.1 + span.1));
        let (row, generators) = (program.rows.len(), generators..relaxation.cuts.generators.len());
        let rest = rest(self, low, extension);
        entries.extend(&rest);
        let posed = Posed { entries: merge_entries(entries), constant, error };
        self.builder.add_constraint(
            f64::NEG_INFINITY,
            posed,
            limit,
            self.ties.len(),
            DISTANCE * limit.abs().max(1.0),
        );
        let range = if high.is_finite() { high - low } else { 0.0 };
        // A norm may have no range. A unit step in one of its variables then shows its size.
        let steps = function.terms.iter().flat_map(|term| {
            let entries = term.forms().into_iter().flatten().flat_map(|form| form.entries);
            entries.map(|entry| term.scale * entry.1).chain(term.curved().map(|curve| curve.scale))
        });
        let step = largest_size(steps);
        let least_size = if high.is_finite() { range } else { step }.clamp(DISTANCE, 1.0);
        let in_curves = function.curves().flat_map(|curve| Vec::from_iter(curve.variables()));
        let integers = in_curves.filter(|&v| self.declared[v].integer).collect();
        let has_ladder = function.curves().any(|curve| !curve.is_convex());
        let tie = Tie {
            has_ladder,
            integers,
            function,
            rest,
            limit,
            holder,
            row,
            first_row: rows,
            columns,
            generators,
            range,
            least_size,
            price: 0.0,
        };
        extension.rows.push(tie.export(&self.builder.so_far().program));
        self.ties.push(tie);
        (self.solve, self.curves) = Default::default();
        Ok(())
    }

    /// The host's rows and the ties, with each function in the place of a z that bounds it.
    fn known_rows(&self) -> impl Iterator<Item = Row> {
        let rows = &self.builder.so_far().program.rows;
        let mut tie_of = vec![None; self.declared.len()];
        self.ties.iter().filter(|tie| tie.rest.len() == 1).for_each(|tie| tie_of[tie.rest[0].0] = Some(tie));
        let sides = self.host_rows.iter().flat_map(|row| [(row, 1.0, row.upper), (row, -1.0, -row.lower)]);
        let substituted = sides.filter(|side| side.2.is_finite()).map(move |(row, sign, mut limit)| {
            let mut entries = Vec::new();
            for (column, a) in row.entries.iter().map(|&(column, a)| (column, sign * a)) {
                let Some(tie) = tie_of[column].filter(|tie| a * tie.rest[0].1 < 0.0) else {
                    entries.push((column, a));
                    continue;
                };
                let (own, factor) = (&rows[tie.row], -a / tie.rest[0].1);
                let others = own.entries.iter().filter(|entry| entry.0 != column);
                entries.extend(others.map(|&(j, b)| (j, factor * b)));
                limit += factor * own.upper;
            }
            Row::new(f64::NEG_INFINITY, merge_entries(entries), limit + DISTANCE)
        });
        let closed = self.ties.iter().filter(|tie| tie.rest.is_empty()).map(|tie| &rows[tie.row]);
        substituted.chain(closed.map(|row| Row::new(row.lower, row.entries.clone(), row.upper + DISTANCE)))
    }

    /// The state of the solve, which begins with the first point if the host has not said so.
    pub fn solving(&mut self) -> (&mut Solve, &[Tie]) {
        let solve = self.solve.take().unwrap_or_else(|| Solve {
            relaxation: self.curves.strengthen(self.builder.clone()).finish(self.known_rows(), false),
            separator: Separator::default(),
            rounds: CutRounds::at_root(&self.builder.so_far().layout.parameters),
            propagator: Propagator::of_part(self.builder.so_far()),
            propagated: Vec::new(),
            blocks: Vec::new(),
            dual_cuts: Vec::new(),
            has_averaged: false,
            visit: None,
            last_candidate: (Vec::new(), 0),
        });
        (self.solve.insert(solve), &self.ties)
    }

    /// Fills in z and the added columns, for a start or to repair a candidate. NaN stands for no value.
    pub fn complete(&self, point: &mut [f64]) -> Result<()> {
        self.require_whole(point.len())?;
        let filled: Vec<f64> = point.iter().map(|value| if value.is_nan() { 0.0 } else { *value }).collect();
        let completed = self.builder.so_far().complete(&filled)?;
        self.ties.iter().try_for_each(|tie| tie.complete(&completed, &self.declared, point))?;
        self.curves.complete(point);
        Ok(())
    }

    /// The ties that only the callback enforces.
    pub fn links(&self) -> impl Iterator<Item = &Tie> {
        self.ties.iter().filter(|tie| tie.is_lazy())
    }

    pub fn require_whole(&self, given: usize) -> Result<()> {
        let needed = self.declared.len();
        require!(given >= needed, "there are {given} values or columns, but {needed} columns are declared");
        Ok(())
    }

    /// Starts a solve of the host's model as it now stands, whose first columns are the declared ones. Its rows replace
    /// the declared ones, and any may be left out. `tolerance` is the host's on rows.
    pub fn begin(&mut self, model: &StatedModel, tolerance: f64) -> Result<()> {
        let (columns, sign) = (&model.variables, model.sense.sign());
        let mut costs = vec![0.0; columns.len()];
        model.objective.linear.iter().for_each(|&(column, cost)| costs[column] += sign * cost);
        for tie in &mut self.ties {
            // A detected function belongs to this very model, whose rows may be what makes a column binary.
            if tie.is_declared() {
                // A risk takes any variables, but the root of its diagonal does not.
                let sums = tie.columns.clone().filter_map(|z| self.builder.sum_of(z));
                let in_sums = sums.flat_map(|sum| sum.literals.iter().map(|literal| literal.0));
                tie.function.binaries().chain(in_sums).try_for_each(|x| columns[x].require_binary())?;
            }
            tie.price = tie.rest.iter().map(|&(z, a)| -costs[z] / a).fold(0.0, f64::max);
        }
        self.objective = HostObjective { sense: model.sense, costs, offset: sign * model.objective.constant };
        (self.solve, self.leniency) = (None, tolerance / DISTANCE);

        self.curves.begin(self.builder.so_far(), model)?;

        // Only rows over watched columns are of use. One that is no longer binary would make a false knapsack.
        let mut is_usable = vec![false; columns.len()];
        self.host_rows.clear();
        let in_rows = model.rows.iter().filter(|row| row.is_linear()).flat_map(|row| &row.body.linear);
        self.flows = in_rows.map(|entry| entry.0).filter(|&j| !columns[j].integer).collect();
        for j in self.watched() {
            self.flows.remove(&j);
            is_usable[j] = self.declared.get(j).is_some_and(|own| columns[j].is_binary() || !own.is_binary());
        }
        let is_over_those = |row: &StatedRow| row.body.linear.iter().all(|entry| is_usable[entry.0]);
        let usable = model.rows.iter().filter(|row| row.is_linear() && is_over_those(row));
        for StatedRow { lower, body, upper, .. } in usable {
            self.declare_row(Row::new(lower - body.constant, body.linear.clone(), upper - body.constant))?;
        }
        Ok(())
    }

    /// Whether rows that the solver does not hold are needed for the right answer, or restrict added columns.
    pub fn needs_lazy_rows(&self) -> bool {
        self.builder.so_far().cuts.generators.len() > self.cone_columns.len()
            || !self.curves.is_empty()
            || self.ties.iter().any(|tie| tie.holder == Holder::InPlaceOfRow)
    }

    /// The columns whose values matter at a node.
    pub fn watched(&self) -> Vec<usize> {
        let mut columns = BTreeSet::from_iter(self.cone_columns.iter().flatten().copied());
        for Tie { function, rest, columns: added, .. } in &self.ties {
            columns.extend(function.variables().chain(added.clone()).chain(rest.iter().map(|own| own.0)));
        }
        columns.extend(self.curves.switches());
        columns.extend(self.host_rows.iter().flat_map(|row| &row.entries).map(|entry| entry.0));
        columns.into_iter().collect()
    }
}

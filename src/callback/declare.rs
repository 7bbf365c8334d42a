//! What a host tells a callback before it solves: its columns, its functions, its rows and its objective.

use std::collections::BTreeSet;

use super::solve::{HostObjective, Solve};
use super::tie::{Tie, export};
use crate::function::{Expression, Function};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Error, Result, Row, merge_entries, require};
use crate::problem::{Cone, Cuts, StatedModel, StatedRow, Variable};
use crate::relaxation::{Builder, FULL_LADDER, Layout, Posed};

/// What the solver's model must gain.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Extension {
    /// The column that stands for the function.
    pub z: usize,
    /// New columns without cost, which count as declared in this order. Integer ones deserve early branching.
    pub columns: Vec<Variable>,
    /// New rows.
    pub rows: Vec<Row>,
    /// Only for the adapters whose solver takes cones.
    #[doc(hidden)]
    pub cones: Vec<Cone>,
}

/// Cuts for any solver with callbacks: a point goes in, rows come out.
///
/// Columns are numbered in the order of their declaration, and a point has a value for each. Turn the solver's
/// dual reductions off, as for any lazy constraint.
///
/// ```
/// use polarcut::{Callback, Cuts, Function, Variable};
/// let mut callback = Callback::new(Cuts::All);
/// let x = ["a", "b"].map(|name| callback.declare(Variable::binary(name)));
/// let added = callback.epigraph(&Function::sqrt([9.0, 16.0]), &x)?;
///
/// // The solver proposes a = b = 1 with everything else at 0, although z must be 5.
/// let mut point = vec![0.0; x.len() + added.columns.len()];
/// point[..2].fill(1.0);
/// assert!(callback.enforce(&point)?.iter().any(|row| row.violation(&point) > 0.0));
/// callback.complete(&mut point)?;
/// assert!(point[added.z] == 5.0 && callback.enforce(&point)?.is_empty());
/// # Ok::<(), polarcut::Error>(())
/// ```
pub struct Callback {
    /// Its columns are the declared ones.
    pub(super) builder: Builder,
    pub(super) declared: Vec<Variable>,
    pub(super) ties: Vec<Tie>,
    host_rows: Vec<Row>,
    /// The columns of each of the host's own cones that gets cuts.
    pub(super) cone_columns: Vec<BTreeSet<usize>>,
    pub(super) objective: HostObjective,
    /// The host's tolerance on rows, as a multiple of the usual one.
    pub(super) leniency: f64,
    pub(super) solve: Option<Solve>,
}

impl Callback {
    /// For a linear solver that branches only on integers.
    pub fn new(cuts: Cuts) -> Self {
        Self::posed_as(Layout { separates: true, ..Layout::mip(cuts) })
    }

    /// For a solver that takes cones, and may let the adapter branch and add local rows.
    #[doc(hidden)]
    pub fn with_cones(cuts: Cuts, branches: bool) -> Self {
        Self::posed_as(Layout { native_cones: true, branches, ..Layout::tree(cuts) })
    }

    fn posed_as(layout: Layout) -> Self {
        let (declared, ties, host_rows, objective) = Default::default();
        Self {
            builder: Builder::new(layout),
            declared,
            ties,
            host_rows,
            cone_columns: Vec::new(),
            objective,
            leniency: 1.0,
            solve: None,
        }
    }

    /// Makes one of the solver's columns known, and returns its number.
    pub fn declare(&mut self, variable: Variable) -> usize {
        // No row may rest on bounds that the user can still change.
        let open = Variable::continuous("", f64::NEG_INFINITY, f64::INFINITY);
        let column =
            self.builder.add_variable(&if variable.is_binary() { Variable::binary("") } else { open });
        self.declared.push(variable);
        self.solve = None;
        column
    }

    /// Makes one of the solver's linear rows known, over declared columns. It is never handed back, but knapsack rows
    /// give further cuts: covers where they hold a function's z, and products with a quadratic's variables.
    pub fn declare_row(&mut self, row: Row) -> Result<()> {
        require!(
            row.entries.iter().all(|entry| entry.0 < self.declared.len()),
            "a row's column is not declared"
        );
        self.host_rows.push(Row::new(row.lower, merge_entries(row.entries), row.upper));
        self.solve = None;
        Ok(())
    }

    /// Poses z ≥ `function`(`x`) for a new column z.
    pub fn epigraph(&mut self, function: &Function, x: &[usize]) -> Result<Extension> {
        self.link(function, x, None, true)
    }

    /// Poses z ≤ `function`(`x`) for a new column z.
    pub fn hypograph(&mut self, function: &Function, x: &[usize]) -> Result<Extension> {
        self.link(function, x, None, false)
    }

    /// Either of the two, for a new or a declared z.
    #[doc(hidden)]
    pub fn link(
        &mut self,
        function: &Function,
        x: &[usize],
        z: Option<usize>,
        is_epigraph: bool,
    ) -> Result<Extension> {
        let name = if is_epigraph { "epigraph" } else { "hypograph" };
        require!(
            x.iter().chain(&z).all(|&column| column < self.declared.len()),
            "{name}: a column is not declared"
        );
        let linked =
            function.on(x).and_then(|function| self.link_expression(function.labelled(name), z, is_epigraph));
        linked.map_err(|error: Error| error.at(name))
    }

    /// As `link`, for a function that is already stated over declared columns.
    #[doc(hidden)]
    pub fn link_expression(
        &mut self,
        function: Expression,
        z: Option<usize>,
        is_epigraph: bool,
    ) -> Result<Extension> {
        let sign = if is_epigraph { 1.0 } else { -1.0 };
        function.binaries().try_for_each(|x| self.declared[x].require_binary())?;
        function.require_convex_risks([!is_epigraph, is_epigraph])?;
        require!(z.is_none_or(|z| !self.declared[z].integer), "z must be a continuous variable");
        let mut extension = Extension::default();
        self.add_tie(sign * function, 0.0, &mut extension, |this, least, extension| {
            let ends = [sign * least, sign * f64::INFINITY];
            let own = Variable::continuous(
                format!("pc_f{}", this.declared.len()),
                ends[0].min(ends[1]),
                ends[0].max(ends[1]),
            );
            extension.columns.extend(z.is_none().then(|| own.clone()));
            extension.z = z.unwrap_or_else(|| this.declare(own));
            (vec![(extension.z, -sign)], false)
        })?;
        Ok(extension)
    }

    /// Poses `function` + rest ≤ `limit`. Given the function's least value, `rest` returns the rest, and whether the
    /// host holds the row itself.
    pub(super) fn add_tie(
        &mut self,
        function: Expression,
        limit: f64,
        extension: &mut Extension,
        rest: impl FnOnce(&mut Self, f64, &mut Extension) -> (Vec<(usize, f64)>, bool),
    ) -> Result<()> {
        let (function, before) = (function.simplified()?, self.builder.so_far());
        let (rows, cones, generators) =
            (before.program.rows.len(), before.program.cones.len(), before.cuts.generators.len());
        let (locals, secants, first) =
            (before.nodes.locals.len(), before.nodes.secants.len(), self.declared.len());
        // A function that is refused must leave no column behind.
        function
            .terms
            .iter()
            .filter(|term| !term.is_norm())
            .try_for_each(|term| term.decompose(1.0).map(drop))?;
        let Posed { mut entries, constant, error } = self.builder.pose(&function, 1.0)?;
        if !self.builder.so_far().layout.branches {
            self.builder.add_ladders(secants, FULL_LADDER, &[]);
        }
        let (relaxation, program) = (self.builder.so_far(), &self.builder.so_far().program);
        let (columns, mut added) = (first..program.column_count(), program.rows[rows..].to_vec());
        self.declared.extend(columns.clone().map(|column| relaxation.variable(column)));
        extension.columns.extend_from_slice(&self.declared[first..]);
        relaxation.nodes.locals[locals..].iter().for_each(|local| local.rows(&program.bounds, &mut added));
        extension.rows.extend(added.iter().map(|row| export(program, row)));
        extension.cones.extend_from_slice(&program.cones[cones..]);

        let spans = entries.iter().map(|&entry| program.bounds.span(entry));
        let (low, high) =
            spans.fold((constant - error, constant), |sum, span| (sum.0 + span.0, sum.1 + span.1));
        let (row, generators) = (program.rows.len(), generators..relaxation.cuts.generators.len());
        let (rest, is_redundant) = rest(self, low, extension);
        entries.extend(&rest);
        let posed = Posed { entries: merge_entries(entries), constant, error };
        self.builder.add_constraint(f64::NEG_INFINITY, posed, limit, self.ties.len(), 0.0);
        let tie = Tie {
            function,
            rest,
            limit,
            is_redundant,
            row,
            columns,
            generators,
            range: if high.is_finite() { high - low } else { 0.0 },
            price: 0.0,
        };
        extension.rows.push(tie.export(&self.builder.so_far().program));
        self.ties.push(tie);
        self.solve = None;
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
                entries.extend(
                    own.entries.iter().filter(|entry| entry.0 != column).map(|&(j, b)| (j, factor * b)),
                );
                limit += factor * own.upper;
            }
            Row::new(f64::NEG_INFINITY, merge_entries(entries), limit + DISTANCE)
        });
        let closed = self.ties.iter().filter(|tie| tie.rest.is_empty()).map(|tie| &rows[tie.row]);
        substituted.chain(closed.map(|row| Row::new(row.lower, row.entries.clone(), row.upper + DISTANCE)))
    }

    /// The state of the solve, which begins with the first point if the host has not said so.
    pub(super) fn solving(&mut self) -> (&mut Solve, &[Tie]) {
        let solve = self
            .solve
            .take()
            .unwrap_or_else(|| Solve::new(self.builder.clone().finish(self.known_rows(), false)));
        (self.solve.insert(solve), &self.ties)
    }

    /// Fills in z and the added columns, for a start or to repair a candidate. NaN stands for no value.
    pub fn complete(&self, point: &mut [f64]) -> Result<()> {
        self.require_whole(point)?;
        let filled: Vec<f64> = point.iter().map(|value| if value.is_nan() { 0.0 } else { *value }).collect();
        let completed = self.builder.so_far().complete(&filled)?;
        self.ties.iter().try_for_each(|tie| tie.complete(&completed, point))
    }

    /// The ties that only the callback enforces.
    pub(super) fn links(&self) -> impl Iterator<Item = &Tie> {
        self.ties.iter().filter(|tie| !tie.is_redundant)
    }

    pub(super) fn require_whole(&self, point: &[f64]) -> Result<()> {
        let (given, needed) = (point.len(), self.declared.len());
        require!(given >= needed, "the point has {given} values, but {needed} columns are declared");
        Ok(())
    }
}

/// What polarcut's own adapters ask before a solve.
#[doc(hidden)]
impl Callback {
    /// Starts a solve of the host's model as it now stands, whose first columns are the declared ones. Its rows replace
    /// the declared ones, and any may be left out. `tolerance` is the host's on rows.
    pub fn begin(&mut self, model: StatedModel, tolerance: f64) -> Result<()> {
        let (columns, sign) = (&model.variables, model.sense.sign());
        let mut costs = vec![0.0; columns.len()];
        self.require_whole(&costs)?;
        model.objective.linear.iter().for_each(|&(column, cost)| costs[column] += sign * cost);
        for tie in &mut self.ties {
            // A detected function belongs to this very model, whose rows may be what makes a column binary.
            if !tie.is_redundant {
                tie.function.binaries().try_for_each(|x| columns[x].require_binary())?;
            }
            tie.price = tie.rest.iter().map(|&(z, a)| -costs[z] / a).fold(0.0, f64::max);
        }
        self.objective = HostObjective { sense: model.sense, costs, offset: sign * model.objective.constant };
        (self.solve, self.leniency) = (None, tolerance / DISTANCE);

        // Only rows over watched columns are of use. One that is no longer binary would make a false knapsack.
        let mut is_usable = vec![false; columns.len()];
        self.host_rows.clear();
        for j in self.watched() {
            is_usable[j] = columns[j].is_binary() || !self.declared[j].is_binary();
        }
        let usable = model
            .rows
            .into_iter()
            .filter(|row| row.is_linear() && row.body.linear.iter().all(|entry| is_usable[entry.0]));
        for StatedRow { lower, body, upper, .. } in usable {
            self.declare_row(Row::new(lower - body.constant, body.linear, upper - body.constant))?;
        }
        Ok(())
    }

    /// Whether rows that the solver does not hold are needed for the right answer, or restrict added columns.
    pub fn needs_lazy_rows(&self) -> bool {
        self.builder.so_far().cuts.generators.len() > self.cone_columns.len()
    }

    pub fn separates_fractional_points(&self) -> bool {
        self.builder.so_far().cuts.generators.iter().any(|(_, role)| role.effort.is_some())
    }

    /// The columns whose values matter at a node.
    pub fn watched(&self) -> Vec<usize> {
        let of_tie = |tie: &'_ Tie| {
            Vec::from_iter(
                tie.function
                    .variables()
                    .chain(tie.columns.clone())
                    .chain(tie.rest.iter().map(|entry| entry.0)),
            )
        };
        let in_rows = self.host_rows.iter().flat_map(|row| &row.entries).map(|entry| entry.0);
        let columns: BTreeSet<usize> = self
            .ties
            .iter()
            .flat_map(of_tie)
            .chain(in_rows)
            .chain(self.cone_columns.iter().flatten().copied())
            .collect();
        columns.into_iter().collect()
    }

    /// The continuous columns on which a solver may be asked to branch, in the order of a node's bounds.
    pub fn aggregates(&self) -> Vec<usize> {
        self.builder.so_far().nodes.aggregates.clone()
    }
}

//! One model in a host solver, from its declarations to the verdict on each solve.

use super::declarations::{Declaration, Removal, without_oldest};
use super::functions::Functions;
use super::host::{Advice, Capabilities, Claim, Coverage, Extension, HostSettings, Node, Reply, Setup};
use super::memory::Solutions;
use super::side_search::SideSearch;
use super::verdict::verdict;
use crate::function::Expression;
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Result, require};
use crate::problem::{Cuts, Link, Options, Outcome, Polynomial, StatedModel, StatedRow, Variable};
use crate::relaxation::Layout;

/// The loosest tolerance on integrality over that on rows, as at Gurobi's defaults and with room for rounding.
const INTEGRALITY_RATIO: f64 = 10.01;

/// A host that normalises lazy rows sees less of a violation, so its tolerance must be this share of the user's.
const FEASIBILITY_RATIO: f64 = 0.1;

/// What detection may add to the host, from most to least.
#[derive(Clone, Copy, PartialEq)]
enum Additions {
    All,
    WithoutLadders,
    Nothing,
}

/// polarcut inside a host solver. It takes the host's model and events, and answers with what to do.
///
/// Columns are numbered in the order of their declaration, with those of each [`Extension`], and then the model's
/// others. A point has a value for each. The manual's "Adding a solver" shows a whole adapter.
pub struct Session {
    options: Options,
    host: Capabilities,
    layout: Layout,
    pub(super) functions: Functions,
    declarations: Vec<Declaration>,
    solutions: Solutions,
    additions: Additions,
    /// Of the last solve that began.
    settings: HostSettings,
    side: Option<SideSearch>,
    root_bound: Option<f64>,
}

impl Session {
    /// Of the options it takes the cuts and the parameters. Limits and gaps are the host's.
    pub fn new(host: Capabilities, options: &Options) -> Self {
        let layout = Layout { branches: host.branching, ..Layout::tree(options) };
        let layout = Layout { native_cones: host.cones || (host.norms && !layout.is_conic()), ..layout };
        let options = Options { cuts: options.cuts, parameters: options.parameters, ..Options::default() };
        let additions = if options.cuts == Cuts::None { Additions::Nothing } else { Additions::All };
        let (functions, settings) = (Functions::new(layout), HostSettings::default());
        let (declarations, solutions, side, root_bound) = Default::default();
        Self {
            options,
            host,
            layout,
            functions,
            declarations,
            solutions,
            additions,
            settings,
            side,
            root_bound,
        }
    }

    /// Makes one of the host's columns known, and returns its number.
    pub fn declare(&mut self, variable: Variable) -> usize {
        self.functions.declare(variable)
    }

    /// Poses z ≥ `function`, which is stated over declared columns. z is a declared column, or else a new one.
    pub fn epigraph(&mut self, function: Expression, z: Option<usize>) -> Result<Extension> {
        self.link(function, z, true)
    }

    /// Poses z ≤ `function` likewise.
    pub fn hypograph(&mut self, function: Expression, z: Option<usize>) -> Result<Extension> {
        self.link(function, z, false)
    }

    fn link(&mut self, function: Expression, z: Option<usize>, is_epigraph: bool) -> Result<Extension> {
        let name = if is_epigraph { "epigraph" } else { "hypograph" };
        require!(!self.settings.detects, "{name}: a session that detects takes no declared functions");
        let declared = &self.functions.declared;
        let function = function.fitted_to(|v| declared.get(v).is_none_or(Variable::is_binary)).labelled(name);
        let first = function.check_domains().map(|()| declared.len()).map_err(|error| error.at(name))?;
        let extension =
            self.functions.link(function.clone(), z, is_epigraph).map_err(|error| error.at(name))?;
        let link = Link { z: extension.z, function, is_epigraph };
        self.declarations.push(Declaration { link, columns: first..self.functions.declared.len() });
        self.solutions.insert_columns(first, extension.columns.len());
        Ok(extension)
    }

    /// Takes back the oldest function that is declared on `z`. To replace one, declare the new one on the same z first.
    ///
    /// The host must lose the rows and cones of that function's [`Extension`], and the columns that this returns. Later
    /// columns move down. z stays, but any bound that came with it no longer holds.
    pub fn remove(&mut self, z: usize) -> Result<Vec<usize>> {
        let Removal { functions, declarations, numbers } =
            without_oldest(&self.functions, &self.declarations, z)?;
        self.solutions.renumber(&numbers);
        (self.functions, self.declarations, self.side) = (functions, declarations, None);
        Ok((0..numbers.len()).filter(|&column| numbers[column].is_none()).collect())
    }

    /// Starts a solve of the model as it now stands, without the rows and cones of any [`Extension`].
    /// polarcut's own search gets its first turn here.
    pub fn begin(&mut self, mut model: StatedModel, settings: HostSettings) -> Result<Setup> {
        model.validate()?;
        require!(!settings.detects || self.declarations.is_empty(), "detection takes no declared functions");
        (self.side, self.root_bound) = (None, None);
        if settings.detects || self.settings.detects {
            let branches = self.layout.branches || self.additions == Additions::WithoutLadders;
            self.functions =
                Functions::new(Layout { branches, is_detected: settings.detects, ..self.layout });
        }
        self.functions.require_whole(model.variables.len())?;
        let has_integers =
            model.variables.iter().chain(&self.functions.declared).any(|variable| variable.integer);
        if settings.coverage != Coverage::Excerpt && has_integers {
            let known =
                (self.declarations.iter().map(|own| own.link.clone()).collect(), self.solutions.clone());
            self.side = Some(SideSearch::start(model.clone(), known, &self.options, &settings)?);
        }
        let adds = settings.detects && self.additions != Additions::Nothing;
        let part = if adds { self.rows_for_host(&model) } else { None };
        let found = part.map(|part| self.functions.detect(part, self.host.cones)).transpose()?;
        let (mut extension, mut dropped_rows) = found.unwrap_or_default();
        let keeps_nonlinear_row =
            model.rows.iter().filter(|row| !row.is_linear()).count() > dropped_rows.len();
        if adds && !self.host.cones && keeps_nonlinear_row && self.functions.needs_lazy_rows() {
            log::info!(
                "the host gets no columns, as it keeps a nonlinear row, and is unsafe with lazy rows beside one"
            );
            let layout = self.functions.builder.so_far().layout;
            (self.functions, extension, dropped_rows) =
                (Functions::new(layout), Extension::default(), Vec::new());
        }
        model.variables.extend_from_slice(&extension.columns);
        self.functions.begin(&model, settings.tolerance)?;
        let is_ordered = self.layout.parameters.equal_blocks && settings.coverage == Coverage::Whole;
        let blocks = if is_ordered { self.functions.equal_blocks(&model, &dropped_rows) } else { Vec::new() };
        let (orders_blocks, mut propagated) = (!blocks.is_empty(), Vec::new());
        let is_open = self.side.as_ref().is_some_and(|side| !side.has_solved_the_model());
        let priced = is_open.then(|| self.functions.blocks(&model)).flatten();
        match &mut self.side {
            Some(side) if priced.is_some() => side.step_forward(),
            // It has every mirror image to go through, which its pace does not show at first.
            Some(side) if orders_blocks => side.stand_back(),
            _ => {}
        }
        if self.layout.branches {
            propagated = self.functions.begin_propagation(blocks);
        } else if orders_blocks {
            self.functions.solving().0.blocks = blocks;
        }
        let dual_cuts =
            priced.map(|blocks| self.functions.dual_cuts(blocks, &model, &settings)).transpose()?;
        let (dual_cuts, mut watched) = (dual_cuts.unwrap_or_default(), self.functions.watched());
        watched.extend(dual_cuts.iter().flat_map(|cut| &cut.entries).map(|entry| entry.0));
        watched.sort_unstable();
        watched.dedup();
        let has_dual_cuts = !dual_cuts.is_empty();
        if has_dual_cuts {
            self.functions.solving().0.dual_cuts = dual_cuts;
        }
        let rejects = self.functions.links().next().is_some();
        let finer = (FEASIBILITY_RATIO * settings.tolerance).max(LP_RESOLUTION);
        self.functions.normalised_tolerance = (rejects && self.host.normalises_rows).then_some(finer);
        let (relaxation, lazy_rows) = (self.functions.builder.so_far(), self.functions.needs_lazy_rows());
        let mut cones = relaxation.program.cones.iter().chain(&extension.cones);
        let setup = Setup {
            lazy_rows,
            rejects,
            feasibility: self.functions.normalised_tolerance,
            user_cuts: has_dual_cuts
                || !self.functions.curves.is_empty()
                || relaxation.cuts.generators.iter().any(|(_, role)| role.effort.is_some()),
            progress: self.side.as_ref().is_some_and(SideSearch::has_more_to_say),
            has_rotated_cone: cones.any(|cone| cone.right.is_some_and(|right| right != cone.left)),
            integrality: lazy_rows.then_some(INTEGRALITY_RATIO * settings.tolerance),
            watched,
            aggregates: relaxation.nodes.aggregates.clone(),
            propagated,
            orders_blocks,
            extension,
            dropped_rows,
            has_flows: !self.functions.flows.is_empty(),
        };
        self.settings = settings;
        Ok(setup)
    }

    /// The rows that get polarcut's columns and cuts in the host. Products of binaries gain only where polarcut can
    /// work in the host's tree.
    fn rows_for_host(&self, model: &StatedModel) -> Option<StatedModel> {
        if self.side.as_ref().is_some_and(SideSearch::has_solved_the_model) {
            log::info!("the host gets no columns, as polarcut's own search has finished");
            return None;
        } else if self.layout.branches || self.options.cuts != Cuts::All {
            return Some(model.clone());
        }
        let is_integer =
            |&(i, j, _): &(usize, usize, f64)| model.variables[i].integer && model.variables[j].integer;
        let is_binary_quadratic =
            |row: &StatedRow| !row.body.products.is_empty() && row.body.products.iter().all(is_integer);
        let mut part = model.clone();
        // An empty row keeps the places of the others.
        let empty = StatedRow::new(String::new(), f64::NEG_INFINITY, Polynomial::default(), f64::INFINITY);
        if model.rows.iter().any(is_binary_quadratic) {
            log::info!("products of binaries are left to the host, which has columns of its own for them");
            part.rows.iter_mut().filter(|row| is_binary_quadratic(row)).for_each(|row| *row = empty.clone());
        }
        Some(part)
    }

    /// After a solve with detection that ended in numerical trouble, or that the host refused for its size: makes the
    /// next `begin` add less. Says whether there is anything left to take back.
    pub fn retreat(&mut self) -> bool {
        let has_ladders = !self.functions.builder.so_far().layout.branches;
        self.additions = if has_ladders { Additions::WithoutLadders } else { Additions::Nothing };
        self.settings.detects && !self.functions.watched().is_empty()
    }

    /// Fills in each z and the added columns, for a start. NaN stands for no value.
    pub fn complete(&self, point: &mut [f64]) -> Result<()> {
        self.functions.complete(point)
    }

    /// Call this with the LP's point at each round of cuts.
    pub fn at_node(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        self.root_bound = node.bound.filter(|_| node.is_root).or(self.root_bound);
        self.functions.at_node(point, node)
    }

    /// For a host that can narrow a node: takes its bounds on [`Setup::propagated`], and returns each column that gets
    /// narrower ones, with those. `None` closes the node.
    pub fn propagate(&mut self, lower: &[f64], upper: &[f64]) -> Result<Option<Vec<(usize, f64, f64)>>> {
        self.functions.propagate(lower, upper)
    }

    /// Call this with each integer point, before the host accepts it. One that no row can cut off is let through,
    /// and `finish` deals with it.
    pub fn at_candidate(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        self.functions.at_candidate(point, node)
    }

    /// For a host that can take no rows just now: whether the candidate satisfies every function, and a point to post.
    pub fn check(&self, point: &[f64], node: &Node) -> Result<(bool, Option<Vec<f64>>)> {
        self.functions.check(point, node)
    }

    /// An aggregate and the value at which to split it, if that promises more than branching on a variable.
    pub fn branch(&self, point: &[f64], node: &Node) -> Result<Option<(usize, f64)>> {
        self.functions.require_whole(point.len())?;
        Ok(self.functions.split(point, node).map(|split| (split.column, split.at)))
    }

    /// Call this often, with the value of the host's best solution and its bound. The own search takes its turns here.
    pub fn at_progress(&mut self, incumbent: Option<f64>, bound: Option<f64>) -> Result<Advice> {
        let Some(side) = &mut self.side else { return Ok(Advice { is_last: true, ..Advice::default() }) };
        let mut advice = side.advise(incumbent, bound)?;
        if let Some(point) = &mut advice.solution {
            point.resize(point.len().max(self.functions.declared.len()), f64::NAN);
            self.functions.ties.iter().for_each(|tie| point[tie.columns.clone()].fill(f64::NAN));
            self.functions.inner_levels.iter().for_each(|&level| point[level] = f64::NAN);
            self.functions.complete(point)?;
        }
        Ok(advice)
    }

    /// Ends polarcut's own search, for a solve that will not reach `finish`.
    pub fn stop(&mut self) -> Result<()> {
        self.side.as_mut().map_or(Ok(()), SideSearch::stop)
    }

    /// The result of the solve. The host's solution counts only as polarcut's judge finds it.
    pub fn finish(&mut self, mut claim: Claim) -> Result<Outcome> {
        self.stop()?;
        claim.root_bound = claim.root_bound.or(self.root_bound);
        let gaps = claim.gaps.unwrap_or(self.settings.gaps);
        // What the own search has proven holds for the gaps that it was given.
        self.side.take_if(|_| gaps != self.settings.gaps);
        let outcome = verdict(claim, gaps, &self.functions, self.side.as_ref())?;
        if let Some(values) = outcome.values.as_ref().filter(|_| !self.settings.detects) {
            self.solutions.keep(values);
        }
        Ok(outcome)
    }
}

//! A relaxation while it grows, and what is remembered only until then.

use std::collections::HashMap;
use std::sync::Arc;

use super::layout::Layout;
use super::program::Program;
use super::relaxed::Relaxation;
use crate::cuts::{Generator, Local, Marginals, Polar, Role, SubmodularPart};
use crate::function::{Aggregate, Literals, Submodular};
use crate::numerics::{Domain, Result, Row};
use crate::problem::Variable;

/// A star's column and center, its arms, and the place of its generator.
pub(super) type StarSite = (usize, usize, Arc<[(usize, f64)]>, usize);

#[derive(Clone, Default)]
pub(crate) struct Builder {
    pub(super) built: Relaxation,
    /// The column of each product, and whether its upper and its lower McCormick rows are posed.
    pub(super) products: HashMap<(usize, usize), (usize, [bool; 2])>,
    /// The functions of a sum that have a column z to themselves.
    pub(super) sums: HashMap<usize, Arc<Aggregate>>,
    pub(super) stars: Vec<StarSite>,
    /// For the first variables, the binaries that switch them off.
    pub(super) on_off_binaries: Vec<Option<usize>>,
    /// For those too, whether neither bounds nor rows keep them in a finite range.
    pub(super) is_unbounded: Vec<bool>,
    /// The size of the tables of the terms that get their exact hulls.
    pub(super) hull_values: usize,
}

impl From<Relaxation> for Builder {
    fn from(built: Relaxation) -> Self {
        Self { built, ..Self::default() }
    }
}

impl Builder {
    pub fn new(layout: Layout) -> Self {
        Relaxation { layout, ..Relaxation::default() }.into()
    }

    /// What has been posed so far.
    pub fn so_far(&self) -> &Relaxation {
        &self.built
    }

    /// What is posed from now on shares no product's column with what is posed already.
    pub fn stop_sharing(&mut self) {
        self.products.clear();
    }

    /// The function of a sum that this column stands for.
    pub fn sum_of(&self, column: usize) -> Option<&Aggregate> {
        self.sums.get(&column).map(Arc::as_ref)
    }

    pub(super) fn layout(&self) -> Layout {
        self.built.layout
    }

    fn add_column(&mut self, stem: Option<&'static str>, lower: f64, upper: f64, is_integer: bool) -> usize {
        let Program { bounds, integer, objective, .. } = &mut self.built.program;
        self.built.columns.stems.push(stem);
        bounds.lower.push(lower);
        bounds.upper.push(upper);
        bounds.is_empty |= lower > upper;
        objective.cost.push(0.0);
        integer.push(is_integer);
        integer.len() - 1
    }

    pub fn add_variable(&mut self, variable: &Variable) -> usize {
        let column = self.add_column(None, variable.lower, variable.upper, variable.integer);
        self.built.columns.variable_count += usize::from(column == self.built.columns.variable_count);
        column
    }

    pub(super) fn add_helper(&mut self, stem: &'static str, lower: f64, upper: f64) -> usize {
        self.add_column(Some(stem), lower, upper, false)
    }

    /// Adds a column whose true value follows from earlier columns.
    pub(super) fn define(
        &mut self,
        stem: &'static str,
        (lower, upper): (f64, f64),
        definition: impl Fn(&[f64]) -> Result<f64> + Send + Sync + 'static,
    ) -> usize {
        let column = self.add_helper(stem, lower, upper);
        self.built.columns.definitions.push((column, Arc::new(definition)));
        column
    }

    pub(super) fn add_row(&mut self, row: Row) {
        self.built.program.rows.push(row);
    }

    pub(super) fn add_generator(&mut self, generator: impl Generator + 'static, role: Role) {
        self.built.cuts.generators.push((Arc::new(generator), role));
    }

    /// Polar cuts for z ≥ g.
    pub(super) fn add_polar(&mut self, z: usize, literals: &Literals, g: Arc<dyn Submodular>, role: Role) {
        let part =
            SubmodularPart { columns: vec![(z, 1.0)], literals: literals.clone(), function: g.clone() };
        self.built.cuts.submodular_parts.push(part);
        self.add_generator(Polar { z, literals: literals.clone(), function: g }, role);
    }

    pub(super) fn add_local(&mut self, local: impl Local + 'static, aggregates: &[usize]) {
        self.built.nodes.locals.push(Arc::new(local));
        self.built.nodes.aggregates.extend(aggregates);
    }

    /// Every column that a piece returns needs this, or dominance would miss its effect.
    pub(super) fn add_marginals(
        &mut self,
        column: usize,
        bounds: impl Fn(f64, &Domain, &mut Marginals) -> Result<()> + Send + Sync + 'static,
    ) {
        self.built.nodes.gain_bounds.push((column, Arc::new(bounds)));
    }
}

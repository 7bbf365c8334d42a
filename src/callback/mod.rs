//! Set functions inside another solver's branch-and-cut. Every decision of an adapter is made here.

mod block;
mod detect;
mod events;
mod verdict;

pub use events::{Node, Reply};
pub use verdict::Claim;

use crate::cuts::Separator;
use crate::error::{Error, Result, require};
use crate::function::Function;
use crate::options::Cuts;
use crate::problem::{Cone, Expression, Sense, Variable, require_binary};
use crate::relaxation::{Layout, Row};
use block::Block;
use events::Search;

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
    layout: Layout,
    declared: Vec<Variable>,
    blocks: Vec<Block>,
    separator: Separator,
    search: Search,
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
        let search = Search::new(Sense::Minimize, Vec::new(), 0.0);
        Self { layout, declared: Vec::new(), blocks: Vec::new(), separator: Separator::default(), search }
    }

    /// Makes one of the solver's columns known, and returns its number.
    pub fn declare(&mut self, variable: Variable) -> usize {
        self.declared.push(variable);
        self.declared.len() - 1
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
        function.variables().try_for_each(|x| require_binary(&self.declared[x]))?;
        require!(z.is_none_or(|z| !self.declared[z].integer), "z must be a continuous variable");
        let mut block = Block::new(&(sign * function), 0.0, &self.declared, self.layout)?;
        let own = self.declared.len() + block.columns.len() - block.relaxation.variable_count;
        let ends = [sign * block.span().0, sign * f64::INFINITY];
        (block.rest, block.is_redundant) = (vec![(z.unwrap_or(own), -sign)], false);

        let mut extension = Extension { z: z.unwrap_or(own), ..Extension::default() };
        self.adopt(block, &mut extension);
        if z.is_none() {
            let variable =
                Variable::continuous(format!("pc_f{own}"), ends[0].min(ends[1]), ends[0].max(ends[1]));
            extension.columns.push(variable.clone());
            self.declare(variable);
        }
        Ok(extension)
    }

    fn adopt(&mut self, block: Block, extension: &mut Extension) {
        let relaxation = &block.relaxation;
        for (j, column) in block.columns.iter().enumerate().skip(relaxation.variable_count) {
            let name = format!("pc_{}{column}", relaxation.stem(j));
            let (lower, upper, integer) = (relaxation.lower[j], relaxation.upper[j], relaxation.integer[j]);
            let variable = Variable { name, lower, upper, integer, auxiliary: true };
            extension.columns.push(variable.clone());
            self.declare(variable);
        }
        extension.rows.extend(block.rows());
        extension.cones.extend(relaxation.cones.iter().map(|cone| cone.renumbered(|j| block.columns[j])));
        self.blocks.push(block);
    }

    /// Fills in z and the added columns, for a start or to repair a candidate. NaN stands for no value.
    pub fn complete(&self, point: &mut [f64]) -> Result<()> {
        self.require_whole(point)?;
        self.blocks.iter().try_for_each(|block| block.complete(point))
    }

    /// The blocks that only the callback enforces.
    fn links(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().filter(|block| !block.is_redundant)
    }

    fn require_whole(&self, point: &[f64]) -> Result<()> {
        let (given, needed) = (point.len(), self.declared.len());
        require!(given >= needed, "the point has {given} values, but {needed} columns are declared");
        Ok(())
    }
}

/// What polarcut's own adapters ask before a solve.
#[doc(hidden)]
impl Callback {
    /// Starts a solve. `columns` are the declared ones as they now stand; `costs` may go on past them.
    pub fn begin(&mut self, columns: &[Variable], sense: Sense, costs: &[f64], offset: f64) -> Result<()> {
        self.require_whole(costs)?;
        self.search = Search::new(sense, costs.iter().map(|cost| sense.sign() * cost).collect(), offset);
        self.separator = Separator::default();
        for block in &mut self.blocks {
            let binaries = &block.columns[..block.relaxation.variable_count];
            binaries.iter().filter_map(|&x| columns.get(x)).try_for_each(require_binary)?;
            block.price = block.rest.iter().map(|&(z, a)| -self.search.costs[z] / a).fold(0.0, f64::max);
        }
        Ok(())
    }

    /// Whether rows that the solver does not hold are needed for the right answer, or restrict added columns.
    pub fn needs_lazy_rows(&self) -> bool {
        self.blocks.iter().any(|block| block.relaxation.has_generators())
    }

    pub fn separates_fractional_points(&self) -> bool {
        self.blocks
            .iter()
            .any(|block| block.relaxation.generators.iter().any(|(_, role)| role.effort.is_some()))
    }

    /// The columns whose values matter at a node.
    pub fn watched(&self) -> Vec<usize> {
        let of_block = |block: &Block| {
            block.columns.iter().copied().chain(block.rest.iter().map(|entry| entry.0)).collect::<Vec<_>>()
        };
        let columns: std::collections::BTreeSet<usize> = self.blocks.iter().flat_map(of_block).collect();
        columns.into_iter().collect()
    }

    /// The continuous columns on which a solver may be asked to branch, in the order of [`Node::bounds`].
    pub fn aggregates(&self) -> Vec<usize> {
        self.blocks
            .iter()
            .flat_map(|block| block.relaxation.aggregates.iter().map(|&j| block.columns[j]))
            .collect()
    }
}

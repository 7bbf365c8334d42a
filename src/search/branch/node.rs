//! A node of the LP's tree. Each stores only how it differs from its parent.

use std::sync::Arc;

use crate::numerics::Domain;
use crate::search::tree::queue::OpenNode;

/// The bounds that one processed node changed.
pub(crate) struct Changes {
    parent: Option<Arc<Changes>>,
    bounds: Box<[(u32, f64, f64)]>,
}

impl Changes {
    pub fn between(before: &Domain, after: &Domain, parent: Option<Arc<Self>>) -> Arc<Self> {
        let differs = |&j: &usize| before.lower[j] != after.lower[j] || before.upper[j] != after.upper[j];
        let changed = (0..after.lower.len()).filter(differs);
        let bounds = changed.map(|j| (j as u32, after.lower[j], after.upper[j])).collect();
        Arc::new(Self { parent, bounds })
    }
}

impl Drop for Changes {
    /// A long path must not be dropped recursively.
    fn drop(&mut self) {
        let mut ancestor = self.parent.take();
        while let Some(mut changes) = ancestor.and_then(Arc::into_inner) {
            ancestor = changes.parent.take();
        }
    }
}

/// The bounds that make a node out of its parent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Branch {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
    /// How much of the parent's LP point it removes; pseudo-costs are gains per unit of this.
    pub distance: f64,
}

pub(crate) struct Node {
    pub bound: f64,
    /// How many of the branches that lead here split a sum.
    pub split_sums: u32,
    pub parent: Option<Arc<Changes>>,
    pub branch: Option<Branch>,
}

impl Node {
    pub fn root(bound: f64) -> Self {
        Self { bound, split_sums: 0, parent: None, branch: None }
    }

    /// Narrows the root's domain to the parent's.
    pub fn restore_parent(&self, domain: &mut Domain) {
        for changes in std::iter::successors(self.parent.as_deref(), |own| own.parent.as_deref()) {
            changes.bounds.iter().for_each(|&(j, lower, upper)| _ = domain.tighten(j as usize, lower, upper));
        }
    }
}

impl OpenNode for Node {
    fn bound(&self) -> f64 {
        self.bound
    }

    /// Siblings share their parent's changes. Counting those twice allows for the earlier ancestors'.
    fn park(&mut self) -> usize {
        self.parent.as_ref().map_or(0, |own| 2 * (size_of::<Changes>() + size_of_val(&*own.bounds)))
    }
}

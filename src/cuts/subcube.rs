//! min f(S) ≤ z ≤ max f(S) over the sets S that a node's fixed variables leave, for a function with a table of values.

use std::sync::Arc;

use super::local::Local;
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Domain, index_of, span, subsets};

pub(crate) struct SubcubeRange {
    pub values: Arc<[f64]>,
    pub columns: Vec<usize>,
    pub z: usize,
}

impl Local for SubcubeRange {
    fn propagate(&self, domain: &mut Domain) {
        let ones = index_of(self.columns.iter().map(|&x| domain.lower[x] > 0.5));
        let free = index_of(self.columns.iter().map(|&x| !domain.is_fixed(x)));
        let (low, high) = span(subsets(free).map(|subset| self.values[ones | subset]));
        domain.tighten(self.z, low - ULPS, high + ULPS);
    }
}

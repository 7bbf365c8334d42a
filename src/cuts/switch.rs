//! b = value ⇒ s = 0, for a binary b and a slack s ≥ 0 without an upper bound. It has no cut: bounds enforce it.

use super::local::Local;
use crate::numerics::Domain;
use crate::problem::Switch;

impl Local for Switch {
    fn propagate(&self, domain: &mut Domain) {
        if domain.is_fixed(self.binary) && domain.lower[self.binary] == f64::from(self.value) {
            domain.tighten(self.slack, 0.0, 0.0);
        }
    }
}

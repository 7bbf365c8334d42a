//! What cuts need to know of a submodular function: its marginal gains.

use crate::numerics::Result;

/// A submodular function of literals, with the value 0 at the empty set.
pub(crate) trait Submodular: Send + Sync {
    fn set_value(&self, set: &[bool]) -> Result<f64>;

    /// Writes to `gains[k]` what `order[k]` adds to the places before it. The order has every place.
    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()>;

    /// f(S + i) − f(S − i) for every place i.
    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()>;

    /// The effort of `marginals`, where that is more than a pass over some numbers.
    fn effort(&self) -> f64 {
        0.0
    }

    /// The constant and the slopes of a linear function above it that is low at this point, if it knows of one.
    fn plane_above(&self, _point: &[f64]) -> Option<(f64, Vec<f64>)> {
        None
    }

    /// The Lovász extension, if it is cheaper than a whole chain. `fractional` is in decreasing order.
    fn extension(&self, _ones: &[u32], _fractional: &[u32], _values: &[f64]) -> Option<f64> {
        None
    }
}

/// [`Submodular::marginals`] for a function that has no quicker way.
pub(super) fn marginals_by_values(g: &dyn Submodular, set: &[bool], marginals: &mut [f64]) -> Result<()> {
    let (value, mut changed) = (g.set_value(set)?, set.to_vec());
    for (place, marginal) in marginals.iter_mut().enumerate() {
        changed[place] = !set[place];
        let difference = g.set_value(&changed)? - value;
        changed[place] = set[place];
        *marginal = if set[place] { -difference } else { difference };
    }
    Ok(())
}

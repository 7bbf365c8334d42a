//! What a user's own function provides.

/// How the gain from adding a variable changes as the set grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curvature {
    /// Gains never rise.
    Submodular,
    /// Gains never fall.
    Supermodular,
}

/// What an oracle returns. An error ends the solve and reaches its caller.
pub type OracleResult<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A set function known only through its values.
///
/// Cuts are valid only if the declared curvature is true. A solve tries it on a few random sets and on the gains that it
/// computes anyway, and stops with an error that names the two sets where it fails. That cannot catch every mistake.
pub trait Oracle: Send + Sync + 'static {
    /// The number of variables.
    fn arity(&self) -> usize;

    /// The curvature that the function has everywhere.
    fn curvature(&self) -> Curvature;

    /// The value at the set whose members are marked `true`.
    fn value(&self, set: &[bool]) -> OracleResult<f64>;

    /// Writes to `values[k]` the value at the set of the first k + 1 variables in `order`, a permutation.
    ///
    /// Override this where values can be updated incrementally: it is where solves spend their time.
    fn chain(&self, order: &[usize], values: &mut [f64]) -> OracleResult<()> {
        let mut set = vec![false; self.arity()];
        for (&place, value) in order.iter().zip(values) {
            set[place] = true;
            *value = self.value(&set)?;
        }
        Ok(())
    }

    /// f(S + i) − f(S) for every variable i, if that is quicker than a value for each. Entries for members are not read.
    ///
    /// Override this to maximise a submodular function: such a solve asks for little else.
    fn gains(&self, _set: &[bool]) -> OracleResult<Option<Vec<f64>>> {
        Ok(None)
    }

    /// Whether a solve should put chains together from single values, which it remembers, and never call `chain`.
    fn prefers_values(&self) -> bool {
        false
    }

    /// The memory in which one solve remembers values.
    fn cache_megabytes(&self) -> usize {
        64
    }
}

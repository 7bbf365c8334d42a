//! The calls to an oracle. Its failures become errors, and a solve remembers its values.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use super::interface::{Curvature, Oracle, OracleResult};
use crate::numerics::tolerance::LARGEST_NUMBER;
use crate::numerics::{Error, Result};

/// Values that differ by less than this share of their size may differ by rounding in single precision.
pub(super) const NOISE: f64 = 1e-6;
/// What a table of hashes and the allocator need for one value beside its set, at their worst.
const BYTES_PER_VALUE: usize = 100;

/// A set, with a bit for each variable.
pub(super) type Packed = Box<[u64]>;

type Values = HashMap<Packed, f64>;

pub(super) fn pack(set: &[bool]) -> Packed {
    set.chunks(64).map(|word| word.iter().rev().fold(0, |bits, &bit| 2 * bits + u64::from(bit))).collect()
}

#[derive(Clone)]
pub(super) struct Calls {
    oracle: Arc<dyn Oracle>,
    /// The recent values, and the older ones. Those go when the recent ones fill half of the memory.
    cache: Option<Arc<Mutex<[Values; 2]>>>,
}

fn guard<T>(call: impl FnOnce() -> OracleResult<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => result.map_err(|cause| Error::Oracle(format!("the oracle failed: {cause}"))),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Err(Error::Oracle(format!("the oracle panicked: {}", text.unwrap_or("no message"))))
        }
    }
}

fn finite(value: f64, members: impl FnOnce() -> Vec<usize>) -> Result<f64> {
    if value.abs() <= LARGEST_NUMBER {
        return Ok(value);
    }
    Err(Error::Oracle(format!("the oracle returned {value} at the set {:?}", members())))
}

pub(super) fn members(set: &[bool]) -> Vec<usize> {
    (0..set.len()).filter(|&place| set[place]).collect()
}

impl Calls {
    pub fn new(oracle: impl Oracle) -> Self {
        Self { oracle: Arc::new(oracle), cache: None }
    }

    /// With an empty cache, unless it has one.
    pub fn remembering(&self) -> Self {
        Self { oracle: self.oracle.clone(), cache: Some(self.cache.clone().unwrap_or_default()) }
    }

    /// +1 if the function is submodular, −1 if its negative is.
    pub fn orientation(&self) -> f64 {
        if self.oracle.curvature() == Curvature::Submodular { 1.0 } else { -1.0 }
    }

    pub fn value(&self, set: &[bool]) -> Result<f64> {
        let call = || finite(guard(|| self.oracle.value(set))?, || members(set));
        let Some(cache) = &self.cache else { return call() };
        let (key, lock) = (pack(set), || cache.lock().unwrap_or_else(PoisonError::into_inner));
        let known = lock().iter().find_map(|values| values.get(&key).copied());
        let value = known.map_or_else(call, Ok)?;
        let most =
            self.oracle.cache_megabytes().saturating_mul(1 << 19) / (size_of_val(&*key) + BYTES_PER_VALUE);
        let [recent, older] = &mut *lock();
        if recent.len() >= most {
            *older = std::mem::take(recent);
        }
        recent.extend((most > 0).then_some((key, value)));
        Ok(value)
    }

    /// The values at the sets of the first `lengths` variables of a permutation. The lengths rise.
    pub fn chain(&self, order: &[usize], lengths: &[usize]) -> Result<Vec<f64>> {
        if self.oracle.prefers_values() {
            let (mut set, mut added) = (vec![false; order.len()], 0);
            let value = |&length: &usize| {
                order[std::mem::replace(&mut added, length)..length]
                    .iter()
                    .for_each(|&place| set[place] = true);
                self.value(&set)
            };
            return lengths.iter().map(value).collect();
        }
        let mut values = vec![f64::NAN; order.len()];
        guard(|| self.oracle.chain(order, &mut values))?;
        lengths.iter().map(|&length| finite(values[length - 1], || order[..length].to_vec())).collect()
    }

    /// The oracle's own gains at a set, if it has any. The best is checked against two values.
    pub fn gains(&self, set: &[bool]) -> Result<Option<Vec<f64>>> {
        let Some(gains) = guard(|| self.oracle.gains(set))? else { return Ok(None) };
        let fault = |cause: String| Err(Error::Oracle(format!("at the set {:?}, {cause}", members(set))));
        if gains.len() != set.len() {
            return fault(format!("the oracle gave {} gains for {} variables", gains.len(), set.len()));
        }
        let others = (0..set.len()).filter(|&place| !set[place]);
        if let Some(place) =
            others.clone().find(|&place| gains[place].is_nan() || gains[place].abs() > LARGEST_NUMBER)
        {
            return fault(format!("the oracle gave the gain {} for adding {place}", gains[place]));
        }
        let oriented = |place: usize| self.orientation() * gains[place];
        if let Some(best) = others.max_by(|&i, &j| oriented(i).total_cmp(&oriented(j))) {
            let mut larger = set.to_vec();
            larger[best] = true;
            let (without, with, gain) = (self.value(set)?, self.value(&larger)?, gains[best]);
            let size = with.abs() + without.abs() + self.value(&vec![true; set.len()])?.abs();
            if (with - without - gain).abs() > NOISE * size {
                return fault(format!(
                    "the oracle gave the gain {gain} for adding {best}, but the values {without} and {with}"
                ));
            }
        }
        Ok(Some(gains))
    }
}

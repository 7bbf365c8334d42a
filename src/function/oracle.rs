//! A user's own submodular or supermodular function.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::algebra::Function;
use super::kind::{Reevaluation, Restricted, SetFunction, Slot, Tracker, expand};
use super::literals::Literals;
use super::piece::{Bounded, Decomposition, Piece};
use super::submodular::Submodular;
use crate::numerics::tolerance::{BOUND_ROUNDING, DECIMALS, LARGEST_NUMBER};
use crate::numerics::{Error, Result, largest_size};

/// Random pairs of nested sets on which the declared curvature is tried.
const SPOT_CHECKS: usize = 64;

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
/// Cuts are valid only if the declared curvature is true. A seeded spot check catches gross mistakes.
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
}

impl Function {
    /// A user's own function.
    pub fn oracle(oracle: impl Oracle) -> Self {
        let len = oracle.arity();
        Self::of(
            len,
            Guarded {
                oracle: Arc::new(oracle),
                slots: (0..len).map(Slot::Free).collect(),
                len,
                survey: Arc::default(),
            },
        )
    }
}

/// An oracle with some variables fixed or merged, whose failures become errors.
#[derive(Clone)]
struct Guarded {
    oracle: Arc<dyn Oracle>,
    slots: Vec<Slot>,
    len: usize,
    /// It takes many calls, so it is made once.
    survey: Arc<OnceLock<Survey>>,
}

/// The value at the empty set, bounds on the oriented function less that value, and its largest gain.
#[derive(Clone, Copy)]
struct Survey {
    empty: f64,
    range: (f64, f64),
    size: f64,
}

impl std::fmt::Debug for Guarded {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "oracle of {} variables", self.len)
    }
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

fn members(set: &[bool]) -> Vec<usize> {
    (0..set.len()).filter(|&place| set[place]).collect()
}

impl Guarded {
    /// +1 if the function is submodular, −1 if its negative is.
    fn orientation(&self) -> f64 {
        if self.oracle.curvature() == Curvature::Submodular { 1.0 } else { -1.0 }
    }

    /// Also checks the declared curvature.
    fn survey(&self) -> Result<Survey> {
        if let Some(survey) = self.survey.get() {
            return Ok(*survey);
        }
        let empty = self.value(&vec![false; self.len])?;
        let unit = Oriented { guarded: self.clone(), empty, factor: self.orientation() };
        unit.spot_check()?;
        // Every gain lies between the one at the empty set and the one at the full set.
        let (mut first, mut last) = (vec![0.0; self.len], vec![0.0; self.len]);
        unit.marginals(&vec![false; self.len], &mut first)?;
        unit.marginals(&vec![true; self.len], &mut last)?;
        let low: f64 = last.iter().map(|gain| gain.min(0.0)).sum();
        let high: f64 = first.iter().map(|gain| gain.max(0.0)).sum();
        let size = largest_size(first.into_iter().chain(last));
        Ok(*self.survey.get_or_init(|| Survey { empty, range: (low, high), size }))
    }

    /// f(S + i) − f(S), and the size of the two values.
    fn gain(&self, set: &mut [bool], place: usize) -> Result<(f64, f64)> {
        set[place] = true;
        let with = self.value(set)?;
        set[place] = false;
        let without = self.value(set)?;
        Ok((with - without, with.abs() + without.abs()))
    }
}

impl SetFunction for Guarded {
    fn kind(&self) -> &'static str {
        "oracle"
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        let set = expand(&self.slots, set);
        finite(guard(|| self.oracle.value(&set))?, || members(&set))
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        let compose = |slot: &Slot| if let Slot::Free(place) = *slot { slots[place] } else { *slot };
        let slots = Vec::from_iter(self.slots.iter().map(compose));
        let survey =
            if slots == self.slots && len == self.len { self.survey.clone() } else { Arc::default() };
        Restricted::to(Self { oracle: self.oracle.clone(), slots, len, survey })
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let Survey { empty, range: (low, high), size } = self.survey()?;
        if size == 0.0 {
            return Ok(Decomposition::modular([], scale * empty));
        }
        let unit = Oriented { guarded: self.clone(), empty, factor: self.orientation() / size };
        let margin = BOUND_ROUNDING * (high - low + empty.abs()) / size;
        let range = (low / size - margin, high / size + margin);
        let g = Bounded { function: Arc::new(unit), literals: Literals::plain(variables), range };
        let (piece, curvature) = if scale * self.orientation() > 0.0 {
            (Piece::Submodular(g), "submodular")
        } else {
            (Piece::Supermodular(g), "supermodular")
        };
        Ok(Decomposition::of(scale * empty, scale.abs() * size, piece).described(curvature, "as declared"))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Reevaluation::start(self, set)
    }
}

/// factor·(f − f(∅)), with the sign that makes it submodular.
struct Oriented {
    guarded: Guarded,
    empty: f64,
    factor: f64,
}

impl Oriented {
    fn spot_check(&self) -> Result<()> {
        let (guarded, mut random) = (&self.guarded, ChaCha8Rng::seed_from_u64(0));
        for trial in 0..if guarded.len < 2 { 0 } else { SPOT_CHECKS } {
            let (density, place) = (random.random::<f64>(), random.random_range(0..guarded.len));
            let mut large: Vec<bool> = (0..guarded.len).map(|_| random.random_bool(density)).collect();
            // Near and far pairs reveal different faults.
            let kept = if trial % 2 == 0 { 0.8 } else { 0.3 };
            let mut small: Vec<bool> =
                large.iter().map(|&member| member && random.random_bool(kept)).collect();
            let (early, early_size) = guarded.gain(&mut small, place)?;
            let (late, late_size) = guarded.gain(&mut large, place)?;
            if self.factor * (late - early) > DECIMALS * (early_size + late_size) {
                let declared = if self.factor > 0.0 { "submodular" } else { "supermodular" };
                let added: Vec<_> = guarded.slots.iter().map(|slot| *slot == Slot::Free(place)).collect();
                return Err(Error::Oracle(format!(
                    "the oracle is declared {declared} but is not: adding {:?} gains {early} at the set {:?} \
                     and {late} at its superset {:?}",
                    members(&added),
                    members(&expand(&guarded.slots, &small)),
                    members(&expand(&guarded.slots, &large)),
                )));
            }
        }
        Ok(())
    }
}

impl Submodular for Oriented {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.factor * (self.guarded.value(set)? - self.empty))
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let slots = &self.guarded.slots;
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(k, &place)| rank[place as usize] = k + 1);
        let rank_of = |original: usize| match slots[original] {
            Slot::Fixed(true) => 0,
            Slot::Free(place) => rank[place],
            Slot::Fixed(false) => usize::MAX,
        };
        let mut originals: Vec<usize> = (0..slots.len()).collect();
        originals.sort_by_key(|&original| rank_of(original));
        let mut values = vec![f64::NAN; slots.len()];
        guard(|| self.guarded.oracle.chain(&originals, &mut values))?;
        gains.fill(0.0);
        let mut previous = self.empty;
        for (k, &original) in originals.iter().enumerate() {
            let ends_group = originals.get(k + 1).is_none_or(|&next| rank_of(next) != rank_of(original));
            if ends_group && matches!(slots[original], Slot::Free(_)) {
                let value = finite(values[k], || originals[..=k].to_vec())?;
                gains[rank_of(original) - 1] = self.factor * (value - previous);
                previous = value;
            }
        }
        Ok(())
    }
}

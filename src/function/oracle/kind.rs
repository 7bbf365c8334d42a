//! An oracle as a kind of function, some of whose variables may be fixed or merged.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::calls::{Calls, NOISE, members};
use super::interface::Oracle;
use super::watch::{Breach, Record, Watch};
use crate::function::algebra::Function;
use crate::function::kind::{Restricted, SetFunction, Tracker};
use crate::function::piece::Decomposition;
use crate::function::slot::{Slot, expand};
use crate::function::submodular::Submodular;
use crate::function::survey::Survey;
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Error, Result, largest_size};

/// Random pairs of nested sets on which the declared curvature is tried.
const SPOT_CHECKS: usize = 64;
/// The effort of a gain, whether or not it is remembered, so that threads cannot change it.
const SECONDS_PER_GAIN: f64 = 4e-6;

impl Function {
    /// A user's own function.
    pub fn oracle(oracle: impl Oracle) -> Self {
        let (len, (survey, watch)) = (oracle.arity(), Default::default());
        Self::of(
            len,
            Guarded {
                calls: Calls::new(oracle),
                slots: (0..len).map(Slot::Free).collect(),
                len,
                survey,
                is_checked: false,
                watch,
            },
        )
    }
}

#[derive(Clone)]
struct Guarded {
    calls: Calls,
    slots: Vec<Slot>,
    len: usize,
    /// With the value at the empty set. It takes many calls, so it is made once.
    survey: Arc<OnceLock<(f64, Survey)>>,
    watch: Arc<Mutex<Watch>>,
    /// Whether the function that this is a part of has had its spot check.
    is_checked: bool,
}

impl std::fmt::Debug for Guarded {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "oracle of {} variables", self.len)
    }
}

impl Guarded {
    fn watch(&self) -> MutexGuard<'_, Watch> {
        self.watch.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// In the oracle's own numbering.
    fn complaint(&self, Breach { place, sides }: Breach) -> Error {
        let sign = self.calls.orientation();
        let added = members(&Vec::from_iter(self.slots.iter().map(|slot| *slot == Slot::Free(place))));
        let [(small, early), (large, late)] = sides.map(|(mut set, gain)| {
            set[place] = false;
            (members(&expand(&self.slots, &set)), sign * gain)
        });
        Error::Oracle(format!(
            "the oracle is declared {} but is not: adding {added:?} gains {early} at the set {small:?} and {late} at \
             its superset {large:?}",
            if sign > 0.0 { "submodular" } else { "supermodular" }
        ))
    }

    fn spot_check(&self) -> Result<()> {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for trial in 0..if self.len < 2 || self.is_checked { 0 } else { SPOT_CHECKS } {
            let (density, place) = (random.random::<f64>(), random.random_range(0..self.len));
            let large: Vec<bool> = (0..self.len).map(|_| random.random_bool(density)).collect();
            // Near and far pairs reveal different faults.
            let kept = if trial % 2 == 0 { 0.8 } else { 0.3 };
            let small = large.iter().map(|&member| member && random.random_bool(kept)).collect();
            let (mut sides, mut size): ([(Vec<bool>, f64); 2], f64) = ([(small, 0.0), (large, 0.0)], 0.0);
            for (set, gain) in &mut sides {
                for (is_member, sign) in [(true, 1.0), (false, -1.0)] {
                    set[place] = is_member;
                    let value = self.value(set)?;
                    (*gain, size) = (*gain + sign * self.calls.orientation() * value, size + value.abs());
                }
            }
            if sides[1].1 - sides[0].1 > NOISE * size {
                return Err(self.complaint(Breach { place, sides }));
            }
        }
        Ok(())
    }

    fn ask(&self, set: &[bool]) -> Asking<'_> {
        Asking { function: self, set: set.to_vec(), visit: None, gains: 0 }
    }
}

impl SetFunction for Guarded {
    fn kind(&self) -> &'static str {
        "oracle"
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn is_submodular(&self, scale: f64) -> bool {
        scale * self.calls.orientation() > 0.0
    }

    fn remembering(&self) -> Option<Arc<dyn SetFunction>> {
        Some(Arc::new(Self { calls: self.calls.remembering(), ..self.clone() }))
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        self.calls.value(&expand(&self.slots, set))
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        let compose = |slot: &Slot| if let Slot::Free(place) = *slot { slots[place] } else { *slot };
        let slots = Vec::from_iter(self.slots.iter().map(compose));
        let survey =
            if slots == self.slots && len == self.len { self.survey.clone() } else { Arc::default() };
        let is_checked = self.is_checked || self.survey.get().is_some();
        Restricted::to(Self {
            calls: self.calls.clone(),
            slots,
            len,
            survey,
            watch: Arc::default(),
            is_checked,
        })
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let oriented = |empty| Oriented { guarded: self.clone(), empty };
        let (empty, survey) = match self.survey.get() {
            Some(known) => *known,
            None => {
                let empty = self.value(&vec![false; self.len])?;
                self.spot_check()?;
                let survey = Survey::of(&oriented(empty), self.len, BOUND_ROUNDING * empty.abs())?;
                *self.survey.get_or_init(|| (empty, survey))
            }
        };
        let parts =
            survey.decompose(oriented(empty), scale * self.calls.orientation(), variables, "as declared");
        Ok(parts.plus(Decomposition::modular([], scale * empty)))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Ok(Box::new(self.ask(set)))
    }
}

/// What has been asked at one set.
struct Visit {
    value: f64,
    record: Record,
    nested: Vec<Arc<Record>>,
    has_asked_for_all: bool,
}

/// Calls the oracle only for the gains that it is asked for.
struct Asking<'a> {
    function: &'a Guarded,
    set: Vec<bool>,
    visit: Option<Visit>,
    gains: usize,
}

impl Asking<'_> {
    /// The oriented f(S + i) − f(S − i).
    fn gain(&mut self, place: usize) -> Result<f64> {
        let (sign, Self { function, set, visit, .. }) = (self.function.calls.orientation(), self);
        let Visit { value, record, nested, has_asked_for_all } = match visit {
            Some(visit) => visit,
            None => {
                let value = function.value(set)?;
                let (record, nested) = function.watch().open(set, value);
                visit.insert(Visit { value, record, nested, has_asked_for_all: false })
            }
        };
        let free = |(original, slot): (usize, &Slot)| match *slot {
            Slot::Free(place) => Some((original, place)),
            Slot::Fixed(_) => None,
        };
        let free = function.slots.iter().enumerate().filter_map(free);
        // The gains of merged variables do not add up.
        if record.gains[place].is_nan()
            && !set[place]
            && !std::mem::replace(has_asked_for_all, true)
            && free.clone().count() == function.len
            && let Some(gains) = function.calls.gains(&expand(&function.slots, set))?
        {
            for (original, place) in free.filter(|own| !set[own.1]) {
                record.note(place, sign * gains[original], nested).map_err(|own| function.complaint(own))?;
            }
        }
        if record.gains[place].is_nan() {
            set[place] ^= true;
            let other = function.value(set);
            set[place] ^= true;
            let gain = if set[place] { *value - other? } else { other? - *value };
            record.note(place, sign * gain, nested).map_err(|own| function.complaint(own))?;
        }
        Ok(record.gains[place])
    }

    fn leave(&mut self) {
        self.visit.take().into_iter().for_each(|visit| self.function.watch().keep(visit.record));
    }
}

impl Drop for Asking<'_> {
    fn drop(&mut self) {
        self.leave();
    }
}

impl Tracker for Asking<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        self.gains += 1;
        Ok(self.gain(place)? * self.function.calls.orientation() * if chosen { 1.0 } else { -1.0 })
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.set[place] = chosen;
        self.leave();
        Ok(())
    }

    fn effort(&self) -> f64 {
        SECONDS_PER_GAIN * self.gains as f64
    }
}

/// ±(f − f(∅)), with the sign that makes it submodular.
struct Oriented {
    guarded: Guarded,
    empty: f64,
}

impl Submodular for Oriented {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.guarded.calls.orientation() * (self.guarded.value(set)? - self.empty))
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        let mut asking = self.guarded.ask(set);
        marginals
            .iter_mut()
            .enumerate()
            .try_for_each(|(place, own)| asking.gain(place).map(|gain| *own = gain))
    }

    fn effort(&self) -> f64 {
        SECONDS_PER_GAIN * self.guarded.len as f64
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let Guarded { calls, slots, .. } = &self.guarded;
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(k, &place)| rank[place as usize] = k + 1);
        let rank_of = |original: usize| match slots[original] {
            Slot::Fixed(true) => 0,
            Slot::Free(place) => rank[place],
            Slot::Fixed(false) => usize::MAX,
        };
        let mut originals: Vec<usize> = (0..slots.len()).collect();
        originals.sort_by_key(|&original| rank_of(original));
        let lengths =
            Vec::from_iter((1..=order.len()).map(|k| originals.partition_point(|&own| rank_of(own) <= k)));
        let (values, mut previous) = (calls.chain(&originals, &lengths)?, self.empty);
        for (gain, &value) in gains.iter_mut().zip(&values) {
            *gain = calls.orientation() * (value - std::mem::replace(&mut previous, value));
        }
        let size = largest_size(values.into_iter().chain([self.empty]));
        self.guarded.watch().note_chain(order, gains, size).map_err(|own| self.guarded.complaint(own))
    }
}

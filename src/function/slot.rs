//! How a function's variables are fixed, merged or renumbered.

use crate::numerics::{Affine, merge_entries};

/// What becomes of one variable of a function when others are fixed or merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Slot {
    Fixed(bool),
    /// The variable's place in the restricted function. Several may share one.
    Free(usize),
}

/// The set in the original places that `set` stands for.
pub(super) fn expand(slots: &[Slot], set: &[bool]) -> Vec<bool> {
    let member = |slot: &Slot| match *slot {
        Slot::Fixed(chosen) => chosen,
        Slot::Free(place) => set[place],
    };
    slots.iter().map(member).collect()
}

/// A form over places, after each is fixed or renamed.
pub(super) fn restricted(form: &Affine, slots: &[Slot]) -> Affine {
    let (mut entries, mut offset) = (Vec::new(), form.offset);
    for &(place, a) in &form.entries {
        match slots[place] {
            Slot::Free(place) => entries.push((place, a)),
            Slot::Fixed(chosen) => offset += a * f64::from(chosen),
        }
    }
    Affine { entries: merge_entries(entries), offset }
}

//! How a function's variables are fixed, merged or renumbered.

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

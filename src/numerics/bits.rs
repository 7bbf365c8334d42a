//! Sets as the bits of an index.

pub(crate) fn index_of(set: impl Iterator<Item = bool>) -> usize {
    set.enumerate().map(|(place, chosen)| usize::from(chosen) << place).sum()
}

/// The least and the greatest value.
pub(crate) fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// Every subset of the bits of `mask`.
pub(crate) fn subsets(mask: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(mask), move |&subset| (subset > 0).then(|| (subset - 1) & mask))
}

//! Limits that readers check before they allocate. docs/formats.md states them.

use polarcut::{Error, Result};

/// Of a file, before and after decompression.
pub const MOST_BYTES: usize = 512 << 20;
/// Of variables, and of constraints.
pub const MOST_ITEMS: usize = 5_000_000;
/// Of variables summed over all terms, and of declared nonzeros.
pub const MOST_ENTRIES: usize = 50_000_000;

pub fn within(what: &str, count: u64, limit: usize) -> Result<usize> {
    if count > limit as u64 {
        return Err(Error::Input(format!("{count} {what} exceed the limit of {limit}")));
    }
    Ok(count as usize)
}

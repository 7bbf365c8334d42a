//! The functions that a user has declared, and how one is taken back.

use std::ops::Range;

use super::functions::Functions;
use crate::numerics::{Error, Result};
use crate::problem::Link;

pub(super) struct Declaration {
    pub link: Link,
    /// The columns that came with it. Its z is among them unless the user gave one.
    pub columns: Range<usize>,
}

/// The functions without one declaration.
pub(super) struct Removal {
    pub functions: Functions,
    pub declarations: Vec<Declaration>,
    /// For each earlier column, its new number unless it is gone.
    pub numbers: Vec<Option<usize>>,
}

/// Poses all but the oldest function on `z` afresh. Each gets the same columns as before, in the same order.
pub(super) fn without_oldest(old: &Functions, declarations: &[Declaration], z: usize) -> Result<Removal> {
    let oldest = declarations.iter().position(|own| own.link.z == z);
    let oldest = oldest.ok_or_else(|| Error::Input("no function is declared on this variable".into()))?;
    let mut count = 0..;
    let is_gone = |j: usize| j != z && declarations[oldest].columns.contains(&j);
    let numbers =
        Vec::from_iter((0..old.declared.len()).map(|j| (!is_gone(j)).then(|| count.next()).flatten()));
    let number = |j: usize| numbers[j].unwrap_or(usize::MAX);
    let (mut functions, mut kept, mut next) = (Functions::new(old.builder.so_far().layout), Vec::new(), 0);
    let declare = |functions: &mut Functions, columns: Range<usize>| {
        columns.filter(|&j| !is_gone(j)).for_each(|j| _ = functions.declare(old.declared[j].clone()));
    };
    for (_, Declaration { link, columns }) in declarations.iter().enumerate().filter(|own| own.0 != oldest) {
        declare(&mut functions, next..columns.start);
        let (first, function) = (functions.declared.len(), link.function.renumbered(number));
        let given = (!columns.contains(&link.z)).then(|| number(link.z));
        let z = functions.link(function.clone(), given, link.is_epigraph)?.z;
        let link = Link { z, function, is_epigraph: link.is_epigraph };
        kept.push(Declaration { link, columns: first..functions.declared.len() });
        next = columns.end;
    }
    declare(&mut functions, next..old.declared.len());
    functions.retired = old.retired + old.declared.len() - functions.declared.len();
    Ok(Removal { functions, declarations: kept, numbers })
}

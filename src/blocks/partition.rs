//! Sorts columns into blocks, and rows into those of one block and those that link several.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

use super::program::PieceProgram;
use crate::problem::Problem;

/// Whether at least two of its terms are not joined by shared variables. It costs far less than reading the blocks.
pub(crate) fn has_separate_terms(problem: &Problem) -> bool {
    let mut sets = UnionFind::new(problem.variables.len());
    for term in problem.terms() {
        term.variables.windows(2).for_each(|pair| _ = sets.union(pair[0], pair[1]));
    }
    let mut roots = problem.terms().filter_map(|term| term.variables.first()).map(|&x| sets.find(x));
    let first = roots.next();
    problem.held_variables().next().is_none() && roots.any(|root| Some(root) != first)
}

#[derive(Default)]
pub(super) struct Part {
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
}

pub(super) struct Partition {
    pub parts: Vec<Part>,
    pub linking_rows: Vec<usize>,
}

/// Who holds a column, or wants it.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Nobody,
    Block(usize),
    Several,
}

impl Owner {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, one) | (one, Self::Nobody) => one,
            (one, other) if one == other => one,
            _ => Self::Several,
        }
    }
}

/// A block starts as the pieces that share variables or a row. It then takes each column that stands with its own in a
/// row, and with no other block's alone. An integer that is left over is a block by itself.
///
/// `variables_of` gives a piece's. `None` unless two blocks have pieces, and these hold most of the integers.
pub(super) fn partition(
    program: &PieceProgram,
    variables_of: &HashMap<usize, Vec<(usize, f64)>>,
) -> Option<Partition> {
    let (count, rows) = (program.cost.len(), || program.rows.iter().map(|row| &row.0.entries));
    let (mut sets, mut is_seed) = (UnionFind::new(count), vec![false; count]);
    let nonlinear =
        rows().filter_map(|own| Some((own.iter().find(|z| program.pieces.contains_key(&z.0))?.0, own)));
    for (z, members) in program.pieces.keys().map(|z| (*z, &variables_of[z])).chain(nonlinear) {
        is_seed[z] = true;
        members.iter().for_each(|&(j, _)| (is_seed[j], _) = (true, sets.union(z, j)));
    }
    let seed = |j: usize| if is_seed[j] { Owner::Block(sets.find(j)) } else { Owner::Nobody };
    let mut owners = Vec::from_iter((0..count).map(seed));
    let owner_of = |entries: &[(usize, f64)], owners: &[Owner]| {
        entries.iter().fold(Owner::Nobody, |owner, entry| owner.and(owners[entry.0]))
    };
    // The second pass reaches what hangs on a switch alone.
    for _ in 0..2 {
        let mut claims = vec![Owner::Nobody; count];
        for (entries, owner) in
            rows().map(|own| (own, owner_of(own, &owners))).filter(|own| own.1 != Owner::Several)
        {
            entries.iter().for_each(|&(j, _)| claims[j] = claims[j].and(owner));
        }
        let open =
            owners.iter_mut().zip(claims).filter(|own| *own.0 == Owner::Nobody && own.1 != Owner::Several);
        open.for_each(|(owner, claim)| *owner = claim);
    }
    let mut strays = Vec::from_iter(rows().flatten().map(|entry| entry.0));
    strays.retain(|&j| owners[j] == Owner::Nobody && program.integer[j]);
    strays.sort_unstable();
    strays.dedup();
    let held = (0..count).filter(|&j| owners[j] != Owner::Nobody && program.integer[j]).count();
    strays.iter().for_each(|&j| owners[j] = Owner::Block(j));

    let (mut parts, mut places, mut linking_rows) = (Vec::<Part>::new(), HashMap::new(), Vec::new());
    for (j, owner) in owners.iter().enumerate() {
        let Owner::Block(root) = *owner else { continue };
        let place = *places.entry(root).or_insert(parts.len());
        parts.resize_with(parts.len().max(place + 1), Part::default);
        parts[place].columns.push(j);
    }
    for (r, entries) in rows().enumerate() {
        match owner_of(entries, &owners) {
            Owner::Block(root) if entries.iter().all(|entry| owners[entry.0] != Owner::Nobody) => {
                parts[places[&root]].rows.push(r)
            }
            _ => linking_rows.push(r),
        }
    }
    (parts.len() >= strays.len() + 2 && strays.len() <= held).then_some(Partition { parts, linking_rows })
}

//! Equal blocks, such as rooms or bins, among which rows assign items. A host cannot see that their functions are equal.
//!
//! Colour refinement proposes the swaps of two blocks, and each is then checked on every row.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::functions::Functions;
use crate::cuts::OrderedBlocks;
use crate::function::Shape;
use crate::numerics::{Row, largest_size};
use crate::problem::StatedModel;

/// Entries times blocks. Each round of refinement visits that many.
const MOST_WORK: usize = 2_000_000;
const MOST_ROUNDS: usize = 12;

/// A row or a function of a sum: what kind it is, and its columns in order, with the bits of their numbers.
#[derive(PartialEq, Eq, Hash)]
struct Relation(String, Vec<(usize, u64)>);

fn hashed(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Relation {
    fn new(kind: String, entries: impl Iterator<Item = (usize, f64)>) -> Self {
        let mut entries = Vec::from_iter(entries.map(|(column, a)| (column, a.to_bits())));
        entries.sort_unstable();
        Self(kind, entries)
    }

    fn moved(&self, swap: &HashMap<usize, usize>) -> Self {
        let entries = self.1.iter().map(|&(j, bits)| (*swap.get(&j).unwrap_or(&j), f64::from_bits(bits)));
        Self::new(self.0.clone(), entries)
    }
}

/// Columns keep the same colour only while they stand alike in relations of the same colours.
fn refined(mut colours: Vec<u64>, relations: &[Relation]) -> Vec<u64> {
    let (kinds, mut count) = (Vec::from_iter(relations.iter().map(|own| hashed(&own.0))), 0);
    for _ in 0..MOST_ROUNDS {
        let mut next = Vec::from_iter(colours.iter().map(hashed));
        for (Relation(_, entries), &kind) in relations.iter().zip(&kinds) {
            let own = entries.iter().fold(kind, |sum, &(j, a)| sum.wrapping_add(hashed((colours[j], a))));
            entries.iter().for_each(|&(j, a)| next[j] = next[j].wrapping_add(hashed((own, a))));
        }
        colours = next;
        let before = std::mem::replace(&mut count, HashSet::<_>::from_iter(&colours).len());
        if count == before {
            break;
        }
    }
    colours
}

/// The swaps of the first leader's block with each other leader's, if all of them map the model onto itself.
fn swaps(leaders: &[usize], colours: &[u64], relations: &[Relation]) -> Option<Vec<HashMap<usize, usize>>> {
    // The columns that become unique once this one is, by their colours.
    let singled_out = |leader: usize| {
        let (mut own, mut unique) = (colours.to_vec(), HashMap::new());
        own[leader] = !own[leader];
        for (j, colour) in refined(own, relations).into_iter().enumerate() {
            unique.entry(colour).and_modify(|only| *only = None).or_insert(Some(j));
        }
        unique
    };
    let (first, all) = (singled_out(leaders[0]), HashSet::<_>::from_iter(relations));
    let swap_with = |&leader: &usize| {
        let other = singled_out(leader);
        let pairs = first.iter().filter_map(|(colour, j)| j.zip(*other.get(colour)?));
        let pairs = BTreeSet::from_iter(pairs.filter(|(i, j)| i != j).flat_map(|(i, j)| [(i, j), (j, i)]));
        let swap = HashMap::from_iter(pairs.iter().copied());
        let is_alike = swap.len() == pairs.len() && pairs.iter().all(|&(i, j)| colours[i] == colours[j]);
        (is_alike && relations.iter().all(|own| all.contains(&own.moved(&swap)))).then_some(swap)
    };
    leaders[1..].iter().map(swap_with).collect()
}

/// The row's binary for each block, if each swap exchanges its two and leaves the others.
fn cells(row: &Row, swaps: &[HashMap<usize, usize>]) -> Option<Vec<usize>> {
    let members = || row.entries.iter().map(|entry| entry.0);
    let first = members().find(|x| swaps.iter().all(|swap| swap.contains_key(x)))?;
    let others = Vec::from_iter(swaps.iter().map(|swap| swap[&first]));
    let is_own =
        |x: &usize| members().any(|j| j == *x) && swaps.iter().filter(|own| own.contains_key(x)).count() == 1;
    others.iter().all(is_own).then(|| [vec![first], others].concat())
}

impl Functions {
    /// The model's linear rows, if it has no other parts than those and the ties, and these hold only functions of sums.
    fn linear_rows(&self, model: &StatedModel, dropped: &[usize]) -> Option<Vec<Row>> {
        let relaxation = self.builder.so_far();
        let is_sum = |j: usize| match self.builder.sum_of(j) {
            Some(sum) => !matches!(sum.curve.shape, Shape::Own(_)),
            // The sum itself, and its ladder.
            None => matches!(relaxation.columns.stems[j], Some("t" | "d" | "b")),
        };
        let is_linear =
            self.curves.is_empty() && model.rules.is_empty() && model.objective.products.is_empty();
        (is_linear && model.objective_formula.is_none()).then_some(())?;
        self.ties.iter().flat_map(|tie| tie.columns.clone()).all(is_sum).then_some(())?;
        let kept = model.rows.iter().enumerate().filter(|own| dropped.binary_search(&own.0).is_err());
        let stated = kept.map(|own| own.1.as_linear());
        stated.chain(self.ties.iter().map(|tie| Some(relaxation.program.rows[tie.row].clone()))).collect()
    }

    /// The groups of equal blocks, in a model that is all that the host enforces. `dropped` rows have become ties.
    pub fn equal_blocks(&self, model: &StatedModel, dropped: &[usize]) -> Vec<OrderedBlocks> {
        let Some(rows) = (self.ties.len() > 1).then(|| self.linear_rows(model, dropped)).flatten() else {
            return Vec::new();
        };
        let (mut relations, mut tie_of) = (Vec::new(), HashMap::new());
        for (place, tie) in self.ties.iter().enumerate() {
            tie_of.extend(tie.function.binaries().map(|x| (x, place)));
            for (z, sum) in tie.columns.clone().filter_map(|z| Some((z, self.builder.sum_of(z)?))) {
                let weights = sum.literals.iter().zip(&sum.weights);
                let entries = weights.map(|((x, flipped), w)| (x, if flipped { -w } else { *w }));
                let kind = format!("{:?}", (&sum.curve, sum.sign));
                relations.push(Relation::new(kind, entries.chain([(z, f64::INFINITY)])));
            }
        }
        let is_assignment = |row: &Row| {
            let is_unit = |&(x, a): &(usize, f64)| a == 1.0 && model.variables[x].is_binary();
            let ties = Vec::from_iter(row.entries.iter().filter_map(|entry| tie_of.get(&entry.0)));
            (row.upper == 1.0 && row.entries.iter().all(is_unit))
                && (ties.len() > 1 && HashSet::<_>::from_iter(&ties).len() == ties.len())
        };
        let (mut assignments, mut sizes) = (Vec::new(), vec![0.0; model.variables.len()]);
        for row in &rows {
            // A swap leaves each item in its place.
            let item = is_assignment(row).then_some(assignments.len());
            assignments.extend(item.map(|_| row));
            relations.push(Relation::new(
                format!("{:?}", (row.lower, row.upper, item)),
                row.entries.iter().copied(),
            ));
            let largest = largest_size(row.entries.iter().map(|entry| entry.1));
            row.entries.iter().for_each(|&(j, a)| sizes[j] += a.abs() / largest);
        }
        let entries: usize = relations.iter().map(|own| own.1.len()).sum();
        let Some(first) = assignments.first().filter(|row| row.entries.len() * entries <= MOST_WORK) else {
            return Vec::new();
        };
        let columns = model.variables.iter().zip(&self.objective.costs);
        let kinds =
            columns.map(|(own, cost)| hashed((own.integer, [own.lower, own.upper, *cost].map(f64::to_bits))));
        let (colours, mut classes) = (refined(kinds.collect(), &relations), BTreeMap::<_, Vec<_>>::new());
        first.entries.iter().for_each(|&(x, _)| classes.entry(colours[x]).or_default().push(x));
        let (mut groups, mut moved) = (Vec::new(), HashSet::new());
        for swaps in
            classes.values().filter(|own| own.len() > 1).filter_map(|own| swaps(own, &colours, &relations))
        {
            let own = HashSet::<usize>::from_iter(swaps.iter().flat_map(HashMap::keys).copied());
            if own.is_disjoint(&moved) {
                let mut items = Vec::from_iter(assignments.iter().filter_map(|row| cells(row, &swaps)));
                items.retain(|cells| cells.iter().all(|x| tie_of.contains_key(x)));
                // Large items are decided early, and so fix most.
                items.sort_by(|a, b| sizes[b[0]].total_cmp(&sizes[a[0]]));
                log::info!("{} blocks are equal, and are kept in the order of their items", swaps.len() + 1);
                groups.push(OrderedBlocks(items));
                moved.extend(own);
            }
        }
        groups
    }
}

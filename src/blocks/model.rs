//! A program as kinds of equal blocks and the rows that link them, and the way back to its columns.

use std::collections::HashMap;

use super::block::{Block, Pattern, Side};
use super::eliminate::Digits;
use super::limit::{Limit, Slack};
use super::partition::{Part, Partition, partition};
use super::piece::{BlockPiece, Law};
use super::program::PieceProgram;
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::numerics::{Affine, Domain, Result, Row, largest_size};
use crate::relaxation::PieceColumn;

/// Pricing recurses once for each variable that it chooses.
const MOST_VARIABLES: usize = 4000;
/// Of a variable's values.
const WIDEST_RANGE: f64 = 1e6;
/// The share of a row's tolerance that a pattern may use, as in the LP's proofs.
const LENIENCY: f64 = 0.5;

/// The columns of one block.
#[derive(Clone)]
pub(super) struct Copy {
    pub variables: Vec<usize>,
    pub pieces: Vec<usize>,
    pub slacks: Vec<usize>,
}

/// Equal blocks.
pub(super) struct Kind {
    pub block: Block,
    pub copies: Vec<Copy>,
    /// As [`Block::size`].
    pub size: f64,
}

/// A linking row, scaled to a largest coefficient near 1.
#[derive(Clone)]
pub(super) struct Link {
    /// On its activity, and on minus its activity. A relief's place is a column.
    pub limits: [Limit; 2],
    /// 0 for a row of whole numbers.
    pub tolerance: f64,
}

impl Link {
    pub const SIGNS: [f64; 2] = [1.0, -1.0];

    pub fn between(lower: f64, upper: f64) -> Self {
        Self { limits: [upper, -lower].map(|side| Limit::new(side, std::iter::empty(), 0.0)), tolerance: 0.0 }
    }

    /// The nearest multiplier at which `worth` is finite.
    pub fn clamp(&self, dual: f64) -> f64 {
        dual.max(-self.limits[0].greatest_gain()).min(self.limits[1].greatest_gain())
    }

    /// The least of `dual`·activity plus what the reliefs cost.
    pub fn worth(&self, dual: f64) -> f64 {
        let (limit, gain) = (&self.limits[usize::from(dual > 0.0)], dual.abs());
        let load = limit.best_load(gain);
        if dual == 0.0 { 0.0 } else { limit.charge(load).0 - gain * load }
    }

    /// The slope of `worth` less `dual`·`activity`, where that is smallest.
    pub fn slope(&self, dual: f64, activity: f64) -> f64 {
        let [most, least] = &self.limits;
        let upper = if dual > 0.0 { -least.best_load(dual) } else { most.best_load(-dual) };
        let lower = if dual < 0.0 { upper } else { -least.best_load(dual) };
        let slope = activity.max(lower).min(upper) - activity;
        if self.clamp(dual + slope) == dual { 0.0 } else { slope }
    }

    /// What the reliefs cost at this activity, and the violation that is left.
    #[inline]
    pub fn charge(&self, activity: f64) -> (f64, f64) {
        let [above, below] = [self.limits[0].charge(activity), self.limits[1].charge(-activity)];
        (above.0 + below.0, (above.1 + below.1 - self.tolerance).max(0.0))
    }
}

pub(crate) struct Blocks {
    pub(super) kinds: Vec<Kind>,
    pub(super) links: Vec<Link>,
    /// The link that counts open blocks, which the others imply.
    pub(super) count_link: Option<usize>,
    pub(super) offset: f64,
    /// Each column's value while nothing moves it.
    rests: Vec<f64>,
    digits: Vec<Digits>,
    definitions: Vec<(usize, Affine)>,
}

/// A program with what is known of its columns.
struct Reader<'a> {
    program: &'a PieceProgram,
    /// Each piece's variables and their signed weights, with an integer in the place of its digits.
    weights: HashMap<usize, Vec<(usize, f64)>>,
    /// The same integers' least values.
    least: HashMap<usize, f64>,
}

impl<'a> Reader<'a> {
    fn new(program: &'a PieceProgram, digits: &[Digits]) -> Self {
        let mut integer_of = HashMap::new();
        for own in digits {
            // The last digit has the weight 1, and stands for the integer.
            let places = own.binaries.iter().rev().enumerate();
            integer_of.extend(places.map(|(place, digit)| (digit.0, (place == 0).then_some(own.integer))));
        }
        let of_piece = |piece: &PieceColumn| {
            let named = piece
                .signed_weights()
                .map(|(x, w)| Some((integer_of.get(&x).map_or(Some(x), |own| *own)?, w)));
            named.flatten().collect()
        };
        let weights = program.pieces.iter().map(|(&z, piece)| (z, of_piece(piece))).collect();
        Self { program, weights, least: digits.iter().map(|own| (own.integer, own.least)).collect() }
    }

    fn slack(&self, column: usize) -> Slack {
        let (lower, upper) = self.program.bounds.span((column, 1.0));
        Slack { cost: self.program.cost[column], lower, upper }
    }

    fn piece(&self, z: usize, places: &[usize], len: usize) -> Option<BlockPiece> {
        let (column, mut weights) = (&self.program.pieces[&z], vec![0.0; len]);
        let mut offset: f64 = column.signed_weights().map(|own| (-own.1).max(0.0)).sum();
        for &(x, w) in &self.weights[&z] {
            weights[places[x]] += if w.is_nan() { 1.0 } else { w };
            offset -= self.least.get(&x).map_or(0.0, |least| w * least);
        }
        let law = match column {
            PieceColumn::Sum(sum) => Law::Sum(sum.clone()),
            PieceColumn::Set(sign, g) => {
                let literals = g.literals.iter().map(|(x, flipped)| (places[x], flipped)).collect();
                Law::Set { sign: *sign, function: g.function.clone(), literals, range: g.range }
            }
        };
        (self.program.cost[z] >= 0.0).then_some(BlockPiece {
            cost: self.program.cost[z],
            weights,
            offset,
            law,
        })
    }

    /// `places` is scratch space for each column.
    fn block(&self, part: &Part, links: &[Vec<(usize, f64)>], places: &mut [usize]) -> Option<(Block, Copy)> {
        let program = self.program;
        let those = |is_wanted: &dyn Fn(usize) -> bool| {
            Vec::from_iter(part.columns.iter().copied().filter(|&j| is_wanted(j)))
        };
        let mut copy = Copy {
            variables: those(&|j| program.integer[j]),
            pieces: those(&|j| program.pieces.contains_key(&j)),
            slacks: those(&|j| program.is_continuous(j)),
        };
        // Equal blocks get the same order.
        let key = |j: &usize| (&links[*j], program.cost[*j]);
        for columns in [&mut copy.variables, &mut copy.pieces, &mut copy.slacks] {
            columns.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
            columns.iter().enumerate().for_each(|(place, &j)| places[j] = place);
        }
        let (mut sides, len) = (Vec::new(), copy.variables.len());
        for (r, sign) in part.rows.iter().flat_map(|&r| Link::SIGNS.map(|sign| (r, sign))) {
            let (row, allowance) = &program.rows[r];
            let upper = if sign > 0.0 { row.upper } else { -row.lower };
            let size =
                row.entries.iter().filter(|entry| !program.is_continuous(entry.0)).map(|entry| entry.1.abs());
            // In single precision it does not depend on the order of the sums.
            let tolerance =
                f64::from((LENIENCY * allowance + SUM_ROUNDING * (upper.abs() + size.sum::<f64>())) as f32);
            let mut side = Side { upper, tolerance, ..Side::default() };
            for &(j, a) in row.entries.iter().filter(|_| upper.is_finite()) {
                let own = if program.pieces.contains_key(&j) { &mut side.pieces } else { &mut side.slacks };
                if program.integer[j] { &mut side.variables } else { own }.push((places[j], sign * a));
            }
            side.pieces.iter().all(|entry| entry.1 > 0.0).then_some(())?;
            sides.extend(upper.is_finite().then_some((r, side)));
        }
        let of_variables = |values: &[f64], round: fn(f64) -> f64| {
            Vec::from_iter(copy.variables.iter().map(|&j| round(values[j])))
        };
        let bounds = Domain::new(
            of_variables(&program.bounds.lower, f64::ceil),
            of_variables(&program.bounds.upper, f64::floor),
        );
        let is_fit = largest_size(bounds.lower.iter().chain(&bounds.upper).copied()) <= WIDEST_RANGE
            && len <= MOST_VARIABLES
            && copy.slacks.iter().all(|&j| links[j].is_empty());
        let pieces = copy
            .pieces
            .iter()
            .map(|&z| self.piece(z, places, len))
            .collect::<Option<_>>()
            .filter(|_| is_fit)?;
        let variables = (
            copy.variables.iter().map(|&j| links[j].clone()).collect(),
            of_variables(&program.cost, |cost| cost),
            bounds,
        );
        let block =
            Block::new(variables, pieces, copy.slacks.iter().map(|&j| self.slack(j)).collect(), sides)?;
        Some((block, copy))
    }

    /// The kinds and the links, if only these rows link the parts.
    fn read(&self, parts: &[Part], rows: &[usize]) -> Option<(Vec<Kind>, Vec<Link>)> {
        let program = self.program;
        let (mut entries, mut links) = (vec![Vec::new(); program.cost.len()], Vec::new());
        for (row, allowance) in rows.iter().map(|&r| &program.rows[r]) {
            let integers = || row.entries.iter().filter(|entry| program.integer[entry.0]);
            let largest = largest_size(integers().map(|entry| entry.1));
            let scale = if largest > 0.0 { largest.recip() } else { 1.0 };
            let scaled = Row::new(
                row.lower / largest,
                integers().map(|&(j, a)| (j, a / largest)).collect(),
                row.upper / largest,
            );
            (largest > 0.0).then_some(())?;
            let is_whole = scaled.entries.len() == row.entries.len()
                && scaled.entries.iter().all(|entry| entry.1.fract() == 0.0);
            let tolerance = scale * LENIENCY * allowance + SUM_ROUNDING * row.entries.len() as f64;
            let limit = |sign: f64| {
                let side = if sign > 0.0 { scaled.upper } else { -scaled.lower };
                let slacks = row.entries.iter().filter(|entry| !program.integer[entry.0]);
                let side = if is_whole { (side + tolerance).floor() } else { side };
                Limit::new(side, slacks.map(|&(j, a)| (j, sign * scale * a, self.slack(j))), 0.0)
            };
            // A row of one sign gets positive entries.
            let sign = if scaled.entries.iter().all(|entry| entry.1 < 0.0) { -1.0 } else { 1.0 };
            row.entries.iter().for_each(|&(j, a)| entries[j].push((links.len(), sign * a / largest)));
            links.push(Link {
                limits: [limit(sign), limit(-sign)],
                tolerance: if is_whole { 0.0 } else { tolerance },
            });
        }
        (0..entries.len()).all(|j| program.integer[j] || entries[j].len() <= 1).then_some(())?;
        let (mut kinds, mut places) = (Vec::<Kind>::new(), vec![0; entries.len()]);
        let mut by_fingerprint = HashMap::new();
        for part in parts {
            let (block, copy) = self.block(part, &entries, &mut places)?;
            let similar: &mut Vec<usize> = by_fingerprint.entry(block.fingerprint()).or_default();
            if let Some(&kind) = similar.iter().find(|&&kind| kinds[kind].block == block) {
                kinds[kind].copies.push(copy);
            } else {
                similar.push(kinds.len());
                kinds.push(Kind { size: block.size(), block, copies: vec![copy] });
            }
        }
        kinds.iter().all(|kind| kind.size.is_finite()).then_some((kinds, links))
    }

    /// The same without the rows y ≥ y′ by which a modeller orders equal blocks, if that makes those blocks equal.
    /// Their copies are then in that order.
    fn read_unordered(
        &self,
        Partition { parts, linking_rows }: &Partition,
    ) -> Option<(Vec<Kind>, Vec<Link>)> {
        let order = |&r: &usize| match (&self.program.rows[r].0, &self.program.rows[r].0.entries[..]) {
            (row, &[(i, a), (j, b)]) if a == -b && self.program.is_binary(i) && self.program.is_binary(j) => {
                let is_near_zero = |side: f64| side.abs() < a.abs() / 2.0;
                let is_lower = is_near_zero(row.lower) && row.upper.is_infinite();
                let is_upper = is_near_zero(row.upper) && row.lower.is_infinite();
                (is_lower || is_upper).then_some(if is_lower == (a > 0.0) { (i, j) } else { (j, i) })
            }
            _ => None,
        };
        let pairs = Vec::from_iter(linking_rows.iter().filter_map(order));
        let others = Vec::from_iter(linking_rows.iter().copied().filter(|r| order(r).is_none()));
        let (mut kinds, links) = (!pairs.is_empty()).then(|| self.read(parts, &others))??;
        let (mut roles, mut ranks) = (HashMap::new(), HashMap::new());
        for (place, Kind { block, copies, .. }) in kinds.iter().enumerate() {
            let &[switch] = &block.switches[..] else { continue };
            roles.extend(copies.iter().map(|copy| (copy.variables[switch], place)));
        }
        pairs.iter().all(|(i, j)| roles.contains_key(i) && roles.get(i) == roles.get(j)).then_some(())?;
        for _ in parts {
            for &(first, later) in &pairs {
                let rank = ranks.get(&first).map_or(1, |rank| rank + 1);
                ranks.entry(later).and_modify(|own| *own = rank.max(*own)).or_insert(rank);
            }
        }
        // In a circle of such rows the ranks never settle, and no order can serve.
        pairs.iter().all(|(first, later)| ranks.get(first) < ranks.get(later)).then_some(())?;
        for Kind { block, copies, .. } in &mut kinds {
            copies.sort_by_key(|copy| {
                block.switches.first().and_then(|&switch| ranks.get(&copy.variables[switch]))
            });
        }
        Some((kinds, links))
    }
}

impl Blocks {
    /// `None` if the program assigns no items to blocks, or has continuous variables that tie several rows together.
    pub fn of(mut program: PieceProgram) -> Option<Self> {
        let is_binary =
            |x: usize| program.integer[x] && program.bounds.lower[x] >= 0.0 && program.bounds.upper[x] <= 1.0;
        program
            .pieces
            .values()
            .flat_map(PieceColumn::signed_weights)
            .all(|own| is_binary(own.0))
            .then_some(())?;
        program.without_fixed();
        let definitions = program.substitute();
        program.without_idle_rows();
        let digits = program.take_digits();
        let reader = Reader::new(&program, &digits);
        let parts = partition(&program, &reader.weights).filter(|_| !program.bounds.is_empty)?;
        let (kinds, links) =
            reader.read_unordered(&parts).or_else(|| reader.read(&parts.parts, &parts.linking_rows))?;
        let mut rests = Vec::from_iter((0..program.cost.len()).map(|j| reader.slack(j).rest()));
        parts.parts.iter().flat_map(|part| &part.columns).for_each(|&j| rests[j] = 0.0);
        let is_usable = |j: usize| rests[j].is_finite() && (!program.integer[j] || rests[j].fract() == 0.0);
        (0..rests.len()).all(is_usable).then_some(())?;
        let offset =
            program.offset + program.cost.iter().zip(&rests).map(|(cost, rest)| cost * rest).sum::<f64>();
        let mut blocks = Self { kinds, links, count_link: None, offset, rests, digits, definitions };
        blocks.tighten_covers();
        blocks.assigns_items().then_some(blocks)
    }

    /// The members of each link that has at most one variable of each block.
    fn items(&self) -> Vec<Vec<(usize, usize, f64)>> {
        let is_item =
            |members: &Vec<(usize, usize, f64)>| members.windows(2).all(|pair| pair[0].0 != pair[1].0);
        self.members().into_iter().filter(is_item).collect()
    }

    pub(super) fn count(&self) -> usize {
        self.kinds.iter().map(|kind| kind.copies.len()).sum()
    }

    pub fn items_per_block(&self) -> f64 {
        self.items().len() as f64 / self.count() as f64
    }

    /// Whether most variables stand for items. Under budget rows alone, the blocks
    /// hardly compete for any one item, and an LP with polar cuts is far quicker.
    fn assigns_items(&self) -> bool {
        let mut is_item = Vec::from_iter(self.kinds.iter().map(|kind| vec![false; kind.block.len()]));
        let items = self.items();
        items.iter().flatten().for_each(|&(k, i, _)| is_item[k][i] = true);
        let votes = self.kinds.iter().zip(is_item).flat_map(|(kind, own)| {
            own.into_iter().map(|is_item| kind.copies.len() as f64 * if is_item { 1.0 } else { -1.0 })
        });
        items.len() > 1 && votes.sum::<f64>() >= 0.0
    }

    /// For each link, its variables as (kind, variable, coefficient).
    pub(super) fn members(&self) -> Vec<Vec<(usize, usize, f64)>> {
        let mut members = vec![Vec::new(); self.links.len()];
        for (k, kind) in self.kinds.iter().enumerate() {
            for (i, entries) in kind.block.links.iter().enumerate() {
                entries.iter().for_each(|&(r, a)| members[r].push((k, i, a)));
            }
        }
        members
    }

    /// Where a surplus of items is of no use, a row that only demands them gets its demand as a limit too.
    fn tighten_covers(&mut self) {
        for (members, Link { limits: [most, least], .. }) in self.members().into_iter().zip(&mut self.links) {
            let is_droppable = |&(k, i, a): &(usize, usize, f64)| {
                let block = &self.kinds[k].block;
                let is_free =
                    block.links[i].len() == 1 && block.modes.iter().all(|mode| mode.bounds.lower[i] == 0.0);
                a == 1.0 && is_free && block.costs[i] + block.least_gains[i] >= 0.0
            };
            let is_demand = least.reliefs.is_empty() && least.capacity < 0.0 && least.capacity.fract() == 0.0;
            if is_demand && *most == Limit::NONE && members.iter().all(is_droppable) {
                most.capacity = -least.capacity;
            }
        }
    }

    pub fn describe(&self) -> String {
        let count = self.count();
        let kinds =
            if self.kinds.len() == 1 { "equal".into() } else { format!("of {} kinds", self.kinds.len()) };
        format!(
            "{count} blocks, {kinds}, are linked by {} rows",
            self.links.len() - self.count_link.iter().count()
        )
    }

    /// Whether the blocks' convex closures can be tighter than what polar cuts give.
    pub fn need_pricing(&self) -> bool {
        self.kinds.iter().any(|kind| kind.block.needs_pricing())
    }

    /// The program's columns, given each kind's patterns. Open ones go to the first copies.
    pub fn point(&self, patterns: &[Vec<Pattern>]) -> Result<Vec<f64>> {
        let (mut point, mut activities) = (self.rests.clone(), vec![0.0; self.links.len()]);
        for (Kind { block, copies, .. }, patterns) in self.kinds.iter().zip(patterns) {
            let mut order = Vec::from_iter(patterns);
            order.sort_by_key(|pattern| std::cmp::Reverse(pattern.mode));
            for (copy, pattern) in copies.iter().zip(order) {
                let (x, mode) = (pattern.dense(block.len()), &block.modes[pattern.mode]);
                let values = block.piece_values(&x)?;
                let columns = copy.variables.iter().chain(&copy.pieces).chain(&copy.slacks);
                columns
                    .zip(x.iter().chain(&values).chain(&mode.rests))
                    .for_each(|(&j, value)| point[j] = *value);
                for (load, limit) in block.loads.iter().zip(&mode.limits) {
                    limit
                        .moves(load.at(&x, &values))
                        .for_each(|(place, step)| point[copy.slacks[place]] += step);
                }
                for &(i, value) in &pattern.entries {
                    block.links[i].iter().for_each(|&(r, a)| activities[r] += a * value);
                }
            }
        }
        for (link, activity) in self.links.iter().zip(activities) {
            let moves =
                link.limits.iter().zip(Link::SIGNS).flat_map(|(limit, sign)| limit.moves(sign * activity));
            moves.for_each(|(column, step)| point[column] += step);
        }
        self.digits.iter().for_each(|own| own.fill(&mut point));
        self.definitions.iter().rev().for_each(|(column, own)| point[*column] = own.value(&point));
        Ok(point)
    }

    /// Each kind's patterns at a solution over the program's first columns.
    pub fn patterns(&self, point: &[f64]) -> Option<Vec<Vec<Pattern>>> {
        let of_copy = |block: &Block, copy: &Copy| {
            let x = Vec::from_iter(copy.variables.iter().map(|&j| point[j].round()));
            Some(Pattern::new(block.modes.iter().position(|mode| mode.bounds.contains(&x))?, &x))
        };
        self.kinds
            .iter()
            .map(|kind| kind.copies.iter().map(|copy| of_copy(&kind.block, copy)).collect())
            .collect()
    }
}

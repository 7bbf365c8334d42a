//! Items assigned to blocks, with the rows that people write around them.

use rand::Rng;

use crate::model::{Affine, Author, Model, Part, Sum};

const OPEN: f64 = f64::INFINITY;
/// Of the points that enumeration visits.
const MOST_POINTS: usize = 20_000;

/// Variable `item·blocks + block` says that the item is in the block. The switches follow.
struct Shape {
    blocks: usize,
    /// For each item, the least and the greatest number of blocks that hold it.
    demands: Vec<(f64, f64)>,
    switches: usize,
}

impl Shape {
    fn new(author: &mut Author) -> Self {
        let (blocks, demands) = (author.pick(&[2, 3, 3, 4]), Vec::new());
        let mut shape = Self { blocks, demands, switches: author.pick(&[0, blocks, blocks]) };
        let kinds = [(1.0, 1.0), (1.0, 1.0), (1.0, 1.0), (1.0, OPEN), (-OPEN, 1.0), (-OPEN, 2.0), (2.0, 2.0)];
        let (usual, most) = (author.pick(&kinds), author.pick(&[3, 5, 9, 9]));
        while shape.demands.len() <= most && shape.points() <= MOST_POINTS {
            let other = author.pick(&kinds);
            shape.demands.push(if author.random.random_bool(0.1) { other } else { usual });
        }
        shape.demands.pop();
        shape
    }

    /// The sets of blocks that may hold an item, as bits.
    fn places(&self, (least, most): (f64, f64)) -> Vec<usize> {
        (0..1_usize << self.blocks).filter(|set| (least..=most).contains(&set.count_ones().into())).collect()
    }

    fn points(&self) -> usize {
        self.demands.iter().map(|&demand| self.places(demand).len()).product::<usize>() << self.switches
    }

    fn switch(&self, block: usize) -> Option<usize> {
        (self.switches > 0).then_some(self.demands.len() * self.blocks + block)
    }

    fn optimum(&self, model: &Model) -> Option<f64> {
        let places = Vec::from_iter(self.demands.iter().map(|&demand| self.places(demand)));
        let bits = |set: usize, len: usize| (0..len).map(move |bit| (set >> bit & 1) as f64);
        let value = |mut number: usize| {
            let mut x = Vec::new();
            for sets in &places {
                x.extend(bits(sets[number % sets.len()], self.blocks));
                number /= sets.len();
            }
            x.extend(bits(number, self.switches));
            model.value(&x, 1e-11)
        };
        (0..self.points()).filter_map(value).reduce(f64::min)
    }
}

fn linear(entries: impl IntoIterator<Item = (usize, f64)>) -> Sum {
    vec![(1.0, Part::Linear(Affine(0.0, entries.into_iter().collect())))]
}

/// Writes one block. The same state of its author gives an equal block.
struct BlockAuthor<'a> {
    author: Author,
    shape: &'a Shape,
    block: usize,
}

impl BlockAuthor<'_> {
    fn item(&self, item: usize) -> usize {
        item * self.shape.blocks + self.block
    }

    fn weights(&mut self, low: i32, high: i32) -> Vec<(usize, f64)> {
        let items = Vec::from_iter((0..self.shape.demands.len()).map(|item| self.item(item)));
        items.into_iter().map(|x| (x, self.author.random.random_range(low..=high).into())).collect()
    }

    fn term(&mut self) -> (f64, Part) {
        let (low, high) = self.author.pick(&[(1, 9), (1, 9), (0, 3), (1, 1), (-2, 5)]);
        let weights = self.weights(low, high);
        let least = self.author.pick(&[0.0, 0.0, 2.0]);
        let form = Affine(least - weights.iter().map(|entry| entry.1.min(0.0)).sum::<f64>(), weights);
        let scale = self.author.pick(&[1.0, 1.0, 2.0, 5.0, -1.0, -4.0]);
        match self.author.random.random_range(0..9) {
            0..=3 => (scale, Part::Root(form)),
            4 | 5 => (scale / 16.0, Part::Square(form)),
            6 => (scale, Part::Log(Affine(form.0 + 1.0, form.1))),
            7 => (scale, Part::Capped(form, self.author.pick(&[1.0, 3.0, 8.0]))),
            _ => (scale, Part::Largest(Affine(0.0, self.weights(0, 9)))),
        }
    }

    /// A load less its capacity, which a switch may have to open.
    fn excess(&mut self, terms: &[usize]) -> Sum {
        let share = self.author.pick(&[1.0, 1.2, 1.5, 2.0, 3.0]) / self.shape.blocks as f64;
        let capacity = (share * (6 * self.shape.demands.len()) as f64).ceil() + 2.0;
        let (mut sum, is_switched) = (linear(self.weights(1, 9)), self.author.pick(&[true, true, false]));
        sum.extend((0..self.author.pick(terms)).map(|_| self.term()));
        let room = match self.shape.switch(self.block).filter(|_| is_switched) {
            Some(y) => Affine(0.0, vec![(y, capacity)]),
            None => Affine(capacity, Vec::new()),
        };
        [sum, vec![(-1.0, Part::Linear(room))]].concat()
    }

    fn write(mut self, model: &mut Model) {
        let (low, high) = self.author.pick(&[(0, 0), (0, 0), (0, 9), (-9, 0), (-4, 4)]);
        model.objective.extend(linear(self.weights(low, high)));
        let costs = self.author.pick(&[0, 0, 1, 1, 2]);
        model.objective.extend((0..costs).map(|_| self.term()));
        for _ in 0..self.author.pick(if costs == 0 { &[1, 1, 1, 2] } else { &[0, 0, 1, 2] }) {
            let excess = self.excess(if costs == 0 { &[1, 1, 1, 2] } else { &[0, 0, 1, 1] });
            match self.author.pick(&[0.0, 0.0, 0.0, 0.5, 3.0]) {
                0.0 => model.rows.push((-OPEN, excess, 0.0)),
                cost => model.overflows.push((cost, excess)),
            }
        }
        let (items, switch) = (self.weights(1, 1), self.shape.switch(self.block));
        for _ in 0..self.author.pick(&[0, 0, 0, 1, 3]) {
            let pair = [self.author.pick(&items), self.author.pick(&items)];
            model.rows.push((-OPEN, linear(pair), 1.0));
        }
        if self.author.random.random_bool(0.15) {
            let (lower, upper) = self.author.pick(&[(1.0, OPEN), (-OPEN, 2.0), (1.0, 3.0), (2.0, 2.0)]);
            model.rows.push((lower, linear(items.clone()), upper));
        }
        let Some(y) = switch else { return };
        model.objective.extend(linear([(y, self.author.pick(&[1.0, 1.0, 6.0, 20.0, 0.0, -1.0]))]));
        match self.author.random.random_range(0..5) {
            0 | 1 => model.rows.extend(items.iter().map(|&x| (-OPEN, linear([x, (y, -1.0)]), 0.0))),
            2 => model.rows.push((-OPEN, linear([&items[..], &[(y, -99.0)]].concat()), 0.0)),
            3 => model.rows.push((0.0, linear([&items[..], &[(y, -2.0)]].concat()), OPEN)),
            _ => {}
        }
    }
}

/// A model and its optimum.
pub fn block_model(author: &mut Author) -> (Model, Option<f64>) {
    let shape = Shape::new(author);
    let (blocks, items) = (shape.blocks, shape.demands.len());
    let mut model = Model { ranges: vec![(0, 1); blocks * items + shape.switches], ..Model::default() };
    for (item, &(least, most)) in shape.demands.iter().enumerate() {
        model.rows.push((least, linear((0..blocks).map(|block| (item * blocks + block, 1.0))), most));
    }
    let (kinds, first) = (author.pick(&[1, 1, 2, blocks]), author.random.random::<u32>());
    for block in 0..blocks {
        let author = Author::new(u64::from(first) + (block % kinds) as u64);
        BlockAuthor { author, shape: &shape, block }.write(&mut model);
    }
    let switches = Vec::from_iter((0..blocks).filter_map(|block| shape.switch(block)));
    let (all, some) = (model.ranges.len(), author.random.random_range(0..blocks * items));
    match author.random.random_range(0..12) {
        0 | 1 => {
            let order = |pair: &[usize]| (0.0, linear([(pair[0], 1.0), (pair[1], -1.0)]), OPEN);
            model.rows.extend(switches.windows(2).map(order));
        }
        2 => model.rows.push((-OPEN, linear(switches.iter().map(|&y| (y, 1.0))), (blocks - 1) as f64)),
        3 => {
            let budget = linear((0..all).map(|v| (v, author.random.random_range(0..4).into())));
            model.rows.push((-OPEN, budget, 1.5 * items as f64));
        }
        4 => model.overflows.push((2.0, linear((0..all).map(|v| (v, author.pick(&[-1.0, 0.0, 2.0])))))),
        5 => model.objective.extend(linear([(some, author.pick(&[1.0, -1.0]))])),
        _ => {}
    }
    let best = shape.optimum(&model);
    (model, best)
}

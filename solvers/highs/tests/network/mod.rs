//! The capacity of a cut in a random network, plus √|S| for groups of nodes, as an oracle.

use polarcut::{Curvature, Function, Oracle, OracleResult, Problem, Variable};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const GROUPS: usize = 10;

pub struct Network {
    pub from_source: Vec<u32>,
    pub to_sink: Vec<u32>,
    /// Each link is listed at both ends.
    pub links: Vec<Vec<(usize, u32)>>,
    concave_weight: f64,
}

impl Network {
    pub fn random(seed: u64, n: usize, concave_weight: f64) -> Self {
        let (mut random, mut links) = (ChaCha8Rng::seed_from_u64(seed), vec![Vec::new(); n]);
        for i in (0..3 * n).map(|k| k % n) {
            let (j, capacity) = ((i + random.random_range(1..n)) % n, random.random_range(1..20));
            links[i].push((j, capacity));
            links[j].push((i, capacity));
        }
        let [from_source, to_sink] = [(); 2].map(|()| (0..n).map(|_| random.random_range(0..100)).collect());
        Self { from_source, to_sink, links, concave_weight }
    }

    pub fn problem(self) -> Problem {
        let (mut problem, x): (_, Vec<usize>) = (Problem::default(), (0..self.arity()).collect());
        problem.variables = x.iter().map(|i| Variable::binary(format!("x{i}"))).collect();
        problem.objective = Function::oracle(self).on(&x).unwrap();
        problem
    }

    /// The values as the nodes join the source's side one by one, from the empty set on.
    fn values(&self, order: impl Iterator<Item = usize>) -> impl Iterator<Item = f64> {
        let (mut set, mut counts) = (vec![false; self.arity()], [0.0_f64; GROUPS]);
        let empty = self.from_source.iter().copied().map(f64::from).sum();
        [empty].into_iter().chain(order.scan(empty, move |value, i| {
            let crossing: f64 =
                self.links[i].iter().map(|&(j, c)| f64::from(c) * if set[j] { -1.0 } else { 1.0 }).sum();
            let growth = (counts[i % GROUPS] + 1.0).sqrt() - counts[i % GROUPS].sqrt();
            (set[i], counts[i % GROUPS]) = (true, counts[i % GROUPS] + 1.0);
            *value += crossing + f64::from(self.to_sink[i]) - f64::from(self.from_source[i])
                + self.concave_weight * growth;
            Some(*value)
        }))
    }
}

impl Oracle for Network {
    fn arity(&self) -> usize {
        self.links.len()
    }

    fn curvature(&self) -> Curvature {
        Curvature::Submodular
    }

    fn value(&self, set: &[bool]) -> OracleResult<f64> {
        Ok(self.values((0..set.len()).filter(|&i| set[i])).last().unwrap())
    }

    fn chain(&self, order: &[usize], values: &mut [f64]) -> OracleResult<()> {
        values
            .iter_mut()
            .zip(self.values(order.iter().copied()).skip(1))
            .for_each(|(slot, value)| *slot = value);
        Ok(())
    }
}

//! Flips and swaps of binaries on the true objective, first towards feasibility and then downhill.

use crate::function::{Term, Tracker};
use crate::numerics::tolerance::{BOUND_ROUNDING, DISTANCE, SUM_ROUNDING};
use crate::numerics::{Clock, Result, largest_size};
use crate::presolve::Presolved;
use crate::problem::Problem;
use crate::search::portfolio::subsolver::Turn;

/// Swaps start from this many of the cheapest flips.
const SWAP_STARTS: usize = 12;
/// Passes over all variables. Later ones seldom gain.
const MOST_PASSES: usize = 30;
/// The effort of evaluating one coefficient or one place in a term; and the same where a term is an oracle.
const SECONDS: [f64; 2] = [2e-8, 4e-6];

/// One place of a variable. Expression 0 is the objective, and expression k + 1 is constraint k.
#[derive(Clone, Copy)]
struct Use {
    expression: usize,
    part: Part,
}

#[derive(Clone, Copy)]
enum Part {
    Linear(f64),
    Term { term: u32, place: u32 },
}

/// For each variable, where it stands. Flips come in any order, so one array keeps each to about one cache miss.
pub(crate) struct Neighbourhood {
    starts: Vec<usize>,
    uses: Vec<Use>,
}

impl Neighbourhood {
    pub fn of(problem: &Problem) -> Self {
        let mut starts = vec![0; problem.variables.len() + 1];
        for_each_use(problem, |x, _| starts[x + 1] += 1);
        (1..starts.len()).for_each(|x| starts[x] += starts[x - 1]);
        let mut next = starts.clone();
        let mut uses = vec![Use { expression: 0, part: Part::Linear(0.0) }; starts[problem.variables.len()]];
        for_each_use(problem, |x, found| {
            uses[next[x]] = found;
            next[x] += 1;
        });
        Self { starts, uses }
    }

    /// A slice for each expression that holds x.
    fn around(&self, x: usize) -> impl Iterator<Item = &[Use]> {
        self.uses[self.starts[x]..self.starts[x + 1]].chunk_by(|a, b| a.expression == b.expression)
    }
}

fn for_each_use(problem: &Problem, mut visit: impl FnMut(usize, Use)) {
    let mut numbers = 0..;
    for (expression, sum) in problem.expressions().enumerate() {
        sum.linear.iter().for_each(|&(x, a)| visit(x, Use { expression, part: Part::Linear(a) }));
        for (Term { variables, .. }, term) in sum.terms.iter().zip(&mut numbers) {
            for (&x, place) in variables.iter().zip(0..) {
                visit(x, Use { expression, part: Part::Term { term, place } });
            }
        }
    }
}

pub(crate) struct LocalSearch<'a> {
    problem: &'a Problem,
    neighbourhood: &'a Neighbourhood,
    /// Each term's scale and tracker.
    trackers: Vec<(f64, Box<dyn Tracker + 'a>)>,
    /// The size of each expression's typical change.
    units: Vec<f64>,
    levels: Vec<f64>,
    values: Vec<f64>,
    evaluations: usize,
}

/// The change in total violation and in the objective, and the room in constraints that is used up.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Effect(f64, f64, f64);

impl Effect {
    /// A repair comes first and should cost little for what it mends, and a gain should need little room.
    fn price(self) -> (u8, f64) {
        let Self(violation, cost, room) = self;
        if violation < 0.0 { (0, cost / -violation) } else { (1, cost / (room + DISTANCE)) }
    }
}

impl<'a> LocalSearch<'a> {
    /// For a minimised problem, starting at values that are whole where they must be.
    pub fn new(problem: &'a Problem, neighbourhood: &'a Neighbourhood, values: Vec<f64>) -> Result<Self> {
        let (mut trackers, mut units, mut levels) = (Vec::new(), Vec::new(), Vec::new());
        let mut evaluations = values.len();
        for expression in problem.expressions() {
            for term in &expression.terms {
                trackers.push((term.scale, term.function.track(&term.set_at(&values))?));
                evaluations += term.function.products().map_or(1, |products| 1 + products.len() / 4);
            }
            let (level, size) = expression.value_and_size(&values, |value| value)?;
            levels.push(level);
            units.push(largest_size(
                expression.linear.iter().map(|entry| entry.1).chain([size, f64::MIN_POSITIVE]),
            ));
            evaluations += 5 + expression.linear.len() / 2;
        }
        Ok(Self { problem, neighbourhood, trackers, units, levels, values, evaluations })
    }

    /// Improves by changing only the `movable` binaries.
    pub fn improve(&mut self, movable: &[usize], clock: &Clock) -> Result<()> {
        for _ in 0..MOST_PASSES {
            let mut ranked = Vec::with_capacity(movable.len());
            for &x in movable {
                ranked.push((self.effect(x)?, x));
            }
            if clock.stop().is_some() || (!self.flip_best(&mut ranked)? && !self.swap(&mut ranked)?) {
                break;
            }
        }
        Ok(())
    }

    /// Takes the best flip again and again. A flip's last price stands for its present one until it leads (Minoux 1978).
    pub fn greedy(&mut self, movable: &[usize], clock: &Clock) -> Result<()> {
        // The best is last.
        let mut ranked = Vec::from_iter(movable.iter().map(|&x| ((0, f64::NEG_INFINITY), x)));
        while let Some((_, x)) = ranked.pop().filter(|_| clock.stop().is_none()) {
            let effect = self.effect(x)?;
            let place = ranked.partition_point(|other| other.0 >= effect.price());
            if self.is_gain(effect) && place == ranked.len() {
                self.flip(x)?;
            } else if self.is_gain(effect) {
                ranked.insert(place, (effect.price(), x));
            }
        }
        Ok(())
    }

    /// Offers the point that it has reached, and counts its effort.
    pub fn offer(self, presolved: &Presolved, turn: &mut Turn) -> Result<()> {
        let is_costly = self.problem.terms().any(|term| term.function.is_costly());
        turn.spent.effort += SECONDS[usize::from(is_costly)] * self.evaluations as f64;
        let is_feasible =
            (1..self.levels.len()).all(|index| self.violation(index, self.levels[index]) == 0.0);
        if is_feasible && self.levels[0] < turn.incumbent.value {
            turn.incumbent.offer_presolved(presolved, &self.values)?;
        }
        Ok(())
    }

    fn is_gain(&self, effect: Effect) -> bool {
        effect.0 < -SUM_ROUNDING || (effect.0 <= 0.0 && effect.1 < -BOUND_ROUNDING * self.units[0])
    }

    /// Takes the flips that gain, best first, as long as each still does.
    fn flip_best(&mut self, ranked: &mut [(Effect, usize)]) -> Result<bool> {
        let mut gaining: Vec<_> = ranked.iter().copied().filter(|flip| self.is_gain(flip.0)).collect();
        gaining.sort_by(|a, b| a.0.price().partial_cmp(&b.0.price()).unwrap_or(std::cmp::Ordering::Equal));
        for &(_, x) in &gaining {
            let effect = self.effect(x)?;
            if self.is_gain(effect) {
                self.flip(x)?;
            }
        }
        Ok(!gaining.is_empty())
    }

    /// Makes one of the cheapest flips, and keeps it if a second one more than makes up for it.
    fn swap(&mut self, ranked: &mut [(Effect, usize)]) -> Result<bool> {
        ranked.sort_by(|a, b| a.0.1.total_cmp(&b.0.1));
        let of_value =
            |value: f64| ranked.iter().map(|flip| flip.1).filter(|&x| self.values[x] == value).collect();
        let [zeros, ones]: [Vec<usize>; 2] = [0.0, 1.0].map(of_value);
        let mut has_gained = false;
        for &first in ones.iter().take(SWAP_STARTS) {
            let opening = self.effect(first)?;
            self.flip(first)?;
            let mut best = (Effect(0.0, 0.0, 0.0), first);
            for &second in zeros.iter().take(20 * SWAP_STARTS) {
                let closing = self.effect(second)?;
                let both = Effect(opening.0 + closing.0, opening.1 + closing.1, 0.0);
                if self.is_gain(both) && both < best.0 {
                    best = (both, second);
                }
            }
            self.flip(best.1)?;
            has_gained |= best.1 != first;
        }
        Ok(has_gained)
    }

    fn violation(&self, index: usize, level: f64) -> f64 {
        let row = &self.problem.constraints[index - 1];
        ((row.lower - level).max(level - row.upper) / self.units[index] - 10.0 * BOUND_ROUNDING).max(0.0)
    }

    fn effect(&mut self, x: usize) -> Result<Effect> {
        let (step, mut effect) = (1.0 - 2.0 * self.values[x], Effect(0.0, 0.0, 0.0));
        for uses in self.neighbourhood.around(x) {
            let (expression, change) = (uses[0].expression, self.change(uses, step)?);
            if expression == 0 {
                effect.1 = change;
            } else {
                let level = self.levels[expression];
                effect.0 += self.violation(expression, level + change) - self.violation(expression, level);
                let row = &self.problem.constraints[expression - 1];
                effect.2 += f64::from(if change > 0.0 { row.upper } else { row.lower }.is_finite())
                    * change.abs()
                    / self.units[expression];
            }
        }
        Ok(effect)
    }

    fn change(&mut self, uses: &[Use], step: f64) -> Result<f64> {
        let mut change = 0.0;
        self.evaluations += 1;
        for found in uses {
            change += match found.part {
                Part::Linear(coefficient) => coefficient * step,
                Part::Term { term, place } => {
                    self.evaluations += 1;
                    let (scale, tracker) = &mut self.trackers[term as usize];
                    *scale * tracker.change(place as usize, step > 0.0)?
                }
            };
        }
        Ok(change)
    }

    fn flip(&mut self, x: usize) -> Result<()> {
        let step = 1.0 - 2.0 * self.values[x];
        for uses in self.neighbourhood.around(x) {
            let (expression, change) = (uses[0].expression, self.change(uses, step)?);
            self.levels[expression] += change;
            for found in uses {
                if let Part::Term { term, place } = found.part {
                    self.trackers[term as usize].1.flip(place as usize, step > 0.0)?;
                }
            }
        }
        self.values[x] += step;
        Ok(())
    }
}

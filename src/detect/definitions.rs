//! Finds the rows that only define a continuous variable, such as an objective variable or a variance.
//!
//! If nothing else keeps v from falling, v = f may be solved as v ≥ f, which is convex where the equation is not, and
//! v ≥ w·x as v = w·x. A solution is then repaired by giving v its defined value.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::detector::Meanings;
use super::form::Form;
use crate::numerics::{Clock, Result, merge_entries};
use crate::problem::{Formula, Formulas, Node, Operator, Polynomial, Variable};

/// Linear equations that may stand between a defined variable and the objective.
const LONGEST_CHAIN: usize = 4;

/// `lower` ≤ `body` + Σ coefficient·formula ≤ `upper`, where no formula is a sum or a quadratic monomial.
pub(super) struct Flat {
    pub lower: f64,
    pub body: Polynomial,
    pub formulas: Vec<(Formula, f64)>,
    pub upper: f64,
}

/// Whether something can fall, and whether it can rise.
type Ways = [bool; 2];

/// A nonlinear equation that gives a variable, or its square, as the rest of the row.
pub(super) struct Defining {
    pub variable: usize,
    pub coefficient: f64,
    pub is_squared: bool,
    /// The ways in which nothing else holds the variable.
    pub free: Ways,
}

#[derive(Default)]
pub(super) struct Definitions {
    pub meanings: Meanings,
    pub by_row: HashMap<usize, Defining>,
    pub repairs: Vec<(usize, Formula)>,
}

impl Flat {
    pub fn new(
        lower: f64,
        body: &Polynomial,
        formula: Option<Formula>,
        upper: f64,
        graph: &Formulas,
    ) -> Result<Self> {
        let mut parts = formula.map(|formula| graph.parts(formula)).transpose()?.unwrap_or_default();
        let mut body = body.clone();
        body.constant += parts.constant;
        body.linear.extend(parts.linear);
        parts.formulas.retain(|&(formula, q)| {
            let Node::Apply(operator, operands) = &graph[formula] else { return true };
            let pair = match (operator, &graph[operands[0]], &graph[operands[operands.len() - 1]]) {
                (Operator::Power, &Node::Variable(i), Node::Constant(2.0)) => (i, i),
                (Operator::Product, &Node::Variable(i), &Node::Variable(j)) if operands.len() == 2 => (i, j),
                _ => return true,
            };
            body.products.push((pair.0, pair.1, q));
            false
        });
        Ok(Self { lower, body: body.merged(), formulas: parts.formulas, upper })
    }

    pub fn is_linear(&self) -> bool {
        self.body.products.is_empty() && self.formulas.is_empty()
    }

    /// How the row's value can move as each continuous variable rises: outside its formulas, and inside them.
    fn trends(&self, variables: &[Variable], graph: &Formulas) -> BTreeMap<usize, [Ways; 2]> {
        let mut trends = BTreeMap::new();
        let mut note = |v: usize, place: usize, ways: Ways| {
            if !variables[v].integer {
                let known: &mut [Ways; 2] = trends.entry(v).or_default();
                known[place] = [known[place][0] || ways[0], known[place][1] || ways[1]];
            }
        };
        let by_sign = |a: f64| [a < 0.0, a > 0.0];
        self.body.linear.iter().for_each(|&(v, a)| note(v, 0, by_sign(a)));
        for &(i, j, q) in &self.body.products {
            for (v, other) in [(i, j), (j, i)] {
                note(v, 0, if variables[other].lower >= 0.0 { by_sign(q) } else { [true; 2] });
            }
        }
        let mut open = BTreeMap::from_iter(self.formulas.iter().map(|&(formula, a)| (formula, by_sign(a))));
        while let Some((formula, ways)) = open.pop_last() {
            let (operator, operands) = match &graph[formula] {
                Node::Constant(_) => continue,
                Node::Variable(v) => {
                    note(*v, 1, ways);
                    continue;
                }
                Node::Apply(operator, operands) => (operator, operands),
            };
            let constants = Vec::from_iter(operands.iter().filter_map(|&operand| graph.as_constant(operand)));
            let last = graph.as_constant(operands[operands.len() - 1]);
            let direction = match (operator, last) {
                (Operator::Sum | Operator::Log | Operator::Exp | Operator::Min | Operator::Max, _) => 1.0,
                (Operator::Product, _) if constants.len() + 1 == operands.len() => constants.iter().product(),
                (Operator::Divide, Some(divisor)) => divisor,
                (Operator::Power, Some(exponent)) if exponent.fract() != 0.0 => exponent,
                _ => 0.0,
            };
            for &operand in operands {
                let known = open.entry(operand).or_default();
                (0..2).for_each(|way| {
                    known[way] |= (direction >= 0.0 && ways[way]) || (direction <= 0.0 && ways[1 - way])
                });
            }
        }
        trends
    }

    /// The continuous variables that stand in it once, each with its coefficient and whether it is squared.
    fn solvable(&self, variables: &[Variable], graph: &Formulas) -> Vec<(usize, f64, bool)> {
        let mut uses = HashMap::new();
        let factors =
            self.body.products.iter().flat_map(|&(i, j, _)| [Some(i), (i != j).then_some(j)]).flatten();
        let inside = graph.variables(self.formulas.iter().map(|entry| entry.0));
        for v in factors.chain(inside).chain(self.body.linear.iter().map(|entry| entry.0)) {
            *uses.entry(v).or_insert(0) += 1;
        }
        let squares = self.body.products.iter().filter(|&&(i, j, _)| i == j && variables[i].lower >= 0.0);
        let linear = self.body.linear.iter().map(|&(v, a)| (v, a, false));
        let found = linear.chain(squares.map(|&(v, _, q)| (v, q, true)));
        let is_free = |own: &Variable| !own.integer && own.lower < own.upper;
        found.filter(|&(v, ..)| uses[&v] == 1 && is_free(&variables[v])).collect()
    }

    /// The variable's value where the row equals `side`.
    fn solved(
        &self,
        (variable, a, is_squared): (usize, f64, bool),
        side: f64,
        graph: &mut Formulas,
    ) -> Formula {
        let others = Vec::from_iter(self.body.linear.iter().copied().filter(|entry| entry.0 != variable));
        let mut parts = vec![graph.affine(&others, self.body.constant - side)];
        for &(i, j, q) in self.body.products.iter().filter(|product| product.0 != variable) {
            let factors = vec![graph.constant(q), graph.variable(i), graph.variable(j)];
            parts.push(graph.of(Operator::Product, factors));
        }
        parts.extend(self.formulas.iter().map(|&(formula, a)| graph.scaled(a, formula)));
        let rest = graph.sum(parts);
        let value = graph.scaled(-a.recip(), rest);
        if is_squared { graph.power(value, 0.5) } else { value }
    }

    /// Whether a linear row at `side` keeps the variable within its bound on this way, by the others' bounds.
    fn implies_bound(
        &self,
        (variable, a): (usize, f64),
        side: f64,
        way: usize,
        variables: &[Variable],
    ) -> bool {
        let outward =
            |v: usize, slope: f64| slope * if slope > 0.0 { variables[v].upper } else { variables[v].lower };
        let sign = if way == 0 { -1.0 } else { 1.0 };
        let others = self.body.linear.iter().filter(|entry| entry.0 != variable);
        let reach = sign * (side - self.body.constant) / a
            + others.map(|&(v, b)| outward(v, -sign * b / a)).sum::<f64>();
        outward(variable, sign).is_infinite() || (self.is_linear() && reach <= outward(variable, sign))
    }
}

/// For each variable, the rows that keep it from falling and from rising: outside formulas, and inside them.
struct Locks(Vec<[[i32; 2]; 2]>);

impl Locks {
    /// `sides` are the row's lower and upper one, if they count.
    fn add(&mut self, trends: &BTreeMap<usize, [Ways; 2]>, sides: Ways, change: i32) {
        for (&v, places) in trends {
            for (locks, [falls, rises]) in self.0[v].iter_mut().zip(*places) {
                locks[0] += change * (i32::from(sides[0] && rises) + i32::from(sides[1] && falls));
                locks[1] += change * (i32::from(sides[0] && falls) + i32::from(sides[1] && rises));
            }
        }
    }

    fn all(&self, variable: usize, way: usize) -> i32 {
        self.0[variable][0][way] + self.0[variable][1][way]
    }

    fn is_inside(&self, variable: usize) -> bool {
        self.0[variable][1] != [0; 2]
    }
}

impl Definitions {
    /// `rows` holds the minimised objective too, as a row with an upper side. `held` variables stand in choices.
    pub fn find(
        rows: &[Flat],
        held: impl Iterator<Item = usize>,
        variables: &[Variable],
        graph: &mut Formulas,
        clock: &Clock,
    ) -> Result<Self> {
        let trends = Vec::from_iter(rows.iter().map(|row| row.trends(variables, graph)));
        let (mut locks, mut found) = (Locks(vec![[[0; 2]; 2]; variables.len()]), Self::default());
        held.for_each(|v| locks.0[v][0] = [2; 2]);
        let mut wanted = HashSet::new();
        for (row, trends) in rows.iter().zip(&trends) {
            locks.add(trends, [row.lower.is_finite(), row.upper.is_finite()], 1);
            wanted.extend(trends.keys().copied().filter(|_| !row.is_linear()));
        }
        let is_one_sided = |row: &&Flat| row.is_linear() && row.lower.is_finite() != row.upper.is_finite();
        for row in rows[..rows.len() - 1].iter().filter(is_one_sided) {
            found.define_by_inequality(row, &locks, &wanted, variables, graph);
        }
        let mut open = Vec::from_iter((0..rows.len()).filter(|&r| rows[r].lower == rows[r].upper));
        let inlined = found.inline(rows, &open, &locks, variables, graph, clock)?;
        for _ in 0..LONGEST_CHAIN {
            for trends in open.iter().map(|&r| &trends[r]) {
                if trends.keys().any(|v| wanted.contains(v)) {
                    wanted.extend(trends.keys());
                }
            }
        }
        let mut chain = Vec::new();
        for _ in 0..=LONGEST_CHAIN {
            open.retain(|&r| {
                let row = &rows[r];
                let free = |v: usize| {
                    [0, 1].map(|way| {
                        1 == if inlined.contains_key(&r) { locks.0[v][0][way] } else { locks.all(v, way) }
                    })
                };
                let mut candidates =
                    inlined.get(&r).map_or_else(|| row.solvable(variables, graph), |own| vec![*own]);
                let is_settled = |&(v, a, _): &(usize, f64, bool), way: usize| {
                    free(v)[way] && row.implies_bound((v, a), row.lower, way, variables)
                };
                candidates.retain(|own| wanted.contains(&own.0) && free(own.0) != [false; 2]);
                // A variable that something pushes is likelier to be the defined one than an operand that stands nowhere else.
                candidates.sort_by_key(|own| {
                    (free(own.0) == [true; 2], !is_settled(own, 0) && !is_settled(own, 1))
                });
                let Some(&own) = candidates.first() else { return true };
                let (variable, coefficient, is_squared) = own;
                let (free, way) =
                    (free(variable), (0..2).find(|&way| is_settled(&own, way) && !free(variable)[1 - way]));
                if let Some(way) = way.filter(|_| !inlined.contains_key(&r)) {
                    let keeps_lower = (way == 0) == (coefficient > 0.0);
                    locks.add(&trends[r], [!keeps_lower, keeps_lower], -1);
                    locks.0[variable][0] = [2; 2];
                } else if row.is_linear() {
                    return true;
                }
                chain.push((variable, row.solved(own, row.lower, graph)));
                if !row.is_linear() {
                    found.by_row.insert(r, Defining { variable, coefficient, is_squared, free });
                }
                false
            });
        }
        found.repairs.extend(chain.into_iter().filter(|_| !found.by_row.is_empty()));
        found.order_repairs(graph);
        Ok(found)
    }

    /// Gives a formula to each variable inside one that a nonlinear equation defines, or a linear one through such
    /// variables. Returns what each of those equations defines.
    fn inline(
        &mut self,
        rows: &[Flat],
        equations: &[usize],
        locks: &Locks,
        variables: &[Variable],
        graph: &mut Formulas,
        clock: &Clock,
    ) -> Result<HashMap<usize, (usize, f64, bool)>> {
        let solvable = |r: usize, graph: &Formulas| {
            Vec::from_iter(rows[r].solvable(variables, graph).into_iter().filter(|own| !own.2))
        };
        let nonlinear = equations.iter().filter(|&&r| !rows[r].is_linear());
        let results: HashSet<usize> = nonlinear.flat_map(|&r| solvable(r, graph)).map(|own| own.0).collect();
        let mut uses = HashMap::new();
        equations
            .iter()
            .flat_map(|&r| solvable(r, graph))
            .for_each(|own| *uses.entry(own.0).or_insert(0) += 1);
        // An equation that alone holds a variable of the objective defines that one.
        let costed =
            HashSet::<usize>::from_iter(rows[rows.len() - 1].body.linear.iter().map(|entry| entry.0));
        let is_level = |v: usize| {
            costed.contains(&v) && uses[&v] == 1 && !locks.is_inside(v) && variables[v].upper.is_infinite()
        };
        let (mut inlined, mut reached) = (HashMap::new(), HashSet::new());
        loop {
            let before = inlined.len();
            for &r in equations {
                clock.check()?;
                let (row, candidates) = (&rows[r], solvable(r, graph));
                let has_results = candidates.iter().any(|own| results.contains(&own.0));
                let is_fit = |&&(v, ..): &&(usize, f64, bool)| {
                    let is_result = !row.is_linear() || (has_results && !results.contains(&v));
                    is_result && (locks.is_inside(v) || reached.contains(&v)) && !self.reaches(row, v, graph)
                };
                if !inlined.contains_key(&r)
                    && (row.is_linear()
                        || !candidates.iter().any(|own| is_level(own.0) && !reached.contains(&own.0)))
                    && let Some(&own) = candidates.iter().find(is_fit)
                {
                    self.meanings.formulas.insert(own.0, row.solved(own, row.lower, graph));
                    inlined.insert(r, own);
                    reached.extend(candidates.iter().map(|own| own.0));
                }
            }
            if inlined.len() == before {
                return Ok(inlined);
            }
        }
    }

    /// Takes v ≥ w·x for an equation if it alone keeps v from falling, and likewise the other way.
    fn define_by_inequality(
        &mut self,
        row: &Flat,
        locks: &Locks,
        wanted: &HashSet<usize>,
        variables: &[Variable],
        graph: &mut Formulas,
    ) {
        let mut continuous = row.body.linear.iter().filter(|entry| !variables[entry.0].integer);
        let (Some(&(v, a)), None) = (continuous.next(), continuous.next()) else { return };
        let side = if row.lower.is_finite() { row.lower } else { row.upper };
        let way = usize::from(row.lower.is_finite() != (a > 0.0));
        let others = row.body.linear.iter().filter(|entry| entry.0 != v);
        let is_bounded = others.clone().all(|&(x, _)| variables[x].is_binary())
            && row.implies_bound((v, a), side, way, variables);
        if wanted.contains(&v) && locks.all(v, way) == 1 && is_bounded && row.body.linear.len() > 2 {
            let entries = merge_entries(others.map(|&(x, b)| (x, -b / a)).collect());
            let sum = Form::affine(entries, (side - row.body.constant) / a);
            self.meanings.sums.insert(v, Some(sum));
            self.repairs.push((v, row.solved((v, a, false), side, graph)));
        }
    }

    /// Whether the variable has a formula already, or one of the row's others depends on it.
    fn reaches(&self, row: &Flat, variable: usize, graph: &Formulas) -> bool {
        let mut open = graph.variables(row.formulas.iter().map(|entry| entry.0));
        open.extend(row.body.products.iter().flat_map(|&(i, j, _)| [i, j]));
        open.extend(row.body.linear.iter().map(|entry| entry.0).filter(|&v| v != variable));
        let mut seen = HashSet::new();
        while let Some(v) = open.pop() {
            if seen.insert(v) {
                open.extend(graph.variables(self.meanings.formulas.get(&v).copied()));
            }
        }
        seen.contains(&variable) || self.meanings.formulas.contains_key(&variable)
    }

    /// Each variable comes after those in its formula.
    fn order_repairs(&mut self, graph: &Formulas) {
        let mut waiting: BTreeMap<usize, Formula> = self.repairs.drain(..).collect();
        while let Some(first) = waiting.pop_first() {
            let mut path = vec![(first, graph.variables([first.1]))];
            while let Some((repair, operands)) = path.last_mut() {
                match operands.pop() {
                    Some(v) => {
                        path.extend(waiting.remove_entry(&v).map(|next| (next, graph.variables([next.1]))))
                    }
                    None => {
                        self.repairs.push(*repair);
                        path.pop();
                    }
                }
            }
        }
    }
}

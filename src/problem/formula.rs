//! Nonlinear expressions as one graph, which every front end builds and the detector reads.

use std::collections::{BTreeMap, BTreeSet};

use crate::function::Shape;
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Error, Result, accurate_sum, require, require_finite};

/// A node's place in its graph. Operands come before what is made of them.
pub type Formula = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Sum,
    Product,
    Divide,
    Power,
    Log,
    Exp,
    Abs,
    Min,
    Max,
    /// x·ln(x/y), which is 0 at x = 0.
    RelativeEntropy,
    /// A place in `TABULATED`.
    Tabulated(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Constant(f64),
    Variable(usize),
    Apply(Operator, Vec<Formula>),
}

type Evaluation = fn(&[f64]) -> f64;

/// Functions of which only the values are known, with their numbers of operands; 0 stands for any.
const TABULATED: [(&str, usize, Evaluation); 32] = [
    ("sin", 1, |x| x[0].sin()),
    ("cos", 1, |x| x[0].cos()),
    ("tan", 1, |x| x[0].tan()),
    ("asin", 1, |x| x[0].asin()),
    ("acos", 1, |x| x[0].acos()),
    ("atan", 1, |x| x[0].atan()),
    ("atan2", 2, |x| x[0].atan2(x[1])),
    ("sinh", 1, |x| x[0].sinh()),
    ("cosh", 1, |x| x[0].cosh()),
    ("tanh", 1, |x| x[0].tanh()),
    ("asinh", 1, |x| x[0].asinh()),
    ("acosh", 1, |x| x[0].acosh()),
    ("atanh", 1, |x| x[0].atanh()),
    ("logistic", 1, |x| 1.0 / (1.0 + (-x[0]).exp())),
    ("signpower", 2, |x| x[0].signum() * x[0].abs().powf(x[1])),
    ("floor", 1, |x| x[0].floor()),
    ("ceil", 1, |x| x[0].ceil()),
    ("mod", 2, |x| x[0] % x[1]),
    ("div", 2, |x| (x[0] / x[1]).trunc()),
    ("<", 2, |x| f64::from(x[0] < x[1])),
    ("<=", 2, |x| f64::from(x[0] <= x[1])),
    ("==", 2, |x| f64::from(x[0] == x[1])),
    (">=", 2, |x| f64::from(x[0] >= x[1])),
    (">", 2, |x| f64::from(x[0] > x[1])),
    ("!=", 2, |x| f64::from(x[0] != x[1])),
    ("not", 1, |x| f64::from(x[0] == 0.0)),
    ("and", 0, |x| f64::from(x.iter().all(|x| *x != 0.0))),
    ("or", 0, |x| f64::from(x.iter().any(|x| *x != 0.0))),
    ("iff", 2, |x| f64::from((x[0] == 0.0) == (x[1] == 0.0))),
    ("count", 0, |x| x.iter().filter(|x| **x != 0.0).count() as f64),
    ("numberof", 0, |x| x[1..].iter().filter(|other| **other == x[0]).count() as f64),
    ("if", 3, |x| if x[0] != 0.0 { x[1] } else { x[2] }),
];

impl Operator {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Sum => "a sum",
            Self::Product => "a product",
            Self::Divide => "a division",
            Self::Power => "a power",
            Self::Log => "log",
            Self::Exp => "exp",
            Self::Abs => "abs",
            Self::Min => "min",
            Self::Max => "max",
            Self::RelativeEntropy => "x·log(x/y)",
            Self::Tabulated(place) => TABULATED[place].0,
        }
    }

    /// NaN or infinite where it is undefined.
    pub(crate) fn value(self, x: &[f64]) -> f64 {
        match self {
            Self::Sum => accurate_sum(x.iter().copied()),
            Self::Product => x.iter().product(),
            Self::Divide => x[0] / x[1],
            // A base that should be 0 may be a little below it.
            Self::Power if x[1].fract() != 0.0 && (-DISTANCE..0.0).contains(&x[0]) => 0.0_f64.powf(x[1]),
            Self::Power => x[0].powf(x[1]),
            Self::Log => x[0].ln(),
            Self::Exp => x[0].exp(),
            Self::Abs => x[0].abs(),
            Self::Min | Self::Max if x.iter().any(|x| x.is_nan()) => f64::NAN,
            Self::Min => x.iter().copied().fold(f64::INFINITY, f64::min),
            Self::Max => x.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            Self::RelativeEntropy if x[0] > 0.0 && x[1] > 0.0 => x[0] * (x[0] / x[1]).ln(),
            Self::RelativeEntropy if x[0].abs() <= DISTANCE && x[1] >= -DISTANCE => 0.0,
            Self::RelativeEntropy => f64::NAN,
            Self::Tabulated(place) => TABULATED[place].2(x),
        }
    }

    /// The slope in one operand, where the value should rise or fall. Near a pole it is that at `DISTANCE` from there, so that it excuses no large excess.
    fn slope(self, x: &[f64], place: usize, value: f64, rises: bool) -> f64 {
        let apart = |t: f64| t + DISTANCE.copysign(t);
        match (self, place) {
            (Self::Sum, _) => 1.0,
            (Self::Product, _) => x.iter().enumerate().filter(|(k, _)| *k != place).map(|(_, x)| x).product(),
            (Self::Divide, 0) => apart(x[1]).recip(),
            (Self::Divide, _) => -x[0] / apart(x[1]).powi(2),
            (Self::Power, 0) => Shape::Power(x[1]).tolerated_slope(x[0].abs(), rises),
            (Self::Log, _) => apart(x[0]).recip(),
            (Self::Exp, _) => value,
            (Self::RelativeEntropy, 0) => 1.0 + (apart(x[0].abs()) / apart(x[1].abs())).ln(),
            (Self::RelativeEntropy, _) => -x[0] / apart(x[1].abs()),
            (Self::Abs, _) => x[0].signum(),
            (Self::Min | Self::Max, _) => f64::from(x.iter().position(|x| *x == value) == Some(place)),
            _ => 0.0,
        }
    }
}

/// Nonlinear expressions over a model's columns. Each method adds a node to the graph.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Formulas {
    nodes: Vec<Node>,
    has_log: bool,
}

/// `constant` + Σ coefficient·variable + Σ coefficient·formula, where no formula is a sum or a multiple.
#[derive(Clone, Default)]
pub(crate) struct Parts {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    pub formulas: Vec<(Formula, f64)>,
}

impl std::ops::Index<Formula> for Formulas {
    type Output = Node;

    fn index(&self, formula: Formula) -> &Node {
        &self.nodes[formula]
    }
}

impl Formulas {
    /// How many nodes it has.
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn columns_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        self.nodes
            .iter_mut()
            .filter_map(|node| if let Node::Variable(column) = node { Some(column) } else { None })
    }

    fn push(&mut self, node: Node) -> Formula {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// A number.
    pub fn constant(&mut self, value: f64) -> Formula {
        self.push(Node::Constant(value))
    }

    /// A column.
    pub fn variable(&mut self, variable: usize) -> Formula {
        self.push(Node::Variable(variable))
    }

    /// Its value, if it is a number.
    pub fn as_constant(&self, formula: Formula) -> Option<f64> {
        if let Node::Constant(value) = self.nodes[formula] { Some(value) } else { None }
    }

    /// An operator on constants alone becomes a constant.
    pub(crate) fn of(&mut self, operator: Operator, operands: Vec<Formula>) -> Formula {
        match operands.iter().map(|&operand| self.as_constant(operand)).collect::<Option<Vec<_>>>() {
            Some(values) => self.constant(operator.value(&values)),
            None => {
                self.has_log |= operator == Operator::Log;
                let entropy =
                    (self.has_log && operator == Operator::Product).then(|| self.as_entropy(&operands));
                entropy.flatten().unwrap_or_else(|| self.push(Node::Apply(operator, operands)))
            }
        }
    }

    /// A multiple.
    pub fn scaled(&mut self, factor: f64, formula: Formula) -> Formula {
        let factor = self.constant(factor);
        self.of(Operator::Product, vec![factor, formula])
    }

    /// A sum.
    pub fn sum(&mut self, operands: Vec<Formula>) -> Formula {
        self.of(Operator::Sum, operands)
    }

    /// A constant plus multiples of columns.
    pub fn affine(&mut self, entries: &[(usize, f64)], constant: f64) -> Formula {
        let mut parts = vec![self.constant(constant)];
        for &(variable, a) in entries {
            let variable = self.variable(variable);
            parts.push(self.scaled(a, variable));
        }
        self.sum(parts)
    }

    /// A power with a constant exponent.
    pub fn power(&mut self, base: Formula, exponent: f64) -> Formula {
        let exponent = self.constant(exponent);
        self.of(Operator::Power, vec![base, exponent])
    }

    /// The function of this name, as modelling languages call it: `+`, `-`, `*`, `/`, `^`, `sqrt`, `log`, `exp`, `abs`, `min`, `max`, `relative_entropy` for x·log(x/y), and others.
    pub fn apply(&mut self, name: &str, operands: &[Formula]) -> Result<Formula> {
        require!(operands.iter().all(|&operand| operand < self.count()), "an operand of {name} is missing");
        let tabulated = TABULATED.iter().position(|entry| entry.0 == name);
        let operator = match (name, operands) {
            ("+", _) => Operator::Sum,
            ("*", _) => Operator::Product,
            ("/", [_, _]) => Operator::Divide,
            ("^", [_, _]) => Operator::Power,
            ("log", [_]) => Operator::Log,
            ("exp", [_]) => Operator::Exp,
            ("abs", [_]) => Operator::Abs,
            ("min", [_, ..]) => Operator::Min,
            ("max", [_, ..]) => Operator::Max,
            ("relative_entropy", [_, _]) => Operator::RelativeEntropy,
            ("entropy", &[x]) => {
                let one = self.constant(1.0);
                let relative = self.of(Operator::RelativeEntropy, vec![x, one]);
                return Ok(self.scaled(-1.0, relative));
            }
            ("-", &[x]) => return Ok(self.scaled(-1.0, x)),
            ("-", &[x, y]) => {
                let negated = self.scaled(-1.0, y);
                return Ok(self.sum(vec![x, negated]));
            }
            ("square", &[x]) => return Ok(self.power(x, 2.0)),
            ("sqrt", &[x]) => return Ok(self.power(x, 0.5)),
            ("log2" | "log10", &[x]) => {
                let (log, base) =
                    (self.of(Operator::Log, vec![x]), if name == "log2" { 2.0 } else { 10.0_f64 });
                return Ok(self.scaled(base.ln().recip(), log));
            }
            ("norm", _) => {
                let squares = operands.iter().map(|&x| self.power(x, 2.0)).collect();
                let sum = self.sum(squares);
                return Ok(self.power(sum, 0.5));
            }
            (_, [_, ..])
                if tabulated.is_some_and(|place| [0, operands.len()].contains(&TABULATED[place].1)) =>
            {
                Operator::Tabulated(tabulated.unwrap_or_default())
            }
            _ => return Err(Error::Input(format!("{name} of {} operands is not supported", operands.len()))),
        };
        Ok(self.of(operator, operands.to_vec()))
    }

    /// The line through the points, continued at both ends: its first piece, and a maximum for each corner.
    pub fn piecewise(&mut self, x: Formula, points: &[(f64, f64)]) -> Result<Formula> {
        let mut points = points.to_vec();
        points.dedup();
        require!(points.len() > 1, "a piecewise-linear function needs two points");
        require!(
            points.is_sorted_by(|a, b| a.0 < b.0),
            "the points of a piecewise-linear function must rise in x; jumps are not supported"
        );
        let (mut parts, mut slope) = (vec![self.constant(points[0].1)], 0.0);
        for (piece, pair) in points.windows(2).enumerate() {
            let (next, start) =
                ((pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0), self.constant(-pair[0].0));
            let (beyond, zero) = (self.sum(vec![x, start]), self.constant(0.0));
            let beyond = if piece == 0 { beyond } else { self.of(Operator::Max, vec![beyond, zero]) };
            parts.push(self.scaled(next - std::mem::replace(&mut slope, next), beyond));
        }
        Ok(self.sum(parts))
    }

    /// Opens sums and constant factors. A node that is shared is visited once.
    pub(crate) fn parts(&self, formula: Formula) -> Result<Parts> {
        let (mut parts, mut open) = (Parts::default(), BTreeMap::from([(formula, 1.0)]));
        let mut constants = Vec::new();
        while let Some((formula, factor)) = open.pop_last() {
            let mut add = |operand: Formula, factor: f64| *open.entry(operand).or_insert(0.0) += factor;
            match &self.nodes[formula] {
                _ if factor == 0.0 => {}
                Node::Constant(value) => constants.push(factor * value),
                Node::Variable(variable) => parts.linear.push((*variable, factor)),
                Node::Apply(Operator::Sum, operands) => operands.iter().for_each(|&x| add(x, factor)),
                Node::Apply(operator, operands) => match self.as_multiple(*operator, operands) {
                    Some((operand, multiple)) => add(operand, factor * multiple),
                    None => parts.formulas.push((formula, factor)),
                },
            }
        }
        parts.constant = accurate_sum(constants);
        parts.formulas.reverse();
        let factors = parts.linear.iter().chain(&parts.formulas).map(|entry| entry.1);
        require_finite("constants", factors.chain([parts.constant])).map(|()| parts)
    }

    fn as_multiple(&self, operator: Operator, operands: &[Formula]) -> Option<(Formula, f64)> {
        match operator {
            Operator::Divide => Some((operands[0], self.as_constant(operands[1])?.recip())),
            Operator::Power if self.as_constant(operands[1]) == Some(1.0) => Some((operands[0], 1.0)),
            Operator::Product => {
                let mut varying = operands.iter().filter(|&&operand| self.as_constant(operand).is_none());
                let factor = operands.iter().filter_map(|&operand| self.as_constant(operand)).product();
                varying.next().filter(|_| varying.next().is_none()).map(|&operand| (operand, factor))
            }
            _ => None,
        }
    }

    /// The variables in these formulas.
    pub(crate) fn variables(&self, formulas: impl IntoIterator<Item = Formula>) -> Vec<usize> {
        let (mut open, mut found) = (BTreeSet::from_iter(formulas), Vec::new());
        while let Some(formula) = open.pop_last() {
            match &self.nodes[formula] {
                Node::Constant(_) => {}
                Node::Variable(variable) => found.push(*variable),
                Node::Apply(_, operands) => open.extend(operands),
            }
        }
        found
    }

    /// The value of every node.
    pub(crate) fn values(&self, point: &[f64]) -> Vec<f64> {
        let (mut values, mut operands) = (Vec::with_capacity(self.count()), Vec::new());
        for node in &self.nodes {
            values.push(match node {
                Node::Constant(value) => *value,
                Node::Variable(variable) => point[*variable],
                Node::Apply(operator, places) => {
                    operands.clear();
                    operands.extend(places.iter().map(|&place| values[place]));
                    operator.value(&operands)
                }
            });
        }
        values
    }

    /// The value of one formula, without a look at the others.
    pub(crate) fn value(&self, formula: Formula, point: &[f64]) -> f64 {
        let (mut open, mut needed) = (BTreeSet::from([formula]), Vec::new());
        while let Some(formula) = open.pop_last() {
            needed.push(formula);
            if let Node::Apply(_, operands) = &self.nodes[formula] {
                open.extend(operands);
            }
        }
        let mut values = BTreeMap::new();
        for formula in needed.into_iter().rev() {
            let value = match &self.nodes[formula] {
                Node::Constant(value) => *value,
                Node::Variable(variable) => point[*variable],
                Node::Apply(operator, places) => {
                    operator.value(&Vec::from_iter(places.iter().map(|x| values[x])))
                }
            };
            values.insert(formula, value);
        }
        values[&formula]
    }

    /// Parts of the formula's slope in each variable where it should rise or fall, and the size to which its rounding error is proportional.
    pub(crate) fn slopes(&self, formula: Formula, values: &[f64], rises: bool) -> (Vec<(usize, f64)>, f64) {
        let (mut open, mut slopes, mut size) = (BTreeMap::from([(formula, 1.0_f64)]), Vec::new(), 0.0);
        while let Some((formula, weight)) = open.pop_last() {
            size += Some((weight * values[formula]).abs()).filter(|part| part.is_finite()).unwrap_or(0.0);
            match &self.nodes[formula] {
                Node::Constant(_) => {}
                Node::Variable(variable) => slopes.push((*variable, weight)),
                Node::Apply(operator, places) => {
                    let operands = Vec::from_iter(places.iter().map(|&place| values[place]));
                    for (k, &place) in places.iter().enumerate() {
                        let part =
                            weight * operator.slope(&operands, k, values[formula], rises == (weight > 0.0));
                        *open.entry(place).or_insert(0.0) += if part.is_finite() { part } else { 0.0 };
                    }
                }
            }
        }
        (slopes, size)
    }
}

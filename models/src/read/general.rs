//! Gurobi's general constraints, which LP and MPS files spell in different orders.

use polarcut::internal::require;
use polarcut::{Error, Formula, Polynomial, Result};

use super::draft::{Draft, coefficient, expected};

/// Gurobi's names for the nodes of an expression tree, and polarcut's.
const OPERATORS: [(&str, &str); 7] = [
    ("plus", "+"),
    ("minus", "-"),
    ("uminus", "-"),
    ("multiply", "*"),
    ("divide", "/"),
    ("pow", "^"),
    ("signpow", "signpower"),
];

pub fn points(words: &[&str]) -> Result<Vec<(f64, f64)>> {
    words
        .chunks(2)
        .map(|pair| Ok((coefficient(Some(pair[0]))?, coefficient(pair.get(1).copied())?)))
        .collect()
}

impl Draft {
    fn operand(&mut self, word: &str) -> Result<Formula> {
        match coefficient(Some(word)) {
            Ok(value) if !self.columns.contains_key(word) => Ok(self.model.formulas.constant(value)),
            _ => self.column(word).map(|column| self.model.formulas.variable(column)),
        }
    }

    fn operands(&mut self, words: &[&str]) -> Result<Vec<Formula>> {
        words.iter().map(|word| self.operand(word)).collect()
    }

    /// Adds `result` = `kind`(`words`). A function's variable comes before its numbers, and a norm's order first.
    pub fn add_general(&mut self, name: String, kind: &str, result: &str, words: &[&str]) -> Result<()> {
        let (kind, result) = (kind.to_ascii_lowercase(), self.column(result)?);
        let (first, rest) =
            words.split_first().ok_or_else(|| expected(&format!("the operands of {kind}"), None))?;
        let formula = match kind.as_str() {
            "and" | "or" => return self.add_logical(name, kind == "and", result, words),
            "nl" => self.tree(words)?,
            "norm" => self.norm(first, rest)?,
            "pwl" => self.operand(first).and_then(|x| self.model.formulas.piecewise(x, &points(rest)?))?,
            "poly" => {
                let (x, graph) = (self.operand(first)?, &mut self.model.formulas);
                let monomial = |(factor, exponent)| {
                    let power = if exponent == 0.0 { graph.constant(1.0) } else { graph.power(x, exponent) };
                    graph.scaled(factor, power)
                };
                let monomials = points(rest)?.into_iter().map(monomial).collect();
                graph.sum(monomials)
            }
            "loga" => {
                let (x, base) = (self.operand(first)?, coefficient(rest.first().copied())?);
                let log = self.model.formulas.apply("log", &[x])?;
                self.model.formulas.scaled(base.ln().recip(), log)
            }
            _ => {
                let mut operands = self.operands(words)?;
                if kind == "expa" {
                    operands.reverse();
                }
                self.model
                    .formulas
                    .apply(if kind == "pow" || kind == "expa" { "^" } else { &kind }, &operands)?
            }
        };
        self.model.add_definition(name, result, formula);
        Ok(())
    }

    /// As in Gurobi, its variables become binary.
    fn add_logical(&mut self, name: String, is_and: bool, result: usize, words: &[&str]) -> Result<()> {
        let operands = words.iter().map(|word| self.column(word)).collect::<Result<Vec<_>>>()?;
        self.binaries.extend(operands.iter().chain([&result]));
        // An `or` is an `and` of the complements.
        let (sign, slack) = if is_and { (1.0, operands.len() as f64 - 1.0) } else { (-1.0, 0.0) };
        for (place, &x) in operands.iter().enumerate() {
            self.add_row(
                format!("{name}_{place}"),
                0.0,
                Polynomial::affine(vec![(x, sign), (result, -sign)], 0.0),
                f64::INFINITY,
            )?;
        }
        let excess = operands.iter().map(|&x| (x, sign)).chain([(result, -sign)]).collect();
        let (lower, upper) = (f64::NEG_INFINITY, slack);
        self.add_row(name, lower, Polynomial::affine(excess, 0.0), upper).map(drop)
    }

    fn norm(&mut self, order: &str, words: &[&str]) -> Result<Formula> {
        let (operands, graph) = (self.operands(words)?, &mut self.model.formulas);
        let outer = match order.parse() {
            Ok(2.0) => return graph.apply("norm", &operands),
            Ok(1.0) => "+",
            Ok(f64::INFINITY) => "max",
            _ if order.eq_ignore_ascii_case("infinity") => "max",
            _ => return Err(expected("a norm of order 1, 2 or inf", Some(order))),
        };
        let sizes = operands.iter().map(|&x| graph.apply("abs", &[x])).collect::<Result<Vec<_>>>()?;
        graph.apply(outer, &sizes)
    }

    /// Adds `tree` `sense` `side`, where the sense is one of LP or of MPS.
    pub fn add_nonlinear(&mut self, name: String, tree: &[&str], sense: &str, side: &str) -> Result<()> {
        let (formula, side) = (self.tree(tree)?, coefficient(Some(side))?);
        let (lower, upper) = match sense {
            "L" | "<" | "<=" => (f64::NEG_INFINITY, side),
            "G" | ">" | ">=" => (side, f64::INFINITY),
            "E" | "=" => (side, side),
            _ => return Err(expected("the sense of a constraint", Some(sense))),
        };
        let row = self.add_row(name, lower, Polynomial::default(), upper)?;
        self.model.rows[row].formula = Some(formula);
        Ok(())
    }

    pub fn add_nonlinear_objective(&mut self, tree: &[&str]) -> Result<()> {
        self.tree(tree).map(|formula| self.model.add_to_objective(formula))
    }

    /// Triples of an operator, its datum and its parent's place. Parents come first.
    fn tree(&mut self, words: &[&str]) -> Result<Formula> {
        require!(
            words.len().is_multiple_of(3),
            "each node of an expression needs an operator, a datum and a parent"
        );
        let mut children = vec![Vec::new(); words.len() / 3];
        for (place, node) in words.chunks(3).enumerate().rev() {
            let (operator, mut operands) =
                (node[0].to_ascii_lowercase(), std::mem::take(&mut children[place]));
            operands.reverse();
            let own =
                OPERATORS.iter().find(|names| names.0 == operator).map_or(operator.as_str(), |names| names.1);
            let formula = match own {
                "constant" => self.model.formulas.constant(coefficient(Some(node[1]))?),
                "variable" => self.column(node[1]).map(|column| self.model.formulas.variable(column))?,
                _ => self.model.formulas.apply(own, &operands)?,
            };
            match node[2].parse::<usize>() {
                _ if place == 0 => return Ok(formula),
                Ok(parent) if parent < place => children[parent].push(formula),
                _ => return Err(expected("the place of an earlier node", Some(node[2]))),
            }
        }
        Err(Error::Input("the expression is empty".into()))
    }

    /// As in Gurobi, it replaces the variable's cost.
    pub fn add_piecewise_cost(&mut self, variable: &str, points: &[(f64, f64)]) -> Result<()> {
        let column = self.column(variable)?;
        self.model.objective.linear.retain(|entry| entry.0 != column);
        let x = self.model.formulas.variable(column);
        self.model.formulas.piecewise(x, points).map(|cost| self.model.add_to_objective(cost))
    }
}

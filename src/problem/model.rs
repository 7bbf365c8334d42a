//! The solver-neutral problem: a mixed-integer linear part, set-function terms and second-order cones.

use std::sync::Arc;

use super::cone::Cone;
use super::fraction::Fraction;
use super::statement::Statement;
use super::variable::Variable;
use crate::function::{Curved, Expression, Term};
use crate::numerics::tolerance::DECIMALS;
use crate::numerics::{Result, Row, largest_size, merge_entries, require, require_finite};

/// The direction of optimisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Minimize,
    /// Larger is better.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }
}

/// `lower` ≤ `expression` ≤ `upper`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constraint {
    /// The name in messages.
    pub name: String,
    /// What is bounded.
    pub expression: Expression,
    /// The lower bound, or minus infinity.
    pub lower: f64,
    /// The upper bound, or infinity.
    pub upper: f64,
    /// The relative violation that a solution may have: 1e-9 unless changed, at which whole numbers are exact.
    /// A constraint with a continuous variable may also be broken by what moving that variable by 1e-6 would mend.
    pub tolerance: f64,
    /// The absolute violation that a solution may have besides, as in the rows of a model file.
    pub(crate) margin: f64,
}

impl Constraint {
    /// A constraint whose bounds may be infinite.
    pub fn new(name: impl Into<String>, lower: f64, expression: Expression, upper: f64) -> Self {
        Self { name: name.into(), expression, lower, upper, tolerance: DECIMALS, margin: 0.0 }
    }

    /// Its linear part as a row, where the rest of its expression has this value.
    pub(crate) fn linear_row(&self, rest: f64) -> Row {
        Row::new(self.lower - rest, merge_entries(self.expression.linear.clone()), self.upper - rest)
    }

    /// The margin, which is less where every variable is small in these units.
    pub(crate) fn margin_in(&self, units: &[f64]) -> f64 {
        let linear = || self.expression.linear.iter();
        let stated = largest_size(linear().map(|entry| entry.1));
        let felt = largest_size(linear().map(|&(v, a)| a * units[v].min(1.0)));
        if felt < stated { self.margin * felt.min(1.0) / stated.min(1.0) } else { self.margin }
    }

    /// The violation that is tolerated at the larger of its finite bounds.
    pub(crate) fn allowance(&self) -> f64 {
        let decimals = self.expression.linear.iter().filter(|entry| entry.1.fract() != 0.0);
        self.margin
            + DECIMALS * decimals.map(|entry| entry.1.abs()).sum::<f64>()
            + self.tolerance
                * largest_size([self.lower, self.upper].into_iter().filter(|side| side.is_finite()))
    }
}

/// `slack`, which is nonnegative, is 0 where `binary` has this value. No row can say that of a slack without a bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Switch {
    pub binary: usize,
    pub value: bool,
    pub slack: usize,
}

/// `product` = `left`·`right`, for two continuous variables with bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bilinear {
    pub product: usize,
    pub left: usize,
    pub right: usize,
}

/// `curve` ≤ `sign`·`level`, where the sign is 1 or −1.
#[derive(Clone, Debug)]
pub(crate) struct CurveRow {
    pub curve: Curved,
    pub level: usize,
    pub sign: f64,
}

impl CurveRow {
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.curve.variables().chain([self.level])
    }

    pub fn excess(&self, point: &[f64]) -> f64 {
        self.curve.value(point) - self.sign * point[self.level]
    }

    pub fn slopes(&self, point: &[f64]) -> Vec<(usize, f64)> {
        [self.curve.slopes(point, false), vec![(self.level, -self.sign)]].concat()
    }
}

/// `level` ≥ `scale`·√`variance`, where `variance` lies in [0, 1]. Cones imply it at every solution that has the
/// variance at its true value, but only this form lets the tree branch on that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Root {
    pub level: usize,
    pub variance: usize,
    pub scale: f64,
    /// The place of the norm that says the same, if the root is to replace it at fractional points.
    pub cone: Option<usize>,
}

/// An optimisation problem. Expressions and cones refer to variables by their place in `variables`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Problem {
    /// A label for reports.
    pub name: String,
    /// The direction of optimisation.
    pub sense: Sense,
    /// The variables.
    pub variables: Vec<Variable>,
    /// What is optimised.
    pub objective: Expression,
    /// Linear and nonlinear constraints.
    pub constraints: Vec<Constraint>,
    /// Second-order cones.
    pub cones: Vec<Cone>,
    /// What branching must enforce, as no row can.
    pub(crate) switches: Vec<Switch>,
    pub(crate) bilinears: Vec<Bilinear>,
    pub(crate) curves: Vec<CurveRow>,
    pub(crate) fraction: Option<Arc<Fraction>>,
    /// Only presolve adds these.
    pub(crate) roots: Vec<Root>,
    /// The nonlinear parts as a model file or a solver stated them.
    pub(crate) statement: Option<Arc<Statement>>,
}

impl Problem {
    /// Adds a variable and returns its index.
    pub fn add_variable(&mut self, variable: Variable) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    /// Adds a continuous variable that reported solutions leave out.
    pub(crate) fn add_auxiliary(&mut self, stem: &str, lower: f64, upper: f64) -> usize {
        let name = format!("pc_{stem}{}", self.variables.len());
        self.add_variable(Variable { auxiliary: true, ..Variable::continuous(name, lower, upper) })
    }

    /// Fills in the auxiliary variables, which a reader defined by equations or cones in the order of their columns.
    #[doc(hidden)]
    pub fn with_auxiliaries(&self, mut values: Vec<f64>) -> Vec<f64> {
        if self.has_choices() || !self.variables.iter().any(|variable| variable.auxiliary) {
            return values;
        }
        let mut definitions = std::collections::BTreeMap::new();
        for row in self.constraints.iter().filter(|row| row.lower == row.upper) {
            if let Some(&(last, a)) = row.expression.linear.iter().max_by_key(|entry| entry.0) {
                definitions.entry(last).or_insert((row, a));
            }
        }
        for variable in (0..values.len()).filter(|&variable| self.variables[variable].auxiliary) {
            if let Some((row, a)) = definitions.get(&variable) {
                values[variable] += (row.lower - row.expression.value(&values).unwrap_or(f64::NAN)) / a;
            } else if let Some(cone) = self.cones.iter().find(|cone| cone.left == variable) {
                let squared = cone.squared_norm(&values);
                values[variable] = if cone.right.is_some() { squared.sqrt() } else { squared };
            }
        }
        values
    }

    /// Whether it has auxiliary variables whose values do not follow from those of the others.
    pub(crate) fn has_choices(&self) -> bool {
        self.statement.as_ref().is_some_and(|statement| statement.has_choices)
    }

    /// Moves each variable whose defining equation was relaxed back onto it.
    pub(crate) fn repaired(&self, mut values: Vec<f64>) -> Vec<f64> {
        if let Some(statement) = &self.statement {
            for &(variable, formula) in &statement.repairs {
                values[variable] = statement.formulas.value(formula, &values) + 0.0;
            }
        }
        values
    }

    /// Whether rows, terms and cones say all of it, so that it can go to a solver that does its own branching.
    pub(crate) fn rows_suffice(&self) -> bool {
        let has_curves = !self.curves.is_empty() || self.terms().any(|term| term.function.curved().is_some());
        let is_posed = self.fraction.as_ref().is_none_or(|own| own.is_posed);
        self.switches.is_empty() && self.bilinears.is_empty() && !has_curves && is_posed
    }

    pub(crate) fn require_rows_suffice(&self) -> Result<()> {
        require!(
            self.rows_suffice(),
            "only polarcut's own tree can enforce a product of continuous variables, a curve of a sum that holds more \
             than binaries, a quotient of such parts, or a choice between cases whose variables have no bounds"
        );
        Ok(())
    }

    /// The variables that presolve must leave as they are.
    pub(crate) fn held_variables(&self) -> impl Iterator<Item = usize> {
        let switched = self.switches.iter().flat_map(|switch| [switch.binary, switch.slack]);
        let multiplied = self.bilinears.iter().flat_map(|own| [own.product, own.left, own.right]);
        let levels = self.roots.iter().map(|root| root.level);
        let curved = self.curves.iter().flat_map(CurveRow::variables);
        self.cones
            .iter()
            .flat_map(Cone::variables)
            .chain(switched)
            .chain(multiplied)
            .chain(levels)
            .chain(curved)
    }

    /// Whether this minimised problem has only linear rows, and minus a submodular function as its objective.
    pub(crate) fn maximises_submodular(&self) -> bool {
        self.held_variables().next().is_none()
            && self.linear_rows().count() == self.constraints.len()
            && self.objective.terms.iter().all(|term| term.function.is_submodular(-term.scale))
    }

    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expression> {
        [&self.objective].into_iter().chain(self.constraints.iter().map(|row| &row.expression))
    }

    /// In the order of `expressions`.
    pub(crate) fn expression_at(&mut self, place: usize) -> &mut Expression {
        if place == 0 { &mut self.objective } else { &mut self.constraints[place - 1].expression }
    }

    pub(crate) fn linear_rows(&self) -> impl Iterator<Item = &Constraint> {
        self.constraints.iter().filter(|row| row.expression.terms.is_empty())
    }

    /// Every set-function term, in the objective first.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.expressions().flat_map(|expression| &expression.terms)
    }

    /// Checks indices and numbers, and that set functions hold only binaries.
    pub fn validate(&self) -> Result<()> {
        for variable in &self.variables {
            require_bounds(variable.lower, variable.upper)
                .map_err(|e| e.at(format!("variable {}", variable.name)))?;
        }
        self.validate_expression(&self.objective).map_err(|error| error.at("objective"))?;
        for row in &self.constraints {
            let checked =
                require_bounds(row.lower, row.upper).and_then(|()| self.validate_expression(&row.expression));
            checked.map_err(|error| error.at(format!("constraint {}", row.name)))?;
        }
        let objective = (&self.objective, [self.sense == Sense::Maximize, self.sense == Sense::Minimize]);
        let sides = |row: &Constraint| [row.lower.is_finite(), row.upper.is_finite()];
        let rows = self.constraints.iter().map(|row| (&row.expression, sides(row)));
        for (expression, is_pushed) in rows.chain([objective]) {
            expression.require_convex_risks(is_pushed)?;
        }
        for term in self.terms().filter(|term| !term.is_general()) {
            for &variable in &term.variables {
                self.variables[variable].require_binary().map_err(|error| error.at(term.describe()))?;
            }
        }
        self.require_known(self.switches.iter().map(|own| own.slack))?;
        self.require_known(self.bilinears.iter().map(|own| own.product))?;
        self.require_known(self.curves.iter().flat_map(CurveRow::variables))?;
        let validate =
            |cone: &Cone| self.validate_cone(cone).map_err(|e| e.at(format!("cone {}", cone.name)));
        self.cones.iter().try_for_each(validate)
    }

    fn validate_expression(&self, expression: &Expression) -> Result<()> {
        self.require_known(expression.variables())?;
        let scales = expression.terms.iter().map(|term| term.scale);
        let linear = expression.linear.iter().map(|entry| entry.1);
        require_finite("coefficients", linear.chain(scales).chain([expression.constant]))
    }

    fn validate_cone(&self, cone: &Cone) -> Result<()> {
        self.require_known(cone.variables())?;
        let coefficients = || cone.squares.iter().map(|square| square.1).chain([cone.constant]);
        require_finite("coefficients", coefficients())?;
        require!(coefficients().all(|c| c >= 0.0), "coefficients must be nonnegative");
        for factor in cone.factors().map(|index| &self.variables[index]) {
            require!(factor.lower >= 0.0, "{} needs a lower bound of at least 0", factor.name);
        }
        Ok(())
    }

    fn require_known(&self, indices: impl Iterator<Item = usize>) -> Result<()> {
        for index in indices {
            require!(index < self.variables.len(), "there is no variable {index}");
        }
        Ok(())
    }
}

fn require_bounds(lower: f64, upper: f64) -> Result<()> {
    let is_usable = lower < f64::INFINITY && upper > f64::NEG_INFINITY;
    require!(is_usable, "the bounds {lower} and {upper} are not usable");
    Ok(())
}

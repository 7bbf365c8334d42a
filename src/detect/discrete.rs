//! Brings what depends on integers alone down to binaries: through defining equations, digits and conjunctions.

use std::collections::HashMap;

use super::detector::Detector;
use super::form::Form;
use crate::function::{Expression, Function};
use crate::numerics::{Error, Result, Row, require, require_finite};

/// An integer with a wider range than this gets no digits. A solver's tolerance on the first would exceed the last.
const WIDEST_INTEGER: f64 = 65_536.0;
/// Defining equations are followed through this many variables.
const LONGEST_CHAIN: usize = 20;
/// A function of up to this many binaries can be a table.
const MOST_TABULATED: usize = 14;

/// `offset` + `weights`·x over distinct binaries.
pub(super) struct BinarySum {
    pub variables: Vec<usize>,
    pub weights: Vec<f64>,
    pub offset: f64,
}

impl Detector<'_> {
    /// The sum of integers that linear equations make of a variable. An integer is defined only by binaries.
    fn sum_of(&mut self, variable: usize, depth: usize) -> Option<Form> {
        if self.is_binary(variable) || depth > LONGEST_CHAIN {
            return None;
        }
        if let Some(known) = self.meanings.sums.get(&variable) {
            return known.clone();
        }
        self.meanings.sums.insert(variable, None);
        let is_integer = self.problem.variables[variable].integer;
        let solved = |row: &Row| {
            let own = row.entries.iter().find(|entry| entry.0 == variable).map_or(1.0, |entry| entry.1);
            let others = row.entries.iter().filter(|entry| entry.0 != variable);
            Form::affine(others.map(|&(v, a)| (v, -a / own)), row.lower / own)
        };
        let named = self.meanings.named.get(&variable).cloned();
        let mut definitions = Vec::from_iter(self.implied.equations_of(variable).map(solved).chain(named));
        definitions.retain(|form| !is_integer || form.variables().into_iter().all(|v| self.is_binary(v)));
        definitions.sort_by_key(|form| form.monomials.len());
        let found = definitions.into_iter().find_map(|definition| {
            definition.linear().into_iter().try_fold(Form::constant(definition.offset()), |sum, (v, a)| {
                let own = self.has_digits(v).then(|| Form::variable(v));
                Some(sum.plus(a, &own.or_else(|| self.sum_of(v, depth + 1))?))
            })
        });
        self.meanings.sums.insert(variable, found.clone());
        found
    }

    fn has_digits(&self, variable: usize) -> bool {
        let (least, most) = self.bounds(variable);
        least == most || (self.problem.variables[variable].integer && most - least <= WIDEST_INTEGER)
    }

    /// Whether binaries can decide the variable's value.
    pub fn is_discrete(&mut self, variable: usize) -> bool {
        self.has_digits(variable) || self.sum_of(variable, 0).is_some()
    }

    pub fn is_all_discrete(&mut self, form: &Form) -> bool {
        form.variables().into_iter().all(|v| self.is_discrete(v))
    }

    /// Powers of two, and a last weight that ends the range where the integer's ends.
    fn digits(&mut self, variable: usize) -> Form {
        if self.is_binary(variable) {
            return Form::variable(variable);
        }
        if let Some(known) = self.posed.digits.get(&variable) {
            return known.clone();
        }
        let (least, most) = self.bounds(variable);
        if least == most {
            return Form::constant(least);
        }
        let (mut entries, mut left, mut weight) = (Vec::new(), most.floor() - least.ceil(), 1.0_f64);
        while left > 0.0 {
            entries.push((self.add_binary("d"), weight.min(left)));
            (left, weight) = (left - weight, 2.0 * weight);
        }
        let digits = Form::affine(entries.clone(), least.ceil());
        let difference = Expression::linear(entries.into_iter().chain([(variable, -1.0)]), least.ceil());
        self.add_helper_row(0.0, difference, 0.0);
        self.posed.digits.insert(variable, digits.clone());
        digits
    }

    fn in_binaries(&mut self, variable: usize) -> Option<Form> {
        let Some(sum) = self.sum_of(variable, 0) else {
            return (!self.is_binary(variable) && self.has_digits(variable)).then(|| self.digits(variable));
        };
        let offset = Form::constant(sum.offset());
        Some(sum.linear().into_iter().fold(offset, |sum, (v, a)| sum.plus(a, &self.digits(v))))
    }

    /// Puts binaries in place of the discrete variables of the chosen monomials.
    pub fn expand(&mut self, form: &Form, is_chosen: impl Fn(&[usize]) -> bool) -> Result<Form> {
        self.substitute(form, is_chosen, Self::in_binaries)
    }

    /// A binary that is 1 where all of these are.
    pub fn conjunction(&mut self, binaries: &[usize]) -> usize {
        if let Some(&known) =
            self.posed.products.get(binaries).or((binaries.len() == 1).then(|| &binaries[0]))
        {
            return known;
        }
        let all = self.add_binary("y");
        for &x in binaries {
            self.add_helper_row(0.0, Expression::linear([(x, 1.0), (all, -1.0)], 0.0), f64::INFINITY);
        }
        let excess = Expression::linear(binaries.iter().map(|&x| (x, 1.0)).chain([(all, -1.0)]), 0.0);
        self.add_helper_row(f64::NEG_INFINITY, excess, binaries.len() as f64 - 1.0);
        self.posed.products.insert(binaries.to_vec(), all);
        all
    }

    /// The form as a sum of binaries, if it is a discrete polynomial. Products count only `with_products`.
    pub fn binary_sum(&mut self, form: &Form, with_products: bool) -> Result<Option<BinarySum>> {
        let is_single = |factors: &Vec<usize>| match factors[..] {
            [i, j] => i == j && self.is_binary(i),
            _ => factors.len() < 2,
        };
        let is_fit = form.terms.is_empty() && (with_products || form.monomials.keys().all(is_single));
        if !is_fit || !self.is_all_discrete(form) {
            return Ok(None);
        }
        let mut sum = Form::default();
        for (mut factors, a) in self.expand(form, |_| true)?.monomials {
            factors.dedup();
            sum.add_monomial(if factors.is_empty() { factors } else { vec![self.conjunction(&factors)] }, a);
        }
        let (variables, weights) = sum.linear().into_iter().unzip();
        Ok(Some(BinarySum { variables, weights, offset: sum.offset() }))
    }

    /// A function of these binaries, which need be defined only where the linear rows hold.
    pub fn term(&self, function: Function, variables: &[usize]) -> Result<Form> {
        let expression = function.on_any_domain(variables)?.labelled(&self.place.0);
        expression.terms.iter().try_for_each(|term| self.implied.witness(term).map(drop))?;
        Ok(expression.into())
    }

    /// A function of these forms by its values, if they depend on few enough binaries.
    pub fn table(
        &mut self,
        forms: &[Form],
        most: Option<usize>,
        function: impl Fn(&[f64]) -> f64,
    ) -> Result<Option<Form>> {
        let most = most.unwrap_or(MOST_TABULATED);
        let support = |forms: &[Form]| {
            Vec::from_iter(std::collections::BTreeSet::from_iter(forms.iter().flat_map(Form::variables)))
        };
        if support(forms).len() > most || !forms.iter().all(|form| self.is_all_discrete(form)) {
            return Ok(None);
        }
        let forms = forms.iter().map(|form| self.expand(form, |_| true)).collect::<Result<Vec<_>>>()?;
        let variables = support(&forms);
        if variables.len() > most {
            return Ok(None);
        }
        let (mut point, mut values) = (vec![0.0; variables.last().map_or(0, |last| last + 1)], Vec::new());
        for set in 0..1_usize << variables.len() {
            variables.iter().enumerate().for_each(|(place, &x)| point[x] = (set >> place & 1) as f64);
            let value = function(&forms.iter().map(|form| form.value(&point)).collect::<Result<Vec<_>>>()?);
            let is_excluded =
                || self.implied.excludes(&HashMap::from_iter(variables.iter().map(|&x| (x, point[x]))));
            require!(value.is_finite() || is_excluded(), "it is undefined at a point that no row excludes");
            values.push(value);
        }
        let stand_in = values.iter().copied().find(|value| value.is_finite());
        let stand_in = stand_in.ok_or_else(|| Error::Input("it is undefined everywhere".into()))?;
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = stand_in);
        require_finite("its values", values.iter().copied())?;
        Ok(Some(match (&variables[..], &values[..]) {
            ([], _) => Form::constant(stand_in),
            (&[x], &[without, with]) => Form::affine([(x, with - without)], without),
            _ => self.term(Function::table(values), &variables)?,
        }))
    }
}

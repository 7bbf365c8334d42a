//! Choices between cases, each as rows that a binary switches: by a big-M where bounds give one, or else by branching.

use super::detector::{Detector, Side, interval_product};
use super::form::Form;
use crate::numerics::tolerance::{STEEPEST, SUM_ROUNDING};
use crate::numerics::{Result, largest_size};
use crate::problem::{Rule, Switch};

/// A binary, and its value in the case that is meant.
type Case = (usize, bool);

impl Detector<'_> {
    /// Adds `form` ≤ 0 in that case. Otherwise the form is at most `most`.
    fn imply_within(&mut self, (binary, value): Case, form: Form, most: f64) -> Result<()> {
        let size =
            largest_size(form.monomials.iter().filter(|entry| !entry.0.is_empty()).map(|entry| *entry.1));
        // Within a solver's tolerance on the binary, a larger M would switch the row off.
        let room = if most.abs() < STEEPEST * if size > 0.0 { size } else { 1.0 } {
            let most = most + if most.fract() == 0.0 { 0.0 } else { SUM_ROUNDING * most.abs() };
            if value { Form::affine([(binary, -most)], most) } else { Form::affine([(binary, most)], 0.0) }
        } else {
            let slack = self.add_column("s", (0.0, f64::INFINITY));
            self.problem.switches.push(Switch { binary, value, slack });
            Form::variable(slack)
        };
        self.add_row(f64::NEG_INFINITY, form.plus(-1.0, &room), 0.0)
    }

    fn imply(&mut self, case: Case, lower: f64, form: &Form, upper: f64) -> Result<()> {
        for (sign, side) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1 < f64::INFINITY) {
            let excess = form.scaled(sign).shifted(-side);
            let most = self.range(&excess).1;
            if most > 0.0 {
                self.imply_within(case, excess, most)?;
            }
        }
        Ok(())
    }

    /// A variable that equals a binary times another variable: McCormick's rows, which are exact here.
    pub fn switched(&mut self, binary: usize, other: usize) -> Result<usize> {
        if let Some(&known) = self.posed.products.get(&vec![binary, other]) {
            return Ok(known);
        }
        let (least, most) = self.bounds(other);
        let product = self.add_column("w", interval_product((0.0, 1.0), (least, most)));
        let (own, difference) = (Form::variable(product), Form::affine([(product, 1.0), (other, -1.0)], 0.0));
        self.imply_within((binary, false), own.scaled(-1.0), -least)?;
        self.imply_within((binary, false), own, most)?;
        self.imply_within((binary, true), difference.scaled(-1.0), most)?;
        self.imply_within((binary, true), difference, -least)?;
        self.posed.products.insert(vec![binary, other], product);
        Ok(product)
    }

    /// A variable above each form, or below one of them, or both.
    pub fn largest(&mut self, forms: &[Form], side: Side) -> Result<Form> {
        let ranges = Vec::from_iter(forms.iter().map(|form| self.range(form)));
        let range =
            ranges.iter().fold((f64::NEG_INFINITY, f64::NEG_INFINITY), |a, b| (a.0.max(b.0), a.1.max(b.1)));
        let (largest, mut chosen) = (Form::variable(self.add_column("m", range)), Form::default());
        for (form, own) in forms.iter().zip(ranges) {
            let excess = largest.clone().plus(-1.0, form);
            if side != Side::Under {
                self.add_row(0.0, excess.clone(), f64::INFINITY)?;
            }
            if side != Side::Over {
                let choice = self.add_binary("c");
                chosen.add_monomial(vec![choice], 1.0);
                self.imply_within((choice, true), excess, range.1 - own.0)?;
            }
        }
        if side != Side::Over {
            self.add_row(1.0, chosen, 1.0)?;
        }
        Ok(largest)
    }

    /// A binary without which the variable is 0.
    fn permission(&mut self, variable: usize) -> Result<usize> {
        if self.is_binary(variable) {
            return Ok(variable);
        }
        let binary = self.add_binary("c");
        self.imply((binary, false), 0.0, &Form::variable(variable), 0.0).map(|()| binary)
    }

    pub fn add_rule(&mut self, rule: &Rule) -> Result<()> {
        match *rule {
            Rule::Indicator { binary, value, ref row } => {
                self.problem.variables[binary].require_binary()?;
                self.imply((binary, value), row.lower, &Form::from(&row.body), row.upper)
            }
            Rule::SemiContinuous { variable, lower, upper } => {
                let is_on = self.permission(variable)?;
                self.imply((is_on, true), lower, &Form::variable(variable), upper)
            }
            Rule::Ordered { width, ref members, .. } if members.len() > width => {
                let allowed =
                    members.iter().map(|&member| self.permission(member)).collect::<Result<Vec<_>>>()?;
                let mut windows = allowed.clone();
                if width > 1 {
                    windows = Vec::from_iter((width - 1..members.len()).map(|_| self.add_binary("c")));
                    for (place, &binary) in allowed.iter().enumerate() {
                        let covering = (place + 1).saturating_sub(width)..windows.len().min(place + 1);
                        let chosen = windows[covering].iter().map(|&window| (window, 1.0));
                        let spare = Form::affine(chosen.chain([(binary, -1.0)]), 0.0);
                        self.add_row(0.0, spare, f64::INFINITY)?;
                    }
                }
                let count = Form::affine(windows.into_iter().map(|window| (window, 1.0)), 0.0);
                self.add_row(f64::NEG_INFINITY, count, 1.0)
            }
            Rule::Ordered { .. } => Ok(()),
        }
    }
}

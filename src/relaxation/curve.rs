//! Poses a curve of any sum: a column for the sum and one for the curve, with tangents or with a secant.

use super::builder::Builder;
use super::layout::Layout;
use crate::cuts::{BentCurve, ConcaveCurve, ConvexCurve, CurveColumns, Envelope, Role, SwitchedCurve};
use crate::function::Curved;
use crate::numerics::{Affine, Row, scale_to};
use crate::problem::{Cuts, Implied, Problem, Variable};

/// Stands for no lower bound on a concave curve in a host, whose first LP would otherwise be unbounded.
pub(crate) const FLOOR: f64 = -1e9;

/// What the rows of a model say of its variables.
#[derive(Clone, Default)]
pub(crate) struct Surroundings {
    /// With the bounds that the rows imply.
    variables: Vec<Variable>,
    on_off_binaries: Vec<Option<usize>>,
}

impl Surroundings {
    pub fn of(problem: &Problem) -> Self {
        let bounds = Implied::new(problem).bounds;
        let bounded = |(v, own): (usize, &Variable)| Variable {
            integer: own.integer,
            ..Variable::continuous("", bounds.lower[v], bounds.upper[v])
        };
        let variables = problem.variables.iter().enumerate().map(bounded).collect();
        Self { variables, on_off_binaries: problem.on_off_binaries() }
    }

    /// An upper bound on a form, with so much room that it is never tight.
    fn most(&self, form: &Affine) -> f64 {
        let part =
            |&(v, a): &(usize, f64)| (a * self.variables[v].lower).max(a * self.variables[v].upper).abs();
        2.0 * (form.offset.abs() + form.entries.iter().map(part).sum::<f64>())
    }

    /// A binary at whose 0 all variables of the sum are 0.
    pub fn switch_of(&self, sum: &Affine) -> Option<usize> {
        let mut binaries = sum.entries.iter().map(|entry| self.on_off_binaries[entry.0]);
        let first = binaries.next()?;
        first.filter(|_| binaries.all(|other| other == first))
    }
}

impl Builder {
    /// A column for a form within this range, and the unit in which it measures that.
    fn add_sum(&mut self, form: &Affine, (lower, upper): (f64, f64)) -> (usize, f64) {
        let unit = scale_to(1.0, form.entries.iter().map(|entry| entry.1)).recip();
        let form = form.scaled(unit.recip());
        let (entries, side) = (form.entries.clone(), -form.offset);
        let column = self.define("t", (lower / unit, upper / unit), move |point| Ok(form.value(point)));
        self.add_row(Row::equal(entries.into_iter().chain([(column, -1.0)]).collect(), side));
        (column, unit)
    }

    /// `most` bounds its sum and its divisor, if it has one.
    fn add_curve_columns(&mut self, curve: &Curved, least: f64, most: [f64; 2]) -> CurveColumns {
        let range = if curve.divisor.is_some() { (0.0, most[0]) } else { curve.range };
        let ((t, unit), is_bounded) =
            (self.add_sum(&curve.sum, range), [range.1 - range.0, most[1]].map(f64::is_finite));
        let y = curve.divisor.as_ref().map(|divisor| self.add_sum(divisor, (0.0, most[1])));
        let own = curve.clone();
        let z = self.define("z", (least, f64::INFINITY), move |point| Ok(own.value(point)));
        CurveColumns { curve: curve.clone(), z, t, unit, y, is_bounded }
    }

    /// A column that is at least the curve.
    pub(super) fn add_curve(&mut self, curve: &Curved, surroundings: &Surroundings) -> usize {
        if curve.range.0 > curve.range.1 {
            return self.add_curve_columns(curve, 0.0, [f64::INFINITY; 2]).z;
        }
        let most = [Some(&curve.sum), curve.divisor.as_ref()]
            .map(|form| form.map_or(0.0, |own| surroundings.most(own)));
        let columns = self.add_curve_columns(curve, curve.least().min(f64::MAX), most);
        if curve.is_convex() {
            self.add_tangents(&columns);
        } else {
            self.add_local(ConcaveCurve(columns.clone()), &[columns.t]);
            self.built.nodes.concave_curves.push(ConcaveCurve(columns.clone()));
        }
        self.strengthen_curve(&columns, surroundings);
        columns.z
    }

    /// The same in a host, before its bounds and rows are known. A concave curve gets spare steps for a ladder.
    pub(super) fn add_open_curve(&mut self, curve: &Curved) -> usize {
        let (least, mut steps) = (curve.least(), Vec::new());
        let least = if curve.is_convex() { least } else { least.max(FLOOR) };
        let columns = self.add_curve_columns(curve, least, [f64::INFINITY; 2]);
        if curve.is_convex() {
            self.add_tangents(&columns);
            // A host calls back only in a model with integers.
            (!self.built.program.integer.contains(&true)).then(|| self.add_spare_binary());
        } else {
            for _ in 0..self.layout().parameters.pieces {
                steps.push((self.define("d", (0.0, f64::INFINITY), |_| Ok(0.0)), self.add_spare_binary()));
            }
        }
        let z = columns.z;
        self.built.columns.open_curves.push((columns, steps));
        z
    }

    fn add_spare_binary(&mut self) -> usize {
        let binary = self.define("b", (0.0, 1.0), |_| Ok(0.0));
        self.built.program.integer[binary] = true;
        binary
    }

    fn add_tangents(&mut self, columns: &CurveColumns) {
        let tangents = ConvexCurve::new(columns.clone());
        tangents.initial_rows().into_iter().for_each(|row| self.add_row(row));
        self.add_local(tangents.clone(), &[]);
        self.add_generator(tangents, Role::ALWAYS);
    }

    /// Adds the cuts that rest on the bounds and the rows around a curve.
    pub fn strengthen_curve(&mut self, columns: &CurveColumns, surroundings: &Surroundings) {
        let (curve, Layout { cuts, parameters: on, .. }) = (&columns.curve, self.layout());
        if !curve.is_convex() {
            let envelope = Envelope::new(columns, &surroundings.variables)
                .filter(|_| cuts == Cuts::Paper || on.polar_cuts);
            return envelope.into_iter().for_each(|own| self.add_generator(own, Role::THROTTLED.optional()));
        } else if curve.divisor.is_some() {
            return;
        }
        let tangents = ConvexCurve::new(columns.clone());
        let bent = BentCurve::both(&tangents, &surroundings.variables).filter(|_| on.lifted_cuts);
        bent.for_each(|own| self.add_generator(own, Role::THROTTLED.optional()));
        let Some(binary) = surroundings.switch_of(&curve.sum) else { return };
        if curve.has_pole() && curve.sum.offset <= 0.0 {
            self.add_row(Row::at_least(vec![(binary, 1.0)], 1.0));
        } else {
            // At a root's vertical tangent, only this cut is exact.
            self.add_generator(SwitchedCurve { tangents, binary }, Role::ALWAYS.switched(on.perspective));
        }
    }
}

//! What a function calls to pose itself.

use std::sync::Arc;

use super::{Relaxation, Row};
use crate::cuts::aggregate::{Aggregate, Secant};
use crate::cuts::averaged::SubmodularPart;
use crate::cuts::cone::OuterApproximation;
use crate::cuts::nw::NemhauserWolsey;
use crate::cuts::polar::Polar;
use crate::cuts::products::bound_product_gains;
use crate::cuts::{Generator, Literals, Local, Role, Submodular};
use crate::error::Result;
use crate::problem::Cone;
use crate::search::{Domain, Marginals};

impl Relaxation {
    pub(crate) fn add_helper(&mut self, stem: &'static str, lower: f64, upper: f64) -> usize {
        self.stems.push(stem);
        self.lower.push(lower);
        self.upper.push(upper);
        self.integer.push(false);
        self.cost.push(0.0);
        self.cost.len() - 1
    }

    /// Adds a column whose true value follows from earlier columns.
    pub(crate) fn define(
        &mut self,
        stem: &'static str,
        lower: f64,
        upper: f64,
        definition: impl Fn(&[f64]) -> Result<f64> + Send + Sync + 'static,
    ) -> usize {
        let column = self.add_helper(stem, lower, upper);
        self.definitions.push((column, Arc::new(definition)));
        column
    }

    /// Adds z = `sign`·g for a submodular g with values in `range`.
    pub(crate) fn define_by(
        &mut self,
        sign: f64,
        range: (f64, f64),
        literals: &Literals,
        g: Arc<dyn Submodular>,
    ) -> usize {
        let (lower, upper) = if sign > 0.0 { range } else { (-range.1, -range.0) };
        let (function, places) = (g.clone(), literals.clone());
        let z = self
            .define("z", lower, upper, move |point| Ok(sign * function.set_value(&places.set_at(point))?));
        let literals = literals.clone();
        self.add_marginals(z, move |cost, domain, marginals| {
            // A gain lies between the one at the node's smallest set and the one at its largest.
            let gains_at = |free: bool| {
                let set: Vec<bool> = literals.fixings(domain).map(|fixing| fixing.unwrap_or(free)).collect();
                let mut gains = vec![0.0; set.len()];
                g.marginals(&set, &mut gains).map(|()| gains)
            };
            let (low, high) = (gains_at(sign > 0.0)?, gains_at(sign < 0.0)?);
            for ((x, flipped), (low, high)) in literals.iter().zip(low.into_iter().zip(high)) {
                marginals.add(x, flipped, cost * sign * low, cost * sign * high);
            }
            Ok(())
        });
        z
    }

    pub(crate) fn add_row(&mut self, row: Row) {
        self.rows.push(row);
    }

    pub(crate) fn add_cone(&mut self, cone: Cone) {
        if self.layout.native_cones {
            self.cones.push(cone);
        } else {
            let approximation = OuterApproximation::pose(cone, self);
            self.add_generator(approximation, Role::ALWAYS);
        }
    }

    pub(crate) fn add_generator(&mut self, generator: impl Generator + 'static, role: Role) {
        self.generators.push((Arc::new(generator), role));
    }

    /// Cuts for z ≥ g.
    pub(crate) fn add_polar(&mut self, z: usize, literals: Literals, g: Arc<dyn Submodular>, role: Role) {
        self.submodular_parts.push(SubmodularPart {
            columns: vec![(z, 1.0)],
            literals: literals.clone(),
            function: g.clone(),
        });
        self.add_generator(Polar { z, literals, function: g }, role);
    }

    /// Cuts for z ≥ −h.
    pub(crate) fn add_nw(&mut self, z: usize, literals: Literals, h: Arc<dyn Submodular>, role: Role) {
        self.add_generator(NemhauserWolsey::new(z, literals, h), role);
    }

    pub(crate) fn add_local(&mut self, local: impl Local + 'static, aggregates: &[usize]) {
        self.locals.push(Arc::new(local));
        self.aggregates.extend(aggregates);
    }

    pub(crate) fn add_secant(&mut self, secant: Secant) {
        self.add_local(secant.clone(), &[secant.t]);
        self.concave_pieces.push(secant);
    }

    /// Every column that a term returns needs this, or dominance would miss its effect.
    pub(crate) fn add_marginals(
        &mut self,
        column: usize,
        bounds: impl Fn(f64, &Domain, &mut Marginals) -> Result<()> + Send + Sync + 'static,
    ) {
        self.gain_bounds.push((column, Arc::new(bounds)));
    }

    /// The column y = xᵢ·xⱼ, with the McCormick rows of one side. Terms share it.
    pub(crate) fn product(&mut self, i: usize, j: usize, from_below: bool) -> usize {
        let key = (i.min(j), i.max(j));
        let (y, mut posed) = self.products.get(&key).copied().unwrap_or_else(|| {
            let y = self.define("y", 0.0, 1.0, move |point| Ok(point[i] * point[j]));
            self.add_marginals(y, move |cost, domain, marginals| {
                bound_product_gains(i, j, cost, domain, marginals);
                Ok(())
            });
            (y, [false; 2])
        });
        if !std::mem::replace(&mut posed[usize::from(from_below)], true) {
            if from_below {
                self.add_row(Row::at_least(vec![(i, -1.0), (j, -1.0), (y, 1.0)], -1.0));
            } else {
                self.rows.extend([i, j].map(|x| Row::at_least(vec![(x, 1.0), (y, -1.0)], 0.0)));
            }
        }
        self.products.insert(key, (y, posed));
        y
    }

    /// Takes over a convex piece if the expression has so many terms that they share columns.
    pub(crate) fn defer(&mut self, cost: f64, piece: &Arc<Aggregate>) -> bool {
        self.deferred.as_mut().map(|waiting| waiting.push((cost, piece.clone()))).is_some()
    }

    pub(crate) fn without_grouping<T>(&mut self, pose: impl FnOnce(&mut Self) -> T) -> T {
        let waiting = self.deferred.take();
        let posed = pose(self);
        self.deferred = waiting;
        posed
    }
}

//! What a step of presolve leaves behind.

use std::sync::Arc;

use crate::function::Expression;
use crate::numerics::{Clock, Result};
use crate::problem::{Cone, Problem};

pub(super) type Step = fn(&mut Problem, &Clock) -> Result<Applied>;

/// Translates solutions across a step that changes the variables.
pub(crate) trait WayBack: Send + Sync {
    /// From a solution after the step to one before it, of the same value.
    fn restore(&self, values: Vec<f64>) -> Result<Vec<f64>>;

    /// From a solution before the step to one after it, unless the step removed it.
    fn project(&self, values: Vec<f64>) -> Option<Vec<f64>>;

    /// From fixed integers after the step to those before it, with NaN for the others. By default the step changes only
    /// continuous variables, and leaves all in their places.
    fn restore_fixed(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        Ok(values)
    }
}

#[derive(Default)]
pub(crate) struct Applied {
    /// How often the step fired.
    pub count: usize,
    pub way_back: Option<Arc<dyn WayBack>>,
}

impl Applied {
    pub fn new(count: usize, way_back: impl WayBack + 'static) -> Self {
        Self { count, way_back: (count > 0).then(|| Arc::new(way_back) as _) }
    }
}

/// What a variable that a step appends stands for.
pub(super) enum Appended {
    NormOf(Cone),
    Factor(Expression),
    Sum(Expression),
    SquaresOf(Cone),
    /// The binary digit of this weight.
    Digit(Expression, f64),
}

impl WayBack for Vec<Appended> {
    fn restore(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        values.truncate(values.len() - self.len());
        Ok(values)
    }

    fn restore_fixed(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        self.restore(values)
    }

    fn project(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        for appended in self {
            values.push(match appended {
                Appended::NormOf(cone) => cone.squared_norm(&values).sqrt(),
                Appended::Factor(factor) => factor.value(&values).ok()?.max(0.0),
                Appended::Sum(sum) => sum.value(&values).ok()?,
                Appended::SquaresOf(cone) => cone.squared_norm(&values),
                Appended::Digit(whole, weight) => (whole.value(&values).ok()?.round() / weight).floor() % 2.0,
            });
        }
        Some(values)
    }
}

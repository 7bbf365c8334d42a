//! The parameters that Gurobi needs beside polarcut, for one solve.

use std::time::Instant;

use grb::parameter::{DoubleParam, IntParam};
use grb::{Model, param};
use polarcut::Setup;

/// The user's values of those that are changed.
#[derive(Default)]
pub(crate) struct HeldParameters(Vec<(IntParam, i32)>, Vec<(DoubleParam, f64)>);

impl HeldParameters {
    pub fn hold(&mut self, model: &mut Model, setup: &Setup, began: Instant) -> grb::Result<()> {
        let is_automatic = |parameter| model.get_param(parameter).map(|value: i32| value < 0);
        let wholes = [
            (param::LazyConstraints, 1, setup.lazy_rows),
            // Gurobi refuses lazy rows in a concurrent solve.
            (param::ConcurrentMIP, 1, setup.lazy_rows),
            (param::PreCrush, 1, setup.user_cuts),
            (param::Symmetry, 0, setup.orders_blocks),
            // It can lose the optimum if it restates a rotated cone or aggregates its factors, and the bounds of its
            // barrier method are too rough for them.
            (param::Aggregate, 0, setup.has_rotated_cone),
            (param::PreMIQCPForm, 0, setup.has_rotated_cone && is_automatic(param::PreMIQCPForm)?),
            (param::MIQCPMethod, 1, setup.has_rotated_cone && is_automatic(param::MIQCPMethod)?),
        ];
        for (parameter, value, _) in wholes.into_iter().filter(|need| need.2) {
            self.0.push((parameter, model.get_param(parameter)?));
            model.set_param(parameter, value)?;
        }
        let remaining = (model.get_param(param::TimeLimit)? - began.elapsed().as_secs_f64()).max(0.0);
        for (parameter, most) in
            [(param::IntFeasTol, setup.integrality.unwrap_or(1.0)), (param::TimeLimit, remaining)]
        {
            let own = model.get_param(parameter)?;
            self.1.push((parameter, own));
            model.set_param(parameter, own.min(most))?;
        }
        Ok(())
    }

    pub fn restore(self, model: &mut Model) -> grb::Result<()> {
        self.0.into_iter().try_for_each(|(parameter, value)| model.set_param(parameter, value))?;
        self.1.into_iter().try_for_each(|(parameter, value)| model.set_param(parameter, value))
    }
}

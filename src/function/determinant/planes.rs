//! Linear functions that lie above a log-determinant at every set, and are low at a given point.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::factorisation::{self, factors};
use super::kernel::{Form, Kernel, log_det};
use super::linx;
use crate::numerics::RegisterGuard;
use crate::numerics::tolerance::SUM_ROUNDING;

/// The effort of a plane: once, and for the square and the cube of the order. For linx, and for a factorisation.
const SECONDS: [[f64; 3]; 2] = [[2e-6, 5e-9, 5e-11], [5e-6, 6e-8, 3e-10]];
/// And for each item and square of the order of a design.
const SECONDS_PER_PRODUCT: f64 = 3e-10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Linx,
    /// It is tight where few items are chosen.
    Factorisation,
    /// The same for the items that are left out, as det C[S, S] is det C times the determinant of C⁻¹ on those.
    Mirrored,
}

#[derive(Clone, Debug)]
pub(crate) struct Planes {
    method: Method,
    /// C for linx, and else F.
    matrix: Mat<f64>,
    shift: f64,
    /// With room for rounding.
    constant: f64,
}

impl Kernel {
    /// The effort of one plane, if the method applies.
    pub fn plane_effort(&self, method: Method) -> Option<f64> {
        let (order, [once, square, cube]) =
            (self.order() as f64, SECONDS[usize::from(method != Method::Linx)]);
        let effort = once + order * order * (square + order * cube);
        match self.form {
            Form::Dense(_) => Some(effort),
            Form::Design(_) => (method == Method::Factorisation)
                .then(|| effort + SECONDS_PER_PRODUCT * self.len() as f64 * (order + 10.0).powi(2)),
        }
    }

    pub fn planes(self, method: Method) -> Option<Planes> {
        let _guard = RegisterGuard;
        let ((matrix, shift), whole) = match (self.form, method) {
            (Form::Dense(c), Method::Linx) => ((c, 0.0), 0.0),
            (Form::Dense(c), Method::Factorisation) => (factors(&c)?, 0.0),
            (Form::Dense(c), Method::Mirrored) => {
                let whole = c.llt(Side::Lower).ok()?;
                (factors(&whole.inverse())?, log_det(whole.L()) + self.noise)
            }
            (Form::Design(v), Method::Factorisation) => ((v, 1.0), 0.0),
            (Form::Design(_), _) => return None,
        };
        Some(Planes { method, matrix, shift, constant: whole + 2.0 * self.noise })
    }
}

impl Planes {
    /// Writes the slopes of a plane that is low at x, and returns its constant. Linx improves its `scalings` with each call.
    pub fn at(&self, x: &[f64], scalings: &mut [[f32; 2]], slopes: &mut [f64]) -> Option<f64> {
        let (Self { method, matrix, shift, .. }, _guard) = (self, RegisterGuard);
        let constant = match method {
            Method::Linx => linx::plane(matrix, x, scalings, slopes)?,
            Method::Factorisation => factorisation::plane(matrix, *shift, x, slopes)?,
            Method::Mirrored => {
                let left_out = Vec::from_iter(x.iter().map(|share| 1.0 - share));
                let constant = factorisation::plane(matrix, *shift, &left_out, slopes)?;
                slopes.iter_mut().for_each(|slope| *slope = -*slope);
                constant - slopes.iter().sum::<f64>()
            }
        };
        let size = constant.abs() + slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        size.is_finite().then_some(self.constant + constant + SUM_ROUNDING * size)
    }
}

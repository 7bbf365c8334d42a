//! A host's model, as its adapter states it for one solve.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;

use polarcut::internal::require;
use polarcut::{Polynomial, Result, Sense, StatedModel};

use crate::errors::{create, free, guard, polarcut_code};
use crate::input::{bound, given, index, indices, length, numbers, products, variable};

/// What polarcut is told of your solver's model. Columns and rows are numbered from 0, in the order that you add them.
#[derive(Clone)]
pub struct polarcut_model(pub(crate) StatedModel);

impl polarcut_model {
    /// The point with its integers rounded, if it then satisfies the bounds and the rows.
    pub(crate) fn checked(&self, mut point: Vec<f64>, tolerance: f64) -> Option<Vec<f64>> {
        let is_within =
            |value: f64, lower: f64, upper: f64| value >= lower - tolerance && value <= upper + tolerance;
        for (value, own) in point.iter_mut().zip(&self.0.variables) {
            *value = if own.integer { value.round() } else { *value };
            is_within(*value, own.lower, own.upper).then_some(())?;
        }
        let holds = self.0.rows.iter().all(|row| {
            let linear = row.body.linear.iter().map(|&(j, a)| a * point[j]);
            let products = row.body.products.iter().map(|&(i, j, q)| q * point[i] * point[j]);
            is_within(linear.chain(products).sum(), row.lower, row.upper)
        });
        (holds && !point.iter().any(|value| value.is_nan())).then_some(point)
    }
}

/// In place of a row.
pub const POLARCUT_OBJECTIVE: c_int = -1;

/// An empty model, whose objective is the constant `offset`.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_model_new(
    maximizes: c_int,
    offset: f64,
    model: Option<&mut MaybeUninit<*mut polarcut_model>>,
) -> polarcut_code {
    create(model, || {
        require!(offset.is_finite(), "offset is {offset}");
        let sense = if maximizes != 0 { Sense::Maximize } else { Sense::Minimize };
        Ok(polarcut_model(StatedModel::new(sense, Vec::new(), Polynomial::affine(Vec::new(), offset))))
    })
}

/// `name` serves messages, and may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_model_add_column(
    model: Option<&mut polarcut_model>,
    name: *const c_char,
    lower: f64,
    upper: f64,
    is_integer: c_int,
    cost: f64,
) -> polarcut_code {
    guard(|| {
        let StatedModel { variables, objective, .. } = &mut given(model, "model")?.0;
        // SAFETY: the caller passes null or a string.
        let own = unsafe { variable(name, variables.len(), (lower, upper), is_integer) }?;
        require!(cost.is_finite(), "{}: cost is {cost}", own.name);
        objective.linear.extend((cost != 0.0).then_some((variables.len(), cost)));
        variables.push(own);
        Ok(())
    })
}

/// lower <= the sum of coefficients[k] * x[columns[k]] <= upper. The rows of an extension may be among them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_model_add_row(
    model: Option<&mut polarcut_model>,
    lower: f64,
    upper: f64,
    count: c_int,
    columns: *const c_int,
    coefficients: *const f64,
) -> polarcut_code {
    guard(|| {
        let (model, count) = (&mut given(model, "model")?.0, length(count, "count")?);
        let name = format!("row {}", model.rows.len());
        let read = || -> Result<_> {
            // SAFETY: the caller passes `count` values in each array.
            let (columns, coefficients) = unsafe {
                let columns = indices(columns, count, model.variables.len(), "columns")?;
                (columns, numbers(coefficients, count, "coefficients")?)
            };
            let body = Polynomial::affine(columns.into_iter().zip(coefficients).collect(), 0.0);
            Ok((bound(lower, "lower")?, body, bound(upper, "upper")?))
        };
        let (lower, body, upper) = read().map_err(|error| error.at(&name))?;
        model.add_row(name, lower, body, upper);
        Ok(())
    })
}

/// Adds the sum of coefficients[k] * x[first[k]] * x[second[k]] to a row, or to `POLARCUT_OBJECTIVE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_model_add_products(
    model: Option<&mut polarcut_model>,
    row: c_int,
    count: c_int,
    first: *const c_int,
    second: *const c_int,
    coefficients: *const f64,
) -> polarcut_code {
    guard(|| {
        let StatedModel { variables, objective, rows, .. } = &mut given(model, "model")?.0;
        let place = (row != POLARCUT_OBJECTIVE).then(|| index(row, rows.len(), "row")).transpose()?;
        // SAFETY: the caller passes `count` values in each array.
        let added = unsafe { products(count, (first, second), coefficients, variables.len()) }?;
        place.map_or(objective, |place| &mut rows[place].body).products.extend(added);
        Ok(())
    })
}

/// It may go as soon as `polarcut_begin` returns.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_model_free(model: Option<Box<polarcut_model>>) {
    free(model);
}

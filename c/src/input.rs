//! Checks and copies what a caller passes in.

use std::ffi::{CStr, c_char, c_int};

use polarcut::internal::require;
use polarcut::{Error, Result, Variable};

/// Solvers write infinity as a large number.
const INFINITE: f64 = 1e20;

pub fn given<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Error::Input(format!("{name} is null")))
}

pub fn length(count: c_int, name: &str) -> Result<usize> {
    usize::try_from(count).map_err(|_| Error::Input(format!("{name} is negative: {count}")))
}

pub fn number(value: f64, name: &str) -> Result<f64> {
    require!(!value.is_nan(), "{name} is NaN");
    Ok(value)
}

/// `None` if it is infinite.
pub fn optional(value: f64, name: &str) -> Result<Option<f64>> {
    Ok(Some(number(value, name)?).filter(|value| value.abs() < INFINITE))
}

pub fn bound(value: f64, name: &str) -> Result<f64> {
    Ok(optional(value, name)?.unwrap_or(value * f64::INFINITY))
}

/// # Safety
/// Here and below: unless it is null, a pointer leads to `count` values.
pub unsafe fn array<T: Copy>(pointer: *const T, count: usize, name: &str) -> Result<Vec<T>> {
    require!(count == 0 || !pointer.is_null(), "{name} is null");
    require!(count <= c_int::MAX as usize, "{name} would have {count} entries, which is too many");
    // SAFETY: the pointer is not null, and the caller vouches for its length.
    Ok((0..count).map(|k| unsafe { pointer.add(k).read_unaligned() }).collect())
}

/// None may be infinite.
pub unsafe fn numbers(pointer: *const f64, count: usize, name: &str) -> Result<Vec<f64>> {
    // SAFETY: the same contract.
    let values = unsafe { array(pointer, count, name) }?;
    let fault = values.iter().position(|value| !value.is_finite());
    fault.map_or(Ok(()), |k| Err(Error::Input(format!("{name}[{k}] is {}", values[k])))).map(|()| values)
}

pub unsafe fn bounds(pointer: *const f64, count: usize, name: &str) -> Result<Vec<f64>> {
    // SAFETY: the same contract.
    let values = unsafe { array(pointer, count, name) }?.into_iter().enumerate();
    values
        .map(|(k, value)| bound(value, name).map_err(|_| Error::Input(format!("{name}[{k}] is NaN"))))
        .collect()
}

/// Row by row.
pub unsafe fn matrix(pointer: *const f64, rows: usize, columns: usize, name: &str) -> Result<Vec<Vec<f64>>> {
    // SAFETY: the same contract, for the product of both counts.
    let values = unsafe { numbers(pointer, rows.saturating_mul(columns), name) }?;
    Ok((0..rows).map(|row| values[row * columns..][..columns].to_vec()).collect())
}

pub fn index(value: c_int, end: usize, name: &str) -> Result<usize> {
    let own = usize::try_from(value).ok().filter(|&own| own < end);
    own.ok_or_else(|| Error::Input(format!("{name} is {value}, but must be at least 0 and less than {end}")))
}

pub unsafe fn indices(pointer: *const c_int, count: usize, end: usize, name: &str) -> Result<Vec<usize>> {
    // SAFETY: the same contract.
    let values = unsafe { array(pointer, count, name) }?.into_iter().enumerate();
    values
        .map(|(k, value)| index(value, end, name).or_else(|_| index(value, end, &format!("{name}[{k}]"))))
        .collect()
}

/// Triples of two indices below `end`, and a coefficient.
pub unsafe fn products(
    count: c_int,
    (first, second): (*const c_int, *const c_int),
    coefficients: *const f64,
    end: usize,
) -> Result<Vec<(usize, usize, f64)>> {
    let count = length(count, "count")?;
    // SAFETY: the same contract.
    let (first, second, coefficients) = unsafe {
        let factors = (indices(first, count, end, "first")?, indices(second, count, end, "second")?);
        (factors.0, factors.1, numbers(coefficients, count, "coefficients")?)
    };
    Ok((0..count).map(|k| (first[k], second[k], coefficients[k])).collect())
}

/// # Safety
/// The pointer is null, which reads as empty, or leads to a string with its end.
pub unsafe fn string(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: it is not null, and the caller vouches for its end.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
}

/// # Safety
/// As for `string`.
pub unsafe fn variable(
    name: *const c_char,
    place: usize,
    ends: (f64, f64),
    is_integer: c_int,
) -> Result<Variable> {
    // SAFETY: the same contract.
    let name = Some(unsafe { string(name) }).filter(|name| !name.is_empty());
    let name = name.unwrap_or_else(|| format!("column {place}"));
    let sides = bound(ends.0, "lower").and_then(|lower| Ok((lower, bound(ends.1, "upper")?)));
    let (lower, upper) = sides.map_err(|error| error.at(&name))?;
    Ok(if is_integer != 0 {
        Variable::integer(name, lower, upper)
    } else {
        Variable::continuous(name, lower, upper)
    })
}

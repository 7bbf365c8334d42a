//! The functions of binaries.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::Arc;

use polarcut::internal::require;
use polarcut::{Function, Result};

use crate::callbacks::Lease;
use crate::errors::{Out, answer, create, free, polarcut_code};
use crate::input::{array, given, indices, length, matrix, number, numbers, optional, products};

/// A function of n variables, which never changes. It may be freed once it is declared or summed.
pub struct polarcut_function {
    pub(crate) function: Function,
    pub(crate) leases: Vec<Arc<Lease>>,
}

pub type OutFunction<'a> = Out<'a, *mut polarcut_function>;

fn built(out: OutFunction, build: impl FnOnce() -> Result<Function>) -> polarcut_code {
    create(out, || {
        let function = build()?;
        function.validate().map(|()| polarcut_function { function, leases: Vec::new() })
    })
}

/// # Safety
/// `weights` has `n` values.
unsafe fn weighted(
    (n, weights): (c_int, *const f64),
    out: OutFunction,
    build: impl FnOnce(Vec<f64>) -> Function,
) -> polarcut_code {
    // SAFETY: the same contract.
    built(out, || Ok(build(unsafe { numbers(weights, length(n, "n")?, "weights") }?)))
}

/// # Safety
/// `starts` has `rows` + 1 values, `columns` and `values` as many as its last says, and `weights` has `rows`.
unsafe fn of_rows(
    (n, rows): (c_int, c_int),
    (starts, columns, values, weights): (*const c_int, *const c_int, *const f64, *const f64),
    build: impl FnOnce(usize, Vec<Vec<(usize, f64)>>, Option<&[f64]>) -> Function,
) -> Result<Function> {
    let (n, rows) = (length(n, "n")?, length(rows, "rows")?);
    // SAFETY: the same contract.
    unsafe {
        let starts = indices(starts, rows + 1, usize::MAX, "starts")?;
        require!(starts[0] == 0 && starts.is_sorted(), "starts must begin at 0, and never fall");
        let entries = indices(columns, starts[rows], n, "columns")?.into_iter();
        let entries = Vec::from_iter(entries.zip(numbers(values, starts[rows], "values")?));
        let weights = (!weights.is_null()).then(|| numbers(weights, rows, "weights")).transpose()?;
        Ok(build(
            n,
            starts.windows(2).map(|own| entries[own[0]..own[1]].to_vec()).collect(),
            weights.as_deref(),
        ))
    }
}

/// offset + weights·x. Here and below, an array has n values unless its length is stated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_linear(
    n: c_int,
    weights: *const f64,
    offset: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, |own| Function::linear(own, offset)) }
}

/// sqrt(weights·x).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_sqrt(
    n: c_int,
    weights: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, Function::sqrt) }
}

/// (offset + weights·x) ^ exponent. Unless the exponent is even, the base must not be negative. That is a condition on
/// binaries, and a constraint on other variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_power(
    n: c_int,
    weights: *const f64,
    offset: f64,
    exponent: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, |own| Function::power(own, offset, exponent)) }
}

/// ln(offset + weights·x). The argument must be positive: a condition on binaries, and a constraint on other variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_log(
    n: c_int,
    weights: *const f64,
    offset: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, |own| Function::log(own, offset)) }
}

/// exp(offset + weights·x).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_exp(
    n: c_int,
    weights: *const f64,
    offset: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, |own| Function::exp(own, offset)) }
}

/// min(cap, offset + weights·x).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_min(
    n: c_int,
    weights: *const f64,
    offset: f64,
    cap: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, |own| Function::min(own, offset, cap)) }
}

/// The largest of the nonnegative weights among the chosen variables, and 0 if none is chosen.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_max(
    n: c_int,
    weights: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n weights.
    unsafe { weighted((n, weights), function, Function::max) }
}

/// (numerator_offset + numerator·x) / (denominator_offset + denominator·x). The denominator must always be positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_ratio(
    n: c_int,
    numerator: *const f64,
    numerator_offset: f64,
    denominator: *const f64,
    denominator_offset: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n values in each array.
    unsafe {
        built(function, || {
            let n = length(n, "n")?;
            let (above, below) =
                (numbers(numerator, n, "numerator")?, numbers(denominator, n, "denominator")?);
            Ok(Function::ratio(above, numerator_offset, below, denominator_offset))
        })
    }
}

/// The sum of coefficients[k] * x[first[k]] * x[second[k]] over `count` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_quadratic(
    n: c_int,
    count: c_int,
    first: *const c_int,
    second: *const c_int,
    coefficients: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes `count` values in each array.
    unsafe {
        built(function, || {
            let n = length(n, "n")?;
            Ok(Function::quadratic(n, products(count, (first, second), coefficients, n)?))
        })
    }
}

/// values[k], where bit i of k is variable i. `count` is 2^n, for at most 20 variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_table(
    count: c_int,
    values: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes `count` values.
    unsafe { built(function, || Ok(Function::table(numbers(values, length(count, "count")?, "values")?))) }
}

/// sqrt(x'Qx) for an n by n covariance matrix. It has only an epigraph, and its variables may be continuous.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_risk(
    n: c_int,
    covariance: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes an n by n matrix.
    unsafe {
        built(function, || {
            let n = length(n, "n")?;
            Ok(Function::risk(&matrix(covariance, n, n, "covariance")?))
        })
    }
}

/// The same for Q = FF' + diag(specific). `loadings` is F: a row of `factors` values for each variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_factor_risk(
    n: c_int,
    factors: c_int,
    loadings: *const f64,
    specific: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes n rows and n variances.
    unsafe {
        built(function, || {
            let n = length(n, "n")?;
            let loadings = matrix(loadings, n, length(factors, "factors")?, "loadings")?;
            Ok(Function::factor_risk(&loadings, &numbers(specific, n, "specific")?))
        })
    }
}

/// The expected weight of the covered targets. Row j has the chances that each variable covers target j.
///
/// Its entries are columns[k] and values[k], from k = starts[j] to before starts[j + 1]. `weights` has one value for each
/// row, or is null for 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_coverage(
    n: c_int,
    rows: c_int,
    starts: *const c_int,
    columns: *const c_int,
    values: *const f64,
    weights: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes a matrix in compressed rows.
    unsafe { built(function, || of_rows((n, rows), (starts, columns, values, weights), Function::coverage)) }
}

/// The weighted sum of each customer's best benefit among the chosen sites. Rows are as in `polarcut_coverage`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_facility(
    n: c_int,
    rows: c_int,
    starts: *const c_int,
    columns: *const c_int,
    values: *const f64,
    weights: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes a matrix in compressed rows.
    unsafe { built(function, || of_rows((n, rows), (starts, columns, values, weights), Function::facility)) }
}

/// The weighted sum of each customer's least cost among the chosen sites, which is at most `unserved`.
/// If that is infinite, every row must be whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_median(
    n: c_int,
    rows: c_int,
    starts: *const c_int,
    columns: *const c_int,
    values: *const f64,
    weights: *const f64,
    unserved: f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes a matrix in compressed rows.
    unsafe {
        built(function, || {
            let unserved = optional(unserved, "unserved")?;
            of_rows((n, rows), (starts, columns, values, weights), |n, costs, weights| {
                Function::median(n, costs, weights, unserved)
            })
        })
    }
}

/// The log-determinant of the chosen rows and columns of a positive definite n by n matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_logdet(
    n: c_int,
    entries: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes an n by n matrix.
    unsafe {
        built(function, || {
            let n = length(n, "n")?;
            Ok(Function::logdet(&matrix(entries, n, n, "entries")?))
        })
    }
}

/// log det(prior + the sum of x[i] v v'), where v is row i of `vectors`. Each row, also of `prior`, has `size` values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_d_optimal(
    n: c_int,
    size: c_int,
    prior: *const f64,
    vectors: *const f64,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    // SAFETY: the caller passes both matrices whole.
    unsafe {
        built(function, || {
            let (n, size) = (length(n, "n")?, length(size, "size")?);
            Ok(Function::d_optimal(
                &matrix(prior, size, size, "prior")?,
                &matrix(vectors, n, size, "vectors")?,
            ))
        })
    }
}

/// a·f + b·g, for two functions of as many variables. Without g, which may be null, it is a·f.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_sum(
    a: f64,
    f: Option<&polarcut_function>,
    b: f64,
    g: Option<&polarcut_function>,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    create(function, || {
        let (f, b) = (given(f, "f")?, number(b, "b")?);
        let function = g.into_iter().fold(a * f.function.clone(), |sum, g| sum + b * g.function.clone());
        let leases = [Some(f), g].into_iter().flatten().flat_map(|own| own.leases.clone()).collect();
        function.validate().map(|()| polarcut_function { function, leases })
    })
}

/// The value at the set of the variables i for which chosen[i] is not 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_value(
    function: Option<&polarcut_function>,
    n: c_int,
    chosen: *const c_int,
    value: Option<&mut MaybeUninit<f64>>,
) -> polarcut_code {
    answer(value, f64::NAN, || {
        let (function, n) = (&given(function, "function")?.function, length(n, "n")?);
        require!(n == function.arity(), "the function has {} variables, but n is {n}", function.arity());
        // SAFETY: the caller passes n values.
        function.value(&Vec::from_iter(unsafe { array(chosen, n, "chosen") }?.iter().map(|&own| own != 0)))
    })
}

/// Like each call that frees, it takes null too.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_function_free(function: Option<Box<polarcut_function>>) {
    free(function);
}

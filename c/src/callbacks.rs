//! A user's own function or curve, by function pointers.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex, PoisonError};

use polarcut::{Curvature, Curve, Function, Oracle, OracleResult, Result};

use crate::errors::{create, polarcut_code};
use crate::function::polarcut_function;
use crate::input::{given, length, numbers};

/// Writes what is asked of an oracle at the set of the variables i for which chosen[i] is 1. Returns 0, or else the
/// solve ends with `POLARCUT_ERROR_ORACLE`.
pub type polarcut_set_callback = Option<
    unsafe extern "C" fn(data: *mut c_void, n: c_int, chosen: *const c_int, result: *mut f64) -> c_int,
>;
/// Writes to values[k] the value at the set of order[0], ..., order[k]. It returns likewise.
pub type polarcut_chain_callback =
    Option<unsafe extern "C" fn(data: *mut c_void, n: c_int, order: *const c_int, values: *mut f64) -> c_int>;
/// A curve's value or slope at t.
pub type polarcut_curve_callback = Option<unsafe extern "C" fn(data: *mut c_void, t: f64) -> f64>;

/// The user's pointer, while it may be used. The lock keeps calls apart.
#[derive(Debug)]
struct Data(Mutex<Option<*mut c_void>>);

// SAFETY: the header says that a callback may come from another thread, and the lock lets only one run.
unsafe impl Send for Data {}
// SAFETY: likewise.
unsafe impl Sync for Data {}

impl Data {
    fn with<T>(&self, call: impl FnOnce(*mut c_void) -> T) -> Option<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).map(call)
    }
}

/// Handles hold it. A search that was slow to stop may outlive them, and must not reach the user's data then.
pub struct Lease(Arc<Data>);

impl Drop for Lease {
    fn drop(&mut self) {
        *self.0.0.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

fn leased(data: *mut c_void, build: impl FnOnce(Arc<Data>) -> Function) -> Result<polarcut_function> {
    let lease = Lease(Arc::new(Data(Mutex::new(Some(data)))));
    let function = build(lease.0.clone());
    function.validate().map(|()| polarcut_function { function, leases: vec![Arc::new(lease)] })
}

struct Foreign {
    data: Arc<Data>,
    n: usize,
    curvature: Curvature,
    value: polarcut_set_callback,
    gains: polarcut_set_callback,
    chain: polarcut_chain_callback,
}

impl Foreign {
    /// `results` is as long as the callback's type says.
    fn call(
        &self,
        callback: polarcut_set_callback,
        input: Vec<c_int>,
        results: &mut [f64],
    ) -> OracleResult<()> {
        let callback = callback.ok_or("it has no such callback")?;
        results.fill(f64::NAN);
        // SAFETY: both arrays have the lengths that the callback expects, and the data is still leased.
        let call = |data| unsafe { callback(data, self.n as c_int, input.as_ptr(), results.as_mut_ptr()) };
        match self.data.with(call).ok_or("it has been freed")? {
            0 => Ok(()),
            code => Err(format!("it returned {code}").into()),
        }
    }
}

fn marks(set: &[bool]) -> Vec<c_int> {
    set.iter().map(|&chosen| chosen.into()).collect()
}

impl Oracle for Foreign {
    fn arity(&self) -> usize {
        self.n
    }

    fn curvature(&self) -> Curvature {
        self.curvature
    }

    fn value(&self, set: &[bool]) -> OracleResult<f64> {
        let mut value = [0.0];
        self.call(self.value, marks(set), &mut value).map(|()| value[0])
    }

    fn chain(&self, order: &[usize], values: &mut [f64]) -> OracleResult<()> {
        self.call(self.chain, order.iter().map(|&place| place as c_int).collect(), values)
    }

    fn gains(&self, set: &[bool]) -> OracleResult<Option<Vec<f64>>> {
        let mut gains = vec![0.0; self.n];
        self.gains.map(|own| self.call(Some(own), marks(set), &mut gains).map(|()| gains)).transpose()
    }

    fn prefers_values(&self) -> bool {
        self.chain.is_none()
    }
}

/// A submodular function that is known only by its values, or a supermodular one if `is_supermodular` is not 0.
///
/// `value` writes one result. `gains` writes f(S + i) - f(S) for each i outside the set. It and `chain` may be null, and
/// are worth giving where they are quicker than n values.
///
/// The callbacks of one function never run at once, but may run on a thread of polarcut's. They must return, and must
/// not call polarcut. None runs once you have freed the function, its sums, and the sessions in which they are declared.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_oracle(
    n: c_int,
    is_supermodular: c_int,
    value: polarcut_set_callback,
    gains: polarcut_set_callback,
    chain: polarcut_chain_callback,
    data: *mut c_void,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    create(function, || {
        let (n, value) = (length(n, "n")?, Some(given(value, "value")?));
        let curvature = if is_supermodular != 0 { Curvature::Supermodular } else { Curvature::Submodular };
        leased(data, |data| Function::oracle(Foreign { data, n, curvature, value, gains, chain }))
    })
}

#[derive(Debug)]
struct ForeignCurve {
    data: Arc<Data>,
    is_concave: bool,
    value: unsafe extern "C" fn(*mut c_void, f64) -> f64,
    slope: unsafe extern "C" fn(*mut c_void, f64) -> f64,
}

impl Curve for ForeignCurve {
    fn value(&self, t: f64) -> f64 {
        // SAFETY: the data is still leased.
        self.data.with(|data| unsafe { (self.value)(data, t) }).unwrap_or(f64::NAN)
    }

    fn slope(&self, t: f64) -> f64 {
        // SAFETY: the data is still leased.
        self.data.with(|data| unsafe { (self.slope)(data, t) }).unwrap_or(f64::NAN)
    }

    fn is_concave(&self) -> bool {
        self.is_concave
    }
}

/// Your own curve of offset + weights·x. It must be monotone, and concave, or convex if `is_convex` is not 0.
/// The callbacks run as an oracle's do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_curve(
    n: c_int,
    weights: *const f64,
    offset: f64,
    is_convex: c_int,
    value: polarcut_curve_callback,
    slope: polarcut_curve_callback,
    data: *mut c_void,
    function: Option<&mut MaybeUninit<*mut polarcut_function>>,
) -> polarcut_code {
    create(function, || {
        // SAFETY: the caller passes n weights.
        let weights = unsafe { numbers(weights, length(n, "n")?, "weights") }?;
        let (value, slope, is_concave) = (given(value, "value")?, given(slope, "slope")?, is_convex == 0);
        leased(data, |data| {
            Function::of_sum(ForeignCurve { data, is_concave, value, slope }, weights, offset)
        })
    })
}

//! Python's functions as the core's, and the core's errors as Python's.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyArray1;
use polarcut::{Curvature, Error, Function, Oracle, OracleResult};
use pyo3::prelude::*;

use crate::convert::Numbers;
use crate::interpreter::while_open;
use crate::matrix::Built;

pyo3::import_exception!(polarcut._errors, InputError);
pyo3::import_exception!(polarcut._errors, OracleError);
pyo3::import_exception!(polarcut._errors, SolverError);

/// Keeps what an oracle raised, so that the caller gets that very exception.
#[derive(Clone, Default)]
pub struct Errors {
    raised: Arc<Mutex<Option<PyErr>>>,
    is_over: Arc<AtomicBool>,
}

impl Errors {
    pub fn begin_solve(&self) {
        self.is_over.store(false, Ordering::Relaxed);
    }

    /// Work that the solve has left behind gets no further values from its oracles.
    pub fn end_solve(&self) {
        self.is_over.store(true, Ordering::Relaxed);
    }

    pub fn raise<T>(&self, result: polarcut::Result<T>) -> PyResult<T> {
        result.map_err(|error| {
            match (self.raised.lock().unwrap_or_else(PoisonError::into_inner).take(), error) {
                (Some(raised), _) => raised,
                (None, Error::Input(message)) => InputError::new_err(message),
                (None, Error::Oracle(message)) => OracleError::new_err(message),
                (None, other) => SolverError::new_err(other.to_string()),
            }
        })
    }
}

struct PythonOracle {
    call: Py<PyAny>,
    gains: Option<Py<PyAny>>,
    chain: Option<Py<PyAny>>,
    cache_megabytes: usize,
    arity: usize,
    curvature: Curvature,
    errors: Errors,
}

impl PythonOracle {
    /// Calls into Python, and keeps what that raises.
    fn attached<T>(&self, work: impl FnOnce(Python) -> PyResult<T>) -> OracleResult<T> {
        let is_wanted = !self.errors.is_over.load(Ordering::Relaxed);
        let result = is_wanted.then(|| while_open(|| Python::attach(work))).flatten();
        result.ok_or("the solve is over")?.map_err(|raised| {
            self.errors.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(raised);
            "it raised an exception".into()
        })
    }
}

impl Oracle for PythonOracle {
    fn arity(&self) -> usize {
        self.arity
    }

    fn curvature(&self) -> Curvature {
        self.curvature
    }

    fn value(&self, set: &[bool]) -> OracleResult<f64> {
        self.attached(|py| self.call.bind(py).call1((PyArray1::from_slice(py, set),))?.extract())
    }

    fn chain(&self, order: &[usize], values: &mut [f64]) -> OracleResult<()> {
        let (chain, order) =
            (self.chain.as_ref().ok_or("it has no chain")?, order.iter().map(|&place| place as isize));
        let Numbers(given) =
            self.attached(|py| chain.bind(py).call1((PyArray1::from_iter(py, order),))?.extract())?;
        if given.len() != values.len() {
            return Err(
                format!("its chain gave {} values for {} variables", given.len(), values.len()).into()
            );
        }
        values.copy_from_slice(&given);
        Ok(())
    }

    fn gains(&self, set: &[bool]) -> OracleResult<Option<Vec<f64>>> {
        let call = |gains: &Py<PyAny>| {
            self.attached(|py| gains.bind(py).call1((PyArray1::from_slice(py, set),))?.extract())
        };
        Ok(self.gains.as_ref().map(call).transpose()?.map(|Numbers(gains)| gains))
    }

    fn prefers_values(&self) -> bool {
        self.chain.is_none()
    }

    fn cache_megabytes(&self) -> usize {
        self.cache_megabytes
    }
}

#[derive(FromPyObject)]
struct Term {
    kind: String,
    scale: f64,
    arrays: Vec<Numbers>,
    numbers: Vec<f64>,
    call: Option<Py<PyAny>>,
    gains: Option<Py<PyAny>>,
    chain: Option<Py<PyAny>>,
    built: Option<Holder>,
}

#[derive(FromPyObject)]
struct Holder {
    native: Py<Built>,
}

/// A `polarcut.Function`.
#[derive(FromPyObject)]
pub struct Terms {
    n: usize,
    #[pyo3(attribute("_terms"))]
    terms: Vec<Term>,
}

impl Terms {
    pub fn build(self, errors: &Errors) -> PyResult<Function> {
        let mut sum = Function::linear(vec![0.0; self.n], 0.0);
        for Term { kind, scale, arrays, numbers, call, gains, chain, built } in self.terms {
            if let Some(Holder { native }) = built {
                sum = sum + scale * native.get().0.clone();
                continue;
            }
            let arrays: Vec<&[f64]> = arrays.iter().map(|array| &array.0[..]).collect();
            let function = match (kind.as_str(), &arrays[..], &numbers[..], call) {
                ("linear", &[weights], &[offset], _) => Function::linear(weights, offset),
                ("power", &[weights], &[offset, exponent], _) => Function::power(weights, offset, exponent),
                ("log", &[weights], &[offset], _) => Function::log(weights, offset),
                ("exp", &[weights], &[offset], _) => Function::exp(weights, offset),
                ("min", &[weights], &[offset, cap], _) => Function::min(weights, offset, cap),
                ("max", &[weights], _, _) => Function::max(weights),
                ("table", &[values], _, _) => Function::table(values),
                ("ratio", &[above, below], &[p, q], _) => Function::ratio(above, p, below, q),
                ("risk", rows, [], _) => Function::risk(rows),
                ("factors", [specific, loadings @ ..], _, _) => Function::factor_risk(loadings, specific),
                ("quadratic", &[i, j, q], _, _) => {
                    let entries = i.iter().zip(j).zip(q).map(|((&i, &j), &q)| (i as usize, j as usize, q));
                    Function::quadratic(self.n, entries.collect::<Vec<_>>())
                }
                (kind, _, numbers, Some(call)) => {
                    let curvature =
                        if kind == "submodular" { Curvature::Submodular } else { Curvature::Supermodular };
                    let (cache_megabytes, errors) =
                        (numbers.first().map_or(0, |size| *size as usize), errors.clone());
                    Function::oracle(PythonOracle {
                        call,
                        gains,
                        chain,
                        cache_megabytes,
                        arity: self.n,
                        curvature,
                        errors,
                    })
                }
                _ => return Err(InputError::new_err(format!("{kind} is no kind of function"))),
            };
            sum = sum + scale * function;
        }
        Ok(sum)
    }
}

#[pyfunction]
pub fn evaluate(function: Terms, set: Vec<bool>) -> PyResult<f64> {
    let errors = Errors::default();
    errors.raise(function.build(&errors)?.value(&set))
}

#[pyfunction]
pub fn evaluate_at(function: Terms, point: Numbers) -> PyResult<f64> {
    let errors = Errors::default();
    errors.raise(function.build(&errors)?.value_at(&point.0))
}

#[pyfunction]
pub fn lovasz(function: Terms, point: Numbers) -> PyResult<f64> {
    let errors = Errors::default();
    errors.raise(function.build(&errors)?.lovasz(&point.0))
}

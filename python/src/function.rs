//! Python's functions as the core's, and the core's errors as Python's.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyArray1;
use polarcut::{Curvature, Error, Function, Oracle, OracleResult};
use pyo3::prelude::*;

use crate::convert::{Numbers, PlainRow, plain_rows};
use crate::interpreter::while_open;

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
    arity: usize,
    curvature: Curvature,
    errors: Errors,
}

impl PythonOracle {
    fn attached<T>(&self, work: impl FnOnce(Python) -> T) -> OracleResult<T> {
        let is_wanted = !self.errors.is_over.load(Ordering::Relaxed);
        is_wanted
            .then(|| while_open(|| Python::attach(work)))
            .flatten()
            .ok_or_else(|| "the solve is over".into())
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
        let value = self.attached(|py| self.call.bind(py).call1((PyArray1::from_slice(py, set),))?.extract());
        value?.map_err(|raised| {
            self.errors.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(raised);
            "it raised an exception".into()
        })
    }

    fn chain(&self, order: &[usize], values: &mut [f64]) -> OracleResult<()> {
        // Holding the interpreter once spares a wait for it at every set.
        self.attached(|_| {
            let mut set = vec![false; self.arity];
            for (&place, value) in order.iter().zip(values) {
                set[place] = true;
                *value = self.value(&set)?;
            }
            Ok(())
        })?
    }
}

#[derive(FromPyObject)]
struct Term {
    kind: String,
    scale: f64,
    arrays: Vec<Numbers>,
    numbers: Vec<f64>,
    call: Option<Py<PyAny>>,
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
        for Term { kind, scale, arrays, numbers, call } in self.terms {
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
                (kind, _, _, Some(call)) => {
                    let curvature =
                        if kind == "submodular" { Curvature::Submodular } else { Curvature::Supermodular };
                    Function::oracle(PythonOracle { call, arity: self.n, curvature, errors: errors.clone() })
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
pub fn lovasz(function: Terms, point: Numbers) -> PyResult<f64> {
    let errors = Errors::default();
    errors.raise(function.build(&errors)?.lovasz(&point.0))
}

/// The scale and the forms of each risk term.
#[pyfunction]
pub fn norms(function: Terms) -> PyResult<Vec<(f64, Vec<PlainRow>)>> {
    let (errors, places) = (Errors::default(), Vec::from_iter(0..function.n));
    let terms = errors.raise(function.build(&errors)?.on(&places))?.terms;
    Ok(terms.iter().filter_map(|term| term.norm()).map(|(scale, forms)| (scale, plain_rows(forms))).collect())
}

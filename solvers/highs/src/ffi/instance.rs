//! An instance of HiGHS, and its LP solvers.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::null_mut;

use highs_sys::*;
use polarcut::internal::Clock;
use polarcut::{Error, Result, Row};

/// HiGHS drops smaller coefficients. This is the least that it allows.
const SMALLEST_COEFFICIENT: f64 = 1e-12;

/// How a run of HiGHS ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Optimal,
    Infeasible,
    /// Or infeasible: HiGHS does not always know which.
    Unbounded,
    ObjectiveBound,
    Limit,
    Failed,
}

/// The value of a HiGHS option.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Flag(bool),
    Whole(i32),
    Real(f64),
    Text(String),
}

/// Rows in compressed form, or columns.
#[derive(Default)]
pub(crate) struct Matrix {
    lower: Vec<f64>,
    upper: Vec<f64>,
    starts: Vec<HighsInt>,
    columns: Vec<HighsInt>,
    values: Vec<f64>,
}

impl Matrix {
    pub fn push(&mut self, row: &Row, scale: f64) {
        self.lower.push(scale * row.lower);
        self.upper.push(scale * row.upper);
        self.starts.push(self.columns.len() as HighsInt);
        self.columns.extend(row.entries.iter().map(|entry| entry.0 as HighsInt));
        self.values.extend(row.entries.iter().map(|entry| scale * entry.1));
    }
}

/// An instance of HiGHS that minimises.
pub(crate) struct Highs(pub(super) *mut c_void, Option<Box<Clock>>);

unsafe extern "C" fn on_iteration(
    _: c_int,
    _: *const c_char,
    _: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    clock: *mut c_void,
) {
    // SAFETY: `heed` registered a clock that the instance owns, and HiGHS passes a reply that is live or null.
    if let (Some(reply), Some(clock)) = unsafe { (reply.as_mut(), clock.cast::<Clock>().as_ref()) } {
        reply.user_interrupt = c_int::from(clock.is_interrupted());
    }
}

// SAFETY: an instance refers to nothing of the thread that made it, and `&mut self` keeps runs apart.
unsafe impl Send for Highs {}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: the pointer came from `Highs_create` and is not used again.
        unsafe { Highs_destroy(self.0) }
    }
}

pub(super) fn accepted(status: HighsInt, what: &str) -> Result<()> {
    if status == STATUS_ERROR { Err(Error::Solver(format!("HiGHS refused {what}"))) } else { Ok(()) }
}

/// HiGHS keeps one scheduler per thread, whose size the caller's own use of HiGHS may have fixed.
pub(crate) fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The version of the HiGHS library that is built in.
pub fn highs_version() -> String {
    // SAFETY: these take no arguments and return constants.
    unsafe { format!("{}.{}.{}", Highs_versionMajor(), Highs_versionMinor(), Highs_versionPatch()) }
}

impl Highs {
    /// A silent instance with these columns and no rows.
    pub fn new(cost: &[f64], lower: &[f64], upper: &[f64]) -> Result<Self> {
        assert!(cost.len() == lower.len() && cost.len() == upper.len());
        // SAFETY: creating an instance has no precondition.
        let mut highs = Self(unsafe { Highs_create() }, None);
        highs.set("output_flag", &Setting::Flag(false))?;
        highs.set("small_matrix_value", &Setting::Real(SMALLEST_COEFFICIENT))?;
        let (count, none) = (cost.len() as HighsInt, std::ptr::null());
        // SAFETY: the three arrays have `count` entries, and with no nonzeros the matrix is not read.
        let status = unsafe {
            Highs_addCols(
                highs.0,
                count,
                cost.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                0,
                none,
                none,
                std::ptr::null(),
            )
        };
        accepted(status, "the variables; finite bounds must be below 1e20 in size").map(|()| highs)
    }

    /// Makes an interrupt end an LP solve.
    pub fn heed(&mut self, clock: &Clock) {
        let clock: *mut Clock = &raw mut **self.1.insert(Box::new(clock.clone()));
        // SAFETY: the box keeps the clock in place until after the instance is destroyed.
        unsafe {
            Highs_setCallback(self.0, Some(on_iteration), clock.cast());
            Highs_startCallback(self.0, kHighsCallbackSimplexInterrupt);
            Highs_startCallback(self.0, kHighsCallbackIpmInterrupt);
        }
    }

    pub fn set(&mut self, name: &str, value: &Setting) -> Result<()> {
        let text =
            |text: &str| CString::new(text).map_err(|_| Error::Input(format!("{text:?} holds a null byte")));
        let key = text(name)?;
        // SAFETY: the instance is live, and both strings end in a null byte and outlive the call.
        let status = unsafe {
            match value {
                Setting::Flag(flag) => Highs_setBoolOptionValue(self.0, key.as_ptr(), HighsInt::from(*flag)),
                Setting::Whole(number) => Highs_setIntOptionValue(self.0, key.as_ptr(), *number),
                Setting::Real(number) => Highs_setDoubleOptionValue(self.0, key.as_ptr(), *number),
                Setting::Text(value) => {
                    Highs_setStringOptionValue(self.0, key.as_ptr(), text(value)?.as_ptr())
                }
            }
        };
        if status == STATUS_ERROR {
            accepted(status, &format!("the option {name} = {value:?}"))
        } else {
            Ok(())
        }
    }

    /// Sets it up for many short solves by the simplex method.
    pub fn set_warm_simplex(&mut self) -> Result<()> {
        self.set("presolve", &Setting::Text("off".into()))?;
        self.set("solver", &Setting::Text("simplex".into()))?;
        self.set("threads", &Setting::Whole(1))?;
        // Every answer is checked, so HiGHS need not test its factors before each solve.
        self.set("rebuild_refactor_solution_error_tolerance", &Setting::Real(-1.0))
    }

    /// Its columns and its rows.
    pub fn size(&self) -> (usize, usize) {
        // SAFETY: the instance is live.
        unsafe { (Highs_getNumCol(self.0) as usize, Highs_getNumRow(self.0) as usize) }
    }

    pub fn add_rows(&mut self, rows: &Matrix) -> Result<()> {
        let Matrix { lower, upper, starts, columns, values } = rows;
        let (count, nonzeros) = (lower.len() as HighsInt, values.len() as HighsInt);
        // SAFETY: `Matrix::push` keeps the lengths consistent, and HiGHS checks the column indices.
        let status = unsafe {
            Highs_addRows(
                self.0,
                count,
                lower.as_ptr(),
                upper.as_ptr(),
                nonzeros,
                starts.as_ptr(),
                columns.as_ptr(),
                values.as_ptr(),
            )
        };
        accepted(status, "a row")
    }

    pub fn add_columns(&mut self, costs: &[f64], columns: &Matrix) -> Result<()> {
        let Matrix { lower, upper, starts, columns: rows, values } = columns;
        assert_eq!(costs.len(), lower.len());
        // SAFETY: `Matrix::push` keeps the lengths consistent, and HiGHS checks the row indices.
        let status = unsafe {
            Highs_addCols(
                self.0,
                costs.len() as HighsInt,
                costs.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                values.len() as HighsInt,
                starts.as_ptr(),
                rows.as_ptr(),
                values.as_ptr(),
            )
        };
        accepted(status, "a column")
    }

    pub fn delete_columns(&mut self, doomed: &[bool]) -> Result<()> {
        assert_eq!(doomed.len(), self.size().0);
        let mut mask = Vec::from_iter(doomed.iter().copied().map(HighsInt::from));
        // SAFETY: the mask has one entry for each column.
        accepted(unsafe { Highs_deleteColsByMask(self.0, mask.as_mut_ptr()) }, "to delete columns")
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) -> Result<()> {
        // SAFETY: HiGHS checks the index.
        accepted(unsafe { Highs_changeColCost(self.0, column as HighsInt, cost) }, "a cost")
    }

    pub fn delete_rows(&mut self, doomed: &[bool]) -> Result<()> {
        assert_eq!(doomed.len(), self.size().1);
        let mut mask: Vec<HighsInt> = doomed.iter().map(|&doomed| HighsInt::from(doomed)).collect();
        // SAFETY: the mask has one entry for each row.
        accepted(unsafe { Highs_deleteRowsByMask(self.0, mask.as_mut_ptr()) }, "to delete rows")
    }

    /// Sets (column, lower, upper) for increasing columns.
    pub fn set_bounds(&mut self, changes: &[(usize, f64, f64)]) -> Result<()> {
        let set: Vec<HighsInt> = changes.iter().map(|change| change.0 as HighsInt).collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) = changes.iter().map(|change| (change.1, change.2)).unzip();
        // SAFETY: the three arrays have the stated length, and HiGHS checks the indices.
        let status = unsafe {
            Highs_changeColsBoundsBySet(
                self.0,
                set.len() as HighsInt,
                set.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
            )
        };
        accepted(status, "new bounds")
    }

    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) -> Result<()> {
        // SAFETY: HiGHS checks the index.
        accepted(unsafe { Highs_changeRowBounds(self.0, row as HighsInt, lower, upper) }, "a row's bounds")
    }

    pub fn set_coefficient(&mut self, row: usize, column: usize, value: f64) -> Result<()> {
        // SAFETY: HiGHS checks both indices.
        accepted(
            unsafe { Highs_changeCoeff(self.0, row as HighsInt, column as HighsInt, value) },
            "a coefficient",
        )
    }

    /// Forgets the basis.
    pub fn reset(&mut self) {
        // SAFETY: the instance is live.
        unsafe { Highs_clearSolver(self.0) };
    }

    /// Solves, within a time limit for this run alone.
    pub fn run(&mut self, seconds: f64) -> Result<Ending> {
        self.set("time_limit", &Setting::Real(seconds))?;
        // SAFETY: the instance is live.
        let (status, ending) = unsafe {
            Highs_zeroAllClocks(self.0);
            (Highs_run(self.0), Highs_getModelStatus(self.0))
        };
        Ok(match ending {
            _ if status == STATUS_ERROR => Ending::Failed,
            kHighsModelStatusOptimal | kHighsModelStatusModelEmpty => Ending::Optimal,
            kHighsModelStatusInfeasible => Ending::Infeasible,
            kHighsModelStatusUnbounded | kHighsModelStatusUnboundedOrInfeasible => Ending::Unbounded,
            kHighsModelStatusObjectiveBound => Ending::ObjectiveBound,
            kHighsModelStatusTimeLimit..=kHighsModelStatusIterationLimit => Ending::Limit,
            kHighsModelStatusSolutionLimit | kHighsModelStatusInterrupt => Ending::Limit,
            _ => Ending::Failed,
        })
    }

    /// The last run's column values and row multipliers.
    pub fn solution(&self, point: &mut Vec<f64>, duals: &mut Vec<f64>) {
        let (columns, rows) = self.size();
        point.resize(columns, 0.0);
        duals.clear();
        duals.resize(rows, 0.0);
        // SAFETY: the arrays have the model's size, and HiGHS skips those that are null.
        unsafe { Highs_getSolution(self.0, point.as_mut_ptr(), null_mut(), null_mut(), duals.as_mut_ptr()) };
    }

    /// The pivots of the last solve, and the size of the matrix.
    pub fn pivots_and_nonzeros(&self) -> (f64, f64) {
        let mut pivots = 0;
        // SAFETY: the instance is live, and the first call writes at most one number.
        let nonzeros = unsafe {
            Highs_getIntInfoValue(self.0, c"simplex_iteration_count".as_ptr(), &mut pivots);
            Highs_getNumNz(self.0)
        };
        (f64::from(pivots.max(0)), f64::from(nonzeros))
    }

    pub fn basic_rows(&self) -> Vec<bool> {
        let (columns, rows) = self.size();
        let (mut column_status, mut row_status) = (vec![0; columns], vec![0; rows]);
        // SAFETY: the arrays have the model's size.
        unsafe { Highs_getBasis(self.0, column_status.as_mut_ptr(), row_status.as_mut_ptr()) };
        row_status.into_iter().map(|status| status == kHighsBasisStatusBasic).collect()
    }

    /// Row multipliers that show infeasibility.
    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut ray, mut exists) = (vec![0.0; self.size().1], 0);
        // SAFETY: the array has one entry for each row.
        unsafe { Highs_getDualRay(self.0, &mut exists, ray.as_mut_ptr()) };
        (exists != 0).then_some(ray)
    }

    /// A direction in which the objective falls without end.
    pub fn primal_ray(&mut self) -> Option<Vec<f64>> {
        let (mut ray, mut exists) = (vec![0.0; self.size().0], 0);
        // SAFETY: the array has one entry for each column.
        unsafe { Highs_getPrimalRay(self.0, &mut exists, ray.as_mut_ptr()) };
        (exists != 0).then_some(ray)
    }
}

//! Reads a user's `highs::Model`, which has no calls for that.

use std::ffi::{CStr, c_char};
use std::ptr::null_mut;

use highs_sys::*;
use polarcut::internal::require;
use polarcut::{Polynomial, Result, Sense, StatedModel, Variable};

use super::instance::{Setting, accepted};

/// The options of HiGHS that can matter to a solve whose objective polarcut scales and extends.
const OPTIONS: &str = "time_limit threads mip_rel_gap mip_max_nodes presolve parallel random_seed output_flag log_to_console \
    mip_abs_gap mip_feasibility_tolerance primal_feasibility_tolerance dual_feasibility_tolerance mip_detect_symmetry \
    mip_allow_restart mip_max_stall_nodes mip_max_leaves mip_max_improving_sols mip_lp_age_limit mip_pool_age_limit \
    mip_pool_soft_limit mip_pscost_minreliable mip_heuristic_effort mip_heuristic_run_feasibility_jump mip_heuristic_run_rins \
    mip_heuristic_run_rens mip_heuristic_run_root_reduced_cost mip_heuristic_run_zi_round mip_heuristic_run_shifting \
    mip_lp_solver mip_min_logging_interval objective_target objective_bound solve_relaxation";

/// The names of the options that a plugin takes over from the user's model.
pub fn option_names() -> impl Iterator<Item = &'static str> {
    OPTIONS.split(' ')
}

pub(crate) fn variable(model: &highs::Model, column: usize) -> Result<Variable> {
    let name = format!("column {column}");
    require!(column < model.num_cols(), "{name} is not in the model");
    let (index, mut kind, mut lower, mut upper) = (column as HighsInt, kHighsVarTypeContinuous, 0.0, 0.0);
    // SAFETY: the range is one column, each output has room for one number, and HiGHS skips those that are null.
    // It leaves `kind` alone in a model without integers.
    unsafe {
        Highs_getColsByRange(
            model.as_ptr(),
            index,
            index,
            &mut 0,
            &mut 0.0,
            &mut lower,
            &mut upper,
            &mut 0,
            null_mut(),
            null_mut(),
            null_mut(),
        );
        Highs_getColIntegrality(model.as_ptr(), index, &mut kind);
    }
    typed(name, kind, lower, upper)
}

fn typed(name: String, kind: HighsInt, lower: f64, upper: f64) -> Result<Variable> {
    require!(
        kind != kHighsVarTypeSemiContinuous && kind != kHighsVarTypeSemiInteger,
        "{name}: semi-continuous variables are not supported"
    );
    Ok(if kind == kHighsVarTypeContinuous {
        Variable::continuous(name, lower, upper)
    } else {
        Variable::integer(name, lower, upper)
    })
}

/// A matrix by columns.
struct Columns {
    starts: Vec<HighsInt>,
    rows: Vec<HighsInt>,
    values: Vec<f64>,
}

impl Columns {
    fn new(columns: usize, nonzeros: HighsInt) -> Self {
        Self {
            starts: vec![nonzeros; columns + 1],
            rows: vec![0; nonzeros as usize],
            values: vec![0.0; nonzeros as usize],
        }
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let places = self
            .starts
            .windows(2)
            .enumerate()
            .flat_map(|(column, ends)| (ends[0]..ends[1]).map(move |k| (column, k as usize)));
        places.map(|(column, k)| (self.rows[k] as usize, column, self.values[k]))
    }
}

pub(crate) fn quadratic_model(model: &mut highs::Model) -> Result<StatedModel> {
    let (n, m, highs) = (model.num_cols(), model.num_rows(), model.as_mut_ptr());
    // SAFETY: the instance is live.
    let (mut matrix, mut hessian) =
        unsafe { (Columns::new(n, Highs_getNumNz(highs)), Columns::new(n, Highs_getHessianNumNz(highs))) };
    let [mut cost, mut lower, mut upper, mut row_lower, mut row_upper] =
        [n, n, n, m, m].map(|len| vec![0.0; len]);
    let (mut sense, mut offset, mut kinds) = (0, 0.0, vec![kHighsVarTypeContinuous; n]);
    // SAFETY: every array has the size that HiGHS has just reported.
    let status = unsafe {
        Highs_getModel(
            highs,
            kHighsMatrixFormatColwise,
            kHighsHessianFormatTriangular,
            &mut 0,
            &mut 0,
            &mut 0,
            &mut 0,
            &mut sense,
            &mut offset,
            cost.as_mut_ptr(),
            lower.as_mut_ptr(),
            upper.as_mut_ptr(),
            row_lower.as_mut_ptr(),
            row_upper.as_mut_ptr(),
            matrix.starts.as_mut_ptr(),
            matrix.rows.as_mut_ptr(),
            matrix.values.as_mut_ptr(),
            hessian.starts.as_mut_ptr(),
            hessian.rows.as_mut_ptr(),
            hessian.values.as_mut_ptr(),
            kinds.as_mut_ptr(),
        )
    };
    accepted(status, "to give out the model")?;
    let products = hessian.entries().map(|(i, j, q)| (i, j, if i == j { q / 2.0 } else { q })).collect();
    let variables = (0..n).map(|j| typed(format!("column {j}"), kinds[j], lower[j], upper[j]));
    let mut model = StatedModel::new(
        if sense == kHighsObjSenseMaximize { Sense::Maximize } else { Sense::Minimize },
        variables.collect::<Result<_>>()?,
        Polynomial { constant: offset, linear: cost.into_iter().enumerate().collect(), products },
    );
    (0..m).for_each(|r| model.add_row(format!("row {r}"), row_lower[r], Polynomial::default(), row_upper[r]));
    matrix.entries().for_each(|(row, column, a)| model.rows[row].body.linear.push((column, a)));
    Ok(model)
}

/// The start that the model holds, to six digits; empty if it has none.
///
/// The C API hands out only solutions that HiGHS has checked, but its printed table shows any.
pub(crate) fn start(model: &highs::Model) -> Vec<f64> {
    let table = || {
        let file = tempfile::NamedTempFile::new().ok()?;
        let path = std::ffi::CString::new(file.path().to_str()?).ok()?;
        // SAFETY: the instance is live, and the path ends in a null byte and outlives the call.
        unsafe { Highs_writeSolutionPretty(model.as_ptr(), path.as_ptr()) };
        std::fs::read_to_string(file).ok()
    };
    // After two lines of titles, each column has its index, its bounds and its value.
    let value = |line: &str| line.split_whitespace().filter_map(|word| word.parse().ok()).nth(3);
    table().unwrap_or_default().lines().skip(2).take(model.num_cols()).map_while(value).collect()
}

/// The options that differ from their defaults.
pub(crate) fn changed_options(model: &highs::Model) -> Vec<(String, Setting)> {
    let changed = |name: &str| {
        let key = std::ffi::CString::new(name).ok()?;
        let (highs, key, mut kind) = (model.as_ptr(), key.as_ptr(), -1);
        let (mut whole, mut real) = ((0, 0), (0.0, 0.0));
        let mut text = (
            [0 as c_char; kHighsMaximumStringLength as usize + 1],
            [0 as c_char; kHighsMaximumStringLength as usize + 1],
        );
        // SAFETY: the instance and the key are live, and each output has the type of the option. The text options
        // in `OPTIONS` take only a few short words, so both buffers stay null-terminated.
        let (current, default) = unsafe {
            Highs_getOptionType(highs, key, &mut kind);
            match kind {
                kHighsOptionTypeBool => {
                    Highs_getBoolOptionValues(highs, key, &mut whole.0, &mut whole.1);
                    (Setting::Flag(whole.0 != 0), Setting::Flag(whole.1 != 0))
                }
                kHighsOptionTypeInt => {
                    Highs_getIntOptionValues(highs, key, &mut whole.0, &mut 0, &mut 0, &mut whole.1);
                    (Setting::Whole(whole.0), Setting::Whole(whole.1))
                }
                kHighsOptionTypeDouble => {
                    Highs_getDoubleOptionValues(highs, key, &mut real.0, &mut 0.0, &mut 0.0, &mut real.1);
                    (Setting::Real(real.0), Setting::Real(real.1))
                }
                kHighsOptionTypeString => {
                    Highs_getStringOptionValues(highs, key, text.0.as_mut_ptr(), text.1.as_mut_ptr());
                    let setting =
                        |text: *const c_char| Setting::Text(CStr::from_ptr(text).to_string_lossy().into());
                    (setting(text.0.as_ptr()), setting(text.1.as_ptr()))
                }
                _ => return None,
            }
        };
        (current != default).then(|| (name.to_string(), current))
    };
    option_names().filter_map(changed).collect()
}

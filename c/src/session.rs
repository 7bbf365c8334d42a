//! A session's life: its declarations, and the start and the end of each solve.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;
use std::ptr::null;
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Instant;

use polarcut::internal::require;
use polarcut::{
    Capabilities, Claim, Coverage, Error, HostSettings, Options, Polynomial, Result, Session, Setup,
    StatedRow,
};

use crate::answers::{Buffers, POLARCUT_NONE, STATUSES, polarcut_extension, polarcut_result, polarcut_setup};
use crate::callbacks::Lease;
use crate::errors::{answer, create, free, guard, polarcut_code};
use crate::function::polarcut_function;
use crate::input::{array, given, index, indices, length, number, numbers, optional, string, variable};
use crate::model::polarcut_model;

/// polarcut inside one model of a solver. Its columns are the solver's, numbered from 0.
///
/// A call that comes while another runs on the same session is an error. An answer lasts until the session's next answer,
/// but a setup and a result last until the next `polarcut_begin`. Later releases may add fields at an answer's end.
pub struct polarcut_session(Mutex<State>);

pub(crate) struct State {
    pub core: Session,
    /// For each declared column, whether polarcut added it for itself.
    is_hidden: Vec<bool>,
    branches: bool,
    solve: Option<Solve>,
    /// Of the last answer.
    pub passing: Buffers,
    /// Of the setup and the result.
    lasting: Buffers,
    /// They come after `core`, which stops its search when it is dropped.
    leases: Vec<Arc<Lease>>,
}

pub(crate) struct Solve {
    pub setup: Setup,
    /// With those that detection added.
    pub columns: usize,
    pub branches: bool,
    /// With the rows of extensions.
    pub model: polarcut_model,
    pub tolerance: f64,
    began: Instant,
}

impl Solve {
    pub fn require_columns(&self, count: c_int) -> Result<usize> {
        let columns = self.columns;
        require!(length(count, "count")? == columns, "count is {count}, but the model has {columns} columns");
        Ok(columns)
    }
}

impl State {
    pub fn solving(&mut self) -> Result<(&mut Session, &Solve)> {
        let solve = self.solve.as_ref().ok_or_else(|| Error::Input("call polarcut_begin first".into()))?;
        Ok((&mut self.core, solve))
    }

    fn require_idle(&self) -> Result<()> {
        require!(self.solve.is_none(), "a solve has begun; call polarcut_finish or polarcut_stop first");
        Ok(())
    }
}

pub(crate) fn with<T>(
    session: Option<&polarcut_session>,
    work: impl FnOnce(&mut State) -> Result<T>,
) -> Result<T> {
    match given(session, "session")?.0.try_lock() {
        Ok(mut state) => work(&mut state),
        Err(TryLockError::WouldBlock) => Err(Error::Input("another call is running on this session".into())),
        Err(TryLockError::Poisoned(_)) => {
            Err(Error::Input("after an internal error, free the session".into()))
        }
    }
}

/// What a solver can do beyond user cuts, lazy rows and posted solutions. Join them with |.
#[repr(C)]
pub enum polarcut_capability {
    /// It takes second-order cones, also rotated ones.
    POLARCUT_CONES = 1,
    /// It takes a plain cone, which only a risk then gets.
    POLARCUT_NORMS = 2,
    /// It takes rows and bounds that hold only below a node, and branches on a continuous column when asked.
    POLARCUT_BRANCHING = 4,
    /// It scales each lazy row to a largest coefficient of 1, and drops a rejected point for good if that leaves the row
    /// within its tolerance. CPLEX does.
    POLARCUT_NORMALISES_ROWS = 8,
}

/// How much of the solver's model is stated. Too high a claim can give a wrong optimum.
#[repr(C)]
#[expect(dead_code, reason = "calls take it as an int, which may hold any value")]
pub enum polarcut_model_coverage {
    /// No bound or solution follows from it: a part of the objective is missing, say, or the solver prices columns.
    POLARCUT_EXCERPT = 0,
    /// All columns and the objective, but the solver may enforce further rows.
    POLARCUT_RELAXATION = 1,
    /// The solver enforces nothing else.
    POLARCUT_WHOLE = 2,
}

/// `options` is null, or pairs such as "cuts=paper own_search=false". `polarcut parameters` lists the other names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_session_new(
    capabilities: c_int,
    options: *const c_char,
    session: Option<&mut MaybeUninit<*mut polarcut_session>>,
) -> polarcut_code {
    use polarcut_capability::*;
    create(session, || {
        let (mut host, mut chosen) = (Capabilities::default(), Options::default());
        let flags = [POLARCUT_CONES, POLARCUT_NORMS, POLARCUT_BRANCHING, POLARCUT_NORMALISES_ROWS]
            .map(|flag| flag as c_int);
        require!(
            capabilities & !flags.iter().sum::<c_int>() == 0,
            "{capabilities} is no sum of capabilities"
        );
        [host.cones, host.norms, host.branching, host.normalises_rows] =
            flags.map(|flag| capabilities & flag != 0);
        // SAFETY: the caller passes null or a string.
        for pair in unsafe { string(options) }.split_whitespace() {
            match pair.split_once('=') {
                Some(("cuts", value)) => chosen.cuts = value.parse()?,
                Some((name, value)) => chosen.parameters.set(name, value)?,
                None => return Err(Error::Input(format!("the option {pair} needs the form name=value"))),
            }
        }
        let (is_hidden, solve, passing, lasting, leases) = Default::default();
        let (core, branches) = (Session::new(host, &chosen), host.branching);
        Ok(polarcut_session(Mutex::new(State { core, is_hidden, branches, solve, passing, lasting, leases })))
    })
}

/// It waits for a callback of yours that is running.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_session_free(session: Option<Box<polarcut_session>>) {
    free(session);
}

/// How many columns are declared.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_column_count(
    session: Option<&polarcut_session>,
    count: Option<&mut MaybeUninit<c_int>>,
) -> polarcut_code {
    answer(count, 0, || with(session, |state| Ok(state.is_hidden.len() as c_int)))
}

/// Makes the solver's next column known. Declare all that it has before each function. `name` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_declare(
    session: Option<&polarcut_session>,
    name: *const c_char,
    lower: f64,
    upper: f64,
    is_integer: c_int,
) -> polarcut_code {
    guard(|| {
        with(session, |state| {
            state.require_idle()?;
            // SAFETY: the caller passes null or a string.
            state.core.declare(unsafe { variable(name, state.is_hidden.len(), (lower, upper), is_integer) }?);
            state.is_hidden.push(false);
            Ok(())
        })
    })
}

/// # Safety
/// `x` has `n` values.
unsafe fn link(
    state: &mut State,
    function: Option<&polarcut_function>,
    (n, x, z): (c_int, *const c_int, c_int),
    is_epigraph: bool,
) -> Result<*const polarcut_extension> {
    state.require_idle()?;
    let (polarcut_function { function, leases }, declared) =
        (given(function, "function")?, state.is_hidden.len());
    require!(
        length(n, "n")? == function.arity(),
        "the function has {} variables, but n is {n}",
        function.arity()
    );
    // SAFETY: the same contract.
    let expression = function.on_any_domain(&unsafe { indices(x, function.arity(), declared, "x") }?)?;
    let z = (z != POLARCUT_NONE).then(|| index(z, declared, "z")).transpose()?;
    let added =
        if is_epigraph { state.core.epigraph(expression, z) } else { state.core.hypograph(expression, z) }?;
    state.leases.extend(leases.iter().cloned());
    state.is_hidden.extend((0..added.columns.len()).map(|k| declared + k != added.z));
    state.passing = Buffers::default();
    Ok(state.passing.extension(&added, added.z as c_int))
}

/// Poses z >= function(x), for n declared columns. z is a declared column, or `POLARCUT_NONE` for a new one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_epigraph(
    session: Option<&polarcut_session>,
    function: Option<&polarcut_function>,
    n: c_int,
    x: *const c_int,
    z: c_int,
    extension: Option<&mut MaybeUninit<*const polarcut_extension>>,
) -> polarcut_code {
    // SAFETY: the caller passes n columns.
    answer(extension, null(), || with(session, |state| unsafe { link(state, function, (n, x, z), true) }))
}

/// Poses z <= function(x) likewise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_hypograph(
    session: Option<&polarcut_session>,
    function: Option<&polarcut_function>,
    n: c_int,
    x: *const c_int,
    z: c_int,
    extension: Option<&mut MaybeUninit<*const polarcut_extension>>,
) -> polarcut_code {
    // SAFETY: the caller passes n columns.
    answer(extension, null(), || with(session, |state| unsafe { link(state, function, (n, x, z), false) }))
}

/// Takes back the oldest function on z. Delete the rows and cones that came with it, and the `count` columns of this
/// answer. Later columns move down. z stays, but a bound that came with it no longer holds.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_remove(
    session: Option<&polarcut_session>,
    z: c_int,
    count: Option<&mut MaybeUninit<c_int>>,
    columns: Option<&mut MaybeUninit<*const c_int>>,
) -> polarcut_code {
    answer(columns, null(), || {
        let count = given(count, "count")?.write(0);
        with(session, |state| {
            state.require_idle()?;
            let gone = state.core.remove(index(z, state.is_hidden.len(), "z")?)?;
            gone.iter().rev().for_each(|&column| _ = state.is_hidden.remove(column));
            state.passing = Buffers::default();
            let answer = state.passing.indices(&gone);
            *count = answer.0;
            Ok(answer.1)
        })
    })
}

/// Starts a solve of the model, whose first columns are the declared ones. polarcut's own search gets its first turn here.
///
/// `coverage` is a `polarcut_model_coverage`. If `detects` is not 0, nothing may be declared, and polarcut looks for functions in
/// the rows. The tolerance on rows, the gaps and the seconds are the solver's. Only the time limit may be infinite.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_begin(
    session: Option<&polarcut_session>,
    model: Option<&polarcut_model>,
    coverage: c_int,
    detects: c_int,
    tolerance: f64,
    relative_gap: f64,
    absolute_gap: f64,
    time_limit: f64,
    setup: Option<&mut MaybeUninit<*const polarcut_setup>>,
) -> polarcut_code {
    answer(setup, null(), || {
        let whole = given(model, "model")?.clone();
        let (mut model, mut settings) = (whole.0.clone(), HostSettings::default());
        let coverages = [Coverage::Excerpt, Coverage::Relaxation, Coverage::Whole];
        (settings.coverage, settings.detects) =
            (coverages[index(coverage, coverages.len(), "coverage")?], detects != 0);
        require!(tolerance > 0.0 && tolerance < 1.0, "tolerance must lie between 0 and 1, found {tolerance}");
        for (name, value) in
            [("relative_gap", relative_gap), ("absolute_gap", absolute_gap), ("time_limit", time_limit)]
        {
            require!(number(value, name)? >= 0.0, "{name} is negative: {value}");
        }
        (settings.tolerance, settings.gaps) = (tolerance, (relative_gap, absolute_gap));
        settings.time_limit = optional(time_limit, "time_limit")?;
        #[cfg(feature = "highs")]
        settings.engine.replace(polarcut_highs::engine());
        with(session, |state| {
            state.require_idle()?;
            require!(!settings.detects || state.is_hidden.is_empty(), "detection takes no declared columns");
            let is_hidden = |column: usize| state.is_hidden.get(column) == Some(&true);
            for row in &mut model.rows {
                let factors = row.body.products.iter().flat_map(|&(i, j, _)| [i, j]);
                if row.body.linear.iter().map(|entry| entry.0).chain(factors).any(is_hidden) {
                    // An empty row keeps the places of the others.
                    *row = StatedRow::new(
                        String::new(),
                        f64::NEG_INFINITY,
                        Polynomial::default(),
                        f64::INFINITY,
                    );
                }
            }
            let (began, stated) = (Instant::now(), model.variables.len());
            let setup = state.core.begin(model, settings)?;
            state.lasting = Buffers::default();
            let answer = state.lasting.setup(&setup);
            let columns = stated + setup.extension.columns.len();
            state.solve =
                Some(Solve { columns, setup, branches: state.branches, model: whole, tolerance, began });
            Ok(answer)
        })
    })
}

/// Fills in each z and the added columns of a start, in place. Here NaN stands for no value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_complete(
    session: Option<&polarcut_session>,
    count: c_int,
    point: *mut f64,
) -> polarcut_code {
    guard(|| {
        with(session, |state| {
            let (core, solve) = state.solving()?;
            // SAFETY: the caller passes `count` values.
            let mut values = unsafe { array(point, solve.require_columns(count)?, "point") }?;
            require!(!values.iter().any(|value| value.is_infinite()), "point has an infinite value");
            core.complete(&mut values)?;
            // SAFETY: it has just been read at that length.
            values.iter().enumerate().for_each(|(k, &value)| unsafe { point.add(k).write_unaligned(value) });
            Ok(())
        })
    })
}

/// Ends a solve that will not reach `polarcut_finish`. It does nothing if none has begun.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_stop(session: Option<&polarcut_session>) -> polarcut_code {
    guard(|| with(session, |state| state.solve.take().map_or(Ok(()), |_| state.core.stop())))
}

/// Ends the solve with what the solver claims. Report this result, and not the solver's.
///
/// `status` is a `polarcut_status`. `solution` has `count` values and is worth `objective`, or is null. `bound` and `cutoff`
/// are infinite if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_finish(
    session: Option<&polarcut_session>,
    status: c_int,
    count: c_int,
    solution: *const f64,
    objective: f64,
    bound: f64,
    cutoff: f64,
    nodes: u64,
    result: Option<&mut MaybeUninit<*const polarcut_result>>,
) -> polarcut_code {
    answer(result, null(), || {
        with(session, |state| {
            let ((core, solve), objective) = (state.solving()?, optional(objective, "objective"));
            let mut claim = Claim::new(STATUSES[index(status, STATUSES.len(), "status")?].1);
            if !solution.is_null() {
                let objective = objective?.ok_or_else(|| Error::Input("objective is infinite".into()))?;
                // SAFETY: the caller passes `count` values.
                claim.solution = Some((objective, unsafe {
                    numbers(solution, solve.require_columns(count)?, "solution")
                }?));
            }
            (claim.bound, claim.cutoff) = (optional(bound, "bound")?, optional(cutoff, "cutoff")?);
            (claim.nodes, claim.seconds) = (nodes, solve.began.elapsed().as_secs_f64());
            let outcome = core.finish(claim);
            state.solve = None;
            Ok(state.lasting.result(outcome?))
        })
    })
}

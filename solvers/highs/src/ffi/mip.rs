//! HiGHS's MIP solver and its callbacks.

use std::any::Any;
use std::ffi::{c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{null, null_mut};

use highs_sys::*;
use polarcut::Result;

use super::instance::{Ending, Highs, accepted};

/// Follows a MIP solve.
pub(crate) trait Watcher {
    /// A solution of HiGHS's model.
    fn solution(&mut self, point: &[f64]);

    /// Takes the bound and the numbers of nodes and LP iterations so far, and says whether to stop.
    fn must_stop(&mut self, bound: f64, nodes: u64, iterations: u64) -> bool;
}

struct Context<'a> {
    watcher: &'a mut dyn Watcher,
    panic: Option<Box<dyn Any + Send>>,
}

/// HiGHS may call back from any of its threads.
type Shared<'a> = std::sync::Mutex<Context<'a>>;

unsafe extern "C" fn callback(
    kind: c_int,
    _: *const c_char,
    report: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    context: *mut c_void,
) {
    // SAFETY: `run_watched` registered this context and outlives the run. HiGHS passes a live report, and a reply that
    // is live or null.
    let (context, report, reply) = unsafe { (&*context.cast::<Shared>(), &*report, reply.as_mut()) };
    let Ok(mut context) = context.lock() else { return };
    let stops = catch_unwind(AssertUnwindSafe(|| {
        if kind == kHighsCallbackMipInterrupt {
            let [nodes, iterations] =
                [report.mip_node_count, report.mip_total_lp_iterations].map(|count| count.max(0) as u64);
            return context.watcher.must_stop(report.mip_dual_bound, nodes, iterations);
        }
        if !report.mip_solution.is_null() {
            // SAFETY: HiGHS gives the solution's length with it.
            context.watcher.solution(unsafe {
                std::slice::from_raw_parts(report.mip_solution, report.mip_solution_size as usize)
            });
        }
        false
    }));
    let stops = stops.map_err(|panic| context.panic = Some(panic)).unwrap_or(true) || context.panic.is_some();
    // Only an interrupt callback may interrupt, and the flag is kept until it is written again.
    if let Some(reply) = reply {
        reply.user_interrupt = c_int::from(stops && kind == kHighsCallbackMipInterrupt);
    }
}

impl Highs {
    pub fn set_integrality(&mut self, integer: &[bool]) -> Result<()> {
        let kinds: Vec<HighsInt> = integer.iter().map(|&integer| HighsInt::from(integer)).collect();
        // SAFETY: the range is as long as the array, and HiGHS checks that it is within the model.
        accepted(
            unsafe {
                Highs_changeColsIntegralityByRange(self.0, 0, kinds.len() as HighsInt - 1, kinds.as_ptr())
            },
            "the integer variables",
        )
    }

    pub fn set_offset(&mut self, offset: f64) -> Result<()> {
        // SAFETY: the instance is live.
        accepted(unsafe { Highs_changeObjectiveOffset(self.0, offset) }, "the objective's constant")
    }

    /// HiGHS completes the columns that are NaN, and ignores a start that it cannot use.
    pub fn set_start(&mut self, point: &[f64]) {
        assert_eq!(point.len(), self.size().0);
        let (columns, values): (Vec<HighsInt>, Vec<f64>) =
            (0..).zip(point.iter().copied()).filter(|entry| entry.1.is_finite()).unzip();
        // SAFETY: a whole start has one value for each column. A partial one has two arrays of the stated length.
        unsafe {
            if values.len() == point.len() {
                Highs_setSolution(self.0, values.as_ptr(), null(), null(), null())
            } else {
                Highs_setSparseSolution(self.0, values.len() as HighsInt, columns.as_ptr(), values.as_ptr())
            }
        };
    }

    pub fn run_watched(&mut self, seconds: f64, watcher: &mut (dyn Watcher + Send)) -> Result<Ending> {
        let context = Shared::new(Context { watcher, panic: None });
        // SAFETY: the context stays in place until the callback is removed below.
        unsafe {
            Highs_setCallback(self.0, Some(callback), (&raw const context).cast_mut().cast());
            Highs_startCallback(self.0, kHighsCallbackMipSolution);
            Highs_startCallback(self.0, kHighsCallbackMipInterrupt);
        }
        let ending = self.run(seconds);
        // SAFETY: the instance is live, and with both kinds stopped it never calls back.
        unsafe {
            Highs_stopCallback(self.0, kHighsCallbackMipSolution);
            Highs_stopCallback(self.0, kHighsCallbackMipInterrupt);
            Highs_setCallback(self.0, Some(callback), null_mut());
        }
        context
            .into_inner()
            .ok()
            .and_then(|context| context.panic)
            .map_or(ending, |panic| resume_unwind(panic))
    }

    /// The last MIP solve's bound, its number of nodes, and its best point with that point's objective.
    pub fn mip_result(&self) -> (f64, u64, Option<(Vec<f64>, f64)>) {
        let (mut bound, mut nodes, mut status) = (f64::NEG_INFINITY, 0, 0);
        // SAFETY: the instance is live, and each call writes at most one number of the type that it is given.
        let objective = unsafe {
            Highs_getDoubleInfoValue(self.0, c"mip_dual_bound".as_ptr(), &mut bound);
            Highs_getInt64InfoValue(self.0, c"mip_node_count".as_ptr(), &mut nodes);
            Highs_getIntInfoValue(self.0, c"primal_solution_status".as_ptr(), &mut status);
            Highs_getObjectiveValue(self.0)
        };
        let mut point = Vec::new();
        self.solution(&mut point, &mut Vec::new());
        (bound, nodes.max(0) as u64, (status == kHighsSolutionStatusFeasible).then_some((point, objective)))
    }
}

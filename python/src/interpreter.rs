//! The way into the interpreter for the search's threads, which may outlive their solve.
//!
//! A solve that reaches its limit returns while a slow oracle still runs. Python kills a thread that asks for the
//! interpreter while it shuts down, and that aborts the process. So its exit waits for such a call, and admits no more.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use pyo3::prelude::*;

const POLLING: Duration = Duration::from_millis(2);

static IS_CLOSED: AtomicBool = AtomicBool::new(false);
static CALLS: AtomicUsize = AtomicUsize::new(0);

struct Call;

impl Drop for Call {
    fn drop(&mut self) {
        CALLS.fetch_sub(1, SeqCst);
    }
}

/// Does work that needs the interpreter, unless that is about to exit.
pub fn while_open<T>(work: impl FnOnce() -> T) -> Option<T> {
    CALLS.fetch_add(1, SeqCst);
    let _call = Call;
    (!IS_CLOSED.load(SeqCst)).then(work)
}

#[pyfunction]
fn close(py: Python) -> PyResult<()> {
    IS_CLOSED.store(true, SeqCst);
    while CALLS.load(SeqCst) > 0 {
        py.detach(|| std::thread::sleep(POLLING));
        py.check_signals()?;
    }
    Ok(())
}

/// The child of a fork has none of the other threads.
#[pyfunction]
fn forget_calls() {
    CALLS.store(0, SeqCst);
}

pub fn close_at_exit(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    py.import("atexit")?.call_method1("register", (wrap_pyfunction!(close, module)?,))?;
    if let Ok(register) = py.import("os")?.getattr("register_at_fork") {
        let hooks = pyo3::types::PyDict::new(py);
        hooks.set_item("after_in_child", wrap_pyfunction!(forget_calls, module)?)?;
        register.call((), Some(&hooks))?;
    }
    Ok(())
}

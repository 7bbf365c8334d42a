//! One logger for the process: Python's, until the command takes over.

use std::ffi::OsString;
use std::sync::OnceLock;

use log::{LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

use crate::interpreter::while_open;

static OF_COMMAND: OnceLock<Box<dyn Log>> = OnceLock::new();

struct Router(pyo3_log::Logger);

impl Router {
    fn current(&self) -> &dyn Log {
        OF_COMMAND.get().map_or(&self.0, |logger| &**logger)
    }
}

impl Log for Router {
    fn enabled(&self, metadata: &Metadata) -> bool {
        while_open(|| self.current().enabled(metadata)).unwrap_or(false)
    }

    fn log(&self, record: &Record) {
        while_open(|| self.current().log(record));
    }

    fn flush(&self) {}
}

pub fn install(py: Python) -> PyResult<()> {
    // Levels are read afresh each time, so that logging can be configured after the import.
    let logger = pyo3_log::Logger::new(py, pyo3_log::Caching::Loggers)?.set_prefix("polarcut");
    if log::set_boxed_logger(Box::new(Router(logger))).is_ok() {
        log::set_max_level(LevelFilter::Debug);
    }
    Ok(())
}

/// Runs the `polarcut` command, and returns its exit status.
#[pyfunction]
pub fn run_command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| polarcut_cli::main(words, |logger| _ = OF_COMMAND.set(logger)))
}

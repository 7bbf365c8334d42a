//! The run log of `polarcut.compare`.

use std::path::PathBuf;

use polarcut_cli::HostRuns;
use pyo3::prelude::*;

use crate::function::Errors;

#[pyclass]
pub struct RunLog {
    file: HostRuns,
    /// The runs that it held when it was opened.
    #[pyo3(get)]
    earlier: Vec<String>,
}

#[pymethods]
impl RunLog {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        let (file, earlier) = Errors::default().raise(HostRuns::open(path))?;
        Ok(Self { file, earlier })
    }

    fn append(&self, run: &str) -> PyResult<()> {
        Errors::default().raise(self.file.append(run))
    }
}

#[pyfunction]
pub fn report(runs: Vec<String>) -> PyResult<(String, String, Option<String>)> {
    Errors::default().raise(HostRuns::report(&runs))
}

#[pyfunction]
pub fn machine() -> String {
    polarcut_cli::machine()
}

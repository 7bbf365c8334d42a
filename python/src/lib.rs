//! `polarcut._native`. The Python package keeps functions and problems as plain data, and converts them per call.

mod convert;
mod function;
mod interpreter;
mod logging;
mod matrix;
mod runs;
mod session;
mod solve;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    interpreter::close_at_exit(module)?;
    logging::install(module.py())?;
    module.add_function(wrap_pyfunction!(logging::run_command, module)?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("HIGHS_OPTIONS", polarcut_highs::internal::option_names().collect::<Vec<_>>())?;
    module.add_class::<session::Session>()?;
    module.add_class::<matrix::Built>()?;
    module.add_class::<runs::RunLog>()?;
    module.add_function(wrap_pyfunction!(runs::report, module)?)?;
    module.add_function(wrap_pyfunction!(runs::machine, module)?)?;
    module.add_function(wrap_pyfunction!(function::evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(function::evaluate_at, module)?)?;
    module.add_function(wrap_pyfunction!(function::lovasz, module)?)?;
    module.add_function(wrap_pyfunction!(solve::check_link, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve_file, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve_text, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve_problem, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve_highs_model, module)?)
}

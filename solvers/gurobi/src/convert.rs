//! Gurobi's errors and expressions.

use grb::expr::LinExpr;

/// Turns Gurobi's errors into polarcut's.
pub(crate) trait Refusal<T> {
    fn refused(self) -> polarcut::Result<T>;
}

impl<T> Refusal<T> for grb::Result<T> {
    fn refused(self) -> polarcut::Result<T> {
        self.map_err(|cause| polarcut::Error::Solver(format!("Gurobi: {cause}")))
    }
}

pub(crate) fn sum(entries: &[(usize, f64)], variables: &[grb::Var]) -> LinExpr {
    let mut sum = LinExpr::new();
    entries.iter().for_each(|&(column, a)| _ = sum.add_term(a, variables[column]));
    sum
}

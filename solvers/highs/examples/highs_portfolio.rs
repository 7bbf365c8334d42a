//! A mean-risk portfolio in a `highs` model.

use polarcut::Function;
use polarcut_highs::{Plugin, highs};

fn main() -> polarcut::Result<()> {
    let mut problem = highs::RowProblem::new();
    let x = [-8.0, -5.0, -4.0].map(|cost| problem.add_integer_column(cost, 0..=1));
    problem.add_row(..=9, [(x[0], 5.0), (x[1], 4.0), (x[2], 3.0)]);

    let mut plugin = Plugin::new(problem.optimise(highs::Sense::Minimise));
    let risk = plugin.epigraph(&Function::sqrt([49.0, 9.0, 16.0]), &x)?;
    plugin.change_column_cost(risk, 1.2);
    let solved = plugin.optimize()?;
    println!("{}: {:?}, risk {}", solved.status, x.map(|x| solved[x]), solved[risk]);
    Ok(())
}

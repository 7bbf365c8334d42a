//! A mean-risk portfolio in a `grb` model. It needs Gurobi's C library and a licence.

use grb::constr::IneqExpr;
use grb::prelude::*;
use polarcut::Function;
use polarcut_gurobi::{Plugin, grb};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut model = Model::new("portfolio")?;
    let x = [add_binvar!(model, obj: -8)?, add_binvar!(model, obj: -5)?, add_binvar!(model, obj: -4)?];
    let spent = 5 * x[0] + 4 * x[1] + 3 * x[2];
    model.add_constr("budget", IneqExpr { lhs: spent, sense: ConstrSense::Less, rhs: 9.into() })?;

    let mut plugin = Plugin::new(model);
    let risk = plugin.epigraph(&Function::sqrt([49.0, 9.0, 16.0]), &x)?;
    plugin.set_obj_attr(attr::Obj, &risk, 1.2)?;
    let solved = plugin.optimize()?;
    println!("{}: {:?}, risk {}", solved.status, x.map(|x| solved[x]), solved[risk]);
    Ok(())
}

//! A whole problem on Gurobi, for the command line.

use grb::callback::Where;
use grb::{Env, Model, ModelSense, attr, param};
use polarcut::internal::require;
use polarcut::{Expression, Options, Outcome, Problem, Progress, Result, Row, Status};

use crate::convert::{Refusal, sum};
use crate::hook::terminate;
use crate::plugin::Plugin;

/// Makes a solution of a point that is nearly one, with its integers fixed.
pub type Polish = fn(&Problem, Vec<f64>, &Options) -> Result<Option<Vec<f64>>>;

/// Solves with Gurobi's own cones. The paper's settings are one thread, no presolve and no heuristics.
pub fn solve(
    problem: &Problem,
    options: &Options,
    with_paper_settings: bool,
    polish: Polish,
) -> Result<Outcome> {
    options.validate()?;
    problem.require_rows_suffice()?;
    require!(options.debug_solution.is_none(), "a known solution can be traced only on HiGHS");
    let (clock, prepared) = (options.start_clock(), problem.prepared()?);
    let mut plugin = Plugin::with_cuts(new_model(options, with_paper_settings).refused()?, options.cuts);
    pose(&prepared, &mut plugin)?;
    if let Some(start) = &options.start {
        plugin
            .set_obj_attr_batch(attr::Start, plugin.variables.iter().copied().zip(start.clone()))
            .refused()?;
    }
    plugin.set_param(param::TimeLimit, clock.remaining().min(grb::INFINITY)).refused()?;
    let solved = plugin.optimize_with(|model, hook| {
        model.optimize_with_callback(&mut |event: Where| {
            hook.handle(&event);
            if clock.stop() == Some(Status::Interrupted) {
                terminate(&event);
            }
            Ok(())
        })
    })?;

    // Gurobi minimised. Its cones hold to a looser tolerance than the judge's, so its solution may need polish.
    let solved = solved.outcome;
    let rounded = |values: &Vec<f64>| {
        values
            .iter()
            .zip(&problem.variables)
            .map(|(x, v)| if v.integer { x.round() + 0.0 } else { *x })
            .collect()
    };
    let open = if solved.status == Status::Infeasible { f64::INFINITY } else { f64::NEG_INFINITY };
    let stop = Some(solved.status).filter(|status| *status != Status::Optimal);
    let mut outcome = problem.outcome_of(
        options,
        solved.values.as_ref().map(|values| polish(problem, rounded(values), options)).transpose()?.flatten(),
        solved.bound.unwrap_or(open),
        stop,
    )?;
    outcome.root_bound = solved.root_bound.map(|bound| problem.sense.sign() * bound);
    (outcome.nodes, outcome.seconds) = (solved.nodes, clock.seconds());
    (outcome.cuts, outcome.separation_seconds) = (solved.cuts, solved.separation_seconds);
    outcome.trace.push(Progress::new(outcome.seconds, outcome.objective, outcome.bound));
    Ok(outcome)
}

fn new_model(options: &Options, with_paper_settings: bool) -> grb::Result<Model> {
    let mut environment = Env::empty()?;
    environment.set(param::OutputFlag, 0)?;
    let mut model = Model::with_env("polarcut", environment.start()?)?;
    model.set_param(param::MIPGap, 0.9 * options.gap)?;
    model.set_param(param::MIPGapAbs, 0.0)?;
    model.set_param(param::DualReductions, 0)?;
    model.set_param(param::NodeLimit, options.node_limit.map_or(grb::INFINITY, |nodes| nodes as f64))?;
    model.set_param(param::Threads, if with_paper_settings { 1 } else { options.threads as i32 })?;
    if with_paper_settings {
        model.set_param(param::Presolve, 0)?;
        model.set_param(param::Heuristics, 0.0)?;
    }
    Ok(model)
}

/// The problem's variables become the first columns, in the model and in the core.
fn pose(problem: &Problem, plugin: &mut Plugin) -> Result<()> {
    let added: grb::Result<Vec<_>> =
        problem.variables.iter().map(|variable| plugin.add_variable(variable)).collect();
    plugin.update().refused()?;
    added.refused()?.into_iter().try_for_each(|variable| plugin.number(variable).map(drop))?;
    for row in &problem.constraints {
        let (lower, upper) = (row.lower - row.expression.constant, row.upper - row.expression.constant);
        if row.expression.terms.is_empty() {
            plugin.add_row(&Row::new(lower, row.expression.linear.clone(), upper)).refused()?;
            continue;
        }
        for (sign, limit) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
            let entries = bounded_above(sign * row.expression.clone(), plugin)?;
            plugin.add_row(&Row::new(f64::NEG_INFINITY, entries, limit)).refused()?;
        }
    }
    problem.cones.iter().try_for_each(|cone| plugin.add_cone(cone)).refused()?;
    let entries = bounded_above(problem.objective.clone(), plugin)?;
    let objective = sum(&entries, &plugin.variables) + problem.objective.constant;
    plugin.set_objective(objective, ModelSense::Minimize).refused()
}

/// The linear part, and a column that is at least the terms.
fn bounded_above(mut expression: Expression, plugin: &mut Plugin) -> Result<Vec<(usize, f64)>> {
    let mut entries = std::mem::take(&mut expression.linear);
    if !expression.terms.is_empty() {
        expression.constant = 0.0;
        let extension = plugin.core.link_expression(expression, None, true)?;
        entries.push((extension.z, 1.0));
        plugin.extend(extension)?;
    }
    Ok(entries)
}

//! A whole problem on Gurobi, for the command line.

use grb::callback::Where;
use grb::{Env, Model, ModelSense, attr, param};
use polarcut::internal::{outcome_of, require};
use polarcut::{Coverage, Expression, Options, Outcome, Problem, Progress, Result, Row, Status};

use crate::adapter::{Adapter, add_cone, add_row, add_variable};
use crate::convert::{Refusal, sum};
use crate::hook::terminate;

/// Solves with Gurobi's own cones. The paper's settings are one thread, no presolve and no heuristics.
pub fn solve(problem: &Problem, options: &Options, with_paper_settings: bool) -> Result<Outcome> {
    options.validate()?;
    require!(options.debug_solution.is_none(), "a known solution can be traced only on HiGHS");
    require!(options.best == 1, "several best solutions can be found only on HiGHS");
    let (clock, prepared) = (options.start_clock(), problem.prepared()?);
    let (mut model, mut adapter) =
        (new_model(options, with_paper_settings).refused()?, Adapter::new(options));
    // The judge sees the solution below, on the problem itself.
    adapter.coverage = Coverage::Excerpt;
    pose(&prepared, &mut model, &mut adapter)?;
    if let Some(start) = &options.start {
        model
            .set_obj_attr_batch(attr::Start, adapter.variables.iter().copied().zip(start.clone()))
            .refused()?;
    }
    model
        .set_param(param::TimeLimit, options.time_limit.unwrap_or(grb::INFINITY).min(grb::INFINITY))
        .refused()?;
    let (solved, _) = adapter.optimize(&mut model, |model, hook| {
        model.optimize_with_callback(&mut |event: Where| {
            hook.handle(&event);
            if clock.stop() == Some(Status::Interrupted) {
                terminate(&event);
            }
            Ok(())
        })
    })?;

    // Gurobi minimised. Its cones hold to a looser tolerance than the judge's, so its solution may need polish.
    let solution = solved.values.as_ref().map(|values| &values[..problem.variables.len()]);
    let open = if solved.status == Status::Infeasible { f64::INFINITY } else { f64::NEG_INFINITY };
    let stop = Some(solved.status).filter(|status| *status != Status::Optimal);
    let mut outcome = outcome_of(problem, options, solution, solved.bound.unwrap_or(open), stop)?;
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
fn pose(problem: &Problem, model: &mut Model, adapter: &mut Adapter) -> Result<()> {
    let added: grb::Result<Vec<_>> =
        problem.variables.iter().map(|variable| add_variable(model, variable)).collect();
    model.update().refused()?;
    added.refused()?.into_iter().try_for_each(|variable| adapter.number(model, variable).map(drop))?;
    for row in &problem.constraints {
        let (lower, upper) = (row.lower - row.expression.constant, row.upper - row.expression.constant);
        if row.expression.terms.is_empty() {
            add_row(model, &Row::new(lower, row.expression.linear.clone(), upper), &adapter.variables)
                .refused()?;
            continue;
        }
        for (sign, limit) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
            let entries = bounded_above(sign * row.expression.clone(), model, adapter)?;
            add_row(model, &Row::new(f64::NEG_INFINITY, entries, limit), &adapter.variables).refused()?;
        }
    }
    problem
        .cones
        .iter()
        .try_for_each(|cone| add_cone(model, cone, &adapter.variables).map(drop))
        .refused()?;
    let entries = bounded_above(problem.objective.clone(), model, adapter)?;
    let objective = sum(&entries, &adapter.variables) + problem.objective.constant;
    model.set_objective(objective, ModelSense::Minimize).refused()
}

/// The linear part, and a column that is at least the terms.
fn bounded_above(
    mut expression: Expression,
    model: &mut Model,
    adapter: &mut Adapter,
) -> Result<Vec<(usize, f64)>> {
    let mut entries = std::mem::take(&mut expression.linear);
    if !expression.terms.is_empty() {
        expression.constant = 0.0;
        let extension = adapter.session.epigraph(expression, None)?;
        entries.push((extension.z, 1.0));
        adapter.extend(model, &extension).refused()?;
        adapter.added.0.remove(&adapter.variables[extension.z]);
    }
    Ok(entries)
}

//! How Gurobi says that its search ended.

use grb::parameter::Parameter;
use grb::{Model, Var, attr, param};
use polarcut::{Claim, Error, Result, Status};

use crate::convert::Refusal;

/// grb panics on a status past 15. Only these settings lead to one.
fn may_have_new_status(model: &Model) -> grb::Result<bool> {
    let target: grb::Result<i32> = model.get_param(&Parameter::new("OptimalityTarget")?);
    let limit = model.get_param(param::WorkLimit)?.min(model.get_param(param::SoftMemLimit)?);
    Ok(limit < grb::INFINITY || target.is_ok_and(|target| target > 0))
}

/// Gurobi's own number for the status. Its solution file in JSON holds that too.
fn status_code(model: &Model) -> Result<i64> {
    if !may_have_new_status(model).refused()? {
        return Ok(model.status().refused()? as i64);
    }
    let unreadable = |cause: &dyn ToString| Error::Solver(format!("Gurobi's status: {}", cause.to_string()));
    let folder = tempfile::tempdir().map_err(|cause| unreadable(&cause))?;
    let path = folder.path().join("solution.json");
    model.write(&path).refused()?;
    let text = std::fs::read_to_string(path).map_err(|cause| unreadable(&cause))?;
    let solution: serde_json::Value = serde_json::from_str(&text).map_err(|cause| unreadable(&cause))?;
    solution["SolutionInfo"]["Status"].as_i64().ok_or_else(|| unreadable(&"the solution file holds none"))
}

/// `Unbounded` stands for a ray, whether or not the model has a solution.
pub(crate) fn status(model: &Model) -> Result<Status> {
    Ok(match status_code(model)? {
        2 => Status::Optimal,
        3 => Status::Infeasible,
        4 | 5 => Status::Unbounded,
        6 => Status::Cutoff,
        7 | 16 => Status::WorkLimit,
        8 => Status::NodeLimit,
        9 => Status::TimeLimit,
        10 => Status::SolutionLimit,
        12 | 13 => Status::NumericalTrouble,
        15 => Status::ObjectiveLimit,
        17 => Status::MemoryLimit,
        18 | 19 => Status::Local,
        _ => Status::Interrupted,
    })
}

pub(crate) fn claim(model: &Model, status: Status, variables: &[Var]) -> grb::Result<Claim> {
    let read = || {
        let point = model.get_obj_attr_batch(attr::X, variables.to_vec())?;
        grb::Result::Ok((model.get_attr(attr::ObjVal)?, point))
    };
    let has_solution = model.get_attr(attr::SolCount)? > 0 && status != Status::Unbounded;
    let mut claim = Claim::new(status);
    (claim.solution, claim.bound) =
        (has_solution.then(read).transpose()?, model.get_attr(attr::ObjBound).ok());
    (claim.cutoff, claim.nodes) =
        (Some(model.get_param(param::Cutoff)?), model.get_attr(attr::NodeCount)? as u64);
    Ok(claim)
}

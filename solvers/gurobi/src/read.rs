//! Reads a `grb` model. What polarcut cannot state is left out, which only relaxes it.
//!
//! grb gives a row only one coefficient at a time, and no quadratic at all. So the model goes through Gurobi's own
//! writer, whose MPS files have every digit.

use std::collections::{HashMap, HashSet};

use grb::{Model, ModelSense, Var, VarType, attr, param};
use polarcut::{Coverage, Error, Polynomial, Result, Sense, StatedModel, Variable};
use polarcut_models::internal::{Content, read_content};

use crate::convert::Refusal;

pub(crate) fn variable(model: &Model, variable: &Var) -> grb::Result<Variable> {
    let name = model.get_obj_attr(attr::VarName, variable)?;
    let (lower, upper) = (model.get_obj_attr(attr::LB, variable)?, model.get_obj_attr(attr::UB, variable)?);
    Ok(match model.get_obj_attr(attr::VType, variable)? {
        VarType::Binary => Variable::binary(name),
        VarType::Integer => Variable::integer(name, lower, upper),
        _ => Variable::continuous(name, lower, upper),
    })
}

fn written(model: &Model) -> Result<StatedModel> {
    let folder = tempfile::tempdir().map_err(|cause| Error::Solver(cause.to_string()))?;
    let path = folder.path().join("model.mps");
    model.write(&path).refused()?;
    match read_content(&path, &Default::default())? {
        Content::Model(stated) if stated.variables.len() == model.get_vars().refused()?.len() => Ok(stated),
        _ => Err(Error::Solver("its file has other columns".into())),
    }
}

/// The model with its columns numbered as in `all`, and how much of it that is. Rows over `added` columns are skipped.
pub(crate) fn model(
    model: &Model,
    all: &[Var],
    added: &HashSet<Var>,
    reads_rows: bool,
) -> Result<(StatedModel, Coverage)> {
    let read = reads_rows.then(|| written(model)).transpose();
    let Some(mut stated) = read
        .inspect_err(|cause| log::warn!("polarcut sees none of the model's rows: {cause}"))
        .ok()
        .flatten()
    else {
        return Ok((objective(model, all).refused()?, Coverage::Excerpt));
    };
    let (columns, numbers) = (model.get_vars().refused()?, HashMap::<_, _>::from_iter(all.iter().zip(0..)));
    stated.rows.retain(|row| {
        let factors = row.body.products.iter().flat_map(|product| [product.0, product.1]);
        !row.body.linear.iter().map(|entry| entry.0).chain(factors).any(|j| added.contains(&columns[j]))
    });
    stated.renumber(&Vec::from_iter(columns.iter().map(|column| numbers[column])))?;
    let is_set = |parameter| model.get_param(parameter).refused().map(|value: i32| value != 0);
    let coverage = match (is_set(param::PoolSearchMode)?, is_set(param::LazyConstraints)?) {
        (true, _) => Coverage::Excerpt,
        (_, true) => Coverage::Relaxation,
        _ => Coverage::Whole,
    };
    Ok((stated, coverage))
}

/// The columns and their costs.
fn objective(model: &Model, all: &[Var]) -> grb::Result<StatedModel> {
    let maximizes = matches!(model.get_attr(attr::ModelSense)?, ModelSense::Maximize);
    let costs = model.get_obj_attr_batch(attr::Obj, all.to_vec())?.into_iter().enumerate().collect();
    Ok(StatedModel::new(
        if maximizes { Sense::Maximize } else { Sense::Minimize },
        all.iter().map(|column| variable(model, column)).collect::<grb::Result<_>>()?,
        Polynomial::affine(costs, model.get_attr(attr::ObjCon)?),
    ))
}

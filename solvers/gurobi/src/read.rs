//! Reads a `grb` model's columns, objective and linear rows.

use std::collections::HashSet;

use grb::{Constr, ConstrSense, Model, ModelSense, Var, VarType, attr};
use polarcut::internal::{Polynomial, StatedModel};
use polarcut::{Sense, Variable};

/// grb gives a row only one coefficient at a time. The rows of a larger matrix are left out, which costs only cuts.
const MOST_COEFFICIENTS: usize = 1 << 20;

pub(crate) fn variable(model: &Model, variable: &Var) -> grb::Result<Variable> {
    let name = model.get_obj_attr(attr::VarName, variable)?;
    let (lower, upper) = (model.get_obj_attr(attr::LB, variable)?, model.get_obj_attr(attr::UB, variable)?);
    Ok(match model.get_obj_attr(attr::VType, variable)? {
        VarType::Binary => Variable::binary(name),
        VarType::Integer => Variable::integer(name, lower, upper),
        _ => Variable::continuous(name, lower, upper),
    })
}

/// Columns are numbered as in `all`.
pub(crate) fn model(model: &Model, all: &[Var], skipped: &HashSet<Constr>) -> grb::Result<StatedModel> {
    let maximizes = matches!(model.get_attr(attr::ModelSense)?, ModelSense::Maximize);
    let costs = model.get_obj_attr_batch(attr::Obj, all.to_vec())?.into_iter().enumerate().collect();
    let mut stated = StatedModel {
        sense: if maximizes { Sense::Maximize } else { Sense::Minimize },
        variables: all.iter().map(|column| variable(model, column)).collect::<grb::Result<_>>()?,
        objective: Polynomial::affine(costs, model.get_attr(attr::ObjCon)?),
        ..StatedModel::default()
    };
    let rows: Vec<_> = model.get_constrs()?.iter().filter(|row| !skipped.contains(row)).collect();
    for row in rows.iter().filter(|_| rows.len() * all.len() <= MOST_COEFFICIENTS) {
        let coefficients = all.iter().map(|column| model.get_coeff(column, row));
        let entries = coefficients.collect::<grb::Result<Vec<_>>>()?.into_iter().enumerate();
        let side = model.get_obj_attr(attr::RHS, *row)?;
        let (lower, upper) = match model.get_obj_attr(attr::Sense, *row)? {
            ConstrSense::Less => (f64::NEG_INFINITY, side),
            ConstrSense::Greater => (side, f64::INFINITY),
            ConstrSense::Equal => (side, side),
        };
        let body = Polynomial::affine(entries.filter(|entry| entry.1 != 0.0).collect(), 0.0);
        stated.add_row(String::new(), lower, body, upper);
    }
    Ok(stated)
}

//! The methods that race with the LP's tree on a quadratic program.

use std::sync::Arc;

use super::item_tree::{ItemTree, Items};
use super::race::{Contender, Race};
use super::state::Search;
use super::tabu_runs::TabuRuns;
use crate::problem::Cuts;
use crate::quadratic::{ConvexBound, QuadraticProgram, SemidefiniteBound, Tabu};
use crate::relaxation::Objective;

/// The LP alone settles many a small model in less.
const TABU_ENTRY: f64 = 1e-3;
/// The LP's root starts with a conic solve, which takes this for each product and item.
const SECONDS_PER_FILL: f64 = 6e-8;

pub(super) fn race_for(search: &mut Search, objective: &Objective) -> Race {
    let is_open = search.options.cuts == Cuts::All;
    let Some(program) = is_open.then(|| QuadraticProgram::of(search.problem())).flatten().map(Arc::new)
    else {
        return Race::new(0.0, Vec::new());
    };
    let (presolved, tabu) =
        (search.presolved.clone(), program.is_binary().then(|| Tabu::new(program.clone())));
    let items = Arc::new(Items { presolved, program: program.clone(), objective: objective.clone(), tabu });
    let mut contenders: Vec<(Box<dyn Contender>, f64)> = Vec::new();

    if let Some(tabu) = items.tabu.clone() {
        contenders.push((Box::new(TabuRuns::new(items.clone(), tabu)), TABU_ENTRY));
    }
    if let Some(entry) = ConvexBound::entry_effort(&program) {
        contenders
            .push((Box::new(ItemTree::new("convex bound", items.clone(), ConvexBound::new, entry)), entry));
    }
    if let Some(entry) = SemidefiniteBound::entry_effort(&program) {
        contenders
            .push((Box::new(ItemTree::new("semidefinite bound", items, SemidefiniteBound::new, 0.0)), entry));
    }
    let dense_entries = if program.is_binary() { 0 } else { program.products.len() };
    Race::new(SECONDS_PER_FILL * (dense_entries * program.items.len()) as f64, contenders)
}

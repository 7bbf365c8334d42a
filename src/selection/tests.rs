//! Each bound alone against enumeration, and the LP over the rows against duality.

use std::sync::Arc;

use rand::Rng;

use super::{DeterminantBound, GainBound, Goal, LevelBound, RowLp, Selection, SelectionBound};
use crate::function::Method;
use crate::numerics::{Clock, Finding, Subcube};
use crate::presolve::Presolved;
use crate::problem::Parameters;
use crate::support::{Case, Dice, sets};

fn cases() -> impl Iterator<Item = (u64, Case, Arc<Selection>)> {
    (0..1000).filter_map(|seed| {
        let case = Case::selection(seed, seed % 3 == 2);
        let presolved = Presolved::new(&case.problem, &Parameters::default(), &Clock::default()).unwrap();
        Some((seed, case, Selection::of(&presolved.problem)?.into()))
    })
}

/// The best leaf of a search for a solution worth more than `least`, and the number of nodes.
fn search<B: SelectionBound>(
    case: &Case,
    selection: &Arc<Selection>,
    mut bound: B,
    least: f64,
) -> (f64, usize) {
    let (mut lp, goal) = (RowLp::new(selection.clone()), Goal { least, best: &[], clock: &Clock::default() });
    let root = Subcube { fixings: vec![None; case.n], bound: f64::NEG_INFINITY, start: B::Start::default() };
    let (mut open, mut best, mut nodes) = (vec![root], f64::NEG_INFINITY, 0);
    while let Some(mut node) = open.pop() {
        if !lp.load(&mut node.fixings) {
            continue;
        } else if let Some(set) = node.fixings.iter().copied().collect::<Option<Vec<_>>>() {
            best = if case.is_feasible(&set, 1e-8) { best.max(case.objective.value(&set)) } else { best };
            continue;
        }
        match bound.bound(&mut node, &mut lp, &goal).unwrap() {
            None => {}
            Some(Finding::Split(item, _)) => open.extend([false, true].map(|value| {
                let mut child = node.clone();
                (child.fixings[item], nodes) = (Some(value), nodes + 1);
                child
            })),
            Some(_) => open.push(node),
        }
    }
    (best, nodes)
}

fn keeps_the_optimum_and_prunes<B: SelectionBound>(new: impl Fn(&Selection) -> Option<B>) {
    let (mut count, mut nodes, mut feasible) = (0, 0, 0);
    for (seed, case, selection) in cases() {
        let (Some(bound), Some((_, point))) = (new(&selection), case.optimum()) else { continue };
        let set = Vec::from_iter(point.iter().map(|x| *x > 0.5));
        let (optimum, noise) = (case.objective.value(&set), 1e-10 * case.objective.size(&set) + 1e-300);
        let (best, own) = search(&case, &selection, bound, optimum - noise);
        assert!(best >= optimum - noise, "seed {seed}: {best} is below {optimum}");
        feasible += sets(case.n).filter(|set| case.is_feasible(set, 0.0)).count();
        (count, nodes) = (count + 1, nodes + own);
    }
    assert!(count > 50 && 5 * nodes < feasible, "{count} cases, {nodes} nodes for {feasible} solutions");
}

#[test]
fn levels_keep_the_optimum_and_prune() {
    keeps_the_optimum_and_prunes(LevelBound::new);
}

#[test]
fn gains_keep_the_optimum_and_prune() {
    keeps_the_optimum_and_prunes(|_| Some(GainBound));
}

#[test]
fn each_bound_on_a_determinant_keeps_the_optimum_and_prunes() {
    for method in [Method::Linx, Method::Factorisation, Method::Mirrored] {
        keeps_the_optimum_and_prunes(|selection| {
            DeterminantBound::new(selection, &[method]).map(|own| own.0)
        });
    }
}

#[test]
fn the_lp_has_a_point_that_attains_its_bound_and_refutes_only_rows_without_one() {
    let mut refuted = 0;
    for (seed, case, selection) in
        cases().filter(|own| !own.1.problem.constraints.is_empty() && own.0 % 3 != 2)
    {
        let (mut dice, mut lp) = (Dice::new(seed, false), RowLp::new(selection.clone()));
        for _ in 0..20 {
            let given = Vec::from_iter(
                (0..case.n).map(|_| dice.random.random_bool(0.2).then(|| dice.random.random())),
            );
            let slopes = Vec::from_iter((0..case.n).map(|_| f64::from(dice.random.random_range(-3..9))));
            let mut fixings = given.clone();
            let is_loaded = lp.load(&mut fixings);
            let most = if is_loaded { lp.solve(&slopes) } else { f64::NEG_INFINITY };
            if most == f64::NEG_INFINITY {
                let agrees =
                    |set: &[bool]| set.iter().zip(&given).all(|(x, own)| own.is_none_or(|own| own == *x));
                assert!(!sets(case.n).any(|set| agrees(&set) && case.is_feasible(&set, 0.0)), "seed {seed}");
                refuted += usize::from(is_loaded);
                continue;
            }
            let point =
                Vec::from_iter((0..case.n).map(|item| fixings[item].map_or(lp.point[item], f64::from)));
            let value: f64 = lp.free.iter().map(|&item| slopes[item] * point[item]).sum();
            assert!(
                selection.rows.iter().all(|row| row.violation(&point) < 1e-7),
                "seed {seed}: {point:?} {:?}",
                selection.rows
            );
            assert!((most - value).abs() < 1e-6, "seed {seed}: {value} against {most}");
        }
    }
    assert!(refuted > 0);
}

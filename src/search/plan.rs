//! Which subsolvers apply to a problem, and how each earns its effort. Nothing else chooses a method.

use std::sync::Arc;

use super::bound::solver::NewLp;
use super::heuristics::assigning::{Assigning, Decomposed};
use super::heuristics::items::Items;
use super::heuristics::iterated::IteratedSearch;
use super::heuristics::swapping::{Chooser, SwapSearch};
use super::heuristics::tabu::TabuSearch;
use super::portfolio::runner::Portfolio;
use super::portfolio::scheduler::{Lane, Role};
use super::portfolio::subsolver::{Subsolver, Turn};
use super::propagate::lattice::Lattice;
use super::subsolvers::elimination::Elimination;
use super::subsolvers::lp_tree::LpTree;
use super::subsolvers::master::Master;
use super::subsolvers::price_tree::PriceTree;
use super::subsolvers::quadratic_tree::QuadraticTree;
use super::subsolvers::selection_tree::SelectionTree;
use crate::blocks::{AssignmentSearch, Blocks, NewColumnLp, PieceProgram, has_separate_terms};
use crate::function::{Customer, Law, Method};
use crate::numerics::Result;
use crate::presolve::Presolved;
use crate::problem::{Driver, Options};
use crate::quadratic::{ConvexBound, SemidefiniteBound};
use crate::relaxation::{Layout, Relaxation};
use crate::selection::{DeterminantBound, GainBound, LevelBound, MOST_ROWS, RowLp, Selection};

/// The entry effort of a heuristic. The LP alone settles many a small model in less.
const HEURISTIC_ENTRY: f64 = 1e-3;
/// The LP's root starts with a conic solve, which takes this for each product and item of a dense quadratic.
const SECONDS_PER_FILL: f64 = 1e-7;
/// For each product in a row. The LP's points seldom round to solutions there, so tabu search goes first.
const SECONDS_PER_ROW_PRODUCT: f64 = 1e-5;
/// The LP's root takes this for each item of a customer, and for each that stands in its cuts.
const SECONDS_PER_CUSTOMER_ENTRY: [f64; 2] = [1e-7, 4e-6];
/// The relaxation takes some 60 bytes for each item of a customer. Beyond this many, only the bound over levels runs.
const MOST_LP_ENTRIES: usize = 8_000_000;
/// The least share of each of two methods that may be the quicker.
const EVEN_SHARE: f64 = 0.6;
/// Where few are chosen, a node of the level tree is far cheaper than the LP's, and bounds as well.
const LEVEL_TREE_SHARE: f64 = 3.0;
/// The LP tree gets the price tree's bound for free, but only the price tree keeps it up under branching.
const PRICE_TREE_SHARE: f64 = 6.0;
/// Of an oracle's items.
const LARGE_SHARE: f64 = 0.25;
/// For an oracle. A pass of swaps makes a call for each item and member.
const SECONDS_PER_CALL: f64 = 4e-6;
/// Over an oracle's items, for the LP's first rounds of cuts.
const FIRST_PASSES: f64 = 100.0;
/// The entry effort of a MIP solver: once, and for each nonzero.
const MIP_ENTRY: (f64, f64) = (0.02, 1e-5);
/// The factor on that beside cones, for whose every round of tangents it starts afresh, and beside the quadratic trees.
const PATIENCE: f64 = 20.0;
/// Beside branch-and-price, the entry effort of the LP's methods: once, and for each variable.
const BESIDE_PRICING: (f64, f64) = (0.01, 6e-5);
/// The tree's head start on a model that a MIP solver may get wrong or never finish.
const CAREFUL_START: f64 = 0.3;

pub type NewMip = Arc<dyn Fn(Master) -> Box<dyn Subsolver> + Send + Sync>;

/// The solvers underneath polarcut's own search. `polarcut_highs::engine()` is one.
#[derive(Clone)]
pub struct Engine {
    pub(crate) lp: NewLp,
    pub(crate) column_lp: NewColumnLp,
    mip: Option<NewMip>,
}

pub fn engine(lp: NewLp, column_lp: NewColumnLp, mip: Option<NewMip>) -> Engine {
    Engine { lp, column_lp, mip }
}

/// Without an engine, only the heuristics that need no LP apply.
pub(super) fn plan(model: &Arc<Presolved>, engine: Option<&Engine>, search: &mut Turn) -> Result<Portfolio> {
    let (mut portfolio, problem, on) = (Portfolio::default(), &model.problem, search.parameters);
    let heuristic = |entry| Lane::new(Role::Heuristic, entry);
    // Greedy takes far fewer values of an oracle than the first relaxation does.
    if on.greedy && (engine.is_none() || problem.terms().any(|term| term.function.is_costly())) {
        portfolio.add("greedy", heuristic(0.0), Box::new(IteratedSearch::new(model.clone(), true)));
    }
    let has_pricing = add_block_methods(&mut portfolio, model, engine, search)?;
    if let Some(chooser) = (!has_pricing).then(|| Chooser::of(model)).flatten()
        && add_selection_methods(&mut portfolio, &chooser, engine, search)?
    {
        return Ok(portfolio);
    }
    let items = (on.tabu || on.convex_bound || on.semidefinite_bound).then(|| Items::of(model)).flatten();
    if let Some(engine) = engine
        && add_lp_methods(&mut portfolio, model, engine, (items.as_ref(), has_pricing), search)?
    {
        return Ok(portfolio);
    }
    if let Some(elimination) = (on.elimination && engine.is_some()).then(|| Elimination::of(model)).flatten()
    {
        portfolio.add("elimination", Lane::new(Role::Exact, on.elimination_entry), Box::new(elimination));
    }
    if let Some(items) = items.as_ref().filter(|items| on.tabu && items.program.is_binary()) {
        portfolio.add("tabu search", heuristic(HEURISTIC_ENTRY), Box::new(TabuSearch::new(items)));
    } else if on.local_search && engine.is_none() && problem.variables.iter().all(|own| own.integer) {
        // Beside a tree, rounding its points finds as much for less.
        portfolio.add("local search", heuristic(0.0), Box::new(IteratedSearch::new(model.clone(), false)));
    }
    let Some(items) = items.filter(|own| engine.is_some() && !own.program.has_linear_objective()) else {
        return Ok(portfolio);
    };
    if let Some(entry) = ConvexBound::entry_effort(&items.program).filter(|_| on.convex_bound) {
        let tree = QuadraticTree::new(&items, ConvexBound::new, entry);
        portfolio.add("convex tree", Lane::new(Role::Exact, entry), Box::new(tree));
    }
    if let Some(entry) = SemidefiniteBound::entry_effort(&items.program).filter(|_| on.semidefinite_bound) {
        let tree = QuadraticTree::new(&items, SemidefiniteBound::new, 0.0);
        portfolio.add("semidefinite tree", Lane::new(Role::Exact, entry), Box::new(tree));
    }
    Ok(portfolio)
}

/// Adds the methods for blocks that only linear rows link. Says whether branch-and-price is to lead.
fn add_block_methods(
    portfolio: &mut Portfolio,
    presolved: &Arc<Presolved>,
    engine: Option<&Engine>,
    search: &mut Turn,
) -> Result<bool> {
    let (problem, on) = (&presolved.problem, search.parameters);
    if !(on.column_generation || on.assignment_search)
        || search.options.driver == Driver::Mip
        || !has_separate_terms(problem)
    {
        return Ok(false);
    }
    // The LP tree poses the same columns, and so can take the cuts.
    let relaxation = Relaxation::new(problem, Layout::tree(search.options))?;
    let Some(blocks) = PieceProgram::of(&relaxation).and_then(Blocks::of) else { return Ok(false) };
    let blocks = Arc::new(if on.least_open { blocks.with_least_open() } else { blocks });
    log::info!("blocks    {}", blocks.describe());
    search.incumbent.set_objective_scale(problem, &relaxation.program.objective.cost)?;
    let (model, engine) =
        (Decomposed { presolved: presolved.clone(), blocks }, engine.filter(|_| on.column_generation));
    // With many items in each block, columns come slowly, and the LP's bound is nearly as good.
    let leads = model.blocks.items_per_block() < on.long_patterns as f64;
    if let Some(engine) = engine {
        let mut lane = Lane::new(if leads { Role::Exact } else { Role::Challenger }, 0.0);
        lane.share_while_ahead = if leads { PRICE_TREE_SHARE } else { 0.0 };
        portfolio.add("price tree", lane, Box::new(PriceTree::new(&model, engine.column_lp, search)?));
    }
    if on.assignment_search && AssignmentSearch::applies(&model.blocks) {
        portfolio.add("assignment search", Lane::new(Role::Heuristic, 0.0), Box::new(Assigning::new(&model)));
    }
    Ok(engine.is_some() && leads)
}

/// Adds the methods for a submodular objective that is maximised. Says whether they need no others.
fn add_selection_methods(
    portfolio: &mut Portfolio,
    chooser: &Chooser,
    engine: Option<&Engine>,
    search: &mut Turn,
) -> Result<bool> {
    let (Chooser { presolved, selection }, on) = (chooser, search.parameters);
    let functions = || selection.terms.iter().map(|term| &term.function);
    let (is_costly, has_few_rows) =
        (functions().any(|own| own.is_costly()), selection.rows.len() <= MOST_ROWS);
    let chosen = RowLp::new(selection.clone()).most_chosen().max(1.0);
    // Where many are chosen, subgradients are slow to close the last of the gap, and no pace shows when an LP will.
    let is_even = selection.market.is_some() && chosen >= on.many_chosen as f64;
    let exact = |entry| Lane::new(Role::Exact, entry);
    let mut trees: Vec<(_, Lane, Box<dyn Subsolver>)> = Vec::new();
    if let Some(levels) = LevelBound::new(selection).filter(|_| on.level_bound && has_few_rows) {
        let lane = if is_even { exact(0.0) } else { exact(0.0).with_share(LEVEL_TREE_SHARE) };
        trees.push(("level tree", lane, Box::new(SelectionTree::new(chooser, levels))));
    }
    if on.gain_bound && (is_costly || functions().any(|own| own.kernel().is_some())) {
        trees.push(("gain tree", exact(0.0), Box::new(SelectionTree::new(chooser, GainBound))));
    }
    let determinants = [
        ("linx tree", &[Method::Linx][..], on.linx_bound),
        ("factorisation tree", &[Method::Factorisation, Method::Mirrored], on.factorisation_bound),
    ];
    for (name, methods, _) in determinants.into_iter().filter(|own| own.2) {
        if let Some((bound, entry)) = DeterminantBound::new(selection, methods) {
            // Either may overtake the other deep in its tree.
            trees.push((
                name,
                exact(entry).with_share(EVEN_SHARE),
                Box::new(SelectionTree::new(chooser, bound)),
            ));
        }
    }
    if trees.is_empty() || search.options.driver == Driver::Mip {
        return Ok(false);
    }
    search.incumbent.set_objective_scale(&presolved.problem, &selection.sizes())?;
    if on.swaps {
        let entry = if is_costly { SECONDS_PER_CALL * chosen * selection.len() as f64 } else { 0.0 };
        portfolio.add(
            "swaps",
            Lane::new(Role::Heuristic, entry),
            Box::new(SwapSearch::new(chooser.clone(), !is_costly)),
        );
    }
    let Some(engine) = engine else { return Ok(on.swaps) };
    trees.into_iter().for_each(|(name, lane, tree)| portfolio.add(name, lane, tree));
    let wants_lp = match &selection.market {
        Some(market) => market.entries() <= MOST_LP_ENTRIES,
        // Cuts from many sets bound better than the gains at one, once many are chosen.
        None => is_costly && chosen >= LARGE_SHARE * selection.len() as f64,
    };
    if wants_lp || !has_few_rows {
        let tree = LpTree::new(presolved.clone(), engine.lp);
        let calls = if is_costly { FIRST_PASSES * selection.len() as f64 } else { 0.0 };
        let entry = lp_entry(selection, chosen) + SECONDS_PER_CALL * calls;
        let is_main = is_even || !has_few_rows;
        let lane =
            if is_main { exact(entry).with_share(EVEN_SHARE) } else { Lane::new(Role::Challenger, entry) };
        portfolio.add("LP tree", lane, Box::new(tree));
    }
    Ok(true)
}

/// The effort of the LP's root for a sum over customers. A level cut holds the items that beat the best chosen one.
fn lp_entry(selection: &Selection, chosen: f64) -> f64 {
    let n = selection.len();
    let effort = |Customer { items, law, .. }: &Customer| {
        let in_cuts = if let Law::Best { .. } = law { 2.0 * n as f64 / chosen } else { f64::INFINITY };
        SECONDS_PER_CUSTOMER_ENTRY[0] * items.len() as f64
            + SECONDS_PER_CUSTOMER_ENTRY[1] * in_cuts.min(items.len() as f64)
    };
    HEURISTIC_ENTRY + selection.market.iter().flat_map(|own| &own.customers).map(effort).sum::<f64>()
}

/// Adds the LP tree, and the MIP solver if it applies. Says whether that leads, and so needs no other help.
fn add_lp_methods(
    portfolio: &mut Portfolio,
    presolved: &Arc<Presolved>,
    engine: &Engine,
    (items, has_pricing): (Option<&Items>, bool),
    search: &mut Turn,
) -> Result<bool> {
    let problem = &presolved.problem;
    let wait =
        if has_pricing { BESIDE_PRICING.0 + BESIDE_PRICING.1 * problem.variables.len() as f64 } else { 0.0 };
    let in_rows = items.iter().flat_map(|own| &own.program.product_rows).map(|row| row.1.len());
    let wait = wait + SECONDS_PER_ROW_PRODUCT * in_rows.sum::<usize>() as f64;
    let items = items.filter(|items| !items.program.has_linear_objective());
    // Column generation may stall at its root with a bound that the LP tree is yet to reach.
    let mut lane = Lane::new(Role::Exact, wait);
    lane = if has_pricing { lane.with_share(1.0) } else { lane };
    let mip = mip_role(presolved, engine, search)?.zip(engine.mip.as_ref());
    let mip_leads = matches!(mip, Some(((_, Role::Exact), _)));
    if let Some(((master, _), _)) = mip.as_ref().filter(|_| mip_leads) {
        lane = tree_in_reserve(presolved, master);
    } else if let Some(Items { program, .. }) = items.filter(|items| !items.program.is_binary()) {
        lane.entry = SECONDS_PER_FILL * (program.products.len() * program.items.len()) as f64;
        let costs = Vec::from_iter(problem.objective.linear.iter().map(|entry| entry.1));
        search.incumbent.set_objective_scale(problem, &costs)?;
    }
    portfolio.add("LP tree", lane, Box::new(LpTree::new(presolved.clone(), engine.lp)));
    if let Some(((master, role), new_mip)) = mip {
        let nonzeros: usize = master.program().rows.iter().map(|row| row.entries.len()).sum();
        let patience = if items.is_some() || !problem.cones.is_empty() { PATIENCE } else { 1.0 };
        let entry = if mip_leads { 0.0 } else { patience * (MIP_ENTRY.0 + MIP_ENTRY.1 * nonzeros as f64) };
        portfolio.add("MIP solver", Lane::new(role, entry + wait), new_mip(master));
    }
    Ok(mip_leads)
}

/// A MIP solver's presolve, cuts and heuristics pay where the difficulty lies in the linear rows. So it leads on a model
/// whose terms are rows too, and challenges the tree on one with many rows. Its bound rests on its tolerances, so it
/// gets terms only if they are well scaled.
fn mip_role(model: &Arc<Presolved>, engine: &Engine, search: &mut Turn) -> Result<Option<(Master, Role)>> {
    let (problem, on, Options { driver, parameters, .. }) =
        (&model.problem, search.parameters, search.options);
    let has_many_rows = problem.linear_rows().count() >= on.many_rows;
    let is_plain = problem.terms().next().is_none() && problem.cones.is_empty();
    let may_help = on.mip_solver && (has_many_rows || problem.terms().all(|term| term.products().is_none()));
    let is_chosen = *driver == Driver::Mip || (is_plain && parameters.mip_solver);
    if engine.mip.is_none() || !problem.rows_suffice() || *driver == Driver::Tree || !(is_chosen || may_help)
    {
        return Ok(None);
    }
    let mut master = Master::new(model.clone(), engine.lp, search)?;
    if *driver == Driver::Mip && on.dual_cuts && has_separate_terms(problem) {
        master.add_dual_cuts(engine.column_lp, search)?;
    }
    let (program, nodes) = (master.program(), &master.relaxation.nodes);
    let is_fit =
        program.integer.contains(&true) && !program.bounds.is_empty && (is_plain || master.is_well_scaled());
    // It has piecewise-linear bounds in place of branching on a sum, but nothing for a ratio's box.
    let role = match nodes.aggregates.len() == nodes.secants.len() {
        _ if is_chosen || master.needs_no_cuts() => Some(Role::Exact),
        can_branch => (can_branch && has_many_rows).then_some(Role::Challenger),
    };
    Ok(role.filter(|_| is_fit).map(|role| (master, role)))
}

/// The tree proves every bound, so it takes over where a MIP solver gives up. It also settles what outer approximation
/// would take endless rounds for, and equations over unbounded integers.
fn tree_in_reserve(Presolved { problem, .. }: &Presolved, master: &Master) -> Lane {
    let is_endless = Lattice::of(problem).is_some_and(|lattice| lattice.is_unbounded(problem));
    let entry = if master.needs_no_cuts() { f64::INFINITY } else { HEURISTIC_ENTRY };
    let mut lane = Lane::new(Role::Reserve, entry);
    if is_endless || !master.is_well_scaled() {
        (lane.entry, lane.head_start) = (0.0, CAREFUL_START);
    }
    lane
}

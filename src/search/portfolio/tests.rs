//! The scheduler and the rounds by themselves, with scripted subsolvers.

use std::sync::{Arc, Mutex};

use super::runner::Portfolio;
use super::scheduler::{Lane, Role};
use super::subsolver::{State, Subsolver, Turn};
use crate::function::Expression;
use crate::numerics::{Clock, Result, Status};
use crate::problem::{Options, Problem, Variable};
use crate::search::solution::incumbent::Incumbent;

/// From its effort so far, a bound and the value of a solution.
type Script = fn(f64) -> (f64, f64);
/// Each turn's subsolver, effort and threads.
type Turns = Vec<(usize, f64, usize)>;

const NONE: f64 = f64::INFINITY;
const FAST: Script = |effort| (100.0 - 1.0 / effort, NONE);
const SLOW: Script = |effort| (100.0 - 20.0 / effort.powf(0.1), NONE);
const IDLE: Script = |_| (-NONE, NONE);

struct Scripted {
    place: usize,
    script: Script,
    effort: f64,
    turns: Arc<Mutex<Turns>>,
}

impl Subsolver for Scripted {
    /// The first can use any number of threads.
    fn width(&self) -> usize {
        if self.place == 0 { usize::MAX } else { 1 }
    }

    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        self.effort += turn.effort;
        self.turns.lock().unwrap().push((self.place, turn.effort, turn.threads));
        let (bound, value) = (self.script)(self.effort);
        (turn.bound, turn.spent.effort, turn.spent.nodes) = (bound.max(-NONE), turn.effort, 1);
        turn.incumbent.offer(vec![value])?;
        Ok(if bound.is_nan() { State::Finished } else { State::Open })
    }
}

/// Minimises a variable from a solution of 100 to a gap of 0.1 %. Returns why it stopped, and the turns by subsolver.
fn run(lanes: Vec<(Lane, Script)>, threads: usize) -> (Option<Status>, Turns) {
    let (variables, objective) =
        (vec![Variable::continuous("x", 0.0, 1e3)], Expression::linear([(0, 1.0)], 0.0));
    let (problem, clock) = (Problem { variables, objective, ..Problem::default() }, Clock::default());
    let options =
        Options { gap: 1e-3, threads, node_limit: Some(999), start: Some(vec![100.0]), ..Options::default() };
    let (mut portfolio, turns) = (Portfolio::default(), Arc::new(Mutex::new(Turns::new())));
    for (place, (lane, script)) in lanes.into_iter().enumerate() {
        let scripted = Scripted { place, script, effort: 0.0, turns: turns.clone() };
        portfolio.add("scripted", lane, Box::new(scripted));
    }
    let mut search = Turn::new(&options, &clock, Incumbent::new(&problem, &options).unwrap());
    let stop = portfolio.run(&mut search, |_| {}).unwrap();
    let mut turns = turns.lock().unwrap().clone();
    turns.sort_by_key(|turn| turn.0);
    (stop, turns)
}

/// The second lane's effort for each unit of the first's, once the gap is closed.
fn ratio(first: (Role, Script), second: (Role, Script)) -> f64 {
    let (stop, turns) = run([first, second].map(|(role, script)| (Lane::new(role, 0.0), script)).into(), 1);
    let effort = |place| turns.iter().filter(|turn| turn.0 == place).map(|turn| turn.1).sum::<f64>();
    assert_eq!(stop, None);
    effort(1) / effort(0)
}

#[test]
fn the_faster_bound_gets_most_effort_in_either_place() {
    assert!((0.01..0.1).contains(&ratio((Role::Exact, FAST), (Role::Exact, SLOW))));
    assert!((10.0..100.0).contains(&ratio((Role::Exact, SLOW), (Role::Exact, FAST))));
}

#[test]
fn a_challenger_leads_only_by_a_clear_margin_and_a_host_keeps_its_share() {
    assert!(ratio((Role::Host, FAST), (Role::Challenger, FAST)) < 0.15);
    assert!((3.0..4.5).contains(&ratio((Role::Host, SLOW), (Role::Challenger, FAST))));
    let without_bound: Script = |effort| (if effort < 5.0 { -NONE } else { 100.0 }, NONE);
    assert!(ratio((Role::Host, without_bound), (Role::Challenger, FAST)) < 0.1);
}

#[test]
fn a_heuristic_keeps_its_share_only_while_it_finds_solutions() {
    let fruitful: Script = |effort| (-NONE, 100.0 - effort / 1e3);
    assert!(ratio((Role::Exact, FAST), (Role::Heuristic, fruitful)) > 0.3);
    assert!(ratio((Role::Exact, FAST), (Role::Heuristic, IDLE)) < 0.05);
}

#[test]
fn a_reserve_waits_until_the_other_gives_up() {
    let gives_up: Script = |effort| (if effort < 3.0 { 50.0 } else { f64::NAN }, NONE);
    for (script, needs_reserve) in [(FAST, false), (gives_up, true)] {
        let (stop, turns) =
            run(vec![(Lane::new(Role::Reserve, NONE), FAST), (Lane::new(Role::Exact, 0.0), script)], 1);
        assert_eq!((stop, turns[0].0 == 0), (None, needs_reserve));
    }
}

#[test]
fn threads_are_all_used_and_turns_repeat() {
    let lanes = || [FAST, SLOW, IDLE].into_iter().zip([Role::Exact, Role::Exact, Role::Heuristic]);
    let [first, second] =
        [(); 2].map(|()| run(lanes().map(|(script, role)| (Lane::new(role, 0.0), script)).collect(), 3));
    assert_eq!(first, second);
    let widths = Vec::from_iter(first.1.iter().filter(|turn| turn.0 == 0).map(|turn| turn.2));
    assert_eq!(first.1.iter().map(|turn| turn.2).sum::<usize>(), 3 * widths.len());
    assert!(widths.contains(&3) && widths.contains(&2));
}

#[test]
fn the_node_limit_counts_all_subsolvers() {
    let (stop, turns) =
        run(vec![(Lane::new(Role::Exact, 0.0), SLOW), (Lane::new(Role::Exact, 0.0), SLOW)], 1);
    assert_eq!((stop, turns.len()), (Some(Status::NodeLimit), 999));
}

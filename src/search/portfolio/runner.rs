//! Runs subsolvers in rounds. In each, one or more take a turn side by side, and then they share what they found.
//!
//! Turns are measured in effort and never in time, so a search repeats exactly, on any number of threads.

use super::scheduler::{Lane, Scheduler};
use super::subsolver::{State, Subsolver, Turn, in_parallel};
use crate::numerics::{Result, Status};

#[derive(Default)]
pub(crate) struct Portfolio {
    /// In the order of the scheduler's lanes.
    subsolvers: Vec<(&'static str, Box<dyn Subsolver>)>,
    scheduler: Scheduler,
}

impl Portfolio {
    pub fn add(&mut self, name: &'static str, lane: Lane, subsolver: Box<dyn Subsolver>) {
        self.subsolvers.push((name, subsolver));
        self.scheduler.lanes.push(lane);
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.subsolvers.iter().map(|own| own.0).collect()
    }

    /// Searches until the gap is closed or no subsolver can do more. Returns why it stopped earlier, if it did.
    /// `observe` sees the search after each round.
    pub fn run(mut self, search: &mut Turn, mut observe: impl FnMut(&Turn)) -> Result<Option<Status>> {
        // The last bound of each counts, and not its best, because a MIP solver may take one back.
        let (known, mut bounds) = (search.bound, vec![f64::NEG_INFINITY; self.subsolvers.len()]);
        while search.bound < search.incumbent.cutoff() || search.bound == f64::NEG_INFINITY {
            let is_spent = search.spent.nodes >= search.nodes || search.spent.effort >= search.effort;
            let stop = search.incumbent.goal(search.bound).or(search.clock.stop());
            if stop.is_some() || is_spent || self.scheduler.lanes.iter().all(|lane| lane.is_finished) {
                return Ok(stop.or(is_spent.then_some(Status::NodeLimit)));
            }
            let threads = self.threads(search);
            let effort = self.scheduler.turn(&threads);
            let (count, mut round) = (threads.iter().filter(|&&own| own > 0).count(), Vec::new());
            let chosen = self.subsolvers.iter_mut().enumerate().filter(|own| threads[own.0] > 0);
            for (place, (name, subsolver)) in chosen {
                let mut turn = search.fork(round.len(), count, effort);
                (turn.threads, turn.incumbent.finder) = (threads[place], name);
                round.push((place, subsolver, turn));
            }
            let states = in_parallel(&mut round, |(_, subsolver, turn)| {
                let (began, state) = (turn.clock.seconds(), subsolver.run(turn));
                turn.spent.account(turn.incumbent.finder).seconds +=
                    turn.threads as f64 * (turn.clock.seconds() - began);
                state
            })?;
            let (before, mut end) = (search.incumbent.value, None);
            search.join(round.iter().map(|own| &own.2));
            for ((place, _, turn), state) in round.iter().zip(states) {
                let (lane, account) =
                    (&mut self.scheduler.lanes[*place], search.spent.account(turn.incumbent.finder));
                lane.record(turn.spent.effort, turn.bound, turn.incumbent.value < before);
                lane.has_branched |= turn.spent.nodes > 0;
                log::trace!("{}: bound {} at effort {:.4}", turn.incumbent.finder, turn.bound, lane.effort());
                (account.nodes, account.bound) = (account.nodes + turn.spent.nodes, Some(turn.bound));
                (bounds[*place], search.has_branched) =
                    (turn.bound, search.has_branched || turn.has_branched);
                match state {
                    State::Open => {}
                    State::Restarted => lane.restart(),
                    State::Finished => lane.is_finished = true,
                    State::Ends(stop) => end = Some(stop),
                }
            }
            search.bound = bounds.iter().copied().fold(known, f64::max).min(search.incumbent.value);
            observe(search);
            if let Some(stop) = end {
                return Ok(stop);
            }
        }
        Ok(None)
    }

    /// The threads of each subsolver in the next round. The one that is due takes what it can use, and so on.
    fn threads(&mut self, search: &Turn) -> Vec<usize> {
        let (mut threads, mut idle) = (vec![0; self.subsolvers.len()], search.threads);
        for (rank, place) in self.scheduler.order(search.incumbent.value).into_iter().enumerate() {
            // The others would wait for a start that takes longer than the search so far.
            if rank == 0 || self.scheduler.lanes[place].entry <= search.spent.effort {
                threads[place] = self.subsolvers[place].1.width().clamp(1, search.threads).min(idle);
                idle -= threads[place];
            }
        }
        threads
    }
}

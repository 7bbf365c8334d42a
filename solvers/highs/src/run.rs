//! The state of one solve that outlives restarts and drivers, and its progress log.

use std::sync::Mutex;

use polarcut::internal::{Clock, Incumbent, Separator, Tally, relative_gap};
use polarcut::{Options, Outcome, Problem, Progress, Result, Status};

use crate::ffi::Setting;

/// Numbers of nodes, each with the gap that a promising search has reached by then.
const TRIAL: [(u64, f64); 3] = [(300, 0.5), (5_000, 0.05), (50_000, 0.0)];

pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    /// The user's options for HiGHS's MIP solver.
    pub settings: &'a [(String, Setting)],
    pub clock: Clock,
    node_limit: u64,
    /// Whether the search stops, as at a node limit, if it falls behind `TRIAL`.
    pub is_on_trial: bool,
    pub incumbent: Incumbent<'a>,
    pub separator: Separator,
    pub tally: Tally,
    pub nodes: u64,
    /// Minimised, as is `root_bound`.
    pub bound: f64,
    pub root_bound: Option<f64>,
    /// What the caller gets if it cannot wait for the search.
    latest: &'a Mutex<Outcome>,
    trace: Vec<Progress>,
    last_line: Option<Progress>,
}

impl<'a> Run<'a> {
    pub fn start(
        problem: &'a Problem,
        options: &'a Options,
        settings: &'a [(String, Setting)],
        clock: &Clock,
        latest: &'a Mutex<Outcome>,
    ) -> Result<Self> {
        Ok(Self {
            problem,
            options,
            settings,
            clock: clock.clone(),
            latest,
            tally: Tally::default(),
            node_limit: options.node_limit.unwrap_or(u64::MAX),
            is_on_trial: false,
            incumbent: Incumbent::new(problem, options)?,
            separator: Separator::within(clock),
            nodes: 0,
            bound: f64::NEG_INFINITY,
            root_bound: None,
            trace: Vec::new(),
            last_line: None,
        })
    }

    pub fn nodes_left(&self) -> u64 {
        self.node_limit.saturating_sub(self.nodes)
    }

    /// Searches for at most this many more nodes.
    pub fn within_nodes<T>(&mut self, nodes: u64, search: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.node_limit;
        self.node_limit = limit.min(self.nodes + nodes);
        let result = search(self);
        self.node_limit = limit;
        result
    }

    /// Why the solve must stop now, if it must.
    pub fn stop(&self) -> Option<Status> {
        let is_behind = |&(nodes, gap): &(u64, f64)| {
            self.nodes >= nodes
                && relative_gap(self.incumbent.value, self.bound).is_none_or(|reached| reached > gap)
        };
        let has_failed = self.is_on_trial && TRIAL.iter().any(is_behind);
        self.clock.stop().or((self.nodes_left() == 0 || has_failed).then_some(Status::NodeLimit))
    }

    pub fn is_closed(&self) -> bool {
        self.bound >= self.incumbent.cutoff()
    }

    fn in_own_sense(&self, value: f64) -> Option<f64> {
        value.is_finite().then(|| self.problem.sense.sign() * value)
    }

    /// Records a bound on every solution that beats the incumbent.
    pub fn report(&mut self, bound: f64, open_nodes: Option<usize>) {
        self.bound = self.bound.max(bound).min(self.incumbent.value);
        let (objective, bound) = (self.in_own_sense(self.incumbent.value), self.in_own_sense(self.bound));
        let now = Progress::new(self.clock.seconds(), objective, bound);
        // Times grow geometrically, so that a trace stays short.
        let is_traced = self.trace.last().is_none_or(|last| now.seconds > 1.15 * last.seconds);
        self.trace.extend(is_traced.then_some(now));
        if let Ok(mut latest) = self.latest.lock()
            && (is_traced || latest.objective != objective)
        {
            *latest = self.incumbent.outcome(self.bound, None);
            latest.nodes = self.nodes;
        }
        let is_due = |last: Progress| {
            let pause = if last.objective == objective { (0.2 * last.seconds).clamp(1.0, 30.0) } else { 0.1 };
            now.seconds > last.seconds + pause
        };
        if self.last_line.is_none_or(is_due) {
            self.log(now, open_nodes);
        }
    }

    fn log(&mut self, now: Progress, open_nodes: Option<usize>) {
        if self.last_line.replace(now).is_none() {
            log::info!(
                "{:>9} {:>10} {:>9} {:>16} {:>16} {:>9}",
                "seconds",
                "nodes",
                "open",
                "objective",
                "bound",
                "gap"
            );
        }
        let number = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.8e}"));
        let gap = now.objective.zip(now.bound).and_then(|(objective, bound)| relative_gap(objective, bound));
        let gap = gap.map_or("-".into(), |gap| format!("{:.2}%", 100.0 * gap));
        let open_nodes = open_nodes.map_or("-".into(), |count| count.to_string());
        let (objective, bound) = (number(now.objective), number(now.bound));
        log::info!(
            "{:9.2} {:10} {open_nodes:>9} {objective:>16} {bound:>16} {gap:>9}",
            now.seconds,
            self.nodes
        );
    }

    pub fn finish(mut self, stop: Option<Status>) -> Outcome {
        let mut outcome = self.incumbent.outcome(self.bound, stop);
        let end = Progress::new(self.clock.seconds(), outcome.objective, outcome.bound);
        self.log(end, None);
        let root_bound = self.root_bound.unwrap_or(self.bound).min(self.incumbent.value);
        outcome.root_bound = self.in_own_sense(root_bound).filter(|_| outcome.status != Status::Unbounded);
        (outcome.nodes, outcome.seconds) = (self.nodes, end.seconds);
        (outcome.cuts, outcome.separation_seconds) = (self.separator.counts, self.separator.seconds);
        outcome
            .violation
            .iter()
            .for_each(|largest| log::info!("largest violation of the stated model: {largest:.1e}"));
        outcome.reductions = self.tally;
        self.trace.push(end);
        outcome.trace = self.trace;
        outcome
    }
}

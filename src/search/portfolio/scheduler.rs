//! Divides effort between subsolvers. The one that is on course to finish first leads, and gets most of it.
//!
//! Each doubling of an exact method's effort leaves about the same share of its gap. That pace gives its *projection*:
//! the base-2 logarithm of the effort at which it would be well ahead of where all of them are now.

use crate::cuts::gap_to;

/// The effort for each unit of the leader's, for a subsolver with the same projection.
const LEVEL_SHARE: f64 = 0.4;
/// No subsolver gets less by default.
const LEAST_SHARE: f64 = 0.02;
/// A host gets no less, because it can finish at any moment.
const HOST_SHARE: f64 = 0.25;
/// For a subsolver whose pace is not known yet.
const UNKNOWN_SHARE: f64 = 0.2;
/// The same, if the leader's projection is `FAR_OFF` doublings beyond its effort. Finding out is then cheap.
const CHEAP_SHARE: f64 = 1.5;
const FAR_OFF: f64 = 6.0;
/// A challenger's shares are multiplied by this.
const CHALLENGER_FACTOR: f64 = 0.3;
/// The doublings that are added to a projection that is in doubt.
const DOUBT: f64 = 3.0;
/// The doublings for a bound that does not move.
const STALLED: f64 = 40.0;
/// A turn adds this share to the effort so far.
const TURN_SHARE: f64 = 0.15;
/// The shortest turn, and the longest for each thread.
const TURN: (f64, f64) = (1e-3, 0.2);
/// A pace is measured from when the effort was smaller by this factor.
const WINDOW: f64 = 4.0;
/// Projections are to this share of the smallest gap so far.
const MARK: f64 = 0.125;

/// How a subsolver earns its share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// By its projection.
    Exact,
    /// The solver that called polarcut. It leads unless a challenger does.
    Host,
    /// It leads only with the best bound and by a clear margin, and gets little until then.
    Challenger,
    /// It gets the least share while any other runs.
    Reserve,
    /// By how recently it found a better solution.
    Heuristic,
}

/// One subsolver, as the scheduler sees it.
pub(crate) struct Lane {
    pub role: Role,
    /// The effort that it needs before it has any result. It waits until it has earned that.
    pub entry: f64,
    /// The effort that it gets before any other.
    pub head_start: f64,
    /// Its effort for each unit of the leader's, however poor its pace.
    least_share: f64,
    /// The same once it has branched, while no other has a clearly better bound.
    pub share_while_ahead: f64,
    pub has_branched: bool,
    pub is_finished: bool,
    /// Its effort so far and its best bound, after each turn.
    history: Vec<(f64, f64)>,
    /// Its effort after its first turn, or after the last that found a better solution.
    last_gain: Option<f64>,
}

impl Lane {
    pub fn new(role: Role, entry: f64) -> Self {
        let least_share = if role == Role::Host { HOST_SHARE } else { LEAST_SHARE };
        Self {
            role,
            entry,
            head_start: 0.0,
            least_share,
            share_while_ahead: 0.0,
            has_branched: role == Role::Host,
            is_finished: false,
            history: Vec::new(),
            last_gain: None,
        }
    }

    pub fn with_share(self, least_share: f64) -> Self {
        Self { least_share, ..self }
    }

    pub fn effort(&self) -> f64 {
        self.history.last().map_or(0.0, |last| last.0)
    }

    fn bound(&self) -> f64 {
        self.history.last().map_or(f64::NEG_INFINITY, |last| last.1)
    }

    pub fn record(&mut self, effort: f64, bound: f64, has_gained: bool) {
        self.history.push((self.effort() + effort, bound.max(self.bound())));
        self.last_gain = self.last_gain.filter(|_| !has_gained).or(Some(self.effort()));
    }

    /// Forgets its pace.
    pub fn restart(&mut self) {
        (self.history, self.entry) = (vec![(TURN.0, self.bound())], 0.0);
    }

    /// To where its gap to `goal` is `mark`. `None` until it has doubled its effort since its first bound.
    fn projection(&self, goal: f64, mark: f64) -> Option<f64> {
        let (effort, gap) = (self.effort(), goal - self.bound());
        let bounded = &self.history[self.history.partition_point(|earlier| earlier.1 == f64::NEG_INFINITY)..];
        bounded.first().filter(|first| effort > 2.0 * first.0)?;
        let earlier = bounded[bounded.partition_point(|earlier| earlier.0 <= effort / WINDOW).max(1) - 1];
        let pace = ((goal - earlier.1) / gap).log2() / (effort / earlier.0).log2();
        Some(effort.log2() + ((gap / mark).log2() / pace.max(f64::MIN_POSITIVE)).min(STALLED))
    }
}

#[derive(Default)]
pub(crate) struct Scheduler {
    pub lanes: Vec<Lane>,
    pub leader: usize,
}

impl Scheduler {
    /// The effort of the next turn, in which each lane has these threads. They all wait for the last, so the turn grows
    /// with their number, and covers half of a newcomer's entry.
    pub fn turn(&self, threads: &[usize]) -> f64 {
        let (count, so_far): (usize, f64) = (threads.iter().sum(), self.lanes.iter().map(Lane::effort).sum());
        let usual = (TURN_SHARE * so_far).clamp(TURN.0, TURN.1 * count as f64);
        let running = self.lanes.iter().zip(threads).filter(|own| *own.1 > 0 && count > 1).map(|own| own.0);
        running.filter(|lane| lane.history.is_empty()).map(|lane| lane.entry / 2.0).fold(usual, f64::max)
    }

    /// The unfinished lanes, the one that has had least of its share first. `incumbent` is the best value so far.
    pub fn order(&mut self, incumbent: f64) -> Vec<usize> {
        let shares = self.shares(incumbent);
        let used = |&place: &usize| {
            let lane = &self.lanes[place];
            (lane.effort().max(lane.entry) - lane.head_start) / shares[place]
        };
        let mut order = Vec::from_iter((0..shares.len()).filter(|&place| !self.lanes[place].is_finished));
        order.sort_by(|a, b| used(a).total_cmp(&used(b)));
        order
    }

    /// The effort of each lane for each unit of the leader's.
    pub fn shares(&mut self, incumbent: f64) -> Vec<f64> {
        let projections = self.projections(incumbent);
        let known = projections.iter().zip(&self.lanes).enumerate().filter_map(|(place, (own, lane))| {
            let margin = if lane.role == Role::Challenger { DOUBT } else { 0.0 };
            Some(((*own)? + margin, -lane.bound(), place))
        });
        let first = known.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        self.leader = first.map_or(0, |first| first.2);
        let least = projections[self.leader].unwrap_or(f64::NEG_INFINITY);
        let best = self.lanes.iter().map(Lane::bound).fold(f64::NEG_INFINITY, f64::max);
        let share = |(place, lane): (usize, &Lane)| {
            let is_ahead = lane.bound() >= best || best - lane.bound() <= MARK * gap_to(incumbent, best);
            let privilege = if is_ahead && lane.has_branched { lane.share_while_ahead } else { 0.0 };
            let earned = match (lane.role, projections[place]) {
                (Role::Reserve, _) => 0.0,
                (_, Some(_)) | (Role::Host, _) if place == self.leader => return privilege.max(1.0),
                // One that is expected to take 2ᵏ times as long gets about 1/k² of the effort.
                (_, Some(own)) => LEVEL_SHARE / (1.0 + (own - least).max(0.0).powi(2) / 4.0),
                (Role::Heuristic, _) => {
                    lane.last_gain.map_or(UNKNOWN_SHARE, |then| LEVEL_SHARE * then / lane.effort())
                }
                _ if least > lane.effort().max(lane.entry).log2() + FAR_OFF => CHEAP_SHARE,
                _ => UNKNOWN_SHARE,
            };
            let factor = if lane.role == Role::Challenger { CHALLENGER_FACTOR } else { 1.0 };
            (factor * earned).max(lane.least_share).max(privilege)
        };
        self.lanes.iter().enumerate().map(share).collect()
    }

    fn projections(&self, incumbent: f64) -> Vec<Option<f64>> {
        let competes =
            |lane: &&Lane| !lane.is_finished && !matches!(lane.role, Role::Heuristic | Role::Reserve);
        let best = self.lanes.iter().filter(competes).map(Lane::bound).fold(f64::NEG_INFINITY, f64::max);
        let gap = gap_to(incumbent, best);
        // Nothing can be compared with a host that has no bound yet.
        let is_blind =
            self.lanes.iter().any(|lane| lane.role == Role::Host && lane.bound() == f64::NEG_INFINITY);
        let mut own = Vec::from_iter(self.lanes.iter().map(|lane| {
            // The best bound is trusted until its pace is known, and so is a host.
            let is_trusted = best.is_finite() && (lane.bound() == best || lane.role == Role::Host);
            let guess = is_trusted.then(|| lane.effort().log2() + DOUBT);
            lane.projection(best + gap, MARK * gap).or(guess).filter(|_| competes(&lane) && !is_blind)
        }));
        // A pace that starts fast may tail off, so it is in doubt while another has got further with less,
        // unless that one is stuck at its root.
        let mut order = Vec::from_iter(0..own.len());
        order.sort_by(|&a, &b| self.lanes[b].bound().total_cmp(&self.lanes[a].bound()));
        for (place, lane) in
            order.into_iter().map(|place| (place, &self.lanes[place])).filter(|own| own.1.role != Role::Host)
        {
            let is_ahead = |other: &Lane| {
                let passed = other.history.get(other.history.partition_point(|own| own.1 <= lane.bound()));
                passed.is_some_and(|passed| passed.0 < lane.effort() || lane.role == Role::Challenger)
            };
            let others = self.lanes.iter().zip(&own).filter_map(|(other, own)| Some((other, (*own)?)));
            let is_stuck =
                |other: &Lane, own: f64| !other.has_branched && own >= other.effort().log2() + STALLED;
            let ahead =
                others.filter(|&(other, own)| is_ahead(other) && !is_stuck(other, own)).map(|other| other.1);
            let least = ahead.reduce(f64::min).map_or(f64::NEG_INFINITY, |other| other + DOUBT);
            own[place] = own[place].map(|own| own.max(least));
        }
        own
    }
}

//! Methods that take turns with the LP's tree. The one that is on course to finish first gets most of the effort.
//!
//! Effort is an estimate of seconds from counts of operations, so no clock decides and runs repeat. Each doubling of a
//! method's effort leaves about the same share of its gap, which tells when it would be well ahead of all of them.

use super::state::Search;
use crate::cuts::gap_to;
use crate::numerics::Result;

/// The effort that a method gets for each unit of the leader's: if it is as promising, and at the least.
const SHARES: (f64, f64) = (0.4, 0.02);
/// The same while its pace is not known; and if the leader's end is also this many doublings beyond its own effort.
const UNKNOWN_SHARES: [f64; 2] = [0.2, 1.5];
const FAR_OFF: f64 = 6.0;
/// A turn takes this share of all the effort so far, within the range.
const TURN_SHARE: f64 = 0.15;
const TURN: (f64, f64) = (1e-3, 0.2);
/// The pace of a bound is measured over this many doublings.
const WINDOW: f64 = 2.0;
/// The methods are compared by when they would reach this share of the smallest gap so far.
const MARK: f64 = 0.125;
/// Before its pace is known, a method is owed its first effort and this multiple of it.
const TRIAL: f64 = 2.0;
/// In doublings, the guess at a lag that cannot be measured.
const BEHIND: f64 = 3.0;

/// The effort of a turn, and the method's own bound after it.
pub(super) struct Lap {
    pub effort: f64,
    /// None for a heuristic.
    pub bound: Option<f64>,
    /// Whether a further turn would be of no use.
    pub is_last: bool,
}

pub(super) trait Contender {
    fn name(&self) -> &'static str;

    /// Searches for about this effort, and leaves its solutions and nodes in `search`.
    fn run(&mut self, search: &mut Search, effort: f64) -> Result<Lap>;
}

/// A method's effort so far and its bound, after each turn.
#[derive(Default)]
pub(super) struct Course(Vec<(f64, f64)>);

impl Course {
    pub fn effort(&self) -> f64 {
        self.0.last().map_or(0.0, |last| last.0)
    }

    pub fn bound(&self) -> f64 {
        self.0.last().map_or(f64::NEG_INFINITY, |last| last.1)
    }

    pub fn record(&mut self, effort: f64, bound: f64) {
        self.0.push((self.effort() + effort, bound.max(self.bound())));
    }

    /// How often its effort must double until the bound reaches `goal`, if each doubling gains as much as the last ones.
    pub fn doublings_left(&self, goal: f64) -> f64 {
        let earlier =
            self.0.iter().rfind(|earlier| earlier.0 <= self.effort() / WINDOW.exp2()).or(self.0.first());
        let gain = earlier.map(|earlier| self.bound() - earlier.1).filter(|gain| gain.is_normal());
        gain.map_or(f64::INFINITY, |gain| WINDOW * (goal - self.bound()) / gain)
    }

    /// The base-2 logarithm of the effort at which its gap to `goal` would be `mark`. `None` until its pace is known.
    pub fn projection(&self, goal: f64, mark: f64) -> Option<f64> {
        let (effort, gap) = (self.effort(), goal - self.bound());
        let first =
            self.0.iter().find(|earlier| earlier.1.is_finite()).filter(|first| effort > TRIAL * first.0)?;
        let earlier =
            self.0.iter().rfind(|earlier| earlier.0 <= effort / WINDOW.exp2() && earlier.1.is_finite());
        let earlier = earlier.unwrap_or(first);
        let pace = ((goal - earlier.1) / gap).log2() / (effort / earlier.0).log2();
        Some(effort.log2() + if pace > 0.0 { (gap / mark).log2() / pace } else { f64::INFINITY })
    }
}

struct Lane {
    /// None for the LP's tree, which runs whenever the race returns.
    contender: Option<Box<dyn Contender>>,
    /// The effort before it has any bound.
    entry: f64,
    course: Course,
    /// For a heuristic, its effort when it last found a better solution.
    last_gain: Option<f64>,
}

pub(super) struct Race {
    /// The LP's comes first.
    lanes: Vec<Lane>,
    leader: usize,
}

impl Race {
    /// Each contender comes with the effort that it needs to start, as does the LP.
    pub fn new(lp_entry: f64, contenders: Vec<(Box<dyn Contender>, f64)>) -> Self {
        let others = contenders.into_iter().map(|(contender, entry)| (Some(contender), entry));
        let lane = |(contender, entry)| Lane { contender, entry, course: Course::default(), last_gain: None };
        Self { lanes: [(None, lp_entry)].into_iter().chain(others).map(lane).collect(), leader: 0 }
    }

    pub fn has_contenders(&self) -> bool {
        self.lanes.len() > 1
    }

    pub fn log_contenders(&self) {
        let names =
            Vec::from_iter(self.lanes.iter().filter_map(|lane| Some(lane.contender.as_ref()?.name())));
        if !names.is_empty() {
            log::info!("          in a race with: {}", names.join(", "));
        }
    }

    pub fn is_led_by_lp(&self) -> bool {
        self.leader == 0
    }

    /// The LP's pace so far says nothing of the smaller problem.
    pub fn restart_lp(&mut self) {
        let Lane { course, entry, .. } = &mut self.lanes[0];
        (course.0, *entry) = (vec![(TURN.0, course.bound())], 0.0);
    }

    pub fn lp_course(&self) -> &Course {
        &self.lanes[0].course
    }

    /// The effort for the next turn of any method.
    pub fn turn(&self) -> f64 {
        (TURN_SHARE * self.lanes.iter().map(|lane| lane.course.effort()).sum::<f64>()).clamp(TURN.0, TURN.1)
    }

    pub fn record_lp(&mut self, effort: f64, bound: f64) {
        self.lanes[0].course.record(effort, bound);
    }

    /// Runs the others until the LP's next turn.
    pub fn before_lp(&mut self, search: &mut Search) -> Result<()> {
        while self.has_contenders() && !search.is_closed() && search.stop().is_none() {
            let (place, turn) = (self.next(search), self.turn());
            let Lane { contender: Some(contender), course, last_gain, .. } = &mut self.lanes[place] else {
                break;
            };
            let (before, began) = (search.best(), search.limits.clock.seconds());
            let finder = std::mem::replace(&mut search.incumbent.finder, contender.name());
            let Lap { effort, bound, is_last } = contender.run(search, turn)?;
            search.incumbent.finder = finder;
            search.standing.spend(contender.name(), search.limits.clock.seconds() - began);
            if bound.is_none() && (search.best() < before || last_gain.is_none()) {
                *last_gain = Some(course.effort() + effort);
            }
            let bound = bound.unwrap_or(f64::NEG_INFINITY);
            course.record(effort, bound);
            log::trace!("{}: bound {bound} after an effort of {:.4}", contender.name(), course.effort());
            search.report(bound, None);
            if is_last {
                self.lanes.remove(place);
                self.leader = 0;
            }
        }
        Ok(())
    }

    /// The lane that has had least of its share.
    fn next(&mut self, search: &Search) -> usize {
        let best = self.lanes.iter().map(|lane| lane.course.bound()).fold(f64::NEG_INFINITY, f64::max);
        let gap = gap_to(search.best(), best);
        let mut projections =
            Vec::from_iter(self.lanes.iter().map(|lane| lane.course.projection(best + gap, MARK * gap)));
        // The method with the best bound is trusted until its pace is known.
        for (lane, own) in self
            .lanes
            .iter()
            .zip(&mut projections)
            .filter(|own| best.is_finite() && own.0.course.bound() == best)
        {
            own.get_or_insert(lane.course.effort().log2() + BEHIND);
        }
        // Rounds of cuts start fast and tail off, so the LP's pace counts only while no method has got further with less.
        let lp = self.lp_course();
        let is_ahead = |lane: &Lane| lane.course.bound() > lp.bound() && lane.course.effort() < lp.effort();
        let ahead = self
            .lanes
            .iter()
            .zip(&projections)
            .filter(|own| is_ahead(own.0))
            .filter_map(|own| *own.1)
            .reduce(f64::min);
        projections[0] = projections[0].map(|own| ahead.map_or(own, |other| own.max(other + BEHIND)));
        let known = projections.iter().enumerate().filter_map(|(place, own)| Some(((*own)?, place)));
        let rank = |&(projection, place): &(f64, usize)| (projection, -self.lanes[place].course.bound());
        let first = known.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        let (least, leader) = first.unwrap_or((f64::NEG_INFINITY, 0));
        if std::mem::replace(&mut self.leader, leader) != leader {
            let name = self.lanes[leader].contender.as_ref().map_or("LP bound", |contender| contender.name());
            log::debug!("the {name} leads");
        }
        let used = |place: usize| {
            let share = match projections[place] {
                Some(_) if place == leader => 1.0,
                // A method that is expected to take 2ᵏ times as long gets about 1/k² of the effort.
                Some(own) => (SHARES.0 / (1.0 + (own - least).powi(2) / 4.0)).max(SHARES.1),
                None => {
                    let Lane { course, last_gain, entry, .. } = &self.lanes[place];
                    let is_cheap = least > course.effort().max(*entry).log2() + FAR_OFF;
                    last_gain.map_or(UNKNOWN_SHARES[usize::from(is_cheap)], |then| {
                        (SHARES.0 * then / course.effort()).max(SHARES.1)
                    })
                }
            };
            self.lanes[place].course.effort().max(self.lanes[place].entry) / share
        };
        (0..self.lanes.len()).min_by(|&a, &b| used(a).total_cmp(&used(b))).unwrap_or(0)
    }
}

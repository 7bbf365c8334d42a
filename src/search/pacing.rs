//! When to stop cutting, and when to try again what has not paid lately. Neither looks at a clock.

/// The gap from a bound to the incumbent, or 1 % of the bound while there is none.
pub fn gap_to(incumbent: f64, bound: f64) -> f64 {
    let gap = incumbent - bound;
    if gap.is_finite() { gap } else { 0.01 * bound.abs() }
}

/// Ends a node's cut rounds at a limit, or when the bound tails off.
pub struct Rounds {
    bounds: Vec<f64>,
    most: usize,
    window: usize,
    least_share: f64,
}

impl Rounds {
    pub fn at_root() -> Self {
        Self { bounds: Vec::new(), most: 300, window: 5, least_share: 0.01 }
    }

    pub fn in_tree() -> Self {
        Self { bounds: Vec::new(), most: 8, window: 1, least_share: 0.1 }
    }

    /// Allows at most this many rounds in all.
    pub fn limit(&mut self, most: usize) {
        self.most = self.most.min(most);
    }

    /// Records a round's bound. Another pays while the last few closed a fair share of the gap to `target`.
    pub fn goes_on(&mut self, bound: f64, target: f64) -> bool {
        self.bounds.push(bound);
        let Some(earlier) = self.bounds.len().checked_sub(self.window + 1) else {
            return self.bounds.len() <= self.most;
        };
        let earlier = self.bounds[earlier];
        let gap =
            if target.is_finite() { target - earlier } else { 0.1 * bound.abs().max(bound - self.bounds[0]) };
        self.bounds.len() <= self.most && bound - earlier > self.least_share * gap
    }
}

/// Waits ever longer after failures, and ever shorter after successes.
#[derive(Clone, Debug)]
pub struct Backoff {
    interval: f64,
    longest: f64,
    waited: f64,
}

impl Backoff {
    pub fn up_to(longest: f64) -> Self {
        Self { interval: 1.0, longest, waited: 0.0 }
    }

    /// Counts one chance, and says whether to take it.
    pub fn is_due(&mut self) -> bool {
        self.waited += 1.0;
        let is_due = self.waited >= self.interval.floor();
        self.waited = if is_due { 0.0 } else { self.waited };
        is_due
    }

    pub fn record(&mut self, has_paid: bool) {
        self.interval = (self.interval * if has_paid { 0.5 } else { 1.5 }).clamp(1.0, self.longest);
    }
}

//! One side of a row: a load may reach a capacity for free, and pass it by what continuous variables buy.

/// A continuous variable that stands in one row only, such as overtime or a shortfall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Slack {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Slack {
    /// Its cheapest value, which may be infinite.
    pub fn rest(&self) -> f64 {
        if self.cost == 0.0 {
            self.lower.max(self.upper.min(0.0))
        } else if self.cost > 0.0 {
            self.lower
        } else {
            self.upper
        }
    }
}

/// Up to `amount` of load at `price` for each unit, for which the slack at `place` moves by `rate`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Relief {
    pub price: f64,
    pub amount: f64,
    place: usize,
    rate: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Limit {
    pub capacity: f64,
    /// The cheapest first.
    pub reliefs: Vec<Relief>,
}

impl Limit {
    pub const NONE: Self = Self { capacity: f64::INFINITY, reliefs: Vec::new() };

    /// load + Σ a·slack ≤ `side`, for slacks with their places and coefficients a.
    pub fn new(side: f64, slacks: impl Iterator<Item = (usize, f64, Slack)>, tolerance: f64) -> Self {
        let mut limit = Self { capacity: side, reliefs: Vec::new() };
        for (place, a, slack) in slacks.filter(|_| side.is_finite()) {
            let room = if a > 0.0 { slack.rest() - slack.lower } else { slack.upper - slack.rest() };
            let relief =
                Relief { price: (slack.cost / a).abs(), amount: a.abs() * room, place, rate: -a.recip() };
            limit.capacity -= a * slack.rest();
            limit.reliefs.extend((room > 0.0).then_some(relief));
        }
        limit.reliefs.sort_by(|a, b| a.price.total_cmp(&b.price));
        *limit.reliefs.last_mut().map_or(&mut limit.capacity, |last| &mut last.amount) += tolerance;
        limit
    }

    /// The greatest load.
    pub fn top(&self) -> f64 {
        self.best_load(f64::INFINITY)
    }

    /// The load that is worth most, when each unit earns `gain`.
    pub fn best_load(&self, gain: f64) -> f64 {
        self.reliefs
            .iter()
            .take_while(|own| own.price < gain)
            .fold(self.capacity, |sum, own| sum + own.amount)
    }

    /// No greater gain leaves the best load finite.
    pub fn greatest_gain(&self) -> f64 {
        let endless = self.reliefs.iter().find(|own| own.amount.is_infinite());
        if self.capacity.is_finite() { endless.map_or(f64::INFINITY, |own| own.price) } else { 0.0 }
    }

    /// What the last unit of this load costs.
    pub fn price_at(&self, load: f64) -> f64 {
        self.reliefs
            .iter()
            .take_while(|own| self.best_load(own.price) < load)
            .last()
            .map_or(0.0, |own| own.price)
    }

    /// What the reliefs cost at this load, and the load that is left over.
    #[inline]
    pub fn charge(&self, load: f64) -> (f64, f64) {
        let pay = |(cost, over): (f64, f64), own: &Relief| {
            let used = over.min(own.amount);
            (cost + own.price * used, over - used)
        };
        self.reliefs.iter().fold((0.0, (load - self.capacity).max(0.0)), pay)
    }

    /// Each slack's place, and how far this load moves it from its rest.
    pub fn moves(&self, load: f64) -> impl Iterator<Item = (usize, f64)> {
        self.reliefs.iter().scan((load - self.capacity).max(0.0), |over, own| {
            let used = over.min(own.amount);
            *over -= used;
            Some((own.place, own.rate * used))
        })
    }
}

//! Linear rows in an augmented Lagrangian. A row sleeps, and costs nothing, until a point breaks it.
//!
//! With the estimate λ and the weight ρ, a row's multiplier is ρ times the distance of activity + λ/ρ from its sides.

use crate::numerics::Row;

/// ρ times a row's mean square coefficient, as a share of the objective's mean curvature in its slots.
const STIFFNESS: f64 = 0.3;
/// A row with more entries than this is made softer in proportion, as its penalty couples all of them.
const SHORT_ROW: f64 = 10.0;

#[derive(Clone)]
struct Awake {
    row: Row,
    weight: f64,
    activity: f64,
    /// λ/ρ.
    shift: f64,
    multiplier: f64,
}

impl Awake {
    #[inline(always)]
    fn refresh(&mut self) {
        let shifted = self.activity + self.shift;
        self.multiplier =
            self.weight * ((shifted - self.row.upper).max(0.0) + (shifted - self.row.lower).min(0.0));
    }
}

#[derive(Clone)]
pub(super) struct Penalties {
    /// Each with its weight.
    asleep: Vec<(Row, f64)>,
    awake: Vec<Awake>,
    /// For each slot, its entries in the rows that are awake.
    uses: Vec<Vec<(usize, f64)>>,
    /// For each slot, the most that the penalties add to its curvature.
    pub curvatures: Vec<f64>,
    pub entry_count: usize,
}

impl Penalties {
    /// `curvatures` has the objective's typical second derivative in each slot.
    pub fn new(rows: &[Row], curvatures: &[f64]) -> Self {
        let weighted = |row: &Row| {
            let curvature: f64 = row.entries.iter().map(|entry| curvatures[entry.0]).sum();
            let squares: f64 = row.entries.iter().map(|(_, a)| a * a).sum();
            let softening = (SHORT_ROW / row.entries.len() as f64).min(1.0).sqrt();
            (row.clone(), STIFFNESS * softening * curvature / squares)
        };
        Self {
            asleep: rows.iter().filter(|row| !row.entries.is_empty()).map(weighted).collect(),
            awake: Vec::new(),
            uses: vec![Vec::new(); curvatures.len()],
            curvatures: vec![0.0; curvatures.len()],
            entry_count: 0,
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.awake.iter().map(|own| &own.row)
    }

    /// Wakes the rows that the point breaks, and says whether there were any.
    pub fn wake(&mut self, point: &[f64]) -> bool {
        let before = self.awake.len();
        for (row, weight) in self.asleep.extract_if(.., |own| own.0.violation(point) > 0.0) {
            for &(slot, a) in &row.entries {
                self.uses[slot].push((self.awake.len(), a));
                self.curvatures[slot] += weight * a * a;
            }
            self.entry_count += row.entries.len();
            let mut own = Awake { activity: row.activity(point), row, weight, shift: 0.0, multiplier: 0.0 };
            own.refresh();
            self.awake.push(own);
        }
        self.awake.len() > before
    }

    /// Rows that woke after the shifts were saved start at 0.
    pub fn load(&mut self, point: &[f64], shifts: &[f64]) {
        for (place, own) in self.awake.iter_mut().enumerate() {
            (own.activity, own.shift) = (own.row.activity(point), shifts.get(place).copied().unwrap_or(0.0));
            own.refresh();
        }
    }

    pub fn shifts(&self) -> impl Iterator<Item = f64> {
        self.awake.iter().map(|own| own.shift)
    }

    #[inline(always)]
    pub fn slope(&self, slot: usize) -> f64 {
        self.uses[slot].iter().map(|&(row, a)| a * self.awake[row].multiplier).sum()
    }

    #[inline(always)]
    pub fn step(&mut self, slot: usize, step: f64) {
        for &(row, a) in &self.uses[slot] {
            self.awake[row].activity += a * step;
            self.awake[row].refresh();
        }
    }

    /// Σ multiplier·side; the sum of the sizes of its parts; and how far the multipliers may be from the best, in cost.
    pub fn sides(&self) -> (f64, f64, f64) {
        let (mut sum, mut size, mut error) = (0.0, 0.0, 0.0);
        for own in self.awake.iter().filter(|own| own.multiplier != 0.0) {
            let side = if own.multiplier > 0.0 { own.row.upper } else { own.row.lower };
            (sum, size) = (sum + own.multiplier * side, size + (own.multiplier * side).abs());
            error += (own.multiplier * (own.activity - side)).abs();
        }
        (sum, size, error)
    }

    /// Takes the multipliers as the new estimates.
    pub fn advance(&mut self) {
        for own in &mut self.awake {
            own.shift = own.multiplier / own.weight;
            own.refresh();
        }
    }
}

//! The highest plane below a function of few binaries: its exact convex hull, whatever its kind.
//!
//! The hull's value at x is the least mean of f over the distributions on sets whose mean is x. That LP has k + 1 rows,
//! and the greedy chain is a feasible basis. The plane is then lowered by its largest excess, so it holds in any case.

use std::sync::OnceLock;

use super::generator::{Family, Generator, Workspace};
use crate::numerics::tolerance::{BOUND_ROUNDING, LP_RESOLUTION};
use crate::numerics::{Result, Row, largest_size};

/// Each pivot looks at all 2ᵏ sets.
pub(crate) const MOST_HULL_VARIABLES: usize = 12;
const ROWS: usize = MOST_HULL_VARIABLES + 1;
const MOST_PIVOTS: usize = 200;
/// The point moves this far into the cube, so that no basis is degenerate and the plane is a facet.
const INWARDS: f64 = 1e-5;

type Values = dyn Fn(usize) -> Result<f64> + Send + Sync;

/// `posed` ≥ the hull of a function of about unit range.
pub(crate) struct Hull {
    columns: Vec<usize>,
    posed: Vec<(usize, f64)>,
    /// Bit i of its argument is the i-th column.
    function: Box<Values>,
    /// The size of the numbers that went into a value.
    size: f64,
    table: OnceLock<Vec<f64>>,
}

/// For each set in the basis: its row of the inverse, whose last entry is for the sum of the shares, and its share.
struct Basis {
    inverse: [[f64; ROWS]; ROWS],
    shares: [f64; ROWS],
    plane: [f64; ROWS],
}

impl Basis {
    fn chain(x: &[f64], table: &[f64]) -> Self {
        let (k, mut order): (_, [usize; ROWS]) = (x.len(), std::array::from_fn(|i| i));
        order[..k].sort_unstable_by(|&a, &b| x[b].total_cmp(&x[a]));
        let mut basis = Self { inverse: [[0.0; ROWS]; ROWS], shares: [0.0; ROWS], plane: [0.0; ROWS] };
        (basis.inverse[0][k], basis.shares[0], basis.plane[k]) = (1.0, 1.0, table[0]);
        let mut set = 0;
        for (rank, &i) in order[..k].iter().enumerate() {
            (basis.inverse[rank][i], basis.inverse[rank + 1][i]) = (-1.0, 1.0);
            (basis.shares[rank], basis.shares[rank + 1]) = (basis.shares[rank] - x[i], x[i]);
            basis.plane[i] = table[set | 1 << i] - table[set];
            set |= 1 << i;
        }
        basis
    }

    /// Takes in a set at which the plane is too high by `excess`. Says whether one could leave.
    fn pivot(&mut self, k: usize, set: usize, excess: f64) -> bool {
        let column: [f64; ROWS] = std::array::from_fn(|i| f64::from((set | 1 << k) as u32 >> i & 1));
        let rates = self.inverse.map(|row| row.iter().zip(column).map(|(a, b)| a * b).sum::<f64>());
        let blocking = (0..=k).filter(|&r| rates[r] > LP_RESOLUTION).map(|r| (self.shares[r] / rates[r], r));
        let Some((share, leaving)) = blocking.min_by(|a, b| a.0.total_cmp(&b.0)) else { return false };
        let row = self.inverse[leaving].map(|entry| entry / rates[leaving]);
        for ((own, own_share), rate) in self.inverse.iter_mut().zip(&mut self.shares).zip(rates) {
            own.iter_mut().zip(row).for_each(|(entry, part)| *entry -= rate * part);
            *own_share -= rate * share;
        }
        (self.inverse[leaving], self.shares[leaving]) = (row, share);
        self.plane.iter_mut().zip(row).for_each(|(entry, part)| *entry -= excess * part);
        true
    }
}

/// The set at which the plane is furthest above the table, and by how much.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn largest_excess(plane: &[f64], table: &[f64], heights: &mut Vec<f64>) -> (usize, f64) {
    heights.resize(table.len(), 0.0);
    heights[0] = plane[plane.len() - 1];
    for (i, slope) in plane[..plane.len() - 1].iter().enumerate() {
        let (without, with) = heights.split_at_mut(1 << i);
        with.iter_mut().zip(without).for_each(|(high, low)| *high = *low + slope);
    }
    let (mut lanes, mut blocks) = ([f64::NEG_INFINITY; 8], [0.0; 8]);
    for (block, (high, value)) in heights.as_chunks::<8>().0.iter().zip(table.as_chunks::<8>().0).enumerate()
    {
        for lane in 0..8 {
            let (excess, is_larger) = (high[lane] - value[lane], high[lane] - value[lane] > lanes[lane]);
            blocks[lane] = if is_larger { block as f64 } else { blocks[lane] };
            lanes[lane] = if is_larger { excess } else { lanes[lane] };
        }
    }
    let sets = (0..8).map(|lane| 8 * blocks[lane] as usize + lane).filter(|&set| set < table.len());
    sets.map(|set| (set, heights[set] - table[set])).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

impl Hull {
    pub fn new(columns: Vec<usize>, posed: Vec<(usize, f64)>, size: f64, function: Box<Values>) -> Self {
        Self { columns, posed, function, size, table: OnceLock::new() }
    }

    fn table(&self) -> Result<&[f64]> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let table = (0..1 << self.columns.len()).map(&self.function).collect::<Result<_>>()?;
        Ok(self.table.get_or_init(|| table))
    }
}

impl Generator for Hull {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let (k, values) = (self.columns.len(), self.columns.iter().map(|&x| point[x].clamp(0.0, 1.0)));
        let (table, level) = (self.table()?, self.posed.iter().map(|&(z, a)| a * point[z]).sum::<f64>());
        work.values.clear();
        work.values.extend(values.zip(2..).map(|(x, i)| x + INWARDS * (f64::from(i).sqrt().recip() - x)));
        let mut basis = Basis::chain(&work.values, table);
        let height = |plane: &[f64]| {
            plane[k] + self.columns.iter().zip(plane).map(|(&x, slope)| slope * point[x]).sum::<f64>()
        };
        // The plane's height only falls, so once it is not violated it never will be.
        for pivots in 0..=MOST_PIVOTS {
            if !work.is_violated(height(&basis.plane) - level) {
                break;
            }
            let (set, excess) = largest_excess(&basis.plane[..=k], table, &mut work.gains);
            if excess <= LP_RESOLUTION || pivots == MOST_PIVOTS || !basis.pivot(k, set, excess) {
                let margin = excess + BOUND_ROUNDING * (self.size + largest_size(basis.plane));
                let slopes = self.columns.iter().zip(basis.plane).map(|(&x, slope)| (x, -slope));
                let entries = slopes.chain(self.posed.iter().copied()).collect();
                work.offer(Family::Hull, Row::at_least(entries, basis.plane[k] - margin));
                break;
            }
        }
        Ok(())
    }
}

//! 1 + a·Xᵢⱼ + b·Xᵢₖ + ab·Xⱼₖ ≥ 0 for signs a and b, as three variables of ±1 cannot all differ.

use super::vectors::stride;

/// A shallower one is not worth its place.
const LEAST_VIOLATION: f32 = 0.02;

#[derive(Clone, Copy)]
pub(super) struct Triangle {
    /// In increasing order.
    pub corners: [u16; 3],
    /// Whether a and b are negative.
    pub flips: [bool; 2],
    pub multiplier: f32,
}

impl Triangle {
    /// The three entries of X above the diagonal, each with its coefficient.
    #[inline(always)]
    pub fn entries(&self) -> [(usize, usize, f32); 3] {
        let ([i, j, k], [a, b]) =
            (self.corners.map(usize::from), self.flips.map(|flip| if flip { -1.0 } else { 1.0 }));
        [(i, j, a), (i, k, b), (j, k, a * b)]
    }

    pub fn key(&self) -> ([u16; 3], [bool; 2]) {
        (self.corners, self.flips)
    }

    /// The same after each variable is replaced by a signed one, unless two corners meet.
    pub fn mapped(&self, image: impl Fn(usize) -> (usize, f32)) -> Option<Self> {
        let flips = [false, self.flips[0], self.flips[1]];
        let mut ends = [0, 1, 2].map(|corner| {
            let (place, sign) = image(self.corners[corner].into());
            (place as u16, flips[corner] != (sign < 0.0))
        });
        ends.sort_unstable();
        let (corners, flips) = (ends.map(|end| end.0), [1, 2].map(|corner| ends[corner].1 != ends[0].1));
        (corners[0] < corners[1] && corners[1] < corners[2]).then_some(Self { corners, flips, ..*self })
    }
}

/// Adds up the multipliers of equal triangles.
pub(super) fn merge(triangles: &mut Vec<Triangle>) {
    triangles.sort_unstable_by_key(Triangle::key);
    triangles.dedup_by(|later, earlier| {
        (later.key() == earlier.key()).then(|| earlier.multiplier += later.multiplier).is_some()
    });
}

/// For each pair i < j, the most violated triangle whose third corner comes later, with its violation.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn separate(products: &[f32], order: usize, found: &mut Vec<(f32, Triangle)>) {
    let stride = stride(order);
    for i in 0..order {
        for j in i + 1..order - 1 {
            let (first, second) =
                (&products[i * stride..][j + 1..order], &products[j * stride..][j + 1..order]);
            let between = products[i * stride + j];
            // The best signs make the two other entries add up against the third.
            let depth = |(x, y): (&f32, &f32)| {
                let (plain, flipped) = ((x + y).abs() - between, (x - y).abs() + between);
                if plain > flipped { plain } else { flipped }
            };
            // These are not negative, so they order as their bits do, and an integer maximum is vectorised.
            let deepest =
                first.iter().zip(second).map(|pair| depth(pair).to_bits() as i32).max().unwrap_or(0);
            let deepest = f32::from_bits(deepest as u32);
            if deepest > 1.0 + LEAST_VIOLATION
                && let Some(k) = first.iter().zip(second).position(|pair| depth(pair) == deepest)
            {
                let (x, y) = (first[k], second[k]);
                let is_flipped = (x + y).abs() - between < deepest;
                let flips = [is_flipped, if is_flipped { x - y } else { x + y } > 0.0];
                let corners = [i, j, j + 1 + k].map(|corner| corner as u16);
                found.push((deepest - 1.0, Triangle { corners, flips, multiplier: 0.0 }));
            }
        }
    }
}

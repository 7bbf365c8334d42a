//! Unit vectors that stand for the variables s, so that X = V′V stands for ss′; and the kernels over them.
//!
//! Single precision is enough, because they only propose multipliers.

use rand::Rng;

/// The length of each vector. An optimal X seldom has a higher rank, and a bound that needs one is only weaker.
pub(super) const RANK: usize = 24;
/// The numbers in one AVX register.
const LANES: usize = 8;

pub(super) type Vector = [f32; RANK];
pub(super) const ZERO: Vector = [0.0; RANK];

#[inline(always)]
pub(super) fn dot(a: &Vector, b: &Vector) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[inline(always)]
pub(super) fn add_scaled(sum: &mut Vector, factor: f32, other: &Vector) {
    (0..RANK).for_each(|k| sum[k] += factor * other[k]);
}

pub(super) fn random_unit(random: &mut impl Rng) -> Vector {
    let vector: Vector = std::array::from_fn(|_| random.random::<f32>() + random.random::<f32>() - 1.0);
    let length = dot(&vector, &vector).sqrt();
    vector.map(|entry| entry / length)
}

/// Σ weight·vector. Two sums run side by side, so that additions need not wait for each other.
#[inline(always)]
fn combination(weights: &[f32], vectors: &[Vector]) -> Vector {
    let ((pairs, last), mut sums) = (weights.as_chunks::<2>(), [ZERO; 2]);
    for (weights, vectors) in pairs.iter().zip(vectors.as_chunks::<2>().0) {
        add_scaled(&mut sums[0], weights[0], &vectors[0]);
        add_scaled(&mut sums[1], weights[1], &vectors[1]);
    }
    let [mut sum, other] = sums;
    last.iter().for_each(|weight| add_scaled(&mut sum, *weight, &vectors[vectors.len() - 1]));
    add_scaled(&mut sum, 1.0, &other);
    sum
}

/// Lowers ⟨`weights`, V′V⟩ + 2·Σ pullᵢ·vᵢ by turning each vector in turn against its gradient gᵢ (Wang, Chang and Kolter 2017).
/// It stops short by `inertia` times |gᵢ|, or overshoots if that is negative. Leaves vᵢ·gᵢ in `diagonal`.
/// The first vector stays, which loses nothing as all can be rotated together.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn sweep(
    weights: &[f32],
    pulls: &[Vector],
    inertia: f32,
    vectors: &mut [Vector],
    diagonal: &mut [f32],
) {
    for (i, row) in weights.chunks_exact(vectors.len()).enumerate() {
        let mut gradient = combination(row, vectors);
        pulls.get(i).into_iter().for_each(|pull| add_scaled(&mut gradient, 1.0, pull));
        diagonal[i] = dot(&gradient, &vectors[i]);
        let length = dot(&gradient, &gradient).sqrt();
        add_scaled(&mut gradient, -inertia * length, &vectors[i]);
        let length = dot(&gradient, &gradient).sqrt();
        if length.is_normal() && i > 0 {
            let factor = -length.recip();
            vectors[i] = gradient.map(|entry| factor * entry);
        }
    }
}

/// The length of a row of X, which is filled up to whole registers.
pub(super) fn stride(order: usize) -> usize {
    order.next_multiple_of(4 * LANES)
}

/// Writes the entries of V′V on and above the diagonal. `columns` is room for the transpose.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn gram(vectors: &[Vector], columns: &mut Vec<[[f32; 4 * LANES]; RANK]>, products: &mut Vec<f32>) {
    let (stride, width) = (stride(vectors.len()), 4 * LANES);
    columns.resize(stride / width, [[0.0; 4 * LANES]; RANK]);
    products.resize(stride * vectors.len(), 0.0);
    for (j, vector) in vectors.iter().enumerate() {
        (0..RANK).for_each(|k| columns[j / width][k][j % width] = vector[k]);
    }
    for (i, (vector, row)) in vectors.iter().zip(products.chunks_exact_mut(stride)).enumerate() {
        for (block, target) in columns.iter().zip(row.as_chunks_mut::<{ 4 * LANES }>().0).skip(i / width) {
            let mut sums = [0.0; 4 * LANES];
            for (factor, column) in vector.iter().zip(block) {
                (0..4 * LANES).for_each(|lane| sums[lane] += factor * column[lane]);
            }
            *target = sums;
        }
    }
}

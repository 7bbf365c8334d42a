//! The semidefinite relaxation of a node, by a primal-dual method: a sweep over the vectors, then a step of each multiplier.
//!
//! Its constraints are triangles; a side r(s) ≥ 0 times s₀ or s₀ ± sⱼ; and V·r = 0 for an equation, which stands for
//! its products with all variables. The sweep sees each multiplier one step ahead, which damps the oscillation.

use super::spins::Spins;
use super::triangles::{self, Triangle};
use super::vectors::{Vector, ZERO, add_scaled, dot, gram, stride, sweep};

/// A shallower product is not worth its place.
const LEAST_VIOLATION: f32 = 0.02;
/// The most new triangles in a round for each vector, and likewise products.
const NEW_PER_VECTOR: usize = 8;
/// The steps of a triangle's and an equation's multiplier, over what would just mend it.
const TRIANGLE_STEP: f32 = 0.6;
const EQUATION_STEP: f32 = 0.3;
/// An equation's penalty over the objective's curvature, at first.
const STIFFNESS: f32 = 4.0;
/// Equations with a larger mean squared residual are broken.
const RESIDUAL: f32 = 1e-3;
/// A vector that n constraints share gives each a step of n to the minus this.
const CROWDING: f32 = 0.7;
/// A side counts as this many constraints on its own vectors.
const SIDE_WEIGHT: f32 = 4.0;
/// Sweeps overshoot by these shares: while the multipliers move, and while they rest.
const INERTIA: [f32; 2] = [-0.2, -0.35];

/// Constraints, each with its violation.
type Violated<T> = Vec<(f32, T)>;

/// A side times s₀ + `sign`·s at `place`, where the sign may be 0.
#[derive(Clone, Copy)]
pub(super) struct Product {
    pub side: u32,
    pub place: u16,
    pub sign: i8,
    pub multiplier: f32,
}

/// The vectors and the multipliers, for a scaled objective.
#[derive(Default)]
pub(crate) struct Iterate {
    pub(super) vectors: Vec<Vector>,
    pub(super) triangles: Vec<Triangle>,
    /// By sides.
    pub(super) products: Vec<Product>,
    /// One for each equation.
    pub(super) tensions: Vec<Vector>,
    /// The logarithm of the factor on the equations' penalties.
    pub(super) tightness: f32,
}

impl Clone for Iterate {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, other: &Self) {
        self.vectors.clone_from(&other.vectors);
        self.triangles.clone_from(&other.triangles);
        self.products.clone_from(&other.products);
        self.tensions.clone_from(&other.tensions);
        self.tightness = other.tightness;
    }
}

impl Iterate {
    /// Moves the constraints to other places, each with a sign.
    pub(super) fn map(&mut self, image: impl Fn(usize) -> (usize, f32)) {
        self.triangles.retain_mut(|own| own.mapped(&image).map(|mapped| *own = mapped).is_some());
        for own in &mut self.products {
            let (place, sign) = image(own.place.into());
            (own.place, own.sign) = (place as u16, own.sign * sign as i8);
            if place == 0 {
                (own.multiplier, own.sign) = (own.multiplier * f32::from(1 + own.sign), 0);
            }
        }
    }

    /// Adds up equal constraints.
    pub(super) fn merge(&mut self) {
        let key = |own: &Product| (own.side, own.place, own.sign);
        triangles::merge(&mut self.triangles);
        self.products.sort_unstable_by_key(key);
        self.products.dedup_by(|later, earlier| {
            (key(later) == key(earlier)).then(|| earlier.multiplier += later.multiplier).is_some()
        });
    }

    /// Calls `add` with what the multipliers add to each pair of entries (i, j) and (j, i), and returns their constant.
    pub(super) fn spread(&self, spins: &Spins, mut add: impl FnMut(usize, usize, f64)) -> f64 {
        let mut constant = 0.0;
        for triangle in &self.triangles {
            let multiplier = f64::from(triangle.multiplier);
            triangle.entries().into_iter().for_each(|(i, j, a)| add(i, j, -0.5 * multiplier * f64::from(a)));
            constant -= multiplier;
        }
        for own in self.products.iter().filter(|own| own.multiplier > 0.0) {
            for (other, factor) in [(0, 1.0), (usize::from(own.place), f64::from(own.sign))] {
                for &(place, a) in spins.form(own.side as usize) {
                    let part = -f64::from(own.multiplier) * factor * a;
                    if place == other { constant += part } else { add(place, other, part / 2.0) }
                }
            }
        }
        constant
    }
}

#[inline(always)]
fn image_of(form: &[(usize, f64)], vectors: &[Vector]) -> Vector {
    let mut image = ZERO;
    form.iter().for_each(|&(place, a)| add_scaled(&mut image, a as f32, &vectors[place]));
    image
}

#[derive(Clone, Default)]
pub(super) struct Lagrangian {
    pub now: Iterate,
    /// The scaled objective; the same with the equations' penalties, less its diagonal; and that with the multipliers.
    objective: Vec<f32>,
    costs: Vec<f32>,
    weights: Vec<f32>,
    /// The equations' share of each gradient.
    pulls: Vec<Vector>,
    /// Each vector's product with its gradient, the diagonal that the costs lack, and how far a unit of force turns it.
    diagonal: Vec<f32>,
    lacking: Vec<f32>,
    /// About the objective's largest eigenvalue.
    curvature: f32,
    softness: Vec<f32>,
    /// The step lengths of the triangles, the products and the equations.
    steps: [Vec<f32>; 3],
    /// X = V′V, and room for it.
    products: Vec<f32>,
    columns: Vec<[[f32; 32]; super::vectors::RANK]>,
    found: (Violated<Triangle>, Violated<Product>),
    copy: (Vec<Vector>, Vec<Vector>),
    /// In multiply-adds of whole vectors.
    pub operations: usize,
}

fn equations(spins: &Spins) -> impl Iterator<Item = &[(usize, f64)]> {
    (0..spins.sides.len()).filter(|&side| spins.sides[side].is_equation).map(|side| spins.form(side))
}

/// The share of a form's squared length that is not on s₀.
fn item_share(form: &[(usize, f64)]) -> f32 {
    form.iter().filter(|entry| entry.0 != 0).map(|entry| entry.1 * entry.1).sum::<f64>() as f32
}

/// Keeps the `count` deepest.
fn keep_deepest<T>(found: &mut Violated<T>, count: usize) {
    if found.len() > count {
        found.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
        found.truncate(count);
    }
}

/// Steps the multipliers of the triangles and the products, and adds them to the weights one step ahead.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn step_inequalities(own: &mut Lagrangian, spins: &Spins) {
    let (m, Lagrangian { now, weights, products, steps, .. }) = (spins.order(), own);
    let stride = stride(m);
    let advance = |multiplier: &mut f32, change: f32| {
        let before = std::mem::replace(multiplier, (*multiplier - change).max(0.0));
        -0.5 * (*multiplier + (*multiplier - before))
    };
    for (triangle, step) in now.triangles.iter_mut().zip(&steps[0]) {
        let entries = triangle.entries();
        let slack = entries.iter().fold(1.0, |sum, &(i, j, a)| sum + a * products[i * stride + j]);
        let force = advance(&mut triangle.multiplier, step * slack);
        for (i, j, a) in entries {
            weights[i * m + j] += a * force;
            weights[j * m + i] += a * force;
        }
    }
    let mut steps = steps[1].iter();
    for same in now.products.chunk_by_mut(|a, b| a.side == b.side) {
        let form = spins.form(same[0].side as usize);
        let image = image_of(form, &now.vectors);
        let (plain, mut total) = (dot(&image, &now.vectors[0]), 0.0);
        let mut add = |other: usize, force: f32| {
            for &(place, a) in form.iter().filter(|entry| entry.0 != other) {
                weights[place * m + other] += a as f32 * force;
                weights[other * m + place] += a as f32 * force;
            }
        };
        for (product, step) in same.iter_mut().zip(&mut steps) {
            let (place, sign) = (usize::from(product.place), f32::from(product.sign));
            let force =
                advance(&mut product.multiplier, step * (plain + sign * dot(&image, &now.vectors[place])));
            total += force;
            if force * sign != 0.0 {
                add(place, force * sign);
            }
        }
        add(0, total);
    }
}

impl Lagrangian {
    /// `now` must be in the node's places, and `matrix` have the objective's values wherever the equations hold.
    pub fn load(&mut self, spins: &Spins, matrix: &[f64], scale: f64) {
        self.objective.clear();
        self.objective.extend(matrix.iter().map(|entry| (scale * entry) as f32));
        self.curvature = 2.0
            * (self.objective.iter().map(|entry| entry * entry).sum::<f32>() / spins.order() as f32).sqrt()
            + f32::EPSILON;
        self.steps[2].clear();
        self.penalise(spins);
        self.now.products.retain(|own| !spins.form(own.side as usize).is_empty());
        self.now.tensions.resize(equations(spins).count(), ZERO);
        self.now.merge();
        self.diagonal.resize(spins.order(), 0.0);
        self.freeze(spins);
        self.turn(spins, 0.0, 0.0);
    }

    /// Adds each equation's squared residual to the costs, so that a sweep sees it change.
    fn penalise(&mut self, spins: &Spins) {
        let (m, Self { objective, costs, lacking, steps, operations, .. }) = (spins.order(), self);
        costs.clone_from(objective);
        for (form, step) in equations(spins).zip(&steps[2]) {
            for &(i, a) in form {
                form.iter().for_each(|&(j, b)| costs[i * m + j] += step * (a * b) as f32);
            }
            *operations += form.len().pow(2);
        }
        lacking.clear();
        lacking.extend(costs.iter_mut().step_by(m + 1).map(std::mem::take));
    }

    /// The multipliers of the vectors' unit lengths.
    pub fn diagonal(&self) -> impl Iterator<Item = f32> + Clone {
        self.diagonal.iter().zip(&self.lacking).map(|(own, lacking)| own + lacking)
    }

    /// Sets the weights by the multipliers as they are, and returns the constant that goes with them.
    fn freeze(&mut self, spins: &Spins) -> f64 {
        let (m, weights) = (spins.order(), &mut self.weights);
        weights.clone_from(&self.costs);
        self.now.spread(spins, |i, j, part| {
            weights[i * m + j] += part as f32;
            weights[j * m + i] += part as f32;
        })
    }

    /// Steps the equations' multipliers by this share of their step, and sweeps.
    fn turn(&mut self, spins: &Spins, share: f32, inertia: f32) {
        let Self { now, pulls, steps, .. } = self;
        pulls.clear();
        pulls.resize(if now.tensions.is_empty() { 0 } else { spins.order() }, ZERO);
        for (index, (form, tension)) in equations(spins).zip(&mut now.tensions).enumerate() {
            let (image, step) = (image_of(form, &now.vectors), share * steps[2].get(index).unwrap_or(&0.0));
            add_scaled(tension, step, &image);
            form.iter().for_each(|&(place, a)| add_scaled(&mut pulls[place], a as f32, tension));
            self.operations += 4 * form.len();
        }
        sweep(&self.weights, pulls, inertia, &mut now.vectors, &mut self.diagonal);
        self.operations += spins.order() * (spins.order() + 40);
    }

    /// A multiplier's step is short where its vectors turn easily, or are shared with many others.
    fn choose_steps(&mut self, spins: &Spins) {
        let (m, Self { now, softness, steps, diagonal, curvature, .. }) = (spins.order(), self);
        softness.clear();
        softness.resize(m, 1.0);
        now.triangles.iter().flat_map(|own| own.corners).for_each(|at| softness[usize::from(at)] += 1.0);
        for own in &now.products {
            let form = spins.form(own.side as usize);
            form.iter().for_each(|&(place, a)| softness[place] += SIDE_WEIGHT * (a * a) as f32);
            softness[usize::from(own.place)] += 1.0;
        }
        let floor = 0.1 * diagonal.iter().map(|y| y.abs()).sum::<f32>() / m as f32 + f32::EPSILON;
        softness
            .iter_mut()
            .zip(&*diagonal)
            .for_each(|(own, y)| *own = own.powf(CROWDING) / (y.abs() + floor));
        softness[0] = 0.0;
        let of_form = |form: &[(usize, f64)]| {
            form.iter().map(|&(place, a)| (a * a) as f32 * softness[place]).sum::<f32>()
        };
        steps.iter_mut().for_each(Vec::clear);
        let of_triangle =
            |own: &Triangle| own.corners.iter().map(|&corner| softness[usize::from(corner)]).sum::<f32>();
        steps[0].extend(now.triangles.iter().map(|own| TRIANGLE_STEP / of_triangle(own)));
        let of_product =
            |own: &Product| 2.0 * of_form(spins.form(own.side as usize)) + softness[usize::from(own.place)];
        steps[1].extend(now.products.iter().map(|own| 1.0 / of_product(own)));
        let unit = STIFFNESS * now.tightness.exp() * *curvature;
        let stiffness = |form: &[(usize, f64)]| if form.is_empty() { 0.0 } else { unit / item_share(form) };
        steps[2].extend(equations(spins).map(stiffness));
    }

    pub fn iterate(&mut self, spins: &Spins, count: usize) {
        self.choose_steps(spins);
        self.penalise(spins);
        let entries: usize =
            self.now.products.iter().map(|own| spins.form(own.side as usize).len() + 4).sum();
        for _ in 0..count {
            if !self.now.triangles.is_empty() {
                gram(&self.now.vectors, &mut self.columns, &mut self.products);
                self.operations += spins.order() * (spins.order() / 2);
            }
            self.weights.clone_from(&self.costs);
            step_inequalities(self, spins);
            self.turn(spins, EQUATION_STEP, INERTIA[0]);
            self.operations += 40 * spins.order() + 6 * self.now.triangles.len() + entries;
        }
        // Too soft a penalty leaves the equations broken for good, and too stiff a one slows the sweeps.
        let residual = |form: &[(usize, f64)]| {
            let image = image_of(form, &self.now.vectors);
            dot(&image, &image) / (item_share(form) + f32::EPSILON)
        };
        let is_broken =
            equations(spins).map(residual).sum::<f32>() > RESIDUAL * self.now.tensions.len() as f32;
        self.now.tightness = (self.now.tightness + if is_broken { 0.4 } else { -0.1 }).clamp(-3.0, 5.0);
    }

    /// Minimises over a copy of the vectors with the inequalities' multipliers at rest, and leaves the diagonal there.
    /// Returns the scaled value that they would prove if that minimum were exact.
    pub fn settle(&mut self, spins: &Spins, sweeps: usize) -> f64 {
        let constant = self.freeze(spins);
        self.copy.0.clone_from(&self.now.vectors);
        self.copy.1.clone_from(&self.now.tensions);
        let inertia = if self.now.tensions.is_empty() { INERTIA[1] } else { 0.0 };
        (0..sweeps).for_each(|_| self.turn(spins, EQUATION_STEP, inertia));
        std::mem::swap(&mut self.copy.0, &mut self.now.vectors);
        std::mem::swap(&mut self.copy.1, &mut self.now.tensions);
        constant + self.diagonal().map(f64::from).sum::<f64>()
    }

    /// Drops the constraints without a multiplier, and adds the most violated ones.
    pub fn separate(&mut self, spins: &Spins, with_triangles: bool) {
        let (m, now, (triangles, products)) = (spins.order(), &mut self.now, &mut self.found);
        now.triangles.retain(|own| with_triangles && own.multiplier > 0.0);
        now.products.retain(|own| own.multiplier > 0.0);
        if with_triangles {
            gram(&now.vectors, &mut self.columns, &mut self.products);
            triangles::separate(&self.products, m, triangles);
            self.operations += m * m * (m / 20 + 20);
        }
        keep_deepest(triangles, NEW_PER_VECTOR * m);
        now.triangles.extend(triangles.drain(..).map(|own| own.1));
        for side in (0..spins.sides.len()).filter(|&side| !spins.sides[side].is_equation) {
            let form = spins.form(side);
            let image = image_of(form, &now.vectors);
            let plain = dot(&image, &now.vectors[0]);
            // Where there are many sides, each is multiplied only by its own variables.
            let is_alone = spins.sides.len() <= m;
            for place in
                (0..if is_alone { m } else { form.len() }).map(|k| if is_alone { k } else { form[k].0 })
            {
                let other = if place == 0 { 0.0 } else { dot(&image, &now.vectors[place]) };
                let sign = if place == 0 { 0 } else { -other.signum() as i8 };
                let product = Product { side: side as u32, place: place as u16, sign, multiplier: 0.0 };
                products.extend(
                    (other.abs() - plain > LEAST_VIOLATION).then_some((other.abs() - plain, product)),
                );
            }
            self.operations += 4 * if is_alone { m } else { form.len() };
        }
        keep_deepest(products, NEW_PER_VECTOR * m);
        now.products.extend(products.drain(..).map(|own| own.1));
        now.merge();
        self.operations += 40 * now.triangles.len();
    }
}

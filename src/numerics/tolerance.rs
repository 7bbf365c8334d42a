//! The tolerances that several layers share. A constant that tunes one method stands at the top of that method's file.

/// Feasibility tolerance, as a distance in the user's variables. It is the default of Gurobi, HiGHS and SCIP.
pub const DISTANCE: f64 = 1e-6;
/// Integrality tolerance: a value this close to a whole number counts as one, as in those solvers.
pub const INTEGRALITY: f64 = 1e-6;
/// Relative error of a coefficient that is not whole, because people and programs write ten digits: 1.333333333.
pub const DECIMALS: f64 = 1e-9;
/// What an LP solver resolves on a column of unit range. Smaller differences between LP values mean nothing.
pub const LP_RESOLUTION: f64 = 1e-9;
/// A relative gap between two objective values that no solver resolves; also the absolute gap that counts as closed.
pub const CLOSED_GAP: f64 = 1e-9;

/// Relative rounding error of a few operations: four units in the last place.
pub const ULPS: f64 = 4.0 * f64::EPSILON;
/// Rounding error of a row's side, as a share of the sum of the sizes of its coefficients.
pub const ROW_ROUNDING: f64 = 4e-15;
/// Rounding error of one value of a function that is scaled to unit range.
pub const VALUE_ROUNDING: f64 = 1e-14;
/// Rounding error of a long sum, as a share of the sum of the sizes of its parts.
pub const SUM_ROUNDING: f64 = 1e-13;
/// The margin on the bound of a column of unit range, which covers the three errors above.
pub const BOUND_ROUNDING: f64 = 1e-12;

/// The largest number in a problem. Products and sums of such numbers cannot overflow.
pub const LARGEST_NUMBER: f64 = 1e100;
/// Solvers take a bound of this size for none.
pub const SOLVER_INFINITY: f64 = 1e20;
/// The steepest slope of a row on columns of unit range. An LP solver's tolerance would swallow the rest of a steeper one.
pub const STEEPEST: f64 = 1e6;

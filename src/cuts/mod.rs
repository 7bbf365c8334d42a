//! Cut families, one to a file: a piece and a point go in, and rows come out. None knows how its columns were made.

mod averaged;
mod bilinear;
mod cone;
mod cover;
mod cycle;
mod gains;
mod generator;
mod hull;
mod levels;
mod lifted;
mod local;
mod nw;
mod ordered_blocks;
mod polar;
mod ratio;
mod rotated;
mod rows;
mod secant;
mod star;
mod switch;
mod switched;
mod tangent;
#[cfg(test)]
mod tests;

pub(crate) use averaged::{Minorant, SubmodularPart, averaged_cut};
pub(crate) use cone::OuterApproximation;
pub(crate) use cover::Knapsack;
pub(crate) use cycle::OddCycles;
pub(crate) use gains::Marginals;
pub(crate) use generator::{Cut, Effort, Family, Generator, Role, Workspace};
pub(crate) use hull::{Hull, MOST_HULL_VARIABLES};
pub(crate) use levels::Levels;
pub(crate) use lifted::Lifted;
pub(crate) use local::{Local, Split, gap_to};
pub(crate) use nw::NemhauserWolsey;
pub(crate) use ordered_blocks::OrderedBlocks;
pub(crate) use polar::Polar;
pub(crate) use ratio::RatioBox;
pub(crate) use rotated::RotatedPolar;
pub(crate) use secant::Secant;
pub(crate) use star::{Capacity, Star};
pub(crate) use switched::{Switched, SwitchedCone};
pub(crate) use tangent::Tangents;

//! A minimised problem as columns, rows and cut generators. Each kind of piece has a file that poses it.
//!
//! Most added columns have a definition, and every row and cut holds at a solution that is completed by those
//! definitions. Only the helper columns of cones have none.

mod builder;
mod cone;
mod conic;
mod curve;
mod export;
mod hull;
mod knapsack;
mod layout;
mod piecewise;
mod pose;
mod products;
mod program;
mod ratio;
mod relaxed;
mod separator;
mod submodular;
mod sum;

pub(crate) use builder::Builder;
pub(crate) use curve::{FLOOR, Surroundings};
pub(crate) use layout::Layout;
pub(crate) use pose::Posed;
pub(crate) use program::{Objective, Program};
pub(crate) use relaxed::{PieceColumn, Relaxation, TermReport};
pub(crate) use separator::Separator;

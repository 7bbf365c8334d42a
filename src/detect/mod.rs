use crate::{Cone, Problem, Result};
pub(crate) fn cones_to_terms(_: &mut Problem) -> Result<Vec<Cone>> {
    Ok(vec![])
}

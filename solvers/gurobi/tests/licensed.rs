//! Against real Gurobi, for someone with a licence for its C library. docs/solvers.md has the command.

#[path = "../../../tests/support/mod.rs"]
mod support;

use polarcut::{Cuts, Options, Status};
use support::Case;

#[test]
#[ignore = "needs Gurobi's C library and a licence"]
fn random_problems_match_enumeration() {
    for (seed, cuts) in
        (0..200).flat_map(|seed| [Cuts::None, Cuts::Paper, Cuts::All].map(|cuts| (seed, cuts)))
    {
        let (case, mut options) = (Case::random(seed, false), Options::default());
        options.cuts = cuts;
        let outcome = polarcut_gurobi::solve(&case.problem, &options, seed % 2 == 0).unwrap();
        let Some((best, _)) = case.optimum() else {
            assert_eq!(outcome.status, Status::Infeasible, "seed {seed}, {cuts}");
            continue;
        };
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}, {cuts}");
        let found = case.problem.sense.sign() * outcome.objective.unwrap();
        assert!(
            (found - best).abs() <= 2e-4 * best.abs().max(1.0),
            "seed {seed}, {cuts}: {found} is not {best}"
        );
    }
}

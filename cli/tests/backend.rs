//! `--backend gurobi`: without the feature, and against the double of Gurobi's C API that scripts/test-gurobi builds.

#[cfg(feature = "gurobi-backend")]
#[path = "../../tests/support/mod.rs"]
mod generators;
mod support;

use support::Scratch;

#[cfg(not(feature = "gurobi-backend"))]
#[test]
fn without_the_feature_the_flag_says_how_to_get_it() {
    Scratch::new().assert_refused("solve PORTFOLIO --backend gurobi", &["--features gurobi"]);
}

#[cfg(feature = "gurobi-backend")]
mod on_gurobi {
    use polarcut::{Cuts, Options, Status};

    use super::generators::Case;
    use super::support::{Scratch, assert_near};

    #[test]
    fn random_problems_match_enumeration() {
        for (seed, cuts) in
            (0..60).flat_map(|seed| [Cuts::None, Cuts::Paper, Cuts::All].map(|cuts| (seed, cuts)))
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

    /// Gurobi's tolerance on the squares lets y be too large by more than the judge allows.
    #[test]
    fn a_solution_that_is_loose_in_a_cone_is_polished() {
        let scratch = Scratch::new();
        let rows = "disc: [ y ^2 + w ^2 - r ^2 ] <= 0\n size: r - 0.05 b <= 0.05";
        scratch.write(
            "m.lp",
            format!("Maximize\n 3 y + 4 w - 0.1 b + 100 k\nSubject To\n {rows}\nBounds\n y <= 1\n w <= 1\nBinary\n b k\nEnd\n"),
        );
        let result = scratch.json("solve m.lp --backend gurobi");
        assert_eq!(result["status"], "optimal");
        assert_near(&result["objective"], 100.4);
    }

    #[test]
    fn the_start_reaches_gurobi() {
        // The outcome holds the start in any case, but only Gurobi's own incumbent saves it nodes.
        let mut nodes = (0, 0);
        for case in (0..20).map(|seed| Case::random(seed, false)) {
            let mut options = Options::default();
            let cold = polarcut_gurobi::solve(&case.problem, &options, false).unwrap();
            options.start = cold.values;
            let warm = polarcut_gurobi::solve(&case.problem, &options, false).unwrap();
            nodes = (nodes.0 + cold.nodes, nodes.1 + warm.nodes);
        }
        assert!(nodes.1 < nodes.0, "{nodes:?}");
    }

    #[test]
    fn a_campaign_names_its_solver_and_settings() {
        let line = "bench PORTFOLIO --cuts all --backend gurobi --paper-settings --output log.jsonl";
        assert!(Scratch::new().succeed(line).contains("limit 60 s, the paper's settings"));
    }
}

#[test]
fn the_papers_settings_are_gurobis() {
    Scratch::new().assert_refused("solve PORTFOLIO --paper-settings", &["--backend gurobi"]);
}

//! Max-cut from edge lists, against enumeration.

mod support;

use rand::{Rng, SeedableRng};
use support::Scratch;

#[test]
fn an_edge_list_has_its_heaviest_cut() {
    let (scratch, mut random, n) = (Scratch::new(), rand_chacha::ChaCha8Rng::seed_from_u64(0), 16);
    for (case, name) in
        ["G1", "pm1s_80.0", "g.mc", "g.rudy", "g.txt", "be100.1.sparse"].iter().cycle().take(18).enumerate()
    {
        // Some edges are repeated, and some nodes have none.
        let ends = Vec::from_iter(
            (0..[18, 40, 150][case / 6]).map(|_| (random.random_range(0..n), random.random_range(1..n))),
        );
        let edges = Vec::from_iter(
            ends.into_iter().map(|(i, step)| (i, (i + step) % n, random.random_range(-3..=9))),
        );
        let weight = |side: u32| {
            edges
                .iter()
                .filter(|edge| (side >> edge.0 ^ side >> edge.1) & 1 == 1)
                .map(|edge| edge.2)
                .sum::<i32>()
        };
        let lines: String =
            edges.iter().map(|(i, j, weight)| format!("{} {} {weight} \n", i + 1, j + 1)).collect();
        scratch.write(name, format!("{n} {} \n{lines}", edges.len()));
        let found = scratch.json(&format!("solve {name} --gap 0"));
        assert_eq!(found["objective"].as_f64(), (0..1 << n).map(weight).max().map(f64::from), "case {case}");
    }
}

#[test]
fn a_broken_edge_list_is_refused_with_its_line() {
    let scratch = Scratch::new();
    for (text, cause) in [
        ("3 2\n1 2 1\n1 4 1\n", "line 3"),
        ("3 2\n1 2 1\n0 1 1\n", "line 3"),
        ("3 2\n1 2 1\n2 2 1\n", "joined to itself"),
        ("3 1\n1 2 1\n2 3 1\n", "more than the 1 edges"),
        ("3 2\n1 2 1\n", "line"),
        ("3 1\n1 2 x\n", "line 2"),
    ] {
        scratch.write("g.mc", text);
        scratch.assert_refused("solve g.mc", &["g.mc", cause]);
    }
}

//! Plain submodular minimisation through an oracle, against max-flow.

mod network;

use network::Network;
use petgraph::Graph;
use polarcut::{Options, Status};

#[test]
fn a_graph_cut_through_an_oracle_equals_the_maximum_flow() {
    for (seed, n) in [(0, 30), (1, 200), (2, 1000)] {
        let network = Network::random(seed, n, 0.0);
        let mut graph = Graph::<(), u32>::new();
        let nodes: Vec<_> = (0..n + 2).map(|_| graph.add_node(())).collect();
        for i in 0..n {
            graph.add_edge(nodes[n], nodes[i], network.from_source[i]);
            graph.add_edge(nodes[i], nodes[n + 1], network.to_sink[i]);
            network.links[i]
                .iter()
                .for_each(|&(j, capacity)| _ = graph.add_edge(nodes[i], nodes[j], capacity));
        }
        let flow = petgraph::algo::ford_fulkerson(&graph, nodes[n], nodes[n + 1]).0;
        let mut options = Options::default();
        options.gap = 1e-6;
        let outcome = polarcut_highs::solve(&network.problem(), &options).unwrap();
        assert_eq!((outcome.status, outcome.objective), (Status::Optimal, Some(f64::from(flow))));
    }
}

//! Reads a graph as Biq Mac and Gset list it, as the problem of its heaviest cut. xᵢ says on which side node i lies.

use polarcut::internal::require;
use polarcut::{Result, Sense, StatedModel, Variable};

use super::draft::{Records, at_line, expected};

pub fn parse(text: &str) -> Result<StatedModel> {
    let mut records = Records::new(text);
    read(&mut records).map_err(|error| at_line(records.line.max(1))(error))
}

fn read(records: &mut Records) -> Result<StatedModel> {
    let (nodes, edges) = (records.next_line().count("nodes")?, records.count("edges")?);
    let variables = (1..=nodes).map(|node| Variable::binary(format!("x{node}"))).collect();
    let mut model = StatedModel::new(Sense::Maximize, variables, Default::default());
    for _ in 0..edges {
        let i = records.next_line().index(1, nodes)?;
        let (j, weight) = records.entry(1, nodes)?;
        require!(
            i != j,
            "node {} is joined to itself, so this is a matrix and not the edge list of a cut",
            i + 1
        );
        records.word().map_or(Ok(()), |word| Err(expected("only two nodes and a weight", Some(word))))?;
        model.objective.linear.extend([(i, weight), (j, weight)]);
        model.objective.products.push((i, j, -2.0 * weight));
    }
    require!(records.next_line().word().is_none(), "there are more than the {edges} edges of the first line");
    Ok(model)
}

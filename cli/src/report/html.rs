//! One page that needs no other file and runs no script.

use std::fmt::Write;

use super::plots::{colour, plots};
use super::render::{Table, tables};
use super::statistics::{Experiment, LEGEND};

const HEAD: &str = r#"<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>polarcut report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1260px; margin: 2em auto; padding: 0 1em }
h2 { font-size: 1.15em; margin-top: 2em; padding-top: 1em; border-top: 1px solid #ccc }
div { display: flex; flex-wrap: wrap; gap: 1em 1.5em; align-items: start; overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1em .7em; text-align: right }
th:first-child, td:first-child { text-align: left; overflow-wrap: anywhere; min-width: 4em }
tr:nth-child(even) { background: #f3f4f6 }
figure { margin: 0 } figcaption { font-weight: 600; text-align: center } svg { max-width: 100%; height: auto }
</style>
<h1>polarcut report</h1>
"#;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn table(table: &Table) -> String {
    let line = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        cells.iter().fold("\n<tr>".to_string(), |line, cell| format!("{line}<{tag}>{}</{tag}>", escape(cell)))
    };
    format!("<table>{}</table>", table.iter().enumerate().map(line).collect::<String>())
}

pub fn page(experiments: &[Experiment]) -> std::io::Result<String> {
    let mut page = format!("{HEAD}<p>{}</p>\n", escape(LEGEND));
    for experiment in experiments {
        let [means, summary] = tables(experiment).map(|lines| table(&lines));
        _ = write!(page, "<h2>{}</h2>\n<div>{means}{summary}</div>\n<p>", escape(&experiment.title));
        for &cuts in &experiment.cuts {
            let plotters::style::RGBColor(red, green, blue) = colour(cuts);
            _ = write!(page, r#"<b style="color: rgb({red}, {green}, {blue})">━━ {cuts}</b> &nbsp; "#);
        }
        page += "</p>\n<div>";
        for plot in plots(experiment) {
            _ = writeln!(
                page,
                "<figure><figcaption>{}</figcaption>{}</figure>",
                plot.caption,
                plot.svg().map_err(std::io::Error::other)?
            );
        }
        page += "</div>\n";
    }
    Ok(page + "</html>\n")
}

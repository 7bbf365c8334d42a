//! One page that needs no other file and runs no script.

use std::fmt::Write;

use super::experiment::Experiment;
use super::plots::{Focus, plots};
use super::tables::{Layout, Table};

/// A longer table is folded away.
const MOST_ROWS: usize = 16;

/// It holds for the report alone, which may stand in a notebook.
const STYLE: &str = "<style>
.polarcut { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1080px; margin: auto; padding: 1em }
.polarcut h2 { font-size: 1.15em; margin: 1em 0 0; padding-top: 1em; border-top: 1px solid #ccc }
.polarcut div { display: flex; flex-wrap: wrap; gap: 1em; align-items: start; overflow-x: auto; margin: 1em 0 }
.polarcut table { border-collapse: collapse; font-variant-numeric: tabular-nums }
.polarcut :is(th, td) { padding: .1em .7em; text-align: right }
.polarcut :is(th, td):first-child { text-align: left; overflow-wrap: anywhere; min-width: 7em }
.polarcut tr:nth-child(even) { background: #f3f4f6 }
.polarcut p { margin: .2em 0; color: #555 }
.polarcut figure { margin: 0; text-align: right; font-size: 13px }
.polarcut svg { display: block; max-width: 100%; height: auto }
</style>
";

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn table(table: &Table) -> String {
    let line = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        cells.iter().fold("\n<tr>".to_string(), |line, cell| format!("{line}<{tag}>{}</{tag}>", escape(cell)))
    };
    let whole =
        format!("<div><table>{}</table></div>\n", table.iter().enumerate().map(line).collect::<String>());
    if table.len() > MOST_ROWS {
        format!("<details><summary>All {} rows</summary>{whole}</details>\n", table.len() - 1)
    } else {
        whole
    }
}

fn data_address(svg: &str) -> String {
    svg.bytes().fold("data:image/svg+xml,".to_string(), |mut address, byte| {
        let is_plain = byte.is_ascii_alphanumeric() || b" -./:,=".contains(&byte);
        _ = if is_plain { address.write_char(char::from(byte)) } else { write!(address, "%{byte:02X}") };
        address
    })
}

pub fn fragment(experiments: &[Experiment], layout: Layout, focus: &Focus) -> std::io::Result<String> {
    let mut text = format!("{STYLE}<section class=\"polarcut\">\n");
    for experiment in experiments {
        let tables = layout.tables(experiment);
        _ = write!(
            text,
            "<h2>{}</h2>\n<p>{}</p>\n{}<div>",
            escape(&experiment.title),
            escape(&experiment.machines()),
            table(&tables[0])
        );
        for plot in plots(experiment, focus) {
            let svg = plot.svg()?;
            _ = writeln!(
                text,
                r#"<figure>{svg}<a download="{}.svg" href="{}">Save as SVG</a></figure>"#,
                plot.name,
                data_address(&svg)
            );
        }
        text += "</div>\n";
        text.extend(tables[1..].iter().map(table));
    }
    Ok(format!("{text}<p>{}</p>\n</section>\n", escape(&layout.legend(experiments))))
}

pub fn page(fragment: &str) -> String {
    format!(
        r#"<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>polarcut report</title>
<header class="polarcut"><h1 style="margin: 0">polarcut report</h1></header>
{fragment}</html>
"#
    )
}

//! Tables as text. Whatever an instance is called, its name is shown and never interpreted.

use std::fmt::Write;

use polarcut::Cuts;

use super::experiment::Experiment;
use super::statistics::Measure;
use super::tables::{Layout, Table, pairs};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Style {
    Table,
    Markdown,
    Csv,
    Latex,
}

impl Style {
    fn escape(self, text: &str) -> String {
        let letter = |letter: char| match (self, letter) {
            _ if letter.is_control() => "\u{fffd}".into(),
            (Self::Markdown, '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '&' | '~' | '$') => {
                format!("\\{letter}")
            }
            (Self::Latex, '#' | '$' | '%' | '&' | '_' | '{' | '}') => format!("\\{letter}"),
            (Self::Latex, '[' | '*') => format!("{{{letter}}}"),
            (Self::Latex, '\\') => "\\textbackslash{}".into(),
            (Self::Latex, '~') => "\\textasciitilde{}".into(),
            (Self::Latex, '^') => "\\textasciicircum{}".into(),
            (Self::Latex, '<' | '>' | '|') => format!("${letter}$"),
            _ => letter.to_string(),
        };
        text.chars().map(letter).collect()
    }

    pub fn table(self, table: &Table) -> String {
        let table: Table =
            table.iter().map(|line| line.iter().map(|cell| self.escape(cell)).collect()).collect();
        let width = |k: usize| table.iter().map(|line| line[k].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..table[0].len()).map(width).collect();
        let pad = |(k, cell): (usize, &String)| {
            if k == 0 {
                format!("{cell:<0$}", widths[k].min(999))
            } else {
                format!("{cell:>0$}", widths[k].min(999))
            }
        };
        let (start, between, end) = match self {
            Self::Markdown => ("| ", " | ", " |\n"),
            Self::Latex => ("", " & ", " \\\\\n"),
            _ => ("", "  ", "\n"),
        };
        let mut lines = table.iter().map(|line| {
            format!("{start}{}{end}", line.iter().enumerate().map(pad).collect::<Vec<_>>().join(between))
        });
        let (head, body, numbers): (_, String, _) =
            (lines.next().unwrap_or_default(), lines.collect(), widths.len() - 1);
        match self {
            Self::Markdown => format!("{head}|---{}|\n{body}", "|--:".repeat(numbers)),
            Self::Latex => format!(
                "\\begin{{tabular}}{{l{}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n",
                "r".repeat(numbers)
            ),
            _ => head + &body,
        }
    }

    pub fn text(self, layout: Layout, experiments: &[Experiment]) -> String {
        if self == Self::Csv {
            return csv(experiments);
        }
        let mut text = String::new();
        for experiment in experiments {
            let tables =
                Vec::from_iter(layout.tables(experiment).iter().map(|table| self.table(table))).join("\n");
            let (heading, gap) = if self == Self::Markdown { ("### ", "\n") } else { ("", "") };
            let [title, machines] = [&experiment.title, &experiment.machines()].map(|line| self.escape(line));
            _ = writeln!(text, "{heading}{title}\n{gap}{machines}\n\n{tables}");
        }
        layout
            .legend(experiments)
            .split_inclusive(". ")
            .fold(text, |text, sentence| text + self.escape(sentence).trim_end() + "\n")
    }
}

/// A spreadsheet would run a cell that starts like a formula, and turn one like a number or a date into that.
fn csv_text(text: &str) -> String {
    let is_risky = text.starts_with(['=', '+', '-', '@', '\t', '\r', ' '])
        || text.starts_with(|first: char| first.is_ascii_digit())
            && !text.contains(|c: char| c.is_alphabetic() && !"eE".contains(c));
    format!("\"{}{}\"", if is_risky { "'" } else { "" }, text.replace('"', "\"\""))
}

/// One line for each λ or file. `solved` is the share of the runs that were solved.
fn csv(experiments: &[Experiment]) -> String {
    let settings = [Cuts::None, Cuts::Paper, Cuts::All];
    let measures =
        [pairs(&Measure::PAPER, &settings), pairs(&[Measure::EqualGap, Measure::FinalGap], &settings)]
            .concat();
    let names: Vec<_> = measures.iter().map(|(measure, cuts)| measure.name(*cuts)).collect();
    let mut text = format!("experiment,instance,lambda,{}\n", names.join(","));
    for experiment in experiments {
        for (label, samples) in &experiment.groups {
            let place =
                if experiment.is_family { format!(",{label}") } else { format!("{},", csv_text(label)) };
            let cells: Vec<_> = measures
                .iter()
                .map(|(measure, cuts)| {
                    measure.mean(samples, *cuts).value.map_or(String::new(), |value| value.to_string())
                })
                .collect();
            _ = writeln!(text, "{},{place},{}", csv_text(&experiment.title), cells.join(","));
        }
    }
    text
}

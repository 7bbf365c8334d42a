//! Tables as text. Whatever an instance is called, its name is shown and never interpreted.

use std::fmt::Write;

use polarcut::Cuts;

use super::statistics::{Experiment, Figure, LEGEND, Measure};

/// The first line holds the headings.
pub type Table = Vec<Vec<String>>;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Style {
    Table,
    Markdown,
    Csv,
    Latex,
}

fn cell(measure: Measure, Figure { value, solved, runs }: Figure) -> String {
    let mark = if solved < runs { "*" } else { "" };
    match (measure, value) {
        (_, None) => "-".into(),
        (Measure::Solved, _) => format!("{solved}/{runs}"),
        (Measure::Time, Some(value)) => format!("{value:.3}{mark}"),
        (Measure::Nodes, Some(value)) => format!("{value:.1}{mark}"),
        (_, Some(value)) => format!("{value:.1}"),
    }
}

/// The means by λ or by file, and the summary by setting.
pub fn tables(experiment: &Experiment) -> [Table; 2] {
    let measures = experiment.measures();
    let corner = if experiment.is_family { "lambda" } else { "instance" };
    let mut means: Table = vec![
        [corner.into()]
            .into_iter()
            .chain(measures.iter().map(|(measure, cuts)| measure.name(*cuts)))
            .collect(),
    ];
    for (label, samples) in &experiment.groups {
        let cells = measures.iter().map(|&(measure, cuts)| cell(measure, measure.mean(samples, cuts)));
        means.push([label.replace(char::is_control, "\u{fffd}")].into_iter().chain(cells).collect());
    }
    if experiment.is_family {
        means = (0..=measures.len()).map(|k| means.iter().map(|line| line[k].clone()).collect()).collect();
    }
    let mut summary = vec![["cuts", "solved", "sgm time", "sgm nodes"].map(String::from).to_vec()];
    for &cuts in &experiment.cuts {
        let cells = [Measure::Solved, Measure::Time, Measure::Nodes]
            .map(|measure| cell(measure, measure.shifted_geometric_mean(experiment.samples(), cuts)));
        summary.push([cuts.to_string()].into_iter().chain(cells).collect());
    }
    [means, summary]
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

    fn table(self, table: &Table) -> String {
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

    pub fn text(self, experiments: &[Experiment]) -> String {
        if self == Self::Csv {
            return csv(experiments);
        }
        let mut text = String::new();
        for experiment in experiments {
            let [means, summary] = tables(experiment).map(|table| self.table(&table));
            let heading = if self == Self::Markdown { "### " } else { "" };
            _ = writeln!(text, "{heading}{}\n\n{means}\n{summary}", self.escape(&experiment.title));
        }
        text + &self.escape(LEGEND) + "\n"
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
    let all = Measure::ALL
        .into_iter()
        .flat_map(|measure| [Cuts::None, Cuts::Paper, Cuts::All].map(|cuts| (measure, cuts)));
    let measures: Vec<_> = all.filter(|&pair| pair != (Measure::Cuts, Cuts::None)).collect();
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

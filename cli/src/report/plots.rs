//! The plots of an experiment.

use plotters::style::RGBColor;
use polarcut::{Cuts, Progress};

use super::chart::{Axis, Mark, Plot, Points, Series};
use super::experiment::{Experiment, Sample, run_with};
use super::statistics::Measure;
use crate::runs::Run;

const GREY: RGBColor = RGBColor(130, 130, 130);
/// A trace shows values up to this many final root gaps from the best solution, as first ones can be far off.
const TRACE_REACH: f64 = 3.0;

/// What the plots show, where there is a choice.
#[derive(Default, clap::Args)]
pub struct Focus {
    /// Plot solution and bound over time for this instance [default: the slowest]
    #[arg(long, value_name = "NAME")]
    pub instance: Option<String>,
    /// The two cut settings of the scatter plot [default: the first and the last]
    #[arg(long, value_name = "A,B", value_parser = parse_pair)]
    scatter: Option<[Cuts; 2]>,
}

fn parse_pair(text: &str) -> Result<[Cuts; 2], String> {
    let (first, second) = text.split_once(',').ok_or("expected two settings, such as none,all")?;
    let parse = |name: &str| name.parse::<Cuts>().map_err(|error| error.to_string());
    Ok([parse(first)?, parse(second)?])
}

/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
fn colour(cuts: Cuts) -> RGBColor {
    match cuts {
        Cuts::None => RGBColor(213, 94, 0),
        Cuts::Paper => RGBColor(0, 114, 178),
        _ => RGBColor(0, 158, 115),
    }
}

fn axis(label: impl Into<String>, is_logarithmic: bool) -> Axis {
    Axis { label: label.into(), is_logarithmic }
}

fn log_seconds(seconds: f64) -> f64 {
    seconds.max(1e-4).log10()
}

fn steps(points: impl IntoIterator<Item = (f64, f64)>) -> Points {
    let mut curve: Points = Vec::new();
    for (x, y) in points {
        curve.extend(curve.last().map(|last| (x, last.1)));
        curve.push((x, y));
    }
    curve
}

fn line_for_each_arm(experiment: &Experiment, points: impl Fn(Cuts) -> Points) -> Vec<Series> {
    let series = experiment.arms.iter().map(|(&cuts, arm)| Series {
        label: arm.to_string(),
        colour: colour(cuts),
        mark: Mark::Line,
        points: points(cuts),
    });
    series.collect()
}

fn proven_over_time(experiment: &Experiment) -> Plot {
    let times = || experiment.samples().map(|sample| log_seconds(sample.run.result.seconds));
    let (start, end) = (times().fold(f64::MAX, f64::min) - 0.1, times().fold(f64::MIN, f64::max) + 0.1);
    let series = line_for_each_arm(experiment, |cuts| {
        let runs =
            experiment.samples().map(|sample| sample.run).filter(|run| run.cuts == cuts && run.is_solved());
        let mut proofs = Vec::from_iter(runs.map(|run| log_seconds(run.result.seconds)));
        proofs.sort_by(f64::total_cmp);
        let share = |count: usize| 100.0 * count as f64 / experiment.instances.len() as f64;
        let rises = proofs.iter().enumerate().map(|(k, &time)| (time, share(k + 1)));
        steps([(start, 0.0)].into_iter().chain(rises).chain([(end, share(proofs.len()))]))
    });
    Plot {
        name: "proven",
        title: "Runs proven within a given time".into(),
        subtitle: experiment.title.clone(),
        axes: [axis("seconds", true), axis("proven, %", false)],
        series,
    }
}

fn scatter(experiment: &Experiment, focus: &Focus) -> Option<Plot> {
    let ends = [*experiment.arms.first_key_value()?.0, *experiment.arms.last_key_value()?.0];
    let [first, second] = focus.scatter.unwrap_or(ends);
    let (across, up) =
        (experiment.arms.get(&first)?, experiment.arms.get(&second).filter(|_| first != second)?);
    let pairs = Vec::from_iter(
        experiment
            .instances
            .values()
            .filter_map(|samples| Some([run_with(samples, first)?, run_with(samples, second)?])),
    );
    let points = |is_proven: bool| -> Points {
        let chosen = pairs.iter().filter(|pair| pair.iter().all(|run| run.is_solved()) == is_proven);
        chosen.map(|pair| pair.map(|run| log_seconds(run.result.seconds)).into()).collect()
    };
    let times = || pairs.iter().flatten().map(|run| log_seconds(run.result.seconds));
    let diagonal = [times().reduce(f64::min)?.floor(), times().reduce(f64::max)?.ceil()]
        .map(|time| (time, time))
        .to_vec();
    let series = [
        ("equal time", GREY, Mark::Dashes, diagonal),
        ("both proven", colour(second), Mark::Dots, points(true)),
        ("stopped at a limit", colour(first), Mark::Crosses, points(false)),
    ];
    let series = series
        .into_iter()
        .filter(|own| !own.3.is_empty())
        .map(|(label, colour, mark, points)| Series { label: label.into(), colour, mark, points });
    Some(Plot {
        name: "scatter",
        title: format!("Below the line, “{up}” is faster"),
        subtitle: experiment.title.clone(),
        axes: [axis(format!("seconds, {across}"), true), axis(format!("seconds, {up}"), true)],
        series: series.collect(),
    })
}

fn trace(experiment: &Experiment, focus: &Focus) -> Option<Plot> {
    let total =
        |samples: &[Sample]| samples.iter().map(|sample| log_seconds(sample.run.result.seconds)).sum::<f64>();
    let slowest = || experiment.instances.iter().max_by(|a, b| total(a.1).total_cmp(&total(b.1)));
    let (name, samples) =
        focus.instance.as_ref().and_then(|name| experiment.instances.get_key_value(name)).or_else(slowest)?;
    let runs = || samples.iter().map(|sample| sample.run);
    let centre = runs()
        .filter_map(|run| run.result.objective)
        .next_back()
        .or(runs().find_map(|run| run.result.bound))?;
    let ends =
        runs().flat_map(|run| [run.result.root_bound, run.result.bound, run.result.objective]).flatten();
    let reach = TRACE_REACH * ends.map(|value| (value - centre).abs()).fold(0.01 * centre.abs(), f64::max);
    let curve = |run: Option<&Run>, value: fn(&Progress) -> Option<f64>| {
        let points = run
            .iter()
            .flat_map(|run| &run.trace)
            .filter_map(|moment| Some((log_seconds(moment.seconds), value(moment)?)));
        steps(points.filter(|point| (point.1 - centre).abs() <= reach))
    };
    let mut series =
        line_for_each_arm(experiment, |cuts| curve(run_with(samples, cuts), |moment| moment.objective));
    let bounds = line_for_each_arm(experiment, |cuts| curve(run_with(samples, cuts), |moment| moment.bound));
    series.extend(bounds.into_iter().map(|own| Series { label: String::new(), mark: Mark::Dashes, ..own }));
    series.iter().any(|own| !own.points.is_empty()).then_some(())?;
    Some(Plot {
        name: "trace",
        title: "Solution (solid) and bound (dashed) over time".into(),
        subtitle: name.clone(),
        axes: [axis("seconds", true), axis("objective", false)],
        series,
    })
}

fn root_gap(experiment: &Experiment) -> Plot {
    let series = line_for_each_arm(experiment, |cuts| {
        let gaps = experiment
            .groups
            .iter()
            .map(|(lambda, samples)| (lambda, Measure::Gap.mean(samples, cuts).value));
        gaps.filter_map(|(lambda, gap)| Some((lambda.parse().ok()?, gap?.max(0.01).log10()))).collect()
    });
    Plot {
        name: "root-gap",
        title: "Root gap, the paper's measure".into(),
        subtitle: experiment.title.clone(),
        axes: [axis("λ", false), axis("mean root gap, % (at least 0.01)", true)],
        series,
    }
}

pub fn plots(experiment: &Experiment, focus: &Focus) -> Vec<Plot> {
    let by_lambda = (experiment.is_family && experiment.groups.len() > 1).then(|| root_gap(experiment));
    [Some(proven_over_time(experiment)), scatter(experiment, focus), trace(experiment, focus), by_lambda]
        .into_iter()
        .flatten()
        .collect()
}

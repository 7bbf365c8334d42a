//! The three plots of an experiment, as SVG.

use std::collections::BTreeMap;

use plotters::prelude::*;
use polarcut::Cuts;

use super::statistics::{Experiment, Measure};

type Curve = Vec<(f64, f64)>;

/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
pub fn colour(cuts: Cuts) -> RGBColor {
    match cuts {
        Cuts::None => RGBColor(213, 94, 0),
        Cuts::Paper => RGBColor(0, 114, 178),
        _ => RGBColor(0, 158, 115),
    }
}

pub struct Plot {
    pub caption: &'static str,
    axes: [&'static str; 2],
    /// Whether each axis holds the decimal logarithm of its quantity.
    is_logarithmic: [bool; 2],
    curves: Vec<(Cuts, Curve)>,
}

/// Gaps span many powers of ten, and may be zero.
fn gap_height(percent: f64) -> f64 {
    percent.max(0.01).log10()
}

fn steps(points: impl IntoIterator<Item = (f64, f64)>) -> Curve {
    let mut curve: Curve = Vec::new();
    for (x, y) in points {
        curve.extend(curve.last().map(|last| (x, last.1)));
        curve.push((x, y));
    }
    curve
}

fn gap_by_lambda(experiment: &Experiment) -> Plot {
    let curve = |cuts: Cuts| {
        let points = experiment.groups.iter().filter_map(|(lambda, samples)| {
            Some((lambda.parse().ok()?, gap_height(Measure::Gap.mean(samples, cuts).value?)))
        });
        (cuts, points.collect())
    };
    let curves = experiment.cuts.iter().copied().map(curve).collect();
    Plot {
        caption: "Root gap by λ",
        axes: ["λ", "mean root gap, % (at least 0.01)"],
        is_logarithmic: [false, true],
        curves,
    }
}

fn performance_profile(experiment: &Experiment) -> Plot {
    let mut fastest = BTreeMap::new();
    let seconds =
        |run: &crate::runs::Run| if run.is_solved() { run.result.seconds.max(1e-4) } else { f64::INFINITY };
    for sample in experiment.samples() {
        let known = fastest.entry(&sample.run.instance.name).or_insert(f64::INFINITY);
        *known = known.min(seconds(sample.run));
    }
    let ratios = |cuts: Cuts| {
        let runs =
            experiment.samples().map(|sample| sample.run).filter(|run| run.cuts == cuts && run.is_solved());
        let mut ratios: Vec<f64> =
            runs.map(|run| (seconds(run) / fastest[&run.instance.name]).log10()).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    };
    let end = 1.05 * experiment.cuts.iter().flat_map(|&cuts| ratios(cuts)).fold(0.3, f64::max);
    let curve = |cuts: Cuts| {
        let (ratios, share) = (ratios(cuts), |count: usize| 100.0 * count as f64 / fastest.len() as f64);
        let rises = ratios.iter().enumerate().map(|(k, &ratio)| (ratio, share(k + 1)));
        (cuts, steps([(0.0, 0.0)].into_iter().chain(rises).chain([(end, share(ratios.len()))])))
    };
    let curves = experiment.cuts.iter().copied().map(curve).collect();
    Plot {
        caption: "Performance profile",
        axes: ["time ÷ the fastest setting's time", "instances solved, %"],
        is_logarithmic: [true, false],
        curves,
    }
}

fn bound_against_time(experiment: &Experiment) -> Plot {
    let curve = |sample: &super::statistics::Sample| {
        let points = sample.run.trace.iter().filter_map(|moment| {
            Some((moment.seconds.max(1e-4).log10(), gap_height(sample.percent_from_best(moment.bound)?)))
        });
        (sample.run.cuts, steps(points))
    };
    let curves = experiment.samples().map(curve).collect();
    Plot {
        caption: "Bound against time, a line for each run",
        axes: ["seconds", "bound to best solution, %"],
        is_logarithmic: [true, true],
        curves,
    }
}

pub fn plots(experiment: &Experiment) -> Vec<Plot> {
    let by_lambda = experiment.is_family.then(|| gap_by_lambda(experiment));
    by_lambda.into_iter().chain([performance_profile(experiment), bound_against_time(experiment)]).collect()
}

impl Plot {
    pub fn svg(&self) -> Result<String, DrawingAreaErrorKind<std::io::Error>> {
        let range = |axis: usize| {
            let values = self.curves.iter().flat_map(|curve| &curve.1).map(|point| [point.0, point.1][axis]);
            let (low, high) =
                values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
            let (low, high) =
                if self.is_logarithmic[axis] { (low.floor(), high.ceil()) } else { (low, high) };
            let margin = 0.02 * (high - low).max(1.0);
            low - margin..high + margin
        };
        let label = |axis: usize, value: f64| match self.is_logarithmic[axis] {
            true if (value - value.round()).abs() > 1e-6 => String::new(),
            true => crate::solve::number(Some(10_f64.powf(value.round()))),
            false => crate::solve::number(Some((value * 1e6).round() / 1e6)),
        };
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, (400, 300)).into_drawing_area();
            let mut chart = ChartBuilder::on(&area)
                .margin(14)
                .x_label_area_size(40)
                .y_label_area_size(58)
                .build_cartesian_2d(range(0), range(1))?;
            chart
                .configure_mesh()
                .x_desc(self.axes[0])
                .y_desc(self.axes[1])
                .x_labels(8)
                .y_labels(8)
                .max_light_lines(0)
                .bold_line_style(BLACK.mix(0.08))
                .label_style(("sans-serif", 14))
                .x_label_formatter(&|x| label(0, *x))
                .y_label_formatter(&|y| label(1, *y))
                .draw()?;
            let (opacity, width) = if self.curves.len() > 3 { (0.55, 1) } else { (1.0, 2) };
            for (cuts, curve) in &self.curves {
                let style = colour(*cuts).mix(opacity).filled().stroke_width(width);
                chart.draw_series(
                    LineSeries::new(curve.iter().copied(), style).point_size(if self.is_logarithmic[0] {
                        0
                    } else {
                        3
                    }),
                )?;
            }
            area.present()?;
        }
        Ok(svg)
    }
}

//! Draws a plot as SVG, with its title and legend.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use polarcut::internal::readable;

const SIZE: (u32, u32) = (520, 400);
const FONT: &str = "sans-serif";
/// In pixels: the title, the subtitle and the legend.
const HEAD: u32 = 78;

pub type Points = Vec<(f64, f64)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Dashes,
    Dots,
    Crosses,
}

pub struct Series {
    /// Empty for one that the legend leaves out.
    pub label: String,
    pub colour: RGBColor,
    pub mark: Mark,
    pub points: Points,
}

pub struct Axis {
    pub label: String,
    /// Whether the points hold the decimal logarithm of the quantity.
    pub is_logarithmic: bool,
}

pub struct Plot {
    /// The stem of its file.
    pub name: &'static str,
    pub title: String,
    pub subtitle: String,
    pub axes: [Axis; 2],
    pub series: Vec<Series>,
}

/// Its end, if it is too long for a plot.
fn fitted(text: &str, length: usize) -> String {
    let letters =
        Vec::from_iter(text.chars().map(|letter| if letter.is_control() { '\u{fffd}' } else { letter }));
    let start = letters.len().saturating_sub(length);
    (start > 0).then_some('…').into_iter().chain(letters[start..].iter().copied()).collect()
}

impl Plot {
    fn range(&self, axis: usize) -> std::ops::Range<f64> {
        let values =
            self.series.iter().flat_map(|series| &series.points).map(|point| [point.0, point.1][axis]);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let (low, high) =
            if self.axes[axis].is_logarithmic { (low.floor(), high.ceil()) } else { (low, high) };
        let margin = 0.03 * if high - low > 1e-9 * high.abs() { high - low } else { high.abs().max(1.0) };
        low - margin..high + margin
    }

    fn tick(&self, axis: usize, value: f64) -> String {
        match self.axes[axis].is_logarithmic {
            true if (value - value.round()).abs() > 1e-6 => String::new(),
            true => readable(10_f64.powf(value.round()), 1),
            false => readable(value, 6),
        }
    }

    pub fn svg(&self) -> std::io::Result<String> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())
            .map_err(std::io::Error::other)?;
        Ok(svg)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend, plotters::coord::Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        area.fill(&WHITE)?;
        let (head, body) = area.split_vertically(HEAD);
        head.draw(&Text::new(fitted(&self.title, 52), (12, 8), (FONT, 19, FontStyle::Bold)))?;
        head.draw(&Text::new(
            fitted(&self.subtitle, 76),
            (12, 32),
            (FONT, 14).into_font().color(&BLACK.mix(0.65)),
        ))?;
        let mut left = 12;
        for Series { label, colour, mark, .. } in self.series.iter().filter(|series| !series.label.is_empty())
        {
            let (from, middle, to) = ((left, 62), (left + 9, 62), (left + 18, 62));
            match mark {
                Mark::Line => head.draw(&PathElement::new([from, to], colour.stroke_width(2)))?,
                Mark::Dashes => {
                    head.draw(&DashedPathElement::new([from, to], 5, 3, colour.stroke_width(2)))?
                }
                Mark::Dots => head.draw(&Circle::new(middle, 4, colour.filled()))?,
                Mark::Crosses => head.draw(&Cross::new(middle, 4, colour.stroke_width(2)))?,
            }
            head.draw(&Text::new(label.as_str(), (left + 23, 56), (FONT, 15)))?;
            left += 34 + 13 * label.chars().count() as i32 / 2;
        }
        let mut chart = ChartBuilder::on(&body)
            .margin(10)
            .margin_right(24)
            .x_label_area_size(42)
            .y_label_area_size(76)
            .build_cartesian_2d(self.range(0), self.range(1))?;
        chart
            .configure_mesh()
            .x_desc(&self.axes[0].label)
            .y_desc(&self.axes[1].label)
            .x_labels(8)
            .y_labels(8)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style((FONT, 15))
            .x_label_formatter(&|x| self.tick(0, *x))
            .y_label_formatter(&|y| self.tick(1, *y))
            .draw()?;
        for Series { colour, mark, points, .. } in &self.series {
            let (points, stroke) = (points.iter().copied(), colour.stroke_width(2));
            match mark {
                Mark::Line => chart.draw_series(LineSeries::new(points, stroke))?,
                Mark::Dashes => chart.draw_series(DashedLineSeries::new(points, 5, 3, stroke))?,
                Mark::Dots => {
                    chart.draw_series(points.map(|point| Circle::new(point, 4, colour.mix(0.75).filled())))?
                }
                Mark::Crosses => chart.draw_series(points.map(|point| Cross::new(point, 4, stroke)))?,
            };
        }
        area.present()
    }
}

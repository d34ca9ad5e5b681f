//! Draws curves into an SVG file, in panels above one another.

#![allow(dead_code, reason = "each example uses a part")]

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];
const FONT: (&str, u32) = ("sans-serif", 16);

/// Curves that share a vertical axis.
pub struct Panel {
    axis: String,
    curves: Vec<Curve>,
}

struct Curve {
    /// Its entry in the legend, unless empty.
    name: String,
    points: Vec<(f64, f64)>,
    dotted: bool,
}

impl Panel {
    pub fn new(axis: &str) -> Self {
        Self {
            axis: axis.to_owned(),
            curves: Vec::new(),
        }
    }

    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, points.into_iter().collect(), false)
    }

    pub fn dots(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, points.into_iter().collect(), true)
    }

    fn with(mut self, name: &str, points: Vec<(f64, f64)>, dotted: bool) -> Self {
        let name = name.to_owned();
        self.curves.push(Curve {
            name,
            points,
            dotted,
        });
        self
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.curves.iter().flat_map(|curve| &curve.points)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, Shift>,
        across: Range<f64>,
        axis: &str,
    ) -> Result<(), Box<dyn Error>> {
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .x_label_area_size(if axis.is_empty() { 20 } else { 45 })
            .y_label_area_size(75)
            .build_cartesian_2d(across, span(self.points().map(|point| point.1)))?;
        (chart.configure_mesh().max_light_lines(0).y_labels(6))
            .bold_line_style(BLACK.mix(0.08))
            .label_style(FONT)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(axis)
            .y_desc(&self.axis)
            .draw()?;

        for (curve, colour) in self.curves.iter().zip(COLOURS.into_iter().cycle()) {
            let points = curve.points.iter().copied();
            let series = if curve.dotted {
                chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?
            } else {
                chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?
            };
            if !curve.name.is_empty() {
                let swatch = move |(x, y)| Circle::new((x + 10, y), 5, colour.filled());
                series.label(&curve.name).legend(swatch);
            }
        }
        if self.curves.iter().any(|curve| !curve.name.is_empty()) {
            (chart.configure_series_labels().label_font(FONT))
                .position(SeriesLabelPosition::LowerRight)
                .background_style(WHITE.mix(0.85))
                .draw()?;
        }
        Ok(())
    }
}

/// Writes `target/pictures/NAME.svg`, and says so.
pub fn save(name: &str, axis: &str, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target/pictures");
    std::fs::create_dir_all(&folder)?;
    let path = folder.join(name).with_extension("svg");

    let height = 240 + 140 * panels.len() as u32;
    let picture = SVGBackend::new(&path, (760, height)).into_drawing_area();
    picture.fill(&WHITE)?;
    let across = span(panels.iter().flat_map(Panel::points).map(|point| point.0));
    let areas = picture.split_evenly((panels.len(), 1));
    for (index, (panel, area)) in panels.iter().zip(&areas).enumerate() {
        let is_last = index + 1 == panels.len();
        panel.draw(area, across.clone(), if is_last { axis } else { "" })?;
    }
    picture.present()?;
    println!("The picture is in {}.", path.display());
    Ok(())
}

/// A tick's label, without the round-off in its position.
fn tick(position: &f64) -> String {
    ((position * 1e9).round() / 1e9 + 0.0).to_string()
}

/// The range of some numbers, with a little room on each side.
fn span(numbers: impl Iterator<Item = f64>) -> Range<f64> {
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    let (low, high) = numbers.fold(empty, |(low, high), x| (low.min(x), high.max(x)));
    let room = if high > low { (high - low) / 30.0 } else { 1.0 };
    low - room..high + room
}

//! Lines on log-log axes, as SVG.

use super::escape::xml_text;
use crate::{
    printable::printable,
    show::evaluation::plots::{Axis, Line, Panel},
};

const WIDTH: f64 = 760.0;
const LEFT: f64 = 76.0;
const RIGHT: f64 = WIDTH - 36.0;
/// A panel's frame starts this far below its top, and is this high.
const ABOVE: f64 = 44.0;
const FRAME: f64 = 300.0;
const LEGEND_LINE: f64 = 19.0;

/// Okabe and Ito's colours, which the colour-blind can tell apart. Later lines repeat them, dashed.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&str; 3] = ["none", "7 4", "2 3"];

/// The panels, one under another.
pub(super) fn svg(panels: &[Panel]) -> String {
    let (mut body, mut height) = (String::new(), 0.0);
    for panel in panels {
        body += &format!("<g transform=\"translate(0 {height})\">\n{}</g>\n", panel.draw());
        height += ABOVE + FRAME + 60.0 + LEGEND_LINE * panel.lines.len() as f64;
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"{WIDTH}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

/// An axis fitted to its data. All but `pixels` are logarithms.
struct Scale {
    base: f64,
    low: f64,
    high: f64,
    pixels: (f64, f64),
}

impl Scale {
    fn new(axis: &Axis, values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let logarithms = values.map(|value| value.log(axis.base));
        let range = logarithms.fold(None, |range, at| {
            let (low, high): (f64, f64) = range.unwrap_or((at, at));
            Some((low.min(at), high.max(at)))
        });
        let (low, high) = range.unwrap_or((0.0, 1.0));
        // A span of at least 1 has a tick in it.
        let margin = (0.04 * (high - low)).max((1.05 - (high - low)) / 2.0);
        Self { base: axis.base, low: low - margin, high: high + margin, pixels }
    }

    fn place(&self, value: f64) -> f64 {
        let share = (value.log(self.base) - self.low) / (self.high - self.low);
        self.pixels.0 + share * (self.pixels.1 - self.pixels.0)
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        let span = self.high - self.low;
        let factors: &[f64] = if self.base == 10.0 && span < 3.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers =
            (self.low.floor() as i32..=self.high.ceil() as i32).step_by((span / 9.0).ceil() as usize);
        let values = powers.flat_map(move |power| factors.iter().map(move |by| by * self.base.powi(power)));
        values.filter(|value| (self.low..=self.high).contains(&value.log(self.base)))
    }
}

impl Line {
    fn drawn(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().copied().filter(|&(x, y)| x > 0.0 && y > 0.0 && (x + y).is_finite())
    }
}

impl Panel {
    fn draw(&self) -> String {
        let (top, bottom) = (ABOVE, ABOVE + FRAME);
        let points = || self.lines.iter().flat_map(Line::drawn);
        let x = Scale::new(&self.x, points().map(|point| point.0), (LEFT, RIGHT));
        let y = Scale::new(&self.y, points().map(|point| point.1), (bottom, top));

        let mut svg = text((LEFT, top - 14.0), r#"font-size="15" font-weight="bold""#, &self.title);
        let grid = r##"stroke="#e2e2e2""##;
        for (tick, at) in x.ticks().map(|tick| (tick, x.place(tick))) {
            svg += &path([(at, top), (at, bottom)], grid);
            svg += &text((at, bottom + 18.0), r#"text-anchor="middle""#, &(self.x.label)(tick));
        }
        for (tick, at) in y.ticks().map(|tick| (tick, y.place(tick))) {
            svg += &path([(LEFT, at), (RIGHT, at)], grid);
            svg += &text((LEFT - 7.0, at + 4.0), r#"text-anchor="end""#, &(self.y.label)(tick));
        }
        svg += &path([(LEFT, top), (LEFT, bottom), (RIGHT, bottom)], r##"stroke="#555""##);
        svg += &text((f64::midpoint(LEFT, RIGHT), bottom + 38.0), r#"text-anchor="middle""#, self.x.title);
        let upright = r#"text-anchor="middle" transform="rotate(-90)""#;
        svg += &text((-f64::midpoint(top, bottom), 18.0), upright, self.y.title);

        for (index, line) in self.lines.iter().enumerate() {
            let (colour, width, dashes) = line.style.map_or(("#aaa", 6, "none"), |style| {
                (COLOURS[style % COLOURS.len()], 2, DASHES[style / COLOURS.len() % DASHES.len()])
            });
            let stroke = format!(r#"stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}""#);
            let mut placed: Vec<_> = line.drawn().map(|point| (x.place(point.0), y.place(point.1))).collect();
            placed.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < 0.5);
            svg += &path(placed.iter().copied(), &stroke);
            for (x, y) in placed.iter().filter(|_| self.has_dots || placed.len() == 1) {
                svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\" fill=\"{colour}\"/>\n");
            }
            let row = bottom + 58.0 + LEGEND_LINE * index as f64;
            svg += &path([(LEFT, row - 4.0), (LEFT + 28.0, row - 4.0)], &stroke);
            svg += &text((LEFT + 36.0, row), "", &line.name);
        }
        svg
    }
}

fn text((x, y): (f64, f64), style: &str, words: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{}</text>\n", xml_text(&printable(words)))
}

fn path(points: impl IntoIterator<Item = (f64, f64)>, stroke: &str) -> String {
    let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!("<polyline points=\"{}\" fill=\"none\" stroke-linejoin=\"round\" {stroke}/>\n", points.join(" "))
}

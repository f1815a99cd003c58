//! Draws bars and lines as SVG. Colours and fonts come from the page's style sheet.

use super::markup::escape;
use crate::base::units::{counted, percent};
use crate::stats::Bin;

/// About a phone's width, so that the type stays readable there.
const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 250.0;
const LEFT: f64 = 48.0;
const RIGHT: f64 = WIDTH - 18.0;
const TOP: f64 = 28.0;
const BOTTOM: f64 = HEIGHT - 42.0;
const MAX_TICKS: usize = 8;

/// One direction of a chart.
pub(super) struct Axis {
    title: &'static str,
    low: f64,
    high: f64,
    is_logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From zero to `high`, in equal steps.
    pub fn linear(title: &'static str, high: f64, steps: u32, name: fn(f64) -> String) -> Self {
        let values = (0..=steps).map(|step| high * f64::from(step) / f64::from(steps));
        let ticks = values.map(|value| (value, name(value))).collect();
        Self { title, low: 0.0, high, is_logarithmic: false, ticks }
    }

    /// From the first of `ticks` to the last.
    pub fn logarithmic(title: &'static str, ticks: &[f64], name: fn(f64) -> String) -> Self {
        let (low, high) = (ticks[0], ticks[ticks.len() - 1]);
        let named = ticks.iter().rev().step_by(ticks.len().div_ceil(MAX_TICKS));
        let ticks = named.map(|&value| (value, name(value))).collect();
        Self { title, low, high, is_logarithmic: true, ticks }
    }

    fn fraction(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.is_logarithmic { libm::log(value) } else { value };
        let value = value.clamp(self.low, self.high);
        (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))
    }

    fn x(&self, value: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * self.fraction(value)
    }

    fn y(&self, value: f64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * self.fraction(value)
    }
}

/// A line, styled by its name.
pub(super) struct Series {
    pub name: &'static str,
    pub points: Vec<Point>,
}

pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    pub mark: Option<Mark>,
}

/// A dot with a tooltip. It is hollow where the value is only a lower bound.
pub(super) struct Mark {
    pub text: String,
    pub is_hollow: bool,
}

/// `0.5%` for 0.005: for ticks, which are round.
pub(super) fn round_percent(share: f64) -> String {
    format!("{}%", (share * 1e5).round() / 1e3)
}

/// `0.3`, whatever rounding left of it.
pub(super) fn round_number(value: f64) -> String {
    ((value * 1e3).round() / 1e3).to_string()
}

/// `512`, `4K`, `10M`: for powers of two or of ten.
fn short_count(count: f64) -> String {
    let units = [(1e9, "G"), (1e6, "M"), (1e3, "K")];
    let (size, unit) = units.into_iter().find(|(size, _)| count >= *size).unwrap_or((1.0, ""));
    let size = if count % size == 0.0 { size } else { libm::exp2(libm::log2(size).round()) };
    format!("{}{unit}", (count / size).round())
}

/// A histogram of `noun`s: their shares, or their numbers on a log scale to show a thin tail.
pub(super) fn bars(bins: &[Bin], title: &'static str, noun: &str, is_logarithmic: bool) -> String {
    let total = bins.iter().map(|bin| bin.count).sum::<u64>().max(1) as f64;
    let tallest = bins.iter().map(|bin| bin.count).max().unwrap_or(1).max(1);
    let (y, unit) = if is_logarithmic {
        let powers: Vec<_> = (0..=tallest.ilog10() + 1).map(|it| 10u64.pow(it) as f64).collect();
        // Starting below one leaves a count of one some height.
        (
            Axis { low: 0.5, ..Axis::logarithmic("Number, on a log scale", &powers, short_count) },
            1.0,
        )
    } else {
        let step = if tallest as f64 > 0.5 * total { 0.2 } else { 0.1 };
        let steps = (tallest as f64 / total / step).ceil();
        (Axis::linear("Share", steps * step, steps as u32, round_percent), total)
    };
    // A tick stands where its bar starts.
    let ends = bins.iter().map(|bin| f64::from(bin.low));
    let ends = ends.chain(bins.last().map(|bin| f64::from(bin.high) + 1.0));
    let margin = (5.0 - bins.len() as f64).max(0.0) / 2.0;
    let ticks = ends.enumerate().map(|(index, end)| (index as f64, short_count(end)));
    let ticks = ticks.step_by(bins.len() / (MAX_TICKS + 2) + 1).collect();
    let high = bins.len() as f64 + margin;
    let x = Axis { title, low: -margin, high, is_logarithmic: false, ticks };

    let bar = |(index, bin): (usize, &Bin)| {
        let (left, right) = (x.x(index as f64) + 1.0, x.x(index as f64 + 1.0) - 1.0);
        let top = y.y(bin.count as f64 / unit).min(BOTTOM - 1.0);
        let (count, share) = (counted(bin.count, noun), percent(bin.count as f64 / total));
        format!(
            r#"<rect x="{left:.1}" y="{top:.1}" width="{:.1}" height="{:.1}"><title>{}: {count} ({share})</title></rect>"#,
            right - left,
            BOTTOM - top,
            bin.range(),
        )
    };
    let body: String = bins.iter().enumerate().filter(|(_, bin)| bin.count > 0).map(bar).collect();
    frame(&x, &y, &body)
}

/// Lines with a legend above them. Values beyond an axis are drawn at its end.
pub(super) fn lines(x: &Axis, y: &Axis, series: &[Series]) -> String {
    let (mut legend, mut body) = (String::new(), String::new());
    for Series { name, points } in series {
        legend += &format!(r#"<li><i class="{name}"></i>{name}</li>"#);
        let corners = points.iter().map(|point| format!("{:.1},{:.1}", x.x(point.x), y.y(point.y)));
        let corners = corners.collect::<Vec<_>>().join(" ");
        body += &format!(r#"<g class="{name}"><polyline points="{corners}"/>"#);
        for point in points {
            let Some(Mark { text, is_hollow }) = &point.mark else { continue };
            let (x, y, text) = (x.x(point.x), y.y(point.y), escape(text));
            let class = if *is_hollow { r#" class="hollow""# } else { "" };
            body += &format!(
                r#"<circle{class} cx="{x:.1}" cy="{y:.1}" r="3"><title>{text}</title></circle>"#
            );
        }
        body += "</g>\n";
    }
    format!(r#"<ul class="legend">{legend}</ul>{}"#, frame(x, y, &body))
}

fn frame(x: &Axis, y: &Axis, body: &str) -> String {
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
    };
    let mut svg = format!(
        r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{} against {}">"#,
        y.title, x.title
    );
    for (value, name) in &y.ticks {
        svg += &format!(r#"<path class="grid" d="M{LEFT} {:.1}H{RIGHT}"/>"#, y.y(*value));
        svg += &text(LEFT - 7.0, y.y(*value) + 4.0, "end", name);
    }
    for (value, name) in &x.ticks {
        svg += &format!(r#"<path class="axis" d="M{:.1} {BOTTOM}v4"/>"#, x.x(*value));
        svg += &text(x.x(*value), BOTTOM + 18.0, "middle", name);
    }
    svg += &format!(r#"<path class="axis" d="M{LEFT} {BOTTOM}H{RIGHT}"/>"#);
    svg += &text(0.0, 13.0, "start", y.title);
    svg += &text((LEFT + RIGHT) / 2.0, HEIGHT - 4.0, "middle", x.title);
    format!("{svg}\n{body}</svg>")
}

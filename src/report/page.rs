//! Lays the report out as HTML that has no script and loads nothing.

use super::chart::{Axis, Mark, Point, Series, bars, lines, round_number, round_percent};
use super::markup::{escape, table};
use super::sweep::{REFINED, SCHEMES};
use super::verdict::EPS;
use super::{Basis, Report, Trial};
use crate::base::units::{counted, grouped, percent};
use crate::stats::{Shares, USUAL_EPS};

const STYLE: &str = include_str!("style.css");
const SHARE_TICKS: [f64; 10] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0];

impl Report {
    /// Whether a file that starts with `head` is such a page.
    pub fn is_our_page(head: &[u8]) -> bool {
        memchr::memmem::find(head, " · cn-ooc report</title>".as_bytes()).is_some()
    }

    /// The whole page.
    pub fn html(&self) -> String {
        let (graph, title) = (&self.stats.graph, escape(&self.title));
        let sizes =
            format!("{} and {}", counted(graph.nodes, "node"), counted(graph.edges, "edge"));
        let mut sections = vec![self.verdict()];
        sections.extend(self.trials.as_deref().into_iter().flat_map(sweep));
        sections.extend([self.forecast(), self.figures(), self.counts(), self.degrees()]);
        format!(
            r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title} · cn-ooc report</title>
<style>
{STYLE}</style>
</head>
<body>
<header><h1>{title}</h1><p>{sizes}, in <code>{store}</code></p></header>
<main>
{sections}
</main>
<footer>Made by cn-ooc {version}.</footer>
</body>
</html>
"#,
            store = escape(&self.store),
            sections = sections.join("\n"),
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn verdict(&self) -> String {
        let verdict = &self.verdict;
        let tone = match (verdict.is_hopeful, verdict.basis) {
            (false, _) => "doubtful",
            (true, Basis::Guess) => "open",
            (true, _) => "shown",
        };
        let step = |(arguments, effect): &(String, &str)| {
            // A line may break between words, but not after the dashes of a flag.
            let word = |word| format!("<span>{}</span>", escape(word));
            let command = self.command(arguments);
            let words: Vec<_> = command.split(' ').map(word).collect();
            format!("<pre>{}</pre>{}", words.join(" "), note(effect))
        };
        format!(
            r#"<section class="verdict {tone}"><h2>Can this graph be made smaller?</h2>
<p class="answer">{}</p><p>{}</p>{}
<p class="note meaning">An error of {EPS} means that every cut, and every other value of the
Laplacian's quadratic form, is within {}% of the graph's.</p></section>"#,
            escape(&verdict.answer),
            escape(&verdict.reason),
            verdict.steps.iter().map(step).collect::<String>(),
            100.0 * EPS,
        )
    }

    fn forecast(&self) -> String {
        let forecast = &self.stats.forecast;
        let curve: Vec<_> = (1..100).map(|step| forecast.at(f64::from(step) / 100.0)).collect();
        let series = |name, share: fn(&Shares) -> f64| {
            let points = curve.iter().map(|it| Point { x: it.eps, y: share(it), mark: None });
            Series { name, points: points.collect() }
        };
        let chart = lines(
            &Axis::linear("Error ε", 1.0, 5, round_number),
            &Axis::linear("Edges kept", 1.0, 4, round_percent),
            &[
                series("multinomial", |it| it.multinomial),
                series("independent", |it| it.independent),
            ],
        );
        let rows = USUAL_EPS.map(|eps| forecast.at(eps));
        let rows =
            rows.map(|it| [it.eps.to_string(), percent(it.multinomial), percent(it.independent)]);
        let (title, remark) = if forecast.is_guaranteed() {
            (
                "What a guarantee keeps",
                "Expected shares, from the theorems. Nothing here is measured.",
            )
        } else {
            (
                "What --eps keeps",
                "Expected shares. With these estimated counts they carry no guarantee.",
            )
        };
        section(
            title,
            &[note(remark), chart, table(Some(["ε", "multinomial", "independent"]), rows)],
        )
    }

    fn figures(&self) -> String {
        let figures = self.stats.figures().into_iter().map(|(name, value)| [name.into(), value]);
        let alpha = "α is the sum of the edges' scores over the number of nodes. The smaller it is \
                     beside the mean degree, the fewer edges a guarantee needs.";
        let notes = [alpha].into_iter().chain(self.stats.caveats()).map(note).collect();
        let hubs =
            self.hubs.iter().map(|(label, degree)| [label.clone(), grouped((*degree).into())]);
        let hubs = table(Some(["Largest hubs", "Degree"]), hubs);
        section("The graph", &[table(None, figures), notes, hubs])
    }

    fn counts(&self) -> String {
        let title = match self.stats.counts.estimate {
            Some(_) => "Edges by estimated common neighbours",
            None => "Edges by common neighbours",
        };
        let remark = note("The more neighbours its ends share, the safer an edge is to drop.");
        section(
            title,
            &[remark, bars(&self.stats.count_bins, "Common neighbours t", "edge", false)],
        )
    }

    fn degrees(&self) -> String {
        let remark = note("Nodes of low degree have few edges to spare.");
        section("Nodes by degree", &[remark, bars(&self.stats.degree_bins, "Degree", "node", true)])
    }
}

/// The chart of the trials, and their table.
fn sweep(trials: &[Trial]) -> [String; 2] {
    let schemes: Vec<_> = trials.chunk_by(|a, b| a.scheme == b.scheme).collect();
    let point = |trial: &Trial| {
        let text = format!("{}, {}: {}", trial.scheme, percent(trial.share), error(trial));
        let is_hollow = !trial.converged || trial.error > 1.0;
        Point { x: trial.share, y: trial.error, mark: Some(Mark { text, is_hollow }) }
    };
    let series =
        |it: &&[Trial]| Series { name: it[0].scheme, points: it.iter().map(point).collect() };
    let least = trials.iter().map(|trial| trial.share).fold(0.2, f64::min);
    let first_tick = SHARE_TICKS.iter().rposition(|&tick| tick <= 1.01 * least).unwrap_or(0);
    let chart = lines(
        &Axis::logarithmic("Edges kept, on a log scale", &SHARE_TICKS[first_tick..], round_percent),
        &Axis::linear("Measured error", 1.0, 4, round_number),
        &schemes.iter().map(series).collect::<Vec<_>>(),
    );
    let hollow = "One sample for each dot. A hollow dot's error may be higher than drawn: it is \
                  above 1, or its measurement did not converge.";

    let sizes = schemes.iter().copied().max_by_key(|trials| trials.len()).unwrap_or_default();
    let [a, b, c] = SCHEMES.map(|scheme| scheme.name());
    let table = if trials.iter().any(|trial| trial.scheme == REFINED) {
        errors_by_size(["Kept", a, b, c, REFINED], sizes, trials)
    } else {
        errors_by_size(["Kept", a, b, c], sizes, trials)
    };
    let stop =
        "A scheme stops at its first error of 1 or more, or when it has no edges left to drop.";
    [
        section("Measured error against size", &[note(hollow), chart]),
        section("The measurements", &[note(stop), table]),
    ]
}

fn error(trial: &Trial) -> String {
    format!("{}{:.3}", if trial.converged { "" } else { "≥ " }, trial.error)
}

/// A row for each of `sizes`. The `columns` after the first are schemes.
fn errors_by_size<const N: usize>(columns: [&str; N], sizes: &[Trial], trials: &[Trial]) -> String {
    let row = |size: &Trial| {
        let cell = |name| trials.iter().find(|it| it.scheme == name && it.keep == size.keep);
        let mut cells = columns.map(|name| cell(name).map_or("–".into(), error));
        cells[0] = size.keep.clone();
        cells
    };
    table(Some(columns), sizes.iter().map(row))
}

fn section(title: &str, parts: &[String]) -> String {
    format!("<section><h2>{title}</h2>\n{}</section>", parts.join("\n"))
}

fn note(text: &str) -> String {
    format!(r#"<p class="note">{}</p>"#, escape(text))
}

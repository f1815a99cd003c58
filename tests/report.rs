//! The report claims only what is known, and keeps the user's text text.

use crate::common::Folder;
use std::process::Command;

const STORE: &str = "<img src=x onerror=alert(1)>'&\"$HOME.store";
const INPUT: &str = "<iframe src=y>.txt";
const LABELS: [&str; 3] = ["<script>document.title=7</script>", "</table><marquee>&amp;", "<!--"];

fn generated(model: &str) -> Folder {
    let folder = Folder::new();
    folder.json(&format!("generate {model} -o graph.tsv"));
    folder.json("build graph.tsv");
    folder.json("count");
    folder
}

/// Runs the command that the report offers, and gives the share of the edges that it kept.
fn follow(folder: &Folder, report: &serde_json::Value) -> f64 {
    let sampled = folder.json(report["command"].as_str().unwrap().strip_prefix("cn-ooc ").unwrap());
    sampled["edges_kept"].as_f64().unwrap() / sampled["edges"].as_f64().unwrap()
}

fn share_in_answer(report: &serde_json::Value) -> f64 {
    let mut words = report["answer"].as_str().unwrap().split(' ');
    words.find_map(|word| word.strip_suffix('%')).unwrap().parse::<f64>().unwrap() / 100.0
}

#[test]
fn a_guarantee_is_offered_only_where_there_is_one() {
    let folder = generated("inhomogeneous --nodes 600 --degree 590");
    let report = folder.json("report");
    assert_eq!(report["basis"], "guaranteed");
    assert!((follow(&folder, &report) - share_in_answer(&report)).abs() < 0.01);

    folder.json("count --method estimate --probes 5 --force");
    assert_eq!(folder.json("report")["basis"], "guess");
    assert!(folder.read("report.html").contains("no guarantee"));
}

#[test]
fn a_measured_answer_can_be_had_again() {
    let folder = generated("inhomogeneous --nodes 150 --degree 70");
    assert_eq!(folder.json("report")["basis"], "guess");
    let report = folder.json("report --sweep");
    assert_eq!(report["basis"], "measured");
    assert!((follow(&folder, &report) - share_in_answer(&report)).abs() < 0.001);
    assert_eq!(folder.json("verify sparsifier.tsv --eps 0.5")["converged"], true);
    let dots = folder.read("report.html").matches("<circle").count();
    assert_eq!(dots, report["sweep"].as_array().unwrap().len());
}

#[test]
fn a_tree_is_given_no_hope() {
    for edges in [1, 40] {
        let folder = Folder::counted(&(0..edges).map(|node| (node, node + 1)).collect::<Vec<_>>());
        for (flags, answer) in [("", "Probably not"), ("--sweep", "Not by much")] {
            let report = folder.json(&format!("report {flags}"));
            assert!(report["answer"].as_str().unwrap().starts_with(answer), "{report}");
            assert!(!folder.read("report.html").contains("NaN"));
        }
    }
}

/// A folder with the report of a triangle in which every name is HTML, and the command offered.
fn report_full_of_html() -> (Folder, String) {
    let (folder, [a, b, c]) = (Folder::new(), LABELS);
    folder.write(INPUT, format!("from\tto\n{a}\t{b}\n{b}\t{c}\n{c}\t{a}\n"));
    let run = |arguments: &str, more: &[&str]| {
        let output =
            folder.command(arguments).args(more).args(["--store", STORE]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        output.stdout
    };
    run("build --labels text --header", &[INPUT]);
    run("count", &[]);
    let report: serde_json::Value = serde_json::from_slice(&run("report --json", &[])).unwrap();
    (folder, report["command"].as_str().unwrap().into())
}

fn assert_no_foreign_element(html: &str) {
    for tag in
        ["<script", "<img", "<iframe", "<marquee", "<!--", "<link", "url(", "http:", "https:"]
    {
        assert!(!html.contains(tag), "{tag} is on the page");
    }
}

#[test]
fn names_stay_text_on_the_page_and_in_the_shell() {
    let (folder, command) = report_full_of_html();
    assert_no_foreign_element(&folder.read("report.html"));
    let script = format!("set -- {command}; shift $(($# - 1)); printf %s \"$1\"");
    let last_word = Command::new("sh").args(["-c", &script]).current_dir(folder.path()).output();
    assert_eq!(last_word.unwrap().stdout, STORE.as_bytes());
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_browser_shows_names_as_text() {
    let (folder, _) = report_full_of_html();
    let mut browser = Command::new("chromium");
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--dump-dom"]);
    browser.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // Chromium will not start its sandbox as root.
    browser.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", folder.join("profile").display()));
    let output =
        browser.arg(folder.join("report.html")).output().expect("chromium must be on PATH");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    // The browser writes a text node back with these three escaped, and an element with none.
    let as_text = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let dom = String::from_utf8(output.stdout).unwrap();
    assert_no_foreign_element(&dom);
    assert!(dom.contains(&format!("<h1>{}</h1>", as_text(INPUT))));
    assert!(dom.contains(&format!("<code>{}</code>", as_text(STORE))));
    LABELS.iter().for_each(|label| assert!(dom.contains(&format!(">{}</th>", as_text(label)))));
    assert_eq!(dom.matches("</svg>").count(), 3);
}

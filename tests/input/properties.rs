//! Seeded properties: round trips, independence of chunks and threads, and damage.

use super::support::{Graph, edge, file};
use super::writers::{LABELLED, NUMBERED, Sample, WRAPPINGS, wrap};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

fn samples() -> impl Strategy<Value = Sample> {
    let label =
        prop_oneof!["[ab1 ,;|\t\n\r\"#%'{<&ë€.-]{1,6}", "[0-9]{1,22}", "NA|source|target|1\\.0"];
    btree_set(label, 2..12).prop_flat_map(|labels| {
        let ends = (1..labels.len(), 1..labels.len()).prop_map(|(u, v)| (u.min(v), u.max(v) + 1));
        let weight = prop_oneof![1e-300..1e300, (1..100u8).prop_map(f64::from)];
        btree_map(ends, weight, 1..30).prop_map(move |edges| Sample {
            labels: labels.iter().cloned().collect(),
            edges: edges.into_iter().map(|((u, v), weight)| (u, v, weight)).collect(),
        })
    })
}

fn edges_of(sample: &Sample, label: impl Fn(usize) -> String) -> Graph {
    let edges = sample.edges.iter().map(|&(u, v, weight)| edge(&label(u), &label(v), Some(weight)));
    let mut graph = Graph { edges: edges.collect(), ..Graph::default() };
    graph.sort();
    graph
}

/// Mostly good rows, so that reading gets far, among odd and broken ones.
fn tables() -> impl Strategy<Value = String> {
    (
        select(&[" ", ",", "\t", ";"][..]),
        2..4usize,
        select(&["[1-9][0-9]{0,9}", "[a-c1][a-c0-9]{0,9}|\"n[a ,]{0,2}\"|na|aë"][..]),
    )
        .prop_flat_map(|(separator, width, usual)| {
            let field = prop_oneof![
                150 => usual,
                10 => "\"[a,\n\r ]{1,3}(\"\")?\"",
                5 => "0[0-9]| 1|[1-9]\\.0|a\"",
                1 => "[a#\" ,]{0,2}",
            ];
            let row = vec(field, width).prop_map(move |fields| fields.join(separator));
            let line =
                (prop_oneof![12 => row, 1 => "(# \"a)?"], select(&["\n", "\n", "\r\n", "\r"][..]));
            vec(line, 0..40)
                .prop_map(|lines| lines.into_iter().map(|(row, end)| row + end).collect())
        })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_format_round_trips(sample in samples(), wrapping in select(&WRAPPINGS[..])) {
        let input = |format: &str| {
            let name = format!("sample.{format}");
            file(wrap(wrapping, &name, &sample.write(format))).named(&name)
        };
        let labelled = edges_of(&sample, |node| sample.labels[node - 1].clone());
        for format in LABELLED {
            prop_assert_eq!(&input(format).sparsifier().graph().edges, &labelled.edges, "{}", format);
        }
        let numbered = edges_of(&sample, |node| node.to_string());
        for format in NUMBERED {
            prop_assert_eq!(&input(format).weighted().graph().edges, &numbered.edges, "{}", format);
        }
    }

    #[test]
    fn a_buffer_may_end_anywhere(sample in samples(), before_end in 0..200usize) {
        // The first look takes 256 KiB, so this puts the buffer's end within the graph.
        for (format, mark) in [("graph", "%"), ("gr", "c"), ("net", "%"), ("gml", "#"), ("mtx", "%")] {
            let text = String::from_utf8(sample.write(format)).unwrap().replace('\n', "\r\n");
            let (first, rest) = text.split_once('\n').unwrap();
            let padding = " ".repeat((1 << 18) - before_end - first.len());
            let read = |text| file(text).named(&format!("sample.{format}")).weighted().graph();
            prop_assert_eq!(read(format!("{first}\n{mark}{padding}\n{rest}")), read(text.clone()));
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn chunks_and_threads_change_nothing(text in tables(), chunk in 1..200usize, weighted: bool) {
        let read = |chunk_bytes, threads| {
            let input = file(&text).with(|options| options.chunk_bytes = chunk_bytes).threads(threads);
            let outcome = if weighted { input.weighted().read() } else { input.read() };
            outcome.map(|(graph, report)| (graph, report.notices))
        };
        let whole = read(None, 1);
        prop_assert_eq!(&read(Some(chunk), 3), &whole);
        // A chunk of one row is too short for the fast path, so this compares the two paths.
        prop_assert_eq!(&read(Some(1), 1), &whole);
    }

    #[test]
    fn damage_gives_a_graph_or_one_line_of_error(
        sample in samples(),
        wrapping in select(&["", "", "", "gzip", "zstd", "bzip2", "xz", "zip"][..]),
        changes in vec(any::<(Index, u8)>(), 0..4),
        cut in proptest::option::weighted(0.3, any::<Index>()),
    ) {
        for format in LABELLED.into_iter().chain(NUMBERED) {
            let name = format!("sample.{format}");
            let mut bytes = wrap(wrapping, &name, &sample.write(format));
            for (place, byte) in &changes {
                *place.get_mut(&mut bytes) = *byte;
            }
            bytes.truncate(cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));
            match file(&bytes).named(&name).weighted().threads(1).read() {
                Ok((graph, _)) => prop_assert!(graph.edges.len() <= sample.edges.len() + 4),
                Err(error) => prop_assert!(error.len() < 1000 && !error.contains('\n'), "{}", error),
            }
        }
    }
}

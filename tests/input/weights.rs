//! Which weights are read, and what a pair weighs that is listed several times.

use super::columns::twins;
use super::support::{file, lines};
use crate::common::Folder;
use crate::dense::Weights;
use cn_ooc::internal::random::Random;

const GRAPHML: &str = r#"<graphml><key id="w" for="SCOPE" attr.name="weight"></key><graph>
    <edge source="1" target="2"><data key="w">1000</data></edge>
    <edge source="2" target="3"><data key="w">0</data></edge>
    <edge source="1" target="3"><data key="w">5</data></edge></graph></graphml>"#;

#[test]
fn every_format_gives_its_weights_unasked() {
    for input in [
        lines("source,target,weight/1,2,1000/2,3,0/1,3,5"),
        lines("%%MatrixMarket matrix coordinate real symmetric/3 3 3/2 1 1000/3 2 0/3 1 5"),
        lines("3 3 1/2 1000 3 5/1 1000 3 0/1 5 2 0").named("g.graph"),
        lines("*Vertices 3/*Edges/1 2 1000/2 3 0/1 3 5"),
        lines("p edge 3 3/e 1 2 1000/e 2 3 0/e 1 3 5"),
        lines("% sym posweighted/1 2 1000/2 3 0/1 3 5"),
        lines("1 2 {'weight': 1000}/2 3 {'weight': 0}/1 3 {'size': 2, 'weight': 5}"),
        lines(
            "graph [ edge [ source 1 target 2 value 1000 ] edge [ source 2 target 3 value 0 ] edge [ source 1 target 3 value 5 ] ]",
        ),
        file(GRAPHML.replace("SCOPE", "edge")),
        // As Cytoscape declares it.
        file(GRAPHML.replace("SCOPE", "node")),
    ] {
        input.gives("1~2=1000 1~3=5");
        input.unweighted().gives("1~2 1~3 2~3");
    }
}

#[test]
fn a_column_weighs_the_edges_by_its_name() {
    for text in [
        "protein1,protein2,neighborhood,combined_score/1,2,0,900/2,3,50,500",
        "from,to,date,amount/1,2,20240103,900/2,3,20240104,500",
        "u,v,score,edge_weight/1,2,1,900/2,3,2,500",
        "u,v,score_type,num_calls/1,2,7,900/2,3,8,500",
        "rating,u,v/900,1,2/500,2,3",
    ] {
        for input in twins(text) {
            input.gives("1~2=900 2~3=500");
            input.weighted().gives("1~2=900 2~3=500");
        }
    }
    for input in twins("u,v,score,count/1,2,900,1/2,3,500,2") {
        input.is_refused(&["`score`", "`count`", "--weights 3", "--no-weights"]);
        input.weights_in("count").gives("1~2=1 2~3=2");
    }
    for input in twins("u,v,passengers/1,2,900/2,3,500") {
        input.is_refused(&["`passengers`", "--weights 3", "--no-weights"]);
        input.weighted().gives("1~2=900 2~3=500");
    }
    lines("u,v,amount/1,2,$900/2,3,$500").is_refused(&["line 2", "--no-weights"]);
}

#[test]
fn ids_times_types_and_lengths_are_no_weights() {
    for name in ["key", "edge_id", "date", "timestamp", "type", "created_at"] {
        for input in twins(&format!("u,v,{name}/1,2,7/2,3,9")) {
            input.gives("1~2 2~3");
            input.weighted().is_refused(&["have none"]);
        }
    }
    for text in ["u,v,key,length/1,2,0,7/2,3,1,9", "u,v,cost/1,2,7/2,3,9"] {
        for input in twins(text) {
            input.gives("1~2 2~3");
            input.weighted().gives("1~2=7 2~3=9");
        }
    }
    let roads = || lines("p sp 3 2/a 1 2 7/a 2 3 9");
    roads().gives("1~2 2~3");
    roads().weighted().gives("1~2=7 2~3=9");
    lines("% asym unweighted/1 2 7/2 3 9").gives("1~2 2~3");
}

#[test]
fn a_third_column_without_a_name_weighs_unless_it_holds_times_or_row_numbers() {
    lines("a\tb\t1999.0/b\tc\t2001.0").gives("a~b=1999 b~c=2001");
    lines("1 2 0.5 1463507482/2 3 7 1463507483").gives("1~2=0.5 2~3=7");
    lines("1 2 1/2 3 2/3 1 3").gives("1~2=1 1~3=3 2~3=2");
    for times in [["1999", "2001"], ["20240103", "20231231"], ["1463507482", "1463507001"]] {
        let timed = lines(&format!("1 2 {}/2 3 {}", times[0], times[1]));
        timed.gives("1~2 2~3");
        timed.weighted().is_refused(&["have none"]);
    }
    let numbered: String = (1..9).map(|row| format!("a b{row} {row}\n")).collect();
    assert!(file(numbered).graph().edges.iter().all(|edge| edge.2.is_none()));
    lines("1 2 1463507482 0.5/2 3 1463507483 7").is_refused(&["--weights 4", "--no-weights"]);
    // A zero is found wherever it stands.
    let typed = || file(format!("{}2 3 0\n", "1 2 3\n".repeat(5000)));
    typed().is_refused(&["line 5001", "may be a type", "--weights", "--no-weights"]);
    typed().weighted().notices("weight zero");
    lines("1 2 -1/2 3 1").is_refused(&["negative", "--no-weights"]);
}

#[test]
fn weights_that_start_late_or_in_another_file_are_refused() {
    file(format!("{}2 3 0.5\n", "1 2\n".repeat(5000))).is_refused(&["line 5001", "--no-weights"]);
    file(format!("{}2 3 {{'weight': 2}}\n", "1 2 {}\n".repeat(5000))).is_refused(&["line 5001"]);
    lines("1 2 {}/2 3 {'weight': 2}").gives("1~2=1 2~3=2");
    let folder = Folder::new();
    folder.write("a.txt", "1 2 0.5\n");
    folder.write("b.txt", "2 3\n");
    assert!(folder.error("build a.txt b.txt").contains("--no-weights"));
    assert_eq!(folder.json("build a.txt b.txt --no-weights")["edges"], 2);
}

/// The kind of store that `text` gives, and its weights.
fn stored(text: &str, flags: &str) -> (String, Weights) {
    let folder = Folder::new();
    folder.write("g", text.replace('/', "\n"));
    let kind = folder.json(&format!("build g {flags}"))["kind"].as_str().unwrap().into();
    // `verify` reads by the same rule, so a file is its own perfect sample.
    let error = folder.json(&format!("verify g {flags}"))["error"].as_f64().unwrap();
    assert!(error < 1e-6, "{text} {flags}: {error}");
    (kind, crate::common::third_column(&folder.stdout("sample --keep 100% -o -")))
}

#[test]
fn repeats_add_up_and_two_directions_that_always_agree_count_once() {
    for (text, flags, kind, [first, second]) in [
        ("source,target,weight/1,2,3/1,2,3/1,2,3/2,3,1", "", "weighted", [9.0, 1.0]),
        ("% asym positive/1 2 1 70/1 2 1 71/1 2 1 72/2 3 1 73", "", "weighted", [3.0, 1.0]),
        ("% sym positive/1 2/1 2/2 3", "", "weighted", [2.0, 1.0]),
        ("1 2 4/2 1 4/2 3 5", "", "weighted", [4.0, 5.0]),
        ("1 2 4/2 1 4/2 3 5/3 2 6", "", "weighted", [8.0, 11.0]),
        ("1 2 2/1 2 2/2 1 4/2 3 5", "", "weighted", [4.0, 5.0]),
        ("1 2 4/2 1 4/2 3 5/3 2 6", "--duplicates max", "weighted", [4.0, 6.0]),
        ("1 2 4/2 1 4/2 3 5", "--duplicates sum", "weighted", [8.0, 5.0]),
        ("1 2 4/1 2 4/2 3 5", "--duplicates refuse", "weighted", [4.0, 5.0]),
        ("1 2 4/2 1 4/2 3 5", "--duplicates sum --no-weights", "weighted", [2.0, 1.0]),
        ("1 2/2 1/1 2/2 3", "--duplicates sum", "weighted", [3.0, 1.0]),
        ("*Vertices 3/*Arcs/1 2/2 1/1 2/2 3", "--duplicates sum --weights", "weighted", [3.0, 1.0]),
        ("1 2 1/2 1 1/2 3 1", "", "plain", [1.0, 1.0]),
        ("1 2/1 2/2 3", "", "plain", [1.0, 1.0]),
        ("*Vertices 3/*Arcs/1 2/1 2/2 3", "", "plain", [1.0, 1.0]),
    ] {
        let expected = (kind.into(), [((1, 2), first), ((2, 3), second)].into());
        assert_eq!(stored(text, flags), expected, "{text} {flags}");
    }
}

#[test]
fn random_lines_weigh_what_a_table_of_their_totals_says() {
    for seed in 0..12 {
        let random = &mut Random::new(seed, "test repeats", 0);
        let (nodes, is_symmetric) = (3 + random.below(300), seed % 2 == 0);
        let (mut text, mut arcs) = (String::new(), Weights::new());
        for _ in 0..1 + random.below(40_000) {
            let (a, weight) = (random.below(nodes), (1 + random.below(8)) as f64 / 4.0);
            let b = (a + 1 + random.below(nodes - 1)) % nodes;
            for (from, to) in [(a, b), (b, a)].into_iter().take(1 + usize::from(is_symmetric)) {
                text += &format!("{from} {to} {weight:?}/");
                *arcs.entry((from, to)).or_default() += weight;
            }
        }
        let mut expected = Weights::new();
        for ((a, b), weight) in arcs.into_iter().filter(|((a, b), _)| a < b || !is_symmetric) {
            *expected.entry((a.min(b), a.max(b))).or_default() += weight;
        }
        assert!(stored(&text, "").1 == expected, "seed {seed}");
    }
}

#[test]
fn weights_that_differ_only_by_rounding_agree() {
    let folder = Folder::new();
    for (weights, agree) in [
        (["0.01992280235717895", "0.019922802357178953"], true),
        (["3.1e-200", "3.1000000000004e-200"], true),
        // Neighbours in single precision.
        (["0.10000000149011612", "0.10000000894069672"], true),
        (["0.5", "0.500000001"], false),
        (["1000000000000", "1000000000001"], false),
    ] {
        folder.write("g.txt", format!("1 2 {}\n2 1 {}\n2 3 1\n", weights[0], weights[1]));
        assert_eq!(folder.json("build g.txt --force")["directed"], !agree);
        let strict = folder.output("build g.txt --force --duplicates refuse");
        assert_eq!(strict.status.success(), agree);
    }
}

//! Labels, weights and broken lines: cases of the kinds that trip up graph tools.

use super::support::{file, lines};
use cn_ooc::internal::input::LabelKind;

#[test]
fn integer_labels_are_exact_at_every_size() {
    lines("9007199254740992 9007199254740993").gives("9007199254740992~9007199254740993");
    lines("5 18446744073709551615").gives("18446744073709551615~5").has_nodes(2);
    lines("1 99999999999999999999999").gives("1~99999999999999999999999");
    lines("-1 2/2 3/3 -1").gives("-1~2 -1~3 2~3");
    lines("007 7").gives("007~7").has_nodes(2);
    lines("007 7").with(|options| options.labels = Some(LabelKind::Integer)).gives("7~7");
}

#[test]
fn the_fast_path_agrees_on_labels_of_every_length() {
    let mut labels: Vec<String> =
        (1..=30).map(|len| "9876543210".repeat(3)[..len].into()).collect();
    labels.extend(
        ["0", "00", "01", "000000001", "18446744073709551615", "18446744073709551616"]
            .map(String::from),
    );
    let pairs = || labels.iter().flat_map(|one| labels.iter().map(move |other| (one, other)));
    let mut expected: Vec<_> =
        pairs().map(|(one, other)| super::support::edge(one, other, None)).collect();
    expected.sort_by(|one, other| one.partial_cmp(other).unwrap());
    for (separator, end) in
        [(" ", "\n"), ("\t", "\r\n"), (", ", "\r"), (",", ",9\n"), ("  ", " \n")]
    {
        let text: String =
            pairs().map(|(one, other)| format!("{one}{separator}{other}{end}")).collect();
        assert_eq!(file(text).unweighted().graph().edges, expected);
    }
}

#[test]
fn floats_are_read_as_integers_where_that_is_exact() {
    lines("1.0 2.0/2.0 3.0/3.0 1.0").gives("1~2 1~3 2~3").notices("read as integers");
    lines("1e+05 2/100000 3").gives("100000~2 100000~3").notices("read as integers");
    lines("1,0;2,0/2,0;-3,0").gives("-3~2 1~2");
    lines("1 2/9007199254740993.0 2").is_refused(&["line 2", "lost digits"]);
    lines("1,2/1.23457E+11,2").is_refused(&["line 2", "lost digits"]);
    lines("1 2/2.5 3").is_refused(&["line 2", "--labels text"]);
    lines("999;1.000/999;998").is_refused(&["thousands"]);
    lines("1.0 1.10").with(|options| options.labels = Some(LabelKind::Text)).gives("1.0~1.10");
    lines("a 1e5/b 1.0").gives("1.0~b 1e5~a");
}

#[test]
fn loops_and_repeats_are_left_to_the_sink() {
    let graph = lines("4 5/5 6/4 6/5 5/5 4").graph();
    assert_eq!((graph.edges.len(), graph.distinct_edges().len()), (5, 3));
    lines("0 0").gives("0~0").has_nodes(1);
    lines("1 2 3/2 1 3/1 2 4").weighted().gives("1~2=3 1~2=3 1~2=4");
}

#[test]
fn an_empty_input_is_no_error() {
    for text in ["", "//", "# nothing/", "source,target/", "\u{feff}"] {
        lines(text).has_nodes(0);
        lines(text).weighted().has_nodes(0);
    }
}

#[test]
fn extra_columns_are_ignored_with_a_notice() {
    lines("1 2 0.5 x/2 3 7 y").gives("1~2=0.5 2~3=7").notices("column 4 is ignored");
    lines("1 2/2 3 0.5").is_refused(&["weight", "--no-weights"]);
    lines("1 2/2 3 0.5").unweighted().gives("1~2 2~3").notices("extra fields");
    lines("1 2 # first/2 3").gives("1~2 2~3");
    lines("1,2,/2,3,").gives("1~2 2~3").has_nodes(3);
}

#[test]
fn a_broken_line_is_named() {
    lines("1 2/3/4 5").is_refused(&["input, line 2", "`3`"]);
    lines("3/1 2/4 5").is_refused(&["line 1"]);
    lines("1,2/,3/4,5").is_refused(&["line 2", "empty"]);
    lines("1\t2\t7/3\t\t7/4\t5\t7/4\t6\t7/5\t6\t7").is_refused(&["line 2", "empty"]);
    lines("a,b/\"c,d/e,f").is_refused(&["line 2", "quote"]);
    lines("a,b/\"c/c\",d/e").is_refused(&["line 4"]);
    file(format!("{}2 3\0\0\0", "1 2\n".repeat(500))).is_refused(&["line 501", "zero byte"]);
}

#[test]
fn stray_text_among_integers_is_refused_wherever_it_stands() {
    let million = "1 2\n".repeat(1_000_000);
    file(format!("{million}NA 3\n")).is_refused(&["line 1000001", "--labels text"]);
    let some = "1 2\n".repeat(100);
    for stray in ["NA", "NaN", "null", "3x"] {
        file(format!("3 {stray}\n{some}")).is_refused(&["line 1:", stray]);
        file(format!("{some}3 {stray}\n{some}")).is_refused(&["line 101", stray]);
    }
    lines("1 2/NA 2").is_refused(&["line 2"]);
    lines("1 2/NA 2").with(|options| options.labels = Some(LabelKind::Text)).gives("1~2 2~NA");
    lines("ZA NA/NA AO").is_refused(&["--skip-missing", "--labels text"]);
    lines("1 2/2 x").gives("1~2 2~x").notices("text label");
    lines("1 2/2 x")
        .with(|options| options.labels = Some(LabelKind::Integer))
        .is_refused(&["line 2"]);
}

#[test]
fn weights_are_positive_and_finite() {
    let zero = lines("1 2 0/2 3 1e-3").weighted();
    zero.gives("2~3=0.001").has_nodes(3).notices("1 edge of weight zero");
    assert_eq!(zero.read().unwrap().1.zero_weights, 1);
    for bad in ["-1", "NaN", "inf", "1e999", "1e-999", "NA", ""] {
        lines(&format!("1 2 1/2 3 {bad}/3 4 1")).weighted().is_refused(&["line 2", "weight"]);
    }
    lines("1 2/2 3").weighted().is_refused(&["have none"]);
}

#[test]
fn weights_are_found_by_name_or_number() {
    let table = || lines("a1,b1,year,Weight/1,2,1999,0.5/2,3,2001,2");
    table().weighted().gives("1~2=0.5 2~3=2");
    table().weights_in("3").gives("1~2=1999 2~3=2001");
    table().weights_in("year").gives("1~2=1999 2~3=2001");
    table().weights_in("score").is_refused(&["`score`", "`year`"]);
    table().weights_in("2").is_refused(&["twice"]);
    let dicts =
        || lines("1 2 {'size': 3, 'weight': 0.5}/2 3 {'weight': np.float64(2.0), 'size': 4}");
    dicts().weighted().gives("1~2=0.5 2~3=2");
    dicts().weights_in("size").gives("1~2=3 2~3=4");
}

#[test]
fn decimal_commas_are_read_where_they_are_sure() {
    for text in [
        "a;b;0,5/b;c;1,250",
        "a\tb\t0,5/b\tc\t1,250",
        "a b 0,5/b c 1,250",
        "a,b,\"0,5\"/b,c,\"1,250\"",
    ] {
        lines(text).weighted().gives("a~b=0.5 b~c=1.25");
    }
    let doubtful = || lines("1\t2\t1,250/2\t3\t7").weighted();
    doubtful().is_refused(&["line 1", "--decimal-comma"]);
    doubtful().with(|options| options.decimal_comma = true).gives("1~2=1.25 2~3=7");
    lines("1;2;0,5/2;3;1.250").weighted().is_refused(&["point"]);
    lines("from,to,weight/1,2,0,5/2,3,1,5").weighted().is_refused(&["--columns"]);
}

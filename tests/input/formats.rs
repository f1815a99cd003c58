//! The graph formats, each with its variants and its ways of being broken.

use super::support::{file, lines};
use super::writers::parquet_of;
use cn_ooc::internal::input::{Format, LabelKind};

#[test]
fn matrix_market_sizes_are_never_an_edge() {
    for banner in
        ["%%MatrixMarket", "%MatrixMarket", " %%MatrixMarket", "%%matrixMARKET", "%% Matrix Market"]
    {
        let text = format!("{banner} matrix coordinate pattern symmetric/% note//4 4 2/2 1/3 2");
        lines(&text).gives("1~2 2~3").has_nodes(4);
    }
    lines("%MatrixMarket matrix coordinate pattern symmetric/% 4 4 2/2 1/3 2").has_nodes(4);
    lines("%MatrixMarket matrix coordinate integer general/% 4 4 2/1 1 5/3 2 1")
        .gives("1~1=5 2~3=1");
    lines("4 4 2/2 1/3 2").named("a.mtx").gives("1~2 2~3");
}

#[test]
fn a_comment_of_three_numbers_is_not_the_size_line() {
    for comment in ["2024 10 17", "9 9 2", "9 9 3000", "3 3 3", "1 2 3"] {
        lines(&format!(
            "%%MatrixMarket matrix coordinate real general/%{comment}/3 3 2/2 1 1/3 2 1"
        ))
        .gives("1~2 2~3")
        .has_nodes(3);
    }
    let long = "/2 1 1".repeat(20_000);
    lines(&format!("%%MatrixMarket matrix coordinate real general/%900 900 99999/3 3 20000{long}"))
        .has_nodes(3);
    lines(&format!("%MatrixMarket matrix coordinate real general/%9 9 20001/3 3 7{long}"))
        .has_nodes(9);
}

#[test]
fn fortran_exponents_are_read_in_weights_and_not_in_labels() {
    lines("%%MatrixMarket matrix coordinate real general/3 3 2/2 1 1.5D+00/3 2 2.5d-1")
        .weighted()
        .gives("1~2=1.5 2~3=0.25");
    lines("1 2 1.5D+00").sparsifier().gives("1~2=1.5");
    lines("*Vertices 2/*Edges/1 2 1.5D+01").weighted().gives("1~2=15");
    lines("1D5 1D+5").gives("1D+5~1D5");
}

#[test]
fn a_laplacian_is_recognised_and_read_with_its_flag() {
    let entries = "1 1 2/2 1 -2/2 2 2.5/3 2 -0.5/3 3 0.5/4 4 0";
    let matrix = format!("%%MatrixMarket matrix coordinate real symmetric/4 4 6/{entries}");
    let as_laplacian = |text| lines(text).weighted().with(|options| options.laplacian = true);
    lines(&matrix).weighted().is_refused(&["looks like a Laplacian", "--laplacian"]);
    lines(entries).weighted().is_refused(&["line 2", "--laplacian"]);
    for text in [&matrix, entries] {
        as_laplacian(text).gives("1~2=2 2~3=0.5").has_nodes(4);
    }
    as_laplacian("1 2 -1/2 3 1").is_refused(&["line 2", "no Laplacian"]);
}

#[test]
fn pajek_names_may_hold_quotes() {
    for (written, name) in [
        (r#""The "Old" Mill" 0.0 0.0 ellipse"#, r#"The "Old" Mill"#),
        (r#""The "Old" Mill" 0.0 0.0 ellipse note "a b""#, r#"The "Old" Mill"#),
        (r#""The "Old" Mill""#, r#"The "Old" Mill"#),
        (r#""a 5" disk" 0.0 0.0 ellipse"#, r#"a 5" disk"#),
        (r#""a "b"" 0.0 0.0 ellipse"#, r#"a "b""#),
        (r#""a &#34;b&#34;""#, r#"a "b""#),
        (r#""a \"b\" c""#, r#"a "b" c"#),
        (r#""a ""b"" c""#, r#"a "b" c"#),
        (r#""a b" ic "light red""#, "a b"),
    ] {
        lines(&format!("*vertices 2/1 {written}/2 z/*edges/1 2 1.0")).gives(&format!("{name}~z"));
    }
}

#[test]
fn pajek_may_have_a_title_and_signs_in_lists() {
    lines("My network, 2024/*Vertices 3/*Arcslist/1 2 -3").gives("1~2 1~3").notices("title");
    lines("1 2/2 3").format("pajek").is_refused(&["*Vertices"]);
}

#[test]
fn a_broken_matrix_is_refused() {
    let matrix =
        |rest: &str| lines(&format!("%%MatrixMarket matrix coordinate real general/{rest}"));
    matrix("3 3 2/1 2 .5/2 3 0").weighted().gives("1~2=0.5").has_nodes(3);
    matrix("3 3 3/1 2 1/2 3 1").is_refused(&["declares 3 entries and holds 2"]);
    matrix("3 3 1/1 2 1/2 3 1").is_refused(&["holds 2"]);
    matrix("3 4 1/1 2 1").is_refused(&["line 2", "not square"]);
    matrix(&format!("3 3 41/0 2 1{}", "/1 2 1".repeat(40))).is_refused(&["line 3", "range"]);
    matrix("3 3 1/1 2 1").columns(["1", "2"]).is_refused(&["--columns"]);
    lines("%%MatrixMarket matrix array real general/2 2/0/1/1/0").is_refused(&["dense"]);
}

#[test]
fn metis_lines_are_nodes() {
    let metis = |text| lines(text).named("a.graph");
    metis("4 2/3//1 4/3").gives("1~3 3~4").has_nodes(4);
    lines("4 2/3//1 4/3").gives("1~3 3~4").has_nodes(4);
    metis("% c/3 1/2/% c/1").gives("1~2").has_nodes(3);
    metis("3 2 1/2 5/1 5 3 7/2 7").weighted().gives("1~2=5 2~3=7");
    metis("2 1 111 2/9 8 8 2 5/9 8 8 1 5").weighted().gives("1~2=5");
    metis("2 1 010/9 2/9 1").gives("1~2");
    metis("4 2/3//1 4").is_refused(&["cut short"]);
    metis("3 1/2/3/").is_refused(&["both ends"]);
    metis("1 2/2 3/3 1").is_refused(&["--format edgelist"]);
    metis("1 2/2 3").with(|options| options.format = Some(Format::EdgeList)).gives("1~2 2~3");
}

#[test]
fn dimacs_has_edges_or_arcs() {
    lines("c a b/p edge 4 2/e 1 2/c/n 1 5/e 2 3").gives("1~2 2~3").has_nodes(4);
    lines("p sp 3 2/a 1 2 7/a 2 3 8").weighted().gives("1~2=7 2~3=8");
    lines("p tw 3 2/1 2/2 3").gives("1~2 2~3");
    lines("p edge 3 4/e 1 2/e 2 3").notices("declares 4");
    lines("p sp 3 4/a 1 2 7/a 2 3 8").is_refused(&["cut short"]);
    lines("p edge 3 1/e 1 4").is_refused(&["line 2", "range"]);
    lines("p edge 3 1/e 1 2").weighted().is_refused(&["have none"]);
    lines("p cnf 3 1/1 -2 0").is_refused(&["formula"]);
}

#[test]
fn pajek_names_are_labels_if_they_are_distinct() {
    let named = "*Network n/*Vertices 3/1 \"A a\" 0.1 0.2/3 c/2 \"b\"/*Arcs/1 2 0.5/*Edges :1 \"r\"/2 3 c Blue";
    lines(named).weighted().gives("A a~b=0.5 b~c=1");
    lines(named).with(|options| options.labels = Some(LabelKind::Integer)).gives("1~2=0.5 2~3=1");
    lines("*vertices 3/1 a/2 a/3 b/*edgeslist/1 2 3").gives("1~2 1~3").notices("by id");
    lines("*Vertices 3/*Matrix/0 2 0/0 0 1/0 0 0").weighted().gives("1~2=2 2~3=1");
    lines("*Vertices 3 1/*Matrix/0 1").gives("1~3");
    lines("*Vertices 2/*Edges/1 2/*Partition p/*Vertices 2/1/2").gives("1~2");
    lines("*Vertices 2/*Matrix/0 1/1").is_refused(&["cut short"]);
    lines("*Vertices 2/*Edges/1 3").is_refused(&["line 3", "range"]);
}

#[test]
fn gml_may_list_edges_before_nodes() {
    let gml = "Creator \"x [\"/graph/[ # note/edge [ target 7 source 5 value 2.5 graphics [ source 9 ] ]/\
               node [ id 5 label \"Zo&#235; &quot;Z&quot;\" ] node [ id 7 label \"R&D\" ] node [ id 8 label \"c\" ] ]";
    lines(gml).weighted().gives("R&D~Zoë \"Z\"=2.5").has_nodes(3);
    lines(&gml.replace("\"c\"", "\"R&D\"")).gives("5~7=2.5").notices("by id");
    lines(&gml[..gml.len() - 1]).is_refused(&["cut short"]);
    lines("graph [ edge [ source 1 ] ]").is_refused(&["`target`"]);
    lines("graph [ ] graph [ ]").is_refused(&["second graph"]);
}

#[test]
fn graphml_has_keys_defaults_and_nested_graphs() {
    let xml = r#"<?xml version="1.0" encoding="ISO-8859-1"?><graphml>
        <key id="d0" for="node" attr.name="weight"/><key id="d2" for="edge" attr.name="km"/>
        <key id="d1" for="edge" attr.name="weight"><default>2</default></key><graph>
        <edge source="a&amp;" target="ë"><data key="d1"> 0.5 </data><data key="d2">7</data></edge>
        <node id="g"><data key="d0">9</data><graph><edge source='g' target="h"/></graph></node>
        <!-- <edge source="x" target="y"/> --><node id="alone"/></graph></graphml>"#;
    let latin = encoding_rs::WINDOWS_1252.encode(xml).0;
    file(&latin).weighted().gives("a&~ë=0.5 g~h=2").has_nodes(5);
    file(&latin).weights_in("km").gives("a&~ë=7 g~h=1").notices("weight 1");
    file(&latin[..latin.len() - 10]).is_refused(&["line 6", "cut short"]);
    file("<graphml><graph><hyperedge/></graph></graphml>").is_refused(&["hyperedges"]);
}

#[test]
fn parquet_columns_are_found_by_name() {
    let rows: [&[&str]; 2] = [&["0.5", "18446744073709551615", "-1"], &["2", "1", "2"]];
    let schema =
        "required double weight; required int64 src (INTEGER(64,false)); optional int32 dst;";
    file(parquet_of(schema, &rows)).weighted().gives("-1~18446744073709551615=0.5 1~2=2");
    let schema = "optional double a; optional binary b (UTF8); required int32 w (DECIMAL(4,2));";
    file(parquet_of(schema, &[&["1", "x", "150"]])).weighted().gives("1~x=1.5");
    file(parquet_of(schema, &[&["1.5", "x", "1"]])).is_refused(&["row 1", "whole number"]);
    file(parquet_of(schema, &[&["1", "x", "1"], &["2", "", "1"]])).is_refused(&["row 2", "null"]);
    file(parquet_of("required int32 a;", &[&["1"]])).is_refused(&["two columns"]);
    lines("PAR1 PAR2").gives("PAR1~PAR2");
}

#[test]
fn hyperedges_come_from_lists_and_hmetis() {
    let members = |input: super::support::Input| -> Vec<String> {
        input.hypergraph().graph().hyperedges.iter().map(|members| members.join("+")).collect()
    };
    assert_eq!(members(lines("# c/1,2,3,,/4//2,2")), ["1+2+3", "4", "2+2"]);
    assert_eq!(members(lines("Bo Li, \"Ng, A.\"/x,y")), ["Bo Li+Ng, A.", "x+y"]);
    for text in ["2 5/1 2 3/3 4", "2 5 1/9 1 2 3/9 3 4", "%c/2 5 11/9 1 2 3/9 3 4/1/1/1/1/1"] {
        assert_eq!(members(lines(text).named("a.hgr").unweighted()), ["1+2+3", "3+4"]);
        lines(text).named("a.hgr").unweighted().hypergraph().has_nodes(5);
    }
    lines("3 5/1 2").named("a.hgr").hypergraph().is_refused(&["cut short"]);
    lines("1 5/1 2").named("a.hgr").is_refused(&["--hypergraph"]);
    lines(&format!("20 3{}", "/1 2 3".repeat(20))).hypergraph().is_refused(&["--format hmetis"]);
}

#[test]
fn the_vertices_of_igraph_go_by_their_names() {
    let graphml = |ids: [&str; 2], names: [&str; 2]| {
        let node = |at: usize| {
            format!("<node id='{}'><data key='v_name'>{}</data></node>", ids[at], names[at])
        };
        file(format!(
            "<graphml><key id='v_name' for='node' attr.name='name'/><graph>{}{}\
             <edge source='{}' target='{}'/></graph></graphml>",
            node(0),
            node(1),
            ids[0],
            ids[1]
        ))
    };
    graphml(["n0", "n1"], ["Ann &amp; Co", "Bo"]).gives("Ann & Co~Bo").has_nodes(2);
    graphml(["n0", "n1"], ["Bo", "Bo"]).gives("n0~n1").has_nodes(2);
    graphml(["a", "b"], ["Ann", "Bo"]).gives("a~b").has_nodes(2);
}

//! Inputs that parse as some graph, though not as the one that their writer meant.

use super::columns::twins;
use super::support::{file, lines};
use crate::common::Folder;

const TWO_SETS: [&str; 3] = ["--bipartite", "--group-by", "--no-bipartite"];
const ROWS: &str = "1,1/1,2/2,1/2,3/3,3";

fn built(text: &str, flags: &str) -> Result<[u64; 2], String> {
    let folder = Folder::new();
    folder.write("g.csv", text.replace('/', "\n"));
    let output = folder.output(&format!("build g.csv --json {flags}"));
    let summary = serde_json::from_slice::<serde_json::Value>(&output.stdout);
    let sizes = summary.map(|it| ["nodes", "edges"].map(|key| it[key].as_u64().unwrap()));
    sizes.map_err(|_| crate::common::said(&output))
}

#[test]
fn two_sets_of_nodes_are_never_merged_unasked() {
    for header in [
        "user_id,item_id",
        "userId,movieId",
        "author,paper",
        "uid,iid",
        "Customers,Products",
        "from_user,to_item",
        "hive_id,flower_id",
        ":START_ID(Bee),:END_ID(Flower)",
        // Names that we do not know, above numbers that meet in a row.
        "kunde,ware",
    ] {
        let text = format!("{header}/{ROWS}");
        for flags in ["", "--columns 1,2"] {
            let error = built(&text, flags).unwrap_err();
            assert!(TWO_SETS.iter().all(|flag| error.contains(flag)), "{header}: {error}");
        }
        assert_eq!(built(&text, "--bipartite"), Ok([6, 5]));
        assert_eq!(built(&text, "--no-bipartite"), Ok([3, 2]));
        assert_eq!(built(&text, "--group-by 1"), Ok([3, 2]));
    }
    twins(&format!("user,item/{ROWS}")).iter().for_each(|input| input.is_refused(&TWO_SETS));
    lines("author,paper/ann,p1/bo,p1").is_refused(&TWO_SETS);
    lines("% bip unweighted/1 1/1 2").columns(["1", "2"]).is_refused(&TWO_SETS);
}

#[test]
fn one_set_of_nodes_needs_no_flag() {
    for header in [
        "caller,callee",
        "employee,manager",
        "source,target",
        "user_id,friend_id",
        "gene1,gene2",
        "buyer,seller",
        "from_account,to_account",
        "id,parent_id",
        "p,q",
    ] {
        assert_eq!(built(&format!("{header}/{ROWS}"), ""), Ok([3, 2]), "{header}");
    }
    assert_eq!(built("von,nach/1,2/2,3", ""), Ok([3, 2]));
}

#[test]
fn the_sides_of_parts_are_matched_by_name() {
    let folder = Folder::new();
    folder.write("parts/a.csv", "user,item\n1,7\n2,7\n");
    folder.write("parts/b.csv", "item,user\n8,1\n8,3\n");
    for flags in ["", "--columns 1,2", "--columns user,item"] {
        let sides = &folder.json(&format!("build parts --force --bipartite {flags}"))["sides"];
        assert_eq!(*sides, serde_json::json!([3, 2]), "{flags}");
    }
    for group in ["item", "2"] {
        let summary = folder.json(&format!("build parts --force --group-by {group}"));
        assert_eq!([&summary["nodes"], &summary["hyperedges"]], [3, 2]);
    }
}

#[test]
fn two_mode_pajek_and_adjacency_lists_hold_two_sets() {
    for (text, format) in
        [("*Vertices 4 2/*Edges/1 3/4 1/2 3", ""), ("1 1 2/2 1", "--format adjlist")]
    {
        assert_eq!(built(text, &format!("{format} --bipartite")), Ok([4, 3]));
        assert_eq!(built(text, &format!("{format} --group-by 1")), Ok([2, 1]));
    }
    assert_eq!(built("1 1 2/2 1/3", "--format adjlist --bipartite"), Ok([5, 3]));
    assert_eq!(built("1 1 2/2 1/3", "--format adjlist --group-by 2"), Ok([3, 1]));
    assert!(built("*Vertices 4 2/*Edges/1 2", "--bipartite").unwrap_err().contains("one mode"));
    assert!(built("*Vertices 4/*Edges/1 2", "--bipartite").unwrap_err().contains("one mode"));
}

#[test]
fn a_cross_table_is_no_list_of_edges() {
    for text in [",s1,s2,s3/g1,5,0,2/g2,1,3,0/g3,0,4,7", "user,hat,cap/ann,5,0/bo,1,3/cy,0,4"] {
        for flags in ["", "--bipartite", "--group-by 1"] {
            assert!(built(text, flags).unwrap_err().contains("table of counts"), "{text} {flags}");
        }
    }
    assert!(built("user,10,11,12/1,0,1,0/2,1,0,0/3,0,1,1", "--bipartite").is_err());
}

#[test]
fn a_missing_end_is_no_node() {
    for marker in ["NA", "nan", "NaN", "NULL", "None", "\\N"] {
        let text = format!("source,target/al,bo/bo,{marker}/cy,{marker}");
        for input in twins(&text) {
            input.is_refused(&["--skip-missing", "--labels text"]);
            input
                .with(|it| it.skip_missing = true)
                .gives("al~bo")
                .notices("2 rows with a missing end");
        }
        assert_eq!(built(&text, "--labels text"), Ok([4, 3]));
    }
    lines("source,target/al,Nan/al,Null").gives("Nan~al Null~al");
    let neo4j = r#""_id","_start","_end"/"0",,/"1",,/,"0","1""#;
    assert!(built(neo4j, "").unwrap_err().contains("--skip-missing"));
    assert_eq!(built(neo4j, "--skip-missing"), Ok([2, 1]));
    file("u,v,weight\n1,2,3\n1,,\n#N/A,2,1").with(|it| it.skip_missing = true).gives("1~2=3");
    let padded = || lines("0 1 2/1 2 -1/3 -1 -1").format("adjlist");
    padded().is_refused(&["line 2", "--skip-missing"]);
    padded().with(|it| it.skip_missing = true).gives("0~1 0~2 1~2").has_nodes(4);
}

#[test]
fn a_header_is_no_edge() {
    lines("employee,manager/al,bo/cy,bo").gives("al~bo bo~cy");
    lines("wer,wen/al,bo/cy,bo").is_refused(&["line 1", "--header", "--no-header"]);
    // Only the whole file tells whether the first row's labels come again.
    let rows: String = (0..3000).map(|row| format!("left{row}x,right{row}y\n")).collect();
    file(format!("wer,wen\nal,bo\n{rows}")).is_refused(&["--header"]);
    file(format!("wer,wen\nal,bo\n{rows}wen,al\n")).has_nodes(6004);
}

#[test]
fn rows_of_something_else_are_refused() {
    lines("source,weight/al,2/bo,3")
        .with(|options| options.header = Some(true))
        .is_refused(&["`weight`", "--columns"]);
    let cytoscape = lines("SUID,interaction,name/71,pp,A (pp) B/72,pp,B (pp) C");
    cytoscape.is_refused(&["--header"]);
    cytoscape.with(|options| options.header = Some(true)).is_refused(&["`interaction`"]);
    for text in ["Ann Lee x {}/Bo Chan y {}", "New York Boston/San Diego Boston"] {
        lines(text).is_refused(&["labels may hold blanks"]);
    }
    for top in ["", "#script.py/# GMT Mon Jan  1 00:00:00 2024/# /"] {
        lines(&format!("{top}a|2/b|{{}}/c|{{}}/b|1/c|{{}}/c|0")).is_refused(&["multiline"]);
    }
    lines("rust go/#rust #go").is_refused(&["line 2", "--comments none"]);
    lines("2 3 1/5 1 2/1 2 3").named("g.hgr").hypergraph().is_refused(&["line 2", "--no-weights"]);
}

#[test]
fn bytes_that_do_not_decode_are_an_error_with_their_line() {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
    for (encoding, label) in [(WINDOWS_1251, "Иван"), (SHIFT_JIS, "東京"), (WINDOWS_1252, "Zoë")]
    {
        for (text, line) in [
            ("from,to\nb,c\nb,X\n", "line 3"),
            ("*Vertices 3\n1 b\n2 c\n3 \"X\"\n*Edges\n1 2\n1 3\n", "line 4"),
            (
                "graph [\nedge [ source \"b\" target \"c\" ]\nedge [ source \"b\" target \"X\" ] ]",
                "line 3",
            ),
            (
                "<graphml><graph><edge source='b' target='c'/>\n<edge source='b' target='X'/></graph></graphml>",
                "line 2",
            ),
        ] {
            let input = file(encoding.encode(&text.replace('X', label)).0);
            input.is_refused(&[line, "--encoding"]);
            input.with(|options| options.encoding = Some(encoding)).has_nodes(3);
        }
    }
    // Two bad sequences must not become one replacement character.
    let broken = file(b"a,b\nb,c\n\x81\x7f,\x82\x7f\n").with(|it| it.encoding = Some(SHIFT_JIS));
    broken.is_refused(&["line 3", "--encoding"]);
    file(b"1\0 \x002\0\n\x002\0 \x003\0\n\0").is_refused(&["--encoding utf-16le"]);
}

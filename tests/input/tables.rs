//! Edge lists as people, spreadsheets, R and pandas save them.

use super::support::{file, lines};

#[test]
fn a_header_is_told_from_an_edge() {
    lines("a,b/b,c").gives("a~b b~c");
    lines("a,b/c,d").gives("a~b c~d");
    for header in
        ["Source,Target", "from,to", "\"node1\",\"node2\"", "Person,Friend", "#source,target"]
    {
        lines(&format!("{header}/a,b/b,c")).gives("a~b b~c");
    }
    for header in ["id1,id2", "x,y", "Source Node,Target Node", ",,/left,right"] {
        lines(&format!("{header}/1,2/2,3")).gives("1~2 2~3");
    }
    lines("0,1/a,b/b,c").gives("a~b b~c");
    lines("p q score/a b 1/b c 2").gives("a~b=1 b~c=2");
    lines("node1 node2/node3 node4").gives("node1~node2 node3~node4");
    lines("a,b,weight/a,b,1/b,c,2").gives("a~b=1 b~c=2");
    lines("n10,n11,unknown/n12,n13,1").gives("n10~n11 n12~n13");
    lines("0,1/5,6/6,7").is_refused(&["--header"]);
    lines("u v/x y").gives("u~v x~y");
    lines("Von,Nach/a,b/b,c").is_refused(&["--header"]);
    lines("Von,Nach/a,b/b,c").with(|options| options.header = Some(true)).gives("a~b b~c");
    let flow = || lines("source,target/source,a/a,target");
    flow().is_refused(&["line 1", "--no-header"]);
    flow().with(|options| options.header = Some(false)).gives("a~source a~target source~target");
    lines("from,to/a,b/from,to/b,c").gives("a~b b~c").notices("repeated header");
}

#[test]
fn an_index_column_is_not_an_end() {
    for text in [
        ",src,dst/0,10,11/1,11,12",
        ",0,1/0,10,11/1,11,12",
        "\tp\tq/7\t10\t11/3\t11\t12",
        ",Unnamed: 0,p,q/0,0,10,11/1,1,11,12",
        "id,p,q/1,10,11/2,11,12",
        "Id,Type,Source,Target/5,x,10,11/9,x,11,12",
        "\"\",\"p\",\"q\"/\"1\",10,11/\"2\",11,12",
        "\"\";\"p\";\"q\";\"w\"/\"1\";10;11;0,5/\"2\";11;12;1",
        "\"p\" \"q\"/\"4\" 10 11/\"9\" 11 12",
        "\"from\"\t\"to\"\t\"w\"/\"1\"\t10\t11\t1/\"2\"\t11\t12\t2",
        ",,/,from,to/,10,11/,11,12",
        ",10,11/,11,12",
    ] {
        lines(text).unweighted().gives("10~11 11~12");
    }
    lines("p q/1 a b/2 b c/3 c a").gives("a~b a~c b~c");
    lines("source target/1 2 0.5/2 3 0.5").gives("1~2=0.5 2~3=0.5");
    lines(" p q/0 a b/1 b c/2 c a").gives("a~b a~c b~c");
    lines(",0,1,2/0,a,b,1/1,b,c,1/2,c,a,1/3,c,d,1").gives("a~b a~c b~c c~d");
    lines("from to/1 2 5/2 3 6/3 4 7").is_refused(&["--columns 2,3"]);
    lines("p q/4 10 11/9 11 12").is_refused(&["--columns 2,3"]);
    lines("0,a,b/1,b,c").is_refused(&["--columns 2,3"]);
    lines("0,10,11/1,11,12/2,12,13/3,13,10").is_refused(&["--columns 2,3"]);
    lines("0,a,b/1,b,c").columns(["2", "3"]).gives("a~b b~c");
    lines("0,1,5/1,2,3/2,3,1/3,0,2").gives("0~1=5 0~3=2 1~2=3 2~3=1");
}

#[test]
fn titles_are_skipped_with_a_notice() {
    for text in [
        "My graph//source,target/1,2/2,3",
        "My graph,/Exported,yesterday/source,target/1,2/2,3",
        "My graph/from to/1 2/2 3",
        "Edges of 2020/1 2/2 3",
        "\"Edges, all\";/p;q/1;2/2;3/;",
    ] {
        lines(text).gives("1~2 2~3").notices("title");
    }
    lines("Who knows whom/Source\tTarget/a\tb/b\tc").gives("a~b b~c");
    lines("3 2/1 2/2 3").with(|options| options.skip_lines = 1).gives("1~2 2~3");
    lines("4 3/1 2/2 3/3 4").is_refused(&["--skip-lines", "--no-header"]);
}

#[test]
fn separators_are_detected() {
    for separator in [" ", "\t", ",", ";", "|", ", ", "  ", "\t\t", " | "] {
        lines(&"1_2/2_3".replace('_', separator)).gives("1~2 2~3");
    }
    lines("1\t2/2 3/3\t4/4\t5").gives("1~2 2~3 3~4 4~5");
    lines("  1   2/ 10   2").gives("1~2 10~2");
    lines("ann, bob, 3/bob, cy, 1/cy, ann, 4").unweighted().gives("ann~bob ann~cy bob~cy");
    lines("sep=;/a,x;b/b;c,y").gives("a,x~b b~c,y");
    lines("New York,Los Angeles/Los Angeles,San Jose")
        .gives("Los Angeles~New York Los Angeles~San Jose");
    lines("Ng, A.\tLi, B./Li, B.\tWu, C.").gives("Li, B.~Ng, A. Li, B.~Wu, C.");
    lines("gi|1 gi|2/gi|2 gi|3").is_refused(&["--separator space"]);
    lines("gi|1 gi|2").with(|options| options.separator = Some(b' ')).gives("gi|1~gi|2");
    lines("Boston Austin/New York Boston").is_refused(&["line 2", "3 fields"]);
}

#[test]
fn quoted_labels_come_back_whole() {
    lines("\"Ng, A.\",\"Bo Li\"/\"Bo Li\",Zoë").gives("Bo Li~Ng, A. Bo Li~Zoë").has_nodes(3);
    lines("\"a \"\"b\"\"\",\" c/d\"/5\" disk,\"1\"").gives(" c\nd~a \"b\" 1~5\" disk");
}

#[test]
fn line_ends_and_encodings_do_not_matter() {
    for end in ["\n", "\r\n", "\r", "\r\r\n", "\n\n"] {
        let text = ["# made here", "from,to", "Zoë,Bo", "Bo,€"].join(end);
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{text}{end}\x1a");
        for bytes in [
            text.clone().into_bytes(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ] {
            file(bytes).gives("Bo~Zoë Bo~€");
        }
        for (bytes, encoding) in [
            (utf16(&text, u16::to_le_bytes), encoding_rs::UTF_16LE),
            (encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(), encoding_rs::WINDOWS_1252),
        ] {
            file(&bytes).is_refused(&["--encoding"]);
            file(bytes).with(|options| options.encoding = Some(encoding)).gives("Bo~Zoë Bo~€");
        }
    }
    lines("Bo\u{a0}Li,Bo Li").has_nodes(2).notices("no-break");
    file(b"\xc0,b").with(|options| options.encoding = Some(encoding_rs::WINDOWS_1251)).gives("b~А");
    file(b"\xff\xfe1\0 \x002\x003").is_refused(&["line 1", "do not decode"]);
    lines("1,2/\u{feff}2,3\u{a0}").gives("1~2 2~3");
}

#[test]
fn a_control_character_may_separate_fields() {
    lines("1\x012/2\x013").gives("1~2 2~3");
    for separator in [1, 0x1f] {
        let text = "a_b c/b c_d".replace('_', &char::from(separator).to_string());
        lines(&text).with(|options| options.separator = Some(separator)).gives("a~b c b c~d");
    }
}

#[test]
fn tuples_are_rows() {
    for text in [
        "(1, 2)/(2, 3)/(3, 1)",
        "# c/(1,2),//(2,3),/(3,1)",
        "(1 2)/(2 3)/(3 1)",
        "{1, 2}/{2, 3}/{1, 3}",
        "(np.int64(1), np.int64(2))/(2, 3)/('3', '1')",
    ] {
        lines(text).gives("1~2 1~3 2~3");
    }
    lines(r#"('Ng, A.', "O'Neil", 0.5)/('a\'"', 'b', 2)"#)
        .weighted()
        .gives(r#"Ng, A.~O'Neil=0.5 a'"~b=2"#);
    lines("(1, 2, {'n': 3, 'weight': 0.5})").weighted().gives("1~2=0.5");
    lines("((0, 0), (0, 1))").gives("(0, 0)~(0, 1)");
    lines("{'u': 1, 'v': 2}/{'u': 2, 'v': 3}").is_refused(&["bracket"]);
    lines("(a),(b)").gives("(a)~(b)");
    lines("# c/(1, 2)/2, 3").is_refused(&["line 3", "tuple"]);
    lines("(0, 0) (0, 1) {}/(0, 0) (1, 0) {}").is_refused(&["bracket"]);
}

#[test]
fn a_spreadsheets_error_is_no_comment() {
    for cell in ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#SPILL!", "#WERT!", "#NV", "#¡VALOR!"] {
        for separator in ["\t", ",", " "] {
            let table = |text: &str| file(text.replace('_', separator).replace('E', cell));
            table("1_2\nE_3\n2_3").is_refused(&["line 2", cell]);
            table("E_3\n1_2\n2_3").is_refused(&["line 1", cell]);
            table("1_2\n3_E\n2_3").is_refused(&["line 2", cell]);
            table("a_b\nE_c\nb_c").is_refused(&["line 2", cell]);
            table("1_2\nE_3").hypergraph().is_refused(&["line 2", cell]);
            table("1_2\nE_3").with(|options| options.comments = Some("#".into())).gives("1~2");
        }
    }
    lines("#NOTE! generated/1 2").gives("1~2");
}

#[test]
fn hashtags_are_not_lost_as_comments() {
    for text in ["#a #b/#b #c", "#a,#b", "x #a/#a y", "from,to/x,y/#a,y"] {
        lines(text).is_refused(&["--comments none"]);
    }
    lines("x #a/#a y").with(|options| options.comments = Some(String::new())).gives("#a~x #a~y");
    lines("x,y/#a,y").with(|options| options.comments = Some("#".into())).gives("x~y");
    lines("#my graph/a b/# c d").gives("a~b").notices("comment");
    lines("#a #b #c/#b #d").hypergraph().is_refused(&["--comments none"]);
    lines("# a b/#note/c d e").hypergraph().has_nodes(3);
    lines("#1,2/2,3").gives("2~3");
}

#[test]
fn what_is_not_an_edge_list_is_refused_by_name() {
    let noise: Vec<u8> =
        (0..4000u32).map(|index| (index.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    file(noise).is_refused(&["binary"]);
    for (text, name) in [
        ("<!DOCTYPE html>/<html lang=en>", "HTML"),
        ("{\"edges\": [[1, 2]]}", "JSON"),
        ("[/  [1, 2],/  [2, 3]/]", "JSON"),
        ("<?xml version=\"1.0\"?>/<gexf>", "GEXF"),
        ("digraph G {/a -> b/}", "DOT"),
        ("nodedef>name VARCHAR,label VARCHAR/a,A/edgedef>node1 VARCHAR,node2 VARCHAR/a,a", "GDF"),
        ("dl n=3/data:/1 2", "UCINET"),
        ("%PDF-1.7/1 0 obj", "PDF"),
        ("It was late when the train came in./Nobody was waiting, and it rained.", "prose"),
        ("this is not a graph", "prose"),
        ("0 1 1/1 0 1/1 1 0", "adjacency matrix"),
        (",a,b,c/a,0,1,1/b,1,0,0/c,1,0,0", "adjacency matrix"),
        ("1 2 3 4 5/2 3/3 4", "--hypergraph"),
        (",5,6,7/5,0,1,1/6,1,0,0/7,1,0,0", "adjacency matrix"),
        ("1 1 1 2 2 3 4 5/2 3 4 3 4 4 5 6", "transpose"),
        ("Id,Label/1,a/2,b", "nodes"),
        ("a pp b/b pp c", "--columns 1,3"),
        ("% bip unweighted/1 1/1 2", "bipartite"),
        ("3 3 2/1 2/2 3", "--format mtx"),
        ("alpha/beta/gamma", "not an edge"),
    ] {
        lines(text).is_refused(&[name]);
    }
}

//! The rule that chooses columns, on text tables and on their Parquet twins.

use super::support::{Graph, Input, edge, file, lines};
use super::writers::parquet_of;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::collections::BTreeSet;

/// A table with a header and commas, as text and as Parquet.
pub fn twins(text: &str) -> [Input; 2] {
    let rows: Vec<Vec<_>> = text.split('/').map(|row| row.split(',').collect()).collect();
    let field = |(column, name): (usize, &&str)| {
        let all = |holds: fn(&str) -> bool| rows[1..].iter().all(|row| holds(row[column]));
        match () {
            () if all(|value| value.parse::<i64>().is_ok()) => format!("required int64 {name};"),
            () if all(|value| value.parse::<f64>().is_ok()) => format!("required double {name};"),
            () => format!("required binary {name} (UTF8);"),
        }
    };
    let schema: String = rows[0].iter().enumerate().map(field).collect();
    let body: Vec<_> = rows[1..].iter().map(|row| &row[..]).collect();
    [lines(text), file(parquet_of(&schema, &body))]
}

fn bare_twins(text: &str) -> [Input; 2] {
    twins(text).map(Input::bare)
}

#[test]
fn names_that_make_a_pair_are_the_ends() {
    for text in [
        "creationDate,Person1Id,Person2Id/1267531000001,1,2/1267531000002,2,3",
        "creationDate,Person.id,Person.id.1/2010-03-02T10:00:00Z,1,2/2010-03-03T10:00:00Z,2,3",
        ":START_ID,role,:END_ID,:TYPE/1,Neo,2,KNOWS/2,Smith,3,KNOWS",
        "head,relation,tail/1,7,2/2,7,3",
        "n,u,v/1,1,2/2,2,3",
        "id,u,v/70,1,2/31,2,3",
        "block,fee,from_account,to_account/900,7,1,2/901,8,2,3",
        "source_id,target_name,target_id/1,Bo,2/2,Cy,3",
        "u,v,from,to/1,2,1999,2004/2,3,2001,2004",
        "left,right,score/1,2,2/2,3,1",
    ] {
        bare_twins(text).iter().for_each(|input| _ = input.gives("1~2 2~3"));
    }
    for header in ["head,relation,tail", "subject,predicate,object", "entity1,link,entity2"] {
        for input in twins(&format!("{header}/a,knows,b/c,likes,d")) {
            input.gives("a~b c~d");
        }
    }
    for input in twins("token_address,from_address,to_address/0xaa,0xb1,0xb2/0xaa,0xb3,0xb4") {
        input.gives("0xb1~0xb2 0xb3~0xb4");
    }
    lines("creationDate|Person1Id|Person2Id/1267531000001|1|2").gives("1~2");
    lines(":START_ID(Actor),role,:END_ID(Film)/keanu,Neo,7/carrie,Trinity,7")
        .bare()
        .gives("7~carrie 7~keanu");
    lines("#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B/103\t6416\t2318").gives("2318~6416");
}

#[test]
fn values_find_the_ends_where_names_say_nothing() {
    for text in [
        "buyer,deal,seller/a,cash,b/b,cash,c",
        "receipt,buyer,seller/r17,a,b/r18,b,c",
        "when,buyer,seller/2024-01-05,a,b/2024-01-05,b,c",
    ] {
        for input in twins(text) {
            input
                .with(|options| options.header = Some(true))
                .gives("a~b b~c")
                .notices("--columns 1,2");
        }
    }
}

#[test]
fn a_time_or_a_counter_before_two_columns_of_nodes_is_no_end() {
    for text in [
        "order_id,buyer,seller/1,1,2/2,2,3",
        "year,buyer,seller/1999,1,2/2001,2,3",
        "clicked,user,item/1267531000001,1,2/1267531000002,2,3",
    ] {
        bare_twins(text)
            .iter()
            .for_each(|input| _ = input.gives("1~2 2~3").notices("--columns 1,2"));
    }
    lines("employee_id,manager_id,grade/1,2,3/2,3,2").bare().gives("1~2 2~3");
    lines("kind,buyer,seller/x,1,2/y,1,3").bare().notices("--columns 2,3");
}

#[test]
fn a_table_is_refused_where_names_and_values_disagree() {
    for (text, flag) in [
        ("regulator,target,source/a,b,db/b,c,db", "--columns 1,2"),
        ("source,target,x/2024-01-05,a,b/2024-01-06,b,c", "--columns 2,3"),
    ] {
        twins(text).iter().for_each(|input| input.is_refused(&[flag]));
    }
    lines("1 binds 2/2 binds 3").is_refused(&["--columns 1,3"]);
    lines("1 pp 2/2 pd 3").is_refused(&["--columns 1,3", "--format sif"]);
    lines("1267531000001 1 2/1267531000002 2 3").is_refused(&["--columns 2,3"]);
    // Contacts as SocioPatterns lists them: a clock, and two people.
    let contact = |row: usize| {
        format!("{} {} {}\n", 20 * (row / 3), 5000 + row % 11, 5000 + (row + 1 + row % 7) % 11)
    };
    file((0..300).map(contact).collect::<String>()).is_refused(&["--columns 2,3"]);
}

#[test]
fn columns_that_describe_an_edge_do_not_displace_its_ends() {
    for text in [
        "buyer,seller,age1,age2/1,2,30,40/2,3,40,30",
        "user,item,start,end/1,2,5,6/2,3,6,7",
        "buyer,seller,from,to/1,2,2020-01-01,2020-02-01/2,3,2020-02-01,2020-03-01",
        "col1,col2,col3/1,2,2/2,3,1",
        "id,parent,depth/1,2,7/2,3,8",
        "id,p,weight/1,2,7/2,3,8",
        "id,boss,when/1,2,2024-07-08/2,3,2024-10-11",
        "id,friend,score/1,2,7/2,3,8",
        "id,friend,created/1,2,1267531013/2,3,1267531043",
    ] {
        bare_twins(text).iter().for_each(|input| _ = input.gives("1~2 2~3"));
    }
    lines("0 1 1/0 2 2/0 3 3/0 4 1").bare().gives("0~1 0~2 0~3 0~4");
    lines("1 0 2/2 0 1/3 1 2/4 1 3").bare().gives("0~1 0~2 1~3 1~4");
    lines("1 tea 2/2 tea 2/3 jam 1/4 jam 5").bare().gives("1~tea 2~tea 3~jam 4~jam");
}

#[test]
fn the_weight_is_never_guessed_to_be_a_time() {
    for header in [":START_ID,:END_ID,since:int,weight:float", "u,v,since,weight_kg"] {
        for input in twins(&format!("{header}/1,2,1999,0.5/2,3,2001,2")) {
            input.weighted().gives("1~2=0.5 2~3=2");
        }
    }
    for input in twins("u,v,since,score:float/1,2,1999,0.5") {
        input.gives("1~2=0.5");
        input.weighted().gives("1~2=0.5");
    }
    lines("u,v,metres/1,2,1999").weighted().gives("1~2=1999");
    lines("left,score,right/1,0.5,2").weighted().gives("1~2=0.5");
}

#[test]
fn a_table_of_another_shape_is_refused() {
    for (text, words) in [
        ("0,1,2,3,4,5,6,7/0,0,1,1,2,2,3,3/1,2,2,3,3,4,4,0", "edge_index"),
        ("0,1,2,3,4/0,0,1,2,3/1,2,2,3,0", "edge_index"),
        ("id,name/1,a/2,b", "table of nodes"),
        ("node,n1,n2/0,1,2/1,2,3/2,3,4/3,4,0/4,0,1", "--format adjlist"),
    ] {
        twins(text).iter().for_each(|input| input.is_refused(&[words]));
    }
}

/// The edges of a random graph on `nodes` nodes, without loops or repeats, in no order.
fn random_edges(nodes: u64, count: usize) -> Vec<[u64; 2]> {
    let mut random = ChaCha8Rng::seed_from_u64(nodes);
    let (mut edges, mut seen) = (Vec::new(), BTreeSet::new());
    while edges.len() < count {
        let [u, v] = [(); 2].map(|()| random.random_range(0..nodes));
        if u != v && seen.insert([u.min(v), u.max(v)]) {
            edges.push([u, v]);
        }
    }
    edges
}

/// A table of `edges` with the columns that the letters of `kinds` stand for, and its edges.
fn table_of(header: &str, kinds: &str, edges: &[[u64; 2]]) -> (String, String) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut rows: Vec<_> = (!header.is_empty()).then(|| header.to_string()).into_iter().collect();
    let mut graph = Graph::default();
    for (row, [u, v]) in edges.iter().enumerate() {
        let cell = |kind| match kind {
            'u' => u.to_string(),
            'v' => v.to_string(),
            // The other side of a bipartite graph.
            'V' => (v + 100_000).to_string(),
            'G' => format!("genre{}", v % 9),
            'i' => (50_000 + 7 * row).to_string(),
            'h' => format!("e{:08x}", random.random::<u32>()),
            't' => (1_267_531_000 + random.random_range(0..99_999_999)).to_string(),
            'y' => random.random_range(1990..2020).to_string(),
            'r' => random.random_range(0..4).to_string(),
            'k' => ["knows", "likes", "hates"][random.random_range(0..3)].into(),
            'w' => random.random_range(1..=5).to_string(),
            'W' => random.random_range(1..=100).to_string(),
            _ => format!("0.{}5", random.random_range(0..999)),
        };
        let cells: Vec<_> = kinds.chars().map(cell).collect();
        let end = |letters: &[char]| &cells[kinds.find(letters).unwrap()];
        graph.edges.push(edge(end(&['u']), end(&['v', 'V', 'G']), None));
        rows.push(cells.join(","));
    }
    graph.sort();
    (rows.join("/"), graph.text())
}

#[test]
fn times_ids_and_relations_before_the_ends_are_passed_over_or_refused() {
    for (nodes, count) in [(30, 300), (200, 900)] {
        let edges = random_edges(nodes, count);
        for (header, kinds) in [
            ("creationDate,PersonId,PostId", "tuV"),
            ("block_number,user_id,friend_id", "iuv"),
            ("id,id1,id2", "iuv"),
            ("score,text,gene_fusion,node1,node2", "ffruv"),
            ("season,kind,Person1Id,Person2Id", "ykuv"),
            ("score,type,protein_a,protein_b", "fkuv"),
        ] {
            let (text, graph) = table_of(header, kinds, &edges);
            bare_twins(&text).iter().for_each(|input| _ = input.gives(&graph));
        }
        for (header, kinds, flag) in [
            ("tx,kind,buyer,seller", "hkuv", "--columns 3,4"),
            ("year,timestamp,importer,exporter", "ytuv", "--columns 3,4"),
            ("type,winner,loser", "ruv", "--columns 2,3"),
            ("lender,layer,borrower", "urv", "--columns 1,3"),
            ("hash,bait,prey", "huv", "--columns 2,3"),
            ("", "yuv", "--columns 2,3"),
            ("", "irfuv", "--columns 4,5"),
        ] {
            let (text, graph) = table_of(header, kinds, &edges);
            match lines(&text).bare().read() {
                Ok((read, _)) => assert!(read.text() == graph, "{header} {kinds} {nodes}"),
                Err(error) => assert!(error.contains(flag), "{header} {kinds}: {error}"),
            }
        }
    }
}

#[test]
fn ordinary_tables_with_small_integers_after_the_ends_need_no_flag() {
    let star: Vec<_> = (1..90).map(|leaf| [0, leaf]).collect();
    let tree: Vec<_> = (1..90).map(|child| [child, (child - 1) / 3]).collect();
    let two_sides: Vec<_> = (0..270).map(|row| [row / 3, row / 3 % 7 + row % 3]).collect();
    for edges in [random_edges(5, 6), random_edges(100, 400), star, tree] {
        for kinds in ["uvw", "uvW", "uvt", "uvwt", "uVw", "uVWw"] {
            let (text, graph) = table_of("", kinds, &edges);
            lines(&text.replace(',', " ")).bare().gives(&graph);
            let header = ["left", "right", "score", "stamp"][..kinds.len()].join(",");
            let (text, graph) = table_of(&header, kinds, &edges);
            bare_twins(&text).iter().for_each(|input| _ = input.gives(&graph));
        }
    }
    for (header, kinds) in [("", "uGW"), ("", "uGwW"), ("gene,disease,length", "uGW")] {
        let (text, graph) = table_of(header, kinds, &two_sides);
        lines(&text).bare().gives(&graph);
    }
}

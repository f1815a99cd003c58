//! Adjacency lists and SIF.

use super::support::{file, lines};

#[test]
fn lists_of_neighbours_are_not_taken_for_edges() {
    let nearest = "0 1 2/1 2 3/2 3 4/3 4 0/4 0 1";
    for text in [
        nearest,
        "0 0 1 2/1 1 2 3/2 2 3 0/3 3 0 1",
        "a b c/b c d/c d a/d a b",
        "0 1 2 3/1 2/2 3",
        "0: 1/1: 2",
        // pandas numbers the columns.
        "0,1,2,3/0,1,2,3/1,2,3,4/2,3,4,0/3,4,0,1/4,0,1,2",
    ] {
        lines(text).is_refused(&["--format adjlist"]);
    }
    lines("0 1 2/1 2/2").is_refused(&["line 2", "the weight is missing"]);
    let row = |node: usize| {
        format!(
            "{node} {} {} {}\n",
            (node * 7 + 1) % 5000,
            (node * 7 + 50) % 5000,
            (node * 7 + 900) % 5000
        )
    };
    file((0..5000).map(row).collect::<String>()).is_refused(&["--format adjlist"]);
    lines(nearest).format("adjlist").gives("0~1 0~2 0~3 0~4 1~2 1~3 1~4 2~3 2~4 3~4");
    lines(nearest).unweighted().columns(["1", "2"]).gives("0~1 0~4 1~2 2~3 3~4");
    lines("1 2 3/2 3 1/3 1 2").gives("1~2=3 1~3=2 2~3=1").notices("--format adjlist");
    lines("1 2 3/2 3 4/3 4 1/4 1 2").weighted().gives("1~2=3 1~4=2 2~3=4 3~4=1");
}

#[test]
fn an_adjacency_list_has_a_node_and_its_neighbours_on_each_line() {
    for text in [
        "1 2 3/2 3/4",
        "# c/1,2,3/2,3,/4,,",
        "1: 2 3/2: 3 # c/4:",
        "1\t2,3/2\t3/4",
        "1: [2, 3]/2: [3]/4: []",
    ] {
        lines(text).format("adjlist").gives("1~2 1~3 2~3").has_nodes(4);
    }
    lines("a b c/d").named("g.adjlist").gives("a~b a~c").has_nodes(4);
    lines("Bo Li\tCy\tNg, A.").format("adjlist").gives("Bo Li~Cy Bo Li~Ng, A.");
    lines("1 2/2 NA").format("adjlist").is_refused(&["line 2", "missing"]);
    lines("1 2 3").format("adjlist").weighted().is_refused(&["have none"]);
    let hub: String = (0..300_000).map(|node| format!("{node} ")).collect();
    assert_eq!(file(hub).format("adjlist").graph().edges.len(), 299_999);
}

#[test]
fn networkx_is_known_by_its_comments() {
    let top = "#write.py/# GMT Sun Dec 20 07:00:00 2026/# /";
    lines(&format!("{top}0 1 2/1 2/2")).gives("0~1 0~2 1~2");
    lines(&format!("{top}a,b,c/b,c/c")).gives("a~b a~c b~c");
    lines(&format!("{top}0 2/1 {{}}/2 {{}}/1 0")).is_refused(&["multiline"]);
}

#[test]
fn sif_has_a_relation_after_the_first_node() {
    lines("1 pp 2/2 pd 3 4/5").named("g.sif").gives("1~2 2~3 2~4").has_nodes(5);
    lines("gene A\tbinds to\tgene B").format("sif").gives("gene A~gene B");
    lines("a pp b/b pp").format("sif").is_refused(&["line 2"]);
}

#[test]
fn the_nodes_of_tgf_are_not_taken_for_edges() {
    lines("1 First/2 Second/#/1 2").named("g.tgf").is_refused(&["TGF"]);
}

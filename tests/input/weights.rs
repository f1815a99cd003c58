//! A pair that is listed more than once, through the command line.

use crate::common::Folder;

#[test]
fn weights_that_differ_only_by_rounding_are_one_edge() {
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
        if agree {
            assert_eq!(folder.json("build g.txt --weights --force")["edges"], 2);
            assert_eq!(folder.json("verify g.txt")["duplicates"], 1);
        } else {
            assert!(folder.error("build g.txt --weights --force").contains("--duplicates"));
            assert!(folder.error("verify g.txt").contains("--duplicates"));
        }
    }
}

#[test]
fn lines_without_weights_are_counted_by_duplicates_sum() {
    let folder = Folder::new();
    folder.write("g.txt", "1 2\n2 1\n1 2\n2 3\n");
    folder.write("g.net", "*Vertices 3\n*Arcs\n1 2\n2 1\n1 2\n2 3\n");
    folder.write("g.adjlist", "1 2 2\n2 1 3\n");
    folder.write("timed.txt", "1 2 70\n2 1 71\n1 2 72\n2 3 73\n");
    folder.write("counts.txt", "1 2 3\n2 3 1\n");
    for input in ["g.txt", "g.txt --weights", "g.net --weights", "g.adjlist", "timed.txt"] {
        let built = folder.json(&format!("build --force --duplicates sum {input}"));
        assert!(built["notices"].to_string().contains("each line weighs 1"), "{input}");
        assert!(folder.json("verify counts.txt")["error"].as_f64().unwrap() < 1e-6, "{input}");
    }
    assert!(folder.error("build g.txt --duplicates max").contains("or drop it"));
}

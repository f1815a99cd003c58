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

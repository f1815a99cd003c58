//! What `verify` reads back: our own outputs exactly, and other tools' lists.

use super::support::{folder_of, lines, read_paths};
use super::writers::wrap;
use cn_ooc::internal::input::ReadOptions;

#[test]
fn our_labels_are_taken_as_spelled() {
    lines("source\ttarget\t1.0/a\tb\t2").sparsifier().gives("a~b=2 source~target=1");
    lines("1.0\tNA\t0.5/1\t2\t1/2\t3\t1").sparsifier().gives("1~2=1 1.0~NA=0.5 2~3=1");
    lines("\"#a\"\tNg, A.\t0.5").sparsifier().gives("#a~Ng, A.=0.5");
    lines("1 2\t3 4\t0.5").sparsifier().gives("1 2~3 4=0.5");
    lines("<html>\t*Vertices\t1").sparsifier().gives("*Vertices~<html>=1");
    lines("source,target,weight/'=1,source,2/1.0,target,3")
        .sparsifier()
        .gives("'=1~source=2 1.0~target=3");
}

#[test]
fn other_tools_lists_have_weights_or_none() {
    lines("1 2 0.5/2 3 2").sparsifier().gives("1~2=0.5 2~3=2");
    lines("1.0 2.0 0.5").sparsifier().gives("1~2=0.5");
    lines("1.000000000000000000e+00\t2.000000000000000000e+00\t5e-01")
        .sparsifier()
        .gives("1~2=0.5");
    lines("a b {'weight': 0.5}").sparsifier().gives("a~b=0.5");
    for unweighted in ["1 2/2 3", "1 2 {}/2 3 {}", "from,to,kind/1,2,x/2,3,y"] {
        lines(unweighted).sparsifier().gives("1~2 2~3");
    }
    lines("p edge 3 2/e 1 2/e 2 3").sparsifier().gives("1~2=1 2~3=1");
    lines("1 2/2 3 0.5").sparsifier().is_refused(&["line 1", "weight"]);
}

#[test]
fn a_matrix_gets_its_labels_from_the_file_beside_it() {
    let matrix =
        b"%%MatrixMarket matrix coordinate real symmetric\n% labels: out.labels\n3 3 1\n2 1 0.5\n";
    let read = |name: &str, labels: &[(&str, &[u8])], options: &ReadOptions| {
        let packed = wrap(if name.ends_with(".gz") { "gzip" } else { "" }, "", matrix);
        let folder = folder_of(&[&[(name, &packed[..])], labels].concat());
        read_paths(&[folder.path().join(name)], options, 2).map_err(|error| error.to_string())
    };
    for name in ["out.mtx", "out.mtx.gz", "renamed.mtx"] {
        for options in [ReadOptions::sparsifier(), ReadOptions::default()] {
            let graph =
                read(name, &[("out.labels", b"\"#a\nb\"\n7\nNg, A.\n")], &options).unwrap().0;
            assert_eq!(graph.nodes.into_iter().collect::<Vec<_>>(), ["#a\nb", "7", "Ng, A."]);
            assert_eq!(graph.edges, [("#a\nb".into(), "7".into(), Some(0.5))]);
        }
    }
    assert!(read("out.mtx", &[], &ReadOptions::default()).unwrap_err().contains("out.labels"));
    for wrong in [&b"a\nb\n"[..], b"a\nb\na\n", b"a\nb\nc\nd\n"] {
        let error = read("out.mtx", &[("out.labels", wrong)], &ReadOptions::default()).unwrap_err();
        assert!(error.contains("3 different labels"), "{error}");
    }
}

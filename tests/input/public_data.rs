//! Published graphs, in the folder that `CN_OOC_DATA` names.

use super::support::read_paths;
use cn_ooc::internal::input::{ReadOptions, Weights};
use std::path::PathBuf;

#[test]
#[ignore = "needs CN_OOC_DATA"]
fn every_file_gives_its_published_size_without_flags() {
    let data = PathBuf::from(std::env::var_os("CN_OOC_DATA").expect("CN_OOC_DATA is not set"));
    let expected = std::fs::read_to_string(data.join("expected.tsv")).unwrap();
    assert!(expected.lines().count() > 1);
    for line in expected.lines().skip(1) {
        let [name, nodes, edges, ..] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let mut options =
            ReadOptions { hypergraph: name.starts_with("hypergraphs/"), ..ReadOptions::default() };
        if ["formats/LFAT5.mtx", "formats/Hamrle1.mtx"].contains(&name) {
            let error = read_paths(&[data.join(name)], &options, 2).unwrap_err().to_string();
            assert!(
                ["negative", "--no-weights", "--laplacian"].iter().all(|it| error.contains(it)),
                "{error}"
            );
            options.weights = Weights::Ignored;
        }
        let (graph, report) = read_paths(&[data.join(name)], &options, 2).unwrap();
        println!("{name}: {} {:?}", report.detected, report.notices);
        let weighted = ["511145", "string_", "foodweb", "lesmis", "USAir", "example-"];
        assert_eq!(report.has_weights, weighted.iter().any(|it| name.contains(it)), "{name}");
        assert_eq!(graph.nodes.len().to_string(), nodes, "{name}");
        if !options.hypergraph {
            assert_eq!(graph.distinct_edges().len().to_string(), edges, "{name}");
        }
    }
}

//! The integration tests, as one program: it is linked once, and its tests share the cores.

mod api;
mod architecture;
mod backbone;
mod balanced;
mod build;
mod cluster;
mod common;
mod count;
mod crashes;
mod curvature;
mod dense;
mod faults;
mod fit;
mod frozen;
mod generate;
mod input;
mod manners;
mod memory;
mod multinomial;
mod node_ids;
mod notes;
mod output;
mod ownership;
mod pinned;
mod pins;
mod privacy;
mod projection;
mod refine;
mod report;
mod stats;
mod sweep;
mod thin_cuts;
mod unequal_weights;
mod verify;
mod verify_hidden;

/// Cargo would not notice a file of tests that is missing above.
#[test]
fn every_file_of_tests_is_listed() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if let Some(module) = name.strip_suffix(".rs").filter(|&module| module != "main") {
            assert!(include_str!("main.rs").contains(&format!("mod {module};")), "{name}");
        }
    }
}

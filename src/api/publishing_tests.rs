//! Fills the disk at each step of publishing. This lives in the crate, to reach the step counter.

use crate::base::error::Result;
use crate::build::{self, build};
use crate::count::{self, count};
use crate::input::Inputs;
use crate::runtime::context::Context;
use crate::runtime::durable::{Audience, PendingFile, STEPS_LEFT};
use crate::store::StoredGraph;

/// Runs `action` with room for 0, 1, 2… steps until it succeeds, and `after` each failure.
fn fail_each_step(mut action: impl FnMut() -> Result<()>, mut after: impl FnMut()) -> u64 {
    let mut succeeds = |steps: &u64| {
        STEPS_LEFT.set(*steps);
        let outcome = action();
        STEPS_LEFT.set(u64::MAX);
        outcome
            .inspect_err(|error| {
                assert!(error.to_string().contains("free some space"), "{error}");
                after();
            })
            .is_ok()
    };
    (0..1000).find(&mut succeeds).unwrap()
}

#[test]
fn a_store_is_the_old_or_the_new_one_whichever_step_fails() {
    let folder = tempfile::tempdir().unwrap();
    let (path, context) =
        (folder.path().join("store"), Context::new(1 << 28, 1, folder.path()).unwrap());
    let build_clique = |nodes: u64| {
        let file = folder.path().join("graph.txt");
        let lines = (0..nodes).flat_map(|a| (0..a).map(move |b| format!("{a} {b}\n")));
        std::fs::write(&file, lines.collect::<String>()).unwrap();
        let options = build::BuildSettings { force: true, ..Default::default() };
        build(&context, &path, (&Inputs::resolve(&[file])?).into(), &options, Audience::Anyone)
            .map(drop)
    };
    let whole = || {
        let store = StoredGraph::open(&path).unwrap();
        store.check(&context).unwrap();
        let names =
            std::fs::read_dir(&path).unwrap().flatten().filter(|entry| entry.path().is_file());
        assert_eq!(names.count(), store.files().count() + ["manifest", "lock"].len());
        (store.graph().nodes, store.counts().ok().map(|counts| counts.triangles))
    };
    build_clique(4).unwrap();
    count(&context, &path, Default::default()).unwrap();
    let steps = fail_each_step(
        || build_clique(300),
        || assert!([(4, Some(4)), (300, None)].contains(&whole())),
    );
    assert!(steps >= 16);

    let counted = (300, Some(300 * 299 * 298 / 6));
    let in_passes = count::CountSettings { memory_caps: Some((1, 64)), ..Default::default() };
    let count = || count(&context, &path, in_passes).map(drop);
    assert!(fail_each_step(count, || assert!([(300, None), counted].contains(&whole()))) >= 10);
    assert_eq!(whole(), counted);
}

#[test]
fn an_output_is_the_old_or_the_new_one_whichever_step_fails() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("output");
    let write_whole = |path: &std::path::Path, bytes: &[u8]| {
        let mut file = PendingFile::create_like(path, path, Audience::Anyone)?;
        file.append(bytes)?;
        file.publish()
    };
    write_whole(&path, b"old").unwrap();
    let is_whole = || {
        assert!(["old", "newer"].contains(&&*std::fs::read_to_string(&path).unwrap()));
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    };
    assert_eq!(fail_each_step(|| write_whole(&path, b"newer"), is_whole), 4);
}

//! Kills, limits, damage and rivals: each gets a clear error and loses nothing.

use crate::common::{Folder, edge_list, skewed_graph};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::durable::Audience;
use cn_ooc::internal::random::Random;
use cn_ooc::internal::store::StoreLock;
use rustix::process::{Pid, Signal, kill_process};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

/// Large enough to need several passes in 32M.
fn large_graph() -> Folder {
    let folder = Folder::new();
    folder.json("generate ring --nodes 200000 --reach 16 -o graph.tsv");
    folder
}

/// Returns whether the signal ended the command, which may have finished first.
fn interrupt(
    folder: &Folder,
    arguments: &str,
    signal: Signal,
    mut is_time: impl FnMut() -> bool,
) -> bool {
    // A background job ignores SIGINT, and its children inherit that. A handler they do not inherit.
    let as_by_default = std::sync::Arc::new(true.into());
    signal_hook::flag::register_conditional_default(Signal::INT.as_raw(), as_by_default).unwrap();
    let mut child =
        folder.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if is_time() {
            kill_process(Pid::from_child(&child), signal).unwrap();
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    child.wait().unwrap().signal() == Some(signal.as_raw())
}

#[test]
fn any_stage_killed_at_any_moment_runs_again_to_the_same_bytes() {
    let (clean, killed) = (large_graph(), large_graph());
    let mut random = Random::new(1, "kills", 0);
    for stage in ["build graph.tsv --memory 48M", "count --memory 32M", "sample --tau 5"] {
        let started = Instant::now();
        clean.json(stage);
        let whole = started.elapsed();
        for signal in [Signal::KILL, Signal::TERM, Signal::KILL, Signal::INT, Signal::KILL] {
            // A stage that ends before its signal is run again, with less time. It may then find
            // its work done, so it is forced.
            let (mut command, mut delay) = (stage.to_string(), whole.mul_f64(random.unit()));
            let has_landed = (0..20).any(|_| {
                let deadline = Instant::now() + delay;
                let has_landed =
                    interrupt(&killed, &command, signal, || Instant::now() >= deadline);
                let output = std::fs::read(killed.join("sparsifier.tsv")).ok();
                assert!(
                    output.is_none() || output == std::fs::read(clean.join("sparsifier.tsv")).ok()
                );
                if !stage.starts_with("sample") {
                    command = format!("{stage} --force");
                }
                delay /= 2;
                has_landed
            });
            assert!(has_landed, "{stage}: {signal:?} never ended it");
        }
        killed.json(stage);
    }
    assert!(killed.read("sparsifier.tsv") == clean.read("sparsifier.tsv"));
    assert!(killed.counts_file() == clean.counts_file());
    assert_eq!(killed.names("."), clean.names("."));
    assert_eq!(killed.names("cn-ooc.store").len(), clean.names("cn-ooc.store").len());
}

#[test]
fn count_resumes_from_its_checkpoint_with_other_memory() {
    let folder = large_graph();
    folder.json("build graph.tsv");
    folder.json("count");
    let expected = folder.counts_file();
    for signal in [Signal::KILL, Signal::TERM, Signal::INT] {
        let checkpoint = folder.join("cn-ooc.store/counting/0-of-1/state");
        // On a busy machine the signal can come after the count has ended.
        let was_cut_short = |_| {
            folder.json("build graph.tsv --force");
            interrupt(&folder, "count --memory 32M", signal, || checkpoint.exists())
                && checkpoint.exists()
        };
        assert!((0..10).any(was_cut_short));
        let resumed = folder.output("count --memory 200M");
        assert!(String::from_utf8_lossy(&resumed.stderr).contains("Resuming after pass"));
        assert!(folder.counts_file() == expected);
    }
}

#[test]
fn the_temporary_store_of_a_killed_run_is_cleared_by_the_next() {
    let folder = large_graph();
    let has_store =
        || folder.names(".").iter().any(|name| folder.join(name).join("store").exists());
    assert!(interrupt(&folder, "run graph.tsv --tau 1", Signal::KILL, has_store));
    assert!(has_store());
    folder.json("run graph.tsv --tau 1");
    assert_eq!(folder.names("."), ["graph.tsv", "sparsifier.tsv"]);
}

fn under_limit(folder: &Folder, limit: &str, arguments: &str) -> Output {
    let script = format!("ulimit {limit}; exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_cn-ooc")])
        .current_dir(folder.path())
        .output()
        .unwrap()
}

#[test]
fn limits_on_file_size_and_open_files_leave_the_old_store_and_output() {
    let folder = Folder::counted(&skewed_graph(1, 2000, 60_000));
    folder.json("sample --tau 20");
    let state = || (folder.stdout("export"), folder.read("sparsifier.tsv"), folder.names("."));
    let before = state();
    for command in ["count --force", "sample --tau 20", "build graph.txt --force"] {
        let sizes = [0, 1, 16].map(|blocks| (format!("-f {blocks}"), "ulimit -f"));
        let files = (5..=24).map(|files| (format!("-n {files}"), "ulimit -n"));
        let mut succeeded = false;
        for (limit, advice) in sizes.into_iter().chain(files) {
            let output = under_limit(&folder, &limit, command);
            let message = String::from_utf8_lossy(&output.stderr);
            succeeded = output.status.success();
            if succeeded {
                assert_eq!(advice, "ulimit -n");
                break;
            }
            assert!(
                output.status.code() == Some(2) && message.contains(advice),
                "{command}, {limit}: {message}"
            );
            assert!(state() == before, "{command}, {limit}");
        }
        assert!(succeeded, "{command} needs too many files");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_named_and_a_closed_pipe_is_quiet() {
    let folder = Folder::counted(&skewed_graph(2, 2000, 60_000));
    assert!(folder.error("export -o /dev/full").contains("free some space"));
    let mut child =
        folder.command("export").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_flipped_bit_or_a_cut_in_any_file_is_found() {
    let (folder, mut random) = (Folder::new(), Random::new(3, "damage", 0));
    folder.write("graph.txt", edge_list(&skewed_graph(3, 60, 300)).replace('\n', "x 1.5\n"));
    folder.json("build graph.txt --weights --labels text");
    folder.json("count");
    let expected = folder.stdout("sample --tau 9 -o -");
    for name in folder.names("cn-ooc.store").iter().filter(|name| *name != "lock") {
        let name = format!("cn-ooc.store/{name}");
        let whole = std::fs::read(folder.join(&name)).unwrap();
        for trial in 0..24 {
            let place = [0, 8, whole.len() - 1]
                .get(trial)
                .copied()
                .unwrap_or(random.below(whole.len() as u64) as usize);
            let mut bytes = whole.clone();
            match trial {
                ..20 => bytes[place] ^= 1 << random.below(8),
                _ => bytes.truncate(place),
            }
            folder.write(&name, bytes);
            let checked = folder.output("check");
            let said =
                String::from_utf8_lossy(&[checked.stdout, checked.stderr].concat()).into_owned();
            let is_newer = checked.status.code() == Some(2) && said.contains("upgrade");
            assert!(
                is_newer || checked.status.code() == Some(1) && said.contains(&name),
                "{name} at {place}: {said}"
            );
            // A command may not need the damaged part, but it never gives another answer.
            let sampled = folder.output("sample --tau 9 -o -");
            assert!(
                sampled.status.code() == Some(2) || sampled.stdout == expected.as_bytes(),
                "{name} at {place}"
            );
        }
        folder.write(&name, whole);
    }
    assert_eq!(folder.json("check")["ok"], true);
}

#[test]
fn damage_is_mended_as_the_message_says() {
    let folder = Folder::counted(&skewed_graph(4, 60, 300));
    let expected = folder.stdout("export");
    folder.write("cn-ooc.store/counts.2", "");
    assert!(folder.error("export").contains("cn-ooc count --force"));
    folder.json("count --force");
    assert_eq!(folder.stdout("export"), expected);
    folder.write("cn-ooc.store/manifest", "");
    assert!(folder.error("count").contains("cn-ooc build --force"));
    folder.json("build graph.txt --force");
    folder.json("count");
    assert_eq!(folder.stdout("export"), expected);
}

#[test]
fn a_newer_store_and_a_second_writer_are_refused() {
    let folder = Folder::counted(&[(1, 2), (2, 3)]);
    let lock = StoreLock::acquire(
        &Context::new(1 << 26, 1, folder.path()).unwrap(),
        &folder.join("cn-ooc.store"),
        Audience::Anyone,
    )
    .unwrap();
    for command in ["build graph.txt --force", "count --force", "count --force --shard 0/2"] {
        assert!(folder.error(command).contains("another process"), "{command}");
    }
    assert_eq!(folder.json("sample --eps 0.5")["edges"], 2);
    drop(lock);
    let newer = folder.read("cn-ooc.store/manifest").replacen("store 1 ", "store 4 ", 1);
    folder.write("cn-ooc.store/manifest", newer);
    for command in ["count", "check", "build graph.txt"] {
        assert!(folder.error(command).contains("upgrade cn-ooc"), "{command}");
    }
}

#[test]
fn a_read_only_store_can_be_sampled() {
    // Root may write anywhere, so it runs a copy of the binary as another user, in a folder open to all.
    let (folder, open) =
        (Folder::counted(&skewed_graph(5, 100, 2000)), tempfile::tempdir().unwrap());
    let set_mode = |path: &std::path::Path, mode| {
        std::fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap()
    };
    let (store, binary) = (open.path().join("store"), open.path().join("cn-ooc"));
    assert!(
        Command::new("cp")
            .arg(env!("CARGO_BIN_EXE_cn-ooc"))
            .arg(&binary)
            .status()
            .unwrap()
            .success()
    );
    std::fs::create_dir(&store).unwrap();
    for name in folder.names("cn-ooc.store") {
        std::fs::copy(folder.join("cn-ooc.store").join(&name), store.join(&name)).unwrap();
        set_mode(&store.join(name), 0o444);
    }
    set_mode(&store, 0o555);
    set_mode(open.path(), 0o777);
    let run = |arguments: &str| {
        let mut command = Command::new(&binary);
        if rustix::process::geteuid().is_root() {
            command.uid(65_534);
        }
        command
            .args(arguments.split(' '))
            .arg("--store")
            .arg(&store)
            .current_dir(open.path())
            .output()
            .unwrap()
    };
    let (sampled, recounted) = (run("sample --keep 50% -o -"), run("count --force"));
    set_mode(&store, 0o755);
    assert_eq!(sampled.stdout, folder.stdout("sample --keep 50% -o -").as_bytes());
    assert!(String::from_utf8_lossy(&recounted.stderr).contains("permissions"));
}

//! What shared machines do to a job: odd locks, arrays, signals and limits.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use crate::common::{Folder, edge_list, said, skewed_graph};
use rustix::process::{Pid, Signal, kill_process};
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

const TRIANGLE: &str = "1 2\n2 3\n3 1\n";

/// Starts a command that reads stdin, and returns once it has locked its store.
fn start(folder: &Folder, mut command: Command) -> Child {
    let before = folder.files();
    let streams = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = streams.spawn().unwrap();
    while !folder.files().keys().any(|it| it.contains("/.manifest.") && !before.contains_key(it)) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

fn finish(mut child: Child) -> Output {
    child.stdin.take().unwrap().write_all(TRIANGLE.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn without_locks_every_command_works_with_one_notice() {
    let folder = Folder::new();
    for command in [
        "generate ring --nodes 50 --reach 3 -o graph.tsv",
        "build graph.tsv",
        "count --shard 0/1",
        "count --merge",
        "sample --tau 9 -o out.mtx",
        "export -o counts.csv",
        "report",
        "run graph.tsv --tau 9",
    ] {
        let output = folder.shimmed("FLOCK=none", command).output().unwrap();
        assert!(output.status.success(), "{command}: {output:?}");
        assert_eq!(said(&output).matches("has no locks").count(), 1, "{command}");
    }
    assert_eq!(folder.files().keys().find(|name| name.contains(".cn-ooc-")), None);
    assert_eq!(folder.read("sparsifier.tsv"), folder.stdout("sample --tau 9 -o -"));
}

#[test]
fn a_live_temporary_store_outlasts_other_runs_whatever_the_locks() {
    for second in ["", "FLOCK=local", "FLOCK=none", "FLOCK=local HOST=other"] {
        let folder = Folder::new();
        folder.write("graph.txt", TRIANGLE);
        let first = start(&folder, folder.command("run - --tau 9 -o first.tsv"));
        assert!(folder.shimmed(second, "run graph.txt --tau 9").output().unwrap().status.success());
        assert!(finish(first).status.success(), "{second}");
        assert_eq!(folder.names("."), ["first.tsv", "graph.txt", "sparsifier.tsv"]);
    }
}

#[test]
fn a_dead_runs_store_is_left_to_its_own_machine() {
    let folder = Folder::new();
    folder.write("graph.txt", TRIANGLE);
    let mut first = start(&folder, folder.shimmed("FLOCK=none HOST=a", "run - --tau 9"));
    first.kill().and_then(|()| first.wait()).unwrap();
    let run = |host: &str| {
        let settings = format!("FLOCK=none HOST={host}");
        let output = folder.shimmed(&settings, "run graph.txt --tau 9").output().unwrap();
        (said(&output).contains("remove it if that job has ended"), folder.names(".").len())
    };
    assert_eq!([run("b"), run("a")], [(true, 3), (false, 2)]);
}

#[test]
fn of_two_writers_that_no_lock_keeps_apart_only_one_commits() {
    for (second, winner_edges) in [("FLOCK=none", 3), ("FLOCK=local", 3), ("FLOCK=local HOST=b", 1)]
    {
        let folder = Folder::counted(&[(1, 2), (2, 3)]);
        folder.write("other.txt", "8 9\n");
        let first = start(&folder, folder.command("build - --force"));
        let second = folder.shimmed(second, "build other.txt --force").output().unwrap();
        let first = finish(first);
        let (winner, loser) = if winner_edges == 3 { (first, second) } else { (second, first) };
        assert!(winner.status.success() && said(&loser).contains("another process"), "{loser:?}");
        folder.json("count");
        assert_eq!(folder.json("export -o /dev/null")["edges"], winner_edges);
    }
}

#[test]
fn a_command_with_nothing_to_do_disturbs_no_writer_on_another_machine() {
    let folder = Folder::counted(&[(1, 2), (2, 3)]);
    let writer = start(&folder, folder.command("build - --force"));
    for settings in ["", "FLOCK=local HOST=other"] {
        let output = folder.shimmed(settings, "build graph.txt").output().unwrap();
        assert!(said(&output).contains("nothing to do"), "{output:?}");
        let output = folder.shimmed(settings, "count --json").output().unwrap();
        assert!(said(&output).replace(' ', "").contains("\"up_to_date\":true"), "{output:?}");
    }
    assert!(finish(writer).status.success());
}

#[test]
fn a_reader_that_a_build_overtakes_reads_the_new_store() {
    let folder = Folder::counted(&skewed_graph(1, 50, 300));
    let path = folder.join("cn-ooc.store");
    std::thread::scope(|scope| {
        let builds =
            scope.spawn(|| (0..60).for_each(|_| drop(folder.json("build graph.txt --force"))));
        while !builds.is_finished() {
            cn_ooc::internal::store::StoredGraph::open(&path).unwrap();
        }
    });
}

fn in_shell(folder: &Folder, preparation: &str, arguments: &str) -> Command {
    let (mut shell, script) =
        (Command::new("sh"), format!("{preparation}; exec \"$0\" {arguments}"));
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_cn-ooc")]).current_dir(folder.path());
    shell
}

#[test]
fn a_signal_cleans_up_unless_it_was_ignored_from_the_start() {
    for signal in [Signal::HUP, Signal::INT, Signal::TERM, Signal::USR1, Signal::XCPU] {
        let (folder, number) = (Folder::new(), signal.as_raw());
        // The tests themselves may have been started with a signal ignored.
        let mut heeding = Command::new("env");
        heeding.args(["--default-signal", "sh", "-c", "ulimit -c 0; exec \"$0\" run - --tau 9"]);
        heeding.arg(env!("CARGO_BIN_EXE_cn-ooc")).current_dir(folder.path());
        let mut child = start(&folder, heeding);
        let _open = child.stdin.take();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(folder.names("."), [""; 0], "{number}");

        let child =
            start(&folder, in_shell(&folder, &format!("trap '' {number}"), "run - --tau 9"));
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert!(finish(child).status.success(), "{number}");
    }
}

#[test]
fn the_default_budget_heeds_limits_on_address_space() {
    let folder = Folder::new();
    folder.write("graph.txt", edge_list(&skewed_graph(1, 3000, 100_000)));
    let expected = folder.stdout("run graph.txt --keep 30% -o -");
    for limit in ["ulimit -v 1000000", "ulimit -v 300000", "ulimit -d 300000"] {
        let mut run = in_shell(&folder, limit, "run graph.txt --keep 30% --threads 64 -o -");
        let output = run.output().unwrap();
        assert!(output.stdout == expected.as_bytes(), "{limit}: {}", said(&output));
    }
    let run = |limit, arguments| said(&in_shell(&folder, limit, arguments).output().unwrap());
    assert!(run("ulimit -d 40960", "check").contains("a memory budget of 20"));
    assert!(run("ulimit -v 300000", "check --memory 1G").contains("that ulimit allows"));
}

/// What `count --shard auto` says as a task of an array of `[min, max, step, count]`.
fn array_task(folder: &Folder, id: u32, array: [u32; 4], others: &str) -> String {
    let mut command = folder.command("count --shard auto");
    command.env("SLURM_ARRAY_TASK_ID", id.to_string());
    for (name, value) in ["MIN", "MAX", "STEP", "COUNT"].into_iter().zip(array) {
        command.env(format!("SLURM_ARRAY_TASK_{name}"), value.to_string());
    }
    said(&command.envs(others.split(' ').filter_map(|it| it.split_once('='))).output().unwrap())
}

#[test]
fn each_task_of_an_array_takes_its_own_shard_or_says_why_not() {
    let (folder, script) = (Folder::new(), "SLURM_PROCID=0 SLURM_NTASKS=8");
    folder.write("graph.txt", TRIANGLE);
    folder.json("build graph.txt");
    for id in [3, 2] {
        let shard = format!("Shard {}/3 is done", id - 1);
        assert!(array_task(&folder, id, [1, 3, 1, 3], script).contains(&shard));
    }
    // Failed tasks, sent again as --array=3, 1, 2-3 and 1,2,5.
    for (id, array) in [(3, [3, 3, 1, 1]), (1, [1, 1, 1, 1]), (2, [2, 3, 1, 2]), (2, [1, 5, 1, 3])]
    {
        let message = array_task(&folder, id, array, script);
        assert!(message.contains("error") && message.contains("own shard"), "{message}");
    }
    assert_eq!(folder.names("cn-ooc.store/counting"), ["1-of-3", "2-of-3"]);
    assert!(array_task(&folder, 1, [1, 2, 1, 2], script).contains("work on 3 shards"));
    assert!(array_task(&folder, 20, [0, 30, 10, 4], "").contains("Shard 2/4"));
    // An array of jobs that each start a step, on a store each.
    let step = format!("{script} SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=6");
    assert!(array_task(&folder, 2, [1, 3, 1, 3], &step).contains("Shard 0/6"));
}

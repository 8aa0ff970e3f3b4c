//! Caps, kills, resumes and shards.

use std::process::{Child, Stdio};
use std::time::Duration;

use plots::Status;
use sysinfo::{Pid, ProcessStatus, ProcessesToUpdate, System};

use crate::{ENDLESS, Folder};

const SMALL: &str = "(add root (f x)) (branch blue root) (union blue x y) (sizes)";

pub fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let pause = || std::thread::sleep(Duration::from_millis(10));
    (0..6000).find_map(|_| attempt().or_else(|| (pause(), None).1)).expect("it never happened")
}

pub fn processes() -> System {
    let mut system = System::new().unwrap();
    system.refresh_processes(ProcessesToUpdate::All, true);
    system
}

/// Starts a run of three traces, and returns when the worker of the endless second one is running.
fn stuck_run(folder: &Folder) -> (Child, Pid) {
    for (name, text) in [("a", SMALL), ("b", ENDLESS), ("c", SMALL)] {
        folder.write(&format!("in/{name}.trace"), text);
    }
    let mut command = folder.command("--problems in --backend colored --timeout 5 --out out");
    let harness = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let csv = folder.path().join("out/results.csv");
    wait_for(|| (std::fs::read_to_string(&csv).ok()?.lines().count() == 2).then_some(()));
    let worker = wait_for(|| {
        let system = processes();
        let mut children = system.processes().values().filter(|p| p.thread_kind().is_none());
        children.find(|p| p.parent() == Some(Pid::from_u32(harness.id()))).map(|p| p.pid())
    });
    (harness, worker)
}

fn statuses(folder: &Folder) -> Vec<Status> {
    folder.rows("out").iter().map(|row| row.status).collect()
}

#[test]
fn caps_turn_runs_into_timeout_and_oom() {
    let folder = Folder::new();
    folder.write("endless.trace", ENDLESS);
    folder.run("--problems endless.trace --backend cloned,colored --timeout 0.2 --out out", 0);
    assert_eq!(statuses(&folder), [Status::Timeout; 2]);
    let wide = "--suite wide:root=600:colors=200 --backend cloned,colored";
    folder.run(&format!("{wide} --memory-limit 2M --out out --overwrite"), 0);
    assert_eq!(statuses(&folder), [Status::Oom, Status::Ok]);
    assert_eq!(folder.rows("out")[0].detail, "over 2097152 bytes");
    folder.run(&format!("{wide} --memory-limit 20K --out out --overwrite"), 0);
    assert_eq!(folder.rows("out")[0].detail, "over 20480 bytes before the first assumption");
    let refusal = folder.run(&format!("{wide} --memory-limit 900T --jobs 2"), 2);
    assert!(refusal.stderr.contains("more than this machine's"));
}

#[test]
fn a_killed_worker_costs_one_row_until_the_run_is_resumed() {
    let folder = Folder::new();
    let (mut harness, worker) = stuck_run(&folder);
    assert!(processes().process(worker).unwrap().kill());
    assert_eq!(harness.wait().unwrap().code(), Some(1));
    assert_eq!(statuses(&folder), [Status::Ok, Status::Error, Status::Ok]);
    folder.run("--out out --resume", 0);
    assert_eq!(statuses(&folder), [Status::Ok, Status::Timeout, Status::Ok]);
}

#[test]
fn a_killed_harness_leaves_no_worker_and_resumes() {
    let folder = Folder::new();
    let (mut harness, worker) = stuck_run(&folder);
    harness.kill().unwrap();
    harness.wait().unwrap();
    let is_gone =
        || processes().process(worker).is_none_or(|p| p.status() == ProcessStatus::Zombie);
    wait_for(|| is_gone().then_some(()));
    let first = folder.rows("out");
    folder.write("out/results.csv", folder.read("out/results.csv") + "in,b,,colored,o");

    assert!(folder.run("--out out --resume --timeout 6", 2).stderr.contains("timeout"));
    folder.run("--out out --resume", 0);
    assert_eq!(statuses(&folder), [Status::Ok, Status::Timeout, Status::Ok]);
    assert_eq!(folder.rows("out")[..1], first);
}

#[test]
fn shards_merge_to_the_unsharded_rows() {
    let folder = Folder::new();
    let run = "--suite paper-examples --backend cloned,colored --depth 0,1 --repeat 1";
    folder.run(&format!("{run} --out whole --jobs 2"), 0);
    folder.run(&format!("{run} --shard 1/3 --out parts/1"), 0);
    folder.run(&format!("{run} --shard 3/3 --out parts/3"), 0);
    assert!(folder.run("report parts", 0).stderr.contains("missing: 2/3"));
    folder.run(&format!("{run} --shard 2/3 --out parts/2"), 0);
    folder.run("report parts --out merged", 0);
    assert_eq!(folder.work("merged"), folder.work("whole"));
    assert_eq!(folder.work("whole").len(), 12);
}

#[test]
fn a_shard_that_was_cut_anywhere_costs_only_its_last_row() {
    let folder = Folder::new();
    let run = "--suite paper-examples --backend colored --depth 0 --repeat 1";
    folder.run(&format!("{run} --shard 1/2 --out parts/1"), 0);
    folder.run(&format!("{run} --shard 2/2 --out parts/2"), 0);
    let csv = folder.read("parts/1/results.csv");
    let cut = &csv[..csv.len() - 40];
    for (text, rows) in [(cut, 2), (&format!("{cut}\0\0"), 2), (&csv[..9], 1), ("", 1)] {
        folder.write("parts/1/results.csv", text);
        let warnings = folder.run("report parts --out merged --overwrite", 0).stderr;
        assert!(warnings.contains("cut short") && warnings.contains("incomplete"), "{warnings}");
        assert_eq!(folder.rows("merged").len(), rows);
    }
}

/// Runs in namespaces of its own, in which the cgroup files are ordinary ones.
#[test]
fn the_memory_cap_fits_the_cgroup_of_the_process() {
    let folder = Folder::new();
    folder.write("cgroup", "0::/job\n");
    let mount = format!("1 0 0:1 / {}/tree rw - cgroup2 cgroup2 rw\n", folder.path().display());
    folder.write("mountinfo", mount);
    for (group, max) in [("tree", "max"), ("tree/job", "1073741824")] {
        for (file, text) in
            [("max", max), ("current", "0"), ("stat", "anon 0"), ("swap.current", "0")]
        {
            folder.write(&format!("{group}/memory.{file}"), format!("{text}\n"));
        }
    }
    let script = r#"for f in cgroup mountinfo; do mount --bind $f /proc/$$/$f || exit 99; done
        exec "$0" --suite paper-examples --memory-limit 2G"#;
    let mut command = std::process::Command::new("unshare");
    command.current_dir(folder.path()).args([
        "-rm",
        "sh",
        "-c",
        script,
        env!("CARGO_BIN_EXE_harness"),
    ]);
    match command.output() {
        Ok(output)
            if output.status.code() != Some(99) && !output.stderr.starts_with(b"unshare") =>
        {
            assert!(String::from_utf8_lossy(&output.stderr).contains("1024 MiB"), "{output:?}");
        }
        _ => eprintln!("skipped: this system does not allow a mount namespace"),
    }
}

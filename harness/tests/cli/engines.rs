//! Other people's programs as backends, good ones and bad ones.

use std::path::Path;
use std::process::{Command, Stdio};

use plots::{Row, Status};
use sysinfo::{Pid, ProcessStatus};

use crate::long_runs::{processes, wait_for};
use crate::{ADD_ZERO, Folder, NAT};

const TRACE: &str =
    "(add root (f x) (f y)) (branch c root) (union c x y) (equal c (f x) (f y)) (sizes)";
const ANSWERS: &str = "printf 'true\\nroot 4 4\\nc 2 3\\n'";

/// Writes each script, and returns the flags that name them as engines.
fn scripts(folder: &Folder, scripts: &[(&str, &str)]) -> String {
    folder.write("t.trace", TRACE);
    let flag = |(name, script): &(&str, &str)| {
        folder.write(&format!("{name}.sh"), script);
        format!("--engine '{name}=sh {name}.sh'")
    };
    scripts.iter().map(flag).collect::<Vec<_>>().join(" ")
}

fn row(folder: &Folder, out: &str, backend: &str) -> Row {
    folder.rows(out).into_iter().find(|row| row.backend == backend).unwrap()
}

fn is_gone(pid: &str) -> bool {
    let system = processes();
    let process = system.process(Pid::from_u32(pid.trim().parse().unwrap()));
    process.is_none_or(|process| process.status() == ProcessStatus::Zombie)
}

#[test]
fn the_manuals_engine_gets_rows_and_ratios_on_every_kind_of_problem() {
    let folder = Folder::new();
    let harness = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["-O", "--edition", "2024", "--out-dir"]).arg(folder.path());
    assert!(rustc.arg(harness.join("examples/tiny_engine.rs")).status().unwrap().success());
    for name in ["max-min", "push-pop", "bare-variable", "late-rule-and-close"] {
        let trace = std::fs::read(harness.join(format!("tests/traces/{name}.trace"))).unwrap();
        folder.write(&format!("in/{name}.trace"), trace);
    }
    folder.write("in/goal.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    folder.write("in/abs.rules", "(abs ?x) ==> ?x if (< 0 ?x)");
    let run = "--problems in --suite wide:root=12:colors=3 --backend colored --order depth-first";
    folder.run(&format!("{run} --engine tiny=./tiny_engine --repeat 1 --out out"), 0);
    let rows = folder.rows("out");
    assert_eq!(rows.len(), 14);
    for [ours, tiny] in rows.as_chunks().0 {
        assert_eq!((tiny.status, &tiny.answers_digest), (Status::Ok, &ours.answers_digest));
        assert!(tiny.wall_seconds < tiny.process_seconds && ours.process_seconds.is_some());
    }
    let ratios = folder.read("out/tables/ratios.csv");
    for measure in ["run time", "peak resident size", "e-nodes per assumption"] {
        assert!(ratios.contains(&format!("tiny / colored,peer,{measure},")), "{ratios}");
    }
    assert!(folder.read("out/figures/time-colored-vs-tiny.svg").contains("tiny: run time"));
}

#[test]
fn a_program_that_reports_nothing_is_compared_with_whole_processes() {
    let folder = Folder::new();
    let engine = scripts(&folder, &[("quiet", ANSWERS)]).replace("'quiet=", "'../<b>.x=");
    folder.run(&format!("--problems t.trace --backend cloned {engine} --out out"), 0);
    let theirs = row(&folder, "out", "../<b>.x");
    assert_eq!((theirs.wall_seconds, theirs.peak_bytes), (None, None));
    assert_eq!(theirs.digest, row(&folder, "out", "cloned").digest);
    let ratios = folder.read("out/tables/ratios.csv");
    assert!(ratios.contains(",whole-process time,") && !ratios.contains(",run time,"), "{ratios}");
    assert!(!folder.read("out/report.html").contains("<b>.x"));
    let figures = std::fs::read_dir(folder.path().join("out/figures")).unwrap();
    let names: Vec<_> = figures.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    assert!(
        names.iter().any(|name| name.starts_with("time-___") && name.ends_with("-vs-cloned.svg"))
    );
}

#[test]
fn wrong_answers_fail_the_run_and_get_no_ratio() {
    let folder = Folder::new();
    let engine = scripts(&folder, &[("wrong", &ANSWERS.replace("c 2 3", "c 2 4"))]);
    let output = folder.run(&format!("--problems t.trace --backend colored {engine} --out out"), 1);
    assert!(
        output.stderr.contains("answer 3 is `c 2 4`, and colored gives `c 2 3`"),
        "{}",
        output.stderr
    );
    assert!(!folder.read("out/tables/ratios.csv").contains("wrong"));
    assert!(folder.read("out/tables/left-out.csv").contains("the answers differ"));
    assert!(!folder.read("out/figures/cactus.svg").contains("wrong"));
}

#[test]
fn a_bad_program_costs_one_row_and_leaves_no_process() {
    let folder = Folder::new();
    let daemon = "setsid sh -c 'echo $$ >daemon.pid; exec sleep 600' &\n\
        while ! [ -s daemon.pid ]; do sleep 0.01; done";
    let cases = [
        ("crash", "echo oh no >&2; kill -SEGV $$", Status::Error, "oh no"),
        ("flood", "exec yes true", Status::Error, "far more"),
        ("silent", "", Status::Error, "0 of 3 answers"),
        (
            "endless",
            "trap '' TERM; sleep 600 & echo $! >endless.pid; wait",
            Status::Timeout,
            "over 2 s",
        ),
        ("greedy", "head -c 2000000000 /dev/zero | tail; sleep 600", Status::Oom, "resident"),
        (
            "slow-clock",
            &format!("{ANSWERS}; echo '; wall_seconds 900'"),
            Status::Error,
            "reports 900 s",
        ),
        ("modest", "echo '; unsupported no unions'; exit 3", Status::Unsupported, "no unions"),
        ("daemon", &format!("{daemon}; {ANSWERS}"), Status::Ok, ""),
    ];
    let engines = scripts(&folder, &cases.map(|case| (case.0, case.1)));
    let caps = "--timeout 2 --memory-limit 50M --repeat 1";
    folder.run(&format!("--problems t.trace --backend colored {engines} {caps} --out out"), 1);
    for (name, _, status, detail) in cases {
        let row = row(&folder, "out", name);
        assert!(row.status == status && row.detail.contains(detail), "{row:?}");
    }
    assert!(is_gone(&folder.read("daemon.pid")) && is_gone(&folder.read("endless.pid")));
}

#[test]
fn a_killed_harness_takes_its_engine_along_and_resumes_only_with_the_command() {
    let folder = Folder::new();
    let script =
        format!("echo >>calls; [ -e pid ] || {{ echo $$ >pid; exec sleep 600; }}; {ANSWERS}");
    let engine = scripts(&folder, &[("mine", &script)]);
    let run = format!("--problems t.trace --backend colored {engine} --repeat 1 --out out");
    let mut harness = folder.command(&run).stderr(Stdio::null()).spawn().unwrap();
    let pid = wait_for(|| {
        std::fs::read_to_string(folder.path().join("pid")).ok().filter(|it| !it.is_empty())
    });
    harness.kill().unwrap();
    harness.wait().unwrap();
    wait_for(|| is_gone(&pid).then_some(()));

    assert!(
        folder
            .run("--out out --resume", 2)
            .stderr
            .contains("runs no command from a results folder")
    );
    folder.run("report out", 0);
    assert!(folder.run("--out out --resume --engine mine=true", 2).stderr.contains("engines was"));
    assert_eq!(folder.read("calls"), "\n");
    folder.run(&format!("--out out --resume {engine}"), 0);
    assert_eq!(row(&folder, "out", "mine").status, Status::Ok);
    folder.run("--out out --resume", 0);
}

#[test]
fn runs_that_differ_only_in_their_backends_merge() {
    let folder = Folder::new();
    let engine = scripts(&folder, &[("mine", &format!("{ANSWERS}; echo '; total_enodes 7'"))]);
    folder.write("goal.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    let run = "--problems t.trace --repeat 1";
    folder.run(&format!("{run} --backend cloned,colored --as-traces --out ours"), 0);
    folder.run(&format!("{run} --backend colored,unshared --out more"), 0);
    let alone = folder.run(&format!("{run} --backend mine {engine} --shard 1/2 --out mine"), 0);
    assert!(alone.stdout.contains("No other backend has checked the answers of mine"));
    folder.write(
        "mine/run.json",
        folder.read("mine/run.json").replace("\"cpu\": \"", "\"cpu\": \"Other "),
    );

    let warnings = folder.run("report more ours mine --out all", 0).stderr;
    for expected in
        ["different machines", "colored is in two of the runs", "of mine are missing: 2/2"]
    {
        assert!(warnings.contains(expected), "{warnings}");
    }
    assert_eq!(folder.rows("all").len(), 4);
    assert_eq!(row(&folder, "all", "mine").overhead_per_assumption(), Some(3.0));
    assert!(
        folder.read("all/tables/ratios.csv").contains("mine / colored,peer,whole-process time")
    );
    assert!(folder.run("report all", 0).stderr.contains("different machines"));
    assert!(folder.run("compare mine all", 0).stdout.contains("whole-process time"));
    assert!(folder.run("report ours ours", 2).stderr.contains("in two of the folders"));

    folder.run("--problems goal.smt2 --backend cloned --out proved", 0);
    folder.run("--problems goal.smt2 --backend colored --as-traces --out replayed", 0);
    assert!(folder.run("report proved replayed", 2).stderr.contains("--as-traces"));
}

#[test]
fn a_mistyped_engine_is_refused_before_anything_runs() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--engine true", "NAME=COMMAND"),
        ("--engine colored=true", "own backends"),
        ("--engine a=./absent", "not an executable"),
        ("--engine \"a=true 'x\"", "within quotes"),
        ("--engine a=true --engine a=false", "two engines"),
        ("--engine a=true --backend b", "`b` is no --engine"),
    ] {
        let output = folder.run(&format!("--suite wide {flags}"), 2);
        assert!(output.stderr.contains(cause), "{}", output.stderr);
    }
    assert!(!folder.path().join("results").exists());
}

#[test]
fn what_a_program_does_to_its_file_reaches_nobody_else() {
    let folder = Folder::new();
    let vandal = format!("{ANSWERS}; echo '(sizes)' >>\"$1\"");
    let reader = format!("cmp -s \"$1\" t.trace && {ANSWERS}");
    let engines = scripts(&folder, &[("vandal", &vandal), ("reader", &reader)]);
    folder.run(&format!("--problems t.trace --backend colored {engines} --out out"), 0);
    assert_eq!(folder.read("t.trace"), TRACE);
}

#[test]
fn shards_may_be_merged_in_stages_and_keep_a_sweep_together() {
    let folder = Folder::new();
    let run = "--suite wide:colors=2 wide:colors=3 --sweep root=12,24 --repeat 1";
    for backend in ["cloned", "colored"] {
        for shard in 1..=2 {
            let out = format!("{backend}{shard}");
            folder.run(&format!("{run} --backend {backend} --shard {shard}/2 --out {out}"), 0);
            let sweeps: Vec<String> = folder.rows(&out).into_iter().map(|it| it.sweep).collect();
            assert_eq!(sweeps, ["root=12", "root=24"]);
        }
    }
    folder.run("report cloned1 cloned2 colored1 --out most", 0);
    assert!(folder.run("report most", 0).stderr.contains("of colored are missing: 2/2"));
    assert_eq!(folder.run("report most colored2 --out all", 0).stderr, "");
    assert_eq!(folder.run("report all", 0).stderr, "");
}

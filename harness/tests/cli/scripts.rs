//! The scripts, against a local repository and a stand-in for `sbatch`.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::{ADD_ZERO, Folder, NAT};

const VMCAI: &str = "source/frontend/benchmarks/cvc4-conj/original/benchmarks-dt";

fn script(folder: &Folder, name: &str) -> Command {
    let mut command =
        Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("../scripts").join(name));
    command.current_dir(folder.path());
    command
}

fn commit_all(folder: &Folder) -> String {
    let git = |args: &str| {
        let identity = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false";
        let mut command = Command::new("git");
        command.current_dir(folder.path().join("source"));
        let output = command.args(identity.split(' ').chain(args.split(' '))).output().unwrap();
        assert!(output.status.success(), "git {args}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    git("init");
    git("-c core.autocrlf=false add .");
    git("commit -m problems");
    git("rev-parse HEAD").trim().into()
}

#[test]
fn fetching_takes_only_the_problems_of_the_given_commit() {
    let folder = Folder::new();
    folder.write(&format!("{VMCAI}/clam/goal 1.smt2"), "old\r\n");
    folder.write(&format!("{VMCAI}/clam/sg/goal1.smt2"), "with subgoals");
    folder.write(&format!("{VMCAI}/clam/run.sh"), "code");
    folder.write(&format!("{VMCAI}t/clam/goal1.smt2"), "over Int");
    folder.write("source/converted.txt", "tensat");
    folder.write("source/benchmarks/false/a.smt2", "tip");
    std::os::unix::fs::symlink("run.sh", folder.path().join(VMCAI).join("clam/link.smt2")).unwrap();
    for name in [
        "original-eval/run_one/full/baseline/full_baseline.txt",
        "baseline/oopsla-halide.rules",
        "baseline/rational.rules",
        "baseline/other.rules",
    ] {
        folder.write(&format!("source/{name}"), name);
    }
    let commit = commit_all(&folder);
    folder.write(&format!("{VMCAI}/clam/goal 1.smt2"), "new");
    commit_all(&folder);
    let fetch_from = |mirrors: &[&str], commit: &str| {
        let mut command = script(&folder, "fetch-problems");
        for name in mirrors {
            command.env(format!("{name}_SOURCE"), folder.path().join("source"));
            command.env(format!("{name}_COMMIT"), commit);
        }
        command.arg("my problems").output().unwrap().status.success()
    };
    let fetch = |commit: &str| fetch_from(&["VMCAI", "TIP", "CHOMPY", "TENSAT"], commit);
    let files = || walkdir::WalkDir::new(folder.path().join("my problems")).into_iter().flatten();

    assert!(!fetch(&"1".repeat(40)));
    assert_eq!(files().count(), 1, "a failure leaves the folder empty");
    assert!(fetch_from(&["VMCAI", "TIP"], &commit));
    assert!(!folder.path().join("my problems/chompy").exists());
    assert!(fetch(&commit) && fetch(&commit));
    assert_eq!(folder.read("my problems/vmcai2015/clam/goal 1.smt2"), "old\r\n");
    assert_eq!(folder.read("my problems/tip/false/a.smt2"), "tip");
    assert_eq!(files().filter(|entry| !entry.file_type().is_dir()).count(), 7);
    assert_eq!(folder.read("my problems/vmcai2015-int/clam/goal1.smt2"), "over Int");
    assert_eq!(folder.read("my problems/tensat/converted.rules"), "tensat");
    assert_eq!(folder.read("my problems/chompy/rational.rules"), "baseline/rational.rules");
}

/// It runs each job at once, and an array as the tasks 1 and 2.
const SBATCH: &str = r#"#!/usr/bin/env bash
tasks=1
echo "$*" >>sbatch.log
while [[ $1 == --* ]]; do
    [[ $1 == --array && $2 == 1-2 ]] && tasks="1 2"
    shift $([[ $1 == --parsable ]] && echo 1 || echo 2)
done
for task in $tasks; do SLURM_ARRAY_TASK_ID=$task "$@" >&2 || exit; done
echo "7;cluster"
"#;

#[test]
fn a_submitted_array_covers_the_run_and_keeps_paths_as_text() {
    let folder = Folder::new();
    let file = "it's $(exit 1) %a.smt2";
    folder.write(file, format!("{NAT}{}", format!("(prove {ADD_ZERO})").repeat(3)));
    folder.write("bin/sbatch", SBATCH);
    let bin = folder.path().join("bin");
    std::fs::set_permissions(bin.join("sbatch"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let output = script(&folder, "submit-slurm")
        .env("PATH", format!("{}:{}", bin.display(), std::env::var("PATH").unwrap()))
        .env("HARNESS", env!("CARGO_BIN_EXE_harness"))
        .args(["a b", "2", "1", "--backend", "colored", "--problems", file])
        .args(["--threads", "3", "--jobs=2"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!([1, 2].map(|shard| folder.rows(&format!("a b/shards/{shard}")).len()), [2, 1]);
    assert_eq!(folder.rows("a b").len(), 3);
    assert!(folder.read("sbatch.log").contains("--cpus-per-task 6 --mem 3072M"));
    assert!(folder.read("a b/report.html").contains("$(exit 1) %a"));
}

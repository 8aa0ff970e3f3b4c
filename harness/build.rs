//! Records the commit, the compiler and the profile, for `run.json`.

use std::path::Path;
use std::process::Command;

fn output(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).output().ok().filter(|o| o.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().into())
}

fn commit() -> Option<String> {
    // A packaged crate may be unpacked inside somebody else's repository.
    if let Ok(info) = std::fs::read_to_string(".cargo_vcs_info.json") {
        return info.split('"').skip_while(|&word| word != "sha1").nth(2).map(String::from);
    }
    let log = output("git", &["rev-parse", "--git-path", "logs/HEAD"])
        .filter(|_| Path::new("../.git").exists())?;
    for watched in [&log, "src", "../colored/src", "../baseline/src", "../prover/src", "../suites"]
    {
        if Path::new(watched).exists() {
            println!("cargo::rerun-if-changed={watched}");
        }
    }
    output("git", &["describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"])
}

fn main() {
    let variable = |name| std::env::var(name).unwrap_or_default();
    let unknown = || "unknown".into();
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-env=HARNESS_COMMIT={}", commit().unwrap_or_else(unknown));
    println!(
        "cargo::rustc-env=HARNESS_COMPILER={}",
        output(&variable("RUSTC"), &["--version"]).unwrap_or_else(unknown)
    );
    println!("cargo::rustc-env=HARNESS_OPT_LEVEL={}", variable("OPT_LEVEL"));
}

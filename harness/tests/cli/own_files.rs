//! The harness replaces and removes only what it wrote.

use crate::Folder;

const RUN: &str = "--suite paper-examples --depth 1 --repeat 1 --out out --backend cloned,colored";

const OWN: [&str; 7] = [
    "out/report.html",
    "out/figures/cactus.svg",
    "out/figures/time-of-day.png",
    "out/tables/suites.csv",
    "out/results.partial",
    "out/run.partial",
    "out/.lock",
];

#[test]
fn a_users_files_outlast_every_command() {
    let folder = Folder::new();
    OWN.iter().for_each(|name| folder.write(name, "mine"));
    assert!(folder.run(RUN, 2).stderr.contains("not written by the harness"));
    assert!(folder.run(&format!("{RUN} --overwrite"), 0).stdout.contains("report-2.html"));
    for command in [&format!("{RUN} --overwrite"), "--out out --resume", "report out"] {
        folder.run(command, 0);
    }
    OWN.iter().for_each(|name| assert_eq!(folder.read(name), "mine", "{name}"));
    assert!(!folder.path().join("out/report-3.html").exists());
}

#[test]
fn a_users_results_are_not_taken_for_ours() {
    for name in ["out/results.csv", "out/run.json"] {
        let folder = Folder::new();
        folder.write(name, "mine");
        assert!(folder.run(&format!("{RUN} --overwrite"), 2).stderr.contains(name));
        assert_eq!(folder.read(name), "mine");
    }
}

#[test]
fn stale_figures_go_and_edited_ones_stay_with_or_without_the_ledger() {
    for has_ledger in [true, false] {
        let folder = Folder::new();
        folder.run(&format!("{RUN},unshared"), 0);
        if !has_ledger {
            std::fs::remove_file(folder.path().join("out/.harness-files")).unwrap();
        }
        let edited = "out/figures/bytes-colored-vs-unshared.svg";
        folder.write(edited, "<svg>mine</svg>");
        assert!(!folder.run(&format!("{RUN} --overwrite"), 0).stdout.contains("report-2"));
        assert!(!folder.path().join("out/figures/time-colored-vs-unshared.png").exists());
        assert_eq!(folder.read(edited), "<svg>mine</svg>");
    }
}

//! Sweeps and profiles.

use plots::Phase;

use crate::Folder;

fn problems_in_ratio(folder: &Folder, out: &str) -> String {
    let ratios = folder.read(&format!("{out}/tables/ratios.csv"));
    let line = ratios.lines().find(|line| line.contains(",whole gain,run time")).unwrap();
    line.split(',').nth(9).unwrap().into()
}

#[test]
fn a_swept_suite_has_a_line_for_each_backend_and_survives_shards() {
    let folder = Folder::new();
    let run = "--suite wide:colors=4 --sweep root=600,6,60 --backend cloned,colored --repeat 1";
    folder.run(&format!("{run} --shard 1/2 --out parts/1"), 0);
    folder.run(&format!("{run} --shard 2/2 --out parts/2"), 0);
    let csv = folder.read("parts/1/results.csv");
    folder.write("parts/1/results.csv", csv.split_inclusive('\n').take(2).collect::<String>());
    folder.run("--out parts/1 --resume", 0);
    folder.run("report parts --out all", 0);
    let mut bases: Vec<_> = folder.rows("all").iter().map(|row| row.base_enodes.unwrap()).collect();
    bases.sort_unstable();
    assert_eq!(bases, [6, 6, 60, 60, 600, 600]);
    assert_eq!(problems_in_ratio(&folder, "all"), "1");
    for metric in ["time", "bytes", "enodes"] {
        let figure = folder.read(&format!("all/figures/{metric}-by-root.svg"));
        assert_eq!(figure.matches("<title>").count(), 6);
        assert!(figure.contains("<title>colored at root=60: "));
    }
    assert!(folder.run("compare parts all", 0).stdout.contains("6 runs are in both"));
}

#[test]
fn a_swept_setting_does_the_work_of_its_flag_and_counts_each_goal_once() {
    let folder = Folder::new();
    let run = "--suite paper-examples --backend cloned,colored --repeat 1 --max-assumptions 40";
    folder.run(&format!("{run} --sweep depth=1,2 --out swept"), 0);
    folder.run(&format!("{run} --depth 1,2 --out listed"), 0);
    assert_eq!(folder.work("swept"), folder.work("listed"));
    for out in ["swept", "listed"] {
        assert_eq!(problems_in_ratio(&folder, out), "3");
        assert!(folder.read(&format!("{out}/figures/time-by-depth.svg")).contains("at depth=2"));
    }
    folder.run(&format!("{run} --sweep split-steps=0,4 --out steps"), 0);
    let digests = |out, sweep: &str| -> Vec<String> {
        folder
            .rows(out)
            .into_iter()
            .filter(|row| row.sweep == sweep)
            .map(|row| row.digest)
            .collect()
    };
    assert_eq!(digests("steps", "split-steps=4"), digests("swept", "depth=2"));
    assert_ne!(digests("steps", "split-steps=0"), digests("swept", "depth=2"));
    assert_eq!(problems_in_ratio(&folder, "steps"), "3");
}

#[test]
fn a_sweep_that_cannot_mean_anything_is_refused() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--sweep size=1,2", "neither a numeric setting"),
        ("--sweep depth=1,2", "means nothing to any"),
        ("--sweep root=6,x", "`x`: expected a whole number"),
        ("--sweep root=0,6", "from 1 to"),
        ("--sweep root=6,6", "two values"),
        ("--sweep threads=1,2 --threads 2", "either --threads or"),
    ] {
        let output = folder.run(&format!("--suite wide {flags}"), 2);
        assert!(output.stderr.contains(cause), "{}", output.stderr);
    }
}

#[test]
fn a_profile_adds_phases_and_the_heap_and_changes_no_other_column() {
    let folder = Folder::new();
    let run = "--suite paper-examples --backend cloned,colored --depth 1 --repeat 1";
    folder.run(&format!("{run} --out plain"), 0);
    folder.run(&format!("{run} --profile --shard 1/2 --out parts/1"), 0);
    folder.run(&format!("{run} --profile --shard 2/2 --out parts/2"), 0);
    folder.run("report parts --out all", 0);
    assert_eq!(folder.work("all"), folder.work("plain"));
    for row in folder.rows("all") {
        let profile = row.profile.unwrap();
        assert!(profile.seconds[Phase::Steps as usize] > 0.0);
        assert!(profile.seconds[Phase::Prover as usize] > 0.0);
        let [last, live] = [profile.heap[31], row.final_bytes.unwrap()];
        assert!(last.abs_diff(live) < live / 20, "{last} and {live}");
    }
    assert!(folder.read("all/figures/phases.svg").contains("<title>cloned, branching: "));
    assert!(folder.read("all/figures/heap-over-time.svg").contains("<title>colored after "));
    assert!(folder.run("compare parts all", 0).stdout.contains("rebuilding"));
    assert!(!folder.path().join("plain/figures/phases.svg").exists());
}

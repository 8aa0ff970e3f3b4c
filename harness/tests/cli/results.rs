//! What a run leaves, and what can be made of it later.

use crate::{ADD_ZERO, Folder, NAT};

const RUN: &str = "--suite paper-examples --backend cloned,colored --depth 1 --repeat 1";

#[test]
fn results_are_never_overwritten_unasked() {
    let folder = Folder::new();
    folder.run(RUN, 0);
    let first = folder.read("results/run-001/results.csv");
    folder.run(RUN, 0);
    assert_eq!(folder.work("results/run-001"), folder.work("results/run-002"));
    assert!(folder.run(&format!("{RUN} --out results/run-001"), 2).stderr.contains("--overwrite"));
    assert_eq!(folder.read("results/run-001/results.csv"), first);
}

#[test]
fn a_disagreement_names_the_problem_and_fails() {
    let folder = Folder::new();
    folder.run(&format!("{RUN} --out out"), 0);
    let digest = &folder.rows("out")[0].digest;
    folder.write("out/results.csv", folder.read("out/results.csv").replacen(digest, "h0", 1));
    assert!(folder.run("report out", 1).stderr.contains("disagree on paper-examples/max-min"));
}

#[test]
fn peak_bytes_repeat_and_agree_with_jemalloc() {
    let folder = Folder::new();
    folder.run(&format!("{RUN} --out a"), 0);
    folder.run(&format!("{RUN} --out b"), 0);
    let is_near = |a: Option<u64>, b: Option<u64>, percent: u64| {
        100 * a.unwrap().abs_diff(b.unwrap()) <= percent * b.unwrap()
    };
    for (a, b) in folder.rows("a").iter().zip(folder.rows("b")) {
        assert!(is_near(a.peak_bytes, b.peak_bytes, 2), "{a:?} and {b:?}");
    }
    folder.run("--suite wide:root=1200:colors=300 --backend cloned --repeat 1 --out large", 0);
    let row = &folder.rows("large")[0];
    assert!(row.peak_bytes > Some(50 << 20));
    assert!(is_near(row.peak_bytes, row.jemalloc_final_bytes, 10), "{row:?}");
}

#[test]
fn a_hostile_name_stays_text_everywhere() {
    let (folder, name) = (Folder::new(), "=1+1,\"x\"<script>_%&");
    folder.write(&format!("{name}/{name}.smt2"), format!("{NAT}(prove {ADD_ZERO})"));
    folder.run(&format!("--problems '{name}' --backend cloned,colored --out out"), 0);
    assert_eq!([&folder.rows("out")[0].suite, &folder.rows("out")[0].problem], [name; 2]);
    for csv in ["out/results.csv", "out/tables/suites.csv"] {
        assert!(folder.read(csv).contains("\n\"'=1+1,\"\"x\"\"<script>_%&\","), "{csv}");
    }
    for markup in ["out/report.html", "out/figures/time-colored-vs-cloned.svg"] {
        let text = folder.read(markup);
        assert!(text.contains("&lt;script&gt;_%&amp;") && !text.contains("<script>_"), "{markup}");
    }
    assert!(folder.read("out/tables/suites.tex").contains(r"script\textgreater{}\_\%\&"));
}

#[test]
fn a_report_survives_a_spreadsheet() {
    let folder = Folder::new();
    let summary = folder.run(&format!("{RUN} --out out"), 0).stdout;
    let ours = folder.read("out/results.csv");
    let german = ours.replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    for saved in [format!("\u{feff}{german}"), ours.replace(',', ", ")] {
        folder.write("out/results.csv", saved);
        assert_eq!(folder.run("report out", 0).stdout, summary);
    }
}

#[test]
fn compare_shows_what_changed() {
    let folder = Folder::new();
    folder.run(&format!("{RUN} --out old"), 0);
    folder.write("new/results.csv", folder.read("old/results.csv").replace("proved", "unknown"));
    let changes = folder.run("compare old new", 0).stdout;
    assert!(changes.contains("max-min") && changes.contains("worse"), "{changes}");
    assert!(!folder.run("compare old old", 0).stdout.contains("max-min"));
}

#[test]
fn results_of_format_1_open_whole() {
    let folder = Folder::new();
    folder.write("old/results.csv", include_str!("../format-1/results.csv"));
    folder.write("old/run.json", include_str!("../format-1/run.json"));
    assert!(!folder.run("report old", 0).stderr.contains("incomplete"));
    assert_eq!(folder.rows("old").len(), 12);
    assert!(folder.read("old/report.html").contains("filters-commute-on-two"));
}

#[test]
fn results_of_format_1_resume_to_the_same_work_and_compare() {
    let (folder, whole) = (Folder::new(), include_str!("../format-1/results.csv"));
    for (name, rows) in [("old", 13), ("cut", 6)] {
        folder.write(
            &format!("{name}/results.csv"),
            whole.split_inclusive('\n').take(rows).collect::<String>(),
        );
        folder.write(&format!("{name}/run.json"), include_str!("../format-1/run.json"));
    }
    folder.run("--out cut --resume --preset quick --suite paper-examples --memory-limit 4G", 0);
    let digests = |name| folder.rows(name).into_iter().map(|row| row.digest).collect::<Vec<_>>();
    assert_eq!(digests("cut"), digests("old"));
    assert!(folder.run("compare old cut", 0).stdout.contains("12 runs are in both"));
}

/// The second and the third release added settings to `run.json`.
#[test]
fn results_of_every_release_resume_merge_and_compare() {
    for release in ["format-1", "format-1-cbed02e", "format-1-9d3b101"] {
        let folder = Folder::new();
        let saved = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(release);
        let [csv, json] =
            ["results.csv", "run.json"].map(|it| std::fs::read_to_string(saved.join(it)).unwrap());
        let lines = csv.lines().count();
        for (name, kept) in [("old", lines), ("cut", lines - 3)] {
            folder.write(&format!("{name}/run.json"), &json);
            let rows: String = csv.split_inclusive('\n').take(kept).collect();
            folder.write(&format!("{name}/results.csv"), rows);
        }
        folder.run("--out cut --resume", 0);
        let same = format!("{} runs are in both", lines - 1);
        let changes = folder.run("compare old cut", 0).stdout;
        assert!(changes.contains(&same) && !changes.contains("work done"), "{changes}");

        // The same run on a backend that did not exist then.
        let mut tuned: serde_json::Value = serde_json::from_str(&json).unwrap();
        tuned["settings"]["backends"] = serde_json::json!(["cloned-tuned"]);
        tuned["planned_rows"] = 3.into();
        folder.write("tuned/run.json", tuned.to_string());
        folder.run("--out tuned --resume", 0);
        assert!(!folder.run("report old tuned --out all", 0).stderr.contains("incomplete"));
        assert!(folder.read("all/tables/ratios.csv").contains("cloned-tuned / colored"));
    }
}

#[test]
fn compare_refuses_runs_with_nothing_in_common() {
    let folder = Folder::new();
    folder.run(&format!("{RUN} --out old"), 0);
    folder.run(&format!("{} --out new", RUN.replace("depth 1", "depth 0")), 0);
    assert!(folder.run("compare old new", 2).stderr.contains("nothing in common"));
}

#[test]
fn resuming_keeps_a_users_columns_edits_and_order() {
    let folder = Folder::new();
    folder.run(&format!("{RUN} --out out"), 0);
    let ours = folder.read("out/results.csv").replace(',', ";").replace('.', ",");
    let lines: Vec<&str> = ours.lines().collect();
    let kept = format!(
        "\u{feff}who;{};note\nme;{};=1+1\n;{};\"a;b\"\n",
        lines[0],
        lines[3].replacen(";ok;;", ";ok;checked;", 1),
        lines[2]
    );
    let crashed = format!(";{};try again\n", lines[1].replacen(";ok;", ";error;", 1));
    folder.write("out/results.csv", format!("{kept}{crashed}"));
    folder.run("--out out --resume", 0);
    let resumed = folder.read("out/results.csv");
    let added: Vec<&str> = resumed.strip_prefix(&kept).expect(&resumed).lines().collect();
    assert!(added[0].contains(";ok;") && added[0].ends_with(";try again"), "{resumed}");
    assert!(added.len() == 4 && !resumed.contains('.'), "{resumed}");
}

#[test]
fn the_report_opens_with_three_numbers_and_two_plots_whose_marks_have_names() {
    let folder = Folder::new();
    folder.run("--suite paper-examples --depth 1,2 --repeat 1 --out out", 0);
    let report = folder.read("out/report.html");
    let first = report.split("<h2>").next().unwrap();
    assert_eq!([first.matches("class=card>").count(), first.matches("<figure>").count()], [3, 2]);
    assert!(first.contains("times <span>less peak heap") && !first.contains("<table"));
    assert!(first.contains("<title>paper-examples/max-min at depth 1: cloned-tuned "));
    assert!(
        first.contains("heap than cloned-tuned</span>") && first.contains("heap than cloned</p>")
    );
    // Its problems are one family.
    assert!(first.contains("too few families") && !first.contains("95% interval"));
    assert!(folder.read("out/figures/cactus.svg").contains("monochrome (other work)"));
}

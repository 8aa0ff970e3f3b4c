//! The other views of the comparison: depth first, without a pool, recorded, and on rule files.

use congruence::Size;

use crate::{ADD_ZERO, Folder, NAT};

#[test]
fn depth_first_does_equal_work_in_a_fraction_of_the_memory() {
    let folder = Folder::new();
    let run = "--suite paper-examples --backend cloned,colored,unshared --repeat 1";
    folder.run(&format!("{run} --out wide"), 0);
    folder.run(&format!("{run} --order depth-first --no-pool --out deep"), 0);
    let [wide, deep] = ["wide", "deep"].map(|out| folder.rows(out).swap_remove(3));
    assert_eq!((&*deep.problem, &*deep.backend), ("filters-commute", "cloned"));
    assert!(deep.assumptions > Some(20) && deep.base_enodes < wide.base_enodes);
    assert!(5 * deep.peak_bytes.unwrap() < wide.peak_bytes.unwrap());
    assert_eq!(folder.rows("deep")[0].verdict, "proved");
    let report = folder.read("deep/report.html");
    assert!(report.contains("little to share") && report.contains("Sharing gives"));
    assert!(folder.run("--out deep --resume --order breadth-first", 2).stderr.contains("order"));
}

#[test]
fn a_recorded_trace_leaves_the_e_graphs_of_the_run() {
    let folder = Folder::new();
    let odd = "(declare-fun |?a b| (Nat) Nat) (assert (forall ((n Nat)) (= (|?a b| n) (ite (= n zero) zero n))))";
    folder.write(
        "goal.smt2",
        format!("{NAT}{odd}(prove (forall ((n Nat)) (= (add (|?a b| n) zero) n)))"),
    );
    folder.write("goal.trace", folder.run("record goal.smt2", 0).stdout);
    folder.run("--problems goal.smt2 goal.trace --backend cloned,colored --out out", 0);
    let mut rows = folder.rows("out");
    rows.retain(|row| row.backend == "cloned");
    let [trace, goal] =
        [0, 1].map(|at| (rows[at].assumptions, rows[at].base_enodes, rows[at].total_enodes));
    assert!(trace == goal && trace.0 > Some(4), "{trace:?} and {goal:?}");
    assert!(folder.run("record goal.smt2 --goal other", 2).stderr.contains("no goal `other`"));
}

#[test]
fn a_search_that_is_recorded_depth_first_has_the_sizes_of_each_case() {
    let folder = Folder::new();
    let text = format!("{NAT}(prove (forall ((m Nat) (n Nat)) (= (add m n) (add n m))))");
    folder.write("goal.smt2", &text);
    let trace = folder.run("record goal.smt2 --order depth-first --no-pool", 0).stdout;
    assert!(trace.contains("(run 1 c1)"), "{trace}");
    folder.write("goal.trace", trace);
    let answers = folder.run("replay goal.trace --backend cloned", 0).stdout;

    let problem = suites::smt::read(&suites::Source::new("goal", text)).unwrap().problem(0);
    let mut settings = prover::Settings::experiment(2);
    settings.order = prover::Order::DepthFirst;
    let mut clones = backends::Backend::Cloned.for_prover(false).unwrap();
    let outcome = prover::attempt(&problem, &settings, &mut *clones, || ());
    assert!(outcome.dropped_cases(&problem).count() > 3);
    for (case, Size { classes, nodes }) in outcome.dropped_cases(&problem) {
        assert!(answers.contains(&format!(" {classes} {nodes}\n")), "{case}");
    }
}

#[test]
fn a_rule_file_gets_a_context_for_each_condition() {
    let folder = Folder::new();
    let rules = "; absolute values\n(abs ?x) ==> ?x if (< 0 ?x)\n(sign ?x)==>1 if ( < 0  ?x )\n\n\
        (* ?x 0) <=> 0\nnonsense\n?x ==> (+ ?x 0)\n";
    folder.write("in/a.rules", rules);
    folder.write("b.txt", rules);
    folder.write("c.txt", format!("; a ==> b\n{NAT}(prove {ADD_ZERO})"));
    let output = folder.run("replay in/a.rules", 0);
    assert!(output.stdout.starts_with("true\ntrue\ntrue\ntrue\nroot "), "{}", output.stdout);
    assert!(
        output.stderr.contains("a.rules:5:1: the variable ?x is unbound")
            && output.stderr.contains("a.rules:6:1: expected")
    );
    folder.run("--problems in b.txt c.txt --backend cloned,colored --out out", 0);
    let rows = folder.rows("out");
    let of = |name: &str| rows.iter().find(|row| row.problem == name).unwrap();
    assert_eq!(
        (of("a").assumptions, &of("a").digest, &*of("c").verdict),
        (Some(1), &of("b").digest, "proved")
    );
}

#[test]
fn a_run_without_an_assumption_has_a_row_of_its_own() {
    let folder = Folder::new();
    folder.write("a.trace", "(add root (f x)) (sizes)");
    folder.run("--problems a.trace --backend cloned,colored --out out", 0);
    assert_eq!(
        folder.read("out/tables/ratios.csv").matches("one context, no assumption").count(),
        2
    );
}

#[test]
fn compare_tells_a_change_from_noise() {
    let folder = Folder::new();
    folder.run("--suite paper-examples --backend colored --depth 1 --repeat 1 --out few", 0);
    let few = folder.rows("few");
    let renamed = |at: usize| {
        let mut row = few[at % few.len()].clone();
        row.suite = format!("suite{at}");
        row
    };
    let mut rows: Vec<_> = (0..12).map(renamed).collect();
    let csv = |rows: &[plots::Row]| {
        plots::csv_header() + &rows.iter().map(plots::csv_line).collect::<String>()
    };
    folder.write("old/results.csv", csv(&rows));
    for (at, row) in rows.iter_mut().enumerate() {
        row.peak_bytes = row.peak_bytes.map(|bytes| 2 * bytes);
        row.wall_seconds = row.wall_seconds.map(|time| time * [0.7, 1.4][at % 2]);
    }
    folder.write("new/results.csv", csv(&rows));
    let text = folder.run("compare old new", 0).stdout;
    let finding = |of: &str| {
        text.lines().find(|line| line.starts_with("colored") && line.contains(of)).unwrap()
    };
    assert!(
        finding("peak heap").ends_with("higher, beyond noise")
            && finding("run time").ends_with("within noise"),
        "{text}"
    );
}

#[test]
fn the_main_job_measures_sharing_unless_it_began_without() {
    let folder = Folder::new();
    let run = "--all-suites --shard 1/1000 --repeat 1";
    folder.run(&format!("{run} --out new"), 0);
    assert!(folder.rows("new").iter().any(|row| row.backend == "unshared"));
    folder.run(&format!("{run} --backend cloned,colored --out old"), 0);
    folder.run(&format!("{run} --out old --resume"), 0);
    assert_eq!(folder.rows("old").len(), 2);
}

#[test]
fn the_main_job_also_runs_depth_first_and_keeps_that_out_of_its_main_ratios() {
    let folder = Folder::new();
    folder.run("--all-suites --backend cloned,colored --shard 1/100 --repeat 1 --out out", 0);
    let mut rows = folder.rows("out");
    rows.retain(|row| row.suite != "exploration");
    let beside = rows.iter().filter(|row| row.suite.ends_with("/depth-first")).count() / 2;
    let counted = |shows: &str| {
        let ratios = folder.read("out/tables/ratios.csv");
        let line =
            ratios.lines().find(|line| line.contains(&format!(",{shows},run time"))).unwrap();
        line.split(',').nth(9).unwrap().parse::<usize>().unwrap()
    };
    assert_eq!(
        [counted("whole gain"), counted("depth first: whole gain")],
        [rows.len() / 2 - beside, beside]
    );
    assert!(folder.read("out/report.html").contains("<b>Depth first.</b>"));
}

#[test]
fn other_rules_say_which_of_a_files_rules_they_derive() {
    let folder = Folder::new();
    folder.write(
        "asked.rules",
        "(+ ?a 1) ==> (* ?a 7)\n(+ ?a 1) ==> (+ 1 ?a)\n(f ?x) ==> 0 if (p ?x)\n?x ==> ?y",
    );
    folder.write("given.txt", "(+ ?a ?b)=>(+ ?b ?a)\n(f ?y) ==> 0 if (p ?y)");
    let output = folder.run("replay asked.rules --with-rules given.txt", 0).stdout;
    assert!(output.starts_with("false\ntrue\ntrue\nfalse\nroot "), "{output}");
    assert!(folder.run("replay asked.rules", 0).stderr.contains("each rule derives itself"));
    folder
        .run("--problems asked.rules --with-rules given.txt --backend cloned,colored --out out", 0);
    assert_eq!(folder.rows("out")[1].detail, "2 of 4 rules are derived");
    folder.write("given.txt", "(+ ?a ?b)=>?a");
    assert!(folder.run("--out out --resume", 2).stderr.contains("the problems differ"));
    let misplaced = folder.run("--suite paper-examples --with-rules given.txt", 2);
    assert!(misplaced.stderr.contains("needs a rule file"));
}

#[test]
fn the_rules_of_ruler_and_tensat_are_read() {
    let folder = Folder::new();
    let swap = r#"{"lhs": "(join ?b (join ?a ?c))", "rhs": "(join ?a (join ?b ?c))", "bidirectional": true}"#;
    folder.write(
        "ruler.json",
        format!(r#"{{"params": {{}}, "new_eqs": [{swap}, {{"lhs": "?a"}}]}}"#),
    );
    folder.write("tensat.txt", "(join ?x (join ?y ?z))=>(join ?y (join ?x ?z))\n(=> ?p ?p)=>true");
    let output = folder.run("replay tensat.txt --with-rules ruler.json", 0);
    assert!(output.stdout.starts_with("true\nfalse\nroot "), "{}", output.stdout);
    assert!(output.stderr.contains("ruler.json: rule 2: missing field `rhs`"), "{}", output.stderr);
    folder.run("--problems ruler.json tensat.txt --backend colored --out out", 0);
    folder.write("cut.json", "{\n\"new_eqs\": [");
    assert!(folder.run("replay cut.json", 2).stderr.contains("cut.json:2:1: bad JSON"));
}

#[test]
fn capacity_is_the_most_that_fits() {
    let folder = Folder::new();
    folder.run("--suite wide:root=6:colors=1 --backend cloned,colored --capacity 4M --out out", 0);
    let table = folder.read("out/tables/capacity.csv");
    let most = table.lines().find_map(|line| line.strip_prefix("wide:root=6000,colored,4 MiB,"));
    let most: usize = most.unwrap().parse().unwrap();
    let suites =
        [most, most + most / 4].map(|count| format!("wide:root=6000:colors={count}")).join(",");
    folder.run(
        &format!("--suite {suites} --backend colored --memory-limit 4M --repeat 1 --out check"),
        0,
    );
    assert_eq!(
        folder.rows("check").iter().map(|row| row.status.name()).collect::<Vec<_>>(),
        ["ok", "oom"]
    );
    folder.run("report out", 0);
    assert!(folder.read("out/report.html").contains("most assumptions within 4 MiB"));
}

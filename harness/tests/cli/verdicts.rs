//! Files whose first line gives the right verdicts.

use std::path::{Path, PathBuf};

use crate::{ADD_ZERO, Folder, NAT};

/// Copies the files of a kind into `in`, and gives each name with its verdicts.
fn expectations(folder: &Folder, kind: &str) -> Vec<(String, Vec<String>)> {
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/problems").join(kind);
    let read = |path: PathBuf| {
        let (text, name) = (std::fs::read_to_string(&path).unwrap(), path.file_name().unwrap());
        let name = format!("in/{}", name.display());
        folder.write(&name, &text);
        let line = text.lines().next().unwrap().strip_prefix("; expected: ").unwrap();
        (name, line.split(' ').map(String::from).collect())
    };
    let all: Vec<_> = files.read_dir().unwrap().map(|entry| read(entry.unwrap().path())).collect();
    assert!(!all.is_empty());
    all
}

fn assert_verdicts(kind: &str) {
    let folder = Folder::new();
    for (name, expected) in expectations(&folder, kind) {
        let output = folder.run(&format!("prove {name} --timeout 120"), 0).stdout;
        let verdicts = output.lines().filter(|line| !line.starts_with(' '));
        let found: Vec<&str> = verdicts.map(|line| line.split(' ').next().unwrap()).collect();
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn ordinary_problems_are_read_as_solvers_read_them() {
    assert_verdicts("reading");
}

#[test]
fn easy_goals_of_every_kind_are_proved() {
    assert_verdicts("proving");
}

#[test]
fn a_false_goal_is_shown_with_its_values() {
    let folder = Folder::new();
    folder.write("a.smt2", format!("{NAT}(prove (forall ((n Nat)) (= (add n n) (add n zero))))"));
    assert_eq!(
        folder.run("prove a.smt2 --timeout 120", 0).stdout,
        "unknown a (false for n = (succ zero))\n"
    );
}

#[test]
fn explored_lemmas_can_be_added_to_their_file() {
    let folder = Folder::new();
    folder.write("a.smt2", NAT);
    let lemmas = folder.run("explore a.smt2 --max-size 4 --timeout 120", 0).stdout;
    assert_eq!(lemmas, "(assert (forall ((n1 Nat) (n2 Nat)) (= (add n1 n2) (add n2 n1))))\n");
    folder.write("b.smt2", format!("{NAT}{lemmas}"));
    assert_eq!(folder.run("explore b.smt2 --max-size 4 --timeout 120", 0).stdout, "");
}

#[test]
fn the_experiment_proves_no_false_goal_of_a_file() {
    let folder = Folder::new();
    for (name, expected) in expectations(&folder, "reading") {
        folder.run(&format!("--problems {name} --backend colored --out out --overwrite"), 0);
        let rows = folder.rows("out");
        assert_eq!(rows.len(), expected.len(), "{name}");
        for (row, expected) in rows.iter().zip(expected) {
            assert!(row.verdict == "unknown" || expected == "proved", "{}", row.title());
        }
    }
}

#[test]
fn files_of_a_folder_may_use_a_name_for_different_things() {
    let folder = Folder::new();
    let file =
        |sort: &str, claim: &str| format!("{NAT}{sort}(prove (forall ((x T) (y T)) {claim}))");
    let (one, two) = ("(declare-datatype T ((a)))", "(declare-datatype T ((a) (b)))");
    folder.write("in/1.smt2", file(one, "(and (is-a x) (is-a y))"));
    folder.write("in/2.smt2", file(two, "(= x y)"));
    folder.write("in/3.smt2", file(&format!("(push){one}(prove (is-a a))(pop){two}"), "(is-a x)"));
    folder.write("in/4.smt2", file("(declare-sort T 0) (declare-const a T)", "(= x a)"));
    folder.run("--problems in --backend cloned,colored --out out", 0);
    let rows = folder.rows("out");
    let proved = rows.iter().filter(|row| row.verdict == "proved" && row.backend == "colored");
    assert_eq!(proved.map(|row| &row.problem).collect::<Vec<_>>(), ["1", "3-goal1"]);
}

#[test]
fn no_true_goal_is_called_false() {
    let (folder, problems) =
        (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/problems/true"));
    let output = folder.command("prove --timeout 120").arg(problems).output().unwrap();
    let verdicts = String::from_utf8(output.stdout).unwrap();
    assert!(verdicts.lines().count() >= 14 && !verdicts.contains("(false"), "{verdicts}");
}

#[test]
fn a_definition_that_may_not_end_is_named_and_the_verdict_stays() {
    let folder = Folder::new();
    folder.write("a.smt2", include_str!("../problems/evidence/endless-definition.smt2"));
    let output = folder.run("prove a.smt2 --timeout 120", 0);
    assert_eq!(output.stdout, "proved a\n");
    assert!(output.stderr.starts_with("warning: a.smt2:6: cannot show that `up` terminates"));
    assert_eq!(output.stderr.lines().count(), 1);
}

#[test]
fn exploration_stops_at_its_cap_on_memory() {
    let folder = Folder::new();
    folder.write("a.smt2", NAT);
    let output = folder.run("explore a.smt2 --max-size 12 --memory-limit 1M --timeout 120", 0);
    assert!(output.stderr.contains("out of memory: "), "{}", output.stderr);
}

#[test]
fn a_goal_is_not_called_false_by_values_that_break_another_assertion() {
    let folder = Folder::new();
    for (commands, goal) in [
        ("(assert (not (< c 0))) (check-sat) (prove (>= c 0))", 1),
        ("(assert-not (< c 0)) (check-sat) (prove (>= c 0))", 1),
        ("(assert-not (< c 0)) (check-sat) (assert (< c 0)) (check-sat)", 1),
        ("(push) (assert-not (= c 2)) (assert (= c 2)) (pop)", 0),
        ("(assert-not (= c 2)) (push) (pop) (assert (= c 2))", 0),
        ("(assert-not (> c 0)) (check-sat-assuming ((> c 5)))", 0),
        ("(assert-not (= c 2)) (assert-not (distinct c 2))", 0),
        ("(assert-not (= c 2)) (assert (not (forall ((x Int)) (distinct x c 3))))", 0),
    ] {
        folder.write("a.smt2", format!("(declare-const c Int) {commands}"));
        let verdicts = folder.run("prove a.smt2 --timeout 120", 0).stdout;
        assert!(!verdicts.lines().nth(goal).unwrap().contains("(false"), "{commands}: {verdicts}");
    }
    folder
        .write("a.smt2", "(declare-const c Int) (push) (assert-not (= c c)) (pop) (prove (= c 2))");
    assert!(folder.run("prove a.smt2 --timeout 120", 0).stdout.contains("goal2 (false"));
}

#[test]
fn axioms_that_may_not_end_are_named_and_laws_are_not() {
    let folder = Folder::new();
    folder.write("a.smt2", include_str!("../problems/evidence/endless-axioms.smt2"));
    assert!(folder.run("prove a.smt2 --timeout 120", 0).stderr.contains("`steps` terminates"));
    for step in [
        "(=> (> n 0) (= (f n) (+ 1 (f n))))",
        "(ite (<= n 0) (= (f n) 0) (= (f n) (+ 1 (f n))))",
        "(=> (and (> n 0) (= r n)) (= (f n) (+ (f r) 1)))",
        "(=> (> n 0) (and (>= (f n) 0) (= (f n) (+ 1 (f (+ n 1))))))",
    ] {
        let axioms = format!("(assert (= (f 0) 0)) (assert (forall ((n Int) (r Int)) {step}))");
        folder.write("a.smt2", format!("(declare-fun f (Int) Int) {axioms} (prove true)"));
        assert!(
            folder.run("prove a.smt2 --timeout 120", 0).stderr.contains("`f` terminates"),
            "{step}"
        );
    }
    folder.write(
        "b.smt2",
        "(declare-fun f (Int Int) Int) (declare-fun g (Int) Int) (declare-fun up (Int) Int) (declare-const top Int)
         (assert (forall ((x Int)) (=> (< x top) (= (up x) (+ 1 (up (+ x 1)))))))
         (assert (forall ((x Int)) (= (g (g x)) (g x))))
         (assert (forall ((x Int) (y Int)) (= (f x y) (f y x))))
         (assert (forall ((x Int)) (=> (<= x 0) (= (g x) 0))))
         (assert (forall ((x Int)) (=> (> x 0) (= (g x) (+ 1 (g (- x 1)))))))
         (prove (= (g 0) 0))",
    );
    assert_eq!(folder.run("prove b.smt2 --timeout 120", 0).stderr, "");
}

#[test]
fn a_definition_may_have_hundreds_of_cases_or_of_lets() {
    let folder = Folder::new();
    let cases: String =
        (1..300).map(|at| format!("(ite (= n {at}) (+ {at} (f (- n 1))) ")).collect();
    let lets: String =
        (2..100).map(|at| format!("(let ((r (ite (= (mod n {at}) 0) (+ r 1) r))) ")).collect();
    let lets = format!("(ite (<= n 0) 0 (let ((r (f (- n 1)))) {lets} r{}", ")".repeat(100));
    for body in [format!("{cases} 0{}", ")".repeat(299)), lets] {
        folder.write(
            "a.smt2",
            format!("(define-fun-rec f ((n Int)) Int {body}) (prove (= (f 0) 0))"),
        );
        let output = folder.run("prove a.smt2 --timeout 120", 0);
        assert_eq!([output.stdout, output.stderr], ["proved a\n", ""]);
    }
}

#[test]
fn a_late_goal_gets_its_verdict_and_its_certificate() {
    let folder = Folder::new();
    let easy: String =
        (1..40).map(|at| format!("(prove (forall ((x Int)) (< x (+ x {at}))))")).collect();
    let goals = format!("{easy} (prove {ADD_ZERO}) (prove (forall ((n Nat)) (= (add n n) n)))");
    folder.write("a.smt2", format!("{NAT}{goals}"));
    let verdicts = folder.run("prove a.smt2 --timeout 120 --certificates out", 0).stdout;
    assert_eq!(verdicts.matches("proved").count(), 40);
    assert!(verdicts.ends_with("goal41 (false for n = (succ zero))\n"), "{verdicts}");
    assert!(folder.read("out/a-goal40.smt2").contains("induction n = (succ"));
}

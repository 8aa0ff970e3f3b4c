//! The files that people bring.

use plots::Status;

use crate::{ADD_ZERO, Folder, NAT};

#[test]
fn a_bad_file_costs_only_its_own_rows() {
    let folder = Folder::new();
    folder.write("in/bad.smt2", format!("{NAT}(prove (= zero true))"));
    folder.write("in/l'été \"1\".SMT2", format!("{NAT}(prove {ADD_ZERO})"));
    let output = folder.run("--problems in --backend colored --out out", 2);
    assert!(output.stderr.contains("bad.smt2:3:16"), "{}", output.stderr);
    let rows = folder.rows("out");
    let outcomes: Vec<_> = rows.iter().map(|row| (row.status, &*row.verdict)).collect();
    assert_eq!(outcomes, [(Status::Error, ""), (Status::Ok, "proved")]);
    assert!(folder.run("prove in", 2).stdout.starts_with("proved"));
}

#[test]
fn prove_shows_its_cases_in_the_names_of_the_file() {
    let folder = Folder::new();
    folder.write("goal.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    assert_eq!(
        folder.run("prove goal.smt2 --cases", 0).stdout,
        "proved goal\n  the goal: proved\n    induction n = zero: proved\n    \
         induction n = (succ (pred n)): proved\n"
    );
}

#[test]
fn only_goals_that_were_proved_become_lemmas() {
    let theory = "(declare-datatype L ((nil) (cons (x Bool) (xs L))))
        (define-fun-rec app ((a L) (b L)) L (match a ((nil b) ((cons x r) (cons x (app r b))))))
        (define-fun-rec rev ((a L)) L (match a ((nil nil) ((cons x r) (app (rev r) (cons x nil))))))";
    let lemma = "(prove (forall ((a L) (x Bool)) (= (rev (app a (cons x nil))) (cons x (rev a)))))";
    let false_lemma = "(prove (forall ((a L)) (= (rev a) a)))";
    let goal = "(prove (forall ((a L)) (= (rev (rev a)) a)))";
    let false_goal = "(prove (forall ((a L) (b L)) (= (rev (app a b)) (app a b))))";
    let verdicts = |first: &str, goal: &str| {
        let folder = Folder::new();
        folder.write("goals.smt2", [theory, first, goal].concat());
        let lines = folder.run("prove goals.smt2 --timeout 60", 0).stdout;
        lines.lines().map(|line| line.starts_with("proved")).collect::<Vec<_>>()
    };
    assert_eq!(verdicts(lemma, goal), [true, true]);
    assert_eq!(verdicts(false_lemma, false_goal), [false, false]);
}

#[test]
fn replay_prints_only_answers_and_draw_prints_a_picture() {
    let folder = Folder::new();
    folder.write(
        "a.trace",
        "(add root x y) (branch blue root) (union blue x y) (equal blue x y) (sizes)",
    );
    assert_eq!(
        folder.run("replay a.trace --backend cloned", 0).stdout,
        "true\nroot 2 2\nblue 1 2\n"
    );
    assert!(folder.run("draw a.trace", 0).stdout.contains("label=\"blue\""));
    folder.write("b.trace", "(sizes)\n(close root)");
    let refusal = folder.run("replay b.trace --backend colored", 2);
    assert!(refusal.stdout.is_empty() && refusal.stderr.contains("b.trace:2:"));
}

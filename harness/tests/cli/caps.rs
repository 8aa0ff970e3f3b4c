//! The caps hold outside the measured runs too.

use crate::{ADD_ZERO, ENDLESS, Folder, NAT};

/// A file of 80 kB whose formulas take hundreds of megabytes.
fn many_pairs() -> String {
    let names: Vec<String> = (0..3000).map(|at| format!("c{at}")).collect();
    let declared = names.iter().map(|name| format!("(declare-const {name} Int)"));
    let apart = names.chunks(500).map(|some| format!("(assert (distinct {}))", some.join(" ")));
    declared.chain(apart).collect::<String>() + "(prove (= c0 c0))"
}

#[test]
fn reading_stops_at_the_cap_and_costs_only_its_file() {
    let folder = Folder::new();
    folder.write("in/a.smt2", many_pairs());
    folder.write("in/b.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    for command in ["prove in", "explore in/a.smt2", "--problems in --backend colored --out out"] {
        let output = folder.run(&format!("{command} --memory-limit 64M --timeout 120"), 2);
        assert!(
            output.stderr.contains("a.smt2: cannot read it: out of memory (see --memory-limit)")
        );
        assert_eq!(output.stdout.contains("proved in/b.smt2"), command == "prove in");
    }
    assert!(folder.rows("out").iter().any(|row| row.verdict == "proved"));
}

#[test]
fn a_goal_that_reaches_a_cap_leaves_the_later_ones_their_verdicts() {
    let folder = Folder::new();
    let hard = "(define-fun-rec f ((n Int)) Int (ite (<= n 0) 1 (+ (f (- n 1)) (f (- n 2)))))
                (prove (forall ((n Int)) (distinct (f (* n n)) 1000003)))";
    folder.write("a.smt2", format!("(prove (= 1 1)) (push) {hard} (pop) (prove (= 2 2))"));
    assert_eq!(
        folder.run("prove a.smt2 --memory-limit 400K --timeout 120", 0).stdout,
        "proved a-goal1\nunknown a-goal2 (out of memory)\nproved a-goal3\n"
    );
}

#[test]
fn a_replay_stops_at_either_cap_and_keeps_its_answers() {
    let folder = Folder::new();
    let answer = "(add root a) (equal root a a)";
    folder.write("slow.trace", format!("{answer} {ENDLESS}"));
    let doubling = "(rewrite (f ?a) (h (f (g ?a)) (f (k ?a)))) (add root (f a)) (run 100)";
    folder.write("large.trace", format!("{answer} {doubling}"));
    for (file, flag, value) in [("slow", "--timeout", "1"), ("large", "--memory-limit", "20M")] {
        let output = folder.run(&format!("replay {file}.trace {flag} {value}"), 1);
        assert_eq!(output.stdout, "true\n");
        assert!(output.stderr.contains(flag), "{}", output.stderr);
    }
}

//! Proofs as text, and as scripts that Z3 checks.

use std::io::Write;
use std::process::Command;

use crate::{ADD_ZERO, Folder, NAT};

/// The certificates of the easy goals, which need lemmas, several inductions and integers.
fn certificates(folder: &Folder) -> Vec<String> {
    let problems = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/problems/proving");
    let output =
        folder.command("prove --timeout 120 --certificates out").arg(problems).output().unwrap();
    assert!(output.status.success());
    let files = folder.path().join("out").read_dir().unwrap();
    let all: Vec<String> =
        files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    assert!(all.len() > String::from_utf8(output.stdout).unwrap().lines().count());
    all
}

#[test]
fn z3_confirms_each_certificate_and_needs_its_goal() {
    if Command::new("z3").arg("-version").output().is_err() {
        // Unlike `eprintln!`, this is not captured.
        return writeln!(
            std::io::stderr(),
            "z3 is not installed: skipping the check of certificates"
        )
        .unwrap();
    }
    let folder = Folder::new();
    for text in certificates(&folder) {
        let (before, rest) = text.split_once("; the negated goal\n").unwrap();
        let without_goal = format!("{before}{}", rest.split_once('\n').unwrap().1);
        for (script, answer) in [(&text, "unsat\n"), (&without_goal, "sat\n")] {
            folder.write("check.smt2", script);
            let output = Command::new("z3").arg(folder.path().join("check.smt2")).output().unwrap();
            assert_eq!(
                String::from_utf8(output.stdout).unwrap(),
                answer.repeat(text.matches("(check-sat)").count()),
                "{script}"
            );
        }
    }
}

fn tokens(text: &str) -> Vec<String> {
    text.replace('(', " ( ").replace(')', " ) ").split_whitespace().map(String::from).collect()
}

/// The tokens of a formula under a list of pairs `(variable term)`.
fn instance(formula: &str, pairs: &str) -> Vec<String> {
    let (mut depth, mut values) = (0, Vec::<Vec<String>>::new());
    for token in tokens(pairs) {
        depth -= usize::from(token == ")");
        match depth {
            0 => {}
            1 => values.extend((token == "(").then(Vec::new)),
            _ => values.last_mut().unwrap().push(token.clone()),
        }
        depth += usize::from(token == "(");
    }
    let value = |token: String| {
        values.iter().find(|pair| pair[0] == token).map_or(vec![token], |pair| pair[1..].to_vec())
    };
    tokens(formula).into_iter().flat_map(value).collect()
}

#[test]
fn each_assertion_is_the_instance_that_it_claims_to_be() {
    let mut instances = 0;
    for text in certificates(&Folder::new()) {
        let lines: Vec<&str> = text.lines().collect();
        for pair in lines.windows(2).filter(|pair| pair[1].starts_with("(assert")) {
            assert!(pair[0].starts_with("; from ") || pair[0] == "; the negated goal");
            if let Some((formula, pairs)) =
                pair[0].split_once(": ").and_then(|claim| claim.1.split_once(" with "))
            {
                assert_eq!(instance(&format!("(assert {formula})"), pairs), tokens(pair[1]));
                instances += 1;
            }
        }
    }
    assert!(instances > 100);
}

#[test]
fn a_proof_is_shown_in_the_names_of_its_file_and_spares_other_files() {
    let folder = Folder::new();
    folder.write("a.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    for _ in 0..2 {
        let text = folder.run("prove a.smt2 --explain --certificates . --timeout 120", 0).stdout;
        for part in
            ["induction n = (succ (pred n))", "= (succ (pred n))  by the hypothesis", "by line 2"]
        {
            assert!(text.contains(part), "{text}");
        }
    }
    assert!(
        folder.read("a.smt2").starts_with(NAT) && folder.read("a~2.smt2").contains("(check-sat)")
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

fn names(folder: &Folder) -> Vec<String> {
    let entries = folder.path().join("out").read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_goal_that_is_no_longer_proved_loses_its_certificates_unless_they_were_edited() {
    let folder = Folder::new();
    for name in ["a", "b", "c"] {
        folder.write(&format!("in/{name}.smt2"), format!("{NAT}(prove {ADD_ZERO})"));
    }
    folder.run("prove in --certificates out --timeout 120", 0);
    assert!(folder.read("out/a.smt2").lines().nth(1).unwrap().ends_with("in/a.smt2\""));
    folder.write("out/b.smt2", folder.read("out/b.smt2") + "; checked\n");
    for name in ["a", "b"] {
        folder.write(&format!("in/{name}.smt2"), format!("{NAT}(prove (= zero (succ zero)))"));
    }
    folder.run("prove in/a.smt2 in/b.smt2 --certificates out --timeout 120", 0);
    assert_eq!(names(&folder), ["b.smt2", "c.smt2"]);
}

#[test]
fn a_lemma_is_filed_with_its_own_goal_when_two_have_one_name() {
    let folder = Folder::new();
    folder.write("1/goal.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    folder.write("2/goal.smt2", include_str!("../problems/proving/insertion-sort-sorted.smt2"));
    for _ in 0..2 {
        folder.run("prove 1 2 --certificates out --timeout 120", 0);
        let names = names(&folder);
        assert!(names[0] == "goal.smt2" && names.len() > 2, "{names:?}");
        assert!(names[1..].iter().all(|name| name.starts_with("goal~2.")), "{names:?}");
    }
}

#[test]
fn each_step_names_its_source_and_a_large_evaluation_gets_its_certificate() {
    let folder = Folder::new();
    folder.write("a.smt2", include_str!("../problems/proving/int-length-of-append.smt2"));
    folder.write("b.smt2", include_str!("../problems/evidence/large-evaluation.smt2"));
    let text =
        folder.run("prove a.smt2 b.smt2 --explain --certificates out --timeout 120", 0).stdout;
    for step in ["= (+ 0 (len y))  by arithmetic", "= (+ (len nil) (len y))  by line 4"] {
        assert!(text.contains(step), "{text}");
    }
    assert!(!text.contains("an assumption") && folder.read("out/b.smt2").len() < 100_000);
}

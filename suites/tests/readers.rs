//! Both readers, on good files however they were saved, and on bad ones.

use suites::{InputError, MAX_NESTING, Source, Suite, bundled, smt, trace};

const PROBLEM: &str = "; Größe\n(declare-datatypes () ((Nat (succ (pred Nat)) (zero))))
(declare-fun größe (Nat) Nat)\n(assert (not (forall ((n Nat)) (= (größe n) n))))\n(check-sat)\n";

const TRACE: &str = "; Größe\n(add root (größe x))\n(branch blue root)\n(sizes)\n";

fn saved(bytes: &[u8], limit: u64) -> Result<Source, InputError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, bytes).unwrap();
    Source::read(&path, limit)
}

fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        marked.clone().into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [b"; Gr\xf6\xdfe", &text.as_bytes()[text.find('\n').unwrap()..]].concat(),
    ]
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let meaning = |bytes: &[u8]| {
        let theory = smt::read(&saved(bytes, 1 << 20).unwrap()).unwrap();
        format!("{:?} {:?}", theory.store, theory.goals)
    };
    ways_to_save(PROBLEM)
        .iter()
        .for_each(|bytes| assert_eq!(meaning(bytes), meaning(PROBLEM.as_bytes())));
    let meaning =
        |bytes: &[u8]| format!("{:?}", trace::read(&saved(bytes, 1 << 20).unwrap()).unwrap());
    ways_to_save(TRACE)
        .iter()
        .for_each(|bytes| assert_eq!(meaning(bytes), meaning(TRACE.as_bytes())));
}

#[track_caller]
fn assert_refused<T>(result: Result<T, InputError>, place: &str, cause: &str) {
    let message = result.err().expect("it should be refused").to_string();
    assert!(message.starts_with(place) && message.contains(cause), "{message}");
}

#[test]
fn a_bad_problem_names_the_place_and_the_cause() {
    for (text, place, cause) in [
        ("(prove\n  (= x x))", "p:2:6", "`x`"),
        ("(prove (= true 1))", "p:1:16", "Bool"),
        ("(prove 1)", "p:1:8", "Bool"),
        ("(declare-fun f (Int) Int) (prove (= (f 1 2) 1))", "p:1:37", "argument"),
        ("(declare-const c Nat)", "p:1:18", "`Nat`"),
        ("(prove (not true)", "p:1:1", "closed"),
        ("(prove true))", "p:1:13", "closes nothing"),
        ("(pop 1)", "p:1:", "pop"),
        ("(declare-const c Int)", "p:", "no goal"),
    ] {
        assert_refused(smt::read(&Source::new("p", text)), place, cause);
    }
}

#[test]
fn a_bad_trace_names_the_line_and_the_cause() {
    for (line, cause) in [
        ("(add red x)", "`red`"),
        ("(add gone x)", "closed"),
        ("(branch gone root)", "`gone`"),
        ("(close root)", "root"),
        ("(rewrite (f ?x) ?y)", "unbound"),
        ("(rule ((= ?x ?y)) ((f ?x)))", "no operator"),
        ("(run many)", "number"),
        ("(jump)", "`jump`"),
    ] {
        let text = format!("(branch gone root) (close gone)\n{line}");
        assert_refused(trace::read(&Source::new("t", text)), "t:2:", cause);
    }
}

#[test]
fn nesting_is_read_up_to_its_limit_and_refused_beyond() {
    let nested = |depth: usize| format!("{}true{}", "(not ".repeat(depth), ")".repeat(depth));
    let problem = |depth| smt::read(&Source::new("p", format!("(prove {})", nested(depth))));
    let replay = |depth| trace::read(&Source::new("t", format!("(add root {})", nested(depth))));
    assert_eq!(problem(MAX_NESTING - 1).unwrap().goals.len(), 1);
    assert_eq!(replay(MAX_NESTING - 1).unwrap().command_count(), 1);
    assert_refused(problem(MAX_NESTING), "p:1:", "nest");
    assert_refused(replay(MAX_NESTING), "t:1:", "nest");
    assert_refused(saved(TRACE.as_bytes(), 10), "", "limit");
}

#[test]
fn nested_definitions_do_not_blow_up() {
    let mut text =
        "(declare-fun g (Int Int) Int) (define-fun f0 ((x Int)) Int (g x x))".to_string();
    for n in 1..100 {
        text += &format!("(define-fun f{n} ((x Int)) Int (f{0} (f{0} x)))", n - 1);
    }
    let theory = smt::read(&Source::new("p", text + "(prove (= (f99 0) 0))")).unwrap();
    let axioms = theory.goals[0].axioms.iter().map(|axiom| axiom.formula);
    assert!(theory.store.subterms(axioms).len() < 2000);
}

#[test]
fn what_cannot_be_used_is_left_out_with_a_warning() {
    let text = "(declare-const s String)\n(assert (= (str.len s) 1))\n(prove true)";
    let theory = smt::read(&Source::new("p", text)).unwrap();
    assert!(theory.goals[0].axioms.is_empty());
    assert!(theory.warnings.iter().any(|warning| warning.to_string().starts_with("p:2:")));
}

#[test]
fn a_case_that_cannot_be_reached_gets_a_warning() {
    let warnings = |cases: &str| {
        let text = format!("(declare-datatype T ((A) (B)))\n(prove (match B ({cases})))");
        smt::read(&Source::new("p", text)).unwrap().warnings
    };
    assert!(warnings("(A true) (B false) (_ true)").is_empty());
    assert!(warnings("(a true) (B false)")[0].to_string().starts_with("p:2:28"));
}

#[test]
fn goals_pool_their_terms_only_if_they_share_two_axioms() {
    let file = |axioms: &[&str]| {
        let axioms: String = axioms.iter().map(|axiom| format!("(assert {axiom})")).collect();
        let text = format!("(declare-fun p (Int) Bool) {axioms} (prove (p 0))");
        smt::read(&Source::new("p", text)).unwrap()
    };
    let files = [&["(p 1)", "(p 2)"], &["(p 2)", "(p 1)"], &["(p 1)", "(p 3)"]];
    let suite = Suite::new(files.map(|axioms| file(axioms)).into());
    assert_eq!([0, 1, 2].map(|theory| suite.problem(theory, 0).pool.len()), [2, 2, 1]);
}

#[test]
fn bundled_files_are_read_without_a_warning() {
    for name in bundled::names() {
        assert!(smt::read(&bundled::source(name).unwrap()).unwrap().warnings.is_empty(), "{name}");
    }
}

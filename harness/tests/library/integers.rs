//! Goals about integers: the true are proved, the false are not, and counterexamples are real.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use fastrand::Rng;
use prover::{Finding, Outcome, Setback, Verdict};

use crate::evaluator::{Goal, goals};
use crate::{Backend, theory};

const PRELUDE: &str = "
    (declare-datatype L ((nil) (cons (hd Int) (tl L))))
    (define-fun-rec len ((l L)) Int (match l ((nil 0) ((cons h t) (+ 1 (len t))))))
    (define-fun-rec sum ((l L)) Int (match l ((nil 0) ((cons h t) (+ h (sum t))))))
    (define-fun-rec tri ((n Int)) Int (ite (<= n 0) 0 (+ n (tri (- n 1)))))
    (define-fun-rec gap ((n Int) (m Int)) Int (ite (<= n m) 0 (+ 1 (gap (- n 1) m))))
    (define-fun-rec fib ((n Int)) Int (ite (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))";

fn goal(claim: &str) -> Goal {
    let variables = "((x Int) (y Int) (l L))";
    goals(&format!("{PRELUDE} (assert (! (not (forall {variables} {claim})) :named g))")).remove(0)
}

/// Whether it is proved, and whether it is refuted, with values that the evaluator confirms.
fn judge(goal: &Goal) -> (bool, bool) {
    let mut is_refuted = false;
    let check = |setback: Setback<'_>| {
        if let Setback::Refuted(values) = setback {
            assert_eq!(goal.at(values), Some(false), "{} at {values}", goal.claim);
            is_refuted = true;
        }
    };
    let (problem, backend) =
        (theory(&goal.text()).problem(0), || Backend::Colored.for_prover(false).unwrap());
    let finding = prover::prove_with_lemmas(&problem, &[], backend, check);
    (matches!(finding, Finding::Proved(_)), is_refuted)
}

#[test]
fn true_goals_about_integers_are_proved() {
    for claim in [
        "(=> (< x y) (<= (+ x 1) y))",
        "(distinct (* 2 x) (+ 1 (* 2 y)))",
        "(=> (<= x y) (<= y x) (= (tri x) (tri y)))",
        "(= x (+ (* 3 (div x 3)) (mod x 3)))",
        "(= (mod (+ x 2) 2) (mod x 2))",
        "(=> (< 0 y) (< (mod x y) y))",
        "(<= 0 (* x x))",
        "(< x (+ x 340282366920938463463374607431768211456))",
        "(= (* 18446744073709551616 18446744073709551616) 340282366920938463463374607431768211456)",
        "(=> (distinct l nil) (< 0 (len l)))",
        "(<= x (tri x))",
        "(=> (<= y x) (= (gap x y) (- x y)))",
        "(=> (<= 0 x) (<= 0 (fib x)))",
    ] {
        assert_eq!(judge(&goal(claim)), (true, false), "{claim}");
    }
}

#[test]
fn false_goals_about_integers_are_refuted() {
    for claim in [
        // Off by one.
        "(< 0 (len l))",
        "(=> (<= x y) (<= (+ x 1) y))",
        "(=> (<= 0 x) (= (* 2 (tri x)) (* x (- x 1))))",
        "(=> (<= y x) (= (gap x y) (+ 1 (- x y))))",
        // True over the rationals only.
        "(= (* 2 (div x 2)) x)",
        "(=> (< x y) (< x (div (+ x y) 2)))",
        // With negative values.
        "(<= 0 (sum l))",
        "(= (* 2 (tri x)) (* x (+ x 1)))",
        "(= (gap x y) (- x y))",
        "(<= (div x 2) x)",
        "(=> (distinct y 0) (< (mod x y) y))",
        // Past 64 bits.
        "(= (+ x 18446744073709551616) x)",
        "(<= x 9223372036854775807)",
    ] {
        assert_eq!(judge(&goal(claim)), (false, true), "{claim}");
    }
}

#[test]
fn a_division_by_zero_may_have_any_value() {
    for claim in [
        "(= (div x 0) 0)",
        "(= (mod x 0) x)",
        "(<= 0 (mod x y))",
        "(= x (+ (* y (div x y)) (mod x y)))",
        "(= (div x x) 1)",
    ] {
        assert_eq!(judge(&goal(claim)), (false, false), "{claim}");
    }
}

fn random_term(depth: u8, random: &mut Rng) -> String {
    let leaves = ["x", "y", "0", "1", "2", "(- 1)", "(len l)", "(tri x)", "(gap x y)"];
    match random.choice(["+", "-", "*", "div", "mod"]).filter(|_| depth > 0 && random.bool()) {
        Some(sign) => {
            format!("({sign} {} {})", random_term(depth - 1, random), random_term(0, random))
        }
        None => random.choice(leaves).unwrap().into(),
    }
}

/// Unlike `judge`, this does not stop at a counterexample. The last attempts on a false goal take
/// seconds each, so it leaves the search by unwinding once that has made some assumptions.
fn is_proved_soon(goal: &Goal) -> bool {
    const MAX_ASSUMPTIONS: usize = 60;
    struct Enough;
    let (problem, backend) =
        (theory(&goal.text()).problem(0), || Backend::Colored.for_prover(false).unwrap());
    let mut assumptions = 0;
    let count = |outcome: &Outcome| {
        assumptions += outcome.assumptions();
        if assumptions > MAX_ASSUMPTIONS {
            resume_unwind(Box::new(Enough));
        }
    };
    match catch_unwind(AssertUnwindSafe(|| prover::prove(&problem, &[], backend, count))) {
        Ok(outcome) => outcome.verdict != Verdict::Unknown,
        Err(cause) if cause.is::<Enough>() => false,
        Err(cause) => resume_unwind(cause),
    }
}

#[test]
fn no_random_false_goal_about_integers_is_proved() {
    assert!(is_proved_soon(&goal("(=> (<= y x) (= (gap x y) (- x y)))")));
    let (random, mut checked) = (&mut Rng::with_seed(0), 0);
    while checked < 40 {
        let [premise, conclusion] = [1, 2].map(|depth| {
            let sign = random.choice(["<", "<=", "=", "distinct"]).unwrap();
            format!("({sign} {} {})", random_term(depth, random), random_term(depth, random))
        });
        let goal = goal(&format!("(=> {premise} {conclusion})"));
        // A goal that seldom fails is the likeliest to slip through.
        if !(1..8).contains(&goal.samples(100).filter(|holds| !holds).count()) {
            continue;
        }
        checked += 1;
        assert!(!is_proved_soon(&goal), "{}", goal.claim);
    }
}

#[test]
fn only_recursion_that_may_not_end_is_named() {
    let text = format!(
        "{PRELUDE}
        (define-fun-rec ack ((m Int) (n Int)) Int
          (ite (<= m 0) (+ n 1) (ite (<= n 0) (ack (- m 1) 1) (ack (- m 1) (ack m (- n 1))))))
        (define-fun-rec gcd ((m Int) (n Int)) Int (ite (<= n 0) m (gcd n (mod m n))))
        (define-fun-rec log ((n Int)) Int (ite (<= n 1) 0 (+ 1 (log (div n 2)))))
        (define-fun-rec upto ((m Int) (n Int)) L (ite (< n m) nil (cons m (upto (+ m 1) n))))
        (define-fun-rec mix ((a L) (b L)) L (ite (= a nil) b (cons (hd a) (mix b (tl a)))))
        (define-fun-rec past-zero ((n Int)) Int (ite (= n 0) 0 (+ 1 (past-zero (- n 1)))))
        (define-fun-rec past-nil ((l L)) Int (+ 1 (past-nil (tl l))))
        (define-funs-rec ((ping ((l L)) Int) (pong ((l L)) Int))
          ((match l ((nil 0) ((cons h t) (pong t)))) (+ 1 (ping (cons 0 l)))))
        (define-fun-rec hidden ((n Int)) Int (+ 1 (@ (lambda ((m Int)) (hidden n)) 0)))
        (define-fun-rec liar ((n Int)) Bool (forall ((m Int)) (not (liar m))))
        (prove true)"
    );
    let names: Vec<String> =
        prover::unfounded_definitions(&theory(&text)).into_iter().map(|it| it.1).collect();
    assert_eq!(names, ["past-zero", "past-nil", "ping", "pong", "hidden", "liar"]);
}

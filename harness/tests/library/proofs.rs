//! What must be proved, and what must not, for each construct of the input.

use prover::{Settings, Verdict};
use suites::{bundled, smt};

use crate::{Backend, prover_backends, theory};

const PRELUDE: &str = "
    (declare-datatype Nat ((Z) (S (p Nat))))
    (declare-datatype list (par (a) ((nil) (cons (head a) (tail (list a))))))
    (define-fun-rec add ((m Nat) (n Nat)) Nat (match m ((Z n) ((S k) (S (add k n))))))
    (declare-sort U 0) (declare-fun P (U) Bool) (declare-fun R (U U) Bool) (declare-const u U)";

fn verdict(text: &str) -> Verdict {
    let problem = theory(&format!("{PRELUDE} {text}")).problem(0);
    prover::prove(&problem, &[], || Backend::Colored.for_prover(false).unwrap(), |_| {}).verdict
}

#[test]
fn the_examples_of_the_paper_need_case_splits() {
    let examples = smt::read(&bundled::source("paper-examples").unwrap()).unwrap();
    for (goal, depth) in [(0, 1), (1, 2), (2, 4)] {
        for backend in prover_backends() {
            let at = |depth| {
                let mut graph = backend.for_prover(false).unwrap();
                let settings = Settings::experiment(depth);
                prover::attempt(&examples.problem(goal), &settings, &mut *graph, || ()).verdict
            };
            assert_eq!(
                [at(0), at(depth)],
                [Verdict::Unknown, Verdict::Proved],
                "{goal} on {backend:?}"
            );
        }
    }
}

#[test]
fn true_goals_are_proved() {
    for text in [
        "(prove (forall ((m Nat) (n Nat)) (= (add m (S n)) (S (add m n)))))",
        "(prove (forall ((m Nat) (n Nat)) (= (add m n) (add n m))))",
        "(define-fun-rec acc ((m Nat) (n Nat)) Nat (match m ((Z n) ((S k) (acc k (S n))))))
         (prove (forall ((m Nat) (n Nat)) (= (acc m (S n)) (S (acc m n)))))",
        "(define-funs-rec ((even ((n Nat)) Bool) (odd ((n Nat)) Bool))
           ((match n ((Z true) ((S k) (odd k)))) (match n (((S k) (even k)) (_ false)))))
         (prove (forall ((n Nat)) (xor (even n) (odd n))))",
        "(define-fun-rec map (par (a b) (((f (=> a b)) (xs (list a))) (list b)))
           (match xs ((nil (_ nil b)) ((cons y ys) (cons (@ f y) (map f ys))))))
         (prove (par (a) (forall ((xs (list a))) (= (map (lambda ((x a)) x) xs) xs))))",
        "(prove (let ((x Z)) (let ((x (S x)) (y x)) (= x (S y)))))",
        "(prove (forall ((n Nat)) (or ((_ is Z) n) (is-S n))))",
        "(prove (distinct (as nil (list Nat)) (cons Z (as nil (list Nat)))))",
        "(prove (and (distinct 1 2 3) (= (+ 1 2 (* 2 (- 3))) (- 3)) (< 1 2 3) (= (div (- 7) 2) (- 4))))",
        "(assert (forall ((x U)) (! (P x) :pattern ((P x))))) (prove (P |u|))",
        "(assert (P u)) (prove (exists ((x U)) (P x)))",
        "(prove (match Z (case default false) (case Z true)))",
        "(prove (match Z ((other true) (Z false))))",
    ] {
        assert_eq!(verdict(text), Verdict::Proved, "{text}");
    }
}

#[test]
fn false_goals_are_not() {
    for text in [
        "(assert (exists ((x U)) (P x))) (prove (P u))",
        "(assert (forall ((x U)) (exists ((y U)) (R x y))))
         (prove (exists ((y U)) (forall ((x U)) (R x y))))",
        "(assert (P u)) (prove (= (forall ((x U)) (P x)) true))",
        "(prove (=> (=> (forall ((x U)) (P x)) false) (not (P u))))",
        "(push 1) (assert (P u)) (pop 1) (prove (P u))",
        "(prove (= (p Z) Z))",
        "(assert (forall ((x U)) (= x u))) (prove (= Z (S Z)))",
        "(prove (match Z (case default true) (case Z false)))",
        "(prove (= (div 1 0) (div 2 0)))",
        "(prove (forall ((n Int)) (<= 0 n)))",
        "(prove (= 340282366920938463463374607431768211457 1))",
        "(declare-sort V 0) (assert (forall ((x V) (y V)) (= x y))) (prove (forall ((x U)) (= x u)))",
        "(prove (forall ((m Nat) (n Nat)) (or (= m Z) (= n Z) (distinct m n))))",
        "(define-fun-rec f ((m Nat) (n Nat)) Nat (match m ((Z n) ((S k) (f k (S n))))))
         (prove (forall ((m Nat) (n Nat)) (= (f m n) n)))",
        "(declare-const b (_ BitVec 8)) (prove (= b #x01))",
    ] {
        assert_eq!(verdict(text), Verdict::Unknown, "{text}");
    }
}

#[test]
fn contradictory_axioms_are_no_proof() {
    for text in [
        "(assert (= Z (S Z))) (prove (P u))",
        "(assert (= 1 2)) (prove (P u))",
        "(assert (forall ((x U)) (P x))) (assert (forall ((x U)) (not (P x)))) (prove (P u))",
        "(assert (or (P u) (R u u))) (assert (= (P u) (R u u))) (assert (not (and (P u) (R u u))))
         (prove (= Z (S Z)))",
    ] {
        assert_eq!(verdict(text), Verdict::ContradictoryAxioms, "{text}");
    }
}

#[test]
fn a_long_list_and_a_tower_of_lets_are_ordinary() {
    let list = format!("{}(_ nil Nat){}", "(cons Z ".repeat(10_000), ")".repeat(10_000));
    let goal = format!("(prove (distinct {list} (_ nil Nat)))");
    assert_eq!(verdict(&goal), Verdict::Proved);
    let lets = "(let ((x (g x x))) ".repeat(200);
    let goal = format!("(forall ((x U)) {lets}(= x x){})", ")".repeat(200));
    assert_eq!(verdict(&format!("(declare-fun g (U U) U) (prove {goal})")), Verdict::Proved);
}

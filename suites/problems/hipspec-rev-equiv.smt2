; Two ways to reverse a sequence and to flatten a tree, as in the examples of HipSpec
; (Claessen, Johansson, Rosén and Smallbone, 2013), restated.
(set-logic UFDT)

(declare-datatype Nat ((zero) (succ (pred Nat))))
(declare-datatype Seq ((empty) (cons (first Nat) (rest Seq))))

(define-fun-rec join ((xs Seq) (ys Seq)) Seq
  (match xs ((empty ys)
    ((cons x more) (cons x (join more ys))))))
(define-fun-rec reverse ((xs Seq)) Seq
  (match xs ((empty empty)
    ((cons x more) (join (reverse more) (cons x empty))))))
(define-fun-rec reverse-onto ((xs Seq) (ys Seq)) Seq
  (match xs ((empty ys)
    ((cons x more) (reverse-onto more (cons x ys))))))
(define-fun fast-reverse ((xs Seq)) Seq
  (reverse-onto xs empty))
(declare-datatype Tree ((leaf) (fork (left Tree) (label Nat) (right Tree))))
(define-fun-rec flip ((t Tree)) Tree
  (match t ((leaf leaf)
    ((fork l x r) (fork (flip r) x (flip l))))))
(define-fun-rec flatten ((t Tree)) Seq
  (match t ((leaf empty)
    ((fork l x r) (join (flatten l) (cons x (flatten r)))))))
(define-fun-rec flatten-onto ((t Tree) (xs Seq)) Seq
  (match t ((leaf xs)
    ((fork l x r) (flatten-onto l (cons x (flatten-onto r xs)))))))

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (join xs empty) xs)))
  :named join-empty))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq) (zs Seq))
  (= (join (join xs ys) zs) (join xs (join ys zs)))))
  :named join-associates))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq) (zs Seq))
  (= (join (reverse-onto xs ys) zs) (reverse-onto xs (join ys zs)))))
  :named onto-joined))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq) (zs Seq))
  (= (reverse-onto (join xs ys) zs) (reverse-onto ys (reverse-onto xs zs)))))
  :named onto-of-join))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq) (zs Seq))
  (= (reverse-onto (reverse-onto xs ys) zs) (reverse-onto ys (join xs zs)))))
  :named onto-of-onto))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (reverse-onto xs ys) (join (reverse xs) ys))))
  :named onto-is-reverse-and-join))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (fast-reverse xs) (reverse xs))))
  :named both-reverses-agree))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (fast-reverse (fast-reverse xs)) xs)))
  :named fast-reverse-twice))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (reverse (join xs ys)) (join (reverse ys) (reverse xs)))))
  :named reverse-of-join))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((t Tree))
  (= (flip (flip t)) t)))
  :named flip-twice))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (t Tree))
  (= (flatten-onto t xs) (join (flatten t) xs))))
  :named both-flattens-agree))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((t Tree))
  (= (flatten (flip t)) (reverse (flatten t)))))
  :named flatten-flip))
(check-sat)
(pop 1)

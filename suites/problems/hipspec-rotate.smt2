; Rotating a sequence, as in the examples of HipSpec (Claessen, Johansson, Rosén and
; Smallbone, 2013), restated.
(set-logic UFDT)

(declare-datatype Nat ((zero) (succ (pred Nat))))
(declare-datatype Seq ((empty) (cons (first Nat) (rest Seq))))

(define-fun-rec add ((m Nat) (n Nat)) Nat
  (match m ((zero n) ((succ k) (succ (add k n))))))
(define-fun-rec join ((xs Seq) (ys Seq)) Seq
  (match xs ((empty ys)
    ((cons x more) (cons x (join more ys))))))
(define-fun-rec size ((xs Seq)) Nat
  (match xs ((empty zero)
    ((cons x more) (succ (size more))))))
(define-fun-rec rotate ((n Nat) (xs Seq)) Seq
  (match n ((zero xs) ((succ k) (match xs ((empty empty)
    ((cons x more) (rotate k (join more (cons x empty))))))))))
(define-fun-rec has ((n Nat) (xs Seq)) Bool
  (match xs ((empty false)
    ((cons x more) (or (= n x) (has n more))))))

(push 1)
(assert (! (not (forall ((n Nat))
  (= (rotate n empty) empty)))
  :named rotate-nothing))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((m Nat) (n Nat))
  (= (rotate n (cons m empty)) (cons m empty))))
  :named rotate-single))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((k Nat) (m Nat) (n Nat))
  (= (rotate (succ (succ k)) (cons m (cons n empty))) (rotate k (cons m (cons n empty))))))
  :named rotate-pair-twice))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (xs Seq))
  (= (rotate (succ zero) (rotate n xs)) (rotate (succ n) xs))))
  :named rotate-once-more))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((m Nat) (n Nat) (xs Seq))
  (= (rotate (add m n) xs) (rotate n (rotate m xs)))))
  :named rotate-sum))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((m Nat) (n Nat) (xs Seq))
  (= (rotate m (rotate n xs)) (rotate n (rotate m xs)))))
  :named rotations-commute))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (xs Seq))
  (= (size (join xs (cons n empty))) (succ (size xs)))))
  :named size-snoc))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (xs Seq))
  (= (size (rotate n xs)) (size xs))))
  :named rotate-keeps-size))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((m Nat) (n Nat) (xs Seq))
  (= (has m (rotate n xs)) (has m xs))))
  :named rotate-keeps-members))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (rotate (size xs) (join xs ys)) (join ys xs))))
  :named rotate-past-prefix))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (rotate (size xs) xs) xs)))
  :named rotate-full-turn))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (xs Seq))
  (= (rotate n (join xs xs)) (join (rotate n xs) (rotate n xs)))))
  :named rotate-doubled))
(check-sat)
(pop 1)

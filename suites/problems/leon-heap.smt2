; Leftist heaps and heap sort, as in the benchmarks that Reynolds and Kuncak (2015) drew from
; Leon, restated. The largest element is on top.
(set-logic UFDT)

(declare-datatype Nat ((zero) (succ (pred Nat))))
(declare-datatype Seq ((empty) (cons (first Nat) (rest Seq))))

(define-fun-rec add ((m Nat) (n Nat)) Nat
  (match m ((zero n) ((succ k) (succ (add k n))))))
(define-fun-rec below ((m Nat) (n Nat)) Bool
  (match n ((zero false) ((succ j) (match m ((zero true) ((succ i) (below i j))))))))
(define-fun-rec at-most ((m Nat) (n Nat)) Bool
  (match m ((zero true) ((succ i) (match n ((zero false) ((succ j) (at-most i j))))))))
(define-fun-rec size ((xs Seq)) Nat
  (match xs ((empty zero)
    ((cons x more) (succ (size more))))))
(declare-datatype Heap ((bare) (heap (stored Nat) (top Nat) (heavy Heap) (light Heap))))
(define-fun rank ((h Heap)) Nat
  (match h ((bare zero)
    ((heap k x l r) k))))
(define-fun-rec spine ((h Heap)) Nat
  (match h ((bare zero)
    ((heap k x l r) (succ (spine r))))))
(define-fun-rec weight ((h Heap)) Nat
  (match h ((bare zero)
    ((heap k x l r) (succ (add (weight l) (weight r)))))))
(define-fun-rec leftist ((h Heap)) Bool
  (match h ((bare true)
    ((heap k x l r) (and (leftist l) (leftist r) (at-most (spine r) (spine l)) (= k (succ (spine r))))))))
(define-fun link ((n Nat) (g Heap) (h Heap)) Heap
  (ite (at-most (rank h) (rank g)) (heap (succ (rank h)) n g h) (heap (succ (rank g)) n h g)))
(define-fun-rec meld ((g Heap) (h Heap)) Heap
  (match g ((bare h)
    ((heap k x l r) (match h ((bare g)
      ((heap j y a b) (ite (below y x) (link x l (meld r h)) (link y a (meld g b))))))))))
(define-fun put ((h Heap) (n Nat)) Heap
  (meld (heap (succ zero) n bare bare) h))
(define-fun-rec put-all ((xs Seq) (h Heap)) Heap
  (match xs ((empty h)
    ((cons x more) (put (put-all more h) x)))))
(define-fun-rec drain ((h Heap)) Seq
  (match h ((bare empty)
    ((heap k x l r) (cons x (drain (meld l r)))))))
(define-fun-rec drain-onto ((h Heap) (xs Seq)) Seq
  (match h ((bare xs)
    ((heap k x l r) (drain-onto (meld l r) (cons x xs))))))
(define-fun heap-sort ((xs Seq)) Seq
  (drain (put-all xs bare)))

(push 1)
(assert (! (not (forall ((h Heap))
  (=> (leftist h) (= (rank h) (spine h)))))
  :named rank-is-spine))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (g Heap) (h Heap))
  (=> (and (leftist g) (leftist h)) (leftist (link n g h)))))
  :named link-is-leftist))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((g Heap) (h Heap))
  (=> (and (leftist g) (leftist h)) (leftist (meld g h)))))
  :named meld-is-leftist))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (h Heap))
  (=> (leftist h) (leftist (put h n)))))
  :named put-is-leftist))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (h Heap))
  (=> (leftist h) (leftist (put-all xs h)))))
  :named put-all-is-leftist))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (g Heap) (h Heap))
  (distinct (link n g h) bare)))
  :named link-is-not-bare))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (h Heap))
  (distinct (put h n) bare)))
  :named put-is-not-bare))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((h Heap))
  (= (meld h bare) h)))
  :named meld-bare))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (g Heap) (h Heap))
  (= (weight (link n g h)) (succ (add (weight g) (weight h))))))
  :named weight-link))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((g Heap) (h Heap))
  (= (weight (meld g h)) (add (weight g) (weight h)))))
  :named weight-meld))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (h Heap))
  (= (weight (put h n)) (succ (weight h)))))
  :named weight-put))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (h Heap))
  (= (weight (put-all xs h)) (add (size xs) (weight h)))))
  :named weight-put-all))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((h Heap))
  (at-most (spine h) (weight h))))
  :named spine-is-short))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((h Heap))
  (= (size (drain h)) (weight h))))
  :named size-drain))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (h Heap))
  (= (size (drain-onto h xs)) (add (weight h) (size xs)))))
  :named size-drain-onto))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (size (heap-sort xs)) (size xs))))
  :named size-heap-sort))
(check-sat)
(pop 1)

; A queue of two sequences, as in the benchmarks that Reynolds and Kuncak (2015) drew from Leon,
; restated.
(set-logic UFDT)

(declare-datatype Nat ((zero) (succ (pred Nat))))
(declare-datatype Seq ((empty) (cons (first Nat) (rest Seq))))

(define-fun-rec add ((m Nat) (n Nat)) Nat
  (match m ((zero n) ((succ k) (succ (add k n))))))
(define-fun-rec at-most ((m Nat) (n Nat)) Bool
  (match m ((zero true) ((succ i) (match n ((zero false) ((succ j) (at-most i j))))))))
(define-fun-rec join ((xs Seq) (ys Seq)) Seq
  (match xs ((empty ys)
    ((cons x more) (cons x (join more ys))))))
(define-fun-rec size ((xs Seq)) Nat
  (match xs ((empty zero)
    ((cons x more) (succ (size more))))))
(define-fun-rec reverse-onto ((xs Seq) (ys Seq)) Seq
  (match xs ((empty ys)
    ((cons x more) (reverse-onto more (cons x ys))))))
(define-fun fast-reverse ((xs Seq)) Seq
  (reverse-onto xs empty))
(define-fun-rec but-final ((xs Seq)) Seq
  (match xs ((empty empty)
    ((cons x more) (ite (= more empty) empty (cons x (but-final more)))))))
; The back is held in reverse.
(declare-datatype Queue ((queue (front Seq) (back Seq))))
(define-fun contents ((q Queue)) Seq
  (join (front q) (fast-reverse (back q))))
(define-fun population ((q Queue)) Nat
  (add (size (front q)) (size (back q))))
(define-fun balanced ((q Queue)) Bool
  (at-most (size (back q)) (size (front q))))
(define-fun vacant ((q Queue)) Bool
  (and (= (front q) empty) (= (back q) empty)))
(define-fun balance ((xs Seq) (ys Seq)) Queue
  (ite (at-most (size ys) (size xs)) (queue xs ys) (queue (join xs (fast-reverse ys)) empty)))
(define-fun enqueue ((q Queue) (n Nat)) Queue
  (balance (front q) (cons n (back q))))
(define-fun undo ((q Queue)) Queue
  (match (back q) ((empty (queue (but-final (front q)) empty))
    ((cons x more) (queue (front q) more)))))

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (size (join xs ys)) (add (size xs) (size ys)))))
  :named size-join))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (size (reverse-onto xs ys)) (add (size xs) (size ys)))))
  :named size-reverse-onto))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (size (fast-reverse xs)) (size xs))))
  :named size-fast-reverse))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (xs Seq))
  (= (succ (size (but-final (cons n xs)))) (size (cons n xs)))))
  :named size-but-final))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (xs Seq) (ys Seq))
  (= (but-final (join xs (cons n ys))) (join xs (but-final (cons n ys))))))
  :named but-final-join))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq))
  (= (join xs empty) xs)))
  :named join-empty))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (balanced (balance xs ys))))
  :named balance-is-balanced))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (population (balance xs ys)) (add (size xs) (size ys)))))
  :named balance-keeps-population))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((xs Seq) (ys Seq))
  (= (contents (balance xs ys)) (contents (queue xs ys)))))
  :named balance-keeps-contents))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((q Queue))
  (=> (balanced q) (= (balance (front q) (back q)) q))))
  :named balance-leaves-balanced))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (q Queue))
  (balanced (enqueue q n))))
  :named enqueue-is-balanced))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (q Queue))
  (= (population (enqueue q n)) (succ (population q)))))
  :named enqueue-adds-one))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((n Nat) (q Queue))
  (= (contents (enqueue q n)) (join (contents q) (cons n empty)))))
  :named enqueue-appends))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((q Queue))
  (=> (vacant q) (= (contents q) empty))))
  :named vacant-has-no-contents))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((q Queue))
  (=> (and (balanced q) (= (front q) empty)) (vacant q))))
  :named balanced-without-front-is-vacant))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((q Queue))
  (=> (balanced q) (balanced (undo q)))))
  :named undo-stays-balanced))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((q Queue))
  (=> (not (vacant q)) (= (succ (population (undo q))) (population q)))))
  :named undo-removes-one))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((q Queue))
  (= (contents (undo q)) (but-final (contents q)))))
  :named undo-removes-the-last))
(check-sat)
(pop 1)

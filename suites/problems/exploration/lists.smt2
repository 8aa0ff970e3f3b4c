; Lists of naturals, with two predicates about which nothing is known.
(declare-datatype Nat ((zero) (succ (pred Nat))))
(define-fun-rec leq ((m Nat) (n Nat)) Bool
  (match m ((zero true) ((succ j) (match n ((zero false) ((succ k) (leq j k))))))))
(declare-datatype Nats ((nil) (cons (first Nat) (rest Nats))))
(define-fun-rec length ((xs Nats)) Nat
  (match xs ((nil zero) ((cons x more) (succ (length more))))))
(declare-fun p (Nat) Bool)
(declare-fun q (Nat) Bool)
(define-fun-rec append ((xs Nats) (ys Nats)) Nats
  (match xs ((nil ys) ((cons x more) (cons x (append more ys))))))
(define-fun-rec reverse ((xs Nats)) Nats
  (match xs ((nil nil) ((cons x more) (append (reverse more) (cons x nil))))))
(define-fun-rec take ((n Nat) (xs Nats)) Nats
  (match n ((zero nil) ((succ k) (match xs ((nil nil) ((cons x more) (cons x (take k more)))))))))
(define-fun-rec filter-p ((xs Nats)) Nats
  (match xs ((nil nil) ((cons x more) (ite (p x) (cons x (filter-p more)) (filter-p more))))))
(define-fun-rec filter-q ((xs Nats)) Nats
  (match xs ((nil nil) ((cons x more) (ite (q x) (cons x (filter-q more)) (filter-q more))))))

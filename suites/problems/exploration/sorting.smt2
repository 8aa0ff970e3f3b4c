; Insertion into sorted lists.
(declare-datatype Nat ((zero) (succ (pred Nat))))
(define-fun-rec leq ((m Nat) (n Nat)) Bool
  (match m ((zero true) ((succ j) (match n ((zero false) ((succ k) (leq j k))))))))
(declare-datatype Nats ((nil) (cons (first Nat) (rest Nats))))
(define-fun-rec length ((xs Nats)) Nat
  (match xs ((nil zero) ((cons x more) (succ (length more))))))
(define-fun-rec place ((n Nat) (xs Nats)) Nats
  (match xs ((nil (cons n nil)) ((cons x more) (ite (leq n x) (cons n xs) (cons x (place n more)))))))
(define-fun-rec member ((n Nat) (xs Nats)) Bool
  (match xs ((nil false) ((cons x more) (or (= n x) (member n more))))))
(define-fun-rec without ((n Nat) (xs Nats)) Nats
  (match xs ((nil nil) ((cons x more) (ite (= n x) (without n more) (cons x (without n more)))))))

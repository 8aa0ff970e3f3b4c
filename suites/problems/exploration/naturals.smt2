; Naturals with an order.
(declare-datatype Nat ((zero) (succ (pred Nat))))
(define-fun-rec leq ((m Nat) (n Nat)) Bool
  (match m ((zero true) ((succ j) (match n ((zero false) ((succ k) (leq j k))))))))
(define-fun-rec add ((m Nat) (n Nat)) Nat
  (match m ((zero n) ((succ k) (succ (add k n))))))
(define-fun-rec monus ((m Nat) (n Nat)) Nat
  (match m ((zero zero) ((succ j) (match n ((zero m) ((succ k) (monus j k))))))))
(define-fun-rec larger ((m Nat) (n Nat)) Nat
  (match m ((zero n) ((succ j) (match n ((zero m) ((succ k) (succ (larger j k)))))))))

; expected: unknown unknown proved
(declare-datatype Nat ((Z) (S (p Nat))))
(define-fun-rec plus ((x Nat) (y Nat)) Nat (match x ((Z y) ((S n) (S (plus n y))))))
(declare-const c Nat) (check-sat) (assert (not (= c Z))) (check-sat) (assert (= (plus Z c) Z)) (check-sat)

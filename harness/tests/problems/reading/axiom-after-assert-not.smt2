; expected: proved
(declare-datatype Nat ((Z) (S (p Nat))))
(define-fun-rec plus ((x Nat) (y Nat)) Nat (match x ((Z y) ((S n) (S (plus n y))))))
(declare-fun f (Nat) Nat) (assert-not (= (f Z) Z)) (assert (forall ((x Nat)) (= (f x) x))) (check-sat)

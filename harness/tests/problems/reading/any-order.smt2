; expected: proved proved proved proved unknown
(declare-datatype Nat ((Z) (S (p Nat))))
(define-fun-rec plus ((x Nat) (y Nat)) Nat (match x ((Z y) ((S n) (S (plus n y))))))
(declare-fun q (Nat) Bool) (declare-const c Nat)
(push) (assert (not (forall ((x Nat)) (= (plus x Z) x)))) (assert (exists ((y Nat)) (q y))) (check-sat) (pop)
(push) (assert (not (forall ((x Nat)) (= (plus x Z) x)))) (assert (not (forall ((y Nat)) (q y)))) (check-sat) (pop)
(push) (assert (= (plus Z c) (S c))) (assert (q c)) (assert (exists ((y Nat)) (q y))) (check-sat) (pop)
(push) (assert (=> (forall ((x Nat)) (= (plus x Z) x)) false)) (assert (q Z)) (check-sat) (pop)
(push) (assert (not (forall ((x Nat)) (= (plus x x) x)))) (assert (not (q c))) (check-sat) (pop)

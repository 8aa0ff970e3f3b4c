; expected: proved unknown unknown
(declare-datatype Nat ((Z) (S (p Nat))))
(define-fun-rec plus ((x Nat) (y Nat)) Nat (match x ((Z y) ((S n) (S (plus n y))))))
(push) (declare-datatype a ((only))) (prove (forall ((x a) (y a)) (and (is-only x) (is-only y)))) (pop)
(prove (par (a) (forall ((x a) (y a)) (= x y))))
(push) (declare-sort a 0) (prove (forall ((x a) (y a)) (= x y))) (pop)

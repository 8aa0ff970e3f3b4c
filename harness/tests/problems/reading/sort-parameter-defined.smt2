; expected: proved unknown
(declare-sort-parameter A) (declare-sort-parameter B)
(define-fun first ((x A) (y B)) A x) (declare-fun same (A A) Bool)
(assert (forall ((x A)) (same x x)))
(prove (and (= (first 1 true) 1) (same true true)))
(prove (forall ((x A) (y A)) (= (first x y) y)))

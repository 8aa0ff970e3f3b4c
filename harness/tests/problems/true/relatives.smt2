; Every goal is true, so no line may call it false.
(push) (prove (= (lambda ((x Int)) (+ x x)) (lambda ((x Int)) (* 2 x)))) (pop)
(push) (declare-fun g ((=> Int Int)) Int)
(prove (= (g (lambda ((x Int)) (+ x 0))) (g (lambda ((x Int)) x)))) (pop)
(push) (declare-const r Real) (assert (< 1.0 r)) (prove (< 0.0 r)) (pop)
(push) (declare-fun f (Int) Int) (assert (forall ((x Int)) (< (* x x) (f x))))
(prove (forall ((x Int)) (distinct (f (f x)) (f x)))) (pop)
(push) (declare-const n Int) (assert (= (* n n) 2)) (prove (= n 7)) (pop)
(push) (define-fun size ((s String)) Int (str.len s)) (prove (= (size "ab") 2)) (pop)

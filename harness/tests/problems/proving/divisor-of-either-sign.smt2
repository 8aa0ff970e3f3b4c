; expected: proved proved proved
(declare-const x Int)
(declare-const y Int)
(declare-const z Int)
(push) (prove (=> (distinct y 0) (= x (+ (* y (div x y)) (mod x y))))) (pop)
(push) (prove (=> (distinct y 0) (or (< (mod x y) y) (< (mod x y) (- y))))) (pop)
(push) (prove (=> (distinct y z) (>= (mod x (- y z)) 0))) (pop)

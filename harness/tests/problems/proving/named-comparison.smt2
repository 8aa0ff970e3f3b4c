; expected: proved
; The comparison that arithmetic decides has a shorter name, which a certificate must unfold.
(declare-fun marked (Int) Bool)
(declare-fun negative (Int) Bool)
(declare-fun special (Int) Bool)
(assert (forall ((a Int)) (= (negative a) (< a 0))))
(assert (forall ((a Int)) (= (special a) (or (marked a) (negative a)))))
(assert (not (forall ((n Int)) (=> (<= 0 n) (= (special n) (marked n))))))
(check-sat)

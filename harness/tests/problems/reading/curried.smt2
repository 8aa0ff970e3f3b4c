; expected: proved proved proved unknown
(declare-datatype L ((nil) (cons (hd Int) (tl L))))
(declare-const f (-> Int Int Int)) (define-fun add ((x Int) (y Int)) Int (+ x y))
(define-fun-rec map ((g (-> Int Int)) (x L)) L (match x ((nil nil) ((cons h t) (cons (g h) (map g t))))))
(prove (= (f 1 2) ((f 1) 2) (@ f 1 2) (_ (f 1) 2)))
(prove (= (map (add 1) (cons 1 nil)) (cons 2 nil)))
(prove (=> (= f (lambda ((x Int) (y Int)) y)) (= (f 1 2) 2)))
(prove (= (f 1 2) (f 2 1)))

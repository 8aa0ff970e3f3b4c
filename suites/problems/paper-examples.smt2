; The two examples of Singher and Itzhaky (arXiv 2305.19203), restated. Each needs case splits.
(set-logic UFDTLIA)

(define-fun max ((x Int) (y Int)) Int
  (ite (< x y) y x))
(define-fun min ((x Int) (y Int)) Int
  (ite (< x y) x y))
(define-fun distance ((x Int) (y Int)) Int
  (ite (< x y) (- y x) (- x y)))

(push 1)
(assert (! (not (forall ((x Int) (y Int))
  (= (- (max x y) (min x y)) (distance x y))))
  :named max-min))
(check-sat)
(pop 1)

(reset-assertions)
(declare-datatype Ints ((nil) (cons (first Int) (rest Ints))))
(declare-fun p (Int) Bool)
(declare-fun q (Int) Bool)
(define-fun-rec filter-p ((xs Ints)) Ints
  (match xs ((nil nil)
    ((cons x more) (ite (p x) (cons x (filter-p more)) (filter-p more))))))
(define-fun-rec filter-q ((xs Ints)) Ints
  (match xs ((nil nil)
    ((cons x more) (ite (q x) (cons x (filter-q more)) (filter-q more))))))

(push 1)
(assert (! (not (forall ((xs Ints))
  (= (filter-q (filter-p xs)) (filter-p (filter-q xs)))))
  :named filters-commute))
(check-sat)
(pop 1)

(push 1)
(assert (! (not (forall ((x Int) (y Int))
  (= (filter-q (filter-p (cons x (cons y nil)))) (filter-p (filter-q (cons x (cons y nil)))))))
  :named filters-commute-on-two))
(check-sat)
(pop 1)

; expected: proved proved unknown
(declare-datatype Form ((true) (not (arg Form)) (and (l Form) (r Form)) (lambda (body Form))))
(declare-datatype List ((nil) (insert (head Form) (tail List))))
(declare-fun is-nil (List) Bool) (declare-fun match (Form Form) Bool) (declare-fun par (Form Form) Bool)
(assert (par (not true) true)) (assert (match true (not true)))
(prove (and (not (= (not true) (and true true))) (match true (not true)) (par (not true) true)))
(prove ((_ is nil) nil))
(prove (is-nil nil))

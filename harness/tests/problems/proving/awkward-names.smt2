; expected: proved
(declare-datatype |2 N| ((|0|) (|1+| (|-1| |2 N|))))
(define-fun-rec |-2| ((x |2 N|) (y |2 N|)) |2 N| (match y ((|0| x) ((|1+| z) (match x ((|0| |0|) ((|1+| w) (|-2| w z))))))))
(prove (forall ((|9x| |2 N|)) (= (|-2| |9x| |9x|) |0|)))

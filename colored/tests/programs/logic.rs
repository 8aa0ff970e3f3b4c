//! Propositional logic, with a rule whose left side is a bare variable.

use egg::SymbolLang;

use crate::Program;

macro_rules! rules {
    ($with:ident) => {
        vec![
            $with::rewrite!("negate-twice"; "?p" => "(not (not ?p))"),
            $with::rewrite!("implication"; "(implies ?p ?q)" => "(or (not ?p) ?q)"),
            $with::rewrite!("back"; "(or (not ?p) ?q)" => "(implies ?p ?q)"),
            $with::rewrite!("swap"; "(or ?p ?q)" => "(or ?q ?p)"),
            $with::rewrite!("or-yes"; "(or yes ?p)" => "yes"),
            $with::rewrite!("or-no"; "(or no ?p)" => "?p"),
            $with::rewrite!("not-yes"; "(not yes)" => "no"),
            $with::rewrite!("not-no"; "(not no)" => "yes"),
        ]
    };
}

#[test]
fn an_implication_is_its_contrapositive_and_simplifies_in_each_case() {
    let program: Program<SymbolLang, (), ()> =
        Program { ours: ((), rules!(colored_egraph)), eggs: ((), rules!(egg)) };
    let terms = ["(implies rain wet)", "(implies (not wet) (not rain))"];
    let found = program.simplify(&terms, &[&[], &[("rain", "yes")], &[("wet", "no")]]);
    assert_eq!(found, [["(implies rain wet)"; 2], ["wet"; 2], ["(not rain)"; 2]]);
}

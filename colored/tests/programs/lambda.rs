//! The lambda calculus with de Bruijn indices. Its applier extracts, substitutes and adds.
//!
//! Assumptions are about closed terms, because an index means nothing outside its binder.

use colored_egraph::{Edit, Rewrite};
use egg::{AstSize, Id, Language, PatternAst, RecExpr, Subst, Symbol, Var, define_language};

use crate::Program;

define_language! {
    enum Term { "fn" = Function(Id), "call" = Call([Id; 2]), "if" = If([Id; 3]), Index(u32), Name(Symbol), }
}

/// Copies `term` from `at` down. `free` replaces each index that points outside it.
fn copy(
    term: &RecExpr<Term>,
    at: Id,
    binders: u32,
    out: &mut RecExpr<Term>,
    free: &dyn Fn(u32, u32, &mut RecExpr<Term>) -> Id,
) -> Id {
    let node = match term[at].clone() {
        Term::Index(index) if index >= binders => return free(index - binders, binders, out),
        Term::Function(body) => Term::Function(copy(term, body, binders + 1, out, free)),
        node => node.map_children(|child| copy(term, child, binders, out, free)),
    };
    out.add(node)
}

fn substituted(body: &RecExpr<Term>, argument: &RecExpr<Term>) -> RecExpr<Term> {
    let mut result = RecExpr::default();
    copy(body, body.root(), 0, &mut result, &|outer, binders, out| match outer {
        0 => copy(argument, argument.root(), 0, out, &|index, own, out| {
            out.add(Term::Index(index + own + binders))
        }),
        _ => out.add(Term::Index(outer - 1 + binders)),
    });
    result
}

fn parts() -> [Var; 2] {
    ["?body", "?argument"].map(|name| name.parse().unwrap())
}

struct Beta;

impl egg::Applier<Term, ()> for Beta {
    fn apply_one(
        &self,
        egraph: &mut egg::EGraph<Term, ()>,
        class: Id,
        subst: &Subst,
        _: Option<&PatternAst<Term>>,
        _: Symbol,
    ) -> Vec<Id> {
        let extractor = egg::Extractor::new(egraph, AstSize);
        let [body, argument] = parts().map(|part| extractor.find_best(subst[part]).1);
        let result = egraph.add_expr(&substituted(&body, &argument));
        Vec::from_iter(egraph.union(class, result).then_some(class))
    }
}

fn beta(egraph: &mut Edit<'_, Term, ()>, class: Id, subst: &Subst) {
    let [body, argument] = parts().map(|part| egraph.view().extract(subst[part], AstSize).1);
    let result = egraph.add_expr(&substituted(&body, &argument));
    egraph.union(class, result);
}

macro_rules! rules {
    ($with:ident, $beta:expr) => {
        vec![
            $with::rewrite!("then"; "(if yes ?a ?b)" => "?a"),
            $with::rewrite!("else"; "(if no ?a ?b)" => "?b"),
            $beta,
        ]
    };
}

#[test]
fn a_function_that_a_case_selects_is_applied_there() {
    let redex = "(call (fn ?body) ?argument)".parse().unwrap();
    let ours = rules!(colored_egraph, Rewrite::applied("beta", redex, vec![], beta).unwrap());
    let eggs = rules!(egg, egg::rewrite!("beta"; "(call (fn ?body) ?argument)" => Beta));
    let terms = [
        "(call (call (if flag (fn (fn 1)) (fn (fn 0))) left) right)",
        "(call (call (fn (fn (call 1 (call 1 0)))) g) v)",
    ];
    let cases: [&[_]; 3] =
        [&[("flag", "yes")], &[("flag", "no")], &[("flag", "no"), ("g", "(fn 0)")]];
    let found = Program { ours: ((), ours), eggs: ((), eggs) }.simplify(&terms, &cases);
    assert_eq!(
        found,
        [["left", "(call g (call g v))"], ["right", "(call g (call g v))"], ["right", "v"]]
    );
}

//! A language whose `matches` is looser than its equality, against egg clones.

use colored_egraph::{Color, ColoredEGraph, Rewrite};
use egg::{FromOp, Id, Language, Pattern, RecExpr, Searcher, Symbol};
use fastrand::Rng;

/// `name:width`. Patterns ignore the width, and congruence does not.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Typed(Symbol, u8, Vec<Id>);

impl Language for Typed {
    type Discriminant = Symbol;

    fn discriminant(&self) -> Symbol {
        self.0
    }

    fn matches(&self, other: &Self) -> bool {
        self.0 == other.0 && self.len() == other.len()
    }

    fn children(&self) -> &[Id] {
        &self.2
    }

    fn children_mut(&mut self) -> &mut [Id] {
        &mut self.2
    }
}

impl FromOp for Typed {
    type Error = std::num::ParseIntError;

    fn from_op(text: &str, children: Vec<Id>) -> Result<Self, Self::Error> {
        let (name, width) = text.split_once(':').unwrap_or((text, "0"));
        Ok(Self(name.into(), width.parse()?, children))
    }
}

impl std::fmt::Display for Typed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.0, self.1)
    }
}

/// egg looks a subpattern up exactly once all its variables are bound, so these have no such one.
const RULES: [(&str, &str); 6] = [
    ("(neg (neg ?x))", "?x"),
    ("(add ?x zero)", "?x"),
    ("(add (neg ?x) ?y)", "(sub:1 ?y ?x)"),
    ("(sub ?x ?x)", "zero:2"),
    ("(sub (neg ?x) ?y)", "(add ?y (neg ?x))"),
    ("(add (sub zero ?x) (add zero ?y))", "(sub ?y ?x)"),
];

fn random_term(random: &mut Rng, depth: u32) -> String {
    let width = random.u8(..3);
    match random.u8(..if depth == 0 { 2 } else { 7 }) {
        0 => format!("zero:{width}"),
        1 => format!("x{width}"),
        2..5 => format!("(neg:{width} {})", random_term(random, depth - 1)),
        kind => {
            let [a, b] = [(); 2].map(|()| random_term(random, depth - 1));
            format!("({}:{width} {a} {b})", ["add", "sub"][usize::from(kind % 2)])
        }
    }
}

fn step(clone: &mut egg::EGraph<Typed, ()>, rules: &[[Pattern<Typed>; 2]]) {
    clone.rebuild();
    let found: Vec<_> = rules.iter().map(|[lhs, _]| lhs.search(clone)).collect();
    for ([_, rhs], matches) in rules.iter().zip(found) {
        egg::Applier::apply_matches(rhs, clone, &matches, "rule".into());
    }
    clone.rebuild();
}

#[test]
fn rules_match_every_variant_and_explanations_confuse_none() {
    let patterns =
        RULES.map(|(lhs, rhs)| [lhs, rhs].map(|side| side.parse::<Pattern<Typed>>().unwrap()));
    let rules =
        patterns.clone().map(|[lhs, rhs]| Rewrite::new(lhs.to_string(), lhs.ast, rhs.ast).unwrap());
    let mut explained = 0;
    for seed in 0..150 {
        let mut random = Rng::with_seed(seed);
        let mut egraph = ColoredEGraph::<Typed>::default().with_explanations_enabled();
        egraph.__tune_at_random(|| random.bool());
        rules.iter().for_each(|rule| egraph.add_rewrite(rule));
        let colors = [Color::ROOT, egraph.branch(Color::ROOT)];
        let mut clones = [(); 2].map(|()| egg::EGraph::default());
        let mut terms: Vec<RecExpr<Typed>> = Vec::new();
        for _ in 0..6 {
            let first = random.usize(..2);
            let pair: [RecExpr<Typed>; 2] =
                [3, 1].map(|depth| random_term(&mut random, depth).parse().unwrap());
            let merges = random.u8(..3) == 0;
            let [a, b] = pair.each_ref().map(|term| egraph.add_expr(colors[first], term));
            egraph.union(colors[first], a, if merges { b } else { a });
            for clone in &mut clones[first..] {
                let [a, b] = pair.each_ref().map(|term| clone.add_expr(term));
                clone.union(a, if merges { b } else { a });
            }
            terms.extend(pair);
            egraph.run(1);
            for (clone, color) in clones.iter_mut().zip(colors) {
                step(clone, &patterns);
                let size = egraph.size(color);
                assert_eq!(
                    [size.classes, size.nodes],
                    [clone.number_of_classes(), clone.total_number_of_nodes()]
                );
                assert_eq!(
                    egraph.search(color, &patterns[2][0]).len(),
                    patterns[2][0].n_matches(clone)
                );
            }
        }
        for (a, b) in terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b))) {
            let why = egraph.explain_equivalence(colors[1], a, b);
            assert_eq!(
                why.is_some(),
                clones[1].lookup_expr(a) == clones[1].lookup_expr(b),
                "{a}, {b}"
            );
            if let Some(why) = why {
                why.check(&rules).unwrap();
                explained += usize::from(!why.rules.is_empty());
            }
        }
    }
    assert!(explained > 100, "{explained}");
}

#[test]
fn two_occurrences_of_a_subpattern_match_two_variants() {
    let cases = [
        ("(add (mul k ?x) (mul k ?y))", "(add (mul k:1 a) (mul k:2 b))"),
        ("(add (neg (abs ?x)) (neg (abs ?x)))", "(add (neg:1 (abs:2 a)) (neg:1 (abs:3 a)))"),
    ];
    for (pattern, term) in cases {
        let pattern: Pattern<Typed> = pattern.parse().unwrap();
        let [term, hit]: [RecExpr<Typed>; 2] = [term, "hit"].map(|text| text.parse().unwrap());
        let rule = Rewrite::new("twice", pattern.ast.clone(), "hit".parse().unwrap()).unwrap();
        let mut egraph = ColoredEGraph::<Typed>::default().with_explanations_enabled();
        let id = egraph.add_expr(Color::ROOT, &term);
        egraph.rebuild();
        assert_eq!(egraph.search_eclass(Color::ROOT, &pattern, id).len(), 1, "{pattern}");

        egraph.add_rewrite(&rule);
        egraph.run(1);
        let why = egraph.explain_equivalence(Color::ROOT, &term, &hit).unwrap();
        why.check(&[rule]).unwrap();
    }
}

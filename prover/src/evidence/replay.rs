//! Makes a successful attempt again, on an e-graph that explains.

use std::collections::BTreeMap;
use std::rc::Rc;

use colored_egraph::{ColoredEGraph, Explanation};
use congruence::{Color, MultiCongruence, Saturate};
use dashu_base::BitTest;
use egg::{Id, Language, RecExpr};
use rustc_hash::FxHashMap;
use suites::logic::FunctionId;
use suites::{Node, Problem};

use crate::encode::patterns::{constant, ground, ground_app};
use crate::encode::triggers::Literal;
use crate::portfolio::Success;
use crate::search::attempt::watched_attempt;
use crate::search::observer::{Deduction, Member, Observer};
use crate::search::outcome::Outcome;

type EGraph = ColoredEGraph<Node>;
type Term = Vec<Node>;

/// Why a case is contradictory.
pub(super) struct Witness {
    pub contradiction: Rc<Explanation<Node>>,
    /// Why the sides of the goal are equal, if they are. That reads better.
    pub chain: Option<Rc<Explanation<Node>>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Arithmetic,
    Cases,
}

/// A merge that the e-graph was told of, and so shows as an assumption.
pub(super) struct Conclusion {
    pub color: Color,
    pub sides: [Term; 2],
    pub method: Method,
    pub supports: Vec<Rc<Explanation<Node>>>,
}

pub(super) struct Replayed {
    pub outcome: Outcome,
    pub witnesses: BTreeMap<Color, Witness>,
    pub conclusions: Vec<Conclusion>,
}

struct Recorder {
    goal_sides: Option<[Term; 2]>,
    witnesses: BTreeMap<Color, Witness>,
    conclusions: Vec<Conclusion>,
}

pub(super) fn replay(problem: &Problem, success: &Success) -> Replayed {
    let store = &problem.store;
    let sides = Literal::holds(success.formula).implication(store).1.equation(store);
    let goal_sides = sides.map(|(a, b)| [ground(store, a), ground(store, b)]);
    let mut recorder = Recorder { goal_sides, witnesses: BTreeMap::new(), conclusions: Vec::new() };
    let mut egraph = EGraph::default().with_explanations_enabled();
    let outcome = watched_attempt(problem, &success.settings, &mut egraph, || (), &mut recorder);
    // The root can reach the goal before anything is assumed.
    let (goal, truth) = (ground(store, success.formula), constant(FunctionId::TRUE));
    if egraph.equal_terms(Color::ROOT, &goal, &truth) {
        recorder.clash(&mut egraph, Color::ROOT, [&goal, &truth]);
    }
    Replayed { outcome, witnesses: recorder.witnesses, conclusions: recorder.conclusions }
}

fn explain(
    egraph: &mut EGraph,
    color: Color,
    [a, b]: [&[Node]; 2],
) -> Option<Rc<Explanation<Node>>> {
    egraph.rebuild();
    egraph.explain_equivalence(color, &a.to_vec().into(), &b.to_vec().into()).map(Rc::new)
}

/// One term for each of some classes. A truth value stands for its own class.
fn name_classes(egraph: &mut EGraph, color: Color, classes: Vec<Id>) -> FxHashMap<Id, Term> {
    let mut terms = FxHashMap::default();
    for value in [FunctionId::TRUE, FunctionId::FALSE].map(constant) {
        terms.extend(egraph.lookup_term(color, &value).map(|class| (class, value.to_vec())));
    }
    egraph.rebuild();
    let extractor = colored_egraph::Extractor::new(egraph, color, egg::AstSize);
    for class in classes {
        let smallest = || <RecExpr<Node>>::into(extractor.find_best(class).1);
        terms.entry(class).or_insert_with(smallest);
    }
    terms
}

impl Recorder {
    /// All supports are found before any merge is made, so that none rests on its own conclusion.
    fn conclude(&mut self, egraph: &mut EGraph, conclusions: Vec<Conclusion>) {
        for Conclusion { color, sides: [a, b], .. } in &conclusions {
            egraph.union_terms(*color, a, b);
        }
        self.conclusions.extend(conclusions);
    }
}

impl Observer<EGraph> for Recorder {
    fn clash(&mut self, egraph: &mut EGraph, color: Color, terms: [&[Node]; 2]) {
        let chain = self.goal_sides.as_ref().and_then(|[a, b]| explain(egraph, color, [a, b]));
        if let Some(contradiction) = explain(egraph, color, terms) {
            self.witnesses.entry(color).or_insert(Witness { contradiction, chain });
        }
    }

    fn deduce(&mut self, egraph: &mut EGraph, color: Color, members: &[Member], all: &[Deduction]) {
        let used: Vec<usize> =
            (0..members.len()).filter(|&at| all.iter().any(|it| it.uses.bit(at))).collect();
        let of_member =
            |&at: &usize| members[at].node.children().iter().chain([&members[at].class]);
        let compared = all.iter().flat_map(|it| &it.comparison).flat_map(Node::children);
        let sides = all.iter().flat_map(|it| &it.sides).chain(compared);
        let classes = used.iter().flat_map(of_member).chain(sides);
        let terms = name_classes(egraph, color, classes.copied().collect());
        let term_of = |node: &Node| {
            let args: Vec<Term> = node.children().iter().map(|it| terms[it].clone()).collect();
            ground_app(FunctionId(node.op()), &args)
        };
        let support = |at: usize| {
            let Member { node, class } = &members[at];
            let member = term_of(node);
            (at, explain(egraph, color, [&member, &terms[class]]).expect("it is in its class"))
        };
        let supports: Vec<_> = used.into_iter().map(support).collect();
        let conclusion = |Deduction { sides: [a, b], uses, comparison }: &Deduction| Conclusion {
            color,
            sides: [
                comparison.as_ref().map_or_else(|| terms[a].clone(), term_of),
                terms[b].clone(),
            ],
            method: Method::Arithmetic,
            supports: supports.iter().filter(|it| uses.bit(it.0)).map(|it| it.1.clone()).collect(),
        };
        self.conclude(egraph, all.iter().map(conclusion).collect());
    }

    fn lift(&mut self, egraph: &mut EGraph, parent: Color, cases: &[Color], pairs: &[[Id; 2]]) {
        let terms = name_classes(egraph, parent, pairs.concat());
        let conclusion = |pair: &[Id; 2]| {
            let sides = pair.map(|class| terms[&class].clone());
            let support = |case: &Color| match self.witnesses.get(case) {
                Some(witness) => witness.contradiction.clone(),
                None => explain(egraph, *case, [&sides[0], &sides[1]]).expect("the cases agree"),
            };
            let supports = cases.iter().map(support).collect();
            Conclusion { color: parent, sides, method: Method::Cases, supports }
        };
        let conclusions = pairs.iter().map(conclusion).collect();
        self.conclude(egraph, conclusions);
    }
}

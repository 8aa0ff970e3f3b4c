//! The plainest use of egg that gives the right answers: a clone for each color.

use std::collections::BTreeMap;

use colored_egraph::{Analysis, Color, ColoredEGraph, View};
use egg::{DidMerge, Id, Language, RecExpr};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::language::{Constants, Math, Set, arguments_that_are_one, fold, join, members};
use crate::rules::RandomRule;

#[derive(Clone)]
pub struct EggConstants {
    folds: bool,
}

pub type EGraph = egg::EGraph<Math, EggConstants>;

impl egg::Analysis<Math> for EggConstants {
    type Data = Set;

    fn make(egraph: &mut EGraph, node: &Math, _: Id) -> Set {
        if egraph.analysis.folds { fold(node, |id| egraph[id].data) } else { 0 }
    }

    fn merge(&mut self, a: &mut Set, b: Set) -> DidMerge {
        join(a, b)
    }

    fn modify(egraph: &mut EGraph, id: Id) {
        for number in members(egraph[id].data) {
            let constant = egraph.add(Math::Number(number));
            egraph.union(id, constant);
        }
        for argument in arguments_that_are_one(egraph[id].data, egraph[id].iter().cloned()) {
            egraph.union(id, argument);
        }
    }
}

/// An analysis under test. `()` knows no constants.
pub trait Folding:
    Analysis<Math, Data: Serialize + DeserializeOwned> + Clone + Default + 'static
{
    const FOLDS: bool;

    fn assume(_: &mut ColoredEGraph<Math, Self>, _: Color, _: Id, _: Set) {}

    fn constants(_: &ColoredEGraph<Math, Self>, _: Color, _: Id) -> Set {
        0
    }

    fn constants_in_view(_: &View<'_, Math, Self>, _: Id) -> Set {
        0
    }
}

impl Folding for () {
    const FOLDS: bool = false;
}

impl Folding for Constants {
    const FOLDS: bool = true;

    fn assume(egraph: &mut ColoredEGraph<Math, Self>, color: Color, id: Id, data: Set) {
        egraph.assume_data(color, id, data);
    }

    fn constants(egraph: &ColoredEGraph<Math, Self>, color: Color, id: Id) -> Set {
        egraph.data(color, id)
    }

    fn constants_in_view(view: &View<'_, Math, Self>, id: Id) -> Set {
        *view.data(id)
    }
}

/// The e-nodes of each class that are not hidden.
pub type Visible = BTreeMap<Id, Vec<Math>>;

#[derive(Clone)]
pub struct Context {
    /// Its own index and those of its ancestors.
    lineage: Vec<usize>,
    pub egraph: EGraph,
    /// Terms whose top e-node is hidden.
    hidden: Vec<RecExpr<Math>>,
    distinct: Vec<[RecExpr<Math>; 2]>,
}

impl Context {
    pub fn visible(&self) -> Visible {
        let top = |term: &RecExpr<Math>| {
            let class = |child| {
                self.egraph.lookup_expr(&term[child].build_recexpr(|at| term[at].clone())).unwrap()
            };
            term[term.root()].clone().map_children(class)
        };
        let hidden: Vec<Math> = self.hidden.iter().map(top).collect();
        let shown =
            |nodes: &[Math]| nodes.iter().filter(|node| !hidden.contains(node)).cloned().collect();
        self.egraph.classes().map(|class| (class.id, shown(&class.nodes))).collect()
    }

    pub fn has_hidden_nodes(&self) -> bool {
        !self.hidden.is_empty()
    }

    pub fn is_contradictory(&self) -> bool {
        self.distinct.iter().any(|[a, b]| self.egraph.lookup_expr(a) == self.egraph.lookup_expr(b))
    }

    pub fn is_distinct_from(&self, class: Id, term: &RecExpr<Math>) -> bool {
        let [a, b] = [Some(class), self.egraph.lookup_expr(term)];
        let sides =
            |pair: &[RecExpr<Math>; 2]| pair.each_ref().map(|it| self.egraph.lookup_expr(it));
        self.distinct.iter().map(sides).any(|pair| pair == [a, b] || pair == [b, a])
    }

    pub fn is_root(&self) -> bool {
        self.lineage.len() == 1
    }

    pub fn inherits(&self, ancestor: Color) -> bool {
        self.lineage.contains(&ancestor.index())
    }

    fn size(&self) -> (usize, usize) {
        (self.egraph.number_of_classes(), self.egraph.nodes().len())
    }
}

#[derive(Clone)]
pub struct Clones {
    contexts: Vec<Option<Context>>,
    /// Each with the color in whose subtree it holds.
    pub rules: Vec<(Color, RandomRule)>,
}

impl Clones {
    pub fn new(folds: bool) -> Self {
        let root = Context {
            lineage: vec![0],
            egraph: EGraph::new(EggConstants { folds }),
            hidden: vec![],
            distinct: vec![],
        };
        Self { contexts: vec![Some(root)], rules: Vec::new() }
    }

    pub fn get(&self, color: Color) -> &Context {
        self.contexts[color.index()].as_ref().unwrap()
    }

    pub fn open(&self) -> usize {
        self.contexts.iter().flatten().count()
    }

    pub fn largest(&self) -> usize {
        self.contexts.iter().flatten().map(|c| c.egraph.total_number_of_nodes()).max().unwrap()
    }

    pub fn inherits(&self, color: Color, ancestor: Color) -> bool {
        self.get(color).inherits(ancestor)
    }

    pub fn branch(&mut self, parent: Color) {
        let mut child = self.get(parent).clone();
        child.lineage.push(self.contexts.len());
        self.contexts.push(Some(child));
    }

    pub fn close(&mut self, color: Color) {
        for context in &mut self.contexts {
            context.take_if(|context| context.lineage.contains(&color.index()));
        }
    }

    /// Makes a change in a color and in its descendants.
    fn change(&mut self, color: usize, change: impl Fn(&mut Context)) {
        for context in self.contexts.iter_mut().flatten().filter(|c| c.lineage.contains(&color)) {
            change(context);
            context.egraph.rebuild();
        }
    }

    fn unions(&mut self, color: usize, pairs: &[[RecExpr<Math>; 2]]) {
        self.change(color, |Context { egraph, .. }| {
            for pair in pairs {
                let [a, b] = pair.each_ref().map(|term| egraph.add_expr(term));
                egraph.union(a, b);
            }
        });
    }

    pub fn union(&mut self, color: Color, a: &RecExpr<Math>, b: &RecExpr<Math>) {
        self.unions(color.index(), &[[a.clone(), b.clone()]]);
    }

    /// Gives `parent` all that `cases` have in common, by egg's own intersection. Does nothing, and
    /// says so, if that is large.
    pub fn lift_terms(&mut self, parent: Color, cases: &[Color]) -> bool {
        let copies = cases.iter().map(|&case| self.get(case).egraph.clone());
        let common =
            copies.reduce(|a, b| a.egraph_intersect(&b, EggConstants { folds: false })).unwrap();
        if common.total_number_of_nodes() > 200 {
            return false;
        }
        let smallest = egg::Extractor::new(&common, egg::AstSize);
        if common.classes().any(|class| smallest.find_best_cost(class.id) > 200) {
            return false;
        }
        let term = |node: &Math| node.join_recexprs(|child| smallest.find_best(child).1);
        let pairs = common
            .classes()
            .flat_map(|class| class.iter().map(|node| [term(&class.nodes[0]), term(node)]));
        self.unions(parent.index(), &pairs.collect::<Vec<_>>());
        true
    }

    pub fn hide(&mut self, color: Color, term: &RecExpr<Math>) {
        self.change(color.index(), |context| context.hidden.push(term.clone()));
    }

    pub fn assume_distinct(&mut self, color: Color, pair: &[RecExpr<Math>; 2]) {
        self.change(color.index(), |context| context.distinct.push(pair.clone()));
    }

    pub fn assume(&mut self, color: Color, term: &RecExpr<Math>, data: Set) {
        self.change(color.index(), |Context { egraph, .. }| {
            let class = egraph.lookup_expr(term).unwrap();
            egraph.set_analysis_data(class, egraph[class].data | data);
        });
    }

    /// Each clone for which `steps` holds searches on its own, and its descendants follow it. Says
    /// whether one changed, or does nothing if there are too many matches.
    pub fn step(
        &mut self,
        guests: &[RandomRule],
        steps: impl Fn(&Context) -> bool,
    ) -> Option<bool> {
        let sizes =
            |this: &Self| this.contexts.iter().flatten().map(Context::size).collect::<Vec<_>>();
        let (before, mut found) = (sizes(self), Vec::new());
        for context in self.contexts.iter().flatten().filter(|context| steps(context)) {
            let own =
                self.rules.iter().filter(|(scope, _)| context.lineage.contains(&scope.index()));
            let pairs = own.map(|(_, rule)| rule).chain(guests).map(|rule| rule.search(context));
            let mut pairs = pairs.collect::<Option<Vec<_>>>()?.concat();
            pairs.sort();
            pairs.dedup();
            let egraph = &context.egraph;
            pairs.retain(|[a, b]| egraph.lookup_expr(a) != egraph.lookup_expr(b));
            found.push((context.lineage[context.lineage.len() - 1], pairs));
        }
        found.iter().for_each(|(color, pairs)| self.unions(*color, pairs));
        Some(sizes(self) != before)
    }
}

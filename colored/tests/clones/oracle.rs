//! The plainest use of egg that gives the right answers: a clone for each color.

use colored_egraph::{Analysis, Color, ColoredEGraph, View};
use egg::{DidMerge, Id, RecExpr};

use crate::language::{Constants, Math, Set, fold, join, members};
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
    }
}

/// An analysis under test. `()` knows no constants.
pub trait Folding: Analysis<Math> + Clone + 'static {
    const FOLDS: bool;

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

    fn constants(egraph: &ColoredEGraph<Math, Self>, color: Color, id: Id) -> Set {
        egraph.data(color, id)
    }

    fn constants_in_view(view: &View<'_, Math, Self>, id: Id) -> Set {
        *view.data(id)
    }
}

struct Context {
    /// Its own index and those of its ancestors.
    lineage: Vec<usize>,
    egraph: EGraph,
}

pub struct Clones {
    contexts: Vec<Option<Context>>,
    pub rules: Vec<RandomRule>,
}

impl Clones {
    pub fn new(folds: bool) -> Self {
        let root = Context { lineage: vec![0], egraph: EGraph::new(EggConstants { folds }) };
        Self { contexts: vec![Some(root)], rules: Vec::new() }
    }

    fn context(&self, color: Color) -> &Context {
        self.contexts[color.index()].as_ref().unwrap()
    }

    pub fn get(&self, color: Color) -> &EGraph {
        &self.context(color).egraph
    }

    pub fn open(&self) -> usize {
        self.contexts.iter().flatten().count()
    }

    pub fn largest(&self) -> usize {
        self.contexts.iter().flatten().map(|c| c.egraph.total_number_of_nodes()).max().unwrap()
    }

    pub fn inherits(&self, color: Color, ancestor: Color) -> bool {
        self.context(color).lineage.contains(&ancestor.index())
    }

    pub fn branch(&mut self, parent: Color) {
        let Context { lineage, egraph } = self.context(parent);
        let lineage = [lineage, &[self.contexts.len()][..]].concat();
        self.contexts.push(Some(Context { lineage, egraph: egraph.clone() }));
    }

    pub fn close(&mut self, color: Color) {
        for context in &mut self.contexts {
            context.take_if(|context| context.lineage.contains(&color.index()));
        }
    }

    pub fn union(&mut self, color: Color, a: &RecExpr<Math>, b: &RecExpr<Math>) {
        for Context { lineage, egraph } in self.contexts.iter_mut().flatten() {
            if lineage.contains(&color.index()) {
                let (a, b) = (egraph.add_expr(a), egraph.add_expr(b));
                egraph.union(a, b);
                egraph.rebuild();
            }
        }
    }

    /// Each clone steps on its own. Says whether one changed.
    pub fn step(&mut self) -> bool {
        let size = |egraph: &EGraph| (egraph.number_of_classes(), egraph.nodes().len());
        let mut changed = false;
        for Context { egraph, .. } in self.contexts.iter_mut().flatten() {
            let before = size(egraph);
            let found: Vec<_> = self.rules.iter().map(|rule| rule.search(egraph)).collect();
            for (rule, matches) in self.rules.iter().zip(found) {
                matches.iter().for_each(|subst| rule.apply(egraph, subst));
            }
            egraph.rebuild();
            changed |= size(egraph) != before;
        }
        changed
    }
}

//! Colors that a change does not concern, under each feature. The benchmark `costs` shares this.

use colored_egraph::{Analysis, Color, ColoredEGraph, Rewrite, Runner, View, rewrite};
use egg::{DidMerge, Id, SymbolLang};

/// Knows which classes are true.
#[derive(Clone, Default)]
pub struct Truth;

impl Analysis<SymbolLang> for Truth {
    type Data = bool;

    fn make(_: &View<'_, SymbolLang, Self>, node: &SymbolLang) -> bool {
        node.op.as_str() == "true"
    }

    fn merge(&self, a: &mut bool, b: bool) -> DidMerge {
        egg::merge_max(a, b)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Plain,
    PureGuard,
    Disequality,
    CommonParent,
}

/// Colors that each assume one condition, and have drawn the conclusion.
pub struct Idle<N: Analysis<SymbolLang>> {
    pub egraph: ColoredEGraph<SymbolLang, N>,
    rules: Vec<Rewrite<SymbolLang, N>>,
}

impl<N: Analysis<SymbolLang> + Default + 'static> Idle<N> {
    pub fn new(colors: usize, features: &[Feature]) -> Self {
        let mut rules = vec![rewrite!("choose"; "(ite true ?x ?y)" => "?x")];
        if features.contains(&Feature::PureGuard) {
            let x = "?x".parse().unwrap();
            let rule = rewrite!("settle"; "(other ?x)" => "(settled ?x)" if move |egraph, _, subst| {
                egraph.nodes(subst[x]).count() == 1
            });
            rules.push(rule.pure());
        }
        let mut this = Self { egraph: ColoredEGraph::default(), rules };
        let (truth, mut parent) = (this.add("true"), Color::ROOT);
        if features.contains(&Feature::CommonParent) {
            let (shared, color) = (this.add("shared"), this.egraph.branch(Color::ROOT));
            this.egraph.union(color, shared, truth);
            parent = color;
        }
        let mut last = None;
        for at in 0..colors {
            let [choice, condition, a, b] = ["(ite p# a# b#)", "p#", "a#", "b#"]
                .map(|text| this.add(&text.replace('#', &at.to_string())));
            let color = this.egraph.branch(parent);
            this.egraph.union(color, condition, truth);
            if features.contains(&Feature::Disequality) {
                this.egraph.assume_distinct(color, a, b);
            }
            last = Some((color, choice, a));
        }
        this.run();
        assert!(last.is_some_and(|(color, choice, a)| this.egraph.equal(color, choice, a)));
        this
    }

    fn add(&mut self, text: &str) -> Id {
        self.egraph.add_expr(Color::ROOT, &text.parse().unwrap())
    }

    fn run(&mut self) {
        self.egraph = Runner::new(std::mem::take(&mut self.egraph)).run(&self.rules).egraph;
    }

    /// Adds terms that concern no color to the root, each followed by a run.
    pub fn change_root(&mut self, changes: std::ops::Range<usize>) {
        for at in changes {
            self.add(&format!("(other z{at})"));
            self.run();
        }
    }
}

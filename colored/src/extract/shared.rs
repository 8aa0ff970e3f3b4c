//! Extraction that pays for a shared subterm once.
//!
//! The cheapest such term is NP-hard to find. Here each class greedily takes the e-node that is
//! cheapest together with the choices below it, as the extraction-gym's greedy extractors do.

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};

use super::tree::Extractor;
use crate::analysis::Analysis;
use crate::analysis::cheapest::Cheapest;
use crate::egraph::ColoredEGraph;
use crate::layers::journal::Terms;

/// The sum over a term as a tree.
pub(super) struct TreeCost<'a, F>(pub &'a F);

impl<L: Language, F: Fn(&L) -> f64> CostFunction<L> for TreeCost<'_, F> {
    type Cost = f64;

    fn cost<C: FnMut(Id) -> f64>(&mut self, node: &L, mut costs: C) -> f64 {
        node.fold(self.0(node), |sum, child| sum + costs(child))
    }
}

/// A term, ordered by the sum over its distinct subterms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shared {
    total: f64,
    term: Id,
}

impl PartialEq for Shared {
    fn eq(&self, other: &Self) -> bool {
        self.total == other.total
    }
}

impl PartialOrd for Shared {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        self.total.partial_cmp(&other.total)
    }
}

pub(super) struct SharedCost<'a, L, F> {
    node_cost: &'a F,
    terms: Terms<L>,
    /// For each term, the cost of its top, its total, and the last term whose sum has counted it.
    own: Vec<f64>,
    totals: Vec<f64>,
    counted_for: Vec<Id>,
}

impl<'a, L: Language, F: Fn(&L) -> f64> SharedCost<'a, L, F> {
    pub fn new(node_cost: &'a F) -> Self {
        Self { node_cost, terms: Terms::new(), own: vec![], totals: vec![], counted_for: vec![] }
    }

    /// Walking the term takes as long as joining sets of subterms would, and no memory.
    fn sum(&mut self, term: Id) -> f64 {
        let mut total = 0.0;
        let mut stack = vec![term];
        while let Some(at) = stack.pop().map(usize::from) {
            total += self.own[at];
            for &child in self.terms.nodes[at].children() {
                if std::mem::replace(&mut self.counted_for[usize::from(child)], term) != term {
                    stack.push(child);
                }
            }
        }
        total
    }
}

impl<L: Language, F: Fn(&L) -> f64> CostFunction<L> for SharedCost<'_, L, F> {
    type Cost = Shared;

    fn cost<C: FnMut(Id) -> Shared>(&mut self, node: &L, mut costs: C) -> Shared {
        let term = self.terms.add(node.clone().map_children(|child| costs(child).term));
        if usize::from(term) == self.totals.len() {
            self.own.push((self.node_cost)(node));
            self.counted_for.push(term);
            let total = self.sum(term);
            self.totals.push(total);
        }
        Shared { total: self.totals[usize::from(term)], term }
    }
}

/// The cheaper of two terms without repeated subterms, with its cost. A greedy choice can lose even
/// to the best tree.
pub(super) fn cheaper<L: Language>(
    terms: [RecExpr<L>; 2],
    node_cost: &impl Fn(&L) -> f64,
) -> (f64, RecExpr<L>) {
    let [first, second] = terms.map(|term| (term.iter().map(node_cost).sum(), term));
    if second.0 < first.0 { second } else { first }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// A cheap term of the class of `id` in `color`, where a subterm that occurs twice is paid once,
    /// and its cost. `node_cost` gets an e-node for its operator, and must not be negative.
    ///
    /// The choice is greedy, and never worse than the cheapest tree. Each e-node costs the size of
    /// the term below it. For the optimum, give [`to_egg`](Self::to_egg) to egg's `LpExtractor`.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// let [twice, other] = ["(+ (f x) (f x))", "(g (h y) z)"]
    ///     .map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    /// egraph.union(Color::ROOT, twice, other);
    /// egraph.rebuild();
    ///
    /// let (cost, term) = egraph.extract_shared(Color::ROOT, other, |_| 1.0);
    /// assert_eq!((cost, &*term.to_string()), (3.0, "(+ (f x) (f x))"));
    /// ```
    ///
    /// # Panics
    /// If pruning has left the class no finite term.
    #[track_caller]
    pub fn extract_shared(
        &self,
        color: Color,
        id: Id,
        node_cost: impl Fn(&L) -> f64,
    ) -> (f64, RecExpr<L>) {
        let class = self.find(color, id);
        let mut cheapest = Cheapest::new();
        let mut costs = SharedCost::new(&node_cost);
        let region =
            self.inside(color, &[], |view, _| cheapest.region(class, |id| view.nodes_by_age(id)));
        cheapest.solve(region, &mut costs);
        let greedy = costs.terms.expr(cheapest.get(class).0.term);
        let tree = Extractor::new(self, color, TreeCost(&node_cost)).find_best(class).1;
        cheaper([tree, greedy], &node_cost)
    }
}

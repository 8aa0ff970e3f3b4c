//! The cheapest term of a class in one color.

use std::collections::VecDeque;

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::FxHashMap;

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;

/// Finds the cheapest terms of one color, like [`egg::Extractor`].
///
/// As in egg, the cost of an e-node must exceed that of each child. The cost function may query
/// the e-graph.
///
/// ```
/// use colored_egraph::{Color, ColoredEGraph, Extractor};
///
/// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
/// let [term, inner, x] = ["(f (g x))", "(g x)", "x"]
///     .map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
/// let blue = egraph.branch(Color::ROOT);
/// egraph.union(blue, inner, x);
/// egraph.rebuild();
///
/// let best = |color| Extractor::new(&egraph, color, egg::AstSize).find_best(term).1.to_string();
/// assert_eq!(best(blue), "(f x)");
/// assert_eq!(best(Color::ROOT), "(f (g x))");
/// ```
pub struct Extractor<'a, CF: CostFunction<L>, L: Language, N: Analysis<L>> {
    egraph: &'a ColoredEGraph<L, N>,
    color: Color,
    best: FxHashMap<Id, (CF::Cost, L)>,
}

impl<'a, CF: CostFunction<L>, L: Language, N: Analysis<L>> Extractor<'a, CF, L, N> {
    /// Computes the least cost of every class of `color`.
    #[track_caller]
    pub fn new(egraph: &'a ColoredEGraph<L, N>, color: Color, mut cost_function: CF) -> Self {
        let classes = egraph.classes(color);
        let rows = classes.iter().flat_map(|class| class.nodes.iter().map(|node| (class.id, node)));
        let rows: Vec<(Id, &L)> = rows.collect();
        let mut uses: FxHashMap<Id, Vec<usize>> = FxHashMap::default();
        for (index, (_, node)) in rows.iter().enumerate() {
            node.for_each(|child| uses.entry(child).or_default().push(index));
        }
        let mut best: FxHashMap<Id, (CF::Cost, L)> = FxHashMap::default();
        let mut queue: VecDeque<usize> = (0..rows.len()).collect();
        let mut queued = vec![true; rows.len()];
        while let Some(index) = queue.pop_front() {
            queued[index] = false;
            let (class, node) = rows[index];
            if !node.all(|child| best.contains_key(&child)) {
                continue;
            }
            let cost = cost_function.cost(node, |child| best[&child].0.clone());
            if best.get(&class).is_none_or(|(known, _)| cost < *known) {
                best.insert(class, (cost, node.clone()));
                let users = uses.get(&class).into_iter().flatten();
                queue.extend(users.filter(|&&user| !std::mem::replace(&mut queued[user], true)));
            }
        }
        Self { egraph, color, best }
    }

    #[track_caller]
    fn entry(&self, id: Id) -> &(CF::Cost, L) {
        &self.best[&self.egraph.find(self.color, id)]
    }

    /// The cheapest term of the class of `id`, with its cost.
    #[track_caller]
    pub fn find_best(&self, id: Id) -> (CF::Cost, RecExpr<L>) {
        let (cost, node) = self.entry(id);
        (cost.clone(), node.build_recexpr(|child| self.best[&child].1.clone()))
    }

    /// The top e-node of the cheapest term.
    #[track_caller]
    pub fn find_best_node(&self, id: Id) -> &L {
        &self.entry(id).1
    }

    /// The cost of the cheapest term.
    #[track_caller]
    pub fn find_best_cost(&self, id: Id) -> CF::Cost {
        self.entry(id).0.clone()
    }
}

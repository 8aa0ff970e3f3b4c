//! The cheapest term of a class in one color.

use std::sync::{Mutex, MutexGuard};

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::FxHashMap;

use crate::analysis::Analysis;
use crate::analysis::cheapest::BestTerms;
use crate::egraph::ColoredEGraph;

/// Finds the cheapest terms of one color, like [`egg::Extractor`].
///
/// A term costs the classes that it leads to, whatever the size of the e-graph, and no class is
/// paid for twice.
///
/// Hidden e-nodes are passed over, as long as that leaves a class a finite term. Otherwise the class
/// gets the term with the fewest hidden e-nodes, and [`try_find_best`](Self::try_find_best) tells.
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
    state: Mutex<Solved<CF, L>>,
    /// The e-nodes that have been lent out. They never move.
    lent: boxcar::Vec<L>,
}

struct Solved<CF: CostFunction<L>, L: Language> {
    cost_function: CF,
    best: BestTerms<CF::Cost, L>,
    lent: FxHashMap<Id, usize>,
}

impl<'a, CF: CostFunction<L>, L: Language, N: Analysis<L>> Extractor<'a, CF, L, N> {
    /// An extractor for `color`. Costs are computed when they are first needed.
    #[track_caller]
    pub fn new(egraph: &'a ColoredEGraph<L, N>, color: Color, cost_function: CF) -> Self {
        egraph.check_query(color, &[]);
        let state = Solved { cost_function, best: BestTerms::new(), lent: FxHashMap::default() };
        Self { egraph, color, state: state.into(), lent: boxcar::Vec::new() }
    }

    #[track_caller]
    fn solved(&self, id: Id) -> (Id, MutexGuard<'_, Solved<CF, L>>) {
        let class = self.egraph.find(self.color, id);
        let mut guard = self.state.lock().expect("an earlier extraction panicked");
        let Solved { cost_function, best, .. } = &mut *guard;
        // The cost function runs after the e-graph has been let go.
        best.solve(class, cost_function, |is_solved, with_hidden| {
            self.egraph
                .inside(self.color, &[], |view, _| view.region(class, is_solved, with_hidden))
        });
        (class, guard)
    }

    /// The cheapest term of the class of `id`, with its cost.
    #[track_caller]
    pub fn find_best(&self, id: Id) -> (CF::Cost, RecExpr<L>) {
        let (class, state) = self.solved(id);
        state.best.term(class)
    }

    /// The same, or `None` if every finite term of the class has a hidden e-node.
    #[track_caller]
    pub fn try_find_best(&self, id: Id) -> Option<(CF::Cost, RecExpr<L>)> {
        let (class, state) = self.solved(id);
        state.best.is_visible(class).then(|| state.best.term(class))
    }

    /// The top e-node of the cheapest term.
    #[track_caller]
    pub fn find_best_node(&self, id: Id) -> &L {
        let (class, mut state) = self.solved(id);
        let Solved { best, lent, .. } = &mut *state;
        &self.lent[*lent.entry(class).or_insert_with(|| self.lent.push(best.get(class).1.clone()))]
    }

    /// The cost of the cheapest term.
    #[track_caller]
    pub fn find_best_cost(&self, id: Id) -> CF::Cost {
        let (class, state) = self.solved(id);
        state.best.get(class).0.clone()
    }
}

impl<CF: CostFunction<L>, L: Language, N: Analysis<L>> std::fmt::Debug for Extractor<'_, CF, L, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Extractor").field("color", &self.color).finish_non_exhaustive()
    }
}

//! Extraction that pays for a shared subterm once.
//!
//! The cheapest such term is NP-hard to find. Here each class greedily takes the e-node that is
//! cheapest together with the choices below it, as the extraction-gym's greedy extractors do.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::FxHashMap;

use super::sets::{Set, Sets};
use crate::analysis::Analysis;
use crate::analysis::cheapest::BestTerms;
use crate::egraph::ColoredEGraph;
use crate::graph::operators::Op;
use crate::graph::{Labels, Slot};
use crate::layers::journal::Terms;

fn checked_cost<L: Language>(node_cost: impl Fn(&L) -> f64, node: &L) -> f64 {
    let cost = node_cost(node);
    assert!(
        cost >= 0.0,
        "the cost of {node:?} is {cost}, and must be a number that is not negative"
    );
    cost
}

/// The sum over a term as a tree.
pub(super) struct TreeCost<'a, F>(pub &'a F);

impl<L: Language, F: Fn(&L) -> f64> CostFunction<L> for TreeCost<'_, F> {
    type Cost = f64;

    fn cost<C: FnMut(Id) -> f64>(&mut self, node: &L, mut costs: C) -> f64 {
        node.fold(checked_cost(self.0, node), |sum, child| sum + costs(child))
    }
}

/// A term, ordered by the sum over its distinct subterms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weighed {
    total: f64,
    term: Id,
}

impl PartialEq for Weighed {
    fn eq(&self, other: &Self) -> bool {
        self.total == other.total
    }
}

impl PartialOrd for Weighed {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        self.total.partial_cmp(&other.total)
    }
}

pub(super) struct SharedCost<'a, L, F> {
    node_cost: &'a F,
    terms: Terms<L>,
    sets: Sets,
    /// For each term its total, and its subterms once it has been needed as a child.
    totals: Vec<f64>,
    subterms: Vec<Option<Set>>,
}

impl<'a, L: Language, F: Fn(&L) -> f64> SharedCost<'a, L, F> {
    pub fn new(node_cost: &'a F) -> Self {
        Self { node_cost, terms: Terms::new(), sets: Sets::new(), totals: vec![], subterms: vec![] }
    }

    fn subterms_of(&mut self, term: Id) -> Set {
        let term = usize::from(term);
        self.subterms[term].unwrap_or_else(|| {
            let children = self.terms.nodes[term].children().iter();
            let set = self
                .sets
                .gather(term, children.filter_map(|&child| self.subterms[usize::from(child)]));
            *self.subterms[term].insert(set)
        })
    }

    /// The term of `node` over `children`.
    fn add(&mut self, node: &L, mut children: impl FnMut(Id) -> Id) -> Id {
        let term = self.terms.add(node.clone().map_children(&mut children));
        if usize::from(term) == self.totals.len() {
            let children = self.terms.nodes[usize::from(term)].children().to_vec();
            let parts: Vec<Set> =
                children.into_iter().map(|child| self.subterms_of(child)).collect();
            self.sets.push_weight(checked_cost(self.node_cost, node));
            self.totals.push(self.sets.weigh(|sets| sets.gather(term.into(), parts.into_iter())));
            self.subterms.push(None);
        }
        term
    }

    /// The term at `top` of a graph without cycles. `expand` gives an e-node and the keys of its children.
    fn add_graph<K: Copy + Eq + Hash>(
        &mut self,
        top: K,
        made: &mut FxHashMap<K, Id>,
        expand: impl Fn(K) -> (L, Vec<K>),
    ) -> Id {
        let mut stack = vec![(top, false)];
        while let Some((key, is_ready)) = stack.pop() {
            if made.contains_key(&key) {
                continue;
            }
            let (node, children) = expand(key);
            if is_ready {
                let mut children = children.iter().map(|child| made[child]);
                let term = self.add(&node, |_| children.next().expect("each child has a key"));
                made.insert(key, term);
            } else {
                stack.push((key, true));
                stack.extend(children.into_iter().map(|child| (child, false)));
            }
        }
        made[&top]
    }

    fn total_of_all(&mut self, terms: &[Id]) -> f64 {
        let parts: Vec<Set> = terms.iter().map(|&term| self.subterms_of(term)).collect();
        self.sets
            .weigh(|sets| parts.into_iter().fold(Set::EMPTY, |all, part| sets.union(all, part)))
    }

    /// The subterms of some terms, each once, and the places of those terms among them.
    fn expr(&self, terms: &[Id]) -> (RecExpr<L>, Vec<Id>) {
        let mut is_needed = vec![false; self.terms.nodes.len()];
        terms.iter().for_each(|&term| is_needed[usize::from(term)] = true);
        for (place, node) in self.terms.nodes.iter().enumerate().rev() {
            if is_needed[place] {
                node.for_each(|child| is_needed[usize::from(child)] = true);
            }
        }
        let mut expr = RecExpr::default();
        let mut places = vec![Id::default(); is_needed.len()];
        for (place, node) in self.terms.nodes.iter().enumerate().filter(|it| is_needed[it.0]) {
            places[place] = expr.add(node.clone().map_children(|child| places[usize::from(child)]));
        }
        (expr, terms.iter().map(|&term| places[usize::from(term)]).collect())
    }
}

impl<L: Language, F: Fn(&L) -> f64> CostFunction<L> for SharedCost<'_, L, F> {
    type Cost = Weighed;

    fn cost<C: FnMut(Id) -> Weighed>(&mut self, node: &L, mut costs: C) -> Weighed {
        let term = self.add(node, |child| costs(child).term);
        Weighed { total: self.totals[usize::from(term)], term }
    }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// A cheap term of the class of `id` in `color`, where a subterm that occurs twice is paid once,
    /// and its cost. `node_cost` gets an e-node with its canonical children.
    ///
    /// The choice is greedy, and never worse than the cheapest tree or than the term that the class
    /// began with. For the optimum, give [`to_egg`](Self::to_egg) to egg's `LpExtractor`. Hidden
    /// e-nodes are a last resort, as in [`Extractor`](crate::Extractor).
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
    /// If a cost is negative or not a number.
    #[track_caller]
    pub fn extract_shared(
        &self,
        color: Color,
        id: Id,
        node_cost: impl Fn(&L) -> f64,
    ) -> (f64, RecExpr<L>) {
        let (cost, expr, _) = self.extract_shared_all(color, &[id], node_cost);
        (cost, expr)
    }

    /// The same for several classes, whose terms share their subterms too. It returns the cost of all,
    /// one list of their e-nodes, and the place in that list of the term of each of `roots`.
    #[track_caller]
    pub fn extract_shared_all(
        &self,
        color: Color,
        roots: &[Id],
        node_cost: impl Fn(&L) -> f64,
    ) -> (f64, RecExpr<L>, Vec<Id>) {
        self.check_query(color, roots);
        let mut costs = SharedCost::new(&node_cost);
        let mut greedy = BestTerms::new();
        let mut trees = BestTerms::new();
        let mut made = [(); 2].map(|()| FxHashMap::default());
        let mut candidates = vec![Vec::new(); 2];
        for class in roots.iter().map(|&root| self.find(color, root)) {
            let region = |is_solved: &dyn Fn(Id) -> bool, with_hidden| {
                self.inside(color, &[], |view, _| view.region(class, is_solved, with_hidden))
            };
            trees.solve(class, &mut TreeCost(&node_cost), region);
            let made = &mut made[usize::from(trees.is_visible(class))];
            candidates[0].push(costs.add_graph(class, made, |below| {
                let node = trees.below(class, below).1;
                (node.clone(), node.children().to_vec())
            }));
            greedy.solve(class, &mut costs, region);
            candidates[1].push(greedy.get(class).0.term);
        }
        if let Some((tops, rows)) = self.as_added(color, roots) {
            let mut made = FxHashMap::default();
            let add = |top| costs.add_graph(top, &mut made, |row| rows[&row].clone());
            candidates.push(tops.into_iter().map(add).collect());
        }
        let weighed = candidates.iter().map(|terms| (costs.total_of_all(terms), terms));
        let (total, terms) = weighed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are two");
        let (expr, places) = costs.expr(terms);
        (total, expr, places)
    }

    /// The rows of `roots`, and for each row below them its e-node and the rows that it was given as
    /// children. `None` if one is hidden.
    fn as_added(&self, color: Color, roots: &[Id]) -> Option<(Vec<Slot>, AddedRows<L>)> {
        self.inside(color, roots, |view, workspace| {
            let graph = &workspace.graph;
            // A pruned row has lost its e-node.
            let whole = |row: Slot| if graph.op(row) < Op::FIRST { graph.name(row) } else { row };
            let tops: Vec<Slot> = roots.iter().map(|&root| whole(workspace.slot(root))).collect();
            let mut rows = FxHashMap::default();
            let mut stack = tops.clone();
            while let Some(row) = stack.pop() {
                if let Entry::Vacant(entry) = rows.entry(row) {
                    let key: Labels = graph.args(row).map(|arg| graph.label(arg)).collect();
                    graph.lookup(graph.op(row), &key).filter(|&twin| graph.is_visible(twin))?;
                    let children: Vec<Slot> = graph.args(row).map(whole).collect();
                    // Only a color that has adopted older rows has a child after its parent.
                    children.iter().all(|&child| child < row).then_some(())?;
                    stack.extend(&children);
                    entry.insert((view.node(row), children));
                }
            }
            Some((tops, rows))
        })
    }
}

type AddedRows<L> = FxHashMap<Slot, (L, Vec<Slot>)>;

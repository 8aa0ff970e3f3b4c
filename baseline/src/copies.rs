//! A tree of colors in which each color owns a whole e-graph.

use congruence::{
    BoundedStep, Color, ColorTree, Match, MultiCongruence, Progress, Rule, Saturate, Size,
};
use egg::{Id, Language};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::single::{Inspect, SingleGraph};

/// Copies the parent's e-graph for each new color, and repeats each change in all descendants.
pub struct Copies<L: Language, G: SingleGraph<L>> {
    tree: ColorTree,
    /// By color; `None` once it is closed.
    graphs: Vec<Option<Box<G>>>,
    rules: Vec<G::Rule>,
    queries: Vec<G::Rule>,
    parallel: bool,
}

impl<L: Language, G: SingleGraph<L>> Default for Copies<L, G> {
    fn default() -> Self {
        Self {
            tree: ColorTree::default(),
            graphs: vec![Some(Box::default())],
            rules: Vec::new(),
            queries: Vec::new(),
            parallel: false,
        }
    }
}

impl<L: Language, G: SingleGraph<L>> Copies<L, G> {
    /// Lets steps and rebuilds use the threads of the current [rayon] pool.
    pub fn set_parallel(&mut self, parallel: bool) {
        self.parallel = parallel;
    }

    /// Restores congruence in one color, as a query there would.
    pub fn rebuild_in(&mut self, color: Color) {
        self.graph(color).rebuild();
    }

    fn graph(&mut self, color: Color) -> &mut G {
        self.tree.assert_open(color);
        self.graphs[color.index()].as_mut().expect("the color is open")
    }

    fn in_subtree(&mut self, color: Color, mut change: impl FnMut(&mut G)) {
        self.tree.assert_open(color);
        for member in self.tree.subtree(color) {
            change(self.graphs[member.index()].as_mut().expect("the color is open"));
        }
    }

    /// Runs `work` on every graph, and says whether it returned true for any.
    fn in_all(&mut self, work: impl Fn(&mut G, &[G::Rule]) -> bool + Sync) -> bool {
        let rules = &self.rules[..];
        let work = |graph: &mut Option<Box<G>>| graph.as_mut().is_some_and(|g| work(g, rules));
        if self.parallel {
            self.graphs.par_iter_mut().map(work).reduce(|| false, |a, b| a | b)
        } else {
            self.graphs.iter_mut().map(work).fold(false, |a, b| a | b)
        }
    }
}

impl<L: Language, G: SingleGraph<L>> Saturate<L> for Copies<L, G> {
    fn branch(&mut self, parent: Color) -> Color {
        // Once here is cheaper than once in each copy.
        self.graph(parent).rebuild();
        let copy = Box::new(self.graph(parent).branch());
        self.graphs.push(Some(copy));
        self.tree.branch(parent)
    }

    fn close(&mut self, color: Color) {
        for closed in self.tree.close(color) {
            self.graphs[closed.index()] = None;
        }
    }

    fn add_rule(&mut self, rule: Rule<L>) {
        self.rules.push(G::compile(rule));
    }

    fn add_term(&mut self, color: Color, term: &[L]) {
        self.in_subtree(color, |graph| graph.add_term(term));
    }

    fn union_terms(&mut self, color: Color, a: &[L], b: &[L]) {
        self.in_subtree(color, |graph| graph.union_terms(a, b));
    }

    fn rebuild(&mut self) {
        self.in_all(|graph, _| {
            graph.rebuild();
            false
        });
    }

    fn run(&mut self, max_steps: usize) -> Progress {
        let steps = (0..max_steps).take_while(|_| self.in_all(G::step)).count();
        Progress { steps, saturated: steps < max_steps }
    }

    fn run_below(&mut self, top: Color, max_steps: usize) -> Option<Progress> {
        self.tree.assert_open(top);
        let members: Vec<usize> = self.tree.subtree(top).map(Color::index).collect();
        let take = |&at: &usize| self.graphs[at].take().expect("the color is open");
        let mut graphs: Vec<Box<G>> = members.iter().map(take).collect();
        // The clones are independent, so each takes all its steps while it is in the cache.
        let rules = &self.rules[..];
        let run = |graph: &mut Box<G>| (0..max_steps).take_while(|_| graph.step(rules)).count();
        let steps = match self.parallel {
            true => graphs.par_iter_mut().map(run).max(),
            false => graphs.iter_mut().map(run).max(),
        };
        members.into_iter().zip(graphs).for_each(|(at, graph)| self.graphs[at] = Some(graph));
        steps.map(|steps| Progress { steps, saturated: steps < max_steps })
    }

    fn step_within(&mut self, max_new_terms: usize) -> BoundedStep {
        let rules = &self.rules[..];
        let step = |graph: &mut Option<Box<G>>| {
            graph.as_mut().map_or(Some(false), |g| g.step_within(rules, max_new_terms))
        };
        let mut results = vec![step(&mut self.graphs[0])];
        match results[0] {
            None => return BoundedStep { changed: false, overflowed: vec![Color::ROOT] },
            Some(_) if self.parallel => {
                results.par_extend(self.graphs[1..].par_iter_mut().map(step))
            }
            Some(_) => results.extend(self.graphs[1..].iter_mut().map(step)),
        }
        let mut overflowed: Vec<Color> =
            self.tree.open_colors().filter(|c| results[c.index()].is_none()).collect();
        overflowed.retain(|&color| self.tree.is_open(color).then(|| self.close(color)).is_some());
        BoundedStep {
            changed: self.tree.open_colors().any(|c| results[c.index()] == Some(true)),
            overflowed,
        }
    }

    fn step_below(&mut self, top: Color, max_new_terms: usize) -> BoundedStep {
        if top == Color::ROOT {
            return self.step_within(max_new_terms);
        }
        self.tree.assert_open(top);
        let mut step = BoundedStep { changed: false, overflowed: Vec::new() };
        for color in self.tree.subtree(top).collect::<Vec<_>>() {
            let Some(graph) = &mut self.graphs[color.index()] else { continue };
            match graph.step_within(&self.rules, max_new_terms) {
                Some(changed) => step.changed |= changed,
                None => {
                    self.close(color);
                    step.overflowed.push(color);
                }
            }
        }
        step.overflowed.sort_unstable();
        step
    }

    fn equal_terms(&mut self, color: Color, a: &[L], b: &[L]) -> bool {
        self.graph(color).equal_terms(a, b)
    }

    fn size(&mut self, color: Color) -> Size {
        self.graph(color).size()
    }

    fn stored_nodes(&mut self) -> usize {
        self.graphs.iter_mut().flatten().map(|graph| graph.size().nodes).sum()
    }
}

/// Carries ids from a parent to a child. Those made after the copy mean different things in the
/// two, so they go by their terms.
struct Translation<'a, G> {
    parent: &'a mut G,
    child: &'a mut G,
    known: FxHashMap<Id, Id>,
}

impl<G> Translation<'_, G> {
    fn image<L: Language>(&mut self, id: Id) -> Id
    where
        G: Inspect<L>,
    {
        let shared = self.child.inherited_ids();
        let known = |map: &FxHashMap<Id, Id>, id: Id| match usize::from(id) < shared {
            true => Some(id),
            false => map.get(&id).copied(),
        };
        let mut stack = Vec::new();
        let mut wanted = id;
        loop {
            if let Some(image) = known(&self.known, wanted) {
                match stack.pop() {
                    Some(waiting) => wanted = waiting,
                    None => return image,
                }
                continue;
            }
            let node = self.parent.id_to_node(wanted);
            match node.children().iter().find(|&&child| known(&self.known, child).is_none()) {
                Some(&missing) => stack.push(std::mem::replace(&mut wanted, missing)),
                None => {
                    let node = node.map_children(|c| known(&self.known, c).expect("just checked"));
                    self.known.insert(wanted, self.child.add(node));
                }
            }
        }
    }

    fn class<L: Language>(&mut self, id: Id) -> Id
    where
        G: Inspect<L>,
    {
        let image = self.image(id);
        self.child.find(image)
    }
}

fn translation<'a, G>(
    graphs: &'a mut [Option<Box<G>>],
    parent: Color,
    child: Color,
) -> Translation<'a, G> {
    match graphs.get_disjoint_mut([parent.index(), child.index()]) {
        Ok([Some(parent), Some(child)]) => {
            Translation { parent, child, known: FxHashMap::default() }
        }
        _ => panic!("{child} is closed"),
    }
}

impl<L: Language, G: Inspect<L>> MultiCongruence<L> for Copies<L, G> {
    fn lookup_term(&mut self, color: Color, term: &[L]) -> Option<Id> {
        self.graph(color).lookup_term(term)
    }

    fn class_nodes(&mut self, color: Color, class: Id) -> Vec<L> {
        self.graph(color).class_nodes(class)
    }

    fn union_classes(&mut self, color: Color, a: Id, b: Id) {
        self.tree.assert_open(color);
        let mut stack = vec![(color, a, b)];
        while let Some((color, a, b)) = stack.pop() {
            for child in self.tree.children(color) {
                let mut translation = translation(&mut self.graphs, color, child);
                stack.push((child, translation.image(a), translation.image(b)));
            }
            self.graph(color).union(a, b);
        }
    }

    fn add_query(&mut self, query: Rule<L>) -> usize {
        self.queries.push(G::compile(query));
        self.queries.len() - 1
    }

    fn matches(&mut self, color: Color) -> Vec<Match> {
        self.tree.assert_open(color);
        self.graphs[color.index()].as_mut().expect("the color is open").matches(&self.queries)
    }

    fn new_matches(&mut self, colors: &[Color]) -> Vec<Vec<Match>> {
        colors.iter().for_each(|&color| self.tree.assert_open(color));
        let Self { tree, graphs, queries, .. } = self;
        let search = |graphs: &mut [Option<Box<G>>], color: Color| {
            graphs[color.index()].as_mut().expect("the color is open").matches(queries)
        };
        let mut answers = Vec::with_capacity(colors.len());
        for siblings in colors.chunk_by(|&a, &b| tree.parent(a) == tree.parent(b)) {
            let parent = tree.parent(siblings[0]);
            let inherited = parent.map_or_else(Vec::new, |parent| search(graphs, parent));
            for &color in siblings {
                let mut own = search(graphs, color);
                if let Some(parent) = parent {
                    let mut translation = translation(graphs, parent, color);
                    let image = |Match { query, classes }: &Match| Match {
                        query: *query,
                        classes: classes.iter().map(|&id| translation.class(id)).collect(),
                    };
                    let images: FxHashSet<Match> = inherited.iter().map(image).collect();
                    own.retain(|found| !images.contains(found));
                }
                answers.push(own);
            }
        }
        answers
    }

    fn common_equalities(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        let is_child =
            |&case: &Color| self.tree.is_open(case) && self.tree.parent(case) == Some(parent);
        assert!(!cases.is_empty() && cases.iter().all(is_child), "expected children of {parent}");
        let mut groups = vec![self.graph(parent).classes()];
        for &case in cases {
            let mut translation = translation(&mut self.graphs, parent, case);
            for group in std::mem::take(&mut groups) {
                let mut images: Vec<(Id, Id)> =
                    group.into_iter().map(|id| (translation.class(id), id)).collect();
                images.sort_unstable();
                let merged = images.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
                groups.extend(merged.map(|run| run.iter().map(|&(_, id)| id).collect()));
            }
        }
        groups
    }
}

//! A congruence closure over ground terms that remembers why it merged, after Nieuwenhuis and
//! Oliveras: each class is a tree whose edges are the merges.

use egg::{Id, Language};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Why {
    Congruence,
    /// The number of an event of the journal.
    Event(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edge(pub [Id; 2], pub Why);

#[derive(Default)]
struct Class {
    members: Vec<Id>,
    uses: Vec<Id>,
}

pub(super) struct Closure<L> {
    leaders: FxHashMap<Id, Id>,
    classes: FxHashMap<Id, Class>,
    signatures: FxHashMap<L, Id>,
    /// Toward the root of its tree.
    edges: FxHashMap<Id, (Id, Why)>,
    waiting: Vec<Edge>,
}

impl<L: Language> Closure<L> {
    pub fn new() -> Self {
        let (leaders, classes, signatures, edges) = Default::default();
        Self { leaders, classes, signatures, edges, waiting: Vec::new() }
    }

    pub fn add(&mut self, terms: &[L], term: Id) {
        let mut stack = vec![term];
        while let Some(&term) = stack.last() {
            let children = terms[usize::from(term)].children();
            if self.leaders.contains_key(&term) {
                stack.pop();
            } else if let Some(&missing) = children.iter().find(|c| !self.leaders.contains_key(c)) {
                stack.push(missing);
            } else {
                self.leaders.insert(term, term);
                self.classes.insert(term, Class { members: vec![term], uses: Vec::new() });
                for child in children {
                    self.classes.entry(self.leaders[child]).or_default().uses.push(term);
                }
                self.sign(terms, term);
            }
        }
        self.propagate(terms);
    }

    pub fn equal(&mut self, terms: &[L], [a, b]: [Id; 2]) -> bool {
        [a, b].into_iter().for_each(|term| self.add(terms, term));
        self.leaders[&a] == self.leaders[&b]
    }

    pub fn merge(&mut self, terms: &[L], edge: Edge) {
        if !self.equal(terms, edge.0) {
            self.waiting.push(edge);
            self.propagate(terms);
        }
    }

    fn sign(&mut self, terms: &[L], term: Id) {
        let signature = terms[usize::from(term)].clone().map_children(|child| self.leaders[&child]);
        let twin = *self.signatures.entry(signature).or_insert(term);
        self.waiting.extend((twin != term).then_some(Edge([term, twin], Why::Congruence)));
    }

    fn propagate(&mut self, terms: &[L]) {
        while let Some(Edge(mut pair, why)) = self.waiting.pop() {
            let weight = |class: &Class| class.members.len() + class.uses.len();
            pair.sort_by_key(|term| weight(&self.classes[&self.leaders[term]]));
            let [light, heavy] = pair.map(|term| self.leaders[&term]);
            if light == heavy {
                continue;
            }
            let (mut term, mut edge) = (pair[0], (pair[1], why));
            while let Some((next, why)) = self.edges.insert(term, edge) {
                (term, edge) = (next, (term, why));
            }
            let Class { members, uses } = self.classes.remove(&light).unwrap_or_default();
            self.leaders.extend(members.iter().map(|&member| (member, heavy)));
            uses.iter().for_each(|&user| self.sign(terms, user));
            let class = self.classes.entry(heavy).or_default();
            class.members.extend(members);
            class.uses.extend(uses);
        }
    }

    /// The edges from one term to an equal one. Both climb in turns, so it costs the path alone.
    pub fn path(&self, mut tips: [Id; 2]) -> Vec<Edge> {
        let mut climbed: [Vec<Edge>; 2] = Default::default();
        let mut seen = tips.map(|tip| FxHashMap::from_iter([(tip, 0)]));
        loop {
            let mut has_climbed = false;
            for side in 0..2 {
                if let Some(&length) = seen[1 - side].get(&tips[side]) {
                    climbed[1 - side].truncate(length);
                    let [up, down] = climbed;
                    return up.into_iter().chain(down.into_iter().rev()).collect();
                } else if let Some(&(next, why)) = self.edges.get(&tips[side]) {
                    climbed[side].push(Edge([tips[side], next], why));
                    seen[side].insert(next, climbed[side].len());
                    (tips[side], has_climbed) = (next, true);
                }
            }
            assert!(has_climbed, "the journal lacks the reason for an equality");
        }
    }
}

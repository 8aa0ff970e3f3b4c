//! A congruence closure over ground terms that remembers why it merged, after Nieuwenhuis and
//! Oliveras: each class is a tree whose edges are the merges. It can be undone.

use std::hash::{Hash, Hasher};

use egg::{Id, Language};
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use crate::graph::operators::shape_of;
use crate::graph::table::Table;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Why {
    Congruence,
    /// The number of an event of the journal, and which of its equalities this is.
    Event(u32, u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edge(pub [Id; 2], pub Why);

#[derive(Clone, Default)]
struct Term {
    /// `None` while the closure lacks the term.
    leader: Option<Id>,
    /// The members of a class form a ring.
    next_member: Id,
    /// Of a leader, the size of its class and the terms above it.
    members: usize,
    uses: SmallVec<[Id; 4]>,
    /// Toward the root of its tree.
    edge: Option<(Id, Why)>,
    /// The edges that rest on no other equality, those that merged nothing too.
    axioms: SmallVec<[(Id, Why); 1]>,
}

#[derive(Clone)]
enum Change {
    Added(Id),
    Signed,
    Merged { light: Id, heavy: Id, pair: [Id; 2] },
    Axiom([Id; 2]),
}

#[derive(Clone, Default)]
pub(super) struct Closure {
    terms: Vec<Term>,
    /// Terms by their operators and the leaders of their children. Old entries stay.
    signatures: Table,
    waiting: Vec<Edge>,
    trail: Vec<Change>,
}

impl Closure {
    fn term(&self, term: Id) -> &Term {
        &self.terms[usize::from(term)]
    }

    fn term_mut(&mut self, term: Id) -> &mut Term {
        &mut self.terms[usize::from(term)]
    }

    fn leader(&self, term: Id) -> Id {
        self.term(term).leader.expect("the term has been added")
    }

    fn add<L: Language>(&mut self, nodes: &[L], term: Id) {
        self.terms.resize_with(nodes.len(), Term::default);
        let mut stack = SmallVec::<[Id; 16]>::from_slice(&[term]);
        while let Some(&term) = stack.last() {
            let children = nodes[usize::from(term)].children();
            if self.term(term).leader.is_some() {
                stack.pop();
            } else if let Some(&missing) = children.iter().find(|&&c| self.term(c).leader.is_none())
            {
                stack.push(missing);
            } else {
                *self.term_mut(term) =
                    Term { leader: Some(term), next_member: term, members: 1, ..Term::default() };
                for &child in children {
                    self.term_mut(self.leader(child)).uses.push(term);
                }
                self.trail.push(Change::Added(term));
                self.sign(nodes, term);
                self.propagate(nodes);
            }
        }
    }

    pub fn equal<L: Language>(&mut self, nodes: &[L], [a, b]: [Id; 2]) -> bool {
        self.add(nodes, a);
        self.add(nodes, b);
        self.leader(a) == self.leader(b)
    }

    /// An axiom is kept even if its sides are equal already.
    pub fn merge<L: Language>(
        &mut self,
        nodes: &[L],
        edge @ Edge([a, b], why): Edge,
        is_axiom: bool,
    ) {
        if !self.equal(nodes, [a, b]) {
            self.waiting.push(edge);
            self.propagate(nodes);
        }
        if is_axiom && a != b {
            self.term_mut(a).axioms.push((b, why));
            self.term_mut(b).axioms.push((a, why));
            self.trail.push(Change::Axiom([a, b]));
        }
    }

    /// The other ends of the axioms about a term, oldest first.
    pub fn axioms(&self, term: Id) -> &[(Id, Why)] {
        &self.term(term).axioms
    }

    fn sign<L: Language>(&mut self, nodes: &[L], term: Id) {
        let node = &nodes[usize::from(term)];
        if node.is_leaf() {
            return;
        }
        let leaders = |node| Language::children(node).iter().map(|&child| self.leader(child));
        let mut hasher = FxHasher::default();
        node.discriminant().hash(&mut hasher);
        leaders(node).for_each(|leader| leader.hash(&mut hasher));
        let hash = hasher.finish() as u32;
        let number = usize::from(term) as u32;
        let is_twin = |other: u32| {
            let other = &nodes[other as usize];
            leaders(other).eq(leaders(node)) && shape_of(other) == shape_of(node)
        };
        match self.signatures.find_other(hash, number, is_twin) {
            Ok(twin) => self.waiting.push(Edge([term, Id::from(twin as usize)], Why::Congruence)),
            Err(Some(place)) => {
                self.signatures.insert_at(place, hash, number, true);
                self.trail.push(Change::Signed);
            }
            Err(None) => {}
        }
    }

    fn set_leader(&mut self, mut member: Id, leader: Id) {
        for _ in 0..self.term(member).members {
            self.term_mut(member).leader = Some(leader);
            member = self.term(member).next_member;
        }
    }

    /// Joins two rings, or parts them again.
    fn splice(&mut self, a: Id, b: Id) {
        let after_a = self.term(a).next_member;
        self.term_mut(a).next_member =
            std::mem::replace(&mut self.term_mut(b).next_member, after_a);
    }

    fn propagate<L: Language>(&mut self, nodes: &[L]) {
        while let Some(Edge(mut pair, why)) = self.waiting.pop() {
            let weight = |class: &Term| class.members + class.uses.len();
            pair.sort_by_key(|&term| weight(self.term(self.leader(term))));
            let [light, heavy] = pair.map(|term| self.leader(term));
            if light == heavy {
                continue;
            }
            let mut term = pair[0];
            let mut edge = (pair[1], why);
            while let Some((next, why)) = self.term_mut(term).edge.replace(edge) {
                (term, edge) = (next, (term, why));
            }
            self.set_leader(light, heavy);
            self.splice(light, heavy);
            self.term_mut(heavy).members += self.term(light).members;
            self.trail.push(Change::Merged { light, heavy, pair });
            for at in 0..self.term(light).uses.len() {
                let user = self.term(light).uses[at];
                self.term_mut(heavy).uses.push(user);
                self.sign(nodes, user);
            }
        }
    }

    pub fn checkpoint(&self) -> usize {
        self.trail.len()
    }

    /// Makes all that has happened permanent. Earlier checkpoints lose their meaning.
    pub fn commit(&mut self) {
        self.trail.clear();
        self.signatures.make_permanent();
    }

    pub fn undo<L: Language>(&mut self, nodes: &[L], checkpoint: usize) {
        while self.trail.len() > checkpoint {
            match self.trail.pop().expect("it is longer") {
                Change::Added(term) => {
                    nodes[usize::from(term)].for_each(|child| {
                        self.term_mut(self.leader(child)).uses.pop();
                    });
                    self.term_mut(term).leader = None;
                }
                Change::Signed => self.signatures.truncate(self.signatures.len() - 1),
                Change::Axiom(pair) => {
                    pair.into_iter().for_each(|end| _ = self.term_mut(end).axioms.pop())
                }
                Change::Merged { light, heavy, pair: [a, b] } => {
                    // Later merges may have turned the edge round.
                    let is_from_a = self.term(a).edge.is_some_and(|(next, _)| next == b);
                    self.term_mut(if is_from_a { a } else { b }).edge = None;
                    let uses = self.term(heavy).uses.len() - self.term(light).uses.len();
                    self.term_mut(heavy).uses.truncate(uses);
                    self.term_mut(heavy).members -= self.term(light).members;
                    self.splice(light, heavy);
                    self.set_leader(light, light);
                }
            }
        }
    }

    /// The edges from one term to an equal one, each in that direction. Both ends climb in turns,
    /// so it costs the path alone.
    pub fn path(&self, mut tips: [Id; 2]) -> Vec<Edge> {
        let mut climbed: [Vec<Edge>; 2] = Default::default();
        let mut seen = tips.map(|tip| FxHashMap::from_iter([(tip, 0)]));
        loop {
            let mut has_climbed = false;
            for side in 0..2 {
                if let Some(&length) = seen[1 - side].get(&tips[side]) {
                    climbed[1 - side].truncate(length);
                    let [up, down] = climbed;
                    let down = down.into_iter().rev().map(|Edge([a, b], why)| Edge([b, a], why));
                    return up.into_iter().chain(down).collect();
                } else if let Some((next, why)) = self.term(tips[side]).edge {
                    climbed[side].push(Edge([tips[side], next], why));
                    seen[side].insert(next, climbed[side].len());
                    tips[side] = next;
                    has_climbed = true;
                }
            }
            assert!(has_climbed, "equal terms lie in one tree");
        }
    }
}

//! What each color was told and what it concluded, kept only for explanations.
//!
//! Patches drop redundant unions and rename classes, so reasons do not fit into them. The journal
//! speaks of ground terms, which mean the same in every color and outlive it.

use std::hash::BuildHasher;
use std::sync::Arc;

use congruence::{Color, Rule};
use egg::{Id, Language, RecExpr, Symbol, Var};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::matching::Sides;

/// Ground terms, each stored once. An [`Id`] is a place in `nodes`, after those of its children.
#[derive(Clone)]
pub(crate) struct Terms<L> {
    pub nodes: Vec<L>,
    places: FxHashMap<L, Id>,
}

impl<L: Language> Terms<L> {
    pub fn new() -> Self {
        Self { nodes: Vec::new(), places: FxHashMap::default() }
    }

    pub fn add(&mut self, node: L) -> Id {
        *self.places.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Id::from(self.nodes.len() - 1)
        })
    }

    pub fn expr(&self, term: Id) -> RecExpr<L> {
        let node = |term: Id| self.nodes[usize::from(term)].clone();
        node(term).build_recexpr(node)
    }

    pub fn add_expr(&mut self, expr: &[L]) -> Id {
        let mut ids: Vec<Id> = Vec::with_capacity(expr.len());
        for node in expr {
            ids.push(self.add(node.clone().map_children(|at| ids[usize::from(at)])));
        }
        ids.pop().expect("the expression is empty")
    }
}

/// A rule as it was given.
pub(crate) struct Source<L> {
    pub name: Symbol,
    pub rule: Rule<L>,
    pub distinct: Vec<Sides<L>>,
    /// Those of the rule.
    pub vars: Vec<Var>,
    /// The color that it was added to.
    pub owner: Color,
    pub is_guarded: bool,
}

#[derive(Clone)]
pub(crate) enum Event<L> {
    /// With the reason that the caller gave.
    Assumed([Id; 2], Option<Symbol>),
    Denied([Id; 2]),
    /// With a term for each variable.
    Fired(Arc<Source<L>>, Box<[Id]>),
    /// The closure of this rule has merged two terms.
    Computed(Symbol, [Id; 2]),
    /// `modify` has, perhaps with a reason.
    Modified([Id; 2], Option<Symbol>),
    /// All cases agree on these equalities, or if there are none, no case is possible.
    Lifted(Arc<[Color]>, Box<[[Id; 2]]>),
}

/// A color notes so many rule instances that changed nothing, and one more for each that did.
const FREE_SHORTCUTS: usize = 256;

#[derive(Clone, Default)]
struct Chapter {
    /// The numbers of its events.
    events: Vec<usize>,
    /// The hashes of the rule instances among them that changed nothing.
    shortcuts: FxHashSet<u64>,
}

#[derive(Clone)]
pub(crate) struct Journal<L> {
    pub terms: Terms<L>,
    /// In the order in which they happened, so that each follows from earlier ones.
    pub events: Vec<(Color, Event<L>)>,
    chapters: FxHashMap<Color, Chapter>,
    /// The term for which a color last gave out an id.
    pub added: FxHashMap<(Color, Id), Id>,
    /// The last two of those, with their terms. Two terms that are equal already get one id.
    pub last_added: [Option<(Color, Id, Id)>; 2],
}

impl<L: Language> Journal<L> {
    pub fn new() -> Self {
        let (chapters, added) = Default::default();
        Self { terms: Terms::new(), events: Vec::new(), chapters, added, last_added: [None; 2] }
    }

    pub fn note(&mut self, color: Color, event: Event<L>) {
        self.chapters.entry(color).or_default().events.push(self.events.len());
        self.events.push((color, event));
    }

    /// Notes a rule instance that changed nothing, as it may shorten a proof. Most matches are
    /// such, so they may take up only about half of the journal.
    pub fn note_shortcut(&mut self, color: Color, source: &Arc<Source<L>>, values: &[Id]) {
        let Chapter { events, shortcuts } = self.chapters.entry(color).or_default();
        if 2 * shortcuts.len() < events.len() + FREE_SHORTCUTS
            && shortcuts.insert(FxBuildHasher.hash_one((Arc::as_ptr(source), values)))
        {
            self.note(color, Event::Fired(source.clone(), values.into()));
        }
    }

    /// The numbers of the events of `color` itself, in order.
    pub fn events_of(&self, color: Color) -> &[usize] {
        self.chapters.get(&color).map_or(&[], |chapter| &chapter.events)
    }
}

//! What each color was told and what it concluded, kept only for explanations.
//!
//! Patches drop redundant unions and rename classes, so reasons do not fit into them. The journal
//! speaks of ground terms, which mean the same in every color and outlive it. What closed colors have
//! noted is dropped, unless a lift rests on it or still may.

use std::hash::BuildHasher;
use std::sync::Arc;

use congruence::{Color, ColorTree, Fact, Rule};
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

    /// Drops every term that is no part of `roots`, which get their new ids.
    fn keep_only(&mut self, roots: Vec<&mut Id>) {
        let old = std::mem::replace(self, Self::new()).nodes;
        let mut is_kept = vec![false; old.len()];
        roots.iter().for_each(|root| is_kept[usize::from(**root)] = true);
        for (place, node) in old.iter().enumerate().rev() {
            if is_kept[place] {
                node.for_each(|child| is_kept[usize::from(child)] = true);
            }
        }
        let mut ids = vec![Id::default(); old.len()];
        for (place, node) in old.into_iter().enumerate().filter(|(place, _)| is_kept[*place]) {
            ids[place] = self.add(node.map_children(|child| ids[usize::from(child)]));
        }
        roots.into_iter().for_each(|root| *root = ids[usize::from(*root)]);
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
#[derive(Clone)]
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

/// The number under which the journal has a [`Source`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SourceId(usize);

/// The rule with these facts, if it is valid.
pub(crate) fn rule_of<L: Language>(
    premises: Vec<Fact<L>>,
    conclusions: Vec<Fact<L>>,
) -> Option<Rule<L>> {
    // Only a rewrite may have a bare variable for its left side.
    let as_rewrite = || match (&premises[..], &conclusions[..]) {
        ([Fact::Equal(lhs, _), conditions @ ..], [Fact::Equal(_, rhs)]) => {
            Rule::conditional(lhs.clone(), rhs.clone(), conditions.into()).ok()
        }
        _ => None,
    };
    Rule::new(premises.clone(), conclusions.clone()).ok().or_else(as_rewrite)
}

#[derive(Clone)]
pub(crate) enum Event {
    /// With the reason that the caller gave.
    Assumed([Id; 2], Option<Symbol>),
    Denied([Id; 2]),
    /// With a term for each variable.
    Fired(SourceId, Box<[Id]>),
    /// The closure of this rule has merged two terms.
    Computed(Symbol, [Id; 2]),
    /// `modify` has, perhaps with a reason.
    Modified([Id; 2], Option<Symbol>),
    /// All cases agree on these equalities, or if there are none, no case is possible.
    Lifted(Arc<[Color]>, Box<[[Id; 2]]>),
}

impl Event {
    fn terms_mut(&mut self) -> &mut [Id] {
        match self {
            Self::Assumed(pair, _)
            | Self::Denied(pair)
            | Self::Computed(_, pair)
            | Self::Modified(pair, _) => pair,
            Self::Fired(_, values) => values,
            Self::Lifted(_, pairs) => pairs.as_flattened_mut(),
        }
    }
}

/// Whether a lift needs the events of a color after that has been closed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Citation {
    #[default]
    None,
    /// A case of a split that has not been lifted. If it is refuted, a lift will want to show how.
    Case,
    Lifted,
}

/// A color notes so many rule instances that changed nothing, and one more for each that did.
const FREE_SHORTCUTS: usize = 256;

#[derive(Clone, Default)]
struct Chapter {
    /// The numbers of its events.
    events: Vec<usize>,
    /// The hashes of the rule instances among them that changed nothing.
    shortcuts: FxHashSet<u64>,
    role: Citation,
}

#[derive(Clone)]
pub(crate) struct Journal<L> {
    pub terms: Terms<L>,
    /// In the order in which they happened, so that each follows from earlier ones.
    pub events: Vec<(Color, Event)>,
    chapters: FxHashMap<Color, Chapter>,
    /// The rules that events cite, or that the e-graph still has.
    sources: FxHashMap<SourceId, Source<L>>,
    next_source: usize,
    /// The term for which a color last gave out an id.
    pub added: FxHashMap<(Color, Id), Id>,
    /// The last two of those, with their terms. Two terms that are equal already get one id.
    pub last_added: [Option<(Color, Id, Id)>; 2],
    /// Its size after it was last compacted.
    needed_size: usize,
}

impl<L: Language> Journal<L> {
    pub fn new() -> Self {
        Self {
            terms: Terms::new(),
            events: Vec::new(),
            chapters: FxHashMap::default(),
            sources: FxHashMap::default(),
            next_source: 0,
            added: FxHashMap::default(),
            last_added: [None; 2],
            needed_size: 0,
        }
    }

    pub fn add_source(&mut self, source: Source<L>) -> SourceId {
        let id = SourceId(self.next_source);
        self.next_source += 1;
        self.sources.insert(id, source);
        id
    }

    pub fn source(&self, id: SourceId) -> &Source<L> {
        &self.sources[&id]
    }

    /// A rule, and the terms to which its instances can be added.
    pub fn source_and_terms(&mut self, id: SourceId) -> (&Source<L>, &mut Terms<L>) {
        (&self.sources[&id], &mut self.terms)
    }

    pub fn note(&mut self, color: Color, event: Event) {
        if let Event::Lifted(cases, _) = &event {
            for &case in &**cases {
                self.chapters.entry(case).or_default().role = Citation::Lifted;
            }
        }
        self.chapters.entry(color).or_default().events.push(self.events.len());
        self.events.push((color, event));
    }

    /// Notes that a lift may come to rest on `color`.
    pub fn note_case(&mut self, color: Color) {
        let role = &mut self.chapters.entry(color).or_default().role;
        if *role == Citation::None {
            *role = Citation::Case;
        }
    }

    /// Notes that `color` is closed and was not contradictory, so that no later lift can cite it.
    pub fn note_abandoned(&mut self, color: Color) {
        if let Some(chapter) = self.chapters.get_mut(&color).filter(|it| it.role == Citation::Case)
        {
            chapter.role = Citation::None;
        }
    }

    /// The colors whose events an explanation may need.
    pub fn needed_colors(&self, tree: &ColorTree) -> FxHashSet<Color> {
        let mut colors: Vec<Color> = self.chapters.keys().copied().collect();
        colors.sort_unstable();
        let mut needed = FxHashSet::default();
        for color in colors {
            let parent = tree.parent(color).unwrap_or(color);
            let is_cited = match self.chapters[&color].role {
                Citation::None => false,
                Citation::Case => tree.is_open(parent),
                Citation::Lifted => needed.contains(&parent),
            };
            if is_cited || tree.is_open(color) {
                needed.insert(color);
            }
        }
        needed
    }

    fn size(&self) -> usize {
        self.terms.nodes.len()
            + self.events.len()
            + self.chapters.len()
            + self.added.len()
            + self.sources.len()
    }

    /// Whether it has grown enough to pay for being compacted.
    pub fn has_doubled(&self, slack: usize) -> bool {
        self.size() > 2 * self.needed_size + slack
    }

    /// Drops what no explanation can need. Events get new numbers, and so do terms, those that
    /// others have `held` included.
    pub fn compact<'a>(
        &'a mut self,
        tree: &ColorTree,
        held: impl Iterator<Item = &'a mut Id>,
        mut rules_in_use: FxHashSet<SourceId>,
    ) {
        let needed = self.needed_colors(tree);
        self.events.retain(|(color, _)| needed.contains(color));
        self.chapters.retain(|color, _| needed.contains(color));
        self.added.retain(|&(color, _), _| tree.is_open(color));
        rules_in_use.extend(self.events.iter().filter_map(|(_, event)| match event {
            Event::Fired(source, _) => Some(*source),
            _ => None,
        }));
        self.sources.retain(|id, _| rules_in_use.contains(id));
        self.sources.shrink_to_fit();
        self.events.shrink_to_fit();
        self.chapters.shrink_to_fit();
        self.added.shrink_to_fit();
        self.chapters.values_mut().for_each(|chapter| chapter.events.clear());
        for (number, (color, _)) in self.events.iter().enumerate() {
            self.chapters.entry(*color).or_default().events.push(number);
        }
        self.needed_size = self.size() - self.terms.nodes.len();

        let mut roots: Vec<&mut Id> = held.chain(self.added.values_mut()).collect();
        roots.extend(self.events.iter_mut().flat_map(|(_, event)| event.terms_mut()));
        roots.extend(self.last_added.iter_mut().flatten().map(|(_, _, term)| term));
        self.terms.keep_only(roots);
        self.needed_size += self.terms.nodes.len();
    }

    /// Notes a rule instance that changed nothing, as it may shorten a proof. Most matches are
    /// such, so they may take up only about half of the journal.
    pub fn note_shortcut(&mut self, color: Color, source: SourceId, values: &[Id]) {
        let Chapter { events, shortcuts, .. } = self.chapters.entry(color).or_default();
        if 2 * shortcuts.len() < events.len() + FREE_SHORTCUTS
            && shortcuts.insert(FxBuildHasher.hash_one((source, values)))
        {
            self.note(color, Event::Fired(source, values.into()));
        }
    }

    /// The numbers of the events of `color` itself, in order.
    pub fn events_of(&self, color: Color) -> &[usize] {
        self.chapters.get(&color).map_or(&[], |chapter| &chapter.events)
    }
}

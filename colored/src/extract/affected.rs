//! The classes whose best term may be another in an arm's color than in its parent.
//!
//! A chain of N branches has 2^N paths. It takes linear time if each arm keeps its parent's choice
//! for all that does not lead to what its assumptions changed.

use egg::{Id, Language};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Analysis, View};
use crate::graph::{Label, Slot};
use crate::layers::workspace::Workspace;

/// A leaf with more parents than this, such as 0, is taken to gain nothing from any assumption.
const HUB_USES: u32 = 16;

/// The classes that a term leads to, each numbered after those below it as far as cycles allow.
pub(super) struct Ranks(FxHashMap<Id, usize>);

impl Ranks {
    pub fn new<L: Language, N: Analysis<L>>(view: &View<'_, L, N>, top: Id) -> Self {
        let mut ranks = FxHashMap::default();
        let mut seen = FxHashSet::default();
        let mut stack = vec![(top, false)];
        while let Some((class, is_done)) = stack.pop() {
            if is_done {
                ranks.insert(class, ranks.len());
            } else if seen.insert(class) {
                stack.push((class, true));
                // Through the class of 0, everything leads to everything.
                if !view.nodes(class).any(|node| node.is_leaf()) {
                    for node in view.nodes(class) {
                        node.for_each(|child| stack.push((child, false)));
                    }
                }
            }
        }
        Self(ranks)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn of(&self, class: Id) -> Option<usize> {
        self.0.get(&class).copied()
    }
}

pub(super) enum Affected<L> {
    All,
    Some { classes: FxHashSet<Id>, hubs: FxHashMap<Id, L> },
}

/// Where the best term of a class comes from.
pub(super) enum TermOrigin<'a, L> {
    Here,
    Parent,
    Leaf(&'a L),
}

impl<L: Language> Affected<L> {
    /// What the color at hand has changed, and all above that up to the rank `limit`. Without
    /// `ranks`, any change affects everything.
    pub fn new<N: Analysis<L>>(
        view: &View<'_, L, N>,
        workspace: &Workspace<N::Data>,
        ranks: Option<(&Ranks, usize)>,
    ) -> Self {
        let graph = &workspace.graph;
        let start = *workspace.top().start();
        let touched = graph.touches_since(&start.graph).iter().map(|touch| touch.row);
        let rows = Slot::range(start.graph.rows..graph.end()).chain(touched);
        let data = workspace.data.changed_since(start.data).iter().map(|label| label.slot());
        let changed = rows.chain(graph.hidden_since(&start.graph)).chain(data);
        let mut waiting: Vec<Label> = changed.map(|row| graph.label(row)).collect();
        let mut classes = FxHashSet::default();
        let mut hubs = FxHashMap::default();
        let Some((ranks, limit)) = ranks else {
            return if waiting.is_empty() { Self::Some { classes, hubs } } else { Self::All };
        };
        while let Some(label) = waiting.pop() {
            let class = workspace.label_id(label);
            let lender = label.slot();
            if !classes.insert(class) {
                continue;
            } else if graph.class(label).uses > HUB_USES
                && graph.is_shown(lender)
                && graph.args(lender).len() == 0
            {
                hubs.insert(class, view.node(lender));
                continue;
            }
            let above = graph.uses(label).map(|(row, _)| graph.label(row));
            let is_low = |&label: &Label| {
                ranks.of(workspace.label_id(label)).is_none_or(|rank| rank <= limit)
            };
            waiting.extend(above.filter(is_low));
        }
        Self::Some { classes, hubs }
    }

    pub fn origin(&self, class: Id) -> TermOrigin<'_, L> {
        match self {
            Self::Some { classes, .. } if !classes.contains(&class) => TermOrigin::Parent,
            Self::Some { hubs, .. } => hubs.get(&class).map_or(TermOrigin::Here, TermOrigin::Leaf),
            Self::All => TermOrigin::Here,
        }
    }

    pub fn contains(&self, class: Id) -> bool {
        matches!(self.origin(class), TermOrigin::Here)
    }
}

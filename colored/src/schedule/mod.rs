//! Which color works when. `docs/design.md` defines the words, and follows one step through here.
//!
//! The schedule owns every color, wherever it lives. Five things exist once:
//!
//! | What | Where |
//! |---|---|
//! | What is due | `agenda` |
//! | Where a color lives | `places` |
//! | Whom a read wakes | `watch`, from the one record in `graph::reads` |
//! | What a visit cost | `keeping`, from the one measure `Graph::work` |
//! | The budget | `step::budget`, which every entry and every step is given |
//!
//! Staying, sleeping and keeping are caches: they change what an answer costs, and never the answer.

mod agenda;
mod bases;
mod changes;
mod contradictions;
mod entering;
mod keeping;
mod keys;
mod places;
mod plan;
mod reading;
mod rebuilding;
mod stepping;
mod subtrees;
mod threads;
mod visitor;
mod walk;
mod watch;

use std::sync::atomic::Ordering::Relaxed;

use agenda::Agenda;
use bases::{Base, BaseId, Bases};
use congruence::Color;
use contradictions::Contradictions;
use egg::Language;
pub(crate) use keeping::Caching;
use keeping::Keeping;
use places::Place;
pub(crate) use stepping::{Outcome, Request, Scope};
pub(crate) use subtrees::Subtrees;
pub(crate) use threads::{Fork, fork};
use visitor::Report;

use crate::analysis::{Analysis, Shared};
use crate::layers::workspace::Workspace;
use crate::rules::compiled::Rules;
use crate::step::budget::Budget;

/// All that the schedule reads and does not own.
pub(crate) struct Context<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub rules: &'a Rules<L, N>,
    pub budget: &'a Budget,
    pub fork: Option<Fork<L, N>>,
}

/// How the colors other than the root are cached, and the work that all working graphs have done.
pub(crate) struct Census {
    pub kept: usize,
    pub at_hand: usize,
    pub asleep: usize,
    pub work: u64,
    /// How often searches have had other threads, and walks.
    pub helped: [usize; 2],
}

#[derive(Clone)]
pub(crate) struct Schedule<D> {
    /// By color.
    places: Vec<Place>,
    bases: Bases<D>,
    agenda: Agenda,
    keeping: Keeping,
    contradictions: Contradictions,
    stored_nodes: usize,
    /// Counts the times that a color has gained something.
    changes: u64,
    /// What visits have done and the schedule has yet to note. Empty between operations.
    report: Report,
}

impl<D: Clone> Schedule<D> {
    pub fn new() -> Self {
        Self {
            places: vec![Place::Base(BaseId::ROOT)],
            bases: Bases::new(Base::new(Workspace::new(), None)),
            agenda: Agenda::new(),
            keeping: Keeping::default(),
            contradictions: Contradictions::default(),
            stored_nodes: 0,
            changes: 0,
            report: Report::default(),
        }
    }

    /// Whether every color is rebuilt.
    pub fn is_clean(&self) -> bool {
        self.agenda.to_rebuild().is_empty()
    }

    pub fn stored_nodes(&self) -> usize {
        self.stored_nodes
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    pub fn contradictions(&self) -> &Contradictions {
        &self.contradictions
    }

    /// The terms of the journal that the working graphs hold.
    pub fn witnesses_mut(&mut self) -> impl Iterator<Item = &mut egg::Id> {
        self.bases.iter_mut().flat_map(|base| base.workspace.witnesses_mut())
    }

    pub fn census(&self) -> Census {
        let is_asleep = |place: &&Place| match place {
            Place::Stored(base, layer) => layer.is_asleep && self.bases[*base].watch.is_some(),
            _ => false,
        };
        let entered = self.bases.iter().flat_map(|(_, base)| &base.workspace.levels()[1..]);
        let helpers = self.bases[BaseId::ROOT].workspace.scratch.helpers();
        Census {
            helped: helpers.map_or([0; 2], |it| it.uses.each_ref().map(|uses| uses.load(Relaxed))),
            kept: self.bases.count_kept(),
            at_hand: self.bases.iter().filter(|(_, base)| base.workspace.height() > 0).count(),
            asleep: self.places.iter().filter(is_asleep).count()
                + entered.filter(|level| level.layer.is_asleep).count(),
            work: self.bases.iter().map(|(_, base)| base.workspace.graph.work()).sum(),
        }
    }

    /// Notes that `color` is contradictory, and with it its descendants.
    pub fn refute(&mut self, tree: &congruence::ColorTree, color: Color) {
        self.contradictions.insert_subtree(tree, color);
    }
}

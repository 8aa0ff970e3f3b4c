//! What users call: changes, queries and cases. It checks the arguments, and leaves the work
//! to the schedule.
//!
//! Every color answers as its own egg e-graph would. A rebuild pays once for each changed color,
//! so a query needs one first.

#[cfg(any(feature = "monochrome", feature = "no-pruning"))]
mod ablations;
mod access;
mod caches;
pub(crate) mod cases;
mod changes;
mod explaining;
mod from_egg;
mod lifting;
mod noting;
mod passes;
pub(crate) mod queries;
#[cfg(feature = "serde")]
pub(crate) mod saving;

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, Mutex};

use congruence::ColorTree;
use egg::Language;

use crate::analysis::{Analysis, Shared};
use crate::explain::JournalReader;
use crate::graph::operators::Operators;
use crate::layers::ids::Directory;
use crate::rules::compiled::Rules;
use crate::rules::queries::Queries;
use crate::schedule::{Fork, Schedule};
use crate::step::tally::OverturnedGuard;
use crate::tuning::Tuning;

/// Many e-graphs in one: a root, and a tree of colors that each store only their difference.
///
/// What is added or merged in a color holds in all its descendants, those made earlier too, and
/// nowhere else. An [`egg::Id`] is valid in the color that made it and in its descendants.
///
/// ```
/// use colored_egraph::{Color, ColoredEGraph};
/// use egg::SymbolLang;
///
/// let mut egraph = ColoredEGraph::<SymbolLang>::default();
/// let [x, y] = ["x", "y"].map(|name| egraph.add(Color::ROOT, SymbolLang::leaf(name)));
/// let [fx, fy] = [x, y].map(|arg| egraph.add(Color::ROOT, SymbolLang::new("f", vec![arg])));
///
/// let blue = egraph.branch(Color::ROOT);
/// egraph.union(blue, x, y);
/// egraph.rebuild();
/// assert!(egraph.equal(blue, fx, fy));
/// assert!(!egraph.equal(Color::ROOT, fx, fy));
/// ```
///
/// # Panics
///
/// Misuse never gives a wrong answer. A method panics, before it changes anything, on
/// - a color that is closed; [`is_open`](Self::is_open) tells;
/// - an id from a color that the given one does not inherit from; [`contains`](Self::contains) tells;
/// - a query after a change and before [`rebuild`](Self::rebuild); [`is_clean`](Self::is_clean) tells.
///
/// After a closure or an analysis has panicked inside the e-graph, every method does, in its clones too. As in egg,
/// an id or a color from another e-graph is only caught if this one has no such number.
pub struct ColoredEGraph<L: Language, N: Analysis<L> = ()> {
    pub(crate) shared: Shared<L, N>,
    /// Locked, because a query moves colors on and off the working graphs.
    schedule: Mutex<Schedule<N::Data>>,
    /// Clones of the e-graph share these until one of them changes.
    pub(crate) rules: Arc<Rules<L, N>>,
    pub(crate) queries: Arc<Queries>,
    overturned: BTreeSet<OverturnedGuard>,
    /// What explanations have read of the journal.
    reader: Mutex<Option<Box<JournalReader>>>,
    fork: Option<Fork<L, N>>,
    /// Set during a change, so that one that unwinds leaves it set.
    interrupted: bool,
    #[cfg(feature = "monochrome")]
    is_monochrome: bool,
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// An e-graph with only an empty root.
    pub fn new(analysis: N) -> Self {
        Self {
            shared: Shared {
                analysis,
                operators: Operators::new(),
                directory: Directory::default(),
                tree: ColorTree::default(),
                tuning: &Tuning::SHIPPED,
                helpers: Default::default(),
                assumed: Default::default(),
                deadline: None,
                unfinished: Default::default(),
                journal: None,
                #[cfg(feature = "no-pruning")]
                keeps_subsumed: false,
            },
            schedule: Schedule::new().into(),
            rules: Arc::new(Rules::new()),
            queries: Arc::default(),
            overturned: BTreeSet::new(),
            reader: Mutex::default(),
            fork: None,
            interrupted: false,
            #[cfg(feature = "monochrome")]
            is_monochrome: false,
        }
    }

    fn is_monochrome(&self) -> bool {
        #[cfg(feature = "monochrome")]
        return self.is_monochrome;
        #[cfg(not(feature = "monochrome"))]
        false
    }
}

impl<L: Language, N: Analysis<L> + Default> Default for ColoredEGraph<L, N> {
    fn default() -> Self {
        Self::new(N::default())
    }
}

impl<L: Language, N: Analysis<L> + Clone> Clone for ColoredEGraph<L, N> {
    fn clone(&self) -> Self {
        Self {
            shared: Shared {
                analysis: self.shared.analysis.clone(),
                operators: self.shared.operators.clone(),
                directory: self.shared.directory.clone(),
                tree: self.shared.tree.clone(),
                tuning: self.shared.tuning,
                helpers: Default::default(),
                assumed: self.shared.assumed().clone().into(),
                deadline: None,
                unfinished: self.shared.unfinished().clone().into(),
                journal: self.shared.journal().map(|journal| journal.clone().into()),
                #[cfg(feature = "no-pruning")]
                keeps_subsumed: self.shared.keeps_subsumed,
            },
            schedule: self.schedule().clone().into(),
            rules: self.rules.clone(),
            queries: self.queries.clone(),
            overturned: self.overturned.clone(),
            reader: self.reader.lock().map(|it| it.clone()).unwrap_or_default().into(),
            interrupted: self.interrupted || self.schedule.is_poisoned(),
            ..*self
        }
    }
}

impl<L: Language, N: Analysis<L>> fmt::Debug for ColoredEGraph<L, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ColoredEGraph")
            .field("open_colors", &self.colors().count())
            .field("is_clean", &self.is_clean())
            .finish_non_exhaustive()
    }
}

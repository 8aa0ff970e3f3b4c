//! A color while it lies on a working graph.

use std::sync::Arc;

use congruence::Color;

use super::calls::CallMark;
use super::data::DataMark;
use super::layer::Layer;
use super::patch::Patch;
use crate::graph::{Mark, Point};
use crate::matching::{Index, QueryId};

/// A moment in the life of a working graph and of its analysis data.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Moment {
    pub graph: Mark,
    pub data: DataMark,
}

/// Which of the layer's patches agree with the graph. The others are written when it is left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Written {
    Both,
    Searched,
    Neither,
}

/// How much the table of calls knows of a level.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Asked {
    /// The table does not have all its calls.
    Unrecorded,
    /// It has every call up to a moment, for one version of the rules with closures.
    UpTo { version: u32, moment: Moment },
}

/// How little a level has changed between the last steps in which its closures were asked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Calm {
    pub point: Point,
    pub version: u32,
    /// The steps in a row that found a small change, and the same rules.
    pub steps: u32,
}

/// At least the number of matches that each rule had in a level when it was last searched there.
#[derive(Clone)]
pub(crate) struct MatchCounts {
    by_rule: Vec<u32>,
    /// The rules of which the level applied no match.
    withheld: Vec<QueryId>,
    version: u32,
    moment: Moment,
}

impl MatchCounts {
    pub fn by_rule(&self) -> &[u32] {
        &self.by_rule
    }

    pub fn withheld(&self) -> &[QueryId] {
        &self.withheld
    }

    pub fn point(&self) -> Point {
        self.moment.graph.point()
    }
}

/// The matches that would change a level which takes no part in a run. Each child that does applies
/// them, so a depth-first search finds them once for all cases.
#[derive(Clone)]
pub(crate) struct PassedOn {
    pub words: Box<[u32]>,
    pub rules: Arc<Index>,
    pub moment: Moment,
}

#[derive(Clone)]
pub(crate) struct Level {
    pub color: Color,
    pub layer: Box<Layer>,
    /// Where its difference begins.
    pub start: Moment,
    /// A step has searched it up to here.
    pub searched: Mark,
    /// The analysis has run up to here, and the schedule knows of the changes.
    pub rebuilt: Moment,
    /// It may have changed since `rebuilt`. Only the top level can have.
    pub is_dirty: bool,
    pub asked: Asked,
    pub calm: Calm,
    /// Kept only while some rule has a limit on its matches.
    pub counts: Option<Box<MatchCounts>>,
    pub passed_on: Option<Box<PassedOn>>,
    /// The watch has its keys under the labels that it has now. Those differ from entry to entry.
    pub is_listed: bool,
    /// How much of the data that the color assumes is in the store.
    pub assumed: usize,
    pub(super) calls: CallMark,
    pub(super) written: Written,
}

impl Level {
    #[inline]
    pub(super) fn new(color: Color, layer: Box<Layer>, start: Moment, calls: CallMark) -> Self {
        Self {
            color,
            layer,
            start,
            searched: start.graph,
            rebuilt: start,
            is_dirty: false,
            asked: Asked::Unrecorded,
            calm: Calm::default(),
            counts: None,
            passed_on: None,
            is_listed: false,
            assumed: 0,
            calls,
            written: Written::Both,
        }
    }

    /// Where its difference begins.
    #[inline]
    pub fn start(&self) -> &Moment {
        &self.start
    }

    /// How many of the data that the color assumes are in the store.
    pub fn assumed(&self) -> usize {
        self.assumed
    }

    pub fn count_assumed(&mut self, more: usize) {
        self.assumed += more;
    }

    /// Whether the table has all calls of this level as it is now.
    pub fn has_all_calls(&self, version: u32) -> bool {
        self.asked == Asked::UpTo { version, moment: self.rebuilt }
    }

    /// The counts of this level as it is now.
    pub fn current_counts(&self, version: u32) -> Option<&MatchCounts> {
        self.counts.as_deref().filter(|it| it.version == version && it.moment == self.rebuilt)
    }

    pub fn set_counts(&mut self, version: u32, by_rule: &[u32], withheld: &[QueryId]) {
        let moment = self.rebuilt;
        let counts =
            || MatchCounts { by_rule: by_rule.into(), withheld: withheld.into(), version, moment };
        self.counts = (!by_rule.is_empty()).then(|| counts().into());
    }

    /// Notes that a step has searched all of it.
    #[inline]
    pub fn set_searched(&mut self, version: u32) {
        let layer = &mut self.layer;
        layer.version = version;
        if self.searched == self.rebuilt.graph {
            return;
        }
        self.searched = self.rebuilt.graph;
        let recent = std::mem::take(&mut layer.recent);
        if self.written == Written::Both && layer.searched.is_empty() {
            layer.searched = recent;
        } else {
            layer.searched = Patch::default();
            self.written = Written::Neither;
        }
    }

    /// Notes that it lies on other ancestors than its patches were written and searched for.
    #[inline]
    pub fn set_unsearched(&mut self) {
        (self.layer.searched, self.layer.recent) = Default::default();
        self.searched = self.start.graph;
        self.written = Written::Searched;
    }

    #[inline]
    pub fn set_changed(&mut self) {
        if self.written == Written::Both {
            self.layer.recent = Patch::default();
            self.written = Written::Searched;
        }
        self.is_listed = false;
    }
}

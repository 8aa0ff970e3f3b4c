//! What the stages of an attempt share.

use std::collections::BTreeMap;
use std::rc::Rc;

use congruence::Color;
use rustc_hash::FxHashSet;
use suites::logic::{FunctionId, Store, TermId};
use suites::{Node, Problem};

use super::calculator::Calculator;
use super::cases::{Cases, State};
use super::observer::Observer;
use super::outcome::StopReason;
use super::smallest::Tree;
use crate::encode::blockers::Blocker;
use crate::encode::integers::Integers;
use crate::encode::patterns::FreshOperators;
use crate::settings::Settings;

/// The marker of the hypothesis for each sequence of nested induction variables.
pub(crate) type Markers = BTreeMap<Vec<TermId>, FunctionId>;

/// A color that may be split.
#[derive(Clone, Copy)]
pub(crate) struct Leaf {
    pub color: Color,
    /// How many better splits were passed over on the way here. At 0 it is on the way to the goal.
    pub detours: usize,
}

/// How an attempt deals with integers.
pub(crate) enum Numbers {
    Absent,
    Folded(Integers),
    Solved(Calculator),
}

pub(crate) struct Search<'a, B: ?Sized> {
    pub problem: &'a Problem,
    pub store: &'a Store,
    pub settings: &'a Settings,
    pub backend: &'a mut B,
    pub observer: &'a mut dyn Observer<B>,
    pub goal: Vec<Node>,
    pub cases: Cases,
    pub blockers: Vec<Blocker>,
    pub numbers: Numbers,
    pub fresh: FreshOperators,
    /// Many colors split on the same term.
    pub terms: FxHashSet<Rc<Tree>>,
    /// Where the splits of each level begin.
    pub levels: Vec<usize>,
    /// Only this color and its descendants take steps.
    pub top: Color,
    pub stop_reason: StopReason,
    /// Nothing more can or need be done.
    pub is_over: bool,
}

impl<B: ?Sized> Search<'_, B> {
    pub fn hit(&mut self, reason: StopReason) {
        self.stop_reason = self.stop_reason.max(reason);
    }

    pub fn is_open(&self, color: Color) -> bool {
        self.cases.state(color) == State::Open && !self.is_over
    }
}

//! Asking why.

use std::sync::PoisonError;

use congruence::Color;
use egg::{Language, RecExpr};

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::explain::Explanation;
use crate::layers::journal::Journal;

const DISABLED: &str = "explanations are off: start with `with_explanations_enabled`";

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Keeps a journal from which equalities can be explained.
    ///
    /// # Panics
    /// If the e-graph already has e-nodes, colors or rules.
    #[track_caller]
    #[must_use]
    pub fn with_explanations_enabled(mut self) -> Self {
        let is_empty = self.rules.compiled.is_empty() && self.is_clean();
        assert!(
            is_empty && self.stored_nodes() == 0 && self.colors().count() == 1,
            "explanations must be enabled before anything is added"
        );
        self.keep_journal(Journal::new());
        self
    }

    pub(super) fn keep_journal(&mut self, journal: Journal<L>) {
        self.shared.journal = Some(journal.into());
        self.fork = None;
    }

    /// Lets the journal drop what these colors have noted, now or later.
    #[cold]
    pub(super) fn close_chapters(&mut self, closed: &[Color]) {
        let mut journal = self.shared.journal().expect(DISABLED);
        let schedule = self.schedule.get_mut().unwrap_or_else(PoisonError::into_inner);
        for &color in closed.iter().filter(|&&color| !schedule.contradictions().contains(color)) {
            journal.note_abandoned(color);
        }
        if journal.has_doubled(self.shared.tuning.journal_slack) {
            let sources = self.rules.compiled.iter().filter_map(|rule| rule.source).collect();
            journal.compact(&self.shared.tree, schedule.witnesses_mut(), sources);
            self.reader = Default::default();
        }
    }

    /// Keeps up with the root, so that no question has to pay for all of it.
    #[cold]
    pub(super) fn read_ahead(&mut self) {
        let mut journal = self.shared.journal().expect(DISABLED);
        let reader = self.reader.get_mut().unwrap_or_else(PoisonError::into_inner);
        let reader = reader.get_or_insert_default();
        if reader.backlog(&journal) > self.shared.tuning.max_unread_events {
            reader.read_up_to(&mut journal, &self.shared.tree, Color::ROOT);
        }
    }

    /// Whether the e-graph keeps a journal. One that was loaded does if the one that was saved did.
    pub fn are_explanations_enabled(&self) -> bool {
        self.shared.journal.is_some()
    }

    /// Why two terms are equal in `color`, or `None` if they are not.
    ///
    /// A question costs its proof, and what its color adds to the one that was asked before.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default().with_explanations_enabled();
    /// let terms = ["(f (max x y))", "(f y)", "(< x y)", "true"].map(|text| text.parse().unwrap());
    /// let [_, _, less, truth] = terms.each_ref().map(|term| egraph.add_expr(Color::ROOT, term));
    /// let rules = [rewrite!("max"; "(max ?a ?b)" => "?b" when "(< ?a ?b)" = "true")];
    /// egraph.add_rewrite(&rules[0]);
    /// let blue = egraph.branch(Color::ROOT);
    /// egraph.union(blue, less, truth);
    /// let navy = egraph.branch(blue);
    /// egraph.run(10);
    ///
    /// let why = egraph.explain_equivalence(navy, &terms[0], &terms[1]).unwrap();
    /// assert_eq!(why.flat(), ["(f (max x y))", "(f y)  by max"]);
    /// assert_eq!(why.highest_color(), blue);
    /// assert!(why.check(&rules).is_ok());
    /// ```
    ///
    /// # Panics
    /// If explanations are not enabled.
    #[track_caller]
    pub fn explain_equivalence(
        &self,
        color: Color,
        a: &RecExpr<L>,
        b: &RecExpr<L>,
    ) -> Option<Explanation<L>> {
        self.explain(color, Some([a, b]))
    }

    /// Why `color` [is contradictory](Self::is_contradictory), or `None` if it is not.
    ///
    /// # Panics
    /// If explanations are not enabled.
    #[track_caller]
    pub fn explain_contradiction(&self, color: Color) -> Option<Explanation<L>> {
        self.explain(color, None)
    }

    #[track_caller]
    fn explain(&self, color: Color, sides: Option<[&RecExpr<L>; 2]>) -> Option<Explanation<L>> {
        self.check_query(color, &[]);
        let mut journal = self.shared.journal().expect(DISABLED);
        let pair = sides.map(|sides| sides.map(|expr| journal.terms.add_expr(expr)));
        let mut reader = self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        reader.get_or_insert_default().explain(&mut journal, &self.shared.tree, color, pair)
    }
}

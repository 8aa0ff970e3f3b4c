//! Why an equality holds in a color, or why the color is contradictory.
//!
//! The engine only keeps a journal. An explanation replays the journal of one color's lineage in a
//! plain congruence closure that remembers its reasons. So asking costs that lineage, and an e-graph
//! that is never asked pays for the journal alone. `check` shares no code with either.

mod build;
mod check;
mod closure;
mod proof;
mod text;

pub use check::CheckError;
use congruence::Color;
use egg::{Language, RecExpr};
pub use proof::{Assumption, Claim, Explanation, Line, Reason, UsedRule};
pub use text::Named;

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::layers::journal::Journal;

const DISABLED: &str = "explanations are off: start with `with_explanations_enabled`";

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Keeps a journal from which equalities can be explained. It is not saved with the e-graph.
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
        self.shared.journal = Some(Journal::new().into());
        std::sync::Arc::make_mut(&mut self.rules).keeps_sources = true;
        self
    }

    /// Why two terms are equal in `color`, or `None` if they are not.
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
        self.check_query(color, &[]);
        let mut journal = self.shared.journal().expect(DISABLED);
        let pair = [a, b].map(|expr| journal.terms.add_expr(expr));
        build::explain(&mut journal, color, Some(pair))
    }

    /// Why `color` [is contradictory](Self::is_contradictory), or `None` if it is not.
    ///
    /// # Panics
    /// If explanations are not enabled.
    #[track_caller]
    pub fn explain_contradiction(&self, color: Color) -> Option<Explanation<L>> {
        self.check_query(color, &[]);
        build::explain(&mut self.shared.journal().expect(DISABLED), color, None)
    }
}

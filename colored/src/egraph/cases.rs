//! Reasoning by cases: splits, disequalities, contradictions and lifting.

use congruence::Color;
use egg::{Id, Language, RecExpr};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::graph::operators::Op;
use crate::layers::journal::Event;

/// Children of one color, of which at least one holds wherever their parent does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    parent: Color,
    cases: Vec<Color>,
}

impl Split {
    /// The color that was split.
    pub fn parent(&self) -> Color {
        self.parent
    }

    /// A color for each case, in the order given.
    pub fn cases(&self) -> &[Color] {
        &self.cases
    }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Makes a child of `color` for each equality, and assumes it there.
    ///
    /// The caller vouches that one of the equalities always holds; [`lift`](Self::lift) relies on it.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// egraph.add_rewrite(&rewrite!("then"; "(if true ?a ?b)" => "?a"));
    /// egraph.add_rewrite(&rewrite!("else"; "(if false ?a ?b)" => "?b"));
    /// let [term, x, c, yes, no] = ["(if c x x)", "x", "c", "true", "false"]
    ///     .map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    ///
    /// let split = egraph.split(Color::ROOT, &[(c, yes), (c, no)]);
    /// egraph.run(10);
    /// assert!(!egraph.equal(Color::ROOT, term, x));
    /// assert!(egraph.lift(&split));
    /// assert!(egraph.equal(Color::ROOT, term, x));
    /// ```
    #[track_caller]
    pub fn split(&mut self, color: Color, cases: &[(Id, Id)]) -> Split {
        self.check(color, &cases.iter().flat_map(|&(a, b)| [a, b]).collect::<Vec<_>>());
        let mut assume = |&(a, b): &(Id, Id)| {
            let case = self.branch(color);
            self.shared.journal().iter_mut().for_each(|journal| journal.note_case(case));
            self.union(case, a, b);
            case
        };
        Split { parent: color, cases: cases.iter().map(&mut assume).collect() }
    }

    /// Splits `color` into the case `a = b` and the case `a ≠ b`.
    #[track_caller]
    pub fn split_on_equality(&mut self, color: Color, a: Id, b: Id) -> Split {
        let split = self.split(color, &[(a, b), (a, a)]);
        self.assume_distinct(split.cases[1], a, b);
        split
    }

    /// Assumes `a ≠ b` in `color`: it and its descendants are contradictory where the two merge.
    /// Rules can [ask for it](crate::Rewrite::when_distinct).
    #[track_caller]
    pub fn assume_distinct(&mut self, color: Color, a: Id, b: Id) {
        self.check_change(color, &[a, b]);
        self.note_pair(color, [a, b], Event::Denied);
        let was_clean = self.schedule_mut().is_clean();
        self.change(|editor| editor.deny(color, Op::DISTINCT, &[a, b]));
        // Queries need not wait for a rebuild after this.
        if was_clean {
            self.rebuild();
        }
    }

    /// Whether the classes of `a` and `b` have been assumed distinct, in `color` or in an ancestor.
    #[track_caller]
    pub fn are_distinct(&self, color: Color, a: Id, b: Id) -> bool {
        self.inside(color, &[a, b], |view, _| view.are_distinct(a, b))
    }

    /// Whether `color` has merged terms that it assumes to be distinct, or has been refuted by
    /// [`lift`](Self::lift), itself or through an ancestor.
    #[track_caller]
    pub fn is_contradictory(&self, color: Color) -> bool {
        self.rebuilt(color).contradictions().contains(color)
    }

    /// Rebuilds, closes every contradictory color but the root, and returns the topmost of them.
    ///
    /// Rules can blow up in a contradictory color, so call this after each step, from a hook.
    pub fn close_contradictory(&mut self) -> Vec<Color> {
        self.rebuild();
        let mut closed = Vec::new();
        while let Some(color) = self.schedule_mut().contradictions().first_open() {
            self.close(color);
            closed.push(color);
        }
        closed
    }

    /// Merges in the parent those of its classes that are equal in every possible case, rebuilds,
    /// and says whether the parent learned anything.
    ///
    /// A case is impossible if it is contradictory or closed, so close only those that you have
    /// refuted. If no case is possible, the parent becomes contradictory.
    #[track_caller]
    pub fn lift(&mut self, Split { parent, cases }: &Split) -> bool {
        self.check(*parent, &[]);
        self.rebuild();
        let possible = self.possible(cases);
        if possible.is_empty() {
            let knew = self.is_contradictory(*parent);
            self.change(|editor| editor.refute(*parent));
            if let Some(mut journal) = self.shared.journal() {
                journal.note(*parent, Event::Lifted(cases[..].into(), [].into()));
            }
            return !knew;
        }
        let groups = self.merged_in_all(*parent, &possible);
        let pairs = groups.iter().flat_map(|group| group.windows(2));
        if self.shared.journal.is_some() && !groups.is_empty() {
            let mut terms = |pair: &[Id]| [pair[0], pair[1]].map(|id| self.term_of(*parent, id));
            let event = Event::Lifted(cases[..].into(), pairs.clone().map(&mut terms).collect());
            self.shared.journal().expect("explanations are on").note(*parent, event);
        }
        for pair in pairs {
            self.union_operands(*parent, pair[0].into(), pair[1].into());
        }
        self.rebuild();
        !groups.is_empty()
    }

    pub(super) fn possible(&self, cases: &[Color]) -> Vec<Color> {
        let is_possible = |&case: &Color| self.is_open(case) && !self.is_contradictory(case);
        cases.iter().copied().filter(is_possible).collect()
    }

    /// The groups of classes that are apart in the parent of `color` and merged in `color`, by
    /// their canonical ids in the parent. The root has none.
    #[track_caller]
    pub fn merged_classes(&self, color: Color) -> Vec<Vec<Id>> {
        self.parent(color).map_or_else(Vec::new, |parent| self.merged_in_all(parent, &[color]))
    }

    /// The open colors in which both terms are present and equal, in order of creation.
    #[track_caller]
    pub fn colors_where_equal(&self, a: &RecExpr<L>, b: &RecExpr<L>) -> Vec<Color> {
        let holds = |&color: &Color| {
            self.lookup_expr(color, a).is_some_and(|a| self.lookup_expr(color, b) == Some(a))
        };
        let mut colors: Vec<Color> = self.shared.tree.subtree(Color::ROOT).filter(holds).collect();
        colors.sort_unstable();
        colors
    }

    #[track_caller]
    pub(crate) fn merged_in_all(&self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        self.check_query(parent, &[]);
        let is_child = |&case: &Color| self.parent(case) == Some(parent);
        assert!(!cases.is_empty() && cases.iter().all(is_child), "expected children of {parent}");
        self.query(parent, &[], |reader| reader.merged_in_all(parent, cases))
    }
}

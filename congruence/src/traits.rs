//! What a backend computes.

use egg::{Id, Language};

use crate::{Color, Rule};

/// The size of one color's own congruence, as its rebuilt egg clone would report it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    /// The number of e-classes.
    pub classes: usize,
    /// The number of distinct e-nodes.
    pub nodes: usize,
}

/// How far [`Saturate::run`] went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// The steps that changed something.
    pub steps: usize,
    /// Whether a further step ran and changed nothing anywhere.
    pub saturated: bool,
}

/// What [`Saturate::step_within`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoundedStep {
    /// Whether a color that is still open has changed.
    pub changed: bool,
    /// The topmost colors whose step was too large, in order of creation.
    pub overflowed: Vec<Color>,
}

/// One match of a query.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Match {
    /// The number that [`MultiCongruence::add_query`] gave.
    pub query: usize,
    /// The class of each of the query's [`Rule::vars`].
    pub classes: Vec<Id>,
}

/// Equality saturation in a tree of colors: all that a trace needs.
///
/// Each color behaves exactly as an egg e-graph of its own. What is added or merged in a color
/// holds in all its descendants, those made earlier too, and nowhere else.
///
/// Changes name terms, as slices of a [`egg::RecExpr`], because the ids that a clone makes mean
/// nothing in its relatives. Queries take `&mut self` so that a backend can restore congruence
/// as late as it likes. Every method panics on a color that is not open.
pub trait Saturate<L: Language> {
    /// Makes a color below `parent`.
    fn branch(&mut self, parent: Color) -> Color;

    /// Drops `color` and its descendants. Panics on the root.
    fn close(&mut self, color: Color);

    /// Adds a rule that holds in every color from the next step on.
    fn add_rule(&mut self, rule: Rule<L>);

    /// Adds a term to `color`.
    fn add_term(&mut self, color: Color, term: &[L]);

    /// Adds both terms to `color` and merges them there.
    fn union_terms(&mut self, color: Color, a: &[L], b: &[L]);

    /// Restores congruence in every color now.
    fn rebuild(&mut self);

    /// Takes up to `max_steps` steps. A step finds every match in every color, then applies them.
    fn run(&mut self, max_steps: usize) -> Progress;

    /// As [`run`](Self::run), in `color` and its descendants alone, as if they were clones that
    /// nobody else runs. `None` says that the backend cannot do that, and is the default.
    fn run_below(&mut self, color: Color, max_steps: usize) -> Option<Progress> {
        let _ = (color, max_steps);
        None
    }

    /// Takes one step, and closes each color in which it would make more than `max_new_terms`
    /// terms. If the root is such a color, nothing changes anywhere.
    ///
    /// The count is of the distinct terms that the conclusions of all matches build over the
    /// classes from before the step, and that are not present then. It does not depend on the order
    /// of the matches, so exact backends agree on it. The default has no bound.
    fn step_within(&mut self, max_new_terms: usize) -> BoundedStep {
        let _ = max_new_terms;
        BoundedStep { changed: self.run(1).steps > 0, overflowed: Vec::new() }
    }

    /// The same in `color` and its descendants alone, as if they were clones that nobody else
    /// runs. The default lets all colors step.
    fn step_below(&mut self, color: Color, max_new_terms: usize) -> BoundedStep {
        let _ = color;
        self.step_within(max_new_terms)
    }

    /// Whether both terms are present and equal in `color`. Adds nothing.
    fn equal_terms(&mut self, color: Color, a: &[L], b: &[L]) -> bool;

    /// The size of the congruence of `color`.
    fn size(&mut self, color: Color) -> Size;

    /// The e-nodes held in memory for all open colors together.
    fn stored_nodes(&mut self) -> usize;
}

/// Saturation, and what a prover needs to choose case splits and to conclude from them.
///
/// An [`Id`] from this trait names a class of the color that was asked. Until the next change,
/// two such ids are equal exactly if their classes are.
pub trait MultiCongruence<L: Language>: Saturate<L> {
    /// The class of `term` in `color`, if it is present.
    fn lookup_term(&mut self, color: Color, term: &[L]) -> Option<Id>;

    /// The e-nodes of a class, in no particular order.
    fn class_nodes(&mut self, color: Color, class: Id) -> Vec<L>;

    /// Merges two classes of `color`. The ids may date from before other changes.
    fn union_classes(&mut self, color: Color, a: Id, b: Id);

    /// Registers the premises of `query` to be searched for. Queries are numbered from 0.
    fn add_query(&mut self, query: Rule<L>) -> usize;

    /// Every match of the queries in `color`, each once and in no particular order.
    fn matches(&mut self, color: Color) -> Vec<Match>;

    /// For each color, the matches that it does not inherit from its parent, each once and in no
    /// particular order. The root inherits none. Siblings are cheapest next to each other.
    fn new_matches(&mut self, colors: &[Color]) -> Vec<Vec<Match>>;

    /// The groups of two or more classes of `parent` that are one class in every one of `cases`.
    ///
    /// Panics unless `cases` are one or more children of `parent`.
    fn common_equalities(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>>;
}

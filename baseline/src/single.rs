//! What [`Copies`](crate::Copies) needs of an e-graph that holds one congruence.

use congruence::{Match, Rule, Size};
use egg::{Id, Language};

/// An e-graph that can be copied and saturated. Queries restore congruence first if they must.
pub trait SingleGraph<L: Language>: Default + Send {
    /// A rule in the form that all copies share.
    type Rule: Sync;

    /// Prepares a rule or a query.
    fn compile(rule: Rule<L>) -> Self::Rule;

    /// A copy for a new color.
    fn branch(&self) -> Self;

    /// Adds a term.
    fn add_term(&mut self, term: &[L]);

    /// Adds and merges two terms.
    fn union_terms(&mut self, a: &[L], b: &[L]);

    /// Restores congruence.
    fn rebuild(&mut self);

    /// Takes one step, and says whether it changed anything. `rules` only ever grows.
    fn step(&mut self, rules: &[Self::Rule]) -> bool;

    /// The same, unless the step would make more than `max_new_terms` terms, as
    /// [`Saturate::step_within`](congruence::Saturate::step_within) counts them. Then it changes
    /// nothing and gives `None`. The default has no bound.
    fn step_within(&mut self, rules: &[Self::Rule], max_new_terms: usize) -> Option<bool> {
        let _ = max_new_terms;
        Some(self.step(rules))
    }

    /// Whether both terms are present and equal.
    fn equal_terms(&mut self, a: &[L], b: &[L]) -> bool;

    /// The numbers of classes and e-nodes.
    fn size(&mut self) -> Size;
}

/// An e-graph whose classes can be read. Its ids count up from 0, and a copy keeps them.
pub trait Inspect<L: Language>: SingleGraph<L> {
    /// The number of ids that the parent had made when this copy was taken.
    fn inherited_ids(&self) -> usize;

    /// An e-node of the class of `id` whose children are smaller ids.
    fn id_to_node(&mut self, id: Id) -> L;

    /// Adds an e-node.
    fn add(&mut self, node: L) -> Id;

    /// Merges two classes.
    fn union(&mut self, a: Id, b: Id);

    /// The canonical id of the class of `id`.
    fn find(&mut self, id: Id) -> Id;

    /// The class of `term`, if it is present.
    fn lookup_term(&mut self, term: &[L]) -> Option<Id>;

    /// The canonical id of every class.
    fn classes(&mut self) -> Vec<Id>;

    /// The e-nodes of a class.
    fn class_nodes(&mut self, class: Id) -> Vec<L>;

    /// Every match of every query, once. `queries` only ever grows.
    fn matches(&mut self, queries: &[Self::Rule]) -> Vec<Match>;
}

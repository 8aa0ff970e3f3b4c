//! Notes in the journal what callers add and assume. Without explanations, nothing here runs.

use congruence::Color;
use egg::{Id, Language};

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::layers::journal::Event;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// The term that an id stands for: the one that the caller added, or else one of its class.
    pub(super) fn term_of(&mut self, color: Color, id: Id) -> Id {
        let journal = self.shared.journal().expect("explanations are on");
        let mut lineage = self.shared.tree.lineage(color);
        if let Some(&term) = lineage.find_map(|color| journal.added.get(&(color, id))) {
            return term;
        }
        drop((journal, lineage));
        self.rebuild();
        self.query(color, &[], |reader| {
            let workspace = reader.enter(color);
            let mut journal = self.shared.journal().expect("explanations are on");
            workspace.witness(&mut journal.terms, &self.shared.operators, workspace.slot(id))
        })
    }

    #[inline]
    pub(super) fn note_pair(
        &mut self,
        color: Color,
        ids: [Id; 2],
        event: impl FnOnce([Id; 2]) -> Event,
    ) {
        let last_added = self.shared.journal().map(|mut it| std::mem::take(&mut it.last_added));
        if let Some(last_added) = last_added {
            let terms = match last_added {
                [Some((first, a, left)), Some((second, b, right))]
                    if ids == [a, b] && [first, second] == [color; 2] =>
                {
                    [left, right]
                }
                _ => ids.map(|id| self.term_of(color, id)),
            };
            self.shared.journal().expect("explanations are on").note(color, event(terms));
        }
    }

    /// The term of an e-node that is about to be added.
    pub(super) fn note_node(&mut self, color: Color, node: &L) -> Option<Id> {
        self.shared.journal.as_ref()?;
        let node = node.clone().map_children(|child| self.term_of(color, child));
        Some(self.shared.journal()?.terms.add(node))
    }

    pub(super) fn note_id(&self, color: Color, id: Id, term: Option<Id>) -> Id {
        if let Some((term, mut journal)) = term.zip(self.shared.journal()) {
            journal.added.insert((color, id), term);
            journal.last_added = [journal.last_added[1], Some((color, id, term))];
        }
        id
    }
}

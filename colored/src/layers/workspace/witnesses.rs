//! A ground term for each class on a working graph, by which the journal speaks of it.

use egg::{Id, Language};

use super::Workspace;
use crate::graph::Slot;
use crate::graph::operators::Operators;
use crate::layers::journal::Terms;

impl<D: Clone> Workspace<D> {
    /// A term of the class of `slot`: its oldest row, over the same terms of its arguments.
    ///
    /// A row's term rests only on the color that has the row, so it is good for as long as the row.
    pub fn witness<L: Language>(
        &mut self,
        terms: &mut Terms<L>,
        operators: &Operators<L>,
        slot: Slot,
    ) -> Id {
        let name = self.graph.name(slot);
        self.witnesses.resize(self.graph.end().index(), None);
        if let Some(term) = self.witnesses[name] {
            return term;
        }
        let mut stack = vec![name];
        while let Some(&row) = stack.last() {
            let above = self.levels()[1..].partition_point(|level| level.start().graph.rows <= row);
            let clock = self.levels().get(above + 1).map(|child| child.start().graph.clock);
            let args = self.graph.args(row).map(|arg| match clock {
                Some(clock) => self.graph.name_at(arg, clock),
                None => self.graph.name(arg),
            });
            if let Some(missing) = args.clone().find(|&arg| self.witnesses[arg].is_none()) {
                stack.push(missing);
            } else {
                let node =
                    operators.node(self.graph.op(row), args.flat_map(|arg| self.witnesses[arg]));
                self.witnesses[row] = Some(terms.add(node));
                stack.pop();
            }
        }
        self.witnesses[name].expect("it has just been made")
    }

    /// Every term that a row has been given.
    pub fn witnesses_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        self.witnesses.iter_mut().flatten()
    }

    /// Gives a term to each class that is new in a base. Copies of the base then agree on them.
    pub fn witness_since<L: Language>(
        &mut self,
        terms: &mut Terms<L>,
        operators: &Operators<L>,
        first: Slot,
    ) {
        for row in Slot::range(first..self.graph.end()) {
            self.witness(terms, operators, row);
        }
    }
}

//! Applies matches as a step does, and notes in the journal those that change something.

use congruence::Color;
use egg::{Id, Language, Symbol};
use rustc_hash::FxHashMap;

use super::matches::Computed;
use crate::analysis::{Analysis, Shared};
use crate::graph::{Graph, Slot};
use crate::layers::journal::Event;
use crate::rules::compiled::Compiled;

pub(super) struct Logger<'a, L: Language, N: Analysis<L>> {
    shared: &'a Shared<L, N>,
    color: Color,
    known: FxHashMap<Slot, Id>,
}

impl<'a, L: Language, N: Analysis<L>> Logger<'a, L, N> {
    /// `None` unless explanations are on.
    pub fn new(shared: &'a Shared<L, N>, color: Color) -> Option<Self> {
        shared.journal.as_ref().map(|_| Self { shared, color, known: FxHashMap::default() })
    }

    fn terms(&mut self, graph: &Graph, slots: &[Slot]) -> Vec<Id> {
        let mut journal = self.shared.journal().expect("explanations are on");
        let place = (graph, &self.shared.operators);
        slots.iter().map(|&slot| journal.terms.of_class(place, slot, &mut self.known)).collect()
    }

    #[cold]
    pub fn apply(&mut self, graph: &mut Graph, rule: &Compiled<L, N>, registers: &mut Vec<Slot>) {
        let source = rule.source.clone().expect("explanations were on before the first rule");
        let (terms, before) =
            (self.terms(graph, &registers[..source.rule.vars().len()]), graph.mark());
        rule.action.apply(graph, registers);
        if let Some(mut journal) = self.shared.journal().filter(|_| graph.grew_since(&before)) {
            journal.note(self.color, Event::Fired(source, terms.into()));
        }
    }

    #[cold]
    pub fn apply_computed(
        &mut self,
        graph: &mut Graph,
        (name, computed): (Symbol, &Computed),
        registers: &mut Vec<Slot>,
    ) {
        let (inputs, before) = (self.terms(graph, registers), graph.mark());
        computed.action.apply(graph, registers);
        if let Some(mut journal) = self.shared.journal().filter(|_| graph.grew_since(&before)) {
            let add = |op, args: &[Id]| {
                journal.terms.add(self.shared.operators.node(op, args.iter().copied()))
            };
            for pair in computed.action.equalities(inputs, add) {
                journal.note(self.color, Event::Trusted(name, pair));
            }
        }
    }
}

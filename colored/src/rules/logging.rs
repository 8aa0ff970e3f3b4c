//! Applies matches as a step does, and notes in the journal those that change something.

use congruence::Color;
use egg::{Id, Language};
use rustc_hash::FxHashMap;

use super::compiled::Compiled;
use super::matches::Computed;
use crate::analysis::{Analysis, Shared};
use crate::graph::{Graph, Slot};
use crate::layers::journal::Event;

pub(super) struct Logger<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub color: Color,
    pub known: FxHashMap<Slot, Id>,
}

impl<L: Language, N: Analysis<L>> Logger<'_, L, N> {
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
        computed: &Computed,
        registers: &mut Vec<Slot>,
    ) {
        let (inputs, before) = (self.terms(graph, registers), graph.mark());
        computed.action.apply(graph, registers);
        if let Some(mut journal) = self.shared.journal().filter(|_| graph.grew_since(&before)) {
            let add = |op, args: &[Id]| {
                journal.terms.add(self.shared.operators.node(op, args.iter().copied()))
            };
            for pair in computed.action.equalities(inputs, add) {
                journal.note(self.color, Event::Trusted(computed.rule, pair));
            }
        }
    }
}

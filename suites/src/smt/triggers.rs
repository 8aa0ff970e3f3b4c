//! The `:pattern` attributes, with which a verifier says when a quantifier is worth an instance.

use super::binders::Locals;
use super::position::Position;
use super::symbols::{Binding, Symbols};
use super::{Fault, Reader, Result, list};
use crate::logic::TermId;
use crate::text::sexp::Sexp;

impl<'a> Reader<'a> {
    /// Reads the triggers on the body of a quantifier, whose variables are in scope. A trigger is
    /// only advice, so one that cannot be read costs a warning.
    pub(super) fn note_triggers(&mut self, mut body: Sexp<'a>, bound: &Locals<'a>) {
        let mut triggers = Vec::new();
        while let (Some("!"), Some(inner)) = (body.head(), body.items().nth(1)) {
            let attributes = body.items().skip(2).zip(body.items().skip(3));
            for (_, terms) in attributes.filter(|(key, _)| key.atom() == Some(":pattern")) {
                match self.trigger(terms) {
                    Ok(trigger) => triggers.extend(Some(trigger).filter(|it| !it.is_empty())),
                    Err(Fault { offset, cause, .. }) => {
                        self.warn(offset, format!("{cause}, so the trigger is left out"))
                    }
                }
            }
            body = inner;
        }
        for &(_, variable) in bound.iter().filter(|_| !triggers.is_empty()) {
            self.symbols.store.meanings.triggers.insert(variable, triggers.clone());
        }
    }

    fn trigger(&mut self, terms: Sexp<'a>) -> Result<Vec<TermId>> {
        // Z3 also takes one term without the list around it.
        let is_bare = terms.head().is_some_and(|name| self.locals.get(name).is_none());
        let terms = if is_bare { vec![terms] } else { list(terms, "a list of terms")? };
        terms.into_iter().map(|term| self.term(term, Position::hinted(None))).collect()
    }
}

impl Symbols {
    /// The instance of a polymorphic formula, whose variables get the instances of their triggers.
    pub fn instantiate(&mut self, formula: TermId, binding: &Binding) -> TermId {
        let instance = self.rewrite(formula, &[], binding);
        if binding.is_empty() || self.store.meanings.triggers.is_empty() {
            return instance;
        }
        for variable in self.store.variables(formula) {
            let Some(mut triggers) = self.store.meanings.triggers.get(&variable).cloned() else {
                continue;
            };
            triggers
                .iter_mut()
                .flatten()
                .for_each(|term| *term = self.rewrite(*term, &[], binding));
            let variable = self.rewrite(variable, &[], binding);
            self.store.meanings.triggers.insert(variable, triggers);
        }
        instance
    }
}

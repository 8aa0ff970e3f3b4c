//! Removes the variables of a quantifier that only give a value another name.
//!
//! `∃x. x = t ∧ P(x)` is `P(t)`, and so is `∀x. x = t → P(x)`. Verifiers write such quantifiers for
//! the assignments of a program, and each equation would be a case to split on.

use rustc_hash::FxHashSet;

use super::Reader;
use super::binders::Locals;
use crate::logic::{FunctionId, Kind, TermId};

impl<'a> Reader<'a> {
    /// The variables that are left, and the body without the others.
    pub(super) fn without_renamings(
        &mut self,
        is_forall: bool,
        mut bound: Locals<'a>,
        mut body: TermId,
    ) -> (Locals<'a>, TermId) {
        loop {
            // A `forall` fails, and an `exists` holds, where all these do.
            let mut parts = self.symbols.store.conjuncts(body, !is_forall);
            let mut open: FxHashSet<TermId> = bound.iter().map(|local| local.1).collect();
            let mut renamed = FxHashSet::default();
            let mut values = Vec::new();
            parts.retain(|&(part, holds)| {
                let renaming = holds.then(|| self.renaming(part, &mut open, &renamed)).flatten();
                renamed.extend(renaming.map(|(variable, _)| variable));
                values.extend(renaming);
                renaming.is_none()
            });
            if values.is_empty() {
                return (bound, body);
            }
            let literal =
                |(part, holds)| if holds != is_forall { part } else { self.symbols.not(part) };
            let literals = parts.into_iter().map(literal).collect();
            let rest =
                self.connect(if is_forall { FunctionId::OR } else { FunctionId::AND }, literals);
            body = self.symbols.rewrite(rest, &values, &Vec::new());
            bound.retain(|local| !renamed.contains(&local.1));
        }
    }

    /// Reads `part` as an equation between one of the `open` variables and its value. All values of a
    /// round are put in at once, so none may have a variable that the round renames.
    fn renaming(
        &self,
        part: TermId,
        open: &mut FxHashSet<TermId>,
        renamed: &FxHashSet<TermId>,
    ) -> Option<(TermId, TermId)> {
        let store = &self.symbols.store;
        let (Kind::Equal, &[a, b]) = (store.head(part).kind, &store[part].args[..]) else {
            return None;
        };
        [(a, b), (b, a)].into_iter().find(|&(variable, value)| {
            let used =
                if open.contains(&variable) { store.variables(value) } else { return false };
            let is_free = used.iter().all(|it| *it != variable && !renamed.contains(it));
            if is_free {
                used.iter().chain([&variable]).for_each(|it| _ = open.remove(it));
            }
            is_free
        })
    }
}

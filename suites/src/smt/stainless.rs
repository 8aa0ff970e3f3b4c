//! What the verifier Stainless adds to TIP: assumptions inside terms, and invariants of datatypes.

use rustc_hash::FxHashSet;

use super::binders::Locals;
use super::position::{Polarity, Position};
use super::{Reader, Result, fault, symbol};
use crate::logic::{FunctionId, Kind, Meaning, SortId, TermId};
use crate::text::sexp::Sexp;

/// A sort with more parts than this is taken to have an invariant among them.
const MAX_PARTS: usize = 256;

impl<'a> Reader<'a> {
    /// `(assume CONDITION BODY)` has the value of its body.
    pub(super) fn assumption(
        &mut self,
        condition: Sexp<'a>,
        body: Sexp<'a>,
        position: Position,
    ) -> Result<TermId> {
        let effect = "the assumption is left out";
        let read = |reader: &mut Self| reader.proposition(condition, Polarity::Mixed);
        if self.unless_unsupported(effect, read)?.is_some() {
            self.warn(condition.offset(), effect);
        }
        self.has_lost_assertions = true;
        self.term(body, position)
    }

    /// Defines a predicate, to which later quantifiers over the datatype are restricted.
    pub(super) fn datatype_invariant(&mut self, at: Sexp<'a>, args: &[Sexp<'a>]) -> Result<()> {
        let unwrapped = |sexp: Sexp<'a>| sexp.items().collect::<Vec<_>>();
        let (type_variables, parts) = match args {
            &[all] if all.head() == Some("par") => match unwrapped(all)[..] {
                [_, variables, inner] => (Some(variables), unwrapped(inner)),
                [_, variables, ref rest @ ..] => (Some(variables), rest.to_vec()),
                _ => (None, Vec::new()),
            },
            _ => (None, args.to_vec()),
        };
        let [name, sort, condition] = parts[..] else {
            return fault(at, "expected (datatype-invariant NAME SORT FORMULA)");
        };
        // Constants and the results of functions are not held to it.
        self.has_lost_assertions = true;
        let type_variables = self.type_variables(type_variables)?;
        self.polymorphically(&type_variables, |reader| {
            let (name, sort) = (symbol(name)?, reader.sort(sort)?);
            let Self { symbols, parameters, .. } = reader;
            let value = symbols.variable(name, parameters, sort);
            let title = format!("invariant!{}", symbols.store.functions().len());
            let decl =
                symbols.declare(&title, parameters, vec![sort], SortId::BOOL, Kind::Uninterpreted);
            let read = |reader: &mut Self| {
                reader
                    .with_locals(&[(name, value)], |reader| reader.term_of(condition, SortId::BOOL))
            };
            if let Some(body) =
                reader.unless_unsupported("nothing is known of the invariant", read)?
            {
                let function = reader.symbols.generic_instance(decl);
                let call = reader.symbols.apply(function, vec![value]);
                reader.define_by_cases(decl, call, body);
            }
            reader.symbols.set_meaning(decl, Meaning::Unread);
            reader.invariants.push(decl);
            Ok(())
        })
    }

    /// The instances of the invariants that speak of `sort`.
    fn invariants_of(&mut self, sort: SortId) -> Vec<FunctionId> {
        let instance = |&decl| {
            let (signature, mut binding) = (self.symbols[decl].clone(), Vec::new());
            let fits =
                self.symbols.unify(signature.args[0], sort, &signature.parameters, &mut binding);
            let sorts = signature
                .parameters
                .iter()
                .map(|&it| self.symbols.substitute(it, &binding))
                .collect();
            fits.then(|| self.symbols.instance(decl, sorts))
        };
        self.invariants.iter().filter_map(instance).collect()
    }

    fn has_invariant_inside(&mut self, sort: SortId) -> bool {
        let (mut waiting, mut seen) = (vec![sort], FxHashSet::default());
        while let Some(whole) = waiting.pop() {
            let mut parts = self.symbols.shape(whole).args.clone();
            for constructor in self.symbols.constructors(whole) {
                parts.extend(&self.symbols.store[constructor.function].args);
            }
            parts.retain(|&part| seen.insert(part));
            if seen.len() > MAX_PARTS || parts.iter().any(|&it| !self.invariants_of(it).is_empty())
            {
                return true;
            }
            waiting.extend(parts);
        }
        false
    }

    /// The body of a quantifier, restricted to the values that keep their invariants. Those of
    /// their parts are one predicate, of which nothing is known.
    pub(super) fn within_invariants(
        &mut self,
        is_forall: bool,
        bound: &Locals<'_>,
        body: TermId,
    ) -> TermId {
        if self.invariants.is_empty() {
            return body;
        }
        let mut parts = Vec::new();
        for &(_, variable) in bound {
            let sort = self.symbols.sort_of(variable);
            for invariant in self.invariants_of(sort) {
                parts.push(self.symbols.apply(invariant, vec![variable]));
            }
            if self.has_invariant_inside(sort) {
                parts.push(self.symbols.apply_builtin(
                    "invariants-inside",
                    vec![variable],
                    SortId::BOOL,
                ));
            }
        }
        if is_forall {
            parts.iter_mut().for_each(|part| *part = self.symbols.not(*part));
        }
        parts.push(body);
        self.connect(if is_forall { FunctionId::OR } else { FunctionId::AND }, parts)
    }
}

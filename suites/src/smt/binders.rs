//! Terms that bind names: `let`, `match` and quantifiers. None is left in the result.

use super::position::{Polarity, Position};
use super::symbols::DeclId;
use super::{Reader, Result, fault, list, symbol, unsupported};
use crate::logic::{Constructor, FunctionId, Kind, Meaning, SortId, TermId};
use crate::text::sexp::Sexp;

pub(super) type Locals<'a> = Vec<(&'a str, TermId)>;

impl<'a> Reader<'a> {
    pub(super) fn with_locals<T>(
        &mut self,
        locals: &[(&'a str, TermId)],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = self.locals.len();
        locals.iter().for_each(|&(name, term)| self.locals.bind(name, term));
        let result = read(self);
        self.locals.truncate(outer);
        result
    }

    /// Reads pairs `(NAME X)`, with `read` for each `X`.
    fn bindings(
        &mut self,
        pairs: &[Sexp<'a>],
        expected: &str,
        read: impl Fn(&mut Self, &str, Sexp<'a>) -> Result<TermId>,
    ) -> Result<Locals<'a>> {
        let mut seen = rustc_hash::FxHashSet::default();
        let binding = |&pair: &Sexp<'a>| match pair.list().as_deref() {
            Some(&[name, _]) if !seen.insert(symbol(name)?) => {
                fault(name, format!("`{}` is bound twice", symbol(name)?))
            }
            Some(&[name, value]) => Ok((symbol(name)?, read(self, symbol(name)?, value)?)),
            _ => fault(pair, format!("expected (NAME {expected})")),
        };
        pairs.iter().map(binding).collect()
    }

    pub(super) fn sorted_variables(&mut self, pairs: &[Sexp<'a>]) -> Result<Locals<'a>> {
        self.bindings(pairs, "SORT", |reader, name, sort| {
            let sort = reader.sort(sort)?;
            Ok(reader.symbols.variable(name, &reader.parameters, sort))
        })
    }

    pub(super) fn let_term(
        &mut self,
        bindings: Sexp<'a>,
        body: Sexp<'a>,
        position: Position,
    ) -> Result<TermId> {
        let pairs = list(bindings, "a list of bindings")?;
        let locals = self.bindings(&pairs, "TERM", |reader, _, value| {
            reader.term(value, Position::hinted(None))
        })?;
        self.with_locals(&locals, |reader| reader.term(body, position))
    }

    /// A fresh function applied to the variables of `body` that `bound` does not bind.
    pub(super) fn closure(
        &mut self,
        (name, meaning): (&str, Meaning),
        body: TermId,
        bound: &Locals<'_>,
        sort: SortId,
    ) -> (DeclId, TermId) {
        let mut free = self.symbols.store.variables(body);
        free.retain(|variable| bound.iter().all(|(_, bound)| bound != variable));
        let sorts = free.iter().map(|&variable| self.symbols.sort_of(variable)).collect();
        let name = format!("{name}!{}", self.symbols.store.functions().len());
        let decl = self.symbols.declare(&name, &self.parameters, sorts, sort, Kind::Uninterpreted);
        self.symbols.set_meaning(decl, meaning);
        let function = self.symbols.generic_instance(decl);
        (decl, self.symbols.apply(function, free))
    }

    /// A quantifier that is universal for the whole formula just frees its variables.
    ///
    /// Any other `∀x. P` becomes a fresh predicate. It equals `P` at a fresh witness, and implies
    /// `P` everywhere. The witness can be a counterexample if there is one, so this loses nothing
    /// and adds nothing. `∃x. P` is `¬∀x. ¬P`.
    pub(super) fn quantifier(
        &mut self,
        is_forall: bool,
        variables: Sexp<'a>,
        body: Sexp<'a>,
        polarity: Polarity,
    ) -> Result<TermId> {
        let bound = self.sorted_variables(&list(variables, "a list of variables")?)?;
        let is_freed = polarity == if is_forall { Polarity::Positive } else { Polarity::Negative };
        self.has_universal |= is_freed;
        self.has_existential |= !is_freed && polarity != Polarity::Mixed;
        let body = self.with_locals(&bound, |reader| {
            let term =
                reader.proposition(body, if is_freed { polarity } else { Polarity::Mixed })?;
            reader.note_triggers(body, &bound);
            Ok(term)
        })?;
        let body = self.within_invariants(is_forall, &bound, body);
        // The leading variables of a goal stay, for its induction and its counterexample.
        if is_freed && variables.offset() < self.prefix_end {
            return Ok(body);
        }
        let (bound, body) = self.without_renamings(is_forall, bound, body);
        if is_freed || bound.is_empty() {
            return Ok(body);
        }
        let body = if is_forall { body } else { self.symbols.not(body) };
        let (decl, holds) =
            self.closure(("forall", Meaning::Quantifier), body, &bound, SortId::BOOL);
        let witness = |&(name, variable): &(&str, TermId)| {
            (
                variable,
                self.closure(
                    (name, Meaning::Witness),
                    body,
                    &bound,
                    self.symbols.sort_of(variable),
                )
                .1,
            )
        };
        let witnesses: Vec<(TermId, TermId)> = bound.iter().map(witness).collect();
        let at_witness = self.symbols.rewrite(body, &witnesses, &Vec::new());
        let fails = self.symbols.not(holds);
        let definition = vec![
            self.symbols.equal(holds, at_witness),
            self.connect(FunctionId::OR, vec![fails, body]),
        ];
        self.symbols.define(decl, definition, self.place.1);
        Ok(if is_forall { holds } else { fails })
    }

    /// A `match` becomes a chain of `ite` over testers, whose fields are selectors.
    pub(super) fn match_term(
        &mut self,
        at: Sexp<'a>,
        scrutinee: Sexp<'a>,
        cases: &[Sexp<'a>],
        mut hint: Option<SortId>,
    ) -> Result<TermId> {
        let value = self.term(scrutinee, Position::hinted(None))?;
        let constructors = self.symbols.constructors(self.symbols.sort_of(value));
        if self.symbols.is_foreign(self.symbols.sort_of(value)) {
            return unsupported(scrutinee, "matching a value of another theory");
        } else if constructors.is_empty() {
            return fault(scrutinee, "only a datatype can be matched");
        }
        // SMT-LIB has one list of `(PATTERN TERM)`; older TIP has `(case PATTERN TERM)` in a row.
        let mut cases = match cases {
            [all] if all.head().is_none() => list(*all, "a list of cases")?,
            _ => cases.to_vec(),
        };
        // There, `default` is whatever the other cases leave, and is usually written first.
        cases.sort_by_key(|case| {
            let pattern = case.items().nth(1).and_then(Sexp::atom);
            (case.head(), pattern, case.items().count()) == (Some("case"), Some("default"), 3)
        });
        let mut uncovered: Vec<FunctionId> = constructors.iter().map(|c| c.function).collect();
        let (mut branches, mut sort) = (Vec::new(), None);
        for case in cases {
            let (pattern, body) = match (case.head(), case.list().as_deref()) {
                (Some("case"), Some(&[_, pattern, body])) | (_, Some(&[pattern, body])) => {
                    (pattern, body)
                }
                _ => return fault(case, "expected (PATTERN TERM)"),
            };
            let (constructor, locals) = self.pattern(pattern, value, &constructors)?;
            let term =
                self.with_locals(&locals, |reader| reader.term(body, Position::hinted(hint)))?;
            let term = self.coerced(body, term, *sort.get_or_insert(self.symbols.sort_of(term)))?;
            hint = sort;
            let before = uncovered.len();
            uncovered.retain(|&other| constructor.is_some_and(|matched| matched.function != other));
            if uncovered.len() < before {
                branches.push((constructor, term));
            } else if constructor.is_some() {
                // A misspelt constructor is a variable, and takes every value.
                self.warn(
                    pattern.offset(),
                    "an earlier case matches first, so this one is left out",
                );
            }
        }
        let (Some((_, last)), None) = (branches.pop(), uncovered.first()) else {
            return fault(
                at,
                format!("the match has no case for `{}`", self.symbols.store[uncovered[0]].name),
            );
        };
        Ok(branches.into_iter().rev().fold(last, |otherwise, (constructor, then)| {
            let constructor = constructor.expect("a wildcard leaves no later case");
            let test = match constructor.tester {
                Some(tester) => self.symbols.apply(tester, vec![value]),
                None if constructor.function == FunctionId::TRUE => value,
                None => self.symbols.not(value),
            };
            self.symbols.ite(test, then, otherwise)
        }))
    }

    /// The constructor of a pattern, unless it is a wildcard or a variable, and what it binds.
    fn pattern<'c>(
        &mut self,
        sexp: Sexp<'a>,
        value: TermId,
        constructors: &'c [Constructor],
    ) -> Result<(Option<&'c Constructor>, Locals<'a>)> {
        let name = symbol(sexp.items().next().unwrap_or(sexp))?;
        let fields = sexp.items().skip(1).map(symbol).collect::<Result<Vec<_>>>()?;
        match constructors.iter().find(|c| self.symbols.store[c.function].name == name) {
            Some(constructor) if constructor.selectors.len() == fields.len() => {
                let selected = constructor
                    .selectors
                    .iter()
                    .map(|&selector| self.symbols.apply(selector, vec![value]));
                Ok((Some(constructor), fields.into_iter().zip(selected).collect()))
            }
            Some(constructor) if sexp.atom().is_none() => {
                fault(sexp, format!("`{name}` has {} fields", constructor.selectors.len()))
            }
            _ if sexp.atom().is_some() => Ok((None, vec![(name, value)])),
            _ => fault(sexp, format!("`{name}` is not a constructor of the matched sort")),
        }
    }
}

//! Terms: tells their forms apart, and checks their sorts.

use super::position::{Polarity, Position};
use super::symbols::DeclId;
use super::{Reader, Result, Scoped, deeper, fault, unsupported};
use crate::logic::{Kind, SortId, TermId};
use crate::text::sexp::Sexp;

/// The value of the `:named` attribute of `(! ...)`.
pub(super) fn named(sexp: Sexp<'_>) -> Option<Sexp<'_>> {
    sexp.items().skip(2).skip_while(|item| item.atom() != Some(":named")).nth(1)
}

/// What `:named` has named.
#[derive(Clone, Copy)]
pub(super) enum Alias<'a> {
    Term(TermId),
    /// A formula whose quantifiers have freed their variables. It is read again if it is used.
    Quantified(Sexp<'a>),
}

impl<'a> Reader<'a> {
    pub(super) fn proposition(&mut self, sexp: Sexp<'a>, polarity: Polarity) -> Result<TermId> {
        let term = self.term(sexp, Position { hint: Some(SortId::BOOL), polarity })?;
        self.expect_sort(sexp, term, SortId::BOOL)
    }

    pub(super) fn term_of(&mut self, sexp: Sexp<'a>, sort: SortId) -> Result<TermId> {
        let term = self.term(sexp, Position::hinted(Some(sort)))?;
        self.coerced(sexp, term, sort)
    }

    /// Takes an integer for a real, as solvers do. Nothing is known of the conversion.
    pub(super) fn coerced(&mut self, at: Sexp<'_>, term: TermId, sort: SortId) -> Result<TermId> {
        if self.symbols.sort_of(term) == SortId::INT && self.may_coerce(SortId::INT, sort) {
            return Ok(self.symbols.apply_builtin("to_real", vec![term], sort));
        }
        self.expect_sort(at, term, sort)
    }

    pub(super) fn expect_sort(
        &self,
        at: Sexp<'_>,
        term: TermId,
        expected: SortId,
    ) -> Result<TermId> {
        let (found, store) = (self.symbols.sort_of(term), &self.symbols.store);
        if found != expected {
            let may_coerce = self.may_coerce(found, expected);
            let (expected, found) = (&store[expected].name, &store[found].name);
            if may_coerce {
                return unsupported(at, format!("a term of sort {found} in place of {expected}"));
            }
            return fault(
                at,
                format!("expected a term of sort {expected}, but this has sort {found}"),
            );
        }
        Ok(term)
    }

    pub(super) fn term(&mut self, sexp: Sexp<'a>, position: Position) -> Result<TermId> {
        let term = deeper(|| self.compound(sexp, position))?;
        self.within_limit(sexp, self.symbols.sort_of(term))?;
        Ok(term)
    }

    fn compound(&mut self, sexp: Sexp<'a>, position: Position) -> Result<TermId> {
        let items = sexp.list().unwrap_or_else(|| vec![sexp]);
        match (sexp.head(), &items[..]) {
            (_, []) => fault(sexp, "expected a term"),
            (Some("let"), &[_, bindings, body]) => self.let_term(bindings, body, position),
            (Some(word @ ("forall" | "exists")), &[_, variables, body]) => {
                self.quantifier(word == "forall", variables, body, position.polarity)
            }
            (Some("lambda"), &[_, variables, body]) if self.functions.get("lambda").is_none() => {
                self.lambda(variables, body)
            }
            (Some("match"), &[_, scrutinee, ref cases @ ..]) if self.is_match(cases) => {
                self.match_term(sexp, scrutinee, cases, position.hint)
            }
            (Some("assume"), &[_, condition, body]) if self.is_unbound("assume") => {
                self.assumption(condition, body, position)
            }
            (Some("choose"), &[_, _, _, _]) if self.is_unbound("choose") => {
                unsupported(sexp, "`choose`")
            }
            (Some("!"), &[_, inner, ..]) => self.annotated(sexp, inner, position),
            (Some(word @ ("let" | "forall" | "exists")), _) => {
                fault(sexp, format!("expected ({word} (BINDING...) TERM)"))
            }
            (Some("as"), &[_, inner, sort])
                if inner.atom().is_none() && inner.head() != Some("_") =>
            {
                let sort = self.sort(sort)?;
                self.term_of(inner, sort)
            }
            (Some("_"), &[_, function, ref args @ ..]) if self.is_function_value(function) => {
                let function = self.term(function, Position::hinted(None))?;
                self.call_on(sexp, function, args)
            }
            (Some("as" | "_"), _) => self.application(sexp, sexp, &[], position),
            (None, &[head, ref args @ ..])
                if head.atom().is_none() && !matches!(head.head(), Some("as" | "_")) =>
            {
                let function = self.term(head, Position::hinted(None))?;
                self.call_on(sexp, function, args)
            }
            (_, &[head, ref args @ ..]) => self.application(sexp, head, args, position),
        }
    }

    fn is_unbound(&self, name: &str) -> bool {
        self.functions.get(name).is_none() && self.locals.get(name).is_none()
    }

    /// SMT-LIB 2.5 does not reserve the word.
    fn is_match(&self, cases: &[Sexp<'_>]) -> bool {
        let is_case =
            |case: &Sexp<'_>| case.atom().is_none() && matches!(case.head(), None | Some("case"));
        self.functions.get("match").is_none() || cases.first().is_some_and(is_case)
    }

    /// Whether `sexp`, after `_`, is something to apply and no indexed symbol.
    fn is_function_value(&self, sexp: Sexp<'_>) -> bool {
        let is_value = |name| match (self.locals.get(name), self.functions.all(name)) {
            (Some(&local), _) => self.is_function(self.symbols.sort_of(local)),
            (None, &[decl]) => {
                let decl = &self.symbols[decl];
                decl.args.is_empty() && decl.parameters.is_empty() && self.is_function(decl.result)
            }
            _ => false,
        };
        self.is_curried && sexp.symbol().is_none_or(is_value)
    }

    /// A name given to a closed term can be used later.
    fn annotated(&mut self, sexp: Sexp<'a>, inner: Sexp<'a>, position: Position) -> Result<TermId> {
        let term = self.term(inner, position)?;
        if let Some(name) = named(sexp).and_then(Sexp::symbol)
            && self.functions.get(name).is_none()
            && self.parameters.is_empty()
        {
            let meaning = match self.symbols.store.variables(term)[..] {
                [] => Alias::Term(term),
                _ if inner
                    .atoms()
                    .filter_map(Sexp::symbol)
                    .all(|it| self.locals.get(it).is_none()) =>
                {
                    Alias::Quantified(inner)
                }
                _ => return Ok(term),
            };
            let sort = self.symbols.sort_of(term);
            let alias = self.symbols.declare(name, &[], Vec::new(), sort, Kind::Uninterpreted);
            self.aliases.insert(alias, meaning);
            self.functions.bind(name, alias);
        }
        Ok(term)
    }

    /// The term that `decl` is a name for, if any.
    pub(super) fn aliased(&mut self, decl: DeclId) -> Result<Option<TermId>> {
        let sexp = match self.aliases.get(&decl) {
            None => return Ok(None),
            Some(&Alias::Term(term)) => return Ok(Some(term)),
            Some(&Alias::Quantified(sexp)) => sexp,
        };
        // It means what it meant where it stood.
        let locals = std::mem::replace(&mut self.locals, Scoped::new());
        let parameters = std::mem::take(&mut self.parameters);
        let term = self.proposition(sexp, Polarity::Mixed);
        (self.locals, self.parameters) = (locals, parameters);
        let term = term?;
        self.aliases.insert(decl, Alias::Term(term));
        Ok(Some(term))
    }
}

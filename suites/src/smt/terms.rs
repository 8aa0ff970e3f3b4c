//! Terms: resolves names, infers the instances of polymorphic functions, and checks sorts.

use super::symbols::{Binding, DeclId};
use super::{Reader, Result, deeper, fault, symbol, unsupported};
use crate::logic::{Kind, SortId, TermId};
use crate::sexp::Sexp;

/// Whether a formula is claimed, denied, or used in a way that is neither.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    Positive,
    Negative,
    Mixed,
}

impl Polarity {
    pub fn flipped(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
            Self::Mixed => Self::Mixed,
        }
    }
}

/// What the surroundings of a term say about it.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// It only settles terms that are ambiguous by themselves, such as a bare `nil`.
    pub hint: Option<SortId>,
    pub polarity: Polarity,
}

impl Position {
    pub fn hinted(hint: Option<SortId>) -> Self {
        Self { hint, polarity: Polarity::Mixed }
    }
}

/// The value of the `:named` attribute of `(! ...)`.
pub(super) fn named(sexp: Sexp<'_>) -> Option<Sexp<'_>> {
    sexp.items().skip(2).skip_while(|item| item.atom() != Some(":named")).nth(1)
}

/// A function symbol, with what `as` and `_` say of it.
struct Callee<'a> {
    name: &'a str,
    candidates: Vec<DeclId>,
    sorts: Option<Vec<SortId>>,
    result: Option<SortId>,
}

impl<'a> Reader<'a> {
    pub(super) fn proposition(&mut self, sexp: Sexp<'a>, polarity: Polarity) -> Result<TermId> {
        let term = self.term(sexp, Position { hint: Some(SortId::BOOL), polarity })?;
        self.expect_sort(sexp, term, SortId::BOOL)
    }

    pub(super) fn term_of(&mut self, sexp: Sexp<'a>, sort: SortId) -> Result<TermId> {
        let term = self.term(sexp, Position::hinted(Some(sort)))?;
        self.expect_sort(sexp, term, sort)
    }

    pub(super) fn expect_sort(
        &self,
        at: Sexp<'_>,
        term: TermId,
        expected: SortId,
    ) -> Result<TermId> {
        let (found, store) = (self.symbols.sort_of(term), &self.symbols.store);
        if found != expected {
            let (expected, found) = (&store[expected].name, &store[found].name);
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
            (Some("match"), &[_, scrutinee, ref cases @ ..]) => {
                self.match_term(sexp, scrutinee, cases, position.hint)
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
            (Some("as" | "_"), _) => self.application(sexp, sexp, &[], position),
            (_, &[head, ref args @ ..]) => self.application(sexp, head, args, position),
        }
    }

    /// A name given to a closed term can be used later.
    fn annotated(&mut self, sexp: Sexp<'a>, inner: Sexp<'a>, position: Position) -> Result<TermId> {
        let term = self.term(inner, position)?;
        if let Some(name) = named(sexp).and_then(Sexp::symbol)
            && self.functions.get(name).is_none()
            && self.parameters.is_empty()
            && self.symbols.store.variables(term).is_empty()
        {
            let sort = self.symbols.sort_of(term);
            let alias = self.symbols.declare(name, &[], Vec::new(), sort, Kind::Uninterpreted);
            self.aliases.insert(alias, term);
            self.functions.bind(name, alias);
        }
        Ok(term)
    }

    fn testers(&self, constructor: &str) -> Vec<DeclId> {
        let tester = |&decl: &DeclId| {
            let family = self.symbols.family_of(self.symbols[decl].result);
            Some(family.constructors.iter().find(|decls| decls[0] == decl)?[1])
        };
        self.functions.all(constructor).iter().filter_map(tester).collect()
    }

    fn callee(&mut self, head: Sexp<'a>) -> Result<Callee<'a>> {
        let plain = |reader: &Self, name: &'a str| {
            let mut candidates = reader.functions.all(name).to_vec();
            candidates
                .extend(name.strip_prefix("is-").into_iter().flat_map(|name| reader.testers(name)));
            Callee { name, candidates, sorts: None, result: None }
        };
        match (head.head(), head.list().as_deref()) {
            (_, None) => Ok(plain(self, symbol(head)?)),
            (Some("as"), Some(&[_, inner, sort])) if inner.head() != Some("as") => {
                Ok(Callee { result: Some(self.sort(sort)?), ..self.callee(inner)? })
            }
            (Some("_"), Some(&[_, word, constructor]))
                if word.atom() == Some("is") && self.functions.get("is").is_none() =>
            {
                let name = symbol(constructor.items().next().unwrap_or(constructor))?;
                match self.testers(name) {
                    testers if testers.is_empty() => {
                        fault(constructor, format!("`{name}` is not a constructor"))
                    }
                    candidates => Ok(Callee { name, candidates, sorts: None, result: None }),
                }
            }
            (Some("_"), Some(&[_, name, ref sorts @ ..])) => {
                let callee = plain(self, symbol(name)?);
                if callee.candidates.is_empty() {
                    return unsupported(head, format!("the indexed symbol `{}`", callee.name));
                }
                let sorts = sorts.iter().map(|&sort| self.sort(sort)).collect::<Result<_>>()?;
                Ok(Callee { sorts: Some(sorts), ..callee })
            }
            _ => fault(head, "expected a function symbol"),
        }
    }

    fn application(
        &mut self,
        at: Sexp<'a>,
        head: Sexp<'a>,
        args: &[Sexp<'a>],
        position: Position,
    ) -> Result<TermId> {
        if let Some(literal) = head
            .atom()
            .filter(|_| args.is_empty())
            .and_then(|atom| self.literal(atom, position.hint))
        {
            return Ok(literal);
        }
        let mut callee = self.callee(head)?;
        let position = Position { hint: callee.result.or(position.hint), ..position };
        let all = callee.candidates.clone();
        callee.candidates.retain(|&decl| self.symbols[decl].args.len() == args.len());
        let term = match self.locals.get(callee.name) {
            Some(&local) if args.is_empty() => local,
            Some(&local)
                if self.symbols.as_builtin(self.symbols.sort_of(local), "=>").is_some() =>
            {
                let terms = self.arguments(args)?;
                self.call(at, local, terms)?
            }
            _ if callee.candidates.is_empty() => {
                match (self.builtin(at, callee.name, args, position)?, all.first()) {
                    (Some(term), _) => term,
                    (None, Some(&decl)) => {
                        let (name, arity) = (callee.name, self.symbols[decl].args.len());
                        return fault(
                            at,
                            format!("`{name}` takes {arity} arguments, but has {}", args.len()),
                        );
                    }
                    (None, None) => {
                        return fault(head, format!("unknown symbol `{}`", callee.name));
                    }
                }
            }
            _ => self.declared(at, &callee, args, position.hint)?,
        };
        callee.result.map_or(Ok(term), |sort| self.expect_sort(at, term, sort))
    }

    /// Whether a term needs a hint: a bare polymorphic or overloaded constant, or a numeral.
    pub(super) fn is_ambiguous(&self, sexp: Sexp<'_>) -> bool {
        sexp.symbol().is_some_and(|name| match self.functions.all(name) {
            _ if self.locals.get(name).is_some() => false,
            [] => name.starts_with(|c: char| c.is_ascii_digit()),
            [decl] => !self.symbols[*decl].parameters.is_empty(),
            _ => true,
        })
    }

    pub(super) fn arguments(&mut self, args: &[Sexp<'a>]) -> Result<Vec<TermId>> {
        args.iter().map(|&arg| self.term(arg, Position::hinted(None))).collect()
    }

    fn declared(
        &mut self,
        at: Sexp<'a>,
        callee: &Callee<'a>,
        args: &[Sexp<'a>],
        hint: Option<SortId>,
    ) -> Result<TermId> {
        let overloads_theory = super::builtins::is_theory_symbol(callee.name);
        let terms = match callee.candidates[..] {
            [decl] if !overloads_theory => self.hinted_arguments(decl, callee, args, hint)?,
            _ => self.arguments(args)?,
        };
        let mut fitting: Vec<(DeclId, Binding, bool)> = Vec::new();
        for &decl in &callee.candidates {
            let signature = &self.symbols[decl];
            let Some(mut binding) = self.stated_binding(decl, callee) else { continue };
            let mut sorts =
                signature.args.iter().zip(terms.iter().map(|&term| self.symbols.sort_of(term)));
            if sorts.all(|(&p, s)| self.symbols.unify(p, s, &signature.parameters, &mut binding)) {
                let suits = hint.is_some_and(|hint| {
                    self.symbols.unify(signature.result, hint, &signature.parameters, &mut binding)
                });
                fitting.push((decl, binding, suits));
            }
        }
        if fitting.len() > 1 && fitting.iter().any(|&(.., suits)| suits) {
            fitting.retain(|&(.., suits)| suits);
        }
        match &fitting[..] {
            [] if overloads_theory => self.theory_symbol(at, callee.name, args, terms),
            [] => {
                let names = |sorts: Vec<SortId>| {
                    sorts
                        .iter()
                        .map(|&s| &*self.symbols.store[s].name)
                        .collect::<Vec<_>>()
                        .join(" ")
                };
                let expected = names(self.symbols[callee.candidates[0]].args.clone());
                let found = names(terms.iter().map(|&term| self.symbols.sort_of(term)).collect());
                fault(at, format!("`{}` takes sorts ({expected}), but has ({found})", callee.name))
            }
            [(decl, binding, _)] if binding.len() == self.symbols[*decl].parameters.len() => {
                let sorts = self.symbols[*decl].parameters.clone();
                let sorts =
                    sorts.into_iter().map(|sort| self.symbols.substitute(sort, binding)).collect();
                let function = self.symbols.instance(*decl, sorts);
                Ok(self
                    .aliases
                    .get(decl)
                    .copied()
                    .unwrap_or_else(|| self.symbols.apply(function, terms)))
            }
            _ => fault(
                at,
                format!("the sort of `{0}` is ambiguous: write (as {0} SORT)", callee.name),
            ),
        }
    }

    fn stated_binding(&self, decl: DeclId, callee: &Callee<'_>) -> Option<Binding> {
        let parameters = &self.symbols[decl].parameters;
        let Some(sorts) = &callee.sorts else { return Some(Vec::new()) };
        (sorts.len() == parameters.len())
            .then(|| parameters.iter().copied().zip(sorts.iter().copied()).collect())
    }

    /// Reads the ambiguous arguments last, when the others have settled the type variables.
    fn hinted_arguments(
        &mut self,
        decl: DeclId,
        callee: &Callee<'_>,
        args: &[Sexp<'a>],
        hint: Option<SortId>,
    ) -> Result<Vec<TermId>> {
        let signature = &self.symbols[decl];
        let (sorts, parameters) = (signature.args.clone(), signature.parameters.clone());
        let mut binding = self.stated_binding(decl, callee).unwrap_or_default();
        if let Some(hint) = hint {
            self.symbols.unify(signature.result, hint, &parameters, &mut binding);
        }
        let mut order: Vec<usize> = (0..args.len()).collect();
        order.sort_by_key(|&at| self.is_ambiguous(args[at]) && !parameters.contains(&sorts[at]));
        let mut terms = vec![TermId(0); args.len()];
        for at in order {
            let hint = (binding.len() == parameters.len())
                .then(|| self.symbols.substitute(sorts[at], &binding));
            terms[at] = self.term(args[at], Position::hinted(hint))?;
            self.symbols.unify(
                sorts[at],
                self.symbols.sort_of(terms[at]),
                &parameters,
                &mut binding,
            );
        }
        Ok(terms)
    }
}

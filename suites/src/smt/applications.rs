//! Applications: resolves names, and infers the instances of polymorphic functions.

use super::builtins::{is_core_symbol, is_theory_symbol};
use super::position::Position;
use super::symbols::{Binding, DeclId};
use super::{Reader, Result, fault, symbol, unsupported};
use crate::logic::{SortId, TermId};
use crate::text::sexp::Sexp;

/// A function symbol, with what `as` and `_` say of it.
struct Callee<'a> {
    name: &'a str,
    candidates: Vec<DeclId>,
    sorts: Option<Vec<SortId>>,
    result: Option<SortId>,
}

impl<'a> Reader<'a> {
    fn testers(&mut self, constructor: &str) -> Vec<DeclId> {
        let constructors = self.meanings(constructor);
        let tester = |&decl: &DeclId| {
            let family = self.symbols.family_of(self.symbols[decl].result);
            Some(family.constructors.iter().find(|decls| decls[0] == decl)?[1])
        };
        constructors.iter().filter_map(tester).collect()
    }

    /// Whether `(_ is sexp)` is a tester, and no instance of the file's own polymorphic `is`.
    fn is_tester(&mut self, sexp: Sexp<'_>) -> bool {
        let name = sexp.items().next().unwrap_or(sexp).symbol();
        self.functions.get("is").is_none()
            || name.is_some_and(|name| !self.testers(name).is_empty())
    }

    fn callee(&mut self, head: Sexp<'a>) -> Result<Callee<'a>> {
        let plain = |reader: &mut Self, name: &'a str| {
            let mut candidates = reader.meanings(name);
            let testers = name.strip_prefix("is-").map(|name| reader.testers(name));
            let args = |decl: DeclId| {
                reader.symbols[decl].args.iter().map(|&sort| reader.symbols.shape(sort).family)
            };
            let is_hidden =
                |&tester: &DeclId| candidates.iter().any(|&own| args(own).eq(args(tester)));
            let testers: Vec<_> = testers.into_iter().flatten().filter(|t| !is_hidden(t)).collect();
            candidates.extend(testers);
            Callee { name, candidates, sorts: None, result: None }
        };
        match (head.head(), head.list().as_deref()) {
            (_, None) => Ok(plain(self, symbol(head)?)),
            (Some("as"), Some(&[_, inner, sort])) if inner.head() != Some("as") => {
                Ok(Callee { result: Some(self.sort(sort)?), ..self.callee(inner)? })
            }
            (Some("_"), Some(&[_, word, constructor]))
                if word.atom() == Some("is") && self.is_tester(constructor) =>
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
                let takes_sorts = |&decl: &DeclId| !self.symbols[decl].parameters.is_empty();
                let is_index = |sexp: &Sexp<'_>| {
                    sexp.atom().is_some_and(|atom| {
                        atom.starts_with(|c: char| c.is_ascii_digit())
                            || (callee.name == "map"
                                && self.sorts.get(atom).is_none()
                                && sorts.len() == 1
                                && !matches!(atom, "Int" | "Bool"))
                    })
                };
                if !callee.candidates.iter().any(takes_sorts) || sorts.iter().any(is_index) {
                    return unsupported(head, format!("the indexed symbol `{}`", callee.name));
                }
                let sorts = sorts.iter().map(|&sort| self.sort(sort)).collect::<Result<_>>()?;
                Ok(Callee { sorts: Some(sorts), ..callee })
            }
            _ => fault(head, "expected a function symbol"),
        }
    }

    pub(super) fn application(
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
            Some(&local) if self.is_function(self.symbols.sort_of(local)) => {
                self.call_on(at, local, args)?
            }
            _ if callee.candidates.is_empty() => {
                match (self.builtin(at, callee.name, args, position)?, &all[..]) {
                    (Some(term), _) => term,
                    (None, []) => return fault(head, format!("unknown symbol `{}`", callee.name)),
                    (None, &[decl, ..]) => {
                        callee.candidates = vec![decl];
                        self.with_other_arity(at, &callee, args, position.hint)?
                    }
                }
            }
            _ if is_core_symbol(callee.name) => self.own_or_core(at, &callee, args, position)?,
            _ => self.declared(at, &callee, args, position.hint)?,
        };
        callee.result.map_or(Ok(term), |sort| self.expect_sort(at, term, sort))
    }

    /// Applies the result of a function further, or makes a value of one that lacks arguments.
    fn with_other_arity(
        &mut self,
        at: Sexp<'a>,
        callee: &Callee<'a>,
        args: &[Sexp<'a>],
        hint: Option<SortId>,
    ) -> Result<TermId> {
        let decl = callee.candidates[0];
        let (name, arity) = (callee.name, self.symbols[decl].args.len());
        let wants_function = hint.map_or(self.is_curried, |sort| self.is_function(sort));
        if args.len() > arity && self.is_function(self.symbols[decl].result) {
            let function = self.declared(at, callee, &args[..arity], None)?;
            self.call_on(at, function, &args[arity..])
        } else if args.len() < arity && wants_function {
            self.partial_application(at, decl, args, hint)
        } else {
            fault(at, format!("`{name}` takes {arity} arguments, but has {}", args.len()))
        }
    }

    /// A name such as `and`, which the file has declared for sorts of its own.
    fn own_or_core(
        &mut self,
        at: Sexp<'a>,
        callee: &Callee<'a>,
        args: &[Sexp<'a>],
        position: Position,
    ) -> Result<TermId> {
        // Remembering the choice keeps nested uses from being read exponentially often.
        if !self.core_uses.contains(&at.offset()) {
            match self.declared(at, callee, args, position.hint) {
                Ok(term) if position.hint.is_none_or(|sort| sort == self.symbols.sort_of(term)) => {
                    return Ok(term);
                }
                Err(fault) if fault.offset != at.offset() => return Err(fault),
                _ => self.core_uses.insert(at.offset()),
            };
        }
        match self.builtin(at, callee.name, args, position)? {
            Some(term) => Ok(term),
            None => fault(at, format!("`{}` cannot take these arguments", callee.name)),
        }
    }

    /// Whether a term needs a hint: a bare polymorphic or overloaded constant, or a numeral.
    pub(super) fn is_ambiguous(&self, sexp: Sexp<'_>) -> bool {
        sexp.symbol().is_some_and(|name| match self.functions.all(name) {
            _ if self.locals.get(name).is_some() => false,
            [] => name == "nil" || name.starts_with(|c: char| c.is_ascii_digit()),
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
        let overloads_theory = is_theory_symbol(callee.name);
        let terms = match callee.candidates[..] {
            [decl] if !overloads_theory && !is_core_symbol(callee.name) => {
                self.hinted_arguments(decl, callee, args, hint)?
            }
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
            [] if self.may_be_foreign(callee.name) && self.symbols.has_foreign_sorts() => {
                unsupported(at, format!("`{}`", callee.name))
            }
            [] if callee.candidates.iter().any(|&decl| self.might_fit(decl, &terms)) => {
                unsupported(at, format!("a conversion of the arguments of `{}`", callee.name))
            }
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
                Ok(self.aliased(*decl)?.unwrap_or_else(|| self.symbols.apply(function, terms)))
            }
            _ => fault(
                at,
                format!("the sort of `{0}` is ambiguous: write (as {0} SORT)", callee.name),
            ),
        }
    }

    fn might_fit(&self, decl: DeclId, terms: &[TermId]) -> bool {
        let found = terms.iter().map(|&term| self.symbols.sort_of(term));
        let mut pairs = self.symbols[decl].args.iter().zip(found);
        pairs.any(|(&expected, found)| expected != found && self.may_coerce(expected, found))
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
            if self.symbols.sort_of(terms[at]) == SortId::INT
                && self.may_coerce(SortId::INT, sorts[at])
            {
                terms[at] = self.coerced(args[at], terms[at], sorts[at])?;
            }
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

//! Functions as values. Each becomes a term of an opaque sort, which the symbol `@` applies.

use super::binders::Locals;
use super::position::Position;
use super::symbols::DeclId;
use super::{Reader, Result, fault, list};
use crate::logic::{Meaning, SortId, TermId};
use crate::text::sexp::Sexp;

impl<'a> Reader<'a> {
    /// The sort of functions with these argument sorts, which the result follows.
    pub(super) fn function_sort(&mut self, sorts: Vec<SortId>) -> SortId {
        if !self.is_curried {
            return self.symbols.builtin_sort("=>", sorts);
        }
        let arrow = |result, arg| self.symbols.builtin_sort("=>", vec![arg, result]);
        sorts.into_iter().rev().reduce(arrow).expect("a function has a result")
    }

    pub(super) fn is_function(&self, sort: SortId) -> bool {
        self.symbols.as_builtin(sort, "=>").is_some()
    }

    pub(super) fn lambda(&mut self, variables: Sexp<'a>, body: Sexp<'a>) -> Result<TermId> {
        let bound = self.sorted_variables(&list(variables, "a list of variables")?)?;
        if bound.is_empty() {
            return fault(variables, "a lambda needs a variable");
        }
        let body = self.with_locals(&bound, |reader| reader.term(body, Position::hinted(None)))?;
        self.abstraction(variables, &bound, body)
    }

    /// A fresh function of the free variables of `body`, with an axiom for applying it.
    fn abstraction(&mut self, at: Sexp<'_>, bound: &Locals<'_>, body: TermId) -> Result<TermId> {
        let args: Vec<TermId> = bound.iter().map(|&(_, variable)| variable).collect();
        let sorts = args.iter().chain([&body]).map(|&term| self.symbols.sort_of(term)).collect();
        let sort = self.function_sort(sorts);
        let (decl, closure) = self.closure(("lambda", Meaning::Lambda), body, bound, sort);
        let call = self.call(at, closure, &args)?;
        self.define_by_cases(decl, call, body);
        Ok(closure)
    }

    /// A declared function with too few arguments, as a value. `hint` is its expected sort.
    pub(super) fn partial_application(
        &mut self,
        at: Sexp<'a>,
        decl: DeclId,
        args: &[Sexp<'a>],
        hint: Option<SortId>,
    ) -> Result<TermId> {
        let (signature, given) = (self.symbols[decl].clone(), self.arguments(args)?);
        let rest =
            self.function_sort([&signature.args[args.len()..], &[signature.result]].concat());
        let mut binding = Vec::new();
        let found = given.iter().map(|&term| self.symbols.sort_of(term));
        let fits = (signature.args.iter().copied().zip(found).chain(hint.map(|hint| (rest, hint))))
            .all(|(p, s)| self.symbols.unify(p, s, &signature.parameters, &mut binding));
        if !fits || binding.len() < signature.parameters.len() {
            return fault(
                at,
                format!("`{}` cannot be used as a function value here", signature.name),
            );
        }
        let sorts = signature.parameters.iter().map(|&p| self.symbols.substitute(p, &binding));
        let sorts = sorts.collect();
        let function = self.symbols.instance(decl, sorts);
        // Each use must give the same term, because functions are not compared by their values.
        let value = match self.partial_applications.get(&(function, args.len())) {
            Some(&value) => value,
            None => {
                let sorts = self.symbols.store[function].args.clone();
                let variable = |sort| ("x", self.symbols.variable("x", &self.parameters, sort));
                let all: Locals<'_> = sorts.into_iter().map(variable).collect();
                let body = self.symbols.apply(function, all.iter().map(|local| local.1).collect());
                let value = self.abstraction(at, &all[args.len()..].to_vec(), body)?;
                let value = self.symbols.store[value].function;
                if self.parameters.is_empty() {
                    self.partial_applications.insert((function, args.len()), value);
                }
                value
            }
        };
        Ok(self.symbols.apply(value, given))
    }

    /// Reads arguments, and applies a value of a function sort to them.
    pub(super) fn call_on(
        &mut self,
        at: Sexp<'_>,
        mut function: TermId,
        mut args: &[Sexp<'a>],
    ) -> Result<TermId> {
        while !args.is_empty() {
            let sorts = self.symbols.as_builtin(self.symbols.sort_of(function), "=>");
            let sorts = sorts.unwrap_or_default();
            let own;
            (own, args) = args.split_at(sorts.len().saturating_sub(1).clamp(1, args.len()));
            let read = |(place, &arg)| {
                self.term(arg, Position::hinted(<[_]>::get(&sorts, place).copied()))
            };
            let terms = (0_usize..).zip(own).map(read).collect::<Result<Vec<_>>>()?;
            function = self.call(at, function, &terms)?;
        }
        Ok(function)
    }

    fn call(&mut self, at: Sexp<'_>, mut function: TermId, mut args: &[TermId]) -> Result<TermId> {
        while !args.is_empty() {
            let sort = self.symbols.sort_of(function);
            let given: Vec<SortId> = args.iter().map(|&arg| self.symbols.sort_of(arg)).collect();
            function = match self.symbols.as_builtin(sort, "=>").as_deref() {
                Some([expected @ .., result]) if given.starts_with(expected) => {
                    let own;
                    (own, args) = args.split_at(expected.len());
                    self.symbols.apply_builtin("@", [&[function], own].concat(), *result)
                }
                _ => {
                    let name = &self.symbols.store[sort].name;
                    return fault(at, format!("a term of sort {name} cannot take these arguments"));
                }
            };
        }
        Ok(function)
    }
}

//! Sort expressions and type variables.

use super::symbols::FamilyId;
use super::theories::foreign_sort;
use super::{Reader, Result, deeper, fault, list, symbol};
use crate::logic::SortId;
use crate::text::sexp::Sexp;

/// The most symbols in one sort, with aliases expanded. Work on sorts recurses this deep.
const MAX_SORT_SIZE: usize = 256;

#[derive(Clone)]
pub(super) enum SortName {
    Family {
        family: FamilyId,
        arity: usize,
    },
    /// A type variable, or a `define-sort` with its own type variables.
    Alias {
        parameters: Vec<SortId>,
        sort: SortId,
    },
    /// A type variable of every command that names it.
    Parameter(SortId),
}

impl<'a> Reader<'a> {
    pub(super) fn sort(&mut self, sexp: Sexp<'a>) -> Result<SortId> {
        let mut items = sexp.items();
        let name = symbol(items.next().unwrap_or(sexp))?;
        if sexp.head() == Some("_") {
            let words = items.map(symbol).collect::<Result<Vec<_>>>()?;
            return Ok(self.symbols.builtin_sort(&format!("(_ {})", words.join(" ")), Vec::new()));
        }
        let mut args = items.map(|arg| deeper(|| self.sort(arg))).collect::<Result<Vec<_>>>()?;
        let wrong_arity =
            |arity: usize| fault(sexp, format!("the sort `{name}` takes {arity} arguments"));
        let sort = match (self.sorts.get(name).cloned(), name, args.len()) {
            (Some(SortName::Family { family, arity }), ..) => {
                // In SMT-LIB 2.5, a datatype's fields name it without its parameters.
                if args.is_empty() && self.symbols.family_mut(family).constructors.is_empty() {
                    args.clone_from(&self.parameters);
                    args.truncate(if self.parameters.len() == arity { arity } else { 0 });
                }
                if args.len() != arity {
                    return wrong_arity(arity);
                }
                self.symbols.sort(family, args)
            }
            (Some(SortName::Alias { parameters, sort }), ..) => {
                if args.len() != parameters.len() {
                    return wrong_arity(parameters.len());
                }
                self.symbols.substitute(sort, &parameters.into_iter().zip(args).collect())
            }
            (Some(SortName::Parameter(sort)), _, 0) => sort,
            (Some(SortName::Parameter(_)), ..) => return wrong_arity(0),
            (None, "Bool", 0) => SortId::BOOL,
            (None, "Int", 0) => SortId::INT,
            (None, "=>", 2..) => self.function_sort(args),
            (None, "->", 2..) => {
                self.is_curried = true;
                self.function_sort(args)
            }
            (None, "List", 1) => {
                let family = self.list().family;
                self.symbols.sort(family, args)
            }
            (None, _, arity) if let Some(name) = foreign_sort(name, arity) => {
                self.symbols.builtin_sort(name, args)
            }
            _ => return fault(sexp, format!("unknown sort `{name}`")),
        };
        self.within_limit(sexp, sort)
    }

    pub(super) fn within_limit(&self, at: Sexp<'_>, sort: SortId) -> Result<SortId> {
        if self.symbols.shape(sort).size > MAX_SORT_SIZE {
            return fault(
                at,
                format!("the sort has more than the limit of {MAX_SORT_SIZE} symbols"),
            );
        }
        Ok(sort)
    }

    pub(super) fn bind_sort(&mut self, name: Sexp<'a>, meaning: SortName) -> Result<()> {
        let text = symbol(name)?;
        if self.sorts.get(text).is_some() || text == "Bool" {
            return fault(name, format!("the sort `{text}` is already declared"));
        }
        self.sorts.bind(text, meaning);
        Ok(())
    }

    /// Makes an opaque sort for each name in a list.
    pub(super) fn type_variables(
        &mut self,
        names: Option<Sexp<'a>>,
    ) -> Result<Vec<(&'a str, SortId)>> {
        let names =
            names.map_or(Ok(Vec::new()), |names| list(names, "a list of type variables"))?;
        names
            .into_iter()
            .map(|name| Ok((symbol(name)?, self.type_variable(symbol(name)?))))
            .collect()
    }

    pub(super) fn type_variable(&mut self, name: &str) -> SortId {
        let family = self.symbols.new_family(name);
        let sort = self.symbols.sort(family, Vec::new());
        self.symbols.store.type_variables.push(sort);
        sort
    }

    /// Reads with these type variables in scope.
    pub(super) fn with_type_variables<T>(
        &mut self,
        variables: &[(&'a str, SortId)],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = self.sorts.len();
        for &(name, sort) in variables {
            self.sorts.bind(name, SortName::Alias { parameters: Vec::new(), sort });
            self.parameters.push(sort);
        }
        let result = read(self);
        self.sorts.truncate(outer);
        self.parameters.clear();
        result
    }

    /// The same, with the sort parameters that the command names.
    pub(super) fn polymorphically<T>(
        &mut self,
        variables: &[(&'a str, SortId)],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.with_type_variables(variables, |reader| {
            reader.parameters.extend(&reader.implicit_parameters);
            read(reader)
        })
    }

    /// The type variables in scope, less the sort parameters that occur in none of `sorts`.
    pub(super) fn parameters_of(&self, sorts: &[SortId]) -> Vec<SortId> {
        let is_used = |&parameter: &SortId| {
            !self.implicit_parameters.contains(&parameter)
                || sorts.iter().any(|&sort| self.symbols.mentions(sort, parameter))
        };
        self.parameters.iter().copied().filter(is_used).collect()
    }
}

/// Splits `(par (a b) rest)`. Anything else has no type variables.
pub(super) fn split_par(sexp: Sexp<'_>) -> (Option<Sexp<'_>>, Sexp<'_>) {
    match (sexp.head(), sexp.list().as_deref()) {
        (Some("par"), Some(&[_, variables, rest])) if variables.atom().is_none() => {
            (Some(variables), rest)
        }
        _ => (None, sexp),
    }
}

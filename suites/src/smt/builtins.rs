//! The symbols of the core theory and of integers, and those of other theories that we pass over.

use super::position::{Polarity, Position};
use super::theories::is_foreign_symbol;
use super::{Reader, Result, fault, unsupported};
use crate::logic::{FunctionId, SortId, TermId, Value};
use crate::text::sexp::Sexp;

/// `distinct` grows with the square of this.
const MAX_DISTINCT: usize = 500;

/// Whether a file's own function of this name can stand beside that of a theory.
pub(super) fn is_theory_symbol(name: &str) -> bool {
    matches!(
        name,
        "+" | "-"
            | "*"
            | "/"
            | "div"
            | "mod"
            | "abs"
            | "<"
            | "<="
            | ">"
            | ">="
            | "select"
            | "store"
    )
}

/// Whether the core theory has a symbol of this name.
pub(super) fn is_core_symbol(name: &str) -> bool {
    "true false not and or xor => implies iff = distinct ite @".split(' ').any(|core| core == name)
}

impl<'a> Reader<'a> {
    /// Literals other than integers are constants of which nothing is known.
    pub(super) fn literal(&mut self, atom: &str, hint: Option<SortId>) -> Option<TermId> {
        let is_number =
            |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let wants_real = hint.is_some_and(|sort| self.symbols.as_builtin(sort, "Real").is_some());
        let is_free = self.locals.get(atom).is_none() && self.functions.get(atom).is_none();
        let is_integer =
            is_number(atom) || (is_free && atom.strip_prefix('-').is_some_and(is_number));
        let sort = if is_integer && !wants_real {
            let huge =
                |reader: &mut Self| reader.symbols.apply_builtin(atom, Vec::new(), SortId::INT);
            return Some(
                atom.parse()
                    .map(|number| self.symbols.value(Value::Int(number)))
                    .unwrap_or_else(|_| huge(self)),
            );
        } else if is_integer
            || atom
                .strip_prefix('-')
                .filter(|_| is_free)
                .unwrap_or(atom)
                .split_once('.')
                .is_some_and(|(a, b)| is_number(a) && is_number(b))
        {
            "Real".into()
        } else if atom.starts_with('"') {
            "String".into()
        } else {
            let bits =
                |prefix, per_digit: usize| Some(atom.strip_prefix(prefix)?.len() * per_digit);
            format!("(_ BitVec {})", bits("#x", 4).or(bits("#b", 1))?)
        };
        let sort = self.symbols.builtin_sort(&sort, Vec::new());
        Some(self.symbols.apply_builtin(atom, Vec::new(), sort))
    }

    /// Nests `and` or `or` to the right.
    pub(super) fn connect(&mut self, connective: FunctionId, terms: Vec<TermId>) -> TermId {
        let nested = terms
            .into_iter()
            .rev()
            .reduce(|rest, term| self.symbols.apply(connective, vec![term, rest]));
        nested.unwrap_or_else(|| self.symbols.value(Value::Bool(connective == FunctionId::AND)))
    }

    /// Reads terms that must all have one sort.
    fn alike(&mut self, args: &[Sexp<'a>], hint: Option<SortId>) -> Result<Vec<TermId>> {
        let first = args.iter().position(|&arg| !self.is_ambiguous(arg)).unwrap_or(0);
        let leader = self.term(args[first], Position::hinted(hint))?;
        let mut sort = self.symbols.sort_of(leader);
        let mut terms = Vec::with_capacity(args.len());
        for (at, &arg) in args.iter().enumerate() {
            let term =
                if at == first { leader } else { self.term(arg, Position::hinted(Some(sort)))? };
            if sort == SortId::INT && self.may_coerce(sort, self.symbols.sort_of(term)) {
                sort = self.symbols.sort_of(term);
            }
            terms.push(term);
        }
        args.iter().zip(terms).map(|(&arg, term)| self.coerced(arg, term, sort)).collect()
    }

    /// Whether `name`, which fits none of the file's functions, is that of another theory.
    pub(super) fn may_be_foreign(&self, name: &str) -> bool {
        is_foreign_symbol(name)
            && (self.functions.get(name).is_none() || self.symbols.has_foreign_sorts())
    }

    fn propositions(&mut self, args: &[Sexp<'a>], polarity: Polarity) -> Result<Vec<TermId>> {
        args.iter().map(|&arg| self.proposition(arg, polarity)).collect()
    }

    /// `None` if no theory has a symbol of this name.
    pub(super) fn builtin(
        &mut self,
        at: Sexp<'a>,
        name: &str,
        args: &[Sexp<'a>],
        position: Position,
    ) -> Result<Option<TermId>> {
        let Position { hint, polarity } = position;
        Ok(Some(match (name, args) {
            ("true" | "false", []) => self.symbols.value(Value::Bool(name == "true")),
            ("not", &[arg]) => {
                let term = self.proposition(arg, polarity.flipped())?;
                self.symbols.not(term)
            }
            ("and" | "or", _) => {
                let terms = self.propositions(args, polarity)?;
                self.connect(if name == "and" { FunctionId::AND } else { FunctionId::OR }, terms)
            }
            ("=>" | "implies", &[ref premises @ .., conclusion]) if !premises.is_empty() => {
                let premises = self.propositions(premises, polarity.flipped())?;
                let mut terms: Vec<TermId> =
                    premises.into_iter().map(|term| self.symbols.not(term)).collect();
                terms.push(self.proposition(conclusion, polarity)?);
                self.connect(FunctionId::OR, terms)
            }
            ("xor", &[first, ref rest @ ..]) if !rest.is_empty() => {
                let first = self.proposition(first, Polarity::Mixed)?;
                self.propositions(rest, Polarity::Mixed)?.into_iter().fold(first, |a, b| {
                    let same = self.symbols.equal(a, b);
                    self.symbols.not(same)
                })
            }
            ("=" | "iff", [_, _, ..]) => {
                let terms = self.alike(args, None)?;
                let links =
                    terms.windows(2).map(|pair| self.symbols.equal(pair[0], pair[1])).collect();
                self.connect(FunctionId::AND, links)
            }
            ("distinct", _) if args.len() > MAX_DISTINCT => {
                return unsupported(
                    at,
                    format!("`distinct` with more than {MAX_DISTINCT} arguments"),
                );
            }
            ("distinct", [_, ..]) => {
                let (terms, mut pairs) = (self.alike(args, None)?, Vec::new());
                for (index, &a) in terms.iter().enumerate() {
                    for &b in &terms[index + 1..] {
                        let same = self.symbols.equal(a, b);
                        pairs.push(self.symbols.not(same));
                    }
                }
                self.connect(FunctionId::AND, pairs)
            }
            ("ite", [condition, _, _]) => {
                let condition = self.proposition(*condition, Polarity::Mixed)?;
                let branches = self.alike(&args[1..], hint)?;
                self.symbols.ite(condition, branches[0], branches[1])
            }
            ("@", [_, _, ..]) => {
                let function = self.term(args[0], Position::hinted(None))?;
                self.call_on(at, function, &args[1..])?
            }
            (_, [_, ..]) if is_theory_symbol(name) => {
                let terms = if matches!(name, "select" | "store") {
                    self.arguments(args)?
                } else {
                    self.alike(args, hint)?
                };
                self.theory_symbol(at, name, args, terms)?
            }
            ("true" | "false" | "not" | "=>" | "xor" | "=" | "distinct" | "ite" | "@", _) => {
                return fault(at, format!("`{name}` cannot take {} arguments", args.len()));
            }
            _ if self.lost_aliases.contains(name) || self.may_be_foreign(name) => {
                return unsupported(at, format!("`{name}`"));
            }
            _ => return Ok(None),
        }))
    }

    /// Arithmetic and arrays. TIP also orders the values of type variables.
    pub(super) fn theory_symbol(
        &mut self,
        at: Sexp<'_>,
        name: &str,
        args: &[Sexp<'_>],
        terms: Vec<TermId>,
    ) -> Result<TermId> {
        let Some(&first) = terms.first() else {
            return fault(at, format!("`{name}` needs arguments"));
        };
        let sort = self.symbols.sort_of(first);
        let misfit = |reader: &Self| {
            if reader.symbols.is_foreign(sort) {
                return unsupported(at, format!("`{name}` on {}", reader.symbols.store[sort].name));
            }
            fault(
                at,
                format!(
                    "`{name}` cannot take these arguments, of sort {}",
                    reader.symbols.store[sort].name
                ),
            )
        };
        if matches!(name, "select" | "store") {
            let given: Vec<SortId> =
                terms[1..].iter().map(|&term| self.symbols.sort_of(term)).collect();
            return match (name, self.symbols.as_builtin(sort, "Array")) {
                ("select", Some(parts)) if given == parts[..parts.len() - 1] => {
                    Ok(self.symbols.apply_builtin(name, terms, parts[parts.len() - 1]))
                }
                ("store", Some(parts)) if given == parts => {
                    Ok(self.symbols.apply_builtin(name, terms, sort))
                }
                _ => misfit(self),
            };
        }
        if sort == SortId::BOOL || !self.symbols.family_of(sort).constructors.is_empty() {
            return misfit(self);
        }
        for (&arg, &term) in args.iter().zip(&terms) {
            self.expect_sort(arg, term, sort)?;
        }
        Ok(match (name, terms.len()) {
            ("-" | "abs", 1) if sort == SortId::INT => {
                let zero = self.symbols.value(Value::Int(0));
                let negated = self.symbols.apply_builtin("-", vec![zero, first], sort);
                let is_negative = self.symbols.apply_builtin("<", vec![first, zero], SortId::BOOL);
                if name == "-" { negated } else { self.symbols.ite(is_negative, negated, first) }
            }
            ("-" | "abs", 1) => self.symbols.apply_builtin(name, terms, sort),
            ("/", 2..) if sort == SortId::INT => return unsupported(at, "`/` on integers"),
            ("+" | "*", _) | ("-" | "/" | "div" | "mod", 2..) => terms[1..]
                .iter()
                .fold(first, |a, &b| self.symbols.apply_builtin(name, vec![a, b], sort)),
            ("<" | "<=" | ">" | ">=", 2..) => {
                let link = |pair: &[TermId]| {
                    let pair =
                        if name.starts_with('>') { vec![pair[1], pair[0]] } else { pair.to_vec() };
                    self.symbols.apply_builtin(&name.replace('>', "<"), pair, SortId::BOOL)
                };
                let links = terms.windows(2).map(link).collect();
                self.connect(FunctionId::AND, links)
            }
            _ => return misfit(self),
        })
    }
}

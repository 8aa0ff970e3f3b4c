//! Commands that declare or define functions.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::commands::without_attributes;
use super::sorts::split_par;
use super::symbols::DeclId;
use super::{Reader, Result, fault, list, symbol};
use crate::logic::{Kind, Meaning, SortId, TermId};
use crate::text::sexp::Sexp;

/// `NAME (ARG...) SORT`, and whatever follows it.
struct Header<'a> {
    name: Sexp<'a>,
    type_variables: Option<Sexp<'a>>,
    args: Vec<Sexp<'a>>,
    result: Sexp<'a>,
    body: Option<Sexp<'a>>,
}

/// A function that has been declared and still needs its body.
struct Pending<'a> {
    decl: DeclId,
    type_variables: Vec<(&'a str, SortId)>,
    args: Vec<(&'a str, TermId)>,
}

/// TIP has put `par` in two places: around the name, and after it.
fn header<'a>(at: Sexp<'a>, items: &[Sexp<'a>], has_body: bool, shape: &str) -> Result<Header<'a>> {
    let (mut items, mut type_variables) = (items.to_vec(), None);
    if let Some(place) = items.iter().take(2).position(|&item| split_par(item).0.is_some()) {
        let inner;
        (type_variables, inner) = split_par(items[place]);
        items.splice(place..=place, without_attributes(inner.items()));
    }
    match items[..] {
        [name, args, result, ref body @ ..] if body.len() == usize::from(has_body) => {
            let args = list(args, "a list of arguments")?;
            Ok(Header { name, type_variables, args, result, body: body.first().copied() })
        }
        _ => fault(at, format!("expected {shape}")),
    }
}

impl<'a> Reader<'a> {
    /// One name may serve several signatures, but not the same one twice.
    pub(super) fn bind_function(&mut self, name: Sexp<'a>, decl: DeclId) -> Result<DeclId> {
        let (text, new) = (symbol(name)?, &self.symbols[decl]);
        let clashes = |&other: &DeclId| {
            let (old, mut binding) = (&self.symbols[other], Vec::new());
            let sorts = |decl: &super::symbols::Decl| [&decl.args[..], &[decl.result]].concat();
            old.args.len() == new.args.len()
                && sorts(old)
                    .into_iter()
                    .zip(sorts(new))
                    .all(|(a, b)| self.symbols.unify(a, b, &old.parameters, &mut binding))
        };
        if self.functions.all(text).iter().any(clashes) {
            return fault(name, format!("`{text}` is already declared"));
        }
        self.functions.bind(text, decl);
        Ok(decl)
    }

    pub(super) fn declare_fun(&mut self, at: Sexp<'a>, items: &[Sexp<'a>]) -> Result<()> {
        let header = header(at, items, false, "(declare-fun NAME (SORT...) SORT)")?;
        let variables = self.type_variables(header.type_variables)?;
        self.polymorphically(&variables, |reader| {
            let args = header.args.iter().map(|&arg| reader.sort(arg)).collect::<Result<_>>()?;
            let decl = reader.new_function(&header, args)?;
            reader.bind_function(header.name, decl).map(drop)
        })
    }

    pub(super) fn declare_const(
        &mut self,
        name: Sexp<'a>,
        sort: Sexp<'a>,
        body: Option<Sexp<'a>>,
    ) -> Result<()> {
        let (type_variables, result) = split_par(sort);
        self.define(&Header { name, type_variables, args: Vec::new(), result, body }, false)
    }

    /// TIP's older `(par (T) (NAME SORT))`, with a body after the sort if the constant is defined.
    pub(super) fn polymorphic_const(&mut self, sexp: Sexp<'a>, has_body: bool) -> Result<()> {
        let (type_variables, inner) = split_par(sexp);
        match without_attributes(inner.items())[..] {
            [name, result, ref body @ ..] if body.len() == usize::from(has_body) => {
                let body = body.first().copied();
                self.define(&Header { name, type_variables, args: Vec::new(), result, body }, false)
            }
            _ => fault(
                inner,
                if has_body { "expected (NAME SORT TERM)" } else { "expected (NAME SORT)" },
            ),
        }
    }

    pub(super) fn define_fun(
        &mut self,
        at: Sexp<'a>,
        items: &[Sexp<'a>],
        is_recursive: bool,
    ) -> Result<()> {
        self.define(
            &header(at, items, true, "NAME ((ARGUMENT SORT)...) SORT TERM after the command")?,
            is_recursive,
        )
    }

    fn define(&mut self, header: &Header<'a>, is_recursive: bool) -> Result<()> {
        let pending = self.begin(header, header.body)?;
        if is_recursive {
            self.bind_function(header.name, pending.decl)?;
        }
        header.body.map_or(Ok(()), |body| self.complete(&pending, body))?;
        if !is_recursive {
            self.bind_function(header.name, pending.decl)?;
        }
        Ok(())
    }

    pub(super) fn define_funs_rec(&mut self, signatures: Sexp<'a>, bodies: Sexp<'a>) -> Result<()> {
        let mut functions = Vec::new();
        let mut rest = bodies.items();
        for signature in list(signatures, "a list of signatures")? {
            let is_wrapped = split_par(signature).0.is_some();
            let items =
                if is_wrapped { vec![signature] } else { without_attributes(signature.items()) };
            let header = header(signature, &items, false, "(NAME ((ARGUMENT SORT)...) SORT)")?;
            let pending = self.begin(&header, rest.next())?;
            self.bind_function(header.name, pending.decl)?;
            functions.push(pending);
        }
        if bodies.items().count() != functions.len() {
            return fault(
                bodies,
                format!("expected {} bodies, one for each function", functions.len()),
            );
        }
        functions
            .iter()
            .zip(bodies.items())
            .try_for_each(|(pending, body)| self.complete(pending, body))
    }

    fn new_function(&mut self, header: &Header<'a>, args: Vec<SortId>) -> Result<DeclId> {
        let result = self.sort(header.result)?;
        let parameters = self.parameters_of(&[&args[..], &[result]].concat());
        let name = symbol(header.name)?;
        Ok(self.symbols.declare(name, &parameters, args, result, Kind::Uninterpreted))
    }

    fn begin(&mut self, header: &Header<'a>, body: Option<Sexp<'a>>) -> Result<Pending<'a>> {
        let type_variables = self.type_variables(header.type_variables)?;
        let (decl, args) = self.polymorphically(&type_variables, |reader| {
            let args = reader.sorted_variables(&header.args)?;
            let sorts = args.iter().map(|&(_, arg)| reader.symbols.sort_of(arg)).collect();
            Ok((reader.new_function(header, sorts)?, args))
        })?;
        if let Some(body) = body {
            let words = header.args.iter().chain([&body]).flat_map(|sexp| sexp.atoms());
            let words: Vec<_> = words.map(Sexp::symbol).collect();
            self.symbols.note_body(decl, FxBuildHasher.hash_one(words));
        }
        Ok(Pending { decl, type_variables, args })
    }

    fn complete(
        &mut self,
        Pending { decl, type_variables, args }: &Pending<'a>,
        body: Sexp<'a>,
    ) -> Result<()> {
        self.polymorphically(type_variables, |reader| {
            let result = reader.symbols[*decl].result;
            let read =
                |reader: &mut Self| reader.with_locals(args, |reader| reader.term_of(body, result));
            let Some(body) =
                reader.unless_unsupported("the function is left uninterpreted", read)?
            else {
                reader.symbols.set_meaning(*decl, Meaning::Unread);
                // A recursive definition is an assertion, which may even be contradictory.
                reader.has_lost_assertions |=
                    reader.functions.all(&reader.symbols[*decl].name).contains(decl);
                return Ok(());
            };
            reader.symbols.set_meaning(*decl, Meaning::Defined);
            let function = reader.symbols.generic_instance(*decl);
            let call = reader.symbols.apply(function, args.iter().map(|&(_, arg)| arg).collect());
            reader.define_by_cases(*decl, call, body);
            Ok(())
        })
    }
}

//! The commands of a script, and its stack of scopes.

use std::collections::BTreeSet;

use super::sorts::SortName;
use super::{Frame, Reader, Result, fault, symbol};
use crate::text::sexp::Sexp;

/// The items of a list without TIP's attributes, such as `:source Sort.sort`.
pub(super) fn without_attributes<'a>(items: impl Iterator<Item = Sexp<'a>>) -> Vec<Sexp<'a>> {
    let is_keyword = |item: &Sexp<'_>| item.atom().is_some_and(|atom| atom.starts_with(':'));
    let (mut items, mut kept) = (items.peekable(), Vec::new());
    while let Some(item) = items.next() {
        if is_keyword(&item) {
            items.next_if(|value| value.atom().is_some() && !is_keyword(value));
        } else {
            kept.push(item);
        }
    }
    kept
}

fn usage(command: &str) -> Option<&'static str> {
    Some(match command {
        "declare-sort" => "NAME ARITY",
        "declare-sort-parameter" => "NAME",
        "define-sort" => "NAME (PARAMETER...) SORT",
        "declare-datatype" => "NAME (CONSTRUCTOR...)",
        "declare-datatypes" => "((NAME ARITY)...) ((CONSTRUCTOR...)...)",
        "declare-const" => "NAME SORT",
        "define-const" => "NAME SORT TERM",
        "define-funs-rec" => "(SIGNATURE...) (TERM...)",
        "assert" | "assert-not" | "prove" => "FORMULA",
        "check-sat-assuming" => "(FORMULA...)",
        "push" | "pop" => "NUMBER",
        _ => return None,
    })
}

pub(super) fn number(sexp: Sexp<'_>) -> Result<u32> {
    sexp.atom()
        .and_then(|text| text.parse().ok())
        .map_or_else(|| fault(sexp, "expected a number"), Ok)
}

impl<'a> Reader<'a> {
    pub(super) fn command(&mut self, sexp: Sexp<'a>) -> Result<()> {
        let Some(name) = sexp.head() else {
            return fault(sexp, "expected a command, such as (assert ...)");
        };
        let skipped = &self.source.text()[self.place.0..sexp.offset()];
        self.place = (sexp.offset(), self.place.1 + skipped.matches('\n').count());
        let args = without_attributes(sexp.items().skip(1));
        let parameters = sexp.atoms().filter_map(|atom| match self.sorts.get(atom.symbol()?) {
            Some(&SortName::Parameter(sort)) => Some(sort),
            _ => None,
        });
        self.implicit_parameters = parameters.collect::<BTreeSet<_>>().into_iter().collect();
        match (name, &args[..]) {
            ("declare-sort-parameter", &[name]) => {
                let sort = self.type_variable(symbol(name)?);
                self.bind_sort(name, SortName::Parameter(sort))
            }
            ("declare-sort", &[name, ref arity @ ..]) if arity.len() <= 1 => {
                let arity = arity.first().map_or(Ok(0), |&arity| number(arity))? as usize;
                let family = self.symbols.new_family(symbol(name)?);
                self.bind_sort(name, SortName::Family { family, arity })
            }
            ("define-sort", &[name, parameters, sort]) => {
                let variables = self.type_variables(Some(parameters))?;
                let sort = self.with_type_variables(&variables, |reader| reader.sort(sort))?;
                let parameters = variables.into_iter().map(|(_, sort)| sort).collect();
                self.bind_sort(name, SortName::Alias { parameters, sort })
            }
            ("declare-datatype", &[name, body]) => self.declare_datatype(name, body),
            ("declare-datatypes", &[heads, bodies]) => self.declare_datatypes(heads, bodies),
            ("declare-const", &[name, sort]) => self.declare_const(name, sort, None),
            ("define-const", &[name, sort, body]) => self.declare_const(name, sort, Some(body)),
            ("declare-const" | "define-const", &[all]) if all.head() == Some("par") => {
                self.polymorphic_const(all, name == "define-const")
            }
            ("datatype-invariant", _) => self.datatype_invariant(sexp, &args),
            ("declare-fun", _) => self.declare_fun(sexp, &args),
            ("define-fun", _) => self.define_fun(sexp, &args, false),
            ("define-fun-rec", _) => self.define_fun(sexp, &args, true),
            ("define-funs-rec", &[signatures, bodies]) => self.define_funs_rec(signatures, bodies),
            ("assert", &[formula]) => self.assert(formula),
            ("prove" | "assert-not", &[formula]) => self.prove(formula, name == "assert-not"),
            ("check-sat" | "check-sat-using", _) => self.check_sat(),
            ("check-sat-assuming", &[formulas]) => self.check_sat_assuming(formulas),
            ("push" | "pop", [] | [_]) => {
                let levels = args.first().map_or(Ok(1), |&levels| number(levels))?.into();
                if name == "pop" {
                    return self.pop(sexp, levels);
                }
                let (sorts, functions) = (self.sorts.len(), self.functions.len());
                self.frames.push(Frame {
                    sorts,
                    functions,
                    assertions: self.assertions.len(),
                    denied_goals: self.denied_goals,
                    levels,
                });
                Ok(())
            }
            ("reset" | "reset-assertions", _) => {
                self.frames.clear();
                self.keeps_declarations &= name != "reset";
                self.restore(Frame::default())
            }
            ("set-option", _) => {
                if let [Some(":global-declarations" | ":global-decls"), value] =
                    sexp.items().skip(1).map(Sexp::atom).collect::<Vec<_>>()[..]
                {
                    self.keeps_declarations = value == Some("true");
                }
                Ok(())
            }
            ("set-logic" | "set-info" | "echo" | "eval" | "simplify" | "display", _) => Ok(()),
            _ if name.starts_with("get-") => Ok(()),
            ("declare-codatatype" | "declare-codatatypes", _) => {
                fault(sexp, "codatatypes are not supported: induction does not hold for them")
            }
            _ => match usage(name) {
                Some(usage) => fault(sexp, format!("expected ({name} {usage})")),
                None => fault(sexp, format!("unknown command `{name}`")),
            },
        }
    }

    fn pop(&mut self, at: Sexp<'_>, mut levels: u64) -> Result<()> {
        while levels > 0 {
            let Some(frame) = self.frames.pop() else {
                return fault(at, "this pops more levels than were pushed");
            };
            let popped = levels.min(frame.levels);
            levels -= popped;
            self.restore(frame)?;
            self.frames.extend(
                (frame.levels > popped).then_some(Frame { levels: frame.levels - popped, ..frame }),
            );
        }
        Ok(())
    }

    fn restore(&mut self, frame: Frame) -> Result<()> {
        // The query of an `assert-not` outlasts a scope that was opened after it.
        if !self.awaits_check() || frame.denied_goals < self.denied_goals {
            self.end_query()?;
        }
        self.denied_goals = frame.denied_goals;
        if !self.keeps_declarations {
            self.sorts.truncate(frame.sorts);
            self.functions.truncate(frame.functions);
        }
        self.assertions.truncate(frame.assertions);
        Ok(())
    }
}

//! Datatype declarations, in the syntax of SMT-LIB 2.5 and of 2.6.

use rustc_hash::FxHashSet;

use super::commands::{number, without_attributes};
use super::sorts::{SortName, split_par};
use super::{Reader, Result, fault, list, symbol};
use crate::logic::{Kind, SortId};
use crate::text::sexp::Sexp;

/// Instances of polymorphic sorts and functions are followed up to this many symbols in a sort.
pub(super) const MAX_INSTANCE_SIZE: usize = 24;

/// And up to this many are followed for one goal.
pub(super) const MAX_INSTANCES: usize = 5000;

struct Datatype<'a> {
    name: Sexp<'a>,
    variables: Option<Sexp<'a>>,
    constructors: Vec<Sexp<'a>>,
}

impl<'a> Datatype<'a> {
    fn new(name: Sexp<'a>, body: Sexp<'a>) -> Result<Self> {
        let (variables, constructors) = split_par(body);
        Ok(Self { name, variables, constructors: list(constructors, "a list of constructors")? })
    }

    fn arity(&self) -> usize {
        self.variables.map_or(0, |variables| variables.items().count())
    }
}

impl<'a> Reader<'a> {
    pub(super) fn declare_datatype(&mut self, name: Sexp<'a>, body: Sexp<'a>) -> Result<()> {
        self.declare_group(&[Datatype::new(name, body)?])
    }

    pub(super) fn declare_datatypes(&mut self, heads: Sexp<'a>, bodies: Sexp<'a>) -> Result<()> {
        let (names, all) = (list(heads, "a list of sorts")?, list(bodies, "a list of datatypes")?);
        let mut group = Vec::new();
        if names.iter().all(|name| name.atom().is_some()) {
            for body in all {
                let [name, ref constructors @ ..] = without_attributes(body.items())[..] else {
                    return fault(body, "expected (NAME CONSTRUCTOR...)");
                };
                group.push(Datatype {
                    name,
                    variables: Some(heads),
                    constructors: constructors.to_vec(),
                });
            }
        } else if names.len() == all.len() {
            for (head, body) in names.into_iter().zip(all) {
                let [name, .., arity] = head.items().collect::<Vec<_>>()[..] else {
                    return fault(head, "expected (NAME ARITY)");
                };
                let datatype = Datatype::new(name, body)?;
                if datatype.arity() != number(arity)? as usize {
                    return fault(
                        arity,
                        format!("the datatype has {} parameters", datatype.arity()),
                    );
                }
                group.push(datatype);
            }
        } else {
            return fault(bodies, format!("expected {} datatypes, one for each name", names.len()));
        }
        self.declare_group(&group)
    }

    fn declare_group(&mut self, group: &[Datatype<'a>]) -> Result<()> {
        let mut declared = Vec::new();
        for datatype in group {
            let family = self.symbols.new_family(symbol(datatype.name)?);
            self.bind_sort(datatype.name, SortName::Family { family, arity: datatype.arity() })?;
            let variables = self.type_variables(datatype.variables)?;
            let sort = self.symbols.sort(family, variables.iter().map(|&(_, sort)| sort).collect());
            declared.push((family, variables, sort));
        }
        let mut constructors = Vec::new();
        for (datatype, (_, variables, sort)) in group.iter().zip(&declared) {
            constructors.push(self.with_type_variables(variables, |reader| {
                datatype.constructors.iter().map(|&sexp| reader.constructor(sexp, *sort)).collect()
            })?);
        }
        for (&(family, ..), constructors) in declared.iter().zip(constructors) {
            self.symbols.family_mut(family).constructors = constructors;
        }
        let sorts: Vec<SortId> = declared.iter().map(|&(.., sort)| sort).collect();
        let inhabited = self.inhabited(&sorts);
        match group
            .iter()
            .zip(sorts)
            .find(|(d, sort)| d.constructors.is_empty() || !inhabited.contains(sort))
        {
            // Induction would prove anything about it.
            Some((datatype, _)) => fault(datatype.name, "the datatype has no finite value"),
            None => Ok(()),
        }
    }

    fn constructor(&mut self, sexp: Sexp<'a>, sort: SortId) -> Result<Vec<super::DeclId>> {
        let items = without_attributes(sexp.items());
        let (&name, fields) = items.split_first().unwrap_or((&sexp, &[]));
        let (mut args, mut selectors) = (Vec::new(), Vec::new());
        for &field in fields {
            let [selector, field_sort] = without_attributes(field.items())[..] else {
                return fault(field, "expected (SELECTOR SORT)");
            };
            let field_sort = self.sort(field_sort)?;
            args.push(field_sort);
            let decl = self.symbols.declare(
                symbol(selector)?,
                &self.parameters,
                vec![sort],
                field_sort,
                Kind::Selector,
            );
            selectors.push(self.bind_function(selector, decl)?);
        }
        let decl =
            self.symbols.declare(symbol(name)?, &self.parameters, args, sort, Kind::Constructor);
        let tester = format!("is-{}", symbol(name)?);
        let tester =
            self.symbols.declare(&tester, &self.parameters, vec![sort], SortId::BOOL, Kind::Tester);
        Ok([self.bind_function(name, decl)?, tester].into_iter().chain(selectors).collect())
    }

    /// Those of `sorts`, and of the sorts that they are made of, that have a finite value.
    fn inhabited(&mut self, sorts: &[SortId]) -> FxHashSet<SortId> {
        // Each way to build a value of a sort, from values of other sorts.
        let mut recipes: Vec<(SortId, Vec<SortId>)> = Vec::new();
        let (mut waiting, mut seen) =
            (std::collections::VecDeque::from(sorts.to_vec()), FxHashSet::default());
        while let Some(sort) = waiting.pop_front() {
            if seen.len() > sorts.len() + MAX_INSTANCES
                || self.symbols.shape(sort).size > 4 * MAX_INSTANCE_SIZE
                || !seen.insert(sort)
            {
                continue;
            }
            let first = recipes.len();
            for constructor in self.symbols.constructors(sort) {
                recipes.push((sort, self.symbols.store[constructor.function].args.clone()));
            }
            if recipes.len() == first {
                // A collection can be empty.
                let can_be_empty = |name| self.symbols.as_builtin(sort, name).is_some();
                let can_be_empty = ["Seq", "Set", "Bag", "Nullable"].into_iter().any(can_be_empty);
                let values = self.symbols.shape(sort).args.last().filter(|_| !can_be_empty);
                recipes.push((sort, values.copied().into_iter().collect()));
            }
            waiting.extend(recipes[first..].iter().flat_map(|(_, parts)| parts));
        }
        let mut inhabited = FxHashSet::default();
        loop {
            let before = inhabited.len();
            for (sort, parts) in recipes.iter().rev() {
                if parts.iter().all(|part| inhabited.contains(part)) {
                    inhabited.insert(*sort);
                }
            }
            if inhabited.len() == before {
                return inhabited;
            }
        }
    }
}

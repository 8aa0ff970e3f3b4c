//! Turns definitions into equations, and collects the instances of them that a goal needs.

use rustc_hash::FxHashSet;

use super::Reader;
use super::datatypes::{MAX_INSTANCE_SIZE, MAX_INSTANCES};
use super::symbols::DeclId;
use crate::Axiom;
use crate::logic::{FunctionId, Kind, SortId, TermId};

/// Nested wildcards multiply cases. Beyond this many, the rest stay as conditions.
const MAX_CASES: usize = 256;

impl Reader<'_> {
    /// Defines `call = body` with one equation for each pattern that the body tells apart, so that
    /// a recursive function unfolds only where its argument is known.
    pub(super) fn define_by_cases(&mut self, decl: DeclId, call: TermId, body: TermId) {
        let (mut waiting, mut equations) = (vec![(call, body)], Vec::new());
        let mut splits = 0;
        while let Some((call, body)) = waiting.pop() {
            splits += 1;
            let Some(variable) = self.tested_variable(body).filter(|_| splits <= MAX_CASES) else {
                equations.push(self.symbols.equal(call, body));
                continue;
            };
            for constructor in
                self.symbols.constructors(self.symbols.sort_of(variable)).iter().rev()
            {
                let field = |&selector: &FunctionId| {
                    let selector = self.symbols.store[selector].clone();
                    self.symbols.variable(&selector.name, &self.parameters, selector.result)
                };
                let fields = constructor.selectors.iter().map(field).collect();
                let case = [(variable, self.symbols.apply(constructor.function, fields))];
                let [call, body] =
                    [call, body].map(|term| self.symbols.rewrite(term, &case, &Vec::new()));
                waiting.push((call, body));
            }
        }
        self.symbols.define(decl, equations, self.place.1);
    }

    /// The `x` of `(ite (is-C x) ...)`.
    fn tested_variable(&self, body: TermId) -> Option<TermId> {
        let store = &self.symbols.store;
        let &test = store[body].args.first().filter(|_| store.head(body).kind == Kind::Ite)?;
        let &tested = store[test].args.first().filter(|_| store.head(test).kind == Kind::Tester)?;
        (store.head(tested).kind == Kind::Variable).then_some(tested)
    }

    /// Adds to `axioms` the definitions in scope, and those of all instances that they or `goal`
    /// use. `lemmas` are polymorphic assertions, with their type variables.
    pub(super) fn close_over_definitions(
        &mut self,
        goal: TermId,
        axioms: &mut Vec<Axiom>,
        lemmas: &[(Axiom, Vec<SortId>)],
    ) {
        let in_scope = self.functions.order.iter().flat_map(|name| self.functions.all(name));
        let is_closed = |&decl: &DeclId| {
            self.symbols[decl].parameters.is_empty() && !self.symbols[decl].definition.is_empty()
        };
        let decls: Vec<DeclId> = in_scope.copied().filter(is_closed).collect();
        let mut waiting: Vec<FunctionId> =
            decls.into_iter().map(|decl| self.symbols.generic_instance(decl)).collect();
        let (mut seen, mut instances) = (FxHashSet::default(), 0);
        let mut unread: Vec<TermId> =
            axioms.iter().map(|axiom| axiom.formula).chain([goal]).collect();
        while !unread.is_empty() {
            let store = &self.symbols.store;
            waiting.extend(
                store.subterms(unread.drain(..)).into_iter().map(|term| store[term].function),
            );
            for function in waiting.drain(..).filter(|&function| seen.insert(function)) {
                let Some((_, sorts)) = self.symbols.origin(function) else { continue };
                instances += usize::from(
                    !sorts.is_empty() && self.symbols.store[function].kind == Kind::Uninterpreted,
                );
                let is_too_large = |&sort: &SortId| {
                    instances > MAX_INSTANCES || self.symbols.shape(sort).size > MAX_INSTANCE_SIZE
                };
                if sorts.iter().any(is_too_large) {
                    self.has_lost_assertions = true;
                    self.warn(
                        self.place.0,
                        "polymorphic functions are left uninterpreted at very large sorts",
                    );
                    continue;
                }
                let first = axioms.len();
                axioms.extend(self.definition(function));
                axioms.extend(lemmas.iter().filter_map(|(lemma, variables)| {
                    self.lemma_instance(lemma, variables, function)
                }));
                unread.extend(axioms[first..].iter().map(|axiom| axiom.formula));
            }
        }
        let mut seen = FxHashSet::default();
        axioms.retain(|axiom| seen.insert(axiom.formula));
        axioms.sort_by_key(|axiom| axiom.line);
    }

    fn definition(&mut self, function: FunctionId) -> Vec<Axiom> {
        let Self { symbols, definitions, .. } = self;
        let instantiate = || {
            let (decl, sorts) = symbols.origin(function).cloned().expect("it was declared");
            let decl = symbols[decl].clone();
            let binding = decl.parameters.into_iter().zip(sorts).collect();
            let axiom = |formula| Axiom {
                formula: symbols.instantiate(formula, &binding),
                line: decl.line,
            };
            let axioms: Vec<Axiom> = decl.definition.into_iter().map(axiom).collect();
            symbols
                .store
                .meanings
                .definitions
                .extend(axioms.iter().map(|it| (it.formula, function)));
            axioms
        };
        definitions.entry(function).or_insert_with(instantiate).clone()
    }

    /// The instance of a polymorphic assertion that speaks of `function`, if there is one.
    fn lemma_instance(
        &mut self,
        lemma: &Axiom,
        variables: &[SortId],
        function: FunctionId,
    ) -> Option<Axiom> {
        let symbols = &self.symbols;
        let (decl, sorts) = symbols
            .origin(function)
            .filter(|_| symbols.store[function].kind == Kind::Uninterpreted)?;
        let binding = symbols.store.subterms([lemma.formula]).into_iter().find_map(|term| {
            let (_, patterns) =
                symbols.origin(symbols.store[term].function).filter(|origin| origin.0 == *decl)?;
            let mut binding = Vec::new();
            let fits = patterns
                .iter()
                .zip(sorts)
                .all(|(&p, &s)| symbols.unify(p, s, variables, &mut binding));
            (fits && binding.len() == variables.len()).then_some(binding)
        })?;
        Some(Axiom { formula: self.symbols.instantiate(lemma.formula, &binding), ..*lemma })
    }
}

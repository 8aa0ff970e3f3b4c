//! Guesses lemmas from the cases in which an induction gets stuck, after Boyer and Moore: simplify,
//! use the hypothesis, and put variables in the place of shared subterms.

use dashu_int::IBig;
use rustc_hash::FxHashSet;
use suites::logic::{Arithmetic, FunctionId, Kind, SortId, Store, TermId};

use crate::arithmetic::terms::{apply, number};
use crate::encode::triggers::Literal;
use crate::values::definitions::Definitions;
use crate::values::simplify::{Simplifier, blocking_variables};
use crate::values::terms::{
    Variables, as_truth, equation, implication, is_variable, matches, sides, size, substitute,
};
use crate::values::testing::Tester;

const MAX_CASES: usize = 60;
const MAX_TESTED: usize = 1500;
const MAX_LEMMA_SIZE: usize = 48;

#[derive(Clone)]
struct Case {
    premises: Vec<Literal>,
    conclusion: Literal,
    /// The conditions that were split on.
    facts: Vec<Literal>,
    /// The conclusion at each smaller value, with that value.
    hypotheses: Vec<(Literal, TermId)>,
    /// How many more variables may be split.
    splits: usize,
}

pub(super) struct Speculator<'a> {
    pub store: &'a mut Store,
    pub definitions: &'a Definitions,
    pub variables: &'a mut Variables,
    pub tester: &'a mut Tester,
    pub seen: FxHashSet<TermId>,
    pub found: Vec<TermId>,
}

impl Speculator<'_> {
    /// Plausible lemmas for a goal, smallest first.
    pub fn run(mut self, goal: TermId) -> Vec<TermId> {
        let mut taken = self.store.variables(goal);
        for part in Literal::holds(goal).conjuncts(self.store) {
            let (premises, conclusion) = part.implication(self.store);
            let whole =
                Case { premises, conclusion, facts: Vec::new(), hypotheses: Vec::new(), splits: 0 };
            self.offer(&whole, &taken);
            self.explore(whole.clone(), &mut taken);
            let unfolded = Simplifier::new(self.store, self.definitions, &[])
                .term(part.term)
                .unwrap_or(part.term);
            for variable in blocking_variables(self.store, self.definitions, unfolded) {
                for (value, fields) in self.constructions(variable, &mut taken) {
                    let mut case = Case { splits: 1, ..self.replaced(&whole, variable, value) };
                    for field in fields {
                        if self.store.head(field).result == self.store.head(variable).result {
                            case.hypotheses
                                .push((self.replaced(&whole, variable, field).conclusion, field));
                        }
                    }
                    self.explore(case, &mut taken);
                }
            }
        }
        self.found.sort_by_cached_key(|&lemma| size(self.store, lemma));
        self.found
    }

    fn constructions(
        &mut self,
        variable: TermId,
        taken: &mut Vec<TermId>,
    ) -> Vec<(TermId, Vec<TermId>)> {
        if self.store.head(variable).result == SortId::INT {
            let [zero, one] = [IBig::ZERO, IBig::ONE].map(|value| number(self.store, &value));
            let rest = self.variables.fresh(self.store, SortId::INT, taken);
            return vec![
                (zero, Vec::new()),
                (apply(self.store, Arithmetic::Add, [one, rest]), vec![rest]),
            ];
        }
        let constructors = self.store[self.store.head(variable).result].constructors.clone();
        let build = |function: FunctionId| {
            let sorts = self.store[function].args.clone().into_iter();
            let fields: Vec<TermId> =
                sorts.map(|sort| self.variables.fresh(self.store, sort, taken)).collect();
            (self.store.add_term(function, fields.clone()), fields)
        };
        constructors.iter().take(8).map(|constructor| constructor.function).map(build).collect()
    }

    fn replaced(&mut self, case: &Case, old: TermId, new: TermId) -> Case {
        let mut case = case.clone();
        let hypotheses = case.hypotheses.iter_mut().map(|pair| &mut pair.0);
        for literal in case
            .premises
            .iter_mut()
            .chain(&mut case.facts)
            .chain(hypotheses)
            .chain([&mut case.conclusion])
        {
            literal.term = substitute(self.store, literal.term, &[(old, new)]);
        }
        case
    }

    /// `None` if the case is closed, or cannot be simplified.
    fn simplified(&mut self, mut case: Case) -> Option<Case> {
        let hypotheses = case.hypotheses.iter_mut().map(|pair| &mut pair.0);
        for literal in case.premises.iter_mut().chain(hypotheses).chain([&mut case.conclusion]) {
            let simple =
                Simplifier::new(self.store, self.definitions, &case.facts).term(literal.term);
            literal.term = simple.filter(|&term| size(self.store, term) <= 4 * MAX_LEMMA_SIZE)?;
        }
        let store = &*self.store;
        case.premises = case.premises.iter().flat_map(|premise| premise.conjuncts(store)).collect();
        let is = |literal: &Literal, value: bool| {
            as_truth(store, literal.term) == Some(literal.value == value)
        };
        case.premises.retain(|premise| !is(premise, true));
        (!is(&case.conclusion, true) && !case.premises.iter().any(|premise| is(premise, false)))
            .then_some(case)
    }

    /// The innermost condition of an `ite`, or else a part of a premise that is a disjunction.
    fn condition(&self, case: &Case) -> Option<TermId> {
        let store = &*self.store;
        let subterms = store
            .subterms(case.premises.iter().chain([&case.conclusion]).map(|literal| literal.term));
        let choice = subterms.into_iter().find(|&term| store.head(term).kind == Kind::Ite);
        let mut term = choice.or_else(|| {
            case.premises.iter().map(|p| p.term).find(|&p| store.head(p).kind == Kind::Connective)
        })?;
        while matches!(store.head(term).kind, Kind::Ite | Kind::Connective) {
            term = store[term].args[0];
        }
        Some(term)
    }

    fn explore(&mut self, first: Case, taken: &mut Vec<TermId>) {
        let mut waiting = std::collections::VecDeque::from([first]);
        for _ in 0..MAX_CASES {
            let Some(case) = waiting.pop_front() else { return };
            let Some(case) = self.simplified(case) else { continue };
            let store = &*self.store;
            let equations = case
                .premises
                .iter()
                .chain(&case.facts)
                .filter_map(|literal| literal.equation(store));
            let mut solved = equations.flat_map(|(a, b)| [(a, b), (b, a)]);
            if let Some((variable, value)) =
                solved.find(|&(a, b)| is_variable(store, a) && !store.variables(b).contains(&a))
            {
                waiting.push_front(self.replaced(&case, variable, value));
            } else if let Some(term) = self.condition(&case) {
                for value in [true, false] {
                    waiting.push_back(Case {
                        facts: [&case.facts[..], &[Literal { term, value }]].concat(),
                        ..case.clone()
                    });
                }
            } else {
                self.offer(&case, taken);
                let terms = [case.conclusion].into_iter().chain(case.premises.iter().copied());
                let blocking = terms.flat_map(|literal| {
                    blocking_variables(self.store, self.definitions, literal.term)
                });
                for variable in blocking.take(2 * case.splits).collect::<Vec<_>>() {
                    for (value, _) in self.constructions(variable, taken) {
                        waiting.push_back(Case {
                            splits: case.splits - 1,
                            ..self.replaced(&case, variable, value)
                        });
                    }
                }
            }
        }
    }

    /// `term`, with the instances of one side of a hypothesis replaced by the other.
    fn fertilised(
        &mut self,
        term: TermId,
        (from, to): (TermId, TermId),
        smaller: TermId,
    ) -> TermId {
        let mut pairs = Vec::new();
        for subterm in self.store.subterms([term]) {
            let mut binding = vec![(smaller, smaller)];
            if subterm == from {
                pairs.push((from, to));
            } else if !is_variable(self.store, from)
                && matches(self.store, from, subterm, &mut binding)
            {
                pairs.push((subterm, substitute(self.store, to, &binding)));
            }
        }
        substitute(self.store, term, &pairs)
    }

    fn offer(&mut self, case: &Case, taken: &[TermId]) {
        let mut premises = [&case.premises[..], &case.facts].concat();
        let mut pairs: Vec<_> = case
            .conclusion
            .conjuncts(self.store)
            .into_iter()
            .map(|part| sides(self.store, part))
            .collect();
        let mut uses = Vec::new();
        for &(hypothesis, smaller) in &case.hypotheses {
            for part in hypothesis.conjuncts(self.store) {
                match part.equation(self.store) {
                    Some(equation) => uses.push((equation, smaller)),
                    None => premises.push(part),
                }
            }
        }
        for (left, right) in pairs.clone() {
            for (is_left, is_forward) in
                [(true, true), (false, false), (true, false), (false, true)]
            {
                let used = uses.iter().fold(
                    if is_left { left } else { right },
                    |side, &((a, b), smaller)| {
                        self.fertilised(side, if is_forward { (a, b) } else { (b, a) }, smaller)
                    },
                );
                pairs.push(if is_left { (used, right) } else { (left, used) });
            }
        }
        premises.retain(|premise| as_truth(self.store, premise.term).is_none());
        let mut seen = FxHashSet::default();
        while let Some((left, right)) = pairs.pop() {
            if left != right && seen.insert((left, right)) {
                if self.store[left].function == self.store[right].function {
                    pairs.extend(
                        self.store[left]
                            .args
                            .iter()
                            .copied()
                            .zip(self.store[right].args.iter().copied()),
                    );
                }
                self.generalise(&premises, (left, right), taken);
            }
        }
    }

    /// Tries the equation with all its shared subterms as variables, with each one, and with none.
    fn generalise(
        &mut self,
        premises: &[Literal],
        (left, right): (TermId, TermId),
        taken: &[TermId],
    ) {
        let store = &*self.store;
        let [lefts, rights] = [left, right].map(|side| store.subterms([side]));
        let in_premises = store.subterms(premises.iter().map(|premise| premise.term));
        let is_shared = |term: &TermId| {
            let is_constant =
                store.head(*term).kind == Kind::Uninterpreted && store[*term].args.is_empty();
            is_constant
                || (!store[*term].args.is_empty()
                    && [&lefts, &rights, &in_premises]
                        .iter()
                        .filter(|terms| terms.contains(term))
                        .count()
                        > 1)
        };
        let shared: Vec<TermId> =
            store.subterms([left, right]).into_iter().filter(is_shared).collect();
        let calls = shared
            .iter()
            .copied()
            .filter(|&term| store.head(term).kind != Kind::Constructor)
            .collect();
        let choices = [shared.clone(), calls]
            .into_iter()
            .chain(shared.iter().rev().take(4).map(|&term| vec![term]));
        let mut has_found = false;
        for choice in choices.chain([Vec::new()]).collect::<Vec<Vec<TermId>>>() {
            if has_found && choice.len() < 2 {
                return;
            }
            let mut taken = taken.to_vec();
            let fresh = |term: TermId| {
                (term, self.variables.fresh(self.store, self.store.head(term).result, &mut taken))
            };
            let binding: Vec<_> = choice.into_iter().map(fresh).collect();
            let mut general = |term| substitute(self.store, term, &binding);
            let premises: Vec<Literal> =
                premises.iter().map(|&p| Literal { term: general(p.term), ..p }).collect();
            let mut pair = [general(left), general(right)];
            pair.sort_by_key(|&side| std::cmp::Reverse(size(self.store, side)));
            let conclusion = equation(self.store, pair[0], pair[1]);
            has_found |= self.with_fewest_premises(premises, conclusion);
        }
    }

    fn plausible(&mut self, premises: &[Literal], conclusion: Literal) -> Option<TermId> {
        let lemma = implication(self.store, premises, conclusion);
        let lemma = self.variables.canonical(self.store, lemma);
        let lemma = self.definitions.guarded(self.store, lemma);
        if self.found.contains(&lemma) {
            return Some(lemma);
        }
        let is_new = self.seen.len() < MAX_TESTED && !self.seen.contains(&lemma);
        let holds = is_new && self.tester.is_plausible((self.store, self.definitions), lemma);
        self.seen.extend((!holds).then_some(lemma));
        holds.then_some(lemma)
    }

    fn with_fewest_premises(&mut self, mut premises: Vec<Literal>, conclusion: Literal) -> bool {
        if size(self.store, conclusion.term) > MAX_LEMMA_SIZE || premises.contains(&conclusion) {
            return false;
        }
        let mut lemma = self.plausible(&[], conclusion);
        if lemma.is_none() && !premises.is_empty() {
            lemma = self.plausible(&premises, conclusion);
            for at in (0..premises.len()).rev().filter(|_| lemma.is_some()).collect::<Vec<_>>() {
                let dropped = premises.remove(at);
                match self.plausible(&premises, conclusion) {
                    None => premises.insert(at, dropped),
                    shorter => lemma = shorter,
                }
            }
        }
        let is_new = |lemma: &TermId| {
            !self.found.contains(lemma) && size(self.store, *lemma) <= MAX_LEMMA_SIZE
        };
        let new = lemma.filter(is_new);
        self.found.extend(new);
        lemma.is_some()
    }
}

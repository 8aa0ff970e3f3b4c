//! Shows that recursion ends, by the size-change principle of Lee, Jones and Ben-Amram: every cycle
//! of calls must shrink a measure that is bounded from below.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;
use rustc_hash::FxHashSet;
use suites::Theory;
use suites::logic::{Arithmetic, FunctionId, Kind, Meaning, SortId, Store, TermId};

use super::asserted::asserted_clauses;
use super::definitions::Clause;
use crate::arithmetic::facts::Relation;
use crate::arithmetic::polynomial::Polynomial;
use crate::arithmetic::system::{Derived, System};
use crate::arithmetic::terms::{margin, polynomial, relation};
use crate::encode::triggers::Literal;

/// The check fails rather than compose more changes.
const MAX_CHANGES: usize = 5000;

/// A shared subterm is checked along so many paths, and beyond that under the conditions that they have
/// in common. The second number is tried only if the first fails.
const MAX_PATHS: [usize; 2] = [4, 512];

/// The differences of so many integer arguments are measures.
const MAX_INTEGERS: usize = 4;

/// Any lower bound will do, so one that is far down is asked for.
const FLOOR_BITS: usize = 256;

/// The functions that the file defines, by a body or by axioms, and whose recursion cannot be shown to
/// end, with their lines. Anything may follow from such a definition.
pub fn unfounded_definitions(theory: &Theory) -> Vec<(usize, String)> {
    let axioms = theory.goals.iter().flat_map(|goal| &goal.axioms);
    let axioms: BTreeSet<(usize, TermId)> = axioms.map(|it| (it.line, it.formula)).collect();
    let store = &theory.store;
    let mut clauses = Vec::new();
    let mut lines = BTreeMap::new();
    for (line, formula) in axioms {
        if let Some(function) = store.defined_by(formula) {
            lines.insert(function, line);
            clauses.extend(body_clause(store, formula));
            continue;
        }
        for clause in asserted_clauses(store, formula) {
            lines.entry(store[clause.call].function).or_insert(line);
            clauses.push(clause);
        }
    }
    let is_named =
        |&it: &FunctionId| matches!(store.meaning(it), Meaning::Defined | Meaning::Declared);
    let named = unfounded(store, &clauses).into_iter().filter(is_named);
    let found: BTreeSet<_> = named.map(|it| (lines[&it], store[it].name.clone())).collect();
    found.into_iter().collect()
}

/// The clause of an axiom that the reader made of a body. That of an inner quantifier equates it
/// with its formula at a witness.
pub(super) fn body_clause(store: &Store, formula: TermId) -> Option<Clause> {
    let (call, body) = Literal::holds(formula).equation(store)?;
    Some(Clause { premises: Vec::new(), call, body })
}

/// How the measures of a callee compare with those of its caller: `true` for less, `false` for at most.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Change {
    from: FunctionId,
    to: FunctionId,
    arcs: BTreeMap<(usize, usize), bool>,
}

impl Change {
    fn then(&self, next: &Self) -> Self {
        let mut arcs = BTreeMap::new();
        for (&(first, middle), &is_less) in &self.arcs {
            for (&(_, last), &is_also_less) in next.arcs.range((middle, 0)..(middle + 1, 0)) {
                *arcs.entry((first, last)).or_default() |= is_less || is_also_less;
            }
        }
        Self { from: self.from, to: next.to, arcs }
    }

    fn can_go_on_forever(&self) -> bool {
        let shrinks = self.arcs.iter().any(|(arc, &is_less)| arc.0 == arc.1 && is_less);
        self.from == self.to && !shrinks && self.then(self) == *self
    }
}

/// The term that a clause defines. Building a `lambda` counts as a call of its body.
fn head(store: &Store, clause: &Clause) -> TermId {
    let is_applied = store.meaning(store[clause.call].function) == Meaning::Application;
    if is_applied { store[clause.call].args[0] } else { clause.call }
}

/// The functions on cycles of calls that fail the check.
pub(super) fn unfounded(store: &Store, clauses: &[Clause]) -> BTreeSet<FunctionId> {
    let caller = |clause: &Clause| store[head(store, clause)].function;
    let mut callees = BTreeMap::<FunctionId, BTreeSet<FunctionId>>::new();
    let mut by_caller = BTreeMap::<FunctionId, Vec<&Clause>>::new();
    for clause in clauses {
        by_caller.entry(caller(clause)).or_default().push(clause);
        let terms = store.subterms(clause.premises.iter().map(|it| it.term).chain([clause.body]));
        callees
            .entry(caller(clause))
            .or_default()
            .extend(terms.iter().map(|&it| store[it].function));
    }
    let mut failed = BTreeSet::new();
    for cycle in cycles(&callees) {
        let own = || cycle.iter().flat_map(|function| &by_caller[function]);
        let calls =
            |max_paths| own().flat_map(|it| changes(store, it, &cycle, max_paths)).collect();
        if !MAX_PATHS.into_iter().any(|max_paths| always_shrink(calls(max_paths))) {
            failed.extend(cycle);
        }
    }
    failed
}

/// The largest sets of functions that each lead to all, themselves included.
fn cycles(callees: &BTreeMap<FunctionId, BTreeSet<FunctionId>>) -> Vec<BTreeSet<FunctionId>> {
    let edges = callees.iter().flat_map(|(&from, all)| all.iter().map(move |&to| (from, to)));
    let graph = petgraph::graphmap::DiGraphMap::<FunctionId, ()>::from_edges(edges);
    let groups = petgraph::algo::kosaraju_scc(&graph).into_iter();
    let cyclic = groups.filter(|group| group.len() > 1 || graph.contains_edge(group[0], group[0]));
    cyclic.map(BTreeSet::from_iter).collect()
}

fn always_shrink(calls: BTreeSet<Change>) -> bool {
    let mut by_caller = BTreeMap::<FunctionId, Vec<&Change>>::new();
    calls.iter().for_each(|call| by_caller.entry(call.from).or_default().push(call));
    let mut seen = BTreeSet::new();
    let mut waiting = Vec::from_iter(calls.iter().cloned());
    while let Some(change) = waiting.pop() {
        if change.can_go_on_forever() || seen.len() > MAX_CHANGES {
            return false;
        } else if seen.insert(change.clone()) {
            waiting
                .extend(by_caller.get(&change.to).into_iter().flatten().map(|it| change.then(it)));
        }
    }
    true
}

/// The conditions along each way from the top of a body to one of its subterms.
#[derive(Default)]
struct Paths(Vec<Vec<Literal>>);

impl Paths {
    /// Fewer conditions can only make the check fail, so paths may be joined.
    fn add(&mut self, conditions: Vec<Literal>, max_paths: usize) {
        if self.0.contains(&conditions) {
            return;
        }
        self.0.push(conditions);
        if self.0.len() > max_paths {
            let mut common = self.0.pop().expect("it was just pushed");
            for other in self.0.drain(..).map(FxHashSet::from_iter) {
                common.retain(|condition| other.contains(condition));
            }
            self.0.push(common);
        }
    }
}

/// One for each call within `cycle`, under the conditions on the way to it.
fn changes(
    store: &Store,
    clause: &Clause,
    cycle: &BTreeSet<FunctionId>,
    max_paths: usize,
) -> Vec<Change> {
    let tops = clause.premises.iter().map(|premise| (premise.term, Vec::new()));
    let tops: Vec<_> = tops.chain([(clause.body, clause.premises.clone())]).collect();
    let mut leading = BTreeMap::<TermId, Paths>::new();
    for term in store.subterms(tops.iter().map(|top| top.0)) {
        if cycle.contains(&store[term].function)
            || store[term].args.iter().any(|it| leading.contains_key(it))
        {
            leading.insert(term, Paths::default());
        }
    }
    for (term, conditions) in tops {
        leading.entry(term).and_modify(|paths| paths.add(conditions, max_paths));
    }
    let mut found = Vec::new();
    // A term is later than its arguments, so all its paths are known when its turn comes.
    while let Some((term, Paths(paths))) = leading.pop_last() {
        let function = store[term].function;
        let args = &store[term].args;
        if cycle.contains(&function) {
            found
                .extend(paths.iter().filter_map(|it| change(store, head(store, clause), term, it)));
        }
        for (at, arg) in args.iter().enumerate() {
            let Some(below) = leading.get_mut(arg) else { continue };
            let value = match store[function].kind {
                Kind::Ite if at > 0 => Some(at == 1),
                Kind::Connective if at > 0 => Some(function == FunctionId::AND),
                _ => None,
            };
            let more =
                value.map_or(vec![], |value| Literal { term: args[0], value }.conjuncts(store));
            paths
                .iter()
                .for_each(|conditions| below.add([&conditions[..], &more].concat(), max_paths));
        }
    }
    found
}

/// `None` if the conditions cannot hold.
fn change(store: &Store, from: TermId, to: TermId, conditions: &[Literal]) -> Option<Change> {
    let system = system(store, [from, to], conditions)?;
    let (floor, mut arcs) = (IBig::ONE << FLOOR_BITS, BTreeMap::new());
    let afterwards = measures(store, to);
    let bounds = bounds(store, conditions);
    for (first, before) in measures(store, from).into_iter().enumerate() {
        let is_above = |bound: &Polynomial| {
            system.implies((before.clone() - bound).plus(floor.clone())).is_some()
        };
        let is_bounded = bounds.iter().any(is_above);
        for (second, after) in afterwards.iter().enumerate() {
            let fall = before.clone() - after;
            if system.implies(fall.clone()).is_some() {
                arcs.insert((first, second), is_bounded && system.implies(fall.plus(-1)).is_some());
            }
        }
    }
    Some(Change { from: store[from].function, to: store[to].function, arcs })
}

/// Values that stay the same from call to call: zero, and each constant of the conditions and its opposite.
fn bounds(store: &Store, conditions: &[Literal]) -> Vec<Polynomial> {
    let is_constant = |&term: &TermId| {
        let function = store.head(term);
        function.kind == Kind::Uninterpreted
            && function.args.is_empty()
            && function.result == SortId::INT
    };
    let constants =
        store.subterms(conditions.iter().map(|it| it.term)).into_iter().filter(is_constant);
    let signed =
        constants.take(MAX_INTEGERS).map(|it| polynomial(store, it)).flat_map(|it| [-&it, it]);
    std::iter::once(Polynomial::default()).chain(signed).collect()
}

/// The size of each argument of a datatype and their sum, and each integer, its opposite, and the
/// sums and differences of two. The unknown of a datatype's term is its size.
fn measures(store: &Store, call: TermId) -> Vec<Polynomial> {
    let args = || store[call].args.iter().copied();
    let sizes = args().filter(|&arg| is_data(store, arg)).map(|arg| Polynomial::unknown(arg.0));
    let mut all: Vec<Polynomial> = sizes.collect();
    if all.len() > 1 {
        all.push(all.iter().fold(Polynomial::default(), |sum, size| sum + size));
    }
    let integers = args().filter(|&arg| store.head(arg).result == SortId::INT);
    let integers: Vec<Polynomial> = integers.map(|arg| polynomial(store, arg)).collect();
    for (at, value) in integers.iter().enumerate() {
        all.extend([value.clone(), -value]);
        for other in integers[..at].iter().filter(|_| at < MAX_INTEGERS) {
            all.extend([value.clone() - other, other.clone() - value, value.clone() + other]);
        }
    }
    all
}

fn is_data(store: &Store, term: TermId) -> bool {
    let sort = store.head(term).result;
    sort != SortId::BOOL && !store[sort].constructors.is_empty()
}

/// What is known of the sizes and the integers in two calls. `None` if that is contradictory.
fn system(store: &Store, calls: [TermId; 2], conditions: &[Literal]) -> Option<System> {
    let terms = store.subterms(conditions.iter().map(|it| it.term).chain(calls));
    let mut system = System::new(terms[terms.len() - 1].0 + 1);
    for &term in &terms {
        let (own, args) = (Polynomial::unknown(term.0), &store[term].args);
        if is_data(store, term) {
            system.assume_not_negative(Derived::given(own.clone()));
        }
        match store.head(term).kind {
            Kind::Constructor if is_data(store, term) => {
                let fields = args.iter().filter(|&&arg| is_data(store, arg));
                let rest =
                    fields.fold(own.plus(-1), |rest, arg| rest - &Polynomial::unknown(arg.0));
                system.assume_zero(Derived::given(rest)).ok()?;
            }
            // It is no larger than both its branches together.
            Kind::Ite if is_data(store, term) => {
                let both = Polynomial::unknown(args[1].0) + &Polynomial::unknown(args[2].0);
                system.assume_not_negative(Derived::given(both - &own));
            }
            Kind::Selector if is_data(store, term) && fits(store, term, conditions) => {
                let gap = Polynomial::unknown(args[0].0) - &own;
                system.assume_not_negative(Derived::given(gap.plus(-1)));
            }
            _ => {}
        }
    }
    for &Literal { term, value } in conditions {
        let Some(relation) = relation(store, store[term].function) else { continue };
        system.relate(relation, value, Derived::given(margin(store, relation, term))).ok()?;
    }
    system.settle().ok()?;
    for &term in &terms {
        divide(store, term, &mut system)?;
    }
    system.settle().ok().map(|()| system)
}

/// Assumes what is known of `term`, if it is a `div` or a `mod` by something positive.
fn divide(store: &Store, term: TermId, system: &mut System) -> Option<()> {
    let Kind::Arithmetic(operation @ (Arithmetic::Divide | Arithmetic::Modulo)) =
        store.head(term).kind
    else {
        return Some(());
    };
    let [dividend, divisor] = [0, 1].map(|at| polynomial(store, store[term].args[at]));
    let (mut quotient, mut remainder) = (Polynomial::unknown(term.0), system.new_unknown());
    if operation == Arithmetic::Modulo {
        std::mem::swap(&mut quotient, &mut remainder);
    }
    if system.implies(Relation::Less.margin(&Polynomial::default(), divisor.clone())).is_some() {
        if let Some(number) = divisor.as_number() {
            let rest = (remainder.clone() - &dividend).plus_multiple(number, &quotient);
            system.assume_zero(Derived::given(rest)).ok()?;
        }
        system.assume_remainder(&remainder, Derived::given(divisor));
    }
    Some(())
}

/// Whether the conditions leave the argument of a selector no constructor but its own.
fn fits(store: &Store, selection: TermId, conditions: &[Literal]) -> bool {
    let (selector, subject) = (store[selection].function, store[selection].args[0]);
    let forms = &store[store.head(subject).result].constructors;
    let mut others = forms.iter().filter(|form| !form.selectors.contains(&selector));
    others.all(|form| {
        conditions.iter().any(|&Literal { term, value }| {
            match (store.head(term).kind, &store[term].args[..]) {
                (Kind::Tester, &[tested]) => {
                    tested == subject && value != (form.tester == Some(store[term].function))
                }
                (Kind::Equal, &[a, b]) if !value && form.selectors.is_empty() => [(a, b), (b, a)]
                    .iter()
                    .any(|it| it.0 == subject && store[it.1].function == form.function),
                _ => false,
            }
        })
    })
}

//! Builds, matches and prints terms of the store.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use suites::logic::{FunctionId, Kind, SortId, Store, TermId};

use crate::arithmetic::terms::{is_arithmetic, numeral, value_of};
use crate::encode::patterns::truth_value;
use crate::encode::triggers::Literal;

pub(crate) type Binding = Vec<(TermId, TermId)>;

pub(crate) fn truth(store: &mut Store, value: bool) -> TermId {
    store.add_term(truth_value(value), Vec::new())
}

pub(crate) fn as_truth(store: &Store, term: TermId) -> Option<bool> {
    [true, false].into_iter().find(|&value| store[term].function == truth_value(value))
}

pub(crate) fn is_variable(store: &Store, term: TermId) -> bool {
    store.head(term).kind == Kind::Variable
}

/// The number of symbols, with a shared subterm counted each time.
pub(crate) fn size(store: &Store, term: TermId) -> usize {
    store.fold(term, |_, args: &[usize]| args.iter().fold(1, |sum, &arg| arg.saturating_add(sum)))
}

/// Replaces subterms, all at once.
pub(crate) fn substitute(store: &mut Store, term: TermId, binding: &[(TermId, TermId)]) -> TermId {
    let mut images: FxHashMap<TermId, TermId> = binding.iter().copied().collect();
    for subterm in store.subterms([term]) {
        if !images.contains_key(&subterm) {
            let args = store[subterm].args.iter().map(|arg| images[arg]).collect();
            images.insert(subterm, store.add_term(store[subterm].function, args));
        }
    }
    images[&term]
}

/// Extends `binding` so that `pattern`, which must be small, becomes `term`.
pub(crate) fn matches(store: &Store, pattern: TermId, term: TermId, binding: &mut Binding) -> bool {
    if !is_variable(store, pattern) {
        let mut args = store[pattern].args.iter().zip(&store[term].args);
        return store[pattern].function == store[term].function
            && args.all(|(&p, &t)| matches(store, p, t, binding));
    }
    if let Some(&(_, bound)) = binding.iter().find(|pair| pair.0 == pattern) {
        return bound == term;
    }
    binding.push((pattern, term));
    store.head(pattern).result == store.head(term).result
}

/// Whether two small patterns may have an instance in common.
pub(crate) fn overlap(store: &Store, a: TermId, b: TermId) -> bool {
    let is_open = |term| is_variable(store, term) || is_arithmetic(store, term);
    let mut args = store[a].args.iter().zip(&store[b].args);
    match [a, b].map(|term| value_of(store, store[term].function)) {
        _ if is_open(a) || is_open(b) => true,
        [Some(first), Some(second)] => first == second,
        _ => store[a].function == store[b].function && args.all(|(&a, &b)| overlap(store, a, b)),
    }
}

/// The literal that says `left = right`.
pub(crate) fn equation(store: &mut Store, left: TermId, right: TermId) -> Literal {
    match (as_truth(store, left), as_truth(store, right)) {
        (_, Some(value)) => Literal { term: left, value },
        (Some(value), _) => Literal { term: right, value },
        _ => {
            Literal::holds(store.add_term(store[store.head(left).result].equal, vec![left, right]))
        }
    }
}

/// The two terms that a literal equates.
pub(crate) fn sides(store: &mut Store, literal: Literal) -> (TermId, TermId) {
    literal.equation(store).unwrap_or_else(|| (literal.term, truth(store, literal.value)))
}

pub(crate) fn formula(store: &mut Store, literal: Literal) -> TermId {
    if literal.value { literal.term } else { store.add_term(FunctionId::NOT, vec![literal.term]) }
}

pub(crate) fn implication(store: &mut Store, premises: &[Literal], conclusion: Literal) -> TermId {
    premises.iter().rev().fold(formula(store, conclusion), |rest, premise| {
        let fails = formula(store, premise.negated());
        store.add_term(FunctionId::OR, vec![fails, rest])
    })
}

/// Numbered variables of each sort, so that formulas which differ only in their names are one term.
#[derive(Default)]
pub(crate) struct Variables {
    by_sort: FxHashMap<SortId, Vec<TermId>>,
    names: FxHashSet<String>,
}

impl Variables {
    pub fn get(&mut self, store: &mut Store, sort: SortId, number: usize) -> TermId {
        if self.names.is_empty() {
            self.names.extend(store.functions().map(|function| store[function].name.clone()));
        }
        let known = self.by_sort.entry(sort).or_default();
        while known.len() <= number {
            let letter = store[sort]
                .name
                .chars()
                .find(char::is_ascii_alphabetic)
                .unwrap_or('x')
                .to_ascii_lowercase();
            let name = (1..)
                .map(|number| format!("{letter}{number}"))
                .find(|name| self.names.insert(name.clone()));
            let function = store.add_function(
                &name.expect("the names never end"),
                Vec::new(),
                sort,
                Kind::Variable,
            );
            known.push(store.add_term(function, Vec::new()));
        }
        known[number]
    }

    /// A variable that is not among `taken`, and is from now on.
    pub fn fresh(&mut self, store: &mut Store, sort: SortId, taken: &mut Vec<TermId>) -> TermId {
        let free = (0..)
            .map(|number| self.get(store, sort, number))
            .find(|variable| !taken.contains(variable));
        taken.extend(free);
        free.expect("the variables never end")
    }

    /// Renames the variables of a small formula in order of appearance.
    pub fn canonical(&mut self, store: &mut Store, formula: TermId) -> TermId {
        let (mut stack, mut binding, mut taken) = (vec![formula], Binding::new(), Vec::new());
        while let Some(term) = stack.pop() {
            if is_variable(store, term) && binding.iter().all(|pair| pair.0 != term) {
                binding.push((term, self.fresh(store, store.head(term).result, &mut taken)));
            }
            stack.extend(store[term].args.iter().rev());
        }
        substitute(store, formula, &binding)
    }
}

/// A name as SMT-LIB needs it. No symbol can hold a bar or a backslash.
pub(crate) fn symbol(name: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(c);
    // Z3 takes `-2` for a number.
    let is_numeric =
        name.strip_prefix('-').unwrap_or(name).starts_with(|c: char| c.is_ascii_digit());
    let is_reserved =
        ["", "!", "_", "as", "exists", "forall", "lambda", "let", "match", "par"].contains(&name);
    if !is_numeric && !is_reserved && name.chars().all(is_plain) {
        return name.into();
    }
    format!("|{}|", name.replace(|c: char| c.is_control() || c == '|' || c == '\\', " "))
}

/// A term in SMT-LIB. Large parts are bound by `let`, so that sharing cannot blow up the text.
pub(crate) fn show(store: &Store, term: TermId, name: impl Fn(FunctionId) -> String) -> String {
    const LONGEST: usize = 2000;
    let (mut texts, mut lets) = (FxHashMap::<TermId, String>::default(), Vec::new());
    for subterm in store.subterms([term]) {
        let function = store[subterm].function;
        let head =
            value_of(store, function).map_or_else(|| name(function), |value| numeral(&value));
        let args: Vec<&str> = store[subterm].args.iter().map(|arg| &*texts[arg]).collect();
        let mut text = if args.is_empty() { head } else { format!("({head} {})", args.join(" ")) };
        if text.len() > LONGEST && subterm != term {
            let short = format!("part!!{}", lets.len());
            lets.push(format!("(let (({short} {text})) "));
            text = short;
        }
        texts.insert(subterm, text);
    }
    format!("{}{}{}", lets.concat(), texts[&term], ")".repeat(lets.len()))
}

/// A function as its file would write it.
pub(crate) fn own_name(store: &Store, function: FunctionId) -> String {
    let (name, sort) = (symbol(&store[function].name), &store[store[function].result].name);
    let is_ambiguous = store[function].kind == Kind::Constructor
        && store[function].args.is_empty()
        && sort.starts_with('(');
    if is_ambiguous { format!("(as {name} {sort})") } else { name }
}

/// A formula in the names of its file, with its premises and its quantifier.
pub(crate) fn statement(store: &Store, formula: TermId) -> String {
    let term = |term| show(store, term, |function| own_name(store, function));
    let literal = |Literal { term: atom, value }| {
        if value { term(atom) } else { format!("(not {})", term(atom)) }
    };
    let (premises, conclusion) = Literal::holds(formula).implication(store);
    let body = match premises.into_iter().map(literal).collect::<Vec<_>>() {
        premises if premises.is_empty() => literal(conclusion),
        premises => format!("(=> {} {})", premises.join(" "), literal(conclusion)),
    };
    let sort = |variable| match &store[store.head(variable).result].name {
        name if name.starts_with(['(', '|']) => name.clone(),
        name => symbol(name),
    };
    let bound: Vec<String> = store
        .variables(formula)
        .into_iter()
        .map(|v| format!("({} {})", term(v), sort(v)))
        .collect();
    if bound.is_empty() { body } else { format!("(forall ({}) {body})", bound.join(" ")) }
}

/// Whether all arguments of `call` are variables.
pub(crate) fn is_general(store: &Store, call: TermId) -> bool {
    store[call].args.iter().all(|&arg| is_variable(store, arg))
}

/// Whether `body` calls the function of `call`.
pub(crate) fn recurses(store: &Store, call: TermId, body: TermId) -> bool {
    store.subterms([body]).iter().any(|&term| store[term].function == store[call].function)
}

/// The integer variables that `formula` passes to one of these arguments, at once or through terms
/// that `passes_on` accepts.
pub(crate) fn reaching(
    store: &Store,
    formula: TermId,
    places: &BTreeSet<(FunctionId, usize)>,
    passes_on: impl Fn(&Store, TermId) -> bool,
) -> BTreeSet<TermId> {
    let mut reached = BTreeSet::new();
    for term in store.subterms([formula]).into_iter().rev() {
        let is_passed = reached.contains(&term) && passes_on(store, term);
        for (at, &arg) in store[term].args.iter().enumerate() {
            if is_passed || places.contains(&(store[term].function, at)) {
                reached.insert(arg);
            }
        }
    }
    reached.retain(|&term| is_variable(store, term) && store.head(term).result == SortId::INT);
    reached
}

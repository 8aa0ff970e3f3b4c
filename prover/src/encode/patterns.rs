//! Builds egg's patterns and terms. An operator is the number of a function in the store.

use congruence::{Fact, Rule};
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};
use suites::Node;
use suites::logic::{FunctionId, Kind, Store, TermId};

pub(crate) type Ast = PatternAst<Node>;

pub(crate) fn var(number: usize) -> Ast {
    vec![ENodeOrVar::Var(Var::from_u32(number as u32))].into()
}

pub(crate) fn vars(numbers: std::ops::Range<usize>) -> Vec<Ast> {
    numbers.map(var).collect()
}

/// Joins expressions under a new root, which `top` makes from their roots.
fn joined<L: Language>(
    parts: impl Iterator<Item = impl AsRef<[L]>>,
    top: impl FnOnce(&[Id]) -> L,
) -> Vec<L> {
    let (mut nodes, mut roots) = (Vec::new(), Vec::new());
    for part in parts {
        let offset = nodes.len();
        let shifted = |node: &L| node.clone().map_children(|at| Id::from(usize::from(at) + offset));
        nodes.extend(part.as_ref().iter().map(shifted));
        roots.push(Id::from(nodes.len() - 1));
    }
    nodes.push(top(&roots));
    nodes
}

pub(crate) fn app(function: FunctionId, args: &[Ast]) -> Ast {
    joined(args.iter(), |roots| ENodeOrVar::ENode(Node::new(function.0, roots))).into()
}

pub(crate) fn ground_app(function: FunctionId, args: &[Vec<Node>]) -> Vec<Node> {
    joined(args.iter(), |roots| Node::new(function.0, roots))
}

pub(crate) fn constant(function: FunctionId) -> [Node; 1] {
    [Node::new(function.0, &[])]
}

pub(crate) fn truth_value(value: bool) -> FunctionId {
    if value { FunctionId::TRUE } else { FunctionId::FALSE }
}

pub(crate) fn truth(value: bool) -> Ast {
    app(truth_value(value), &[])
}

pub(crate) fn is(pattern: Ast, value: bool) -> Fact<Node> {
    Fact::Equal(pattern, truth(value))
}

/// A rule of our own making. Only a constructor with hundreds of fields could make it invalid.
pub(crate) fn law(premises: Vec<Fact<Node>>, conclusions: Vec<Fact<Node>>) -> Option<Rule<Node>> {
    Rule::new(premises, conclusions).ok()
}

/// A bare variable is refused as the left side: it would match the classes of every sort.
pub(crate) fn rewrite(lhs: Ast, rhs: Ast) -> Option<Rule<Node>> {
    let is_bare = matches!(lhs.last(), Some(ENodeOrVar::Var(_)));
    Rule::rewrite(lhs, rhs).ok().filter(|_| !is_bare)
}

/// The variables of `term` that `is_free` accepts become pattern variables; others are constants.
pub(crate) fn pattern(store: &Store, term: TermId, is_free: impl Fn(TermId) -> bool) -> Ast {
    let mut nodes = Vec::new();
    store.fold(term, |term, args| {
        nodes.push(if store.head(term).kind == Kind::Variable && is_free(term) {
            ENodeOrVar::Var(Var::from_u32(term.0))
        } else {
            ENodeOrVar::ENode(Node::new(store[term].function.0, args))
        });
        Id::from(nodes.len() - 1)
    });
    nodes.into()
}

/// `term`, with its variables as constants.
pub(crate) fn ground(store: &Store, term: TermId) -> Vec<Node> {
    let mut nodes = Vec::new();
    store.fold(term, |term, args| {
        nodes.push(Node::new(store[term].function.0, args));
        Id::from(nodes.len() - 1)
    });
    nodes
}

pub(crate) fn kind(store: &Store, node: &Node) -> Kind {
    let is_in_store = (node.op() as usize) < store.functions().len();
    if is_in_store { store[FunctionId(node.op())].kind } else { Kind::Uninterpreted }
}

/// Operators beyond those of the store, which the prover makes for itself.
pub(crate) struct FreshOperators(u32);

impl FreshOperators {
    pub fn after(store: &Store) -> Self {
        Self(store.functions().len() as u32)
    }

    pub fn next(&mut self) -> FunctionId {
        self.0 += 1;
        FunctionId(self.0 - 1)
    }
}

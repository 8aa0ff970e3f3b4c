//! A rule with terms for its variables.

use congruence::Fact;
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};
use smallvec::SmallVec;

use crate::layers::journal::{Source, Terms};

pub(super) struct Instance {
    pub substitution: Vec<(Var, Id)>,
    /// The equalities among them, without those that have one term on both sides.
    pub premises: Vec<[Id; 2]>,
    pub conclusions: Vec<[Id; 2]>,
    pub distinct: Vec<[Id; 2]>,
}

pub(super) fn instantiate<L: Language>(
    terms: &mut Terms<L>,
    Source { rule, distinct, vars, .. }: &Source<L>,
    values: &[Id],
) -> Instance {
    let mut substitution: Vec<(Var, Id)> =
        vars.iter().copied().zip(values.iter().copied()).collect();
    let mut build = |pattern: &PatternAst<L>, substitution: &[(Var, Id)]| {
        let mut ids = SmallVec::<[Id; 16]>::new();
        for node in pattern {
            ids.push(match node {
                ENodeOrVar::Var(var) => {
                    substitution.iter().find(|pair| pair.0 == *var).expect("it is bound").1
                }
                ENodeOrVar::ENode(node) => {
                    terms.add(node.clone().map_children(|at| ids[usize::from(at)]))
                }
            });
        }
        ids[ids.len() - 1]
    };
    // A rewrite names its left side by a variable. It reads best if that stands for the side itself.
    let mut premises = rule.premises();
    if let Some(Fact::Equal(left, right)) = premises.first()
        && let [node @ ENodeOrVar::Var(var)] = right.as_ref()
        && !left.contains(node)
    {
        let matched = build(left, &substitution);
        substitution.iter_mut().filter(|pair| pair.0 == *var).for_each(|pair| pair.1 = matched);
        premises = &premises[1..];
    }
    let [premises, conclusions] = [premises, rule.conclusions()].map(|facts| {
        let pairs = facts.iter().filter_map(|fact| match fact {
            Fact::Equal(a, b) => Some([build(a, &substitution), build(b, &substitution)]),
            Fact::Present(_) => None,
        });
        pairs.filter(|[a, b]| a != b).collect()
    });
    let distinct = distinct
        .iter()
        .map(|sides| sides.each_ref().map(|side| build(side, &substitution)))
        .collect();
    Instance { substitution, premises, conclusions, distinct }
}

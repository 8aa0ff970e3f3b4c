//! What both egg baselines do to an [`EGraph`] in the same way: all but searching and rebuilding.

use egg::{Analysis, EGraph, ENodeOrVar, Id, Language, PatternAst};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::egg_rule::{EggRule, column};

/// Merges two classes, and says whether they were two. egg would flag even a union of equal
/// classes as a change.
pub fn merge<L: Language, N: Analysis<L>>(egraph: &mut EGraph<L, N>, a: Id, b: Id) -> bool {
    egraph.find(a) != egraph.find(b) && egraph.union(a, b)
}

pub fn add_term<L: Language, N: Analysis<L>>(egraph: &mut EGraph<L, N>, term: &[L]) -> Id {
    let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
    for node in term {
        ids.push(egraph.add(node.clone().map_children(|at| ids[usize::from(at)])));
    }
    ids.pop().expect("the term is empty")
}

/// No union may be waiting for a rebuild.
pub fn lookup_term<L: Language, N: Analysis<L>>(egraph: &EGraph<L, N>, term: &[L]) -> Option<Id> {
    let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
    for node in term {
        ids.push(egraph.lookup(node.clone().map_children(|at| ids[usize::from(at)]))?);
    }
    ids.pop()
}

/// A rule and the table of its matches, row after row.
pub type Found<'a, L> = (&'a EggRule<L>, Vec<Id>);

/// Whether applying the matches would add more than `max` distinct terms.
pub fn makes_more_terms<L: Language, N: Analysis<L>>(
    egraph: &EGraph<L, N>,
    found: &[Found<'_, L>],
    max: usize,
) -> bool {
    let matches = || found.iter().map(|(rule, rows)| (rule, rows.chunks(rule.width)));
    let size = |rule: &EggRule<L>| {
        rule.built().flatten().filter(|node| matches!(node, ENodeOrVar::ENode(_))).count()
    };
    if matches().map(|(rule, rows)| size(rule) * rows.len()).sum::<usize>() <= max {
        return false;
    }
    let end = egraph.nodes().len();
    let mut new = FxHashMap::default();
    let mut ids = Vec::new();
    matches().any(|(rule, mut rows)| {
        rows.any(|row| {
            for pattern in rule.built() {
                ids.clear();
                for node in pattern {
                    ids.push(match node {
                        ENodeOrVar::Var(var) => row[column(*var)],
                        ENodeOrVar::ENode(node) => {
                            let node = node.clone().map_children(|at| ids[usize::from(at)]);
                            let next = Id::from(end + new.len());
                            let known = node
                                .all(|id| usize::from(id) < end)
                                .then(|| egraph.lookup(node.clone()));
                            known.flatten().unwrap_or_else(|| *new.entry(node).or_insert(next))
                        }
                    });
                }
            }
            new.len() > max
        })
    })
}

/// Draws the conclusions of the matches, and says whether that merged any classes.
pub fn apply<L: Language, N: Analysis<L>>(
    egraph: &mut EGraph<L, N>,
    found: Vec<Found<'_, L>>,
) -> bool {
    let mut has_merged = false;
    let mut ids = Vec::new();
    for (rule, rows) in found {
        for row in rows.chunks(rule.width) {
            for (left, right) in &rule.conclusions {
                let left = instantiate(egraph, left, row, &mut ids);
                if let Some(right) = right {
                    let right = instantiate(egraph, right, row, &mut ids);
                    has_merged |= merge(egraph, left, right);
                }
            }
        }
    }
    has_merged
}

fn instantiate<L: Language, N: Analysis<L>>(
    egraph: &mut EGraph<L, N>,
    pattern: &PatternAst<L>,
    row: &[Id],
    ids: &mut Vec<Id>,
) -> Id {
    ids.clear();
    for node in pattern {
        ids.push(match node {
            ENodeOrVar::Var(var) => row[column(*var)],
            ENodeOrVar::ENode(node) => {
                egraph.add(node.clone().map_children(|at| ids[usize::from(at)]))
            }
        });
    }
    ids[pattern.len() - 1]
}

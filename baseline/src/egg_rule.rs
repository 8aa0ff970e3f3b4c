//! Searches several premises with egg's single-pattern matcher.
//!
//! `egg::MultiPattern` scans every class for a further premise whose class is not yet bound, even if
//! all its variables are. Here that is a lookup. One whose class is bound is searched there, as in egg.

use congruence::{Fact, Match, Rule};
use egg::{
    Analysis, EGraph, ENodeOrVar, Id, Language, Pattern, PatternAst, SearchMatches, Searcher, Var,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How a premise is reached from those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    Lookup,
    InClass,
    Everywhere,
}

pub(crate) struct Premise<L> {
    pub pattern: Pattern<L>,
    pub access: Access,
    /// The column of its class, and whether an earlier premise or its own variable fills that.
    pub class: (usize, bool),
    /// Its variables, and whether an earlier premise binds each.
    pub vars: Vec<(Var, bool)>,
}

/// A rule whose variables are numbered by their column in a table of matches.
pub struct EggRule<L> {
    pub(crate) premises: Vec<Premise<L>>,
    pub(crate) conclusions: Vec<(PatternAst<L>, Option<PatternAst<L>>)>,
    pub(crate) var_columns: Vec<usize>,
    pub(crate) width: usize,
}

pub(crate) fn column(var: Var) -> usize {
    var.as_u32().expect("variables have been numbered") as usize
}

fn bare_var<L>(pattern: &PatternAst<L>) -> Option<Var> {
    match pattern.last() {
        Some(ENodeOrVar::Var(var)) => Some(*var),
        _ => None,
    }
}

impl<L: Language> EggRule<L> {
    pub(crate) fn new(rule: &Rule<L>) -> Self {
        let vars = rule.vars();
        let index = |var| vars.iter().position(|&known| known == var).expect("a bound variable");
        let mut var_columns: Vec<usize> = (0..vars.len()).collect();
        for fact in rule.premises() {
            if let [a, b] = fact.patterns().filter_map(bare_var).collect::<Vec<_>>()[..] {
                let (old, new) = (var_columns[index(a)], var_columns[index(b)]);
                var_columns.iter_mut().filter(|column| **column == old).for_each(|c| *c = new);
            }
        }
        let numbered = |pattern: &PatternAst<L>| -> PatternAst<L> {
            let number = |node: &ENodeOrVar<L>| match node {
                ENodeOrVar::Var(var) => {
                    ENodeOrVar::Var(Var::from_u32(var_columns[index(*var)] as u32))
                }
                node => node.clone(),
            };
            pattern.iter().map(number).collect()
        };
        let mut width = vars.len();
        let mut waiting = Vec::new();
        for fact in rule.premises() {
            let named = fact.patterns().find_map(bare_var).map(|var| var_columns[index(var)]);
            let class = named.unwrap_or(width);
            width = width.max(class + 1);
            let patterns = fact.patterns().filter(|pattern| bare_var(pattern).is_none());
            waiting.extend(patterns.map(|pattern| (Pattern::new(numbered(pattern)), class)));
        }
        // The bare left side of a rewrite, unless another premise says where to find it.
        if let Some(bare) = rule.premises().first().and_then(|fact| fact.patterns().next())
            && let Some(class) = bare_var(bare).map(|var| var_columns[index(var)])
            && !waiting.iter().any(|(pattern, own): &(Pattern<L>, usize)| {
                *own == class || pattern.vars().into_iter().any(|var| column(var) == class)
            })
        {
            // Its class gets a column of its own, because a premise fills each column once.
            waiting.push((Pattern::new(numbered(bare)), width));
            width += 1;
        }
        let conclusion = |fact: &Fact<L>| match fact {
            Fact::Present(pattern) => (numbered(pattern), None),
            Fact::Equal(left, right) => (numbered(left), Some(numbered(right))),
        };
        let conclusions = rule.conclusions().iter().map(conclusion).collect();
        Self { premises: order(waiting, width), conclusions, var_columns, width: width.max(1) }
    }

    /// The patterns of the conclusions.
    pub(crate) fn built(&self) -> impl Iterator<Item = &PatternAst<L>> {
        self.conclusions.iter().flat_map(|(left, right)| std::iter::once(left).chain(right))
    }

    /// The matches in a table, as those of the query with this number.
    pub(crate) fn matches(&self, query: usize, table: &[Id]) -> impl Iterator<Item = Match> {
        let classes = |row: &[Id]| self.var_columns.iter().map(|&column| row[column]).collect();
        table.chunks(self.width).map(move |row| Match { query, classes: classes(row) })
    }

    /// The table of matches, row after row.
    pub(crate) fn search<N: Analysis<L>>(&self, egraph: &EGraph<L, N>) -> Vec<Id> {
        let mut table = vec![Id::from(0); self.width];
        for premise in &self.premises {
            if table.is_empty() {
                break;
            }
            table = premise.join(egraph, table.chunks(self.width));
        }
        table
    }
}

fn order<L: Language>(mut waiting: Vec<(Pattern<L>, usize)>, width: usize) -> Vec<Premise<L>> {
    let mut bound = vec![false; width];
    let mut premises = Vec::new();
    loop {
        let access = |(pattern, class): &(Pattern<L>, usize)| {
            if pattern.vars().into_iter().all(|var| bound[column(var)]) {
                Access::Lookup
            } else if bound[*class] {
                Access::InClass
            } else {
                Access::Everywhere
            }
        };
        let Some((access, at)) = waiting.iter().map(access).zip(0..).min() else {
            return premises;
        };
        let (pattern, class) = waiting.remove(at);
        let fill = |var| (var, std::mem::replace(&mut bound[column(var)], true));
        let vars = pattern.vars().into_iter().map(fill).collect();
        let class = (class, std::mem::replace(&mut bound[class], true));
        premises.push(Premise { pattern, access, class, vars });
    }
}

impl<L: Language> Premise<L> {
    /// Appends `row`, extended by a match in `class`, if the two agree.
    pub(crate) fn extend(
        &self,
        row: &[Id],
        class: Id,
        get: impl Fn(Var) -> Id,
        table: &mut Vec<Id>,
    ) {
        let start = table.len();
        table.extend_from_slice(row);
        let mut agrees = |column: usize, id, bound: bool| {
            std::mem::replace(&mut table[start + column], id) == id || !bound
        };
        if !(self.vars.iter().all(|&(var, bound)| agrees(column(var), get(var), bound))
            && agrees(self.class.0, class, self.class.1))
        {
            table.truncate(start);
        }
    }

    fn lookup<N: Analysis<L>>(&self, egraph: &EGraph<L, N>, row: &[Id]) -> Option<Id> {
        let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
        for node in &self.pattern.ast {
            ids.push(match node {
                ENodeOrVar::Var(var) => row[column(*var)],
                ENodeOrVar::ENode(node) => {
                    egraph.lookup(node.clone().map_children(|at| ids[usize::from(at)]))?
                }
            });
        }
        ids.pop()
    }

    fn join<'a, N: Analysis<L>>(
        &self,
        egraph: &EGraph<L, N>,
        rows: impl Iterator<Item = &'a [Id]>,
    ) -> Vec<Id> {
        let mut table = Vec::new();
        let extend_by_all = |row: &[Id], found: &SearchMatches<'_, L>, table: &mut Vec<Id>| {
            found
                .substs
                .iter()
                .for_each(|subst| self.extend(row, found.eclass, |var| subst[var], table));
        };
        match (self.access, self.vars.iter().find(|(_, bound)| *bound)) {
            (Access::Lookup, _) => {
                for row in rows {
                    if let Some(class) = self.lookup(egraph, row) {
                        self.extend(row, class, |var| row[column(var)], &mut table);
                    }
                }
            }
            (Access::InClass, _) => {
                let (mut searched, mut found) = (None, None);
                for row in rows {
                    let class = row[self.class.0];
                    if searched.replace(class) != Some(class) {
                        found = self.pattern.search_eclass(egraph, class);
                    }
                    found.iter().for_each(|found| extend_by_all(row, found, &mut table));
                }
            }
            (Access::Everywhere, None) => {
                let all = self.pattern.search(egraph);
                rows.for_each(|row| {
                    all.iter().for_each(|found| extend_by_all(row, found, &mut table))
                });
            }
            (Access::Everywhere, Some(&(key, _))) => {
                let all = self.pattern.search(egraph);
                let mut by_key: FxHashMap<Id, Vec<_>> = FxHashMap::default();
                for found in &all {
                    for subst in &found.substs {
                        by_key.entry(subst[key]).or_default().push((found.eclass, subst));
                    }
                }
                for row in rows {
                    for &(class, subst) in by_key.get(&row[column(key)]).into_iter().flatten() {
                        self.extend(row, class, |var| subst[var], &mut table);
                    }
                }
            }
        }
        table
    }
}

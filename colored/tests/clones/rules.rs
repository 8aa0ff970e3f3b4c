//! Random rules, for the colored e-graph and for egg's own matcher.

use colored_egraph::{Fact, Rewrite, Rule, View};
use egg::{Id, MultiPattern, PatternAst, Searcher, Subst, Var};
use fastrand::Rng;

use crate::language::{Math, random_call, random_text};
use crate::oracle::{EGraph, Folding};

#[derive(Clone, Copy, PartialEq)]
enum Closure {
    None,
    Guard,
    /// The same test, inside a computed right side.
    Computed,
}

/// Where the premises match in the classes that they name, `?m` equals the right side.
pub struct RandomRule {
    premises: Vec<(Var, PatternAst<Math>)>,
    rhs: PatternAst<Math>,
    closure: Closure,
}

fn var(name: &str) -> Var {
    name.parse().unwrap()
}

fn bare(var: Var) -> PatternAst<Math> {
    var.to_string().parse().unwrap()
}

impl RandomRule {
    pub fn new(random: &mut Rng) -> Self {
        let mut premises = vec![("?m", random_call(random, 2, &["?x", "?y"]))];
        if random.u32(..3) == 0 {
            let class = random.choice(["?m", "?n", "?x"]).unwrap();
            premises.push((class, random_call(random, 1, &["?x", "?y", "?z"])));
        }
        let mut bound = vec!["?m", "?x", "?y", "?z"];
        bound.retain(|name| {
            premises.iter().any(|(class, text)| class == name || text.contains(name))
        });
        Self {
            premises: premises
                .iter()
                .map(|(class, text)| (var(class), text.parse().unwrap()))
                .collect(),
            rhs: random_text(random, 2, &bound).parse().unwrap(),
            closure: match random.u32(..12) {
                0 => Closure::Guard,
                1 => Closure::Computed,
                _ => Closure::None,
            },
        }
    }

    pub fn rewrite<N: Folding>(&self) -> Rewrite<Math, N> {
        // It can become true by a change that is nowhere near the match.
        let holds = |view: &View<'_, Math, N>, class: Id, _: &Subst| {
            N::constants_in_view(view, class) != 0 || view.lookup(&Math::F(class)).is_some()
        };
        let premises =
            self.premises.iter().map(|(class, ast)| Fact::Equal(ast.clone(), bare(*class)));
        let (premises, rhs): (Vec<_>, _) = (premises.collect(), self.rhs.clone());
        if self.closure == Closure::Computed {
            let lhs = self.premises[0].1.clone();
            let compute = move |view: &View<'_, Math, N>, class, subst: &Subst| {
                holds(view, class, subst).then(|| rhs.clone())
            };
            return Rewrite::computed("random", lhs, premises, compute).unwrap();
        }
        let rule = Rule::new(premises, vec![Fact::Equal(bare(var("?m")), rhs)]).unwrap();
        let rewrite = Rewrite::from_rule("random", rule);
        if self.closure == Closure::Guard { rewrite.with_guard(holds) } else { rewrite }
    }

    pub fn search(&self, egraph: &EGraph) -> Vec<Subst> {
        let holds = |class: Id| egraph[class].data != 0 || egraph.lookup(Math::F(class)).is_some();
        let mut joined = vec![Subst::default()];
        let names = ["?m", "?n", "?x", "?y", "?z"].map(var);
        for (class, ast) in &self.premises {
            let pattern = MultiPattern::new(vec![(var("?root"), ast.clone())]);
            let found = pattern.search(egraph);
            let found: Vec<&Subst> = found.iter().flat_map(|found| &found.substs).collect();
            let extend = |mut subst: Subst, new: &Subst| {
                let bindings = names.iter().filter_map(|&name| Some((name, *new.get(name)?)));
                let mut bindings = bindings.chain([(*class, new[var("?root")])]);
                bindings
                    .all(|(name, id)| subst.insert(name, id).is_none_or(|old| old == id))
                    .then_some(subst)
            };
            let pairs = joined.iter().flat_map(|subst| found.iter().map(move |new| (subst, new)));
            joined = pairs.filter_map(|(subst, new)| extend(subst.clone(), new)).collect();
        }
        joined.retain(|subst| self.closure == Closure::None || holds(subst[var("?m")]));
        joined
    }

    pub fn apply(&self, egraph: &mut EGraph, subst: &Subst) {
        let id = egraph.add_instantiation(&self.rhs, subst);
        egraph.union(subst[var("?m")], id);
    }
}

//! Random rules, for the colored e-graph and for a brute-force matcher on egg's clones.

use colored_egraph::{Edit, Fact, Rewrite, Rule, View};
use egg::{AstSize, ENodeOrVar, Id, Language, PatternAst, RecExpr, Subst, Var};
use fastrand::Rng;

use crate::language::{Math, random_call, random_text};
use crate::oracle::{Context, Folding};

#[derive(Clone, Copy, PartialEq)]
enum Closure {
    None,
    Guard,
    /// The same test, inside a computed right side.
    Computed,
    /// The same test, inside an applier that adds the right side itself.
    Applied,
}

/// Where the premises match in the classes that they name, `?m` equals the right side.
#[derive(Clone)]
pub struct RandomRule {
    premises: Vec<(Var, PatternAst<Math>)>,
    rhs: PatternAst<Math>,
    /// A variable and a term that must have been assumed distinct.
    distinct: Option<(Var, RecExpr<Math>)>,
    closure: Closure,
    /// Which test the closure makes. Each can become true by a change that is far from the match.
    test: u32,
    is_pure: bool,
}

const MAX_MATCHES: usize = 100;

fn var(name: &str) -> Var {
    name.parse().unwrap()
}

fn bare(var: Var) -> PatternAst<Math> {
    var.to_string().parse().unwrap()
}

fn term(text: &str) -> RecExpr<Math> {
    text.parse().unwrap()
}

impl RandomRule {
    /// With `like`, it starts as that rule does.
    pub fn new(random: &mut Rng, like: Option<&Self>, has_closures: bool) -> Self {
        let first = match like {
            Some(like) => like.premises[0].1.to_string().replacen(
                "?y",
                &random_text(random, 1, &["?x", "?y"]),
                1,
            ),
            None if random.u32(..30) == 0 => "?x".into(),
            None => random_call(random, 2, &["?x", "?y"]),
        };
        let mut premises = vec![("?m", first)];
        while premises.len() < 3 && random.u32(..3) == 0 {
            let class = random.choice(["?m", "?n", "?x"]).unwrap();
            premises.push((class, random_call(random, 1, &["?x", "?y", "?z"])));
        }
        let mut bound = vec!["?m", "?x", "?y", "?z"];
        bound.retain(|name| {
            premises.iter().any(|(class, text)| class == name || text.contains(name))
        });
        let closures = [Closure::Guard, Closure::Computed, Closure::Applied];
        Self {
            premises: premises
                .iter()
                .map(|(class, text)| (var(class), text.parse().unwrap()))
                .collect(),
            rhs: random_text(random, 2, &bound).parse().unwrap(),
            distinct: (random.u32(..6) == 0).then(|| {
                (var(random.choice(&bound).unwrap()), term(random.choice(["a", "b"]).unwrap()))
            }),
            closure: closures
                .get(random.usize(..5))
                .copied()
                .filter(|_| has_closures)
                .unwrap_or(Closure::None),
            test: random.u32(..6),
            is_pure: random.u32(..4) > 0,
        }
    }

    /// A term that its first premise matches.
    pub fn instance(&self, random: &mut Rng) -> RecExpr<Math> {
        let pattern = self.premises[0].1.to_string();
        let [x, y] = [(); 2].map(|()| random_text(random, 1, &[]));
        term(&pattern.replace("?x", &x).replace("?y", &y))
    }

    pub fn rewrite<N: Folding>(&self) -> Rewrite<Math, N> {
        let test = self.test;
        let holds = move |view: &View<'_, Math, N>, class: Id, _: &Subst| match test {
            0 => N::constants_in_view(view, class) != 0 || view.lookup(&Math::F(class)).is_some(),
            1 => view.lookup_expr(&term("(f a)")) == Some(class),
            2 => view
                .lookup_expr(&term("b"))
                .is_some_and(|b| view.lookup(&Math::G([class, b])).is_some()),
            3 => view.parents(class).any(|(node, _)| matches!(node, Math::Add(_))),
            4 => view.lookup_expr(&term("a")).is_some_and(|a| view.are_distinct(a, class)),
            _ => view.nodes(class).any(|node| node.is_leaf()),
        };
        let mut premises =
            self.premises.iter().map(|(class, ast)| Fact::Equal(ast.clone(), bare(*class)));
        let (lhs, rhs) = (self.premises[0].1.clone(), self.rhs.clone());
        let rewrite = match self.closure {
            Closure::Computed => {
                let compute = move |view: &View<'_, Math, N>, class, subst: &Subst| {
                    holds(view, class, subst).then(|| rhs.clone())
                };
                Rewrite::computed("random", lhs, premises.collect(), compute).unwrap()
            }
            Closure::Applied => {
                let applier = move |edit: &mut Edit<'_, Math, N>, class, subst: &Subst| {
                    if holds(&edit.view(), class, subst) {
                        let added = edit.add_instantiation(&rhs, subst);
                        edit.union(class, added);
                        assert!(edit.view().equal(class, added));
                    }
                };
                Rewrite::applied("random", lhs, premises.collect(), applier).unwrap()
            }
            _ => {
                let rewrite = Rewrite::from_rule(
                    "random",
                    Rule::conditional(lhs, rhs, premises.by_ref().collect()).unwrap(),
                );
                if self.closure == Closure::Guard { rewrite.with_guard(holds) } else { rewrite }
            }
        };
        let rewrite = match &self.distinct {
            Some((var, term)) => {
                rewrite.when_distinct(bare(*var), term.to_string().parse().unwrap()).unwrap()
            }
            None => rewrite,
        };
        if self.is_pure { rewrite.pure() } else { rewrite }
    }

    /// Each match, as terms for `?m` and the right side, which mean the same in every descendant.
    /// `None` if there are so many that the test would be slow.
    pub fn search(&self, clone: &Context) -> Option<Vec<[RecExpr<Math>; 2]>> {
        let egraph = &clone.egraph;
        let nodes = clone.visible();
        let holds = |class: Id| match self.test {
            0 => egraph[class].data != 0 || egraph.lookup(Math::F(class)).is_some(),
            1 => egraph.lookup_expr(&term("(f a)")) == Some(class),
            2 => egraph
                .lookup_expr(&term("b"))
                .is_some_and(|b| egraph.lookup(Math::G([class, b])).is_some()),
            3 => nodes
                .values()
                .flatten()
                .any(|node| matches!(node, Math::Add(args) if args.contains(&class))),
            4 => clone.is_distinct_from(class, &term("a")),
            _ => nodes[&class].iter().any(Math::is_leaf),
        };
        let mut joined = vec![Subst::default()];
        for (class, ast) in &self.premises {
            let in_any_class = |subst: &Subst| {
                let bound = |&id: &Id| bind(subst.clone(), *class, id);
                let starts = nodes.keys().filter_map(|id| Some((*id, bound(id)?)));
                starts
                    .flat_map(|(id, subst)| extend(&nodes, ast, ast.root(), id, subst))
                    .collect::<Vec<_>>()
            };
            joined = joined.iter().flat_map(in_any_class).take(MAX_MATCHES).collect();
            (joined.len() < MAX_MATCHES).then_some(())?;
        }
        if let Some((var, term)) = &self.distinct {
            // A pattern does not match a hidden e-node.
            let is_shown = |class| nodes[&class].contains(&term[term.root()]);
            joined.retain(|subst| {
                clone.is_distinct_from(subst[*var], term)
                    && egraph.lookup_expr(term).is_some_and(is_shown)
            });
        }
        joined.retain(|subst| self.closure == Closure::None || holds(subst[var("?m")]));
        if joined.is_empty() {
            return Some(Vec::new());
        }
        let smallest = egg::Extractor::new(egraph, AstSize);
        let instance = |ast: &PatternAst<Math>, subst: &Subst| {
            let (mut term, mut ids) = (RecExpr::default(), Vec::new());
            for node in ast {
                ids.push(match node {
                    ENodeOrVar::ENode(node) => {
                        term.add(node.clone().map_children(|at| ids[usize::from(at)]))
                    }
                    ENodeOrVar::Var(var) => {
                        let (part, offset) = (smallest.find_best(subst[*var]).1, term.len());
                        let shifted = part
                            .into_iter()
                            .map(|node| node.map_children(|at| (usize::from(at) + offset).into()));
                        shifted.fold(Id::default(), |_, node| term.add(node))
                    }
                });
            }
            term
        };
        let matched = bare(var("?m"));
        Some(
            joined
                .iter()
                .map(|subst| [&matched, &self.rhs].map(|ast| instance(ast, subst)))
                .collect(),
        )
    }
}

fn bind(mut subst: Subst, var: Var, class: Id) -> Option<Subst> {
    subst.insert(var, class).is_none_or(|old| old == class).then_some(subst)
}

/// Matches top-down, by brute force over the e-nodes that are not hidden.
fn extend(
    nodes: &crate::oracle::Visible,
    ast: &PatternAst<Math>,
    at: Id,
    class: Id,
    subst: Subst,
) -> Vec<Subst> {
    let pattern = match &ast[at] {
        ENodeOrVar::Var(var) => return Vec::from_iter(bind(subst, *var, class)),
        ENodeOrVar::ENode(pattern) => pattern,
    };
    let of_node = |node: &Math| {
        pattern.children().iter().zip(node.children()).fold(
            vec![subst.clone()],
            |found, (&at, &child)| {
                found.into_iter().flat_map(|subst| extend(nodes, ast, at, child, subst)).collect()
            },
        )
    };
    nodes[&class].iter().filter(|node| node.matches(pattern)).flat_map(of_node).collect()
}

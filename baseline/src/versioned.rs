//! The crate `versioned-egraphs`, with a version for each color and a saturation loop of ours.

use congruence::{Color, ColorTree, Progress, Rule, Saturate, Size};
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use veg::structures::egraph::ematching::machine::{self, CanEMatch};
use veg::structures::egraph::versioned::{VersionedEGraph, basic};
use veg::structures::egraph::{EClass, EGraph, EGraphView, ENode};
use veg::structures::versiontree::VersionTree;

use crate::egg_rule::{Access, EggRule, Premise, column};

/// A pattern whose operators are numbered. Variables stand for their column.
type Numbered = Vec<Result<ENode, usize>>;

struct VersionedRule<L> {
    plan: EggRule<L>,
    premises: Vec<(Numbered, machine::Pattern, Vec<machine::Var>)>,
    conclusions: Vec<Vec<Numbered>>,
}

/// One versioned e-graph. Changes propagate to subversions, and every version has a matching cache.
pub struct Versioned<L> {
    egraph: basic::VersionedEGraph<()>,
    tree: ColorTree,
    /// By color: its version, and whether a step would be in vain.
    versions: Vec<usize>,
    saturated: Vec<bool>,
    operators: FxHashMap<L, usize>,
    rules: Vec<VersionedRule<L>>,
}

impl<L> Default for Versioned<L> {
    fn default() -> Self {
        let mut egraph = basic::VersionedEGraph::with_ematching_caches(usize::MAX);
        egraph.flags_mut().lock_superversions = false;
        egraph.flags_mut().propagate = true;
        Self {
            egraph,
            tree: ColorTree::default(),
            versions: vec![VersionTree::ROOT_VERSION],
            saturated: vec![false],
            operators: FxHashMap::default(),
            rules: Vec::new(),
        }
    }
}

fn to_egg(class: EClass) -> Id {
    Id::from(usize::from(class))
}

fn from_egg(id: Id) -> EClass {
    EClass::from(usize::from(id))
}

fn their_var(var: Var) -> machine::Var {
    format!("?v{}", column(var)).parse().expect("it starts with a question mark")
}

/// Follows a pattern bottom up, with `visit` to find or add each e-node.
fn fold(
    pattern: &Numbered,
    row: &[Id],
    mut visit: impl FnMut(ENode) -> Option<EClass>,
) -> Option<EClass> {
    let mut classes: Vec<EClass> = Vec::with_capacity(pattern.len());
    for node in pattern {
        classes.push(match node {
            Ok(node) => visit(node.map_args(|at| classes[usize::from(at)]))?,
            Err(column) => from_egg(row[*column]),
        });
    }
    classes.pop()
}

fn lookup(view: &impl EGraphView, node: ENode) -> Option<EClass> {
    view.get_class(&view.canonicalize(node)).map(|&class| view.find(class))
}

impl<L: Language> Versioned<L> {
    fn enode(&mut self, node: &L) -> ENode {
        let next = self.operators.len();
        let op = *self.operators.entry(node.clone().map_children(|_| Id::from(0))).or_insert(next);
        ENode::application(op.into(), node.children().iter().map(|&id| from_egg(id)).collect())
    }

    fn term(&mut self, term: &[L]) -> Numbered {
        term.iter().map(|node| Ok(self.enode(node))).collect()
    }

    fn pattern(&mut self, pattern: &PatternAst<L>) -> Numbered {
        let number = |node: &ENodeOrVar<L>| match node {
            ENodeOrVar::ENode(node) => Ok(self.enode(node)),
            ENodeOrVar::Var(var) => Err(column(*var)),
        };
        pattern.iter().map(number).collect()
    }

    fn version(&self, color: Color) -> usize {
        self.tree.assert_open(color);
        self.versions[color.index()]
    }

    fn rebuilt(&mut self, color: Color) -> usize {
        let version = self.version(color);
        self.egraph.project_mut(version).rebuild();
        version
    }

    fn wake(&mut self, color: Color) {
        self.tree.subtree(color).for_each(|member| self.saturated[member.index()] = false);
    }

    fn assert_terms(&mut self, color: Color, terms: &[&[L]]) {
        let patterns: Vec<Numbered> = terms.iter().map(|term| self.term(term)).collect();
        let version = self.version(color);
        if assert_equal(&mut self.egraph.project_mut(version), &patterns, &[]) {
            self.wake(color);
        }
    }

    fn search(&self, version: usize, rule: &VersionedRule<L>) -> Vec<Id> {
        let view = self.egraph.project(version);
        let mut table = vec![Id::from(0); rule.plan.width];
        for (premise, (numbered, pattern, vars)) in rule.plan.premises.iter().zip(&rule.premises) {
            let rows = std::mem::take(&mut table);
            let rows = rows.chunks(rule.plan.width);
            if premise.access == Access::Lookup {
                for row in rows {
                    if let Some(class) = fold(numbered, row, |node| lookup(&view, node)) {
                        premise.extend(row, to_egg(class), |var| row[column(var)], &mut table);
                    }
                }
            } else if rows.len() > 0 {
                let class_of =
                    |subst: &machine::Subst, var| to_egg(view.find(subst[vars[column(var)]]));
                let found = pattern.ematch(&view);
                let key_column = join_column(premise);
                let mut by_key: FxHashMap<Option<Id>, Vec<_>> = FxHashMap::default();
                for (class, subst) in
                    found.iter().flat_map(|m| m.substs.iter().map(|s| (to_egg(m.eclass), s)))
                {
                    let key =
                        key_column.map(|(_, var)| var.map_or(class, |var| class_of(subst, var)));
                    by_key.entry(key).or_default().push((class, subst));
                }
                for row in rows {
                    let partners = by_key.get(&key_column.map(|(column, _)| row[column]));
                    for &(class, subst) in partners.into_iter().flatten() {
                        premise.extend(row, class, |var| class_of(subst, var), &mut table);
                    }
                }
            }
        }
        table
    }

    fn step(&mut self, top: Color) -> bool {
        let mut members: Vec<Color> = self.tree.subtree(top).collect();
        members.sort_unstable();
        let awake = members.into_iter().filter(|color| !self.saturated[color.index()]);
        let mut found = Vec::new();
        for color in awake.collect::<Vec<_>>() {
            let version = self.rebuilt(color);
            let tables: Vec<Vec<Id>> =
                self.rules.iter().map(|rule| self.search(version, rule)).collect();
            self.saturated[color.index()] = true;
            found.push((color, tables));
        }
        let mut changed_any = false;
        for (color, tables) in found {
            let mut projection = self.egraph.project_mut(self.versions[color.index()]);
            let mut changed = false;
            for (rule, table) in self.rules.iter().zip(tables) {
                for row in table.chunks(rule.plan.width) {
                    for fact in &rule.conclusions {
                        changed |= assert_equal(&mut projection, fact, row);
                    }
                }
            }
            if changed {
                self.wake(color);
                changed_any = true;
            }
        }
        changed_any
    }
}

/// A column that earlier premises have filled, and its variable unless it is the premise's class.
fn join_column<L>(premise: &Premise<L>) -> Option<(usize, Option<Var>)> {
    let by_var =
        premise.vars.iter().find(|(_, bound)| *bound).map(|&(var, _)| (column(var), Some(var)));
    by_var.or((premise.access == Access::InClass).then_some((premise.class.0, None)))
}

/// Adds the patterns, merges them, and says whether that changed anything.
fn assert_equal(egraph: &mut impl EGraph, patterns: &[Numbered], row: &[Id]) -> bool {
    let (mut changed, mut previous) = (false, None);
    for pattern in patterns {
        let class = fold(pattern, row, |node| {
            lookup(egraph, node.clone()).or_else(|| {
                changed = true;
                Some(egraph.add(node))
            })
        });
        if let (Some(a), Some(b)) = (previous, class)
            && !egraph.equal(a, b)
        {
            egraph.union(a, b);
            changed = true;
        }
        previous = class;
    }
    changed
}

impl<L: Language> Saturate<L> for Versioned<L> {
    fn branch(&mut self, parent: Color) -> Color {
        let version = self.version(parent);
        self.versions.push(self.egraph.branchout(version));
        self.saturated.push(self.saturated[parent.index()]);
        self.tree.branch(parent)
    }

    fn close(&mut self, color: Color) {
        let version = self.version(color);
        self.tree.close(color);
        self.egraph.remove_version(version);
    }

    fn add_rule(&mut self, rule: Rule<L>) {
        let plan = EggRule::new(&rule);
        let vars: Vec<_> =
            (0..plan.width as u32).map(|column| their_var(Var::from_u32(column))).collect();
        let premise = |premise: &Premise<L>| {
            let numbered = self.pattern(&premise.pattern.ast);
            let mut ast = machine::PatternAst::default();
            for node in &numbered {
                ast.add(match node {
                    Ok(node) => machine::ENodeOrVar::ENode(node.clone()),
                    Err(column) => machine::ENodeOrVar::Var(vars[*column]),
                });
            }
            (numbered, machine::Pattern::new(ast), vars.clone())
        };
        let premises = plan.premises.iter().map(premise).collect();
        let sides = plan.conclusions.iter().map(|(left, right)| std::iter::once(left).chain(right));
        let conclusions =
            sides.map(|sides| sides.map(|side| self.pattern(side)).collect()).collect();
        self.rules.push(VersionedRule { plan, premises, conclusions });
        self.saturated.fill(false);
    }

    fn add_term(&mut self, color: Color, term: &[L]) {
        self.assert_terms(color, &[term]);
    }

    fn union_terms(&mut self, color: Color, a: &[L], b: &[L]) {
        self.assert_terms(color, &[a, b]);
    }

    fn rebuild(&mut self) {
        for color in self.tree.open_colors().collect::<Vec<_>>() {
            self.rebuilt(color);
        }
    }

    fn run(&mut self, max_steps: usize) -> Progress {
        self.run_below(Color::ROOT, max_steps).expect("it can run any subtree")
    }

    fn run_below(&mut self, top: Color, max_steps: usize) -> Option<Progress> {
        self.tree.assert_open(top);
        let steps = (0..max_steps).take_while(|_| self.step(top)).count();
        Some(Progress { steps, saturated: steps < max_steps })
    }

    fn equal_terms(&mut self, color: Color, a: &[L], b: &[L]) -> bool {
        let version = self.rebuilt(color);
        let terms = [self.term(a), self.term(b)];
        let view = self.egraph.project(version);
        let [a, b] = terms.map(|term| fold(&term, &[], |node| lookup(&view, node)));
        a.is_some() && a == b
    }

    fn size(&mut self, color: Color) -> Size {
        let version = self.rebuilt(color);
        let view = self.egraph.project(version);
        let classes: FxHashSet<EClass> = view.universe().map(|id| view.find(id)).collect();
        let canonical = |id| view.canonicalize(view.get_enode(id).clone());
        let nodes: FxHashSet<ENode> = view.universe().map(canonical).collect();
        Size { classes: classes.len(), nodes: nodes.len() }
    }

    /// All versions draw on one pool of e-nodes.
    fn stored_nodes(&mut self) -> usize {
        let views = self.tree.open_colors().map(|color| self.egraph.project(self.version(color)));
        let mut pool = FxHashSet::default();
        views.for_each(|view| pool.extend(view.universe()));
        pool.len()
    }
}

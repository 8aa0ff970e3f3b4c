//! Minimizes a conditional ruleset as synthesis tools do, on egg clones and on colors.
//!
//! Candidates are accepted in batches, smallest first. After each batch, a waiting candidate is
//! dropped if the accepted rules make its sides equal under its condition within two steps.
//!
//! Clones run twice. Once each holds the terms of all candidates, as each color does. Once each
//! holds only those of its own condition, which is far less work and derives a little less.
//!
//! `cargo run --example minimize -- FILE [COUNT [BATCH]]` reads the first `COUNT` lines of the form
//! `LHS ==> RHS [if CONDITION]`. Without a file, it makes up candidates about `min` and `max`.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use colored_egraph::{Color, ColoredEGraph, Fact, Rewrite, Rule, Runner};
use egg::{Id, Pattern, RecExpr, SymbolLang};

type Error = Box<dyn std::error::Error>;

const STEPS: usize = 2;

struct Candidate {
    /// The sides and the condition as terms, with a constant for each variable.
    sides: [RecExpr<SymbolLang>; 2],
    condition: Option<RecExpr<SymbolLang>>,
    ours: Rewrite<SymbolLang>,
    eggs: egg::Rewrite<SymbolLang, ()>,
}

impl Candidate {
    fn parse(line: &str) -> Result<Self, Error> {
        let (rule, condition) = line.split_once(" if ").map_or((line, None), |(a, b)| (a, Some(b)));
        let (lhs, rhs) = rule.split_once(" ==> ").ok_or("expected LHS ==> RHS")?;
        let (left, right): (Pattern<_>, Pattern<_>) = (lhs.parse()?, rhs.parse()?);
        let needed: Option<Pattern<SymbolLang>> = condition.map(str::parse).transpose()?;
        if needed.iter().flat_map(Pattern::vars).any(|var| !left.vars().contains(&var)) {
            return Err("the condition has a variable of its own".into());
        }
        let holds =
            needed.iter().map(|needed| Fact::Equal(needed.ast.clone(), "true".parse().unwrap()));
        let ours = Rule::conditional(left.ast.clone(), right.ast.clone(), holds.collect())?;
        // Looking the condition up is the cheapest way in egg, and like `when` it adds nothing.
        let truth = SymbolLang::leaf("true");
        let condition_holds = move |egraph: &egg::EGraph<SymbolLang, ()>, subst: &egg::Subst| {
            let Some(needed) = &needed else { return true };
            let mut ids: Vec<Id> = Vec::with_capacity(needed.ast.len());
            for node in &needed.ast {
                let found = match node {
                    egg::ENodeOrVar::Var(var) => Some(subst[*var]),
                    egg::ENodeOrVar::ENode(node) => egraph
                        .lookup(egg::Language::map_children(node.clone(), |at| {
                            ids[usize::from(at)]
                        })),
                };
                let Some(id) = found else { return false };
                ids.push(id);
            }
            ids.pop() == egraph.lookup(truth.clone())
        };
        let term = |text: &str| text.replace('?', "").parse();
        Ok(Self {
            sides: [term(lhs)?, term(rhs)?],
            condition: condition.map(term).transpose()?,
            ours: Rewrite::from_rule(line, ours),
            eggs: egg::Rewrite::new(line, Filtered(left, condition_holds), right)?,
        })
    }
}

/// Checks a condition during the search, so that both versions see the e-graph before the step.
struct Filtered<F>(Pattern<SymbolLang>, F);

impl<F: Fn(&egg::EGraph<SymbolLang, ()>, &egg::Subst) -> bool> Filtered<F> {
    fn sifted<'a>(
        &self,
        egraph: &egg::EGraph<SymbolLang, ()>,
        mut found: Found<'a>,
    ) -> Option<Found<'a>> {
        found.substs.retain(|subst| self.1(egraph, subst));
        (!found.substs.is_empty()).then_some(found)
    }
}

type Found<'a> = egg::SearchMatches<'a, SymbolLang>;

impl<F: Fn(&egg::EGraph<SymbolLang, ()>, &egg::Subst) -> bool> egg::Searcher<SymbolLang, ()>
    for Filtered<F>
{
    fn search_eclass_with_limit(
        &self,
        egraph: &egg::EGraph<SymbolLang, ()>,
        class: Id,
        limit: usize,
    ) -> Option<Found<'_>> {
        self.sifted(egraph, self.0.search_eclass_with_limit(egraph, class, limit)?)
    }

    fn search_with_limit(
        &self,
        egraph: &egg::EGraph<SymbolLang, ()>,
        limit: usize,
    ) -> Vec<Found<'_>> {
        let all = self.0.search_with_limit(egraph, limit).into_iter();
        all.filter_map(|found| self.sifted(egraph, found)).collect()
    }

    fn vars(&self) -> Vec<egg::Var> {
        self.0.vars()
    }
}

/// The waiting candidates by their condition.
fn by_condition<'a>(
    waiting: &[&'a Candidate],
) -> BTreeMap<Option<&'a RecExpr<SymbolLang>>, Vec<usize>> {
    let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (at, candidate) in waiting.iter().enumerate() {
        groups.entry(candidate.condition.as_ref()).or_default().push(at);
    }
    groups
}

/// For each waiting candidate, whether the accepted ones derive it. Only one clone lives at a time.
fn derived_on_clones(accepted: &[&Candidate], waiting: &[&Candidate]) -> Vec<bool> {
    let mut root = egg::EGraph::<SymbolLang, ()>::default();
    let truth = root.add(SymbolLang::leaf("true"));
    let sides: Vec<[Id; 2]> =
        waiting.iter().map(|c| c.sides.each_ref().map(|side| root.add_expr(side))).collect();
    let mut derived = vec![false; waiting.len()];
    for (condition, members) in by_condition(waiting) {
        let mut clone = root.clone();
        if let Some(condition) = condition {
            let condition = clone.add_expr(condition);
            clone.union(condition, truth);
        }
        let runner = egg::Runner::default().with_egraph(clone).with_scheduler(egg::SimpleScheduler);
        let runner = runner
            .with_iter_limit(STEPS)
            .with_node_limit(usize::MAX)
            .with_time_limit(Duration::MAX);
        let clone = runner.run(accepted.iter().map(|candidate| &candidate.eggs)).egraph;
        members
            .into_iter()
            .for_each(|at| derived[at] = clone.find(sides[at][0]) == clone.find(sides[at][1]));
    }
    derived
}

fn derived_on_own_terms(accepted: &[&Candidate], waiting: &[&Candidate]) -> Vec<bool> {
    let mut derived = vec![false; waiting.len()];
    for members in by_condition(waiting).into_values() {
        let own: Vec<&Candidate> = members.iter().map(|&at| waiting[at]).collect();
        members
            .into_iter()
            .zip(derived_on_clones(accepted, &own))
            .for_each(|(at, is)| derived[at] = is);
    }
    derived
}

fn derived_on_colors(accepted: &[&Candidate], waiting: &[&Candidate]) -> Vec<bool> {
    let mut egraph = ColoredEGraph::<SymbolLang>::default();
    let truth = egraph.add(Color::ROOT, SymbolLang::leaf("true"));
    let mut add = |side| egraph.add_expr(Color::ROOT, side);
    let sides: Vec<[Id; 2]> = waiting.iter().map(|c| c.sides.each_ref().map(&mut add)).collect();
    let mut colors = vec![Color::ROOT; waiting.len()];
    for (condition, members) in by_condition(waiting) {
        let Some(condition) = condition else { continue };
        let color = egraph.branch(Color::ROOT);
        let condition = egraph.add_expr(color, condition);
        egraph.union(color, condition, truth);
        members.into_iter().for_each(|at| colors[at] = color);
    }
    let runner = Runner::new(egraph).with_iter_limit(STEPS).with_node_limit(usize::MAX);
    let egraph = runner
        .with_time_limit(Duration::MAX)
        .run(accepted.iter().map(|candidate| &candidate.ours))
        .egraph;
    colors.into_iter().zip(sides).map(|(color, [a, b])| egraph.equal(color, a, b)).collect()
}

type Test = fn(&[&Candidate], &[&Candidate]) -> Vec<bool>;

fn minimize(candidates: &[Candidate], batch: usize, test: Test) -> (Vec<egg::Symbol>, Duration) {
    let (started, mut accepted, mut waiting) =
        (Instant::now(), Vec::new(), Vec::from_iter(candidates));
    while !waiting.is_empty() {
        accepted.extend(waiting.drain(..batch.min(waiting.len())));
        let mut derived = test(&accepted, &waiting).into_iter();
        waiting.retain(|_| derived.next() == Some(false));
    }
    (accepted.iter().map(|candidate| candidate.ours.name()).collect(), started.elapsed())
}

fn made_up() -> String {
    let mut text = String::from("(min ?a ?b) ==> (min ?b ?a)\n(max ?a ?b) ==> (max ?b ?a)\n");
    for (less, more) in [("?a", "?b"), ("?b", "?a"), ("?a", "0"), ("0", "?a")] {
        for around in ["_", "(min _ ?c)", "(max ?c _)", "(+ _ ?c)", "(min (+ ?c _) ?c)"] {
            for (op, result) in [("min", less), ("max", more)] {
                let [lhs, rhs] = [&format!("({op} {less} {more})"), result]
                    .map(|part| around.replace('_', part));
                text += &format!("{lhs} ==> {rhs} if (<= {less} {more})\n");
            }
        }
    }
    text
}

fn main() -> Result<(), Error> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let read =
        |path: &String| std::fs::read_to_string(path).map_err(|error| format!("{path}: {error}"));
    let text = args.first().map_or_else(|| Ok(made_up()), read)?;
    let count = args.get(1).map_or(Ok(usize::MAX), |count| count.parse())?;
    let batch = args.get(2).map_or(Ok(10), |batch| batch.parse())?.max(1);
    let mut candidates = Vec::new();
    for (number, line) in
        (1..).zip(text.lines().take(count)).filter(|(_, line)| !line.trim().is_empty())
    {
        match Candidate::parse(line.trim()) {
            Ok(candidate) => candidates.push(candidate),
            Err(error) => eprintln!("warning: line {number} is skipped: {error}"),
        }
    }
    candidates
        .sort_by_key(|candidate| candidate.sides.iter().map(|side| side.len()).sum::<usize>());
    let (on_colors, colors) = minimize(&candidates, batch, derived_on_colors);
    let (on_clones, clones) = minimize(&candidates, batch, derived_on_clones);
    assert_eq!(on_colors, on_clones);
    println!("Both keep the same {} of {} rules.", on_colors.len(), candidates.len());
    println!(
        "clones {clones:.2?}, colors {colors:.2?}: {:.1} times",
        clones.div_duration_f64(colors)
    );
    let (on_own_terms, apart) = minimize(&candidates, batch, derived_on_own_terms);
    println!(
        "egg with only each condition's own terms keeps {} in {apart:.2?}: {:.1} times",
        on_own_terms.len(),
        apart.div_duration_f64(colors)
    );
    Ok(())
}

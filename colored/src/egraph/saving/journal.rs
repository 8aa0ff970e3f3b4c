//! The journal of explanations in a file. Terms, colors and rules go by their numbers.

use congruence::{Color, ColorTree, Fact};
use egg::{ENodeOrVar, Id, Language, PatternAst, Symbol};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::colors::{SavedNode, saved_node};
use crate::graph::operators::Operators;
use crate::layers::ids::{from_word, word};
use crate::layers::journal::{Event, Journal, Source, SourceId, rule_of};
use crate::rules::rewrite::check_distinct;

#[derive(Serialize, Deserialize)]
enum PatternNode {
    Var(String),
    Node(SavedNode),
}

#[derive(Serialize, Deserialize)]
enum SavedFact {
    Present(Vec<PatternNode>),
    Equal(Vec<PatternNode>, Vec<PatternNode>),
}

#[derive(Serialize, Deserialize)]
struct SavedRule {
    name: Symbol,
    premises: Vec<SavedFact>,
    conclusions: Vec<SavedFact>,
    distinct: Vec<[Vec<PatternNode>; 2]>,
    owner: u32,
    is_guarded: bool,
}

#[derive(Serialize, Deserialize)]
enum SavedEvent {
    Assumed([u32; 2], Option<Symbol>),
    Denied([u32; 2]),
    Fired(u32, Vec<u32>),
    Computed(Symbol, [u32; 2]),
    Modified([u32; 2], Option<Symbol>),
    Lifted(Vec<u32>, Vec<[u32; 2]>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedJournal {
    terms: Vec<SavedNode>,
    rules: Vec<SavedRule>,
    events: Vec<(u32, SavedEvent)>,
    /// A color, an id that it gave out, and the term for which it did.
    added: Vec<[u32; 3]>,
}

fn number(color: Color) -> u32 {
    color.index() as u32
}

fn save_node<L: Language>(node: &L, operators: &Operators<L>) -> SavedNode {
    let children: Vec<u32> = node.children().iter().copied().map(word).collect();
    saved_node(operators.intern(node), &children)
}

fn save_rule<L: Language>(source: &Source<L>, operators: &Operators<L>) -> SavedRule {
    let pattern = |pattern: &PatternAst<L>| {
        let node = |node: &ENodeOrVar<L>| match node {
            ENodeOrVar::Var(var) => PatternNode::Var(var.to_string()),
            ENodeOrVar::ENode(node) => PatternNode::Node(save_node(node, operators)),
        };
        pattern.iter().map(node).collect()
    };
    let fact = |fact: &Fact<L>| match fact {
        Fact::Present(term) => SavedFact::Present(pattern(term)),
        Fact::Equal(a, b) => SavedFact::Equal(pattern(a), pattern(b)),
    };
    SavedRule {
        name: source.name,
        premises: source.rule.premises().iter().map(fact).collect(),
        conclusions: source.rule.conclusions().iter().map(fact).collect(),
        distinct: source.distinct.iter().map(|sides| sides.each_ref().map(pattern)).collect(),
        owner: number(source.owner),
        is_guarded: source.is_guarded,
    }
}

impl SavedJournal {
    pub fn new<L: Language>(
        journal: &Journal<L>,
        operators: &Operators<L>,
        tree: &ColorTree,
    ) -> Self {
        let mut rules = IndexMap::new();
        let save_event = |(color, event): &(Color, Event)| {
            let saved = match event {
                Event::Assumed(pair, reason) => SavedEvent::Assumed(pair.map(word), *reason),
                Event::Denied(pair) => SavedEvent::Denied(pair.map(word)),
                Event::Computed(rule, pair) => SavedEvent::Computed(*rule, pair.map(word)),
                Event::Modified(pair, reason) => SavedEvent::Modified(pair.map(word), *reason),
                Event::Fired(source, values) => {
                    let entry = rules.entry(*source);
                    let rule = entry.index() as u32;
                    entry.or_insert_with(|| save_rule(journal.source(*source), operators));
                    SavedEvent::Fired(rule, values.iter().copied().map(word).collect())
                }
                Event::Lifted(cases, pairs) => SavedEvent::Lifted(
                    cases.iter().copied().map(number).collect(),
                    pairs.iter().map(|pair| pair.map(word)).collect(),
                ),
            };
            (number(*color), saved)
        };
        let needed = journal.needed_colors(tree);
        let events =
            journal.events.iter().filter(|it| needed.contains(&it.0)).map(save_event).collect();
        let added = journal.added.iter().filter(|((color, _), _)| tree.is_open(*color));
        Self {
            terms: journal.terms.nodes.iter().map(|node| save_node(node, operators)).collect(),
            rules: rules.into_values().collect(),
            events,
            added: added
                .map(|(&(color, id), &term)| [number(color), word(id), word(term)])
                .collect(),
        }
    }

    /// `None` if a number is out of range, or a rule is not valid.
    pub fn restore<L: Language>(self, operators: &[L], tree: &ColorTree) -> Option<Journal<L>> {
        let loader =
            Loader { operators, colors: tree.all_colors().collect(), terms: self.terms.len() };
        let mut journal = Journal::new();
        for (place, node) in self.terms.iter().enumerate() {
            if journal.terms.add(loader.node(node, place)?) != Id::from(place) {
                return None;
            }
        }
        let load_rule = |rule| {
            let source = loader.rule(rule)?;
            Some((source.vars.len(), journal.add_source(source)))
        };
        let rules = self.rules.iter().map(load_rule).collect::<Option<Vec<_>>>()?;
        for (color, event) in self.events {
            // A file does not say which colors are cases of a split.
            journal.note_case(loader.color(color)?);
            journal.note(loader.color(color)?, loader.event(event, &rules)?);
        }
        for [color, id, term] in self.added {
            journal.added.insert((loader.color(color)?, from_word(id)), loader.term(term)?);
        }
        Some(journal)
    }
}

struct Loader<'a, L> {
    operators: &'a [L],
    colors: Vec<Color>,
    terms: usize,
}

impl<L: Language> Loader<'_, L> {
    fn color(&self, number: u32) -> Option<Color> {
        self.colors.get(number as usize).copied()
    }

    fn term(&self, number: u32) -> Option<Id> {
        ((number as usize) < self.terms).then(|| from_word(number))
    }

    fn pair(&self, [a, b]: [u32; 2]) -> Option<[Id; 2]> {
        Some([self.term(a)?, self.term(b)?])
    }

    /// The node at `place` of a list in which children come first.
    fn node(&self, (op, args): &SavedNode, place: usize) -> Option<L> {
        let mut node = self.operators.get(op.checked_sub(1)? as usize)?.clone();
        for (child, &arg) in node.children_mut().iter_mut().zip(args) {
            *child = from_word(arg);
        }
        (node.len() == args.len() && node.all(|child| usize::from(child) < place)).then_some(node)
    }

    fn pattern(&self, nodes: &[PatternNode]) -> Option<PatternAst<L>> {
        let load = |(place, node): (usize, &PatternNode)| match node {
            PatternNode::Var(name) => name.parse().ok().map(ENodeOrVar::Var),
            PatternNode::Node(node) => self.node(node, place).map(ENodeOrVar::ENode),
        };
        nodes.iter().enumerate().map(load).collect()
    }

    fn facts(&self, facts: &[SavedFact]) -> Option<Vec<Fact<L>>> {
        let load = |fact: &SavedFact| match fact {
            SavedFact::Present(term) => Some(Fact::Present(self.pattern(term)?)),
            SavedFact::Equal(a, b) => Some(Fact::Equal(self.pattern(a)?, self.pattern(b)?)),
        };
        facts.iter().map(load).collect()
    }

    fn rule(&self, saved: &SavedRule) -> Option<Source<L>> {
        let rule = rule_of(self.facts(&saved.premises)?, self.facts(&saved.conclusions)?)?;
        let &SavedRule { name, is_guarded, .. } = saved;
        let owner = self.color(saved.owner)?;
        let sides = |[a, b]: &[Vec<PatternNode>; 2]| Some([self.pattern(a)?, self.pattern(b)?]);
        let distinct = saved.distinct.iter().map(sides).collect::<Option<Vec<_>>>()?;
        check_distinct(&rule, &distinct).ok()?;
        Some(Source { name, distinct, vars: rule.vars(), rule, owner, is_guarded })
    }

    /// `rules` has the number of variables of each rule.
    fn event(&self, event: SavedEvent, rules: &[(usize, SourceId)]) -> Option<Event> {
        Some(match event {
            SavedEvent::Assumed(pair, reason) => Event::Assumed(self.pair(pair)?, reason),
            SavedEvent::Denied(pair) => Event::Denied(self.pair(pair)?),
            SavedEvent::Computed(rule, pair) => Event::Computed(rule, self.pair(pair)?),
            SavedEvent::Modified(pair, reason) => Event::Modified(self.pair(pair)?, reason),
            SavedEvent::Fired(rule, values) => Event::Fired(
                rules.get(rule as usize).filter(|rule| rule.0 == values.len())?.1,
                values.into_iter().map(|term| self.term(term)).collect::<Option<_>>()?,
            ),
            SavedEvent::Lifted(cases, pairs) => Event::Lifted(
                cases.into_iter().map(|case| self.color(case)).collect::<Option<_>>()?,
                pairs.into_iter().map(|pair| self.pair(pair)).collect::<Option<_>>()?,
            ),
        })
    }
}

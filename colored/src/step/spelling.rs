//! A rule with the operators that a match really had, where those are variants of the rule's own.
//! An explanation needs that rule, because it speaks of ground terms.

use congruence::Fact;
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};

use crate::graph::operators::{Op, Operators};
use crate::graph::variants::Variants;
use crate::graph::{Graph, Label, Labels, Slot};
use crate::layers::journal::{Source, rule_of};

/// What must hold between a pattern and the one before it.
#[derive(Clone, Copy)]
enum Relation {
    None,
    Equal,
    Distinct,
}

struct Speller<'a, L> {
    graph: &'a Graph,
    operators: &'a Operators<L>,
    variants: &'a Variants,
    values: Vec<(Var, Label)>,
    patterns: Vec<(PatternAst<L>, Relation)>,
    /// For each pattern, the classes of its nodes so far.
    classes: Vec<Vec<Label>>,
}

/// `inputs` start with the classes of the rule's variables.
pub(super) fn as_matched<L: Language>(
    source: &Source<L>,
    inputs: &[u32],
    (graph, operators, variants): (&Graph, &Operators<L>, &Variants),
) -> Option<Source<L>> {
    let premises = source.rule.premises().iter();
    let equal =
        premises.clone().flat_map(|fact| fact.patterns().zip([Relation::None, Relation::Equal]));
    let distinct = source
        .distinct
        .iter()
        .flat_map(|sides| sides.iter().zip([Relation::None, Relation::Distinct]));
    let patterns: Vec<_> =
        equal.chain(distinct).map(|(pattern, relation)| (as_tree(pattern), relation)).collect();
    let values = source
        .vars
        .iter()
        .zip(inputs)
        .map(|(&var, &slot)| (var, graph.label(Slot(slot))))
        .collect();
    let classes = vec![Vec::new(); patterns.len()];
    let mut speller = Speller { graph, operators, variants, values, patterns, classes };
    speller.spell_from(0).then_some(())?;

    let mut spelled = speller.patterns.into_iter().map(|(pattern, _)| pattern);
    let mut next = || spelled.next().expect("each pattern has been spelled");
    let premises = premises.map(|fact| match fact {
        Fact::Present(_) => Fact::Present(next()),
        Fact::Equal(..) => Fact::Equal(next(), next()),
    });
    let rule = rule_of(premises.collect(), source.rule.conclusions().into())?;
    let distinct = source.distinct.iter().map(|_| [next(), next()]).collect();
    Some(Source { rule, distinct, vars: source.vars.clone(), ..*source })
}

/// A pattern in which each occurrence of a subterm has its own nodes, and so its own operators.
fn as_tree<L: Language>(pattern: &PatternAst<L>) -> PatternAst<L> {
    fn copy<L: Language>(pattern: &PatternAst<L>, at: Id, tree: &mut PatternAst<L>) -> Id {
        let node = pattern[at].clone().map_children(|child| copy(pattern, child, tree));
        tree.add(node)
    }
    let mut tree = PatternAst::default();
    copy(pattern, pattern.root(), &mut tree);
    tree
}

impl<L: Language> Speller<'_, L> {
    /// Chooses operators, by backtracking, from the next node of the pattern at `place` on.
    fn spell_from(&mut self, place: usize) -> bool {
        let Some((pattern, relation)) = self.patterns.get(place) else { return true };
        let at = Id::from(self.classes[place].len());
        let node = match pattern.as_ref().get(usize::from(at)) {
            None => return self.holds(place, *relation) && self.spell_from(place + 1),
            Some(ENodeOrVar::Var(var)) => {
                let value = self.values.iter().find(|value| value.0 == *var).expect("it is bound");
                return self.go_on_with(place, value.1);
            }
            Some(ENodeOrVar::ENode(node)) => node.clone(),
        };
        let key: Labels =
            node.children().iter().map(|&child| self.classes[place][usize::from(child)]).collect();
        let own = [self.operators.intern(&node)];
        for &op in self.variants.of(own[0]).unwrap_or(&own) {
            if let Some(row) = self.graph.lookup(op, &key)
                && self.go_on_with(place, self.graph.label(row))
            {
                let matched = self.operators.node(op, node.children().iter().copied());
                self.patterns[place].0[at] = ENodeOrVar::ENode(matched);
                return true;
            }
        }
        false
    }

    fn go_on_with(&mut self, place: usize, class: Label) -> bool {
        self.classes[place].push(class);
        let fits = self.spell_from(place);
        self.classes[place].pop();
        fits
    }

    fn holds(&self, place: usize, relation: Relation) -> bool {
        let sides = || [place - 1, place].map(|at| *self.classes[at].last().expect("it is whole"));
        match relation {
            Relation::None => true,
            Relation::Equal => sides()[0] == sides()[1],
            Relation::Distinct => self.graph.lookup(Op::DISTINCT, &sides()).is_some(),
        }
    }
}

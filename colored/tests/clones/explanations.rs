//! Explains sampled equalities of a color, and tampers with the explanations.

use colored_egraph::{Claim, Color, Line, Reason, Rewrite};
use egg::{AstSize, Id, Language, RecExpr};

use crate::language::Math;
use crate::oracle::Folding;
use crate::trial::Trial;

impl<N: Folding> Trial<N> {
    pub fn check_explanations(&mut self, color: Color) {
        let clone = &self.clones.get(color).egraph;
        let own = self.clones.rules.iter().map(|(_, rule)| rule.rewrite());
        let rules: Vec<Rewrite<Math, N>> =
            own.chain(self.guests.iter().map(|guest| guest.1.clone())).collect();
        let smallest = egg::Extractor::new(clone, AstSize);
        let term =
            |node: &Math| -> RecExpr<Math> { node.join_recexprs(|id| smallest.find_best(id).1) };
        let merged: Vec<_> = clone.classes().filter(|class| class.len() > 1).collect();
        let Some(class) = self.random.choice(merged) else { return };
        let [a, b] = [0, self.random.usize(1..class.len())].map(|at| term(&class.nodes[at]));
        let why = self.colored.explain_equivalence(color, &a, &b).expect("they are equal");
        assert_eq!(why.check(&rules), Ok(()), "{why}");
        let chain = spelled_out(why.flat());
        assert_eq!(chain[0], a.to_string());
        assert!(chain[chain.len() - 1].starts_with(&format!("{b}  by ")), "{chain:?}");
        assert!(
            self.colored
                .explain_equivalence(why.highest_color(), &a, &b)
                .is_none_or(|why| why.check(&rules).is_ok())
        );
        if let Some(other) = clone.classes().find(|other| other.id != class.id) {
            assert!(self.colored.explain_equivalence(color, &a, &term(&other.nodes[0])).is_none());
        }

        let (at, mut changed, mut cut) =
            (self.random.usize(..why.lines.len()), why.clone(), why.clone());
        changed.terms.push(Math::Symbol("forged".into()));
        let left = if let Claim::Equal(left, _) = why.lines[at].claim { left } else { Id::from(0) };
        changed.lines[at].claim = Claim::Equal(left, Id::from(why.terms.len()));
        assert!(changed.check(&rules).is_err(), "line {at} of\n{why}");
        if let Some(line) = cut.lines.iter_mut().find(|line| line.reason == Reason::Chain) {
            line.premises.remove(self.random.usize(..line.premises.len()));
        } else {
            // The line of a case may give the goal as well.
            let Claim::Equal(a, b) = why.goal else { panic!("an equality was asked") };
            let is_goal =
                |line: &mut Line| [Claim::Equal(a, b), Claim::Equal(b, a)].contains(&line.claim);
            while cut.lines.pop_if(is_goal).is_some() {}
        }
        assert!(cut.check(&rules).is_err(), "{why}");
    }
}

/// A flat chain, with each abbreviated term in the place of its name.
fn spelled_out(lines: Vec<String>) -> Vec<String> {
    let (definitions, mut chain): (Vec<String>, Vec<String>) =
        lines.into_iter().partition(|line| line.starts_with("where "));
    // A definition uses only earlier ones, and `#10` must go before `#1`.
    for definition in definitions.iter().rev() {
        let (name, term) = definition["where ".len()..].split_once(" = ").unwrap();
        chain.iter_mut().for_each(|line| *line = line.replace(name, term));
    }
    chain
}

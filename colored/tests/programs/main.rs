//! Programs in the styles that egg's users write, run with cases on colors and on egg clones.

mod arithmetic;
mod lambda;
mod logic;

use std::time::Duration;

use colored_egraph::{Analysis, Color, ColoredEGraph, Extractor, Rewrite, Runner, StopReason};
use egg::{AstSize, FromOp, RecExpr};

/// One program in both versions.
struct Program<L: FromOp, N: Analysis<L>, M: egg::Analysis<L>> {
    ours: (N, Vec<Rewrite<L, N>>),
    eggs: (M, Vec<egg::Rewrite<L, M>>),
}

impl<L, N, M> Program<L, N, M>
where
    L: FromOp + std::fmt::Display,
    N: Analysis<L>,
    M: egg::Analysis<L, Data: Clone> + Clone,
{
    /// Saturates `terms` under each list of equalities, checks that both versions find the same
    /// equalities among them and terms of the same size, and gives our smallest terms.
    fn simplify(self, terms: &[&str], cases: &[&[(&str, &str)]]) -> Vec<Vec<String>> {
        let parse = |text: &str| text.parse::<RecExpr<L>>().unwrap();
        let (mut colored, mut root) =
            (ColoredEGraph::new(self.ours.0), egg::EGraph::new(self.eggs.0));
        let ids: Vec<_> = terms
            .iter()
            .map(|t| (colored.add_expr(Color::ROOT, &parse(t)), root.add_expr(&parse(t))))
            .collect();
        let assume = |case: &&[(&str, &str)]| {
            let (color, mut clone) = (colored.branch(Color::ROOT), root.clone());
            for &(a, b) in *case {
                let [x, y] = [a, b].map(|text| colored.add_expr(color, &parse(text)));
                colored.union(color, x, y);
                let [x, y] = [a, b].map(|text| clone.add_expr(&parse(text)));
                clone.union(x, y);
            }
            let runner = egg::Runner::<L, M>::new(clone.analysis.clone()).with_egraph(clone);
            let runner = runner
                .with_scheduler(egg::SimpleScheduler)
                .with_time_limit(Duration::MAX)
                .run(&self.eggs.1);
            assert!(matches!(runner.stop_reason, Some(egg::StopReason::Saturated)), "{case:?}");
            (color, runner.egraph)
        };
        let cases: Vec<_> = cases.iter().map(assume).collect();
        let runner = Runner::new(colored).with_time_limit(Duration::MAX).run(&self.ours.1);
        assert_eq!(runner.stop_reason, Some(StopReason::Saturated));
        let colored = runner.egraph;
        assert_eq!(colored.overturned_guards().count(), 0);
        let smallest = |(color, clone): &(Color, egg::EGraph<L, M>)| {
            let (ours, eggs) =
                (Extractor::new(&colored, *color, AstSize), egg::Extractor::new(clone, AstSize));
            for &(a, x) in &ids {
                assert_eq!(ours.find_best_cost(a), eggs.find_best_cost(x));
                for &(b, y) in &ids {
                    assert_eq!(colored.equal(*color, a, b), clone.find(x) == clone.find(y));
                }
            }
            ids.iter().map(|&(id, _)| ours.find_best(id).1.to_string()).collect()
        };
        cases.iter().map(smallest).collect()
    }
}

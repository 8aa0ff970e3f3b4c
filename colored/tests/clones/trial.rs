//! Random operations, made on a colored e-graph and on clones alike.

use std::time::Duration;

use colored_egraph::{
    Allowance, Color, ColorLimits, ColoredEGraph, Rewrite, Runner, Saturate, Scheduler, StopReason,
};
use egg::{Id, Language, RecExpr};
use fastrand::Rng;

use crate::language::{Math, hub_text, random_text};
use crate::oracle::{Clones, Folding};
use crate::rules::RandomRule;

/// No more steps are taken once a clone is this large.
const MAX_NODES: usize = 120;

/// What a trial does beyond adding, merging, branching and running rules.
#[derive(Clone, Copy, Default)]
pub struct Mix {
    pub closures: bool,
    /// Local rules, runners, limits, hiding, assumed data, saving and loading.
    pub capabilities: bool,
    /// Keeps colors and lets them sleep at the first chance.
    pub is_eager: bool,
    pub hubs: bool,
    pub is_parallel: bool,
    pub explains: bool,
}

pub struct Trial<N: Folding> {
    pub colored: ColoredEGraph<Math, N>,
    pub clones: Clones,
    pub random: Rng,
    /// Ids that were given out, which must outlive any pruning.
    pub held: Vec<(Color, Id, RecExpr<Math>)>,
    /// The rules that runners choose from.
    pub guests: Vec<(RandomRule, Rewrite<Math, N>)>,
    pub mix: Mix,
}

/// Holds back rules at random, and less so as the run goes on.
struct Moody(Rng);

impl Scheduler for Moody {
    fn allowance(&mut self, step: usize, _: usize) -> Allowance {
        match self.0.usize(..3 + step) {
            0 => Allowance::Banned,
            1 | 2 => Allowance::AtMost(self.0.usize(..3)),
            _ => Allowance::All,
        }
    }
}

impl<N: Folding<Data: Send> + Sync> Trial<N> {
    pub fn new(colored: ColoredEGraph<Math, N>, seed: u64, mix: Mix) -> Self {
        let (clones, random) = (Clones::new(N::FOLDS), Rng::with_seed(seed));
        let mut trial = Self { colored, clones, random, held: Vec::new(), guests: Vec::new(), mix };
        trial.configure();
        for _ in 0..if mix.hubs { 40 } else { 0 } {
            let term = hub_text(&mut trial.random).parse().unwrap();
            trial.add(Color::ROOT, term);
        }
        trial
    }

    fn configure(&mut self) {
        self.colored.set_parallel(self.mix.is_parallel);
        if self.mix.is_eager {
            self.colored.__be_eager();
        }
    }

    fn color(&mut self) -> Color {
        let colors: Vec<Color> = self.colored.colors().collect();
        if self.random.u32(..6) == 0 { Color::ROOT } else { self.random.choice(colors).unwrap() }
    }

    fn term(&mut self) -> RecExpr<Math> {
        random_text(&mut self.random, 2, &[]).parse().unwrap()
    }

    fn rule(&mut self) -> RandomRule {
        let like = self.random.choice(&self.clones.rules).filter(|_| self.random.bool());
        RandomRule::new(&mut self.random, like.map(|(_, rule)| rule), self.mix.closures)
    }

    fn held_in(&mut self, color: Color) -> Option<(Id, RecExpr<Math>)> {
        let visible = self.held.iter().filter(|held| self.clones.inherits(color, held.0));
        self.random.choice(visible.collect::<Vec<_>>()).map(|(_, id, term)| (*id, term.clone()))
    }

    fn add(&mut self, color: Color, term: RecExpr<Math>) {
        self.clones.union(color, &term, &term);
        self.held.push((color, self.colored.add_expr(color, &term), term));
    }

    pub fn operate(&mut self) {
        let (color, a, b) = (self.color(), self.term(), self.term());
        match self.random.u32(..if self.mix.capabilities { 28 } else { 20 }) {
            0..4 => {
                self.colored.branch(color);
                self.clones.branch(color);
            }
            4..8 => self.add(color, a),
            8 => {
                self.clones.union(color, &a, &a);
                self.colored.add_term(color, &a);
            }
            9..11 => {
                self.clones.union(color, &a, &b);
                self.colored.union_terms(color, &a, &b);
            }
            11..13 => {
                if let Some(((x, a), (y, b))) = self.held_in(color).zip(self.held_in(color)) {
                    self.clones.union(color, &a, &b);
                    self.colored.union(color, x, y);
                }
            }
            // A new rule wakes every color, so eager trials soon stop adding any.
            13..15 if self.mix.is_eager && self.clones.rules.len() > 2 => self.add(Color::ROOT, a),
            13..15 => self.add_rule(Color::ROOT),
            15 if color != Color::ROOT && self.random.bool() => {
                self.colored.close(color);
                self.clones.close(color);
            }
            16 => self.colored = self.colored.clone(),
            20 if self.random.bool() => self.add_rule(color),
            21 => self.hide(color),
            22 => {
                if let Some((id, term)) = self.held_in(color).filter(|_| N::FOLDS) {
                    let data = 1 << self.random.u32(..8);
                    self.clones.assume(color, &term, data);
                    N::assume(&mut self.colored, color, id, data);
                }
            }
            23 if self.random.bool() && !self.mix.explains => self.save_and_load(),
            _ if self.clones.largest() >= MAX_NODES => {}
            24..27 => self.use_runner(color),
            27 => self.cut_short(),
            _ => {
                let (steps, changed) = self.step_clones(&[], |_| true);
                // The trait leaves the rebuild to whatever comes next.
                let progress = Saturate::run(&mut self.colored, steps);
                assert_eq!((progress.steps, progress.saturated), (changed, changed < steps));
            }
        }
    }

    fn add_rule(&mut self, color: Color) {
        let rule = self.rule();
        self.colored.add_rewrite_in(color, &rule.rewrite());
        self.clones.rules.push((color, rule));
    }

    /// Takes some steps, and says how many, and how many of them changed something.
    fn step_clones(
        &mut self,
        guests: &[RandomRule],
        takes_part: impl Fn(&[usize]) -> bool,
    ) -> (usize, usize) {
        let (mut steps, mut changed) = (0, 0);
        while steps == 0 || (self.clones.largest() < MAX_NODES && self.random.bool()) {
            let Some(has_changed) = self.clones.step(guests, &takes_part) else { break };
            (steps, changed) = (steps + 1, changed + usize::from(has_changed));
        }
        (steps, changed)
    }

    fn hide(&mut self, color: Color) {
        let Some((id, term)) = self.held_in(color) else { return };
        self.colored.rebuild();
        let class = |child| {
            self.colored.lookup_expr(color, &term[child].build_recexpr(|at| term[at].clone()))
        };
        let top = term[term.root()].clone().map_children(|child| class(child).unwrap());
        self.colored.retain(color, id, |node| *node != top);
        self.clones.hide(color, &term);
    }

    fn save_and_load(&mut self) {
        let mut bytes = Vec::new();
        self.colored.rebuild();
        self.colored.save(&mut bytes).unwrap();
        self.colored = ColoredEGraph::load(&bytes[..], N::default()).unwrap();
        self.configure();
        for (color, rule) in &self.clones.rules {
            if self.colored.is_open(*color) {
                self.colored.add_rewrite_in(*color, &rule.rewrite());
            }
        }
    }

    fn runner(&mut self) -> Runner<'static, Math, N> {
        Runner::new(std::mem::take(&mut self.colored)).with_time_limit(Duration::MAX)
    }

    fn some_guests(&mut self) -> (Vec<RandomRule>, Vec<Rewrite<Math, N>>) {
        if self.guests.len() < 3 {
            let rule = self.rule();
            self.guests.push((rule.clone(), rule.rewrite()));
        }
        self.guests.iter().filter(|_| self.random.u32(..4) > 0).cloned().unzip()
    }

    /// A run over some colors, of which one may have stopped.
    fn use_runner(&mut self, top: Color) {
        let (tops, stopped, (rules, rewrites)) = (
            [top, if self.random.bool() { top } else { self.color() }],
            self.color(),
            self.some_guests(),
        );
        let stopped = Some(stopped).filter(|&color| {
            tops.iter().any(|&top| self.clones.inherits(color, top)) && self.random.bool()
        });
        let has = |lineage: &[usize], color: &Color| lineage.contains(&color.index());
        let takes_part = |lineage: &[usize]| {
            tops.iter().any(|top| has(lineage, top))
                && !stopped.iter().any(|color| has(lineage, color))
        };
        let (steps, _) = self.step_clones(&rules, takes_part);
        let runner = self.runner().with_colors(tops).with_iter_limit(steps);
        let runner = runner.with_goal(move |_, color| Some(color) == stopped).run(&rewrites);
        stopped.inspect(|&color| assert_eq!(runner.stop_reason_of(color), Some(StopReason::Goal)));
        self.colored = runner.egraph;
    }

    /// Runs that are cut short in every way, and then one that is not, if the rules saturate soon.
    /// With a hidden e-node, the fixed point depends on the order of the matches.
    fn cut_short(&mut self) {
        let (rules, rewrites) = self.some_guests();
        let mut clones = self.clones.clone();
        let is_saturated = (0..8)
            .any(|_| clones.largest() < MAX_NODES && clones.step(&rules, |_| true) == Some(false));
        if !is_saturated || self.colored.colors().any(|color| clones.get(color).has_hidden_nodes())
        {
            return;
        }
        self.clones = clones;
        for _ in 0..3 {
            self.colored.rebuild();
            let (color, room) = (self.color(), self.random.usize(..4));
            let (all, own) =
                (self.colored.stored_nodes() + room, self.colored.size(color).nodes + room);
            let runner =
                self.runner().with_colors([self.random.choice([Color::ROOT, color]).unwrap()]);
            let runner = match self.random.u32(..3) {
                0 => runner.with_node_limit(all),
                1 => runner.with_limits_of(color, ColorLimits::default().with_node_limit(own)),
                _ => runner.with_scheduler(Moody(self.random.fork())).with_iter_limit(2 + room),
            };
            self.colored = runner.run(&rewrites).egraph;
        }
        let runner = self
            .runner()
            .with_scheduler(Moody(self.random.fork()))
            .with_iter_limit(500)
            .run(&rewrites);
        assert_eq!(runner.stop_reason, Some(StopReason::Saturated));
        self.colored = runner.egraph;
    }
}

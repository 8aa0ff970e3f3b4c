//! The operations of a trial that run rules.

use std::time::Duration;

use colored_egraph::{
    Allowance, BackoffScheduler, Color, ColorLimits, Rewrite, Runner, Saturate, Scheduler,
    StopReason,
};
use fastrand::Rng;

use crate::language::Math;
use crate::oracle::{Context, Folding};
use crate::rules::RandomRule;
use crate::trial::{Caches, MAX_NODES, Trial, disturb};

/// Holds back rules at random, and less so as the run goes on.
struct Moody(Rng);

impl Scheduler for Moody {
    fn allowance(&mut self, step: usize, _: usize) -> Allowance {
        match self.0.usize(..4 + step) {
            0 => Allowance::Banned,
            3 => Allowance::AllOrNone(self.0.usize(..4)),
            1 | 2 => Allowance::AtMost(self.0.usize(..3)),
            _ => Allowance::All,
        }
    }
}

impl<N: Folding<Data: Send> + Sync> Trial<N> {
    /// Takes some steps, and says how many, and how many of them changed something.
    fn step_clones(
        &mut self,
        guests: &[RandomRule],
        takes_part: impl Fn(&Context) -> bool,
    ) -> (usize, usize) {
        let (mut steps, mut changed) = (0, 0);
        while steps == 0 || (self.clones.largest() < MAX_NODES && self.random.bool()) {
            let Some(has_changed) = self.clones.step(guests, &takes_part) else { break };
            (steps, changed) = (steps + 1, changed + usize::from(has_changed));
        }
        (steps, changed)
    }

    pub fn run(&mut self) {
        let (steps, changed) = self.step_clones(&[], |_| true);
        // The trait leaves the rebuild to whatever comes next.
        let progress = Saturate::run(&mut self.colored, steps);
        assert_eq!((progress.steps, progress.saturated), (changed, changed < steps));
    }

    fn runner(&mut self) -> Runner<'static, Math, N> {
        let runner = Runner::new(std::mem::take(&mut self.colored)).with_time_limit(Duration::MAX);
        if self.mix.caches != Caches::Drawn {
            return runner;
        }
        let mut random = self.random.fork();
        runner.with_hook(move |colored| {
            disturb(colored, &mut random);
            colored.__check_schedule();
            Ok(())
        })
    }

    fn some_guests(&mut self) -> (Vec<RandomRule>, Vec<Rewrite<Math, N>>) {
        if self.guests.len() < 3 {
            let rule = self.rule();
            self.guests.push((rule.clone(), rule.rewrite()));
        }
        // The rules of an earlier run are then dropped.
        if self.random.u32(..4) == 0 {
            self.guests.iter_mut().for_each(|(rule, rewrite)| *rewrite = rule.rewrite());
        }
        self.guests.iter().filter(|_| self.random.u32(..4) > 0).cloned().unzip()
    }

    /// A run over some colors, of which one may have stopped.
    pub fn use_runner(&mut self, top: Color) {
        let (tops, stopped, (rules, rewrites)) = (
            [top, if self.random.bool() { top } else { self.color() }],
            self.color(),
            self.some_guests(),
        );
        let stopped = Some(stopped).filter(|&color| {
            tops.iter().any(|&top| self.clones.inherits(color, top)) && self.random.bool()
        });
        let takes_part = |clone: &Context| {
            tops.iter().any(|&top| clone.inherits(top))
                && !stopped.is_some_and(|color| clone.inherits(color))
                && (clone.is_root() || !clone.is_contradictory())
        };
        let (steps, _) = self.step_clones(&rules, takes_part);
        let runner = self.runner().with_colors(tops).with_iter_limit(steps);
        let runner = runner.with_goal(move |_, color| Some(color) == stopped).run(&rewrites);
        if let Some(color) = stopped.filter(|&color| !self.clones.get(color).is_contradictory()) {
            assert_eq!(runner.stop_reason_of(color), Some(StopReason::Goal));
        }
        self.colored = runner.egraph;
    }

    /// Cuts runs short, also once the root is saturated and only some colors have new terms.
    pub fn cut_short(&mut self, color: Color) {
        let (rules, rewrites) = self.some_guests();
        if self.cut_and_finish(color, &rules, &rewrites) {
            let mut colors: Vec<Color> = self.colored.colors().skip(1).collect();
            colors.retain(|&other| other == color || self.random.bool());
            for &other in &colors {
                let term = self.random.choice(&rules).map(|rule| rule.instance(&mut self.random));
                let term = term.unwrap_or_else(|| self.term());
                self.add(other, term);
            }
            // The newest color tends to be the deepest, and the last that a step reaches.
            self.cut_and_finish(colors.last().copied().unwrap_or(color), &rules, &rewrites);
        }
    }

    /// Runs that are cut short in every way, and then one that is not, if the rules saturate soon.
    /// With a hidden e-node or a contradiction, the fixed point depends on the order of the matches.
    fn cut_and_finish(
        &mut self,
        color: Color,
        rules: &[RandomRule],
        rewrites: &[Rewrite<Math, N>],
    ) -> bool {
        let (mut clones, ballast) = (self.clones.clone(), self.ballast(color));
        for (color, leaf) in &ballast {
            clones.union(*color, leaf, leaf);
        }
        let is_saturated = (0..8)
            .any(|_| clones.largest() < MAX_NODES && clones.step(rules, |_| true) == Some(false));
        let depends_on_order =
            |clone: &Context| clone.has_hidden_nodes() || clone.is_contradictory();
        if !is_saturated || self.colored.colors().any(|color| depends_on_order(clones.get(color))) {
            return false;
        }
        self.clones = clones;
        for _ in 0..self.random.usize(1..=3) {
            self.colored.rebuild();
            let (color, room) = (self.color(), self.random.usize(..4));
            let (all, own) =
                (self.colored.stored_nodes() + room, self.colored.size(color).nodes + room);
            let runner = self
                .runner()
                .with_colors([self.random.choice([Color::ROOT, Color::ROOT, color]).unwrap()]);
            let runner = match self.random.u32(..4) {
                0 | 1 => runner.with_node_limit(all),
                2 => runner.with_limits_of(color, ColorLimits::default().with_node_limit(own)),
                _ => runner.with_scheduler(Moody(self.random.fork())).with_iter_limit(2 + room),
            };
            self.colored = runner.run(rewrites).egraph;
        }
        self.revisit(&ballast);
        // Holding back the rule that merges can let the others grow without end.
        if self.random.u32(..4) == 0 {
            let scheduler = BackoffScheduler::default().with_initial_match_limit(2);
            let runner = self.runner().with_scheduler(scheduler).with_node_limit(MAX_NODES);
            self.colored = runner.run(rewrites).egraph;
        }
        // A scheduler makes every color due again, which would hide one that was forgotten.
        let mut runner = self.runner().with_iter_limit(500);
        if self.random.bool() {
            runner = runner.with_scheduler(Moody(self.random.fork()));
        }
        let runner = runner.run(rewrites);
        assert_eq!(runner.stop_reason, Some(StopReason::Saturated));
        self.colored = runner.egraph;
        true
    }
}

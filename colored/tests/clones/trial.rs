//! Random operations, made on a colored e-graph and on clones alike.

use colored_egraph::{Color, ColoredEGraph, Rewrite, Saturate};
use egg::{Id, Language, RecExpr};
use fastrand::Rng;

use crate::language::{Math, hub_text, random_text};
use crate::oracle::{Clones, Folding};
use crate::rules::RandomRule;

/// No more steps are taken once a clone is this large.
pub const MAX_NODES: usize = 120;

/// More colors than it takes for them to sleep, and more e-nodes than make a color worth keeping.
const CROWD: usize = 20;
const BALLAST: usize = 16;

/// More visits than it takes for a color to be kept.
const REVISITS: usize = 70;

/// When colors stay on the working graph, sleep and are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Caches {
    Never,
    /// As for users. A small trial hardly gets there.
    #[default]
    AtThresholds,
    /// The same, in a trial with enough colors and visits.
    AtThresholdsInCrowd,
    AtOnce,
    /// Each threshold and each switch is drawn at random, and colors are kept, evicted, put to sleep
    /// and woken between any two operations or steps.
    Drawn,
}

/// Does to some colors what the caches could have done at this moment.
pub fn disturb<N: Folding>(colored: &mut ColoredEGraph<Math, N>, random: &mut Rng) {
    while random.u32(..3) == 0 {
        let color = random.choice(colored.colors().collect::<Vec<_>>()).unwrap();
        match random.u32(..8) {
            0..3 => colored.__force_keeping(color, true),
            3 | 4 => colored.__force_keeping(color, false),
            5 | 6 => colored.__force_sleeping(color, true),
            _ => colored.__force_sleeping(color, false),
        }
    }
}

/// What a trial does beyond adding, merging, branching and running rules.
#[derive(Clone, Copy, Default)]
pub struct Mix {
    pub closures: bool,
    /// Local rules, runners, limits, hiding, disequalities, assumed data, saving and loading.
    pub capabilities: bool,
    pub caches: Caches,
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
    /// The numbers of the operations that this trial makes.
    operations: Vec<u32>,
}

impl<N: Folding<Data: Send> + Sync> Trial<N> {
    pub fn new(colored: ColoredEGraph<Math, N>, seed: u64, mix: Mix) -> Self {
        let (clones, mut random) = (Clones::new(N::FOLDS), Rng::with_seed(seed));
        // One capability can mask a fault in another, so each trial leaves out some and doubles others.
        let mut operations = Vec::from_iter(0..20);
        for capability in (20..34).filter(|_| mix.capabilities) {
            operations.extend(vec![capability; random.choice([0, 0, 1, 3]).unwrap()]);
        }
        let (held, guests) = (Vec::new(), Vec::new());
        let mut trial = Self { colored, clones, random, held, guests, mix, operations };
        trial.configure();
        for _ in 0..if mix.hubs { 40 } else { 0 } {
            let term = hub_text(&mut trial.random).parse().unwrap();
            trial.add(Color::ROOT, term);
        }
        if mix.caches == Caches::AtThresholdsInCrowd {
            for _ in 0..CROWD {
                let parent = trial.color();
                trial.branch(parent);
            }
        }
        trial
    }

    fn configure(&mut self) {
        self.colored.set_parallel(self.mix.is_parallel);
        match self.mix.caches {
            Caches::Never => self.colored.__use_no_caches(),
            Caches::AtThresholds | Caches::AtThresholdsInCrowd => {}
            Caches::AtOnce => self.colored.__be_eager(),
            Caches::Drawn if self.random.u32(..4) == 0 => {}
            Caches::Drawn => self.colored.__tune_at_random(|| self.random.bool()),
        }
    }

    pub fn color(&mut self) -> Color {
        let colors: Vec<Color> = self.colored.colors().collect();
        if self.random.u32(..6) == 0 { Color::ROOT } else { self.random.choice(colors).unwrap() }
    }

    pub fn term(&mut self) -> RecExpr<Math> {
        random_text(&mut self.random, 2, &[]).parse().unwrap()
    }

    pub fn rule(&mut self) -> RandomRule {
        let like = self.random.choice(&self.clones.rules).filter(|_| self.random.bool());
        RandomRule::new(&mut self.random, like.map(|(_, rule)| rule), self.mix.closures)
    }

    fn held_in(&mut self, color: Color) -> Option<(Id, RecExpr<Math>)> {
        let visible = self.held.iter().filter(|held| self.clones.inherits(color, held.0));
        self.random.choice(visible.collect::<Vec<_>>()).map(|(_, id, term)| (*id, term.clone()))
    }

    fn branch(&mut self, parent: Color) {
        self.colored.branch(parent);
        self.clones.branch(parent);
    }

    pub fn add(&mut self, color: Color, term: RecExpr<Math>) {
        self.clones.union(color, &term, &term);
        self.held.push((color, self.colored.add_expr(color, &term), term));
    }

    pub fn operate(&mut self) {
        self.make_operation();
        if self.mix.caches == Caches::Drawn {
            disturb(&mut self.colored, &mut self.random);
        }
        self.colored.__check_schedule();
    }

    fn make_operation(&mut self) {
        let (color, a, b) = (self.color(), self.term(), self.term());
        match self.random.choice(&self.operations).unwrap() {
            0..4 => self.branch(color),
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
            // A new rule wakes every color, so trials of sleep soon stop adding any.
            13..15 if self.seeks_caches() && self.clones.rules.len() > 2 => {
                self.add(Color::ROOT, a)
            }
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
            #[cfg(feature = "serde")]
            23 if self.random.bool() => self.save_and_load(),
            28 => self.assume_distinct(color),
            29 => self.keep(color),
            30 => self.meet_one(color),
            32 => self.deny_leaf(color, a),
            _ if self.clones.largest() >= MAX_NODES => {}
            24..27 => self.use_runner(color),
            27 | 31 => self.cut_short(color),
            33 => self.split_and_lift(color),
            _ => self.run(),
        }
    }

    fn add_rule(&mut self, color: Color) {
        let rule = self.rule();
        self.colored.add_rewrite_in(color, &rule.rewrite());
        self.clones.rules.push((color, rule));
    }

    fn seeks_caches(&self) -> bool {
        matches!(self.mix.caches, Caches::AtThresholdsInCrowd | Caches::AtOnce | Caches::Drawn)
    }

    /// New leaves for `color` and another in turn, enough for both to be worth keeping.
    pub fn ballast(&mut self, color: Color) -> Vec<(Color, RecExpr<Math>)> {
        let (pair, name) = ([color, self.color()], self.random.u32(..));
        let count = match self.mix.caches {
            Caches::Never | Caches::AtThresholds | Caches::Drawn => 0,
            Caches::AtThresholdsInCrowd => 2 * BALLAST,
            Caches::AtOnce => BALLAST / 2,
        };
        (0..count).map(|at| (pair[at % 2], format!("own{name}.{at}").parse().unwrap())).collect()
    }

    /// Goes back and forth between colors, and not on the clones, until they are kept.
    pub fn revisit(&mut self, ballast: &[(Color, RecExpr<Math>)]) {
        for (color, leaf) in ballast.iter().cycle().take(2 * REVISITS) {
            self.colored.add_expr(*color, leaf);
            self.colored.rebuild();
        }
    }

    fn keep(&mut self, color: Color) {
        let ballast = self.ballast(color);
        self.revisit(&ballast);
        for (color, leaf) in &ballast {
            self.clones.union(*color, leaf, leaf);
        }
    }

    /// Makes a leaf 1 in `color`, or an `f` in the root. `modify` acts where the two meet.
    fn meet_one(&mut self, color: Color) {
        let leaf = self.random.choice(["a", "b"]).unwrap().parse().unwrap();
        let (color, other) = match self.random.bool() {
            true => (color, "1".into()),
            false => (Color::ROOT, format!("(f {})", self.term())),
        };
        let other = other.parse().unwrap();
        self.clones.union(color, &leaf, &other);
        self.colored.union_terms(color, &leaf, &other);
    }

    fn assume_distinct(&mut self, color: Color) {
        if let Some(((x, a), (y, b))) = self.held_in(color).zip(self.held_in(color)) {
            self.clones.assume_distinct(color, &[a, b]);
            self.colored.assume_distinct(color, x, y);
        }
    }

    /// Assumes a disequality of the kind that rules ask for.
    fn deny_leaf(&mut self, color: Color, other: RecExpr<Math>) {
        let pair = [self.random.choice(["a", "b"]).unwrap().parse().unwrap(), other];
        let [x, y] = pair.clone().map(|term| {
            self.add(color, term);
            self.held[self.held.len() - 1].1
        });
        self.clones.assume_distinct(color, &pair);
        self.colored.assume_distinct(color, x, y);
    }

    fn split_and_lift(&mut self, color: Color) {
        let Some(cases) = (0..self.random.usize(2..4))
            .map(|_| self.held_in(color).zip(self.held_in(color)))
            .collect::<Option<Vec<_>>>()
        else {
            return;
        };
        let split =
            self.colored.split(color, &cases.iter().map(|(a, b)| (a.0, b.0)).collect::<Vec<_>>());
        let common = self.term();
        for (&case, (a, b)) in split.cases().iter().zip(&cases) {
            self.clones.branch(color);
            self.clones.union(case, &a.1, &b.1);
            self.add(case, common.clone());
        }
        self.run();
        let mut possible = split.cases().to_vec();
        possible.retain(|&case| !self.clones.get(case).is_contradictory());
        if !possible.is_empty() && self.clones.lift_terms(color, &possible) {
            self.colored.lift_terms(&split, usize::MAX);
        }
    }

    fn hide(&mut self, color: Color) {
        let Some((id, term)) = self.held_in(color) else { return };
        // `modify` reads these, and would depend on whether it ran before they were hidden.
        if N::FOLDS && matches!(term[term.root()], Math::F(_)) {
            return;
        }
        self.colored.rebuild();
        let class = |child| {
            self.colored.lookup_expr(color, &term[child].build_recexpr(|at| term[at].clone()))
        };
        let top = term[term.root()].clone().map_children(|child| class(child).unwrap());
        self.colored.retain(color, id, |node| *node != top);
        self.clones.hide(color, &term);
    }

    #[cfg(feature = "serde")]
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
}

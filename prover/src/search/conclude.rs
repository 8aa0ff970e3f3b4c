//! Takes steps, closes what is contradictory, and lifts what all cases agree on.

use congruence::{BoundedStep, Color, MultiCongruence};
use rustc_hash::FxHashSet;
use suites::Node;
use suites::logic::FunctionId;

use crate::encode::patterns::constant;
use crate::search::cases::{Cases, Reason, State};
use crate::search::outcome::StopReason;
use crate::search::state::{Numbers, Search};
use crate::settings::Aim;

/// Giving up the root ends the attempt, so its forecast must be this many times the budget.
const ROOT_LEEWAY: usize = 16;

/// What a split tells its parent.
enum Lesson {
    Contradictory,
    GoalHolds,
    Equal(Vec<Vec<egg::Id>>),
}

impl<B: MultiCongruence<Node> + ?Sized> Search<'_, B> {
    pub fn goal_holds(&mut self, color: Color) -> bool {
        self.backend.equal_terms(color, &self.goal, &constant(FunctionId::TRUE))
    }

    /// Takes up to `steps` steps while the root is within `root_nodes`. Says whether they saturated.
    pub fn saturate(&mut self, steps: usize, root_nodes: usize) -> bool {
        self.sweep();
        self.solve();
        for _ in 0..steps {
            if self.is_over
                || self.cases.state(self.top) != State::Open
                || self.backend.size(Color::ROOT).nodes > root_nodes
            {
                break;
            }
            let mut is_saturated = self.step();
            self.note_growth();
            self.sweep();
            is_saturated &= !(self.fold() || self.solve());
            if is_saturated {
                return true;
            }
        }
        false
    }

    /// Says whether there were literals to fold.
    fn fold(&mut self) -> bool {
        let Numbers::Folded(integers) = &mut self.numbers else { return false };
        let open: Vec<Color> = self.cases.open().collect();
        !self.is_over && integers.fold(self.store, &open, &mut self.fresh, self.backend)
    }

    /// Draws the conclusions of arithmetic in each case that has no open cases of its own, and says
    /// whether there were any.
    fn solve(&mut self) -> bool {
        let Numbers::Solved(calculator) = &mut self.numbers else { return false };
        let parents: FxHashSet<Color> =
            self.cases.open().filter_map(|it| self.cases.parent(it)).collect();
        let mut has_learned = false;
        for color in self.cases.open().filter(|color| !self.is_over && !parents.contains(color)) {
            has_learned |=
                calculator.deduce(self.store, color, &mut self.fresh, self.backend, self.observer);
        }
        if has_learned {
            self.sweep();
        }
        has_learned
    }

    /// Says whether the step changed nothing.
    fn step(&mut self) -> bool {
        let max_new_terms = self.settings.max_new_terms.unwrap_or(usize::MAX);
        let BoundedStep { changed, overflowed } = self.backend.step_below(self.top, max_new_terms);
        for &color in &overflowed {
            self.hit(StopReason::Nodes);
            match color {
                Color::ROOT => self.is_over = true,
                _ => self.cases.cases[color.index()].state = State::Abandoned,
            }
        }
        self.cases.drop_orphans();
        !changed && overflowed.is_empty()
    }

    /// Follows up on a new level. Says whether nothing is left for the rules to do.
    pub fn saturate_and_conclude(&mut self) -> bool {
        let is_saturated = self.saturate(self.settings.split_steps, self.settings.max_nodes);
        let mut learned = false;
        for level in (0..self.levels.len()).rev() {
            let end = self.levels.get(level + 1).copied().unwrap_or(self.cases.splits.len());
            if !self.is_over && self.lift(self.levels[level]..end) {
                learned = true;
                self.sweep();
            }
        }
        is_saturated && !learned
    }

    fn note_growth(&mut self) {
        for at in 0..self.cases.alive.len() {
            let (color, index) = (self.cases.alive[at], self.cases.alive[at].index());
            if self.cases.state(color) == State::Open {
                let parent =
                    self.cases.parent(color).map(|parent| self.cases.cases[parent.index()].growth);
                let nodes = self.backend.size(color).nodes;
                self.cases.cases[index].growth.stepped(nodes, parent.unwrap_or_default());
            }
        }
    }

    fn is_too_large(&mut self, color: Color) -> bool {
        let (nodes, max_nodes) = (self.backend.size(color).nodes, self.settings.max_nodes);
        let growth = &mut self.cases.cases[color.index()].growth;
        growth.resize(nodes);
        let leeway = if color == Color::ROOT { ROOT_LEEWAY } else { 1 };
        nodes > max_nodes
            || (!self.settings.strategy.ignores_growth && growth.forecast() / leeway > max_nodes)
    }

    /// Closes the colors that are contradictory or too large. Rules could collapse the former.
    pub fn sweep(&mut self) {
        let (truth, falsity) = (constant(FunctionId::TRUE), constant(FunctionId::FALSE));
        let Cases { cases, alive, .. } = &mut self.cases;
        alive.retain(|color| cases[color.index()].state == State::Open);
        for at in 0..self.cases.alive.len() {
            let (color, index) = (self.cases.alive[at], self.cases.alive[at].index());
            if self.cases.state(color) != State::Open {
                continue;
            }
            if self
                .cases
                .parent(color)
                .is_some_and(|parent| self.cases.state(parent) != State::Open)
            {
                self.cases.cases[index].state = State::Dropped;
            } else if let Some(pair) = self
                .backend
                .equal_terms(color, &truth, &falsity)
                .then_some([FunctionId::TRUE, FunctionId::FALSE])
                .or_else(|| match &self.numbers {
                    Numbers::Folded(integers) => integers.clash(color, self.backend),
                    _ => None,
                })
            {
                self.observer.clash(self.backend, color, [&constant(pair[0]), &constant(pair[1])]);
                self.close(color, State::Contradictory);
            } else if self.is_too_large(color) {
                self.hit(StopReason::Nodes);
                self.close(color, State::Abandoned);
            }
        }
        if self.settings.strategy.aim == Aim::Refute {
            let refutation = self.cases.cases.get(1).map(|case| case.state);
            if refutation == Some(State::Contradictory) {
                self.backend.union_terms(Color::ROOT, &self.goal, &truth);
            }
            self.is_over |= refutation.is_some_and(|state| state != State::Open);
        }
    }

    pub fn close(&mut self, color: Color, state: State) {
        if color == Color::ROOT {
            self.is_over = true;
            if state == State::Contradictory {
                self.hit(StopReason::Contradiction);
            }
        } else {
            self.cases.cases[color.index()].state = state;
            self.backend.close(color);
        }
    }

    /// Concludes from the splits of one level, and says whether a parent learned anything.
    fn lift(&mut self, splits: std::ops::Range<usize>) -> bool {
        let lessons: Vec<(Color, Lesson)> = splits.filter_map(|split| self.lesson(split)).collect();
        for (parent, lesson) in &lessons {
            match lesson {
                _ if self.cases.state(*parent) != State::Open => {}
                Lesson::Contradictory => self.close(*parent, State::Contradictory),
                Lesson::GoalHolds => {
                    self.backend.union_terms(*parent, &self.goal, &constant(FunctionId::TRUE))
                }
                Lesson::Equal(groups) => {
                    for pair in groups.iter().flat_map(|group| group.windows(2)) {
                        self.backend.union_classes(*parent, pair[0], pair[1]);
                    }
                }
            }
        }
        !lessons.is_empty()
    }

    fn lesson(&mut self, split: usize) -> Option<(Color, Lesson)> {
        let split = &self.cases.splits[split];
        let (parent, cases) = (self.cases.cases[split.parent as usize].color, self.cases.of(split));
        if self.cases.state(parent) != State::Open
            || cases.iter().any(|case| matches!(case.state, State::Abandoned | State::Dropped))
        {
            return None;
        }
        let open: Vec<Color> =
            cases.iter().filter(|case| case.state == State::Open).map(|case| case.color).collect();
        let lesson = match split.reason {
            Reason::Constructors(..) if open.is_empty() => Lesson::Contradictory,
            // Without detours, nothing below the parent could use what all its cases know.
            Reason::Constructors(..) if self.settings.strategy.aim == Aim::Refute => return None,
            Reason::Constructors(..) => Lesson::Equal(
                Some(self.backend.common_equalities(parent, &open))
                    .filter(|groups| !groups.is_empty())?,
            ),
            // These cases assume that the variables are a least counterexample. Inductions on two
            // variables mean two different orders, so only the goal itself may leave them.
            Reason::Premises | Reason::Induction(..) => {
                let is_news =
                    open.iter().all(|&case| self.goal_holds(case)) && !self.goal_holds(parent);
                is_news.then_some(Lesson::GoalHolds)?
            }
        };
        Some((parent, lesson))
    }
}

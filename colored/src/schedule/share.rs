//! One thread's share of a step: the matches that wait on its way down, and what it has to report.

use egg::Language;

use crate::analysis::Analysis;
use crate::layers::history::History;
use crate::layers::workspace::Workspace;
use crate::step::matches::{Matches, StackMark};
use crate::step::tally::Tally;
use crate::step::{Applier, Role, Search, Searched, Step};

pub(super) struct Share<'a, L: Language, N: Analysis<L>> {
    step: &'a Step<'a, L, N>,
    matches: Matches,
    tally: Tally,
    /// Some colors take no part, and their descendants must apply the matches that wait in them.
    is_scoped: bool,
    /// The steps that a leaf may take beyond this one, if no match waits above it.
    spare_steps: usize,
    /// The largest number of steps that have changed such a leaf.
    lead: usize,
    /// An ancestor has passed on only some of its matches.
    lacks_inherited: bool,
    /// Where the matches begin whose results the color at hand will get.
    inherited: StackMark,
    /// Matches wait in ancestors, on another thread.
    has_matches_elsewhere: bool,
}

/// What the search of a color has put on the stack of matches.
pub(super) struct Turn {
    searched: Searched,
    /// Where the color's own matches begin, and where those begin that it must apply.
    own: StackMark,
    to_apply: StackMark,
    lacked_inherited: bool,
    inherited_before: StackMark,
}

impl Turn {
    pub fn searched(&self) -> &Searched {
        &self.searched
    }
}

impl<'a, L: Language, N: Analysis<L>> Share<'a, L, N> {
    pub fn new(step: &'a Step<'a, L, N>, tally: Tally, is_scoped: bool) -> Self {
        Self {
            step,
            matches: Matches::default(),
            tally,
            is_scoped,
            spare_steps: 0,
            lead: 0,
            lacks_inherited: false,
            inherited: StackMark::default(),
            has_matches_elsewhere: false,
        }
    }

    /// A share for another thread, with the matches that wait if a descendant may have to read them.
    pub fn for_helper(&self) -> Self {
        let are_read = self.is_scoped || self.step.budget.max_new_terms().is_some();
        Self {
            matches: if are_read { self.matches.clone() } else { Matches::default() },
            tally: self.tally.blank(),
            lead: 0,
            has_matches_elsewhere: self.has_matches_elsewhere || !self.matches.is_empty(),
            ..*self
        }
    }

    pub fn step(&self) -> &'a Step<'a, L, N> {
        self.step
    }

    pub fn tally_mut(&mut self) -> &mut Tally {
        &mut self.tally
    }

    /// The tally and the lead so far.
    pub fn take_report(&mut self) -> (Tally, usize) {
        let blank = self.tally.blank();
        (std::mem::replace(&mut self.tally, blank), std::mem::take(&mut self.lead))
    }

    pub fn into_report(self) -> (Tally, usize) {
        (self.tally, self.lead)
    }

    pub fn add_report(&mut self, (tally, lead): (Tally, usize)) {
        self.tally.add(tally);
        self.note_lead(lead);
    }

    pub fn note_lead(&mut self, steps: usize) {
        self.lead = self.lead.max(steps);
    }

    pub fn allow_spare_steps(&mut self, steps: usize) {
        self.spare_steps = steps;
    }

    /// The steps that a leaf may take after `turn`. With no match above it, the leaf depends on
    /// nothing that the rest of the run could change.
    pub fn spare_steps_after(&self, turn: &Turn) -> usize {
        let has_no_match_above = !self.has_matches_elsewhere && turn.own == StackMark::default();
        if has_no_match_above { self.spare_steps } else { 0 }
    }

    pub fn search_base(
        &mut self,
        workspace: &mut Workspace<N::Data>,
        history: &History,
        role: Role,
    ) -> Turn {
        let lists = (&mut self.matches, &mut self.tally);
        let floor = StackMark::default();
        let searched = Search::new(self.step, workspace, lists, role, floor).base(history);
        self.lacks_inherited = !searched.has_all_matches();
        Turn {
            searched,
            own: floor,
            to_apply: floor,
            lacked_inherited: false,
            inherited_before: floor,
        }
    }

    /// Searches the color at hand, which lies on a base.
    pub fn search(&mut self, workspace: &mut Workspace<N::Data>, role: Role) -> Turn {
        let own = self.matches.mark();
        let lacked_inherited = self.lacks_inherited;
        // The matches of ancestors may rest on e-nodes that are hidden here.
        let searches_everything = role == Role::Inherits
            && (lacked_inherited
                || (!self.matches.is_empty() && workspace.graph.has_hidden_rows()));
        let inherited_before = self.inherited;
        if searches_everything {
            self.inherited = own;
        }
        let searched = {
            let lists = (&mut self.matches, &mut self.tally);
            let mut search = Search::new(self.step, workspace, lists, role, self.inherited);
            if searches_everything { search.everything() } else { search.difference() }
        };
        if role == Role::PassesOn {
            self.lacks_inherited |= !searched.has_all_matches();
        } else if !searched.has_overflowed() {
            workspace.top_mut().mark_searched(self.step.rules.version);
        }
        let to_apply =
            if role == Role::Inherits && !searches_everything { StackMark::default() } else { own };
        Turn { searched, own, to_apply, lacked_inherited, inherited_before }
    }

    pub fn has_matches_for(&self, turn: &Turn) -> bool {
        self.matches.mark() != turn.to_apply
    }

    /// Changes the color at hand, and says whether it has had its whole step.
    pub fn apply(&mut self, workspace: &mut Workspace<N::Data>, turn: &Turn) -> bool {
        let matches = (&mut self.matches, turn.to_apply);
        Applier::new(self.step, workspace).apply(matches, &turn.searched, &mut self.tally)
    }

    /// Takes the matches of a turn off the stack.
    pub fn end(&mut self, turn: &Turn) {
        self.matches.truncate(turn.own);
        self.lacks_inherited = turn.lacked_inherited;
        self.inherited = turn.inherited_before;
    }
}

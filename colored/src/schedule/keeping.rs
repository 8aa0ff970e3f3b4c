//! Gives a working graph of its own to a color that is entered again and again.
//!
//! A kept color is in effect a clone, which adopts what its ancestors gain. A change or a query in
//! it then costs only itself. It is kept once its visits have cost as much as the copy, and evicted
//! once its ancestors have cost it as much, so neither choice loses more than a constant factor.

use congruence::{Color, ColorTree};
use egg::Language;

use super::bases::{Base, BaseId, News, Upkeep};
use super::places::Place;
use super::{Context, Schedule};
use crate::analysis::Analysis;
use crate::layers::history::History;
use crate::layers::layer::{Cost, Growth};
use crate::layers::workspace::Workspace;
use crate::matching::Helpers;

/// Saturating takes a few dozen visits, and a prover comes back as often to read its cases. Neither
/// must make every color a clone.
const ENOUGH_VISITS: u8 = 96;

/// A cheaper visit is not worth saving, nor are visits that cost less than this in all.
const MIN_WORK_OF_VISIT: u64 = 16;
const MIN_WORK: u32 = 1024;

/// One unit of work costs about as much as copying this many bytes of a working graph.
const BYTES_PER_WORK: usize = 256;

/// With fewer colors, waking them all costs less than a watch.
pub(super) const MIN_WATCHED: usize = 16;

/// A change is small if the base has this many colors for each row of it.
const COLORS_PER_ROW: usize = 4;

/// Listing a color costs as much as waking it a few times, and a larger change is likelier to wake
/// it anyway. So the watch waits for another small change for each so many rows.
const ROWS_PER_WAIT: usize = 16;
const MAX_WAITS: usize = 3;

/// Which caches are in use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Caching {
    /// Every rebuild ends with all colors in their patches.
    Off,
    /// The color at hand stays, and no color sleeps or is kept.
    #[cfg(feature = "monochrome")]
    Staying,
    All,
    /// All, each at the first chance, so that small tests reach them.
    Eager,
}

/// Why a color was entered.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// A caller changes it, and is likely to do so again.
    Change,
    /// It has changed above many children, which can sleep only if it is kept.
    ChangeAboveMany,
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub caching: Caching,
    /// The most bytes of working graphs beyond the root's.
    budget: usize,
}

impl Policy {
    /// With more busy colors than this on a base, most of the listing would be in vain.
    pub fn max_busy(self, colors: usize) -> usize {
        if self.caching == Caching::Eager { usize::MAX } else { colors / 4 }
    }

    /// Whether the colors of a base should sleep after it has changed or read so many rows.
    pub fn is_worth_watching<D>(self, base: &mut Base<D>, rows: usize) -> bool {
        let colors = base.colors;
        match self.caching {
            Caching::All => {
                let is_small = colors >= MIN_WATCHED && COLORS_PER_ROW * rows <= colors;
                base.small_changes = if is_small { base.small_changes + 1 } else { 0 };
                is_small && base.small_changes > (rows / ROWS_PER_WAIT).min(MAX_WAITS)
            }
            caching => caching == Caching::Eager && colors > 0,
        }
    }

    /// Charges the color at `height` for the work done `since`. Says whether it should be kept.
    #[inline]
    pub fn charge<D: Clone>(
        self,
        workspace: &mut Workspace<D>,
        height: usize,
        since: u64,
        purpose: Purpose,
    ) -> bool {
        let (work, is_eager) = (workspace.graph.work() - since, self.caching == Caching::Eager);
        if !is_eager && (work < MIN_WORK_OF_VISIT || self.caching != Caching::All) {
            return false;
        }
        let cost = &mut workspace.level_mut(height).layer.cost;
        cost.work = cost.work.saturating_add(work.try_into().unwrap_or(u32::MAX));
        cost.visits = cost.visits.saturating_add(match purpose {
            Purpose::Change => 4,
            Purpose::ChangeAboveMany => ENOUGH_VISITS / 8,
            Purpose::Other => 1,
        });
        let Cost { work, visits, .. } = *cost;
        let has_earned = match is_eager {
            true => visits >= 16,
            false => {
                visits >= ENOUGH_VISITS
                    && work >= MIN_WORK
                    && work as usize * BYTES_PER_WORK >= workspace.footprint()
            }
        };
        if has_earned {
            workspace.level_mut(height).layer.cost = Cost::default();
        }
        has_earned
    }
}

#[derive(Clone)]
pub(super) struct Keeping {
    policy: Policy,
    /// The bytes that kept colors take.
    bytes: usize,
    /// The colors that have earned a working graph.
    candidates: Vec<Color>,
    /// Counts the uses of bases.
    clock: u64,
}

impl Default for Keeping {
    fn default() -> Self {
        let policy = Policy { caching: Caching::All, budget: 256 << 20 };
        Self { policy, bytes: 0, candidates: Vec::new(), clock: 0 }
    }
}

impl Keeping {
    pub fn policy(&self) -> Policy {
        self.policy
    }

    pub fn propose(&mut self, color: Color) {
        self.candidates.push(color);
    }

    pub fn has_candidates(&self) -> bool {
        !self.candidates.is_empty()
    }
}

impl<D: Clone> Schedule<D> {
    pub fn set_caching(&mut self, caching: Caching) {
        self.keeping.policy.caching = caching;
    }

    /// Lets searches and walks use other threads, or not.
    pub fn set_parallel(&mut self, tuning: &'static crate::tuning::Tuning, parallel: bool) {
        let helpers = parallel.then(|| Helpers::new(tuning).into());
        for id in self.bases.iter().map(|(id, _)| id).collect::<Vec<_>>() {
            self.bases[id].workspace.scratch =
                crate::matching::Scratch::new(tuning, helpers.clone());
        }
    }

    pub fn is_parallel(&self) -> bool {
        self.bases[BaseId::ROOT].workspace.scratch.helpers().is_some()
    }

    pub fn set_keeping_budget<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        bytes: usize,
    ) {
        self.keeping.policy.budget = bytes;
        let was_clean = self.is_clean();
        while self.keeping.bytes > bytes {
            self.evict(context, self.coldest().expect("some color takes those bytes").1);
        }
        if was_clean {
            self.rebuild(context);
        }
    }

    /// Notes that a caller reads or changes a color on this base.
    #[inline]
    pub(super) fn note_use(&mut self, id: BaseId) {
        self.keeping.clock += 1;
        let Base { upkeep, workspace, .. } = &mut self.bases[id];
        if let Some(upkeep) = upkeep {
            (upkeep.credit, upkeep.last_used) = (workspace.graph.end().index(), self.keeping.clock);
        }
    }

    pub(super) fn resize_kept(&mut self, id: BaseId) {
        let Base { upkeep, workspace, .. } = &mut self.bases[id];
        if let Some(upkeep) = upkeep {
            let more = workspace.footprint().saturating_sub(upkeep.bytes);
            upkeep.bytes += more;
            self.keeping.bytes += more;
        }
    }

    /// The kept color that was used longest ago, and when.
    fn coldest(&self) -> Option<(u64, BaseId)> {
        let kept =
            self.bases.iter().filter_map(|(id, base)| Some((base.upkeep.as_ref()?.last_used, id)));
        kept.min_by_key(|&(last_used, _)| last_used)
    }

    /// Keeps the candidates that fit. An e-graph that was rebuilt stays so.
    pub(super) fn keep_candidates<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
    ) {
        let was_clean = self.is_clean();
        while let Some(color) = self.keeping.candidates.pop() {
            if context.shared.tree.is_open(color)
                && !self.is_base(color)
                && self.make_room(context, color)
            {
                self.keep(context, color);
            }
            if was_clean {
                self.rebuild_colors(context);
            }
        }
    }

    /// Says whether `color` fits into the budget, after evicting colors that nobody uses.
    fn make_room<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) -> bool {
        let bytes = self.bases[self.base_of(color)].workspace.footprint();
        while self.keeping.bytes + bytes > self.keeping.policy.budget || self.bases.is_full() {
            let idle_after = 16 * self.bases.count_kept() as u64 + 256;
            match self
                .coldest()
                .filter(|&(last_used, _)| last_used + idle_after < self.keeping.clock)
            {
                Some((_, cold)) => self.evict(context, cold),
                None => return false,
            }
        }
        true
    }

    fn keep<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) {
        let (tree, above) = (&context.shared.tree, self.go_to(context, color, Purpose::Other));
        self.rebuild_at_hand(context, above);
        let (history, below) =
            (self.history_at_hand(context, above), self.kept_right_below(tree, color));
        let (old_size, original) = (self.bases[above].size, &mut self.bases[above].workspace);
        let mut workspace = original.clone();
        original.discard();
        workspace.make_permanent(&context.shared.directory);
        // Its arrays grow with their next row.
        let (bytes, credit) = (2 * workspace.footprint(), workspace.graph.end().index());
        let (inbox, last_used) = (Vec::new(), self.keeping.clock);
        let upkeep = Upkeep { above, inbox, bytes, credit, last_used };
        let id = self.bases.insert(Base { history, ..Base::new(workspace, Some(upkeep)) });
        self.keeping.bytes += bytes;
        self.places[color.index()] = Place::Base(id);
        let (members, size) = (self.on_same_base(tree, color), self.bases[id].size);
        for &member in &members[1..] {
            let layer = self.move_to_base(member, id);
            layer.growth = Growth::between(size, layer.growth.after(old_size));
        }
        self.bases[above].colors -= members.len();
        self.bases[id].colors = members.len() - 1;
        self.bases[id].has_stale_children = self.agenda.needs_rebuild(color);
        self.bases[above].kept.retain(|kept| !below.contains(kept));
        self.bases[above].kept.push(id);
        for &kept in &below {
            self.bases[kept].upkeep().above = id;
        }
        self.bases[id].kept = below;
        for ancestor in tree.lineage(color).skip(1) {
            self.layer_mut(ancestor).kept_below += 1;
        }
        self.agenda.request_step(color);
    }

    /// How far the rules have come in the color at hand, if it were a base.
    fn history_at_hand<L: Language, N: Analysis<L, Data = D>>(
        &self,
        context: &Context<'_, L, N>,
        id: BaseId,
    ) -> History {
        let (workspace, rules, mut history) =
            (&self.bases[id].workspace, context.rules, History::default());
        let (level, ancestors) = workspace.levels().split_last().expect("there is a base");
        let is_idle = ancestors.iter().all(|above| !self.agenda.needs_step(above.color));
        if is_idle && !rules.has_own_rules(level.color) {
            let since = if level.layer.version == rules.version {
                level.searched
            } else {
                level.start.graph
            };
            history.set_searched(rules.active.plain.clone(), since.point());
            history.absorb(&workspace.graph, &since);
        }
        history
    }

    fn move_to_base(&mut self, color: Color, id: BaseId) -> &mut crate::layers::layer::Layer {
        self.agenda.set_behind(color);
        let Place::Stored(base, layer) = &mut self.places[color.index()] else {
            unreachable!("{color} is on no working graph")
        };
        (*base, layer.is_asleep) = (id, false);
        layer
    }

    /// Turns a kept color back into a patch, which is then due for a rebuild.
    fn evict<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
    ) {
        self.leave_to(context, id, 0);
        self.rebuild_at_hand(context, id);
        let (tree, color) = (&context.shared.tree, self.bases[id].color());
        let Base { workspace, kept, upkeep, .. } = *self.remove_base(tree, id);
        let Upkeep { above, inbox, .. } = upkeep.expect("it was kept");
        self.places[color.index()] = Place::Stored(above, workspace.into_layer());
        for member in self.on_same_base(tree, color) {
            self.move_to_base(member, above);
            self.bases[above].colors += 1;
        }
        for below in kept {
            self.bases[below].upkeep().above = above;
            self.bases[above].kept.push(below);
            for news in &inbox {
                self.send(below, news.clone());
            }
        }
        self.agenda.request_both(color);
    }

    pub(super) fn remove_base(&mut self, tree: &ColorTree, id: BaseId) -> Box<Base<D>> {
        let mut base = self.bases.remove(id);
        self.keeping.bytes -= base.upkeep().bytes;
        self.bases[base.upkeep().above].kept.retain(|&other| other != id);
        for ancestor in tree.lineage(base.color()).skip(1) {
            self.layer_mut(ancestor).kept_below -= 1;
        }
        base
    }

    /// The kept descendants of `color` that have no other between them and it.
    pub(super) fn kept_right_below(&self, tree: &ColorTree, color: Color) -> Vec<BaseId> {
        let kept = self.bases[self.base_of(color)].kept.iter().copied();
        kept.filter(|&id| tree.inherits(self.bases[id].color(), color)).collect()
    }

    /// All kept descendants of `color`.
    pub(super) fn kept_below(&self, tree: &ColorTree, color: Color) -> Vec<BaseId> {
        if self.layer(color).kept_below == 0 {
            return Vec::new();
        }
        let (mut all, mut next) = (self.kept_right_below(tree, color), 0);
        while let Some(&id) = all.get(next) {
            all.extend(&self.bases[id].kept);
            next += 1;
        }
        all
    }

    pub(super) fn send(&mut self, id: BaseId, news: News<D>) {
        self.bases[id].upkeep().inbox.push(news);
        self.agenda.request_both(self.bases[id].color());
    }

    /// Gives a kept color what its ancestors have gained, or evicts it if that is too much.
    pub(super) fn read_inbox<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
    ) {
        let upkeep = self.bases[id].upkeep();
        let work = |news: &News<D>| if let News::Delta(delta) = news { delta.work() } else { 1 };
        match upkeep.credit.checked_sub(upkeep.inbox.iter().map(work).sum()) {
            _ if upkeep.inbox.is_empty() => return,
            Some(credit) => upkeep.credit = credit,
            None => return self.evict(context, id),
        }
        self.leave_to(context, id, 0);
        let base = &mut self.bases[id];
        for news in std::mem::take(&mut base.upkeep().inbox) {
            match news {
                News::Delta(delta) => base.workspace.adopt(&context.shared.directory, &delta),
                News::Data(class, data) => {
                    crate::analysis::Propagation::new(context.shared, &mut base.workspace)
                        .assume([(class, data)])
                }
            }
        }
        base.workspace.top_mut().is_dirty = true;
        self.rebuild_at_hand(context, id);
    }
}

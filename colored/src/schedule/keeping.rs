//! Decides which colors get a working graph of their own, and which lose it again.
//!
//! A kept color is a plain clone: a change or a query in it costs only itself, and every change of
//! an ancestor is made in it once more. A color is kept once its visits have cost as much as the
//! copy would. It is evicted once applying its ancestors' changes, with no use in between, has cost
//! as much as the copy did. So neither choice loses more than a constant factor.

use congruence::{Color, ColorTree};
use rustc_hash::FxHashMap;

use crate::tuning::Tuning;

const DEFAULT_BUDGET: usize = 256 << 20;

/// Why a color was entered.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// A caller changes it, and is likely to do so again.
    Change,
    /// It has changed above many children, which can sleep only if it is kept.
    ChangeAboveMany,
    Other,
}

/// What the visits to a color have cost since it was last proposed.
#[derive(Clone, Copy, Default)]
struct Cost {
    work: u32,
    visits: u8,
}

/// What a kept color costs.
#[derive(Clone)]
struct Upkeep {
    bytes: usize,
    /// How many more rows of its ancestors it is worth, unless it is used.
    credit: usize,
    last_used: u64,
}

/// Whether another color fits into the budget.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Room {
    Enough,
    AfterEvicting(Color),
    None,
}

#[derive(Clone)]
pub(super) struct Keeping {
    /// The most bytes of working graphs beyond the root's, and how many there are.
    budget: usize,
    bytes: usize,
    /// By color.
    costs: Vec<Cost>,
    /// The colors that have earned a working graph.
    candidates: Vec<Color>,
    kept: FxHashMap<Color, Upkeep>,
    /// For a color, its kept descendants that have no other kept color between them and it.
    heirs: FxHashMap<Color, Vec<Color>>,
    /// Counts the uses of bases.
    clock: u64,
}

impl Keeping {
    pub fn new() -> Self {
        Self {
            budget: DEFAULT_BUDGET,
            bytes: 0,
            costs: Vec::new(),
            candidates: Vec::new(),
            kept: FxHashMap::default(),
            heirs: FxHashMap::default(),
            clock: 0,
        }
    }

    pub fn set_budget(&mut self, bytes: usize) {
        self.budget = bytes;
    }

    /// The kept colors that get the changes of `color` at first hand.
    #[inline]
    pub fn heirs(&self, color: Color) -> &[Color] {
        if self.heirs.is_empty() {
            return &[];
        }
        self.heirs.get(&color).map_or(&[], Vec::as_slice)
    }

    /// Notes a visit, and proposes the color once it has earned a copy of `footprint` bytes.
    #[inline]
    pub fn charge(
        &mut self,
        tuning: &Tuning,
        (color, purpose): (Color, Purpose),
        work: u64,
        footprint: impl FnOnce() -> usize,
    ) {
        if work < tuning.min_work_of_visit || !tuning.keeping {
            return;
        } else if self.costs.len() <= color.index() {
            self.costs.resize(color.index() + 1, Cost::default());
        }
        let cost = &mut self.costs[color.index()];
        cost.work = cost.work.saturating_add(work.try_into().unwrap_or(u32::MAX));
        cost.visits = cost.visits.saturating_add(match purpose {
            Purpose::Change => tuning.visits_per_change,
            Purpose::ChangeAboveMany => tuning.visits_per_change_above_many,
            Purpose::Other => 1,
        });
        if cost.visits >= tuning.visits_to_keep
            && cost.work >= tuning.min_work_to_keep
            && (cost.work as usize + 1).saturating_mul(tuning.bytes_per_work) >= footprint()
        {
            *cost = Cost::default();
            self.propose(color);
        }
    }

    pub fn propose(&mut self, color: Color) {
        self.candidates.push(color);
    }

    #[inline]
    pub fn has_candidates(&self) -> bool {
        !self.candidates.is_empty()
    }

    pub fn next_candidate(&mut self) -> Option<Color> {
        self.candidates.pop()
    }

    pub fn room_for(&self, tuning: &Tuning, bytes: usize) -> Room {
        if self.bytes + bytes <= self.budget {
            return Room::Enough;
        }
        let idle_after = tuning.idle_uses_per_kept * self.kept.len() as u64 + tuning.idle_uses;
        match self.coldest() {
            Some((last_used, cold)) if last_used + idle_after < self.clock => {
                Room::AfterEvicting(cold)
            }
            _ => Room::None,
        }
    }

    /// The color to evict next, while the kept colors take more than the budget.
    pub fn surplus(&self) -> Option<Color> {
        self.coldest().filter(|_| self.bytes > self.budget).map(|(_, color)| color)
    }

    /// The kept color that was used longest ago, and when.
    fn coldest(&self) -> Option<(u64, Color)> {
        self.kept.iter().map(|(&color, upkeep)| (upkeep.last_used, color)).min()
    }

    /// Notes that `color` has got a copy with `rows` rows and `footprint` bytes.
    pub fn note_kept(&mut self, tree: &ColorTree, color: Color, rows: usize, footprint: usize) {
        // Count the copy twice: its arrays are full, so the next row will double them.
        let bytes = 2 * footprint;
        self.bytes += bytes;
        self.kept.insert(color, Upkeep { bytes, credit: rows, last_used: self.clock });
        let below = self.heirs(color).to_vec();
        self.replace_heirs(tree, color, &below, &[color]);
    }

    /// Notes that a kept color has been evicted or closed.
    pub fn note_dropped(&mut self, tree: &ColorTree, color: Color) {
        self.bytes -= self.kept.remove(&color).expect("the color was kept").bytes;
        let below = self.heirs(color).to_vec();
        self.replace_heirs(tree, color, &[color], &below);
    }

    /// Changes the heirs of the ancestors of `color`, up to the first that is a base.
    fn replace_heirs(&mut self, tree: &ColorTree, color: Color, old: &[Color], new: &[Color]) {
        for ancestor in tree.lineage(color).skip(1) {
            let heirs = self.heirs.entry(ancestor).or_default();
            heirs.retain(|heir| !old.contains(heir));
            heirs.extend(new);
            if heirs.is_empty() {
                self.heirs.remove(&ancestor);
            }
            if self.kept.contains_key(&ancestor) {
                break;
            }
        }
    }

    /// Notes that a caller reads or changes a color on `base`, which has `rows` rows.
    #[inline]
    pub fn note_use(&mut self, base: Color, rows: usize) {
        self.clock += 1;
        let now = self.clock;
        if let Some(upkeep) = self.upkeep(base) {
            upkeep.credit = rows;
            upkeep.last_used = now;
        }
    }

    pub fn note_growth(&mut self, base: Color, footprint: impl FnOnce() -> usize) {
        if let Some(upkeep) = self.upkeep(base) {
            let more = footprint().saturating_sub(upkeep.bytes);
            upkeep.bytes += more;
            self.bytes += more;
        }
    }

    /// Says whether a kept color is still worth adopting `rows` rows of an ancestor, and charges it.
    pub fn can_afford(&mut self, color: Color, rows: usize) -> bool {
        let upkeep = self.upkeep(color).expect("the color is kept");
        upkeep.credit.checked_sub(rows).map(|left| upkeep.credit = left).is_some()
    }

    #[inline]
    fn upkeep(&mut self, base: Color) -> Option<&mut Upkeep> {
        if base == Color::ROOT { None } else { self.kept.get_mut(&base) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TUNING: &Tuning = &Tuning::SHIPPED;

    /// The root and three colors, each the child of the one before.
    fn chain() -> (ColorTree, [Color; 4]) {
        let mut tree = ColorTree::default();
        let mut colors = [Color::ROOT; 4];
        for at in 1..4 {
            colors[at] = tree.branch(colors[at - 1]);
        }
        (tree, colors)
    }

    #[test]
    fn a_color_is_proposed_only_once_its_visits_have_paid_for_the_copy() {
        let (_, [_, color, ..]) = chain();
        let visits_until_proposed = |footprint: usize| {
            let mut keeping = Keeping::new();
            (1..).find(|_| {
                keeping.charge(TUNING, (color, Purpose::Other), 100, || footprint);
                keeping.has_candidates()
            })
        };
        assert_eq!(visits_until_proposed(0), Some(TUNING.visits_to_keep.into()));
        assert_eq!(visits_until_proposed(500 * 100 * TUNING.bytes_per_work), Some(500));
    }

    #[test]
    fn changes_go_to_the_nearest_kept_descendants() {
        let (tree, colors @ [_, _, middle, last]) = chain();
        let mut keeping = Keeping::new();
        let heirs = |keeping: &Keeping| colors.map(|color| keeping.heirs(color).to_vec());
        keeping.note_kept(&tree, last, 1, 1);
        let with_last = heirs(&keeping);
        assert_eq!(with_last, [vec![last], vec![last], vec![last], vec![]]);
        keeping.note_kept(&tree, middle, 1, 1);
        assert_eq!(heirs(&keeping), [vec![middle], vec![middle], vec![last], vec![]]);
        keeping.note_dropped(&tree, middle);
        assert_eq!(heirs(&keeping), with_last);
    }

    #[test]
    fn only_a_color_that_nobody_uses_makes_room_or_runs_out_of_credit() {
        let (tree, [root, kept, ..]) = chain();
        let mut keeping = Keeping::new();
        keeping.set_budget(100);
        keeping.note_kept(&tree, kept, 10, 50);
        assert!(keeping.can_afford(kept, 6) && !keeping.can_afford(kept, 6));
        keeping.note_use(kept, 10);
        assert!(keeping.can_afford(kept, 6));

        assert_eq!(keeping.room_for(TUNING, 1), Room::None);
        (0..1000).for_each(|_| keeping.note_use(root, 0));
        assert_eq!(keeping.room_for(TUNING, 1), Room::AfterEvicting(kept));
    }
}

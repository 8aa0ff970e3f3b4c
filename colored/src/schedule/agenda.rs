//! What is due. A color leaves the agenda only when its work is reported done, so a pass that is
//! cut short loses nothing.

use congruence::Color;
use rustc_hash::FxHashMap;

/// A set with constant-time changes, whose members can be listed at their own cost.
#[derive(Clone, Default)]
struct ColorSet {
    members: Vec<Color>,
    /// By color, its place among the members, counted from 1.
    places: Vec<u32>,
}

impl ColorSet {
    #[inline]
    fn contains(&self, color: Color) -> bool {
        self.places.get(color.index()).is_some_and(|&place| place > 0)
    }

    #[inline]
    fn insert(&mut self, color: Color) {
        if self.contains(color) {
            return;
        } else if self.places.len() <= color.index() {
            self.places.resize(color.index() + 1, 0);
        }
        self.members.push(color);
        self.places[color.index()] = self.members.len() as u32;
    }

    #[inline]
    fn remove(&mut self, color: Color) {
        if !self.contains(color) {
            return;
        }
        let place = std::mem::take(&mut self.places[color.index()]);
        self.members.swap_remove(place as usize - 1);
        if let Some(moved) = self.members.get(place as usize - 1) {
            self.places[moved.index()] = place;
        }
    }

    fn move_all_to(&mut self, other: &mut Self) {
        for color in self.members.drain(..) {
            self.places[color.index()] = 0;
            other.insert(color);
        }
    }
}

/// The version of the rules, and the count of the base's changes, at the time when a color last
/// applied all matches of its ancestors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    rules: u32,
    base: u64,
}

impl Stamp {
    pub fn new(version_of_rules: u32, changes_of_base: u64) -> Self {
        Self { rules: version_of_rules, base: changes_of_base }
    }
}

/// Each open color is in exactly one of `idle`, `due` and `parked`.
#[derive(Clone, Default)]
pub(super) struct Agenda {
    /// These colors, or some of their descendants, must be rebuilt.
    rebuild: ColorSet,
    /// A step would find nothing in these.
    idle: ColorSet,
    due: ColorSet,
    /// Due and contradictory. Runs that pass over such colors need not look at them each time.
    parked: ColorSet,
    /// The version of the rules for which `idle` holds.
    version: u32,
    /// These have applied the matches that wait in their ancestors, in a run that left those out.
    caught_up: FxHashMap<Color, Stamp>,
}

impl Agenda {
    pub fn new() -> Self {
        let mut agenda = Self::default();
        agenda.due.insert(Color::ROOT);
        agenda
    }

    pub fn to_rebuild(&self) -> &[Color] {
        &self.rebuild.members
    }

    /// Whether every color is rebuilt.
    #[inline]
    pub fn is_rebuilt(&self) -> bool {
        self.rebuild.members.is_empty()
    }

    /// The version of the rules for which the colors that are not due are saturated.
    pub fn version(&self) -> u32 {
        self.version
    }

    pub fn needs_rebuild(&self, color: Color) -> bool {
        self.rebuild.contains(color)
    }

    pub fn needs_step(&self, color: Color) -> bool {
        !self.idle.contains(color)
    }

    /// The colors that are due for a step, without those that `is_parked` accepts.
    pub fn for_step(&mut self, is_parked: Option<&dyn Fn(Color) -> bool>) -> &[Color] {
        match is_parked {
            None => self.parked.move_all_to(&mut self.due),
            Some(is_parked) => {
                let parked: Vec<Color> =
                    self.due.members.iter().copied().filter(|&c| is_parked(c)).collect();
                for color in parked {
                    self.due.remove(color);
                    self.parked.insert(color);
                }
            }
        }
        &self.due.members
    }

    /// At least the number of colors that [`Self::for_step`] gives.
    pub fn count_for_step(&self) -> usize {
        self.due.members.len() + self.parked.members.len()
    }

    #[inline]
    pub fn request_rebuild(&mut self, color: Color) {
        self.rebuild.insert(color);
    }

    #[inline]
    pub fn request_step(&mut self, color: Color) {
        if !self.due.contains(color) && !self.parked.contains(color) {
            self.idle.remove(color);
            self.due.insert(color);
        }
    }

    #[inline]
    pub fn request_both(&mut self, color: Color) {
        self.request_rebuild(color);
        self.request_step(color);
    }

    /// Makes every color due, if there is a rule that they have not been searched with.
    pub fn use_rules(&mut self, version: u32) {
        if std::mem::replace(&mut self.version, version) != version {
            self.idle.move_all_to(&mut self.due);
        }
    }

    #[inline]
    pub fn rebuild_is_done(&mut self, color: Color) {
        self.rebuild.remove(color);
    }

    #[inline]
    pub fn step_is_done(&mut self, color: Color) {
        self.due.remove(color);
        self.parked.remove(color);
        self.idle.insert(color);
    }

    pub fn is_caught_up(&self, color: Color, stamp: Stamp) -> bool {
        self.caught_up.get(&color) == Some(&stamp)
    }

    pub fn set_caught_up(&mut self, color: Color, stamp: Stamp) {
        self.caught_up.insert(color, stamp);
    }

    #[inline]
    pub fn set_behind(&mut self, color: Color) {
        if !self.caught_up.is_empty() {
            self.caught_up.remove(&color);
        }
    }

    pub fn close(&mut self, color: Color) {
        for set in [&mut self.rebuild, &mut self.idle, &mut self.due, &mut self.parked] {
            set.remove(color);
        }
        self.set_behind(color);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parked_color_stays_due_and_a_new_rule_makes_an_idle_one_due() {
        let mut tree = congruence::ColorTree::default();
        let [parked, idle] = [(); 2].map(|()| tree.branch(Color::ROOT));
        let mut agenda = Agenda::new();
        agenda.request_step(parked);
        agenda.step_is_done(idle);
        assert_eq!(agenda.for_step(Some(&|color| color == parked)), [Color::ROOT]);
        assert!(agenda.needs_step(parked) && !agenda.needs_step(idle));

        agenda.use_rules(1);
        assert_eq!(agenda.for_step(None), [Color::ROOT, idle, parked]);
    }
}

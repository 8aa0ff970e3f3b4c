//! Which color owns which ids.
//!
//! Ids are handed out in pages, and never again after their color closes. So an id from a sibling
//! or from a closed color is always recognised, at a cost of less than a byte per id.

use congruence::Color;
use egg::Id;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::graph::Slot;

const PAGE_SIZE: u32 = 16;

/// The upper half of a word is left for things that have no id.
pub(crate) const MAX_IDS: u32 = 1 << 31;

/// The owner of an id, and its place among that color's own ids.
#[derive(Clone, Copy)]
pub(crate) struct Home {
    pub color: Color,
    pub depth: u32,
    pub index: u32,
}

/// The home of the first id of each page. Threads append to it during a step.
#[derive(Clone, Default)]
pub(crate) struct Directory(boxcar::Vec<Home>);

impl Directory {
    /// The owner of each page, in order.
    #[cfg(feature = "serde")]
    pub fn owners(&self) -> impl Iterator<Item = Color> {
        self.0.iter().map(|(_, home)| home.color)
    }

    #[inline]
    pub fn get(&self, id: Id) -> Option<Home> {
        let id = word(id);
        let first = self.0.get((id / PAGE_SIZE) as usize)?;
        Some(Home { index: first.index + id % PAGE_SIZE, ..*first })
    }

    /// The home of an id that has been checked.
    #[inline]
    pub fn home(&self, id: Id) -> Home {
        self.get(id).expect("ids are checked where they enter the e-graph")
    }
}

/// How many ids from the one at `index` on lie in its page.
pub(crate) fn rest_of_page(index: u32) -> u32 {
    PAGE_SIZE - index % PAGE_SIZE
}

/// The pages of one color.
#[derive(Clone, Default)]
pub(crate) struct Pages(SmallVec<[u32; 4]>);

impl Pages {
    /// The id at an index that has one.
    #[inline]
    pub fn id(&self, index: u32) -> Id {
        from_word(self.0[(index / PAGE_SIZE) as usize] * PAGE_SIZE + index % PAGE_SIZE)
    }

    /// Appends the first `count` ids.
    #[inline]
    pub fn list(&self, count: u32, ids: &mut Vec<Id>) {
        for (page, first) in self.0.iter().zip((0..count).step_by(PAGE_SIZE as usize)) {
            let start = page * PAGE_SIZE;
            ids.extend((start..start + PAGE_SIZE.min(count - first)).map(from_word));
        }
    }

    /// How many ids the pages have room for.
    #[cfg(feature = "serde")]
    pub fn room(&self) -> u32 {
        self.0.len() as u32 * PAGE_SIZE
    }

    pub fn numbers(&self) -> &[u32] {
        &self.0
    }

    /// The id at `home`, which is at most one past the color's last id.
    #[inline]
    pub fn claim(&mut self, directory: &Directory, home: Home) -> Id {
        if home.index == self.0.len() as u32 * PAGE_SIZE {
            let page = directory.0.push(home);
            assert!(page < (MAX_IDS / PAGE_SIZE) as usize, "the e-graph has run out of ids");
            self.0.push(page as u32);
        }
        self.id(home.index)
    }
}

/// Where the pages of the colors on the working graph lie. Other entries are left over.
#[derive(Clone, Default)]
pub(crate) struct Placement {
    pages: Vec<Slot>,
    /// The ids that do not lie with their page, because a kept color and its ancestors took turns.
    scattered: FxHashMap<Id, Slot>,
}

impl Placement {
    /// Lays out consecutive pages from slot `first` on.
    pub fn place(&mut self, pages: &[u32], first: Slot) {
        for (&page, slot) in pages.iter().zip((first.0..).step_by(PAGE_SIZE as usize).map(Slot)) {
            if self.pages.len() <= page as usize {
                self.pages.resize(page as usize + 1, Slot(0));
            }
            self.pages[page as usize] = slot;
        }
    }

    /// Notes the slots of `count` consecutive ids of one page, which need not have been placed.
    #[inline]
    pub fn note(&mut self, id: Id, slot: Slot, count: u32) {
        if word(id).is_multiple_of(PAGE_SIZE) {
            self.place(&[word(id) / PAGE_SIZE], slot);
        } else if !self.scattered.is_empty() || self.get(id) != Some(slot) {
            for at in 0..count {
                let id = from_word(word(id) + at);
                let slot = slot.plus(at);
                if self.get(id) != Some(slot) {
                    self.scattered.insert(id, slot);
                }
            }
        }
    }

    pub fn footprint(&self) -> usize {
        self.pages.len() * size_of::<Slot>()
    }

    #[inline]
    pub fn get(&self, id: Id) -> Option<Slot> {
        if !self.scattered.is_empty()
            && let Some(&slot) = self.scattered.get(&id)
        {
            return Some(slot);
        }
        Some(self.pages.get((word(id) / PAGE_SIZE) as usize)?.plus(word(id) % PAGE_SIZE))
    }
}

#[inline]
pub(crate) fn word(id: Id) -> u32 {
    usize::from(id) as u32
}

#[inline]
pub(crate) fn from_word(word: u32) -> Id {
    Id::from(word as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_that_colors_claim_in_turn_lead_back_to_their_owners() {
        let colors = [Color::ROOT, congruence::ColorTree::default().branch(Color::ROOT)];
        let directory = Directory::default();
        let mut pages = [Pages::default(), Pages::default()];
        for index in 0..3 * PAGE_SIZE {
            for (depth, (pages, color)) in (0..).zip(pages.iter_mut().zip(colors)) {
                let home = directory.home(pages.claim(&directory, Home { color, depth, index }));
                assert_eq!((home.color, home.index), (color, index));
            }
        }
        assert!(directory.get(from_word(6 * PAGE_SIZE)).is_none());
    }
}

//! What visits have to tell the watch. Each thread collects its own.

use congruence::Color;
use rustc_hash::FxHashSet;

use super::keys::{WatchKey, keys_of_level, keys_of_reads};
use super::watch::Watch;
use crate::layers::workspace::Workspace;

/// A watch as visits see it: to be read, by any thread.
#[derive(Clone, Copy)]
pub(crate) struct Watching<'a>(&'a Watch);

impl<'a> Watching<'a> {
    pub(super) fn new(watch: &'a Watch) -> Self {
        Self(watch)
    }

    /// Whether the next change of the base wakes `color`, whatever that change is.
    pub fn is_awake(self, color: Color) -> bool {
        self.0.is_awake(color)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Notes {
    keys: Vec<(WatchKey, Color)>,
    changed: Vec<Color>,
    /// The colors on the graph up to this height are listed under the labels that their classes
    /// have now. Labels differ from one entry of a color to the next.
    listed_height: usize,
}

impl Notes {
    /// Empty notes for visits below the color at `height`, on another thread.
    pub fn below(&self, height: usize) -> Self {
        Self { listed_height: self.listed_height.min(height), ..Self::default() }
    }

    pub fn add(&mut self, later: Self) {
        self.keys.extend(later.keys);
        self.changed.extend(later.changed);
        self.listed_height = later.listed_height;
    }

    pub fn note_entry(&mut self, height: usize) {
        self.listed_height = self.listed_height.min(height - 1);
    }

    /// Notes that the color at `height` is no longer as it was listed.
    pub fn note_change(&mut self, color: Color, height: usize) {
        self.note_entry(height);
        self.changed.push(color);
    }

    /// Lists what the color at hand changes. Its keys speak of classes as its ancestors have
    /// labelled them this time, so those ancestors are listed with it.
    pub fn list_changes<D: Clone>(
        &mut self,
        workspace: &mut Workspace<D>,
        has_own_rules: impl Fn(Color) -> bool,
    ) {
        for height in self.listed_height + 1..=workspace.height() {
            let color = workspace.levels()[height].color();
            // Most keys come many times, and the notes hold those of all colors at once.
            let mut keys = FxHashSet::default();
            keys_of_level(workspace, height, |key| _ = keys.insert(key));
            self.keys.extend(keys.into_iter().map(|key| (key, color)));
            if has_own_rules(color) {
                self.keys.push((WatchKey::Always, color));
            }
        }
        self.listed_height = workspace.height();
    }

    /// Lists the color at hand under what its closures have just read.
    pub fn list_reads<D: Clone>(
        &mut self,
        workspace: &mut Workspace<D>,
        has_own_rules: impl Fn(Color) -> bool,
    ) {
        let Some(log) = workspace.log.as_mut().map(std::mem::take) else { return };
        if log.calls().next().is_some() {
            self.list_changes(workspace, has_own_rules);
            let color = workspace.color();
            let base_end = workspace.levels()[1].start().graph.rows;
            keys_of_reads(&log, base_end, |key| self.keys.push((key, color)));
        }
    }

    pub(super) fn hand_to(&mut self, watch: &mut Watch) {
        std::mem::take(&mut self.keys).into_iter().for_each(|(key, color)| watch.list(key, color));
        self.changed.drain(..).for_each(|color| watch.wake(color));
    }
}

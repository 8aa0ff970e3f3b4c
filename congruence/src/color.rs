//! Colors and the tree that they form.

use std::cmp::Ordering;
use std::fmt;

/// A context: the assumptions made in it and in its ancestors.
///
/// A color belongs to the e-graph that made it. Its number is never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Color(u32);

impl Color {
    /// The color without assumptions. It always exists.
    pub const ROOT: Color = Color(0);

    /// How many colors were made before this one.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("the root color"),
            number => write!(f, "color {number}"),
        }
    }
}

/// The root is nobody's child or sibling, so it ends those lists.
const END: Color = Color::ROOT;

#[derive(Clone, Debug)]
struct Entry {
    parent: Color,
    /// A skew-binary jump pointer, which finds any ancestor in logarithmic time.
    jump: Color,
    depth: u32,
    newest_child: Color,
    older_sibling: Color,
    newer_sibling: Color,
    open: bool,
}

/// Which color branches from which, and which are still open.
///
/// ```
/// use congruence::{Color, ColorTree};
///
/// let mut tree = ColorTree::default();
/// let blue = tree.branch(Color::ROOT);
/// let navy = tree.branch(blue);
/// assert!(tree.inherits(navy, blue));
/// assert_eq!(tree.close(blue), [blue, navy]);
/// assert!(!tree.is_open(navy));
/// ```
#[derive(Clone, Debug)]
pub struct ColorTree {
    entries: Vec<Entry>,
    closed: usize,
}

impl Default for ColorTree {
    fn default() -> Self {
        let root = Entry {
            parent: Color::ROOT,
            jump: Color::ROOT,
            depth: 0,
            newest_child: END,
            older_sibling: END,
            newer_sibling: END,
            open: true,
        };
        Self { entries: vec![root], closed: 0 }
    }
}

impl ColorTree {
    fn entry(&self, color: Color) -> &Entry {
        &self.entries[color.index()]
    }

    /// Makes a child of `parent`.
    ///
    /// # Panics
    /// If `parent` is not open.
    #[track_caller]
    pub fn branch(&mut self, parent: Color) -> Color {
        self.assert_open(parent);
        let child = Color(u32::try_from(self.entries.len()).expect("too many colors"));
        let above = self.entry(parent);
        let hop = self.entry(above.jump);
        let hops_are_equal = above.depth - hop.depth == hop.depth - self.entry(hop.jump).depth;
        let older_sibling = above.newest_child;
        self.entries.push(Entry {
            parent,
            jump: if hops_are_equal { hop.jump } else { parent },
            depth: above.depth + 1,
            newest_child: END,
            older_sibling,
            newer_sibling: END,
            open: true,
        });
        self.entries[parent.index()].newest_child = child;
        if older_sibling != END {
            self.entries[older_sibling.index()].newer_sibling = child;
        }
        child
    }

    /// Closes `color` and its descendants, and returns them.
    ///
    /// # Panics
    /// If `color` is the root or is not open.
    #[track_caller]
    pub fn close(&mut self, color: Color) -> Vec<Color> {
        self.assert_open(color);
        assert!(color != Color::ROOT, "the root color cannot be closed");
        let closed: Vec<Color> = self.subtree(color).collect();
        for member in &closed {
            self.entries[member.index()].open = false;
        }
        self.closed += closed.len();
        let Entry { parent, older_sibling, newer_sibling, .. } = *self.entry(color);
        if older_sibling != END {
            self.entries[older_sibling.index()].newer_sibling = newer_sibling;
        }
        match newer_sibling {
            END => self.entries[parent.index()].newest_child = older_sibling,
            newer => self.entries[newer.index()].older_sibling = older_sibling,
        }
        closed
    }

    /// Whether this tree made `color` and has not closed it.
    pub fn is_open(&self, color: Color) -> bool {
        self.entries.get(color.index()).is_some_and(|entry| entry.open)
    }

    /// Refuses a color that cannot be used.
    ///
    /// # Panics
    /// If `color` is not open, with a message that says why.
    #[track_caller]
    pub fn assert_open(&self, color: Color) {
        match self.entries.get(color.index()) {
            Some(entry) => assert!(entry.open, "{color} is closed"),
            None => panic!("{color} belongs to another e-graph"),
        }
    }

    /// The color that `color` branches from; `None` for the root.
    pub fn parent(&self, color: Color) -> Option<Color> {
        (color != Color::ROOT).then(|| self.entry(color).parent)
    }

    /// The number of ancestors of `color`.
    pub fn depth(&self, color: Color) -> usize {
        self.entry(color).depth as usize
    }

    /// The open children of `color`, newest first.
    pub fn children(&self, color: Color) -> impl Iterator<Item = Color> + '_ {
        let present = |color: Color| (color != END).then_some(color);
        let newest = present(self.entry(color).newest_child);
        std::iter::successors(newest, move |&child| present(self.entry(child).older_sibling))
    }

    /// `color`, its parent, and so on up to the root.
    pub fn lineage(&self, color: Color) -> impl Iterator<Item = Color> + '_ {
        std::iter::successors(Some(color), |&color| self.parent(color))
    }

    /// `color` and its open descendants, depth first, older siblings before newer ones.
    pub fn subtree(&self, color: Color) -> impl Iterator<Item = Color> + '_ {
        let (mut first, mut stack) = (Some(color), Vec::new());
        std::iter::from_fn(move || {
            let next = first.take().or_else(|| stack.pop())?;
            stack.extend(self.children(next));
            Some(next)
        })
    }

    /// Every color that was made, closed ones too, in order of creation.
    pub fn all_colors(&self) -> impl Iterator<Item = Color> + use<> {
        (0..self.entries.len() as u32).map(Color)
    }

    /// The open colors, in order of creation.
    pub fn open_colors(&self) -> impl Iterator<Item = Color> + '_ {
        // Once most colors are closed, sorting the open ones costs less than passing those.
        let (mut sorted, mut scanned) = (Vec::new(), &self.entries[..]);
        if self.closed > 16 * (self.entries.len() - self.closed) {
            (sorted, scanned) = (self.subtree(Color::ROOT).collect(), &[]);
            sorted.sort_unstable();
        }
        let open = (0..).zip(scanned).filter(|(_, entry)| entry.open);
        open.map(|(number, _)| Color(number)).chain(sorted)
    }

    /// Whether what holds in `ancestor` holds in `color`. Every color inherits from itself.
    pub fn inherits(&self, color: Color, ancestor: Color) -> bool {
        self.climb(color, self.entry(ancestor).depth) == ancestor
    }

    /// The ancestor of `color` at `depth`, or `color` itself if it is no deeper.
    pub fn ancestor_at(&self, color: Color, depth: usize) -> Color {
        self.climb(color, depth.try_into().unwrap_or(u32::MAX))
    }

    /// The deepest color that both `a` and `b` inherit from.
    pub fn common_ancestor(&self, a: Color, b: Color) -> Color {
        match self.fork(a, b) {
            (a, b) if a == b => a,
            (a, _) => self.entry(a).parent,
        }
    }

    /// Compares two colors by their place in `subtree(Color::ROOT)`.
    pub fn cmp_depth_first(&self, a: Color, b: Color) -> Ordering {
        let (above_a, above_b) = self.fork(a, b);
        above_a.cmp(&above_b).then(self.depth(a).cmp(&self.depth(b)))
    }

    fn climb(&self, mut color: Color, depth: u32) -> Color {
        while self.entry(color).depth > depth {
            let Entry { jump, parent, .. } = *self.entry(color);
            color = if self.entry(jump).depth >= depth { jump } else { parent };
        }
        color
    }

    /// The siblings at which the paths to `a` and `b` part, or twice the one that is above the other.
    fn fork(&self, a: Color, b: Color) -> (Color, Color) {
        let depth = self.entry(a).depth.min(self.entry(b).depth);
        let (mut a, mut b) = (self.climb(a, depth), self.climb(b, depth));
        while self.entry(a).parent != self.entry(b).parent {
            let (left, right) = (self.entry(a), self.entry(b));
            (a, b) = if left.jump == right.jump {
                (left.parent, right.parent)
            } else {
                (left.jump, right.jump)
            };
        }
        (a, b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jump_pointers_agree_with_walking_the_parents() {
        let mut tree = ColorTree::default();
        let mut colors = vec![Color::ROOT];
        for made in 1..120_usize {
            colors.push(tree.branch(colors[made - 1 - (made * made) % 7 % made]));
        }
        let order: Vec<Color> = tree.subtree(Color::ROOT).collect();
        for (i, &a) in order.iter().enumerate() {
            for (j, &b) in order.iter().enumerate() {
                let shared = tree.lineage(a).find(|&c| tree.lineage(b).any(|d| d == c));
                assert_eq!(Some(tree.common_ancestor(a, b)), shared);
                assert_eq!(tree.inherits(a, b), shared == Some(b));
                assert_eq!(tree.cmp_depth_first(a, b), i.cmp(&j));
            }
        }
    }

    #[test]
    fn open_colors_keep_their_order_when_most_are_closed() {
        let mut tree = ColorTree::default();
        let [a, b] = [(); 2].map(|()| tree.branch(Color::ROOT));
        let below_a = tree.branch(a);
        for _ in 0..100 {
            let brief = tree.branch(b);
            tree.close(brief);
            assert_eq!(tree.open_colors().collect::<Vec<_>>(), [Color::ROOT, a, b, below_a]);
        }
    }

    #[test]
    fn closing_a_color_keeps_its_siblings_linked() {
        let mut tree = ColorTree::default();
        let [a, b, c, d] = [(); 4].map(|()| tree.branch(Color::ROOT));
        tree.close(b);
        tree.close(d);
        assert_eq!(tree.subtree(Color::ROOT).collect::<Vec<_>>(), [Color::ROOT, a, c]);
    }
}

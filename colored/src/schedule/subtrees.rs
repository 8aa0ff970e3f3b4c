//! Some colors with all their descendants.

use congruence::{Color, ColorTree};

/// A union of subtrees, in which a color is looked up without walking its lineage. It is good until
/// a color is branched or closed.
#[derive(Default)]
pub(crate) struct Subtrees {
    /// Sorted by number. None lies below another.
    tops: Vec<Color>,
    /// Those of the tops that have children, in depth-first order.
    inner: Vec<Color>,
}

impl Subtrees {
    /// Colors that are closed are passed over.
    #[inline]
    pub fn new(tree: &ColorTree, colors: impl IntoIterator<Item = Color>) -> Self {
        let mut tops: Vec<Color> = colors.into_iter().filter(|&it| tree.is_open(it)).collect();
        if tops.is_empty() {
            return Self::default();
        }
        tops.sort_unstable();
        tops.dedup();
        let has_children = |&color: &Color| tree.children(color).next().is_some();
        let mut inner: Vec<Color> = tops.iter().copied().filter(has_children).collect();
        inner.sort_unstable_by(|&a, &b| tree.cmp_depth_first(a, b));
        inner.dedup_by(|later, earlier| tree.inherits(*later, *earlier));
        tops.retain(|&top| !tree.parent(top).is_some_and(|parent| covers(tree, &inner, parent)));
        Self { tops, inner }
    }

    pub fn tops(&self) -> &[Color] {
        &self.tops
    }

    #[inline]
    pub fn starts_at(&self, color: Color) -> bool {
        self.tops.binary_search(&color).is_ok()
    }

    #[inline]
    pub fn contains(&self, tree: &ColorTree, color: Color) -> bool {
        !self.tops.is_empty() && (self.starts_at(color) || covers(tree, &self.inner, color))
    }
}

/// Whether `color` inherits from one of `tops`, which are disjoint and in depth-first order.
fn covers(tree: &ColorTree, tops: &[Color], color: Color) -> bool {
    let before = tops.partition_point(|&top| tree.cmp_depth_first(top, color).is_le());
    tops[..before].last().is_some_and(|&top| tree.inherits(color, top))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_contains_exactly_the_colors_that_inherit_from_a_given_one() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut tree = ColorTree::default();
            let mut colors = vec![Color::ROOT];
            for _ in 0..30 {
                colors.push(tree.branch(colors[random.usize(..colors.len())]));
            }
            let given = random.choose_multiple(colors[1..].iter().copied(), 5);
            let subtrees = Subtrees::new(&tree, given.iter().copied());
            for &color in &colors {
                let above = given.iter().filter(|&&top| tree.inherits(color, top)).count();
                assert_eq!(subtrees.contains(&tree, color), above > 0);
                assert_eq!(subtrees.starts_at(color), above == 1 && given.contains(&color));
            }
        }
    }
}

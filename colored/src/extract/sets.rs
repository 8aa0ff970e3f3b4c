//! Sets of numbers with weights, which share their common parts.
//!
//! The set of a term's subterms is that of its largest child and a little more. As binary tries in
//! one arena, such sets cost only what they add, to make and to weigh.

use rustc_hash::FxHashMap;

/// A set, as the place of its trie.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Set(u32);

impl Set {
    pub const EMPTY: Self = Self(0);
}

/// A trie of height 0 has a bit for each of 64 numbers. Any other covers twice as many as its halves,
/// which may be lower than they could be.
#[derive(Clone, Copy)]
struct Trie {
    height: u8,
    bits: u64,
    halves: [Set; 2],
    /// The sum is always taken in the same order, so rounding never makes a superset lighter.
    weight: f64,
}

pub(super) struct Sets {
    tries: Vec<Trie>,
    weights: Vec<f64>,
    /// The unions that have been made. Without them, two chains whose numbers
    /// interleave would get a whole new trie at each level.
    unions: FxHashMap<[Set; 2], Set>,
    /// The tries that are being made will be forgotten.
    is_weighing: bool,
}

impl Sets {
    pub fn new() -> Self {
        let empty = Trie { height: 0, bits: 0, halves: [Set::EMPTY; 2], weight: 0.0 };
        Self {
            tries: vec![empty],
            weights: Vec::new(),
            unions: FxHashMap::default(),
            is_weighing: false,
        }
    }

    /// Gives the next number its weight.
    pub fn push_weight(&mut self, weight: f64) {
        self.weights.push(weight);
    }

    /// The weight of the set that `make` gives, which is then forgotten.
    pub fn weigh(&mut self, make: impl FnOnce(&mut Self) -> Set) -> f64 {
        let before = self.tries.len();
        self.is_weighing = true;
        let set = make(self);
        self.is_weighing = false;
        let weight = self.trie(set).weight;
        self.tries.truncate(before);
        weight
    }

    /// The set of `number` and of all that `parts` have.
    pub fn gather(&mut self, number: usize, parts: impl Iterator<Item = Set>) -> Set {
        let mut set = self.leaf(1 << (number % 64), number / 64);
        for height in 1..=(usize::BITS - (number / 64).leading_zeros()) as u8 {
            if (number / 64) >> (height - 1) & 1 == 1 {
                set = self.branch(height, [Set::EMPTY, set]);
            }
        }
        parts.fold(set, |set, part| self.union(set, part))
    }

    pub fn union(&mut self, a: Set, b: Set) -> Set {
        self.union_from(a, b, 0)
    }

    /// Both tries begin at the number `64 * block`.
    fn union_from(&mut self, a: Set, b: Set, block: usize) -> Set {
        if a == b || b == Set::EMPTY {
            return a;
        } else if a == Set::EMPTY {
            return b;
        }
        let height = self.trie(a).height.max(self.trie(b).height);
        if height == 0 {
            let bits = self.trie(a).bits | self.trie(b).bits;
            let known = [a, b].into_iter().find(|&set| self.trie(set).bits == bits);
            return known.unwrap_or_else(|| self.leaf(bits, block));
        }
        if let Some(&known) = self.unions.get(&[a, b]) {
            return known;
        }
        let halves_of = |this: &Self, set| match this.trie(set) {
            trie if trie.height == height => trie.halves,
            _ => [set, Set::EMPTY],
        };
        let [left, right] = [a, b].map(|set| halves_of(self, set));
        let halves =
            [0, 1].map(|at| self.union_from(left[at], right[at], block + (at << (height - 1))));
        let known = [a, b].into_iter().find(|&set| halves_of(self, set) == halves);
        let union = known.unwrap_or_else(|| self.branch(height, halves));
        if !self.is_weighing {
            self.unions.insert([a, b], union);
        }
        union
    }

    fn trie(&self, set: Set) -> &Trie {
        &self.tries[set.0 as usize]
    }

    fn leaf(&mut self, bits: u64, block: usize) -> Set {
        let rests = std::iter::successors(Some(bits), |&rest| {
            Some(rest & (rest - 1)).filter(|&it| it != 0)
        });
        let weight =
            rests.map(|rest| self.weights[64 * block + rest.trailing_zeros() as usize]).sum();
        self.push(Trie { height: 0, bits, halves: [Set::EMPTY; 2], weight })
    }

    fn branch(&mut self, height: u8, halves: [Set; 2]) -> Set {
        let weight = self.trie(halves[0]).weight + self.trie(halves[1]).weight;
        self.push(Trie { height, bits: 0, halves, weight })
    }

    fn push(&mut self, trie: Trie) -> Set {
        self.tries.push(trie);
        Set(u32::try_from(self.tries.len() - 1).expect("the terms are too large"))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_set_weighs_what_its_members_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sets = Sets::new();
        let mut made: Vec<(Set, BTreeSet<usize>)> = Vec::new();
        for number in 0..600 {
            sets.push_weight(number as f64);
            let count = random.usize(..3);
            let parts = random.choose_multiple(made.iter(), count);
            let members: BTreeSet<usize> =
                parts.iter().flat_map(|part| &part.1).copied().chain([number]).collect();
            let set = sets.gather(number, parts.iter().map(|part| part.0));
            assert_eq!(sets.weigh(|_| set), members.iter().sum::<usize>() as f64);
            made.push((set, members));
        }
    }

    #[test]
    fn two_chains_that_are_joined_at_each_level_take_a_few_tries_for_each() {
        let mut sets = Sets::new();
        let mut chains = [Set::EMPTY; 2];
        for level in 0..10_000 {
            (0..3).for_each(|_| sets.push_weight(1.0));
            chains = [0, 1].map(|at| sets.gather(3 * level + at, [chains[at]].into_iter()));
            sets.gather(3 * level + 2, chains.into_iter());
        }
        assert!(sets.tries.len() < 100 * 10_000, "{}", sets.tries.len());
    }

    #[test]
    fn a_chain_takes_a_few_tries_for_each_link() {
        let mut sets = Sets::new();
        (0..10_000).fold(Set::EMPTY, |below, number| {
            sets.push_weight(1.0);
            sets.gather(number, [below].into_iter())
        });
        assert!(sets.tries.len() < 20 * 10_000);
    }
}

//! What a backend's name says: which ratios it takes part in, and its ink in the figures.
//!
//! A name that is not known here is somebody's own engine, and counts as a peer.

use std::hash::Hasher;

use crate::row::Row;
use crate::summary::distinct;

pub(crate) const CLONED: &str = "cloned";
pub(crate) const TUNED: &str = "cloned-tuned";
pub(crate) const COLORED: &str = "colored";
pub(crate) const MONOCHROME: &str = "monochrome";
pub(crate) const NO_PRUNING: &str = "no-pruning";
pub(crate) const UNSHARED: &str = "unshared";

/// Stands beside `monochrome` wherever its costs do.
pub(crate) const OTHER_WORK: &str = "monochrome does other work: it derives more, meets the e-node \
    budget sooner and then stops, so it can look fastest without being so.";

/// In a ratio, the earlier role is the numerator.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Cloned,
    Tuned,
    Unshared,
    NoPruning,
    Monochrome,
    Peer,
    Colored,
}

/// The place of a backend here is its ink.
const KNOWN: [(&str, Role); 8] = [
    (COLORED, Role::Colored),
    (CLONED, Role::Cloned),
    (UNSHARED, Role::Unshared),
    (MONOCHROME, Role::Monochrome),
    (TUNED, Role::Tuned),
    (NO_PRUNING, Role::NoPruning),
    ("egglog", Role::Peer),
    ("versioned", Role::Peer),
];

/// What the ratio of two roles shows and whether it gets figures, in the order of the tables.
const MEANINGS: [(Role, Role, &str, bool); 16] = [
    (Role::Cloned, Role::Colored, "whole gain", true),
    (Role::Tuned, Role::Colored, "gain over the strongest egg", true),
    (Role::Cloned, Role::Tuned, "tuning egg", false),
    (Role::Cloned, Role::Unshared, "our engine, without sharing", false),
    (Role::Tuned, Role::Unshared, "our engine, without sharing", false),
    (Role::Unshared, Role::Colored, "sharing", true),
    (Role::NoPruning, Role::Colored, "pruning", false),
    (Role::Cloned, Role::NoPruning, "colors, without pruning", true),
    (Role::Tuned, Role::NoPruning, "colors, without pruning", false),
    (Role::Cloned, Role::Monochrome, "basic design; other work", true),
    (Role::Tuned, Role::Monochrome, "basic design; other work", false),
    (Role::Monochrome, Role::Colored, "colored e-nodes; other work", false),
    (Role::Peer, Role::Colored, "peer", true),
    (Role::Cloned, Role::Peer, "peer against egg", true),
    (Role::Tuned, Role::Peer, "peer against the strongest egg", true),
    (Role::Peer, Role::Peer, "peer against peer", false),
];

fn role(backend: &str) -> Role {
    KNOWN.iter().find(|known| known.0 == backend).map_or(Role::Peer, |known| known.1)
}

pub(crate) fn is_peer(backend: &str) -> bool {
    role(backend) == Role::Peer
}

/// Two backends whose costs are divided.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a> {
    pub baseline: &'a str,
    pub subject: &'a str,
    pub shows: &'static str,
    pub is_drawn: bool,
}

impl Pair<'_> {
    fn has(&self, backend: &str) -> bool {
        self.baseline == backend || self.subject == backend
    }
}

/// The ratios of a run. If it has two backends or more, each is in a ratio that is drawn.
pub(crate) fn pairs(rows: &[Row]) -> Vec<Pair<'_>> {
    let mut backends = distinct(rows, |row| &row.backend);
    backends.sort_by_key(|&backend| (role(backend), backend));
    let all: Vec<(&str, &str)> = (0..backends.len())
        .flat_map(|at| backends[..at].iter().zip(std::iter::repeat(backends[at])))
        .map(|(&baseline, subject)| (baseline, subject))
        .collect();
    let mut pairs = Vec::new();
    for (first, second, shows, is_drawn) in MEANINGS {
        let fitting = all.iter().filter(|(a, b)| (role(a), role(b)) == (first, second));
        pairs.extend(fitting.map(|&(baseline, subject)| Pair {
            baseline,
            subject,
            shows,
            is_drawn,
        }));
    }
    for backend in backends {
        if pairs.iter().any(|pair| pair.is_drawn && pair.has(backend)) {
            continue;
        }
        let first = all.iter().find(|(a, b)| [*a, *b].contains(&backend));
        match (pairs.iter_mut().find(|pair| pair.has(backend)), first) {
            (Some(pair), _) => pair.is_drawn = true,
            (None, Some(&(baseline, subject))) => {
                let shows =
                    if [baseline, subject].contains(&MONOCHROME) { "other work" } else { "" };
                pairs.push(Pair { baseline, subject, shows, is_drawn: true });
            }
            (None, None) => {}
        }
    }
    pairs
}

fn hash(name: &str) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(name.as_bytes());
    hasher.finish()
}

/// The number of each backend's ink. Other people's engines get theirs by their names, so an engine
/// keeps its ink from one report to the next unless another name wants the same.
pub(crate) struct Inks<'a>(Vec<Option<&'a str>>);

impl<'a> Inks<'a> {
    pub fn new(rows: &'a [Row]) -> Self {
        let mut others = distinct(rows, |row| &row.backend);
        others.retain(|&name| KNOWN.iter().all(|known| known.0 != name));
        others.sort_unstable();
        let mut free = vec![None; others.len().max(KNOWN.len())];
        let count = free.len();
        for name in others {
            let wanted = (hash(name) % count as u64) as usize;
            let ink = (wanted..count).chain(0..wanted).find(|&ink| free[ink].is_none());
            free[ink.expect("there are as many inks as names")] = Some(name);
        }
        Self(KNOWN.iter().map(|known| Some(known.0)).chain(free).collect())
    }

    pub fn of(&self, backend: &str) -> usize {
        self.0.iter().position(|&name| name == Some(backend)).unwrap_or(self.0.len())
    }
}

/// A name as a part of a file's name. One that had to be changed gets a hash, to stay distinct.
pub(crate) fn slug(name: &str) -> String {
    const MAX_CHARS: usize = 40;
    let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let slug: String = name.chars().take(MAX_CHARS).map(plain).collect();
    if slug == name && !name.contains("-vs-") {
        slug
    } else {
        format!("{slug}-{:08x}", hash(name) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(backends: &[&str]) -> Vec<Row> {
        backends.iter().map(|&name| Row { backend: name.into(), ..Row::default() }).collect()
    }

    #[test]
    fn any_two_backends_get_a_ratio_with_figures() {
        let names: Vec<&str> = KNOWN.iter().map(|known| known.0).chain(["mine", "yours"]).collect();
        for (at, &a) in names.iter().enumerate() {
            for &b in &names[..at] {
                let rows = rows(&[a, b]);
                let [pair] = pairs(&rows)[..] else { panic!("{a} and {b}") };
                assert!(pair.is_drawn && pair.has(a) && pair.has(b), "{a} and {b}");
            }
        }
    }

    #[test]
    fn inks_differ_and_do_not_depend_on_the_order_of_the_rows() {
        let names: Vec<String> = (0..20).map(|number| format!("engine{number}")).collect();
        let mut names: Vec<&str> = names.iter().map(|name| &**name).chain([CLONED]).collect();
        let forward = rows(&names);
        names.reverse();
        let backward = rows(&names);
        let [mut a, b] = [&forward, &backward]
            .map(|rows| names.iter().map(|name| Inks::new(rows).of(name)).collect::<Vec<_>>());
        assert_eq!(a, b);
        a.sort_unstable();
        a.dedup();
        assert_eq!(a.len(), names.len());
    }

    #[test]
    fn a_slug_stays_in_its_folder_and_keeps_names_apart() {
        assert_eq!(slug(TUNED), TUNED);
        assert!(!slug("../a.b").contains(['.', '/']));
        assert_ne!(slug("a b"), slug("a/b"));
    }
}

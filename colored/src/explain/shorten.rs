//! Shortens a path by axioms that merged nothing.
//!
//! An axiom rests on no other equality, so using one never makes a proof circular. The search
//! spreads from all terms of the path at once, and costs no more than a multiple of the path.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use egg::Id;
use rustc_hash::FxHashMap;

use super::closure::{Closure, Edge, Why};

/// So many of the newest axioms about a term are tried.
const AXIOMS_PER_TERM: usize = 64;

/// The search reaches so many terms beside the path for each on it.
const TERMS_PER_EDGE: usize = 4;

/// How a term was reached.
#[derive(Clone, Copy)]
struct Way {
    /// The place on the path where the way begins.
    from: usize,
    length: usize,
    last: Option<Edge>,
}

/// An axiom between two ways.
#[derive(Clone, Copy)]
struct Bridge {
    from: usize,
    to: usize,
    length: usize,
    edge: Edge,
}

pub(super) fn shorten(closure: &Closure, mut path: Vec<Edge>) -> Vec<Edge> {
    // The arguments were equal before the later of two congruences, so one will do.
    path.dedup_by(|Edge([_, end], why), Edge([_, last], earlier)| {
        let are_joined = *why == Why::Congruence && *earlier == Why::Congruence;
        if are_joined {
            *last = *end;
        }
        are_joined
    });
    if path.len() < 2 {
        return path;
    }
    let (ways, mut bridges) = spread(closure, &path);
    bridges.sort_by_key(|bridge| bridge.to);
    // For each place on the path, the least length up to it, and the bridge that ends there.
    let mut best = vec![(0, None)];
    let mut bridges = bridges.into_iter().peekable();
    for place in 1..=path.len() {
        best.push((best[place - 1].0 + 1, None));
        while let Some(bridge) = bridges.next_if(|bridge| bridge.to == place) {
            if best[bridge.from].0 + bridge.length < best[place].0 {
                best[place] = (best[bridge.from].0 + bridge.length, Some(bridge));
            }
        }
    }
    let back = |term: Id| std::iter::successors(ways[&term].last, |edge| ways[&edge.0[0]].last);
    let mut reversed = Vec::new();
    let mut place = path.len();
    while place > 0 {
        let Some(Bridge { from, edge, .. }) = best[place].1 else {
            place -= 1;
            reversed.push(path[place]);
            continue;
        };
        let first = reversed.len();
        reversed.extend(back(edge.0[1]).map(|Edge([a, b], why)| Edge([b, a], why)));
        reversed[first..].reverse();
        reversed.extend(std::iter::once(edge).chain(back(edge.0[0])));
        place = from;
    }
    reversed.reverse();
    reversed
}

fn spread(closure: &Closure, path: &[Edge]) -> (FxHashMap<Id, Way>, Vec<Bridge>) {
    let ends = path.iter().map(|edge| edge.0[1]);
    let mut queue: VecDeque<Id> = std::iter::once(path[0].0[0]).chain(ends).collect();
    let start = |(from, &term)| (term, Way { from, length: 0, last: None });
    let mut ways: FxHashMap<Id, Way> = queue.iter().enumerate().map(start).collect();
    let mut bridges = Vec::new();
    let mut room = TERMS_PER_EDGE * path.len();
    while let Some(term) = queue.pop_front() {
        let Way { from, length, .. } = ways[&term];
        for &(other, why) in closure.axioms(term).iter().rev().take(AXIOMS_PER_TERM) {
            let edge = Edge([term, other], why);
            match ways.entry(other) {
                Entry::Occupied(way) => {
                    let to = way.get().from;
                    let length = length + 1 + way.get().length;
                    if from + length < to {
                        bridges.push(Bridge { from, to, length, edge });
                    }
                }
                Entry::Vacant(way) if room > 0 => {
                    way.insert(Way { from, length: length + 1, last: Some(edge) });
                    queue.push_back(other);
                    room -= 1;
                }
                Entry::Vacant(_) => {}
            }
        }
    }
    (ways, bridges)
}

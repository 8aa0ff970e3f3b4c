//! Divides the starting rows of a large search between threads, which only read the graph.
//!
//! The matches come in the order in which one thread would find them.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use super::candidates::Shortlists;
use super::descent::Descent;
use super::helpers::Helpers;
use super::join::JoinState;
use super::trie::Queries;
use crate::clock::Instant;
use crate::graph::Graph;

/// Starts a search at the rows at some places of a list.
pub(super) type Start<'a> = &'a (dyn Fn(&mut Descent<'_, '_>, Range<usize>) + Sync);

/// Starts at `count` places. The shortlists of `descent` must have no limit on their credit.
pub(super) fn start_with_help(
    descent: &mut Descent<'_, '_>,
    (helpers, queries): (&Helpers, &Queries),
    count: usize,
    start: Start<'_>,
) {
    let tuning = helpers.tuning();
    let part_rows = tuning.rows_per_part;
    let started = Instant::now();
    let mut next = 0;
    let mut lists = Vec::new();
    while next < count && !descent.state.is_stopped {
        // Alone for one part, which tells what the rest will cost or is the one that was given up.
        start(descent, next..count.min(next + part_rows));
        next = count.min(next + part_rows);
        let rest = started.elapsed().mul_f64((count - next) as f64 / next as f64);
        let hired = helpers.hire(rest, Default::default(), (count - next) / part_rows);
        if hired.is_empty() || descent.state.is_stopped {
            continue;
        }
        helpers.uses[0].fetch_add(1, Relaxed);
        lists.resize_with(lists.len().max(hired.len()), Shortlists::without_limit);
        let JoinState { graph, known, origin, .. } = descent.state;
        let places = next..count.min(next + part_rows * tuning.parts_per_round);
        let parts = places.len().div_ceil(part_rows);
        let taken = AtomicUsize::new(0);
        let found = Mutex::new(vec![None; parts]);
        let work = |shortlists: &mut Shortlists| {
            while let Some(part) = Some(taken.fetch_add(1, Relaxed)).filter(|&part| part < parts) {
                let mut words = Vec::new();
                let mut polls = 0;
                let mut is_too_much = |_: &Graph, words: &mut Vec<u32>| {
                    polls += 1;
                    words.len() > tuning.max_words_per_part || polls > tuning.max_polls_per_part
                };
                let state = JoinState::new(graph, shortlists, &mut words);
                let state = JoinState { known, origin, poll: Some(&mut is_too_much), ..state };
                let mut own = Descent::new(state, queries);
                let first = places.start + part * part_rows;
                start(&mut own, first..places.end.min(first + part_rows));
                let JoinState { is_stopped, ticks, .. } = own.state;
                if is_stopped || words.len() > tuning.max_words_per_part {
                    return taken.store(parts, Relaxed);
                }
                found.lock().unwrap_or_else(PoisonError::into_inner)[part] = Some((words, ticks));
            }
        };
        rayon::in_place_scope(|scope| {
            for shortlists in &mut lists[..hired.len()] {
                scope.spawn(|_| work(shortlists));
            }
            work(descent.state.shortlists);
        });
        let found = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        for (words, ticks) in found.into_iter().map_while(|part| part) {
            descent.state.take(&words, ticks);
            next = places.end.min(next + part_rows);
            if descent.state.is_stopped {
                return;
            }
        }
    }
}

//! jemalloc, with an exact count of the live bytes and their peak.
//!
//! jemalloc's own `thread.peak` is good to about 64 KiB, the size of a small run, and sampling
//! `stats.allocated` misses peaks. Wrapping an allocator is impossible without `unsafe`.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8};

use tikv_jemallocator::Jemalloc;

use crate::system::exit::Exit;

/// The exit status of a process that passed its memory cap.
pub const OVER_THE_CAP: i32 = 75;

/// The same, before its first assumption.
pub const OVER_THE_CAP_EARLY: i32 = 74;

/// With several threads, each reports its balance once that has moved this far.
const BATCH_BYTES: i64 = 16 << 10;

const SMALL_BYTES: usize = 16 << 10;

#[derive(Clone, Copy)]
pub enum Mode {
    Off,
    /// Only one thread allocates, so plain loads and stores suffice. An atomic add would tax the
    /// backend that allocates more.
    OneThread,
    ManyThreads,
}

static MODE: AtomicU8 = AtomicU8::new(Mode::Off as u8);
static LIVE: AtomicI64 = AtomicI64::new(0);
static PEAK: AtomicI64 = AtomicI64::new(0);
static CAP: AtomicI64 = AtomicI64::new(i64::MAX);

thread_local! {
    static UNREPORTED: Cell<i64> = const { Cell::new(0) };
}

static IS_EARLY: AtomicBool = AtomicBool::new(false);

/// Says whether the first assumption is still to come.
pub fn set_early(is_early: bool) {
    IS_EARLY.store(is_early, Relaxed);
}

static LAST_WORDS: OnceLock<String> = OnceLock::new();

/// For a process that no other watches: at the cap, it prints `message` and fails.
pub fn say_at_cap(message: String) {
    LAST_WORDS.get_or_init(|| message);
}

#[cold]
fn exit_at_cap() -> ! {
    let mut status = if IS_EARLY.load(Relaxed) { OVER_THE_CAP_EARLY } else { OVER_THE_CAP };
    if let Some(message) = LAST_WORDS.get() {
        // The standard error has no buffer, so this allocates nothing.
        let _ = std::io::stderr().write_all(message.as_bytes());
        status = Exit::Failed as i32;
    }
    // SAFETY: `_exit` has no preconditions, and unlike `exit` runs nothing that allocates.
    unsafe { nix::libc::_exit(status) }
}

/// Starts to count from zero. The process exits when the count passes `cap`.
pub fn start(mode: Mode, cap: u64) {
    LIVE.store(0, Relaxed);
    PEAK.store(0, Relaxed);
    CAP.store(cap.try_into().unwrap_or(i64::MAX), Relaxed);
    MODE.store(mode as u8, Relaxed);
}

/// The live bytes so far.
pub fn live() -> u64 {
    LIVE.load(Relaxed).max(0) as u64
}

/// Stops counting, and returns the live bytes and their peak.
pub fn stop() -> (u64, u64) {
    MODE.store(Mode::Off as u8, Relaxed);
    (live(), PEAK.load(Relaxed) as u64)
}

/// jemalloc's own count for the whole process, which includes its thread caches.
pub fn jemalloc_allocated() -> Option<u64> {
    tikv_jemalloc_ctl::epoch::advance().ok()?;
    tikv_jemalloc_ctl::stats::allocated::read().ok().map(|bytes| bytes as u64)
}

/// What jemalloc hands out for a request: four size classes for each doubling, and for
/// large blocks whatever it says. Asking about small ones would tax the backend that allocates more.
#[inline]
fn size_class(size: usize) -> i64 {
    if size > SMALL_BYTES {
        // SAFETY: `nallocx` only computes, and the size is not zero.
        return unsafe { tikv_jemalloc_sys::nallocx(size, 0) }.min(i64::MAX as usize / 2) as i64;
    }
    let spacing = if size <= 8 { 8 } else { 1 << ((size - 1).ilog2().max(6) - 2) };
    ((size + (spacing - 1)) & !(spacing - 1)) as i64
}

#[inline]
fn count(change: i64) {
    let live = match MODE.load(Relaxed) {
        mode if mode == Mode::OneThread as u8 => {
            let live = LIVE.load(Relaxed) + change;
            LIVE.store(live, Relaxed);
            live
        }
        mode if mode == Mode::ManyThreads as u8 => {
            let balance = UNREPORTED.replace(0) + change;
            if balance.abs() < BATCH_BYTES {
                return UNREPORTED.set(balance);
            }
            LIVE.fetch_add(balance, Relaxed) + balance
        }
        _ => return,
    };
    if live > PEAK.load(Relaxed) {
        PEAK.store(live, Relaxed);
        if live > CAP.load(Relaxed) {
            exit_at_cap();
        }
    }
}

pub struct Counting;

// SAFETY: each method passes its arguments on to jemalloc unchanged, and returns its result.
// `count` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(size_class(layout.size()));
        unsafe { Jemalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(size_class(layout.size()));
        unsafe { Jemalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-size_class(layout.size()));
        unsafe { Jemalloc.dealloc(pointer, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size_class(size) - size_class(layout.size()));
        unsafe { Jemalloc.realloc(pointer, layout, size) }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn size_classes_are_those_of_jemalloc() {
        for size in (1..700).chain([4097, 14_337, 70_000, (1 << 20) + 1, 5 << 20]) {
            let block: Vec<u8> = Vec::with_capacity(size);
            // SAFETY: the block is live, and came from jemalloc.
            let usable = unsafe { tikv_jemallocator::usable_size(block.as_ptr()) };
            assert_eq!(super::size_class(size), usable as i64, "for {size} bytes");
        }
    }
}

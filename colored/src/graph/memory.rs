//! Growing the graph's arrays, on huge pages where they are large.
//!
//! With small pages, a graph of millions of rows spends a fifth of its time on page faults, and
//! misses the address cache on most lookups.

#[cfg(target_os = "linux")]
const HUGE_PAGE: usize = 2 << 20;

/// From this size on, an array is moved by hand, so that its old part gets huge pages too.
const MOVED_BYTES: usize = 16 << 20;

/// From so many items on, the room that is left over matters more than the cost of growing.
const GENTLE_ITEMS: usize = 1 << 15;

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library has no `madvise`")]
fn ask_for_huge_pages<T>(array: &Vec<T>) {
    let start = array.as_ptr().cast::<u8>();
    let bytes = array.capacity() * size_of::<T>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within the vector's allocation, and this advice changes neither
        // its contents nor its protection. A refusal only leaves the pages small.
        unsafe { libc::madvise(start.add(skipped).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &Vec<T>) {}

/// Makes room for `more` items.
#[inline(always)]
pub(crate) fn reserve<T>(array: &mut Vec<T>, more: usize) {
    if array.capacity() - array.len() < more {
        grow(array, more);
    }
}

#[cold]
fn grow<T>(array: &mut Vec<T>, more: usize) {
    let needed = array.len() + more;
    let old = array.capacity();
    if 2 * old * size_of::<T>() < MOVED_BYTES {
        // These arrays are most of a run's heap, so they grow by half, and later by a quarter.
        let step = if old < GENTLE_ITEMS { old / 2 } else { old / 4 };
        array.reserve_exact(needed.max(old + step).max(32) - array.len());
        return ask_for_huge_pages(array);
    }
    move_to(array, needed.max(2 * old));
}

fn move_to<T>(array: &mut Vec<T>, capacity: usize) {
    let mut moved = Vec::with_capacity(capacity);
    ask_for_huge_pages(&moved);
    moved.append(array);
    *array = moved;
}

pub(super) fn filled<T: Clone>(item: T, len: usize) -> Vec<T> {
    let mut array = Vec::with_capacity(len);
    ask_for_huge_pages(&array);
    array.resize(len, item);
    array
}

/// Makes room for `more` items that are known to come, and for little more.
pub(super) fn reserve_at_once<T>(array: &mut Vec<T>, more: usize) {
    if array.capacity() - array.len() < more {
        let capacity = array.len() + more.max(array.len() / 8);
        // Moving by hand holds the array twice, which is not worth it for a little more room.
        if capacity * size_of::<T>() < MOVED_BYTES || more < array.len() {
            array.reserve_exact(capacity - array.len());
            ask_for_huge_pages(array);
        } else {
            move_to(array, capacity);
        }
    }
}

/// Asks the processor to fetch an item, which need not exist. In a graph of a million rows, that
/// takes a fifth off the time of a step.
#[inline(always)]
pub(super) fn prefetch<T>(array: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "the standard library has no safe prefetch")]
    // SAFETY: a prefetch neither reads nor faults, whatever the address, and every x86-64 has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(array.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (array, at);
}

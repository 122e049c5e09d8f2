//! Asking for huge pages under large arrays.
//!
//! Filling a large result goes mostly to page faults, and reading a large graph's tables at random to
//! address translation. Huge pages spare both. Zeroed memory is left alone, since it is often asked for
//! in order to use a little of it.

use std::alloc::{GlobalAlloc, Layout, System};

const LARGE: usize = 4 << 20;

/// The system's allocator, with that advice.
pub struct HugePages;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(start, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        unsafe { System.dealloc(start, layout) }
    }
}

#[inline]
fn advised(start: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !start.is_null() {
        // SAFETY: `sysconf` has no preconditions, and this advice changes no byte and no permission. It
        // covers the whole pages that the allocation touches, since a mapping with two settings cannot
        // grow in place. A refusal is harmless.
        #[cfg(target_os = "linux")]
        unsafe {
            let offset = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(start.wrapping_sub(offset).cast(), offset + size, libc::MADV_HUGEPAGE);
        }
    }
    start
}

//! Growing a large result. Most of the time to fill one goes to page faults, so it asks for huge pages.

const HUGE_PAGE: usize = 2 << 20;

pub fn extend(rows: &mut Vec<u32>, more: &[u32]) {
    if rows.capacity() - rows.len() < more.len() {
        rows.reserve(more.len());
        if 4 * rows.capacity() >= 2 * HUGE_PAGE {
            advise_huge_pages(rows);
        }
    }
    rows.extend_from_slice(more);
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(rows: &mut Vec<u32>) {
    // SAFETY: `sysconf` has no preconditions, and this advice changes no byte and no permission. It
    // covers the whole pages that the allocation touches, since a mapping with two settings cannot grow
    // in place. A refusal is harmless.
    unsafe {
        let offset = rows.as_ptr().addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let start = rows.as_mut_ptr().wrapping_byte_sub(offset);
        libc::madvise(start.cast(), offset + 4 * rows.capacity(), libc::MADV_HUGEPAGE);
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: &mut Vec<u32>) {}

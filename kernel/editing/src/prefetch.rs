//! Asking for memory ahead of its use.

const LINE: usize = 64;

/// Starts to fetch the first `lines` cache lines of some values, and their last.
#[inline(always)]
pub fn prefetch<T>(values: &[T], lines: usize) {
    let (start, bytes) = (values.as_ptr().cast::<u8>(), size_of_val(values));
    for offset in (0..bytes).step_by(LINE).take(lines).chain(bytes.checked_sub(1)) {
        line(start.wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it reads nothing.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
fn line(_: *const u8) {}

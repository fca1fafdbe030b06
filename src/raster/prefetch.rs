//! Asks for pixels before they are read.
//!
//! A frame does not fit in a core's own caches, and the processor's guesses stop at the end of each
//! page, which is about one row. A pass over a frame would spend half of its time waiting.

/// The 16-bit pixels in a line of the cache.
pub const LINE_PX: usize = 32;

/// Fetches the line of the cache that holds `pixels[index]`, if there is one.
///
/// It goes to the first level, since a fetch to the second still left the reader waiting on Zen 5.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
pub fn prefetch(pixels: &[u16], index: usize) {
    let _place = pixels.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction. It reads nothing, and no address makes it fault.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_place.cast());
    }
}

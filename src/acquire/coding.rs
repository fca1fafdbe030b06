//! How to read a 16-bit word from the logger.

#[derive(Clone, Copy, Debug)]
pub struct Coding {
    pub value_mask: u16,
    pub full_scale: u16,
    /// The bit that marks a line's first sample, or 0.
    pub line_mark: u16,
}

impl Coding {
    #[inline(always)]
    pub(super) fn value(self, word: [u8; 2]) -> u16 {
        (u16::from_le_bytes(word) & self.value_mask).min(self.full_scale)
    }
}

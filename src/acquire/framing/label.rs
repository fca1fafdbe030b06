//! A scan's place in the logger's count.

/// A counter that rises by no more than this needs no other evidence.
pub const SHORT_STEP: u32 = 16;

/// Whether `counter` could follow `last` with few scans lost between them.
pub fn is_shortly_after(last: u32, counter: u32) -> bool {
    (1..=SHORT_STEP).contains(&counter.wrapping_sub(last))
}

/// What the packets of a scan say of its place in the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    pub counter: u32,
    /// Whether any hello came before it.
    pub has_heard_hello: bool,
    /// Whether a hello came just before it, so that no restart can have gone unnoticed.
    pub is_introduced: bool,
    pub has_start: bool,
    /// The packets lost between the scan before and this one.
    pub packets_lost_before: u64,
    pub first_sequence: u16,
    pub last_sequence: u16,
    /// The further frames that the logger counted in this one scan.
    pub dips: u32,
}

impl Label {
    /// Whether this could be an early scan of a boot whose hellos have all been lost.
    pub fn could_follow_a_lost_hello(&self) -> bool {
        !self.is_introduced && is_shortly_after(0, self.counter)
    }
}

//! What the two bare formats have in common.

use crate::acquire::framing::workspace::Workspace;
use crate::acquire::scan::Coding;

/// Turns bytes into little-endian words.
pub trait Reader: Send {
    /// Takes bytes from the front of `bytes` until it has added some `words`, or none is left. It
    /// waits for no more than `room` words.
    fn read(
        &mut self,
        bytes: &mut &[u8],
        room: usize,
        words: &mut Vec<[u8; 2]>,
        work: &mut Workspace,
    );

    /// Adds the words that it was holding back, and forgets the rest.
    fn end(&mut self, words: &mut Vec<[u8; 2]>, work: &mut Workspace);

    fn coding(&self, work: &Workspace) -> Coding;

    /// Why samples were misread, and what to do about it.
    fn complaint(&self, work: &Workspace) -> String;

    fn is_at_rest(&self) -> bool;
}

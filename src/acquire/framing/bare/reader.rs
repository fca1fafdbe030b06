//! What the two bare formats have in common.

use crate::acquire::coding::Coding;
use crate::acquire::framing::workspace::Workspace;

/// Samples, each a little-endian word.
pub type Words = Vec<[u8; 2]>;

/// Turns bytes into words.
pub trait Reader: Send {
    /// Takes bytes from the front of `bytes` until it has added some `words`, or none is left. The
    /// scan has `room` for so many more, so it does not wait for further ones.
    fn read(&mut self, bytes: &mut &[u8], room: usize, words: &mut Words, work: &mut Workspace);

    /// Adds the words that it was holding back, and forgets the rest.
    fn end(&mut self, words: &mut Words, work: &mut Workspace);

    fn coding(&self, work: &Workspace) -> Coding;

    /// Why samples were misread, and what to do about it.
    fn complaint(&self, work: &Workspace) -> String;

    fn is_at_rest(&self) -> bool;
}

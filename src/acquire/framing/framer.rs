//! What the assembler asks of each format.

use super::label::Label;
use super::workspace::Workspace;
use crate::acquire::scan::Scan;

/// The scan in progress.
pub struct OpenScan<'a> {
    pub scan: &'a Scan,
    /// The index of its first sample.
    pub start: usize,
    pub label: Option<&'a Label>,
}

pub trait Framer: Send {
    /// Takes bytes from the front of `bytes` until something is framed, or none is left.
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace);

    /// Closes the scan that is open, since nothing more of it is to come.
    fn close(&mut self, work: &mut Workspace);

    /// Notes that bytes may be missing here.
    fn interrupt(&mut self, _: &mut Workspace) {}

    fn open_scan(&self) -> Option<OpenScan<'_>>;

    /// Whether closing would change anything.
    fn is_waiting(&self) -> bool;

    /// Whether the framer holds nothing but the shared memory.
    fn is_at_rest(&self) -> bool;
}

//! The assembler, tested from bytes to events.

mod bare;
mod faults;
mod layers;
mod lines;
#[cfg(unix)]
mod port;
mod properties;
mod rig;
mod watch;

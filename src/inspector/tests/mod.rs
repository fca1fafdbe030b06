//! Whole layers, painted here independently of the simulator, through imaging and the gauge.

mod bench;
mod findings;
mod history;
mod registration;
mod signal;

//! Whole layers, painted here independently of the simulator, through imaging and the gauge.

mod baseline;
mod bench;
mod failures;
mod findings;
mod history;
mod looks;
mod registration;
mod signal;

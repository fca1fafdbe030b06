//! `run`, `replay` and `check`, and the means for other tests to drive a daemon.
//!
//! ```ignore
//! let rig = Rig::new(10);
//! let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
//! port.send(&logger.holed_scan(2.0));
//! assert_eq!(daemon.wait_for_layer(1)["verdict"], "no-go");
//! ```
#![cfg(unix)]

mod client;
mod process;
mod pty;
mod rig;

mod access;
mod alarms;
mod commands;
mod crashes;
mod disk;
mod events;
mod folder;
mod format;
mod operator;
mod port;
mod restarts;
mod routes;
mod samples;
mod soak;

pub use client::{Client, wait_for};
pub use process::Daemon;
pub use pty::Pty;
pub use rig::{Logger, Rig};

/// One field of each of `rows`, as an array.
pub fn column(rows: &[serde_json::Value], field: &str) -> serde_json::Value {
    rows.iter().map(|row| row[field].clone()).collect()
}

const IMAGES: [&str; 5] = ["raw", "processed", "binary", "reference", "deviation"];

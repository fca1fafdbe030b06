//! What the system asks of a daemon: signals, and systemd's readiness and watchdog.

use std::time::Duration;

use tokio::runtime::Runtime;

pub use system::{Signals, notify};

#[derive(Clone, Copy)]
pub enum DaemonState {
    Ready,
    Alive,
    Stopping,
}

impl Signals {
    /// Whether a signal to stop came within `timeout`.
    pub fn wait_for_stop(&mut self, runtime: &Runtime, timeout: Duration) -> bool {
        let wait = async { tokio::time::timeout(timeout, self.stop_requested()).await };
        runtime.block_on(wait).is_ok()
    }
}

#[cfg(unix)]
mod system {
    use sd_notify::NotifyState;
    use tokio::signal::unix::{Signal, SignalKind, signal};

    use super::DaemonState;

    pub struct Signals {
        terminate: Signal,
        interrupt: Signal,
    }

    impl Signals {
        /// Must be called within a runtime.
        pub fn listen() -> std::io::Result<Self> {
            // With a handler, a limit on file size fails the write and does not kill the process.
            let file_too_large = rustix::process::Signal::XFSZ.as_raw();
            drop(signal(SignalKind::from_raw(file_too_large))?);
            Ok(Self {
                terminate: signal(SignalKind::terminate())?,
                interrupt: signal(SignalKind::interrupt())?,
            })
        }

        pub async fn stop_requested(&mut self) {
            tokio::select! {
                _ = self.terminate.recv() => {}
                _ = self.interrupt.recv() => {}
            }
        }
    }

    /// Does nothing unless systemd started this process.
    pub fn notify(state: DaemonState) {
        let state = match state {
            DaemonState::Ready => NotifyState::Ready,
            DaemonState::Alive if sd_notify::watchdog_enabled().is_none() => return,
            DaemonState::Alive => NotifyState::Watchdog,
            DaemonState::Stopping => NotifyState::Stopping,
        };
        if let Err(error) = sd_notify::notify(&[state]) {
            tracing::warn!("cannot notify systemd: {error}");
        }
    }
}

#[cfg(not(unix))]
mod system {
    use tokio::signal::windows::{CtrlC, ctrl_c};

    pub struct Signals(CtrlC);

    impl Signals {
        pub fn listen() -> std::io::Result<Self> {
            ctrl_c().map(Self)
        }

        pub async fn stop_requested(&mut self) {
            self.0.recv().await;
        }
    }

    pub fn notify(_: super::DaemonState) {}
}

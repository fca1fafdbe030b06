//! What the system asks of a daemon: signals, and systemd's readiness and watchdog.

pub use system::{Signals, notify};

#[derive(Clone, Copy)]
pub enum Report {
    Ready,
    Alive,
    Stopping,
}

#[cfg(unix)]
mod system {
    use sd_notify::NotifyState;
    use tokio::signal::unix::{Signal, SignalKind, signal};

    use super::Report;

    pub struct Signals {
        terminate: Signal,
        interrupt: Signal,
    }

    impl Signals {
        /// Must be called within a runtime.
        pub fn listen() -> std::io::Result<Self> {
            // Once this has a handler, a file-size limit is a failed write like a full disk, and not death.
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
    pub fn notify(report: Report) {
        let state = match report {
            Report::Ready => NotifyState::Ready,
            Report::Alive if sd_notify::watchdog_enabled().is_none() => return,
            Report::Alive => NotifyState::Watchdog,
            Report::Stopping => NotifyState::Stopping,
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

    pub fn notify(_: super::Report) {}
}

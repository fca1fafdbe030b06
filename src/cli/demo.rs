//! `ebmon demo`: the real daemon, watching a simulated machine.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;

use super::Outcome;
use super::run::{Daemon, Source};
use super::values::within;
use crate::config::Config;
use crate::monitor::Start;
use crate::reference::Stack;
use crate::simulate::{Pace, Player, Simulator, demo_build};

/// The silence after each scan, at the logger's own pace.
const PAUSE_S: f64 = 3.0;

#[derive(clap::Args)]
pub struct Args {
    /// Where to serve the page [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// A multiple of the logger's real pace
    #[arg(long, default_value_t = 8.0, value_parser = within(0.1..=1e3), allow_negative_numbers = true)]
    speed: f64,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
    let mut config = demo_build::plate().write(folder.path())?;
    if let Some(listen) = args.listen {
        config.http.listen = listen;
    }
    let design = Arc::new(Stack::open(&config)?);
    let simulator = Simulator::new(&config, design, demo_build::script());
    let (port, source) = connect(&mut config)?;
    let pace = Pace {
        speed: args.speed,
        pause: Duration::from_secs_f64(PAUSE_S / args.speed),
    };
    std::thread::spawn(move || {
        if let Err(error) = play(simulator, Player::new(port, pace)) {
            tracing::warn!("the simulated logger stopped: {error:#}");
        }
    });
    Daemon {
        config,
        source,
        data: None,
        start: Start::Usual,
        json: false,
    }
    .serve()
}

/// The logger's end of a pseudo-terminal, or of a pipe where there is none, and the daemon's end.
fn connect(config: &mut Config) -> anyhow::Result<(Box<dyn Write + Send>, Source)> {
    #[cfg(unix)]
    if let Ok(pty) = crate::simulate::Pty::open() {
        config.logger.port = pty.path().display().to_string();
        return Ok((Box::new(pty), Source::Port));
    }
    let (reader, writer) = std::io::pipe().context("cannot create a pipe")?;
    Ok((Box::new(writer), Source::Pipe(Box::new(reader))))
}

/// Plays the build, and then idles as a logger does.
fn play(mut simulator: Simulator, mut player: Player<impl Write>) -> anyhow::Result<()> {
    for layer in &mut simulator {
        player.play(&layer?)?;
    }
    tracing::info!("the simulated build is complete; the page stays up until Ctrl-C");
    loop {
        player.send(&simulator.idle_bytes(), Duration::from_secs(1))?;
    }
}

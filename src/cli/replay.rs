//! `ebmon replay`

use std::path::PathBuf;
use std::sync::Arc;

use super::output::print_result;
use super::run::{Daemon, Source};
use super::{Outcome, values};
use crate::config::Config;
use crate::monitor::{Capture, Observer};
use crate::reference::Stack;

#[derive(clap::Args)]
pub struct Args {
    /// The logger's byte stream, as recorded
    capture: PathBuf,
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Write each layer's images under DIR/layers
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print each result as a line of JSON
    #[arg(long)]
    json: bool,
    /// Serve the page and the API here, and go on serving after the capture ends
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Store the results as a new build in this data folder, for `report` and `export`
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Play at this multiple of the logger's pace, and not at full speed
    #[arg(long, value_name = "FACTOR", value_parser = values::positive, allow_negative_numbers = true)]
    speed: Option<f64>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut config = Config::load(&args.config)?;
    let capture = Capture::open(&args.capture, &config, args.speed)?;
    let observer = observer(args.out, args.json);
    let listens = args.listen.is_some();
    if listens || args.data.is_some() {
        config.http.listen = args.listen.unwrap_or(config.http.listen);
        let daemon = Daemon {
            config,
            source: Source::Capture(Box::new(capture)),
            data: args.data,
            new_build: true,
            json: args.json,
        };
        return daemon.run(listens, observer);
    }
    let stack = Stack::open(&config)?;
    for warning in stack.warnings() {
        tracing::warn!("{warning}");
    }
    let verdicts = capture.replay(&config, Arc::new(stack), observer)?;
    Ok(match verdicts.all_go() {
        true => Outcome::Done,
        false => Outcome::NotAllGo,
    })
}

/// A layer's line comes once its images are there.
fn observer(out: Option<PathBuf>, json: bool) -> Observer {
    Box::new(move |result, images| {
        if let Some(out) = &out {
            images.write(out, result.layer)?;
        }
        print_result(result, json)
    })
}

//! `ebmon replay`

use std::path::PathBuf;
use std::sync::Arc;

use super::output::{log_warnings, print_result};
use super::run::{Daemon, Source};
use super::{Outcome, values};
use crate::config::Config;
use crate::monitor::{Capture, Observer, Start, replay};
use crate::reference::Stack;
use crate::store::write_layer_images;

#[derive(clap::Args)]
pub struct Args {
    /// The logger's byte stream, as recorded
    capture: PathBuf,
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    /// Play at this multiple of the logger's pace, and not at full speed
    #[arg(long, value_name = "FACTOR", value_parser = values::positive, allow_negative_numbers = true)]
    speed: Option<f64>,
}

/// Where the results of recorded input go.
#[derive(clap::Args)]
pub(super) struct Outputs {
    /// Write each layer's images under DIR/layers
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print each result as a line of JSON
    #[arg(long)]
    json: bool,
    /// Serve the page and the API here, and go on serving after the last layer
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Store the results as a new build in this data folder, for `view`, `report` and `export`
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let config = Config::load(&args.config)?;
    let capture = Capture::open(&args.capture, &config, args.speed)?;
    if args.outputs.needs_daemon() {
        return (args.outputs).run_daemon(config, Source::Capture(Box::new(capture)));
    }
    let open_design = || {
        let stack = Stack::open(&config)?;
        log_warnings(stack.warnings());
        Ok(Arc::new(stack) as _)
    };
    let verdicts = replay(capture, &config, open_design, args.outputs.observer())?;
    Ok(match verdicts.all_go() {
        true => Outcome::Done,
        false => Outcome::NotAllGo,
    })
}

impl Outputs {
    pub fn needs_daemon(&self) -> bool {
        self.listen.is_some() || self.data.is_some()
    }

    pub fn run_daemon(self, mut config: Config, source: Source) -> anyhow::Result<Outcome> {
        let (listens, observer) = (self.listen.is_some(), self.observer());
        config.http.listen = self.listen.unwrap_or(config.http.listen);
        let daemon = Daemon {
            config,
            source,
            data: self.data,
            start: Start::NewBuild,
            json: self.json,
        };
        daemon.run(listens, observer)
    }

    /// A layer's line comes once its images are there.
    pub fn observer(&self) -> Observer {
        let (out, json) = (self.out.clone(), self.json);
        Box::new(move |result, images| {
            if let Some(out) = &out {
                write_layer_images(out, result.layer, images)?;
            }
            print_result(result, json)
        })
    }
}

//! `ebmon run`

mod daemon;
mod printer;
mod service;

use std::path::PathBuf;

pub(super) use daemon::{Daemon, Source, runtime};
pub(super) use service::Signals;

use super::Outcome;
use crate::config::Config;
use crate::folder::Pattern;
use crate::monitor::{Folder, Start};
use crate::store;

#[derive(clap::Args)]
pub struct Args {
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The logger's serial port, or "auto", in place of logger.port
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    port: Option<String>,
    /// Judge the images that appear in this folder, in place of a logger's frames
    #[arg(long, value_name = "DIR", conflicts_with = "port")]
    watch: Option<PathBuf>,
    /// Which of the folder's files to take, such as 'L#_det1*.tif': # is the layer and * any text
    #[arg(long, value_name = "PATTERN", requires = "watch")]
    names: Option<Pattern>,
    /// The address and port to serve on, in place of http.listen
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// The folder for results, images and the recording
    #[arg(long, value_name = "DIR", default_value = store::DEFAULT_FOLDER)]
    data: PathBuf,
    /// Start a new build, even if the folder's last one could be resumed
    #[arg(long)]
    new_build: bool,
    /// Carry on the folder's last build under a corrected set-up, and judge its layers again
    #[arg(long, conflicts_with = "new_build")]
    amend: bool,
    /// Print each result as a line of JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut config = Config::load(&args.config)?;
    config.logger.port = args.port.unwrap_or(config.logger.port);
    config.http.listen = args.listen.unwrap_or(config.http.listen);
    anyhow::ensure!(
        args.watch.is_none() || config.imaging.field_count() == 1,
        "--watch takes one image for each layer, so it cannot use imaging.fields_mm; `ebmon inspect` can"
    );
    let pattern = args.names;
    let folder = args.watch.map(|path| Folder { path, pattern });
    let daemon = Daemon {
        config,
        source: folder.map_or(Source::Port, Source::Folder),
        data: Some(args.data),
        start: match (args.new_build, args.amend) {
            (true, _) => Start::NewBuild,
            (_, true) => Start::Amend,
            _ => Start::Usual,
        },
        json: args.json,
    };
    daemon.serve()
}

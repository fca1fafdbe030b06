//! `ebmon view`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Outcome;
use super::output::print_line;
use super::run::{Signals, runtime};
use crate::config::HttpConfig;
use crate::http::Server;
use crate::monitor::Monitor;
use crate::notify::Deliveries;
use crate::store::{self, Store};

/// How often the folder is looked at, in case a daemon is writing there.
const LOOK_EVERY: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Args {
    /// The data folder; nothing in it is changed
    #[arg(long, value_name = "DIR", default_value = store::DEFAULT_FOLDER)]
    data: PathBuf,
    /// The address and port to serve on [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Let anyone who can reach the address read, with no EBMON_HTTP_TOKEN
    #[arg(long)]
    open_reading: bool,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut http = HttpConfig::default();
    (http.listen, http.open_reading) = (args.listen.unwrap_or(http.listen), args.open_reading);
    let monitor = Arc::new(Monitor::viewing(Store::open(&args.data)?, http)?);
    let runtime = runtime()?;
    let mut signals = runtime.block_on(async { Signals::listen() })?;
    let server = Server::bind(&monitor.config().http)?;
    let line = format!("Listening on {}", server.url());
    server.start(monitor.clone(), Deliveries::default(), &runtime)?;
    print_line(&line)?;
    while !signals.wait_for_stop(&runtime, LOOK_EVERY) {
        monitor.catch_up_with_store()?;
    }
    runtime.shutdown_background();
    Ok(Outcome::Done)
}

//! `ebmon ports`

use anyhow::Context;

use super::Outcome;
use super::output::print_line;
use crate::acquire::serial::{self, Candidate, Kind};

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object for each port
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let candidates = serial::candidates().context("cannot list the serial ports")?;
    for candidate in &candidates {
        print_line(&match args.json {
            true => serde_json::to_string(candidate)?,
            false => describe(candidate),
        })?;
    }
    match serial::choose(&candidates) {
        Ok(port) => eprintln!("port = \"auto\" would read {port}"),
        Err(reason) => eprintln!("port = \"auto\" would wait: {reason}"),
    }
    Ok(Outcome::Done)
}

fn describe(candidate: &Candidate) -> String {
    let what = match candidate.kind {
        Kind::DueNative => "Arduino Due, native port",
        Kind::DueProgramming => "Arduino Due, programming port (too slow for a scan)",
        Kind::Other => candidate.product.as_deref().unwrap_or("serial port"),
    };
    let usb_id = candidate.usb_id.as_deref().unwrap_or("not USB");
    let what = what.replace(char::is_control, " ");
    format!("{:<16} {usb_id:<10} {what}", candidate.port)
}

//! Results on standard output.

use std::io::{self, Write};

use anyhow::Context;

use crate::gauge::LayerResult;
use crate::monitor::Observer;

/// How many results may wait for a terminal that is not being read.
const QUEUE_LINES: usize = 1_000;

/// A reader that has gone, such as `head`, is no error.
pub fn print_result(result: &LayerResult, json: bool) -> anyhow::Result<()> {
    match json {
        true => print_line(&serde_json::to_string(result)?),
        false => print_line(&result.to_string()),
    }
}

pub fn print_line(line: &str) -> anyhow::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Prints from a thread of its own, and skips lines sooner than let a stalled terminal delay a verdict.
pub(super) fn in_background(json: bool) -> Observer {
    let (sender, results) = crossbeam_channel::bounded::<LayerResult>(QUEUE_LINES);
    std::thread::spawn(move || (results.iter()).try_for_each(|result| print_result(&result, json)));
    Box::new(move |result, _| {
        let _ = sender.try_send(result.clone());
        Ok(())
    })
}

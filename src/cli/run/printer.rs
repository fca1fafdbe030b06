//! The daemon's results on standard output.

use crate::cli::output::print_result;
use crate::gauge::LayerResult;
use crate::monitor::Observer;

/// How many results may wait for a terminal that is not being read.
const QUEUE_LINES: usize = 1_000;

/// Prints from a thread of its own, and skips lines sooner than let a stalled terminal delay a verdict.
pub(super) fn in_background(json: bool) -> Observer {
    let (sender, results) = crossbeam_channel::bounded::<LayerResult>(QUEUE_LINES);
    std::thread::spawn(move || (results.iter()).try_for_each(|result| print_result(&result, json)));
    Box::new(move |result, _| {
        let _ = sender.try_send(result.clone());
        Ok(())
    })
}

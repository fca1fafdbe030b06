//! Progress bars, on standard error and only on a terminal.

use indicatif::{ProgressBar, ProgressStyle};

use crate::reference::{Design, Stack};

pub fn bar(doing: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {eta}")
        .expect("the template is valid");
    ProgressBar::new(steps)
        .with_style(style)
        .with_message(doing)
}

/// Slices every layer, with a bar.
pub fn slice_all(stack: &Stack) -> anyhow::Result<()> {
    let bar = bar("Slicing", stack.layer_count().into());
    let sliced = stack.precompute(|| bar.inc(1));
    bar.finish_and_clear();
    sliced
}

//! Progress bars, on standard error and only on a terminal.

use indicatif::{ProgressBar, ProgressStyle};

pub fn bar(doing: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {eta}")
        .expect("the template is valid");
    ProgressBar::new(steps)
        .with_style(style)
        .with_message(doing)
}

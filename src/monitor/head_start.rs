//! Decodes a capture's first frames while the design is still being read.
//!
//! Numbering needs the design's top layer, but only for a scan that comes near it. So the top is taken
//! to be out of reach, and the work is thrown away if that turns out to be wrong.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Capture;
use super::stream::{Bookmark, Step, Stream};
use crate::acquire::Settings;
use crate::config::Config;
use crate::geometry::limits::LAYERS;
use crate::reference::Design;

/// No more frames are held than the replay itself holds.
const MOST_STEPS: usize = 3;

/// A stream that has taken the capture up to where it now stands, with the steps that it gave.
pub(super) struct HeadStart {
    pub stream: Stream,
    pub steps: Vec<Step>,
    highest_layer: u32,
}

impl HeadStart {
    pub fn during(
        open_design: impl FnOnce() -> anyhow::Result<Arc<dyn Design>> + Send,
        capture: &mut Capture,
        config: &Config,
    ) -> anyhow::Result<(Self, Arc<dyn Design>)> {
        let is_open = AtomicBool::new(false);
        let (design, ahead) = rayon::join(
            || {
                let design = open_design();
                is_open.store(true, Ordering::Relaxed);
                design
            },
            || Self::read(capture, config, || is_open.load(Ordering::Relaxed)),
        );
        let design = design?;
        let start = Self::for_design(ahead, design.layer_count(), capture, config)?;
        Ok((start, design))
    }

    fn none(config: &Config, last_layer: u32) -> Self {
        Self {
            stream: Stream::resume(Settings::new(config, last_layer), Bookmark::default()),
            steps: Vec::new(),
            highest_layer: 0,
        }
    }

    /// `None` at an error or the capture's end, which the replay will meet again in its turn.
    fn read(capture: &mut Capture, config: &Config, is_time_up: impl Fn() -> bool) -> Option<Self> {
        let mut start = Self::none(config, LAYERS);
        while capture.can_read_ahead() && start.steps.len() < MOST_STEPS && !is_time_up() {
            start.steps.extend(capture.read(&mut start.stream).ok()??);
            start.highest_layer = (start.highest_layer).max(start.stream.assembler().next_layer());
        }
        Some(start)
    }

    fn for_design(
        ahead: Option<Self>,
        last_layer: u32,
        capture: &mut Capture,
        config: &Config,
    ) -> anyhow::Result<Self> {
        let Some(mut start) = ahead.filter(|start| start.highest_layer <= last_layer) else {
            *capture = Capture::open(capture.path(), config, None)?;
            return Ok(Self::none(config, last_layer));
        };
        start.stream.set_last_layer(last_layer);
        Ok(start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_start_changes_no_step_wherever_the_top_is() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("capture.bin");
        let samples = (0..5 * 300 * 300).map(|index| (1000 + index % 300) as u16);
        std::fs::write(&path, Vec::from_iter(samples.flat_map(u16::to_le_bytes))).unwrap();
        let text = "[[build.parts]]\nfile = 'part.stl'\n[imaging]\nfov_mm = [0, 0, 9, 9]\nsize_px = [300, 300]\n[logger]\nformat = 'raw-u16'";
        let config = Config::parse(text, folder.path()).unwrap();
        let steps = |last_layer, is_time_up| {
            let mut capture = Capture::open(&path, &config, None).unwrap();
            let ahead = HeadStart::read(&mut capture, &config, || is_time_up);
            let mut start =
                HeadStart::for_design(ahead, last_layer, &mut capture, &config).unwrap();
            let count_ahead = start.steps.len();
            while let Some(steps) = capture.read(&mut start.stream).unwrap() {
                start.steps.extend(steps);
            }
            let told = start.steps.into_iter().map(|step| match step {
                Step::Layer(layer) => layer.number.to_string(),
                _ => "warning".into(),
            });
            (count_ahead, Vec::from_iter(told).join(" "))
        };
        for (last_layer, count_ahead, told) in [
            (1, 0, "1 warning 2 3 4 5"),
            (3, 0, "1 2 3 warning 4 5"),
            (4, MOST_STEPS, "1 2 3 4 warning 5"),
            (9, MOST_STEPS, "1 2 3 4 5"),
        ] {
            assert_eq!(steps(last_layer, true), (0, told.into()));
            assert_eq!(steps(last_layer, false), (count_ahead, told.into()));
        }
    }
}

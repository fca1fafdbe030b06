//! `ebmon simulate`: a capture with seeded defects, and its truth.

use std::fs::File;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::ValueEnum;

use super::values::within;
use super::{Outcome, progress};
use crate::config::Config;
use crate::reference::{Design, Stack};
use crate::simulate::{Event, Pace, Script, SimulatedLayer, Simulator};

/// A few scans past the top are worth simulating; more are a slip of the finger.
const MAX_LAYERS_PAST_TOP: u32 = 1000;
/// The silence after each scan, at the logger's own pace.
const PAUSE_S: f64 = 2.0;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("sink").required(true).args(["out", "pty"]))]
pub struct Args {
    /// The build; its [simulate] table describes the machine
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The capture to write
    #[arg(long, value_name = "CAPTURE")]
    out: Option<PathBuf>,
    /// Play to a pseudo-terminal instead, and print its path
    #[arg(long)]
    pty: bool,
    /// The truth file to write [default: the capture's name, ending in .truth.jsonl]
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// The same seed gives the same bytes
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The layers to simulate [default: from build.first_layer to the top]
    #[arg(long, value_name = "FIRST-LAST", value_parser = layer_range)]
    layers: Option<RangeInclusive<u32>>,
    /// The events that come at random, with commas between them [default: all but void]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    events: Vec<Event>,
    /// The share of layers that get one of them
    #[arg(long, value_name = "SHARE", default_value_t = 0.4, value_parser = within(0.0..=1.0), allow_negative_numbers = true)]
    event_rate: f64,
    /// An event that must come in a given layer; may be repeated
    #[arg(long, value_name = "LAYER=EVENT", value_delimiter = ',', value_parser = fixed_event)]
    at: Vec<(u32, Event)>,
    /// With --pty: a multiple of the logger's pace
    #[arg(long, default_value_t = 1.0, value_parser = within(0.001..=1e9), conflicts_with = "out", allow_negative_numbers = true)]
    speed: f64,
    /// With --pty: the silence after each scan [default: 2 / speed]
    #[arg(long, value_name = "SECONDS", value_parser = within(0.0..=3600.0), conflicts_with = "out", allow_negative_numbers = true)]
    pause_s: Option<f64>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let config = Config::load(&args.config)?;
    let design = Arc::new(Stack::open(&config)?);
    let script = args.script(&config, design.layer_count())?;
    let simulator = Simulator::new(&config, design, script);
    match &args.out {
        Some(capture) => write_capture(simulator, capture, args.truth.as_deref())?,
        None => {
            let pause = Duration::from_secs_f64(args.pause_s.unwrap_or(PAUSE_S / args.speed));
            let speed = args.speed;
            play(simulator, Pace { speed, pause }, args.truth.as_deref())?;
        }
    }
    Ok(Outcome::Done)
}

impl Args {
    fn script(&self, config: &Config, top_layer: u32) -> anyhow::Result<Script> {
        let (first_layer, step) = (config.build.first_layer, config.logger.layers_per_frame);
        let layers = self.layers.clone().unwrap_or(first_layer..=top_layer);
        let (first, last) = (*layers.start(), *layers.end());
        ensure!(
            first <= top_layer,
            "the parts end at layer {top_layer}, below layer {first}"
        );
        ensure!(
            last.saturating_sub(top_layer) <= MAX_LAYERS_PAST_TOP,
            "the parts end at layer {top_layer}, far below layer {last}"
        );
        for (layer, event) in &self.at {
            let is_imaged = layers.contains(layer) && (layer - first) % step == 0;
            ensure!(
                is_imaged,
                "--at {layer}={event} is not one of the imaged layers from {first} to {last}"
            );
        }
        if first != first_layer {
            tracing::warn!(
                "the stream has no layer numbers: judge it with build.first_layer = {first}"
            );
        }
        Ok(Script {
            seed: self.seed,
            layers,
            events: if self.events.is_empty() {
                Event::clear_faults()
            } else {
                self.events.clone()
            },
            event_rate: self.event_rate,
            fixed: self.at.iter().copied().collect(),
        })
    }
}

/// Writes a capture and its truth, which goes beside it unless it has a path of its own.
pub fn write_capture(
    simulator: Simulator,
    capture: &Path,
    truth: Option<&Path>,
) -> anyhow::Result<()> {
    let truth = truth.map_or_else(|| capture.with_extension("truth.jsonl"), Path::to_owned);
    ensure!(
        truth != capture,
        "the capture and its truth cannot both be {}",
        truth.display()
    );
    let (mut capture_file, mut truth_file) =
        (GrowingFile::create(capture)?, GrowingFile::create(&truth)?);
    let layer_count = simulator.len();
    for layer in progress::bar("Simulating", layer_count as u64).wrap_iter(simulator) {
        let layer = layer?;
        capture_file.write(&layer.bytes)?;
        truth_file.write_truth(&layer)?;
    }
    tracing::info!(
        "wrote {layer_count} layers to {}, and their truth to {}",
        capture.display(),
        truth.display()
    );
    Ok(())
}

#[cfg(unix)]
fn play(simulator: Simulator, pace: Pace, truth: Option<&Path>) -> anyhow::Result<()> {
    let mut truth_file = truth.map(GrowingFile::create).transpose()?;
    let pty = crate::simulate::Pty::open().context("cannot open a pseudo-terminal")?;
    super::output::print_line(&pty.path().display().to_string())?;
    let mut player = crate::simulate::Player::new(pty, pace);
    for layer in simulator {
        let layer = layer?;
        if let Some(file) = &mut truth_file {
            file.write_truth(&layer)?;
        }
        tracing::info!("playing layer {}: {}", layer.truth.layer, layer.truth.event);
        player.play(&layer)?;
    }
    Ok(player.finish()?)
}

#[cfg(not(unix))]
fn play(_: Simulator, _: Pace, _: Option<&Path>) -> anyhow::Result<()> {
    anyhow::bail!("this system has no pseudo-terminals; write a capture with --out")
}

/// A file that can be read while it is written, unlike an `OutputFile`. Its errors name it.
struct GrowingFile<'a> {
    file: File,
    path: &'a Path,
}

impl<'a> GrowingFile<'a> {
    fn create(path: &'a Path) -> anyhow::Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let file = std::fs::create_dir_all(folder).and_then(|()| File::create(path));
        Ok(Self {
            file: file.with_context(|| format!("cannot create {}", path.display()))?,
            path,
        })
    }

    fn write(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        self.file
            .write_all(bytes)
            .with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn write_truth(&mut self, layer: &SimulatedLayer) -> anyhow::Result<()> {
        self.write((serde_json::to_string(&layer.truth)? + "\n").as_bytes())
    }
}

fn layer_range(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if 1 <= first && first <= last => Ok(first..=last),
        _ => Err("expected a layer, or the first and the last such as 5-40".into()),
    }
}

fn fixed_event(text: &str) -> Result<(u32, Event), String> {
    let (layer, event) = text
        .split_once('=')
        .ok_or("expected a layer and an event, such as 7=unfused")?;
    let layer = layer
        .trim()
        .parse()
        .map_err(|_| format!("`{layer}` is not a layer number"))?;
    let event = Event::from_str(event.trim(), true)
        .map_err(|_| format!("`{event}` is not an event; --help lists them"))?;
    Ok((layer, event))
}

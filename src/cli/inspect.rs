//! `ebmon inspect`: the pipeline on image files.

use std::path::PathBuf;
use std::sync::Arc;

use super::output::log_warnings;
use super::replay::Outputs;
use super::run::Source;
use super::{Outcome, values};
use crate::config::{Config, ImagingConfig, Polarity};
use crate::folder::{Batch, Pattern, Rules};
use crate::gauge::Verdict;
use crate::geometry::limits;
use crate::inspector::{Inspector, Memory};
use crate::reference::{Design, Masks, Stack};

#[derive(clap::Args)]
pub struct Args {
    /// A folder of numbered images, or PNG, TIFF, JPEG or BMP files in order; each page of a TIFF is a layer
    #[arg(required = true, value_name = "IMAGE")]
    images: Vec<PathBuf>,
    /// The build's configuration
    #[arg(
        long,
        value_name = "FILE",
        required_unless_present = "reference",
        conflicts_with = "reference"
    )]
    config: Option<PathBuf>,
    /// The layer that the first image shows [default: 1, or in a folder the number in its name]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    layer: Option<u32>,
    /// Which of a folder's files to take, such as 'L#_det1*.tif': # is the layer and * any text
    #[arg(long, value_name = "PATTERN")]
    names: Option<Pattern>,
    /// A mask to judge every image against, or a stack with one for each; above 0 is solid
    #[arg(long, value_name = "MASK", requires = "pixel_mm")]
    reference: Option<PathBuf>,
    /// The side of the mask's pixels
    #[arg(long, value_name = "MM", requires = "reference", value_parser = values::positive, allow_negative_numbers = true)]
    pixel_mm: Option<f64>,
    /// How melt looks beside powder, in place of the configuration's word
    #[arg(long, ignore_case = true)]
    polarity: Option<Polarity>,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let batch = |config: &Config, layer_count| {
        let rules = Rules::new(config, layer_count, args.names.clone());
        Batch::new(&args.images, args.layer, rules)
    };
    let (mut config, batch, stack) =
        match (&args.config, args.reference.as_ref().zip(args.pixel_mm)) {
            (Some(path), _) => {
                let config = Config::load(path)?;
                let stack = Stack::open(&config)?;
                let batch = batch(&config, stack.layer_count())?;
                (config, batch, stack)
            }
            (None, Some((path, pixel_mm))) => {
                let masks = Masks::open(path, pixel_mm)?;
                let config = Config::with_imaging(ImagingConfig::on(masks.grid()));
                let batch = batch(&config, limits::LAYERS)?;
                let stack = Stack::of_masks(masks, batch.layers(), config.build.read_schedule()?)?;
                (config, batch, stack)
            }
            (None, None) => unreachable!("clap requires one of the two"),
        };
    config.imaging.polarity = args.polarity.unwrap_or(config.imaging.polarity);
    config.build.first_layer = *batch.layers().start();
    log_warnings(&batch.warnings);
    if args.outputs.needs_daemon() {
        let source = Source::Images(batch.into(), stack.into());
        return args.outputs.run_daemon(config, source);
    }
    log_warnings(stack.warnings());
    let mut inspector = Inspector::new(&config, Arc::new(stack), Memory::default());
    let (mut observer, mut outcome) = (args.outputs.observer(), Outcome::Done);
    for shot in batch.shots() {
        let shot = shot?;
        let mut inspection = inspector.inspect(shot.layer, shot.scans);
        shot.origin.mark(&mut inspection.result);
        observer(&inspection.result, &inspection.images)?;
        if inspection.result.verdict != Verdict::Go {
            outcome = Outcome::NotAllGo;
        }
    }
    Ok(outcome)
}

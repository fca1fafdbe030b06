//! `ebmon plan layers`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::input::{Input, ModelArgs, job_with};
use super::output::SummaryArgs;
use crate::cli::{progress, values};
use crate::geometry::Schedule;
use crate::plan::{Stacks, Tangents};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    models: ModelArgs,
    /// The finest thickness [default: the configuration's, or 0.05]
    #[arg(long, value_name = "MM", value_parser = values::positive, visible_alias = "layer-mm")]
    min_mm: Option<f64>,
    /// The greatest thickness [default: four times the finest]
    #[arg(long, value_name = "MM", value_parser = values::positive)]
    max_mm: Option<f64>,
    /// Layers are merged where no surface is nearer to the horizontal than this
    #[arg(long, value_name = "DEG", default_value_t = 45.0)]
    angle_deg: f64,
    /// The schedule to write, for `build.schedule` or --schedule
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    summary: SummaryArgs,
}

pub fn run(args: Args) -> Result<()> {
    let mut input = Input::new(args.models)?;
    // The configuration's schedule is not read, and may well be the file to write.
    input.build.schedule = None;
    let min_mm = args.min_mm.unwrap_or(input.build.layer_thickness_mm);
    let max_mm = args.max_mm.unwrap_or(4.0 * min_mm);
    let angle_deg = args.angle_deg;
    ensure!(
        max_mm >= min_mm,
        "--max-mm: {max_mm} mm is less than the finest thickness, {min_mm} mm"
    );
    ensure!(
        angle_deg > 0.0 && angle_deg <= 90.0,
        "--angle-deg: {angle_deg} is not above 0 and up to 90"
    );
    let finest = Schedule::uniform(min_mm).context("--min-mm")?;
    let out = input.output_if(&args.out)?;
    let plate = input.read()?;
    let job = job_with(&plate, finest)?;

    let bar = progress::bar("Slicing", job.layer_count().into());
    let tangents = Tangents::measure(&job, || bar.inc(1));
    bar.finish_and_clear();
    let adaptive = tangents.stack(max_mm, angle_deg);
    if let Some(mut out) = out {
        let tops_mm = adaptive.iter().map(|stack| tangents.top_mm(stack));
        out.write(Schedule::from_tops(tops_mm.collect())?.to_string())?;
        out.finish()?;
    }

    let figures = |stacks: Stacks| (stacks.len(), tangents.worst_step_mm(&stacks));
    let constant = [min_mm, max_mm].map(|thickness_mm| tangents.stack(thickness_mm, 0.0));
    print(&args.summary, figures(adaptive), constant.map(figures))
}

/// Each schedule comes as its number of layers and its worst step.
fn print(
    summary: &SummaryArgs,
    adaptive: (usize, f64),
    [finest, thickest]: [(usize, f64); 2],
) -> Result<()> {
    let saved = finest.0 - adaptive.0;
    let saved_percent = 100.0 * saved as f64 / finest.0 as f64;
    let mut text = String::from("schedule   layers   worst stair step\n");
    let rows = [
        ("finest", finest),
        ("adaptive", adaptive),
        ("thickest", thickest),
    ];
    for (name, (layers, step_mm)) in rows {
        text += &format!("{name:<8} {layers:>8} {step_mm:>15.3} mm\n");
    }
    text += &format!("{saved} layers saved ({saved_percent:.0}%)");
    let json = json!({
        "layers": adaptive.0,
        "layers_saved": saved,
        "worst_step_mm": adaptive.1,
        "finest": {"layers": finest.0, "worst_step_mm": finest.1},
        "thickest": {"layers": thickest.0, "worst_step_mm": thickest.1},
    });
    summary.print(json, text)
}

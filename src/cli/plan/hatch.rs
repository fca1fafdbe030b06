//! `ebmon plan hatch`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde_json::json;

use super::beam_files;
use super::input::BeamArgs;
use super::output::{SummaryArgs, duration, extension, stream_layers, sum_layers};
use super::picture::{PictureFile, ViewArgs};
use crate::cli::output::OutputFile;
use crate::plan::output::CliFile;
use crate::plan::{Job, Settings, Strategy, Totals, picture};

const LAYER_HELP: &str =
    "The layer to show [default: the middle one], and the only one to write as .obp";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(mut_arg("layer", |arg| arg.help(LAYER_HELP)))]
#[command(mut_arg("fov", |arg| arg.requires("preview")))]
pub struct Args {
    /// The Common Layer Interface file to write; or with a name in .obp, an Open Beam Path file for each layer
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write it in the binary form
    #[arg(long, requires = "out")]
    binary: bool,
    /// Leave out the sections' own outlines, for a machine that scans every polyline
    #[arg(long, requires = "out")]
    no_outlines: bool,
    /// A picture of one layer and its scan order, as .png or .svg
    #[arg(long, value_name = "FILE")]
    preview: Option<PathBuf>,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    beam: BeamArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (input, settings, summary) = args.beam.load()?;
    let strategy = &settings.strategy;
    let is_picture = |path: &PathBuf| matches!(extension(path).as_str(), "png" | "svg");
    ensure!(
        !args.out.as_ref().is_some_and(is_picture),
        "--out is the file of the path; ask for a picture with --preview"
    );
    let obp_out = args.out.as_ref().filter(|path| extension(path) == "obp");
    ensure!(
        obp_out.is_none() || !(args.binary || args.no_outlines),
        "--binary and --no-outlines are for a Common Layer Interface file"
    );
    ensure!(
        args.view.layer.is_none() || args.preview.is_some() || obp_out.is_some(),
        "--layer needs --preview, or an --out in .obp"
    );
    let mut out = input.output_if(&args.out.clone().filter(|_| obp_out.is_none()))?;
    let preview = PictureFile::create_if(&args.preview, &input)?;
    let plate = input.read()?;
    let job = input.job(&plate)?;

    let (mut drawn, mut drawn_totals) = (None, None);
    if let Some(file) = preview {
        let path = args.view.path(&job, strategy)?;
        let figure = picture::preview(&path, strategy, args.view.fov, file.is_svg);
        (drawn, drawn_totals) = (Some(file.draw(&figure)?), Some(path.totals()));
    }
    let format = CliFile {
        binary: args.binary,
        outlines: !args.no_outlines,
    };
    let (layers, totals) = match (obp_out, drawn_totals) {
        (Some(file), _) if args.view.layer.is_some() => {
            let path = args.view.path(&job, strategy)?;
            beam_files::write_one(&input, file, &path, &settings)?;
            (1, path.totals())
        }
        (Some(file), _) => (
            job.layer_count(),
            beam_files::write_all(&input, file, &job, &settings)?,
        ),
        (None, Some(totals)) if out.is_none() => (1, totals),
        _ => (
            job.layer_count(),
            hatch_all(&job, strategy, format, out.as_mut())?,
        ),
    };
    out.into_iter()
        .chain(drawn)
        .try_for_each(OutputFile::finish)?;
    print(&summary, layers, &totals, &settings)
}

fn hatch_all(
    job: &Job,
    strategy: &Strategy,
    format: CliFile,
    out: Option<&mut OutputFile>,
) -> Result<Totals> {
    let Some(out) = out else {
        return sum_layers(job, strategy);
    };
    job.require_feasible(strategy)?;
    let (count, plan) = (job.layer_count(), |layer| job.path(layer, strategy));
    out.write(format.start(&job.names(), job.corners_mm(), count))?;
    let totals = stream_layers(
        count,
        plan,
        |path| format.layer(path),
        |bytes| out.write(bytes),
    )?;
    out.write(format.end())?;
    Ok(totals)
}

fn print(summary: &SummaryArgs, layers: u32, totals: &Totals, settings: &Settings) -> Result<()> {
    let (scan_s, energy_j) = (
        totals.scan_s(&settings.beam),
        totals.energy_j(&settings.beam),
    );
    let text = format!(
        "layers     {layers}\nvolume     {:.1} mm³\nvectors    {}\nhatch      {:.1} mm\n\
         contours   {:.1} mm\njumps      {:.1} mm\nenergy     {energy_j:.1} J\nscan time  {}",
        totals.volume_mm3,
        totals.vectors,
        totals.hatch_mm(),
        totals.contour_mm(),
        totals.jump_mm,
        duration(scan_s),
    );
    let json = json!({
        "layers": layers,
        "volume_mm3": totals.volume_mm3,
        "vectors": totals.vectors,
        "hatch_length_mm": totals.hatch_mm(),
        "contour_length_mm": totals.contour_mm(),
        "jump_length_mm": totals.jump_mm,
        "energy_j": energy_j,
        "scan_s": scan_s,
    });
    summary.print(json, text)
}

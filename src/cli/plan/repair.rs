//! `ebmon plan repair`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use super::input::Input;
use super::output::{SummaryArgs, duration, extension};
use crate::config::{Config, ScanConfig};
use crate::inspector::ImageKind;
use crate::plan::{Repair, RepairFormat, Settings};
use crate::store::{self, BuildId, Store, read_deviation_png};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// The build's configuration
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The daemon's data folder, or the --out folder of `replay` or `inspect`
    #[arg(long, value_name = "DIR", default_value = store::DEFAULT_FOLDER)]
    data: PathBuf,
    /// A build in the data folder [default: the latest]
    #[arg(long, value_name = "ID")]
    build: Option<BuildId>,
    /// The layer to repair
    #[arg(long, value_name = "N")]
    layer: u32,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Its format [default: by its name, .cli, .obp or .gcode]
    #[arg(long, ignore_case = true)]
    format: Option<RepairFormat>,
    #[command(flatten)]
    summary: SummaryArgs,
    #[command(flatten)]
    scan: ScanConfig,
}

pub fn run(args: Args) -> Result<()> {
    let format = args.format.map_or_else(|| format_of(&args.out), Ok)?;
    let mut config = Config::load(&args.config)?;
    let input = Input::of(&config, &args.config).with_scan(&args.scan)?;
    config.scan = Some(input.scan.clone());
    let mut out = input.output(&args.out)?;
    let plate = input.read()?;
    let (job, layer) = (input.job(&plate)?, args.layer);
    job.require_layer(layer)?;

    let place = || format!("layer {layer} in {}", args.data.display());
    let png = deviation_png(&args, &config).with_context(place)?;
    let deviation = read_deviation_png(&png).with_context(place)?;
    let repair = Repair::plan(&job, &config, layer, &deviation).with_context(place)?;
    let repair = repair.with_context(|| format!("{} has nothing missing", place()))?;
    out.write(repair.encode(&job, format)?)?;
    out.finish()?;
    print(&args.summary, &repair, &Settings::new(&input.scan))
}

fn format_of(path: &Path) -> Result<RepairFormat> {
    Ok(match extension(path).as_str() {
        "cli" => RepairFormat::Cli,
        "obp" => RepairFormat::Obp,
        "gcode" | "gco" | "g" | "nc" => RepairFormat::Gcode,
        _ => bail!(
            "{}: name it .cli, .obp or .gcode, or give --format",
            path.display()
        ),
    })
}

fn deviation_png(args: &Args, config: &Config) -> Result<Vec<u8>> {
    let layers = args.data.join("layers");
    if layers.is_dir() && args.build.is_none() {
        let folder = layers.join(format!("{:05}", args.layer));
        let path = folder.join(ImageKind::Deviation.file_name());
        return std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()));
    }
    let store = Store::open(&args.data)?;
    let build = store.build(args.build)?.context("there is no such build")?;
    ensure!(
        build.grid() == config.imaging.grid(),
        "build {} was watched with another field of view or size than the configuration's",
        build.id
    );
    let stored = store
        .layer(build.id, args.layer)?
        .context("it has no result")?;
    let png = store.image(stored.slot(), ImageKind::Deviation)?;
    png.context("it has no deviation image")
}

fn print(summary: &SummaryArgs, repair: &Repair, settings: &Settings) -> Result<()> {
    let Repair {
        path,
        missing_mm2,
        margin_mm,
        ..
    } = repair;
    let totals = path.totals();
    let (remelted_mm2, scan_s) = (totals.area_mm2, totals.scan_s(&settings.beam));
    let text = format!(
        "layer      {}\nmissing    {missing_mm2:.2} mm²\n\
         remelted   {remelted_mm2:.2} mm², with a margin of {margin_mm:.2} mm\n\
         vectors    {}\nscan time  {}",
        path.layer,
        totals.vectors,
        duration(scan_s),
    );
    let json = json!({
        "layer": path.layer,
        "z_mm": path.top_mm,
        "missing_mm2": missing_mm2,
        "margin_mm": margin_mm,
        "remelted_mm2": remelted_mm2,
        "vectors": totals.vectors,
        "scan_s": scan_s,
    });
    summary.print(json, text)
}

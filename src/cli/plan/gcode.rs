//! `ebmon plan gcode`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde_json::json;

use super::input::{BuildArgs, Input};
use super::output::{SummaryArgs, duration, stream_layers};
use crate::cli::values::{self, within};
use crate::config::ScanConfig;
use crate::plan::output::{Dialect, Extruder, Gcode};
use crate::plan::{Print, Raft, Strategy, Totals};

/// The bore of the commonest nozzle.
const DEFAULT_HATCH_MM: f64 = 0.4;
/// Suits PLA.
const DEFAULT_NOZZLE_C: f64 = 210.0;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    build: BuildArgs,
    /// The G-code file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// How the extruder is driven
    #[arg(long, default_value = "plain", ignore_case = true)]
    dialect: Dialect,
    #[command(flatten)]
    summary: SummaryArgs,
    #[command(flatten)]
    path: PathArgs,
    #[command(flatten)]
    layout: LayoutArgs,
    #[command(flatten)]
    printer: PrinterArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Path")]
struct PathArgs {
    /// The distance between fill lines [default: the configuration's, or 0.4]
    #[arg(long, value_name = "MM", value_parser = within(0.001..=1e3))]
    hatch_mm: Option<f64>,
    /// The width of a deposited line; less than the hatch makes a sparse fill [default: the hatch]
    #[arg(long, value_name = "MM", value_parser = within(0.001..=1e3))]
    line_mm: Option<f64>,
    /// The number of walls
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=100))]
    contours: u32,
    /// The fill's direction in the first layer, anticlockwise from X
    #[arg(long, value_name = "DEG", default_value_t = 45.0, value_parser = within(-360.0..=360.0))]
    angle_deg: f64,
    /// How far the fill turns with each layer
    #[arg(long, value_name = "DEG", default_value_t = 90.0, value_parser = within(-360.0..=360.0))]
    rotation_deg: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Layout")]
struct LayoutArgs {
    /// Stand the models on the plate side by side, in place of where their files put them
    #[arg(long)]
    arrange: bool,
    /// The distance between them
    #[arg(long, value_name = "MM", default_value_t = 5.0, requires = "arrange")]
    #[arg(value_parser = within(0.0..=1e3))]
    gap_mm: f64,
    /// The bed's width and depth; the models then take as many rows as they need
    #[arg(long, value_name = "X,Y", requires = "arrange", value_parser = values::list::<f64, 2>)]
    bed_mm: Option<[f64; 2]>,
    /// The number of layers in a raft under the models
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=100))]
    raft_layers: u32,
    /// How far the raft reaches beyond them
    #[arg(long, value_name = "MM", default_value_t = 3.0)]
    #[arg(requires = "raft_layers", value_parser = within(0.0..=1e3))]
    raft_margin_mm: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Printer")]
struct PrinterArgs {
    /// The speed along the fill
    #[arg(long, value_name = "MM/S", default_value_t = 16.0, value_parser = within(0.1..=1e7))]
    speed_mm_s: f64,
    /// The speed along walls [default: the fill's]
    #[arg(long, value_name = "MM/S", value_parser = within(0.1..=1e7))]
    contour_speed_mm_s: Option<f64>,
    /// The speed between lines
    #[arg(long, value_name = "MM/S", default_value_t = 100.0, value_parser = within(0.1..=1e7))]
    travel_speed_mm_s: f64,
    /// The nozzle's temperature [default: 210; none in the plain dialect]
    #[arg(long, value_name = "C", value_parser = within(0.0..=500.0))]
    temperature_c: Option<f64>,
    /// The bed's temperature
    #[arg(long, value_name = "C", value_parser = within(0.0..=250.0))]
    bed_temperature_c: Option<f64>,
    /// The filament's diameter, for Marlin
    #[arg(long, value_name = "MM", default_value_t = 1.75, value_parser = within(0.1..=100.0))]
    filament_mm: f64,
    /// How far Marlin draws the filament back for a long travel
    #[arg(long, value_name = "MM", default_value_t = 0.0, value_parser = within(0.0..=100.0))]
    retract_mm: f64,
}

pub fn run(args: Args) -> Result<()> {
    let input = Input::in_layers(args.build)?;
    let hatch_mm = (args.path.hatch_mm.or(input.scan.hatch_mm)).unwrap_or(DEFAULT_HATCH_MM);
    let line_mm = args.path.line_mm.unwrap_or(hatch_mm);
    let gcode = args.printer.gcode(args.dialect, line_mm);
    let raft = Raft {
        layers: args.layout.raft_layers,
        margin_mm: args.layout.raft_margin_mm,
        hatch_mm: 2.0 * line_mm,
    };
    let mut out = input.output(&args.out)?;
    let mut plate = input.read()?;
    if args.layout.arrange {
        let LayoutArgs { gap_mm, bed_mm, .. } = args.layout;
        ensure!(
            bed_mm.iter().flatten().all(|&side_mm| side_mm > 0.0),
            "--bed-mm: each side must be above zero"
        );
        let border_mm = if raft.layers > 0 {
            gap_mm.max(raft.margin_mm)
        } else {
            gap_mm
        };
        plate.arrange(gap_mm, border_mm, bed_mm)?;
    }
    let job = input.job(&plate)?;
    let print = Print::new(&job, args.path.strategy(hatch_mm, line_mm), raft)?;

    out.write(gcode.start(&job.names()))?;
    let (layers, plan) = (print.layer_count(), |layer| print.path(layer));
    let totals = stream_layers(
        layers,
        plan,
        |path| gcode.layer(path),
        |text| out.write(text),
    )?;
    out.write(gcode.end())?;
    out.finish()?;
    print_summary(&args.summary, layers, &totals, &gcode)
}

impl PathArgs {
    /// The first wall runs half a line inside the outline, so that its edge is the model's.
    fn strategy(&self, hatch_mm: f64, line_mm: f64) -> Strategy {
        let half_line_mm = (self.contours > 0).then_some(line_mm / 2.0);
        Strategy::new(&ScanConfig {
            hatch_mm: Some(hatch_mm),
            angle_deg: Some(self.angle_deg),
            rotation_deg: Some(self.rotation_deg),
            outer_contours: Some(self.contours),
            spot_compensation_mm: half_line_mm,
            contour_spacing_mm: Some(line_mm),
            hatch_offset_mm: half_line_mm,
            ..ScanConfig::default()
        })
    }
}

impl PrinterArgs {
    fn gcode(&self, dialect: Dialect, line_mm: f64) -> Gcode {
        let wall_mm_s = self.contour_speed_mm_s.unwrap_or(self.speed_mm_s);
        let usual_c = (dialect != Dialect::Plain).then_some(DEFAULT_NOZZLE_C);
        Gcode {
            dialect,
            speeds_mm_s: [wall_mm_s, wall_mm_s, self.speed_mm_s],
            travel_speed_mm_s: self.travel_speed_mm_s,
            extruder: Extruder {
                temperature_c: self.temperature_c.or(usual_c),
                bed_temperature_c: self.bed_temperature_c,
                line_mm,
                filament_mm: self.filament_mm,
                retract_mm: self.retract_mm,
            },
        }
    }
}

fn print_summary(summary: &SummaryArgs, layers: u32, totals: &Totals, gcode: &Gcode) -> Result<()> {
    let (fill_mm, walls_mm, time_s) =
        (totals.hatch_mm(), totals.contour_mm(), gcode.time_s(totals));
    let text = format!(
        "layers     {layers}\nfill       {fill_mm:.1} mm\nwalls      {walls_mm:.1} mm\n\
         travel     {:.1} mm\ntime       {} or more",
        totals.jump_mm,
        duration(time_s),
    );
    let json = json!({
        "layers": layers,
        "hatch_length_mm": fill_mm,
        "contour_length_mm": walls_mm,
        "jump_length_mm": totals.jump_mm,
        "time_s": time_s,
    });
    summary.print(json, text)
}

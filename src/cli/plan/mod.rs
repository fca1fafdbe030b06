//! `ebmon plan`

mod beam_files;
mod estimate;
mod exposure;
mod gcode;
mod hatch;
mod input;
mod layers;
mod output;
mod picture;
mod repair;

use super::Outcome;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a layer schedule that is thick where the walls are steep
    Layers(layers::Args),
    /// Plan the beam's contours and hatch, as a Common Layer Interface file or a picture
    Hatch(hatch::Args),
    /// Write walls and criss-cross fill as G-code
    Gcode(gcode::Args),
    /// Map the energy that the beam puts into a layer
    Exposure(exposure::Args),
    /// Estimate the build time
    Estimate(estimate::Args),
    /// Plan a path that melts again what a layer is missing
    Repair(repair::Args),
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    match args.command {
        Command::Layers(args) => layers::run(args),
        Command::Hatch(args) => hatch::run(args),
        Command::Gcode(args) => gcode::run(args),
        Command::Exposure(args) => exposure::run(args),
        Command::Estimate(args) => estimate::run(args),
        Command::Repair(args) => repair::run(args),
    }?;
    Ok(Outcome::Done)
}

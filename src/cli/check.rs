//! `ebmon check`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::bail;

use super::output::{print_line, to_stdout, write_file};
use super::{Outcome, progress};
use crate::acquire::serial;
use crate::config::{Config, HeightConfig, Role};
use crate::format::{counted, rounded};
use crate::geometry::Bounds;
use crate::http::Server;
use crate::machine::Log;
use crate::monitor::foresee_start;
use crate::notify::Channels;
use crate::plan::picture;
use crate::reference::{Design, PartInfo, Stack, overlap_warnings};
use crate::store::{self, Estimate, Room};

#[derive(clap::Args)]
pub struct Args {
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The data folder, to see what a start would do there, and whether its disk has room
    #[arg(long, value_name = "DIR", default_value = store::DEFAULT_FOLDER)]
    data: PathBuf,
    /// Send a test message by each channel in [notify]
    #[arg(long)]
    notify: bool,
    /// Draw the plate with each part's name: a .png or .svg file, or a folder for plate.png
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
}

/// How many parts the first line names. The table has them all.
const NAMED_PARTS: usize = 8;

/// Does all that `run` does before the first layer, but opens no port and stores nothing.
pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let config = Config::load(&args.config)?;
    let (address, _) = Server::plan(&config.http)?;
    let channels = Channels::new(&config.notify, config.http.page_url(address))?;
    let stack = Arc::new(Stack::open(&config)?);
    progress::slice_all(&stack)?;

    let layers = (stack.layer_count() + 1).saturating_sub(config.build.first_layer);
    let estimate = Estimate::new(&config, layers, Room::at(&args.data));
    let port = find_port(&config.logger.port);
    let logger = port.as_deref().unwrap_or("not found");
    for (topic, facts) in [
        ("Build", describe_build(&config, &stack)),
        ("Frame", describe_frame(&stack)),
        ("Logger", format!("{logger} ({})", config.logger.format)),
        ("HTTP", address.to_string()),
        ("Disk", format!("{estimate} at {}", args.data.display())),
        ("Start", foresee_start(&config, &stack, &args.data)?),
    ] {
        print_line(&format!("{topic:<7} {facts}"))?;
    }
    if let Some(height) = &config.height {
        print_line(&format!("Height  {}", describe_height(height)))?;
    }
    let machine_log = Log::new(&config.machine).map(describe_log).transpose();
    if let Ok(Some(facts)) = &machine_log {
        print_line(&format!("Machine {facts}"))?;
    }
    print_parts(&stack)?;
    if let Some(path) = &args.out {
        draw_plate(&config, &stack, path)?;
    }

    if args.notify {
        channels.test(print_line)?;
    }

    let mut warnings = stack.warnings().to_vec();
    warnings.extend(overlap_warnings(&stack, config.gauge.min_finding_mm2)?);
    warnings.extend(coarse_pixels_warning(&config));
    warnings.extend(estimate.warning());
    warnings.extend(port.err());
    warnings.extend(machine_log.err());
    for warning in &warnings {
        print_line(&format!("warning: {warning}"))?;
    }
    print_line(&match warnings.len() {
        0 => "The set-up is valid.".into(),
        count => format!("The set-up is valid, with {}.", counted(count, "warning")),
    })?;
    Ok(Outcome::Done)
}

fn describe_height(height: &HeightConfig) -> String {
    let judging = match (height.has_scale(), height.max_rise_um.get()) {
        (false, _) => "relative and not judged, until `calibrate --height` gives a scale".into(),
        (true, None) => "with no limit".into(),
        (true, Some(limit_um)) => format!("a rise over {limit_um} µm is a no-go"),
    };
    format!("from {} detectors; {judging}", height.azimuths_deg.len())
}

fn describe_build(config: &Config, stack: &Stack) -> String {
    let judged = stack.parts().iter().filter(|part| part.role == Role::Part);
    let names: Vec<_> = judged.map(|part| part.name.as_str()).collect();
    let last = stack.layer_count();
    format!(
        "{}: layers {} to {last}, {:.2} mm high, with {}",
        config.build.name,
        config.build.first_layer,
        stack.top_mm(last),
        match names.len() {
            0 => "only supports".into(),
            1..=NAMED_PARTS => names.join(", "),
            count => format!("{count} parts"),
        }
    )
}

fn print_parts(stack: &Stack) -> anyhow::Result<()> {
    let describe = |(part, bounds): (&PartInfo, Bounds)| {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let [min, max] = [bounds.min, bounds.max].map(|corner| rounded(corner[axis], 2));
            format!("{min:.2} to {max:.2}")
        });
        let layers = match stack.layers_within(bounds) {
            Some(layers) => format!("{} to {}", layers.start(), layers.end()),
            None => "none".into(),
        };
        let role = match part.role {
            Role::Support => " (support)",
            Role::Part => "",
        };
        [format!("{}{role}", part.name), x, y, z, layers]
    };
    let mut rows = vec![["Part", "X, mm", "Y, mm", "Z, mm", "Layers"].map(String::from)];
    rows.extend(stack.parts().iter().zip(stack.extents()).map(describe));
    let widths = [0, 1, 2, 3].map(|column| {
        let lengths = rows.iter().map(|row| row[column].chars().count());
        lengths.max().unwrap_or_default()
    });
    to_stdout(|out| {
        writeln!(out)?;
        for row in &rows {
            for (cell, width) in row.iter().zip(widths) {
                write!(out, "{cell:<width$}   ")?;
            }
            writeln!(out, "{}", row[4])?;
        }
        Ok(writeln!(out)?)
    })
}

fn draw_plate(config: &Config, stack: &Stack, path: &Path) -> anyhow::Result<()> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let fields_mm = Vec::from_iter(config.imaging.fields().map(|field| field.fov_mm));
    let figure = picture::plate(&config.build.name, stack, &fields_mm)?;
    let (path, bytes) = match extension.to_str() {
        Some("png") => (path.into(), figure.png()),
        Some("svg") => (path.into(), figure.svg().into()),
        _ if extension.is_empty() || path.is_dir() => (path.join("plate.png"), figure.png()),
        _ => bail!("{}: a picture's name ends in .png or .svg", path.display()),
    };
    write_file(&path, bytes)
}

fn describe_frame(stack: &Stack) -> String {
    let grid = stack.grid();
    let [x_um, y_um] = grid.pixel_mm().map(|side_mm| side_mm * 1e3);
    let (width, height) = (grid.width, grid.height);
    format!("{width} x {height} px, each {x_um:.1} x {y_um:.1} µm")
}

fn describe_log(mut log: Log) -> Result<String, String> {
    let path = log.path.display();
    let read = (log.read())
        .map_err(|error| format!("the machine's log {path} cannot be read: {error}"))?;
    let height = match log.height_mm() {
        Some(height_mm) => format!("at a height of {height_mm} mm"),
        None => "no line gives `machine.tags.height`".into(),
    };
    Ok(format!(
        "{}: {height}, with {}",
        read.file.display(),
        counted(read.events.len(), "event")
    ))
}

/// The median filter erases a region of a few pixels, so a limit that small could never be reached.
fn coarse_pixels_warning(config: &Config) -> Option<String> {
    const FEWEST_PX: f64 = 12.0;
    let limit_px = config.gauge.no_go_area_mm2 / config.imaging.grid().pixel_area_mm2();
    (limit_px < FEWEST_PX).then(|| {
        format!(
            "`gauge.no_go_area_mm2` is only {limit_px:.1} px, so a defect that size may not be seen"
        )
    })
}

fn find_port(configured: &str) -> Result<String, String> {
    if configured.eq_ignore_ascii_case("auto") {
        return serial::choose(&serial::candidates().unwrap_or_default());
    }
    // Only on Unix is a port's name a path.
    match cfg!(not(unix)) || Path::new(configured).exists() {
        true => Ok(configured.into()),
        false => Err(format!(
            "the port {configured} is not there; `run` will wait for it"
        )),
    }
}

//! The command line. Each command has a file with its `Args` and its `run`.

mod calibrate;
mod calibrate_height;
mod check;
mod demo;
mod evaluate;
mod export;
mod generate;
mod inspect;
mod output;
mod plan;
mod ports;
mod process;
mod progress;
mod replay;
mod report;
mod run;
mod simulate;
mod slice;
mod topography;
mod values;
mod view;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::FmtSpan;

/// Watches an electron beam melting build and judges each layer against its design.
#[derive(Parser)]
#[command(name = "ebmon", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The form of the log on standard error. RUST_LOG sets its level.
    #[arg(
        long,
        global = true,
        env = "EBMON_LOG_FORMAT",
        default_value = "text",
        ignore_case = true
    )]
    log_format: LogFormat,
}

#[derive(Subcommand)]
#[expect(clippy::large_enum_variant, reason = "one is made in each run")]
enum Command {
    /// Watch a simulated build with faults; needs no files and no hardware
    Demo(demo::Args),
    /// Watch a build: read the logger or a folder, judge each layer and serve the results
    Run(run::Args),
    /// Judge a recorded capture
    Replay(replay::Args),
    /// Judge image files, or a folder of them
    Inspect(inspect::Args),
    /// Serve a stored data folder, read-only
    View(view::Args),
    /// Run the papers' chain alone: median, equalise, threshold
    Process(process::Args),
    /// Make a height map from the images of three or more detectors
    Topography(topography::Args),
    /// Cut models into reference bitmaps
    Slice(slice::Args),
    /// Validate a set-up before a build
    Check(check::Args),
    /// List the serial ports that may be the logger
    Ports(ports::Args),
    /// Fit the scan's lasting geometry, or the scale of height, from a frame of a known target
    Calibrate(calibrate::Args),
    /// Make a capture with seeded defects, and its truth
    Simulate(simulate::Args),
    /// Score results against a truth file
    Evaluate(evaluate::Args),
    /// Write a stored build's report
    Report(report::Args),
    /// Write a stored build's 3D deviation model or tables
    Export(export::Args),
    /// Plan layers, hatching, G-code, exposure, build time and repairs
    Plan(plan::Args),
    /// Write the man pages or shell completions
    Generate(generate::Args),
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

/// How a command that could run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Done,
    /// Done, and some layer is not a go.
    NotAllGo,
}

/// Runs the command line. The status is 0 when done, 1 when a layer is not a go, and 2 on an error.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logging(cli.log_format);
    match run(cli.command) {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::NotAllGo) => ExitCode::from(1),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(command: Command) -> anyhow::Result<Outcome> {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::View(args) => view::run(args),
        Command::Process(args) => process::run(args),
        Command::Topography(args) => topography::run(args),
        Command::Slice(args) => slice::run(args),
        Command::Check(args) => check::run(args),
        Command::Ports(args) => ports::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Report(args) => report::run(args),
        Command::Export(args) => export::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Generate(args) => generate::run(args),
    }
}

fn start_logging(format: LogFormat) {
    let filter =
        EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("warn,ebmon=info"));
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_target(false)
        // At trace level, this gives the time of each stage of each frame.
        .with_span_events(FmtSpan::CLOSE)
        // A failed write would otherwise panic, just when the disk has filled.
        .log_internal_errors(false);
    match format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().init(),
    }
}

//! What the subcommands plan: model files or a configured build, its layers, and scan settings.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::output::SummaryArgs;
use crate::cli::output::OutputFile;
use crate::cli::values;
use crate::config::{BuildConfig, Config, PartConfig, ScanConfig};
use crate::geometry::{Schedule, Unit};
use crate::plan::{Job, Plate, Settings};

#[derive(clap::Args)]
pub struct ModelArgs {
    /// STL, 3MF or Common Layer Interface files
    #[arg(value_name = "MODEL", required_unless_present = "config")]
    models: Vec<PathBuf>,
    /// A build's configuration, in place of model files
    #[arg(long, value_name = "FILE", conflicts_with_all = ["models", "units"])]
    config: Option<PathBuf>,
    /// The unit of the models' numbers, if not the one that they state or millimetres
    #[arg(long, ignore_case = true)]
    units: Option<Unit>,
}

#[derive(clap::Args)]
struct LayerArgs {
    /// The layer thickness [default: the configuration's, or 0.05]
    #[arg(long, value_name = "MM", value_parser = values::positive)]
    layer_mm: Option<f64>,
    /// A schedule from `ebmon plan layers`, in place of one thickness
    #[arg(long, value_name = "FILE", conflicts_with = "layer_mm")]
    schedule: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct BuildArgs {
    #[command(flatten)]
    models: ModelArgs,
    #[command(flatten)]
    layers: LayerArgs,
}

// What the subcommands that plan the beam's path share. Flatten it last, since the heading of the
// scan settings holds for every flag after them.
#[derive(clap::Args)]
pub struct BeamArgs {
    #[command(flatten)]
    build: BuildArgs,
    #[command(flatten)]
    summary: SummaryArgs,
    #[command(flatten)]
    scan: ScanConfig,
}

impl BeamArgs {
    /// Loads the configuration, and applies every flag to it.
    pub fn load(self) -> Result<(Input, Settings, SummaryArgs)> {
        let input = Input::in_layers(self.build)?.with_scan(&self.scan)?;
        let settings = Settings::new(&input.scan);
        Ok((input, settings, self.summary))
    }
}

/// The build as the arguments describe it. No model has been read yet.
pub struct Input {
    pub build: BuildConfig,
    pub scan: ScanConfig,
    config_file: Option<PathBuf>,
}

impl Input {
    pub fn new(args: ModelArgs) -> Result<Self> {
        if let Some(path) = &args.config {
            return Ok(Self::of(&Config::load(path)?, path));
        }
        let part = |file: PathBuf| PartConfig {
            name: file
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            file,
            units: args.units,
            ..PartConfig::default()
        };
        let build = BuildConfig {
            parts: args.models.into_iter().map(part).collect(),
            ..BuildConfig::default()
        };
        Ok(Self {
            build,
            scan: ScanConfig::default(),
            config_file: None,
        })
    }

    pub fn in_layers(BuildArgs { models, layers }: BuildArgs) -> Result<Self> {
        Self::new(models)?.with_layers(layers)
    }

    pub fn of(config: &Config, path: &Path) -> Self {
        Self {
            build: config.build.clone(),
            scan: config.scan.clone().unwrap_or_default(),
            config_file: Some(path.into()),
        }
    }

    fn with_layers(mut self, args: LayerArgs) -> Result<Self> {
        if let Some(layer_mm) = args.layer_mm {
            Schedule::uniform(layer_mm).context("--layer-mm")?;
            self.build.layer_thickness_mm = layer_mm;
        }
        if args.layer_mm.is_some() || args.schedule.is_some() {
            (self.build.layer_heights_mm, self.build.schedule) = (None, args.schedule);
        }
        Ok(self)
    }

    pub fn with_scan(mut self, flags: &ScanConfig) -> Result<Self> {
        self.scan = self.scan.overridden_by(flags);
        // The file's own keys were checked as it was loaded, so a flag is to blame.
        self.scan.validate().map_err(|invalid| {
            let flag = invalid.key.replace("scan.", "--").replace('_', "-");
            anyhow!("{flag}: {}", invalid.cause)
        })?;
        Ok(self)
    }

    /// Reads the models, and says what had to be repaired in them.
    pub fn read(&self) -> Result<Plate> {
        let plate = Plate::read(&self.build)?;
        plate
            .repairs()
            .for_each(|repair| tracing::warn!("{repair}"));
        Ok(plate)
    }

    pub fn job<'a>(&self, plate: &'a Plate) -> Result<Job<'a>> {
        job_with(plate, self.build.read_schedule()?)
    }

    /// A file to write to, which must not be one that the plan is made from.
    pub fn output(&self, path: &Path) -> Result<OutputFile> {
        self.require_other_than(path)?;
        OutputFile::create(path)
    }

    pub fn output_if(&self, path: &Option<PathBuf>) -> Result<Option<OutputFile>> {
        path.as_deref().map(|path| self.output(path)).transpose()
    }

    /// Refuses to write over a file that is being planned from.
    pub fn require_other_than(&self, out: &Path) -> Result<()> {
        let Ok(out_file) = out.canonicalize() else {
            return Ok(());
        };
        let models = self.build.parts.iter().map(|part| &part.file);
        let mut inputs = models.chain(&self.config_file).chain(&self.build.schedule);
        ensure!(
            !inputs.any(|input| input.canonicalize().is_ok_and(|input| input == out_file)),
            "{} is one of the inputs, and will not be written over",
            out.display()
        );
        Ok(())
    }
}

pub fn job_with(plate: &Plate, schedule: Schedule) -> Result<Job<'_>> {
    let job = plate.job(schedule)?;
    job.omissions().for_each(|what| tracing::warn!("{what}"));
    Ok(job)
}

//! What the subcommands that draw a layer share.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::input::Input;
use super::output::extension;
use crate::cli::output::OutputFile;
use crate::cli::values;
use crate::geometry::Rect;
use crate::plan::picture::Figure;
use crate::plan::{Job, LayerPath, Strategy};

#[derive(clap::Args)]
pub struct ViewArgs {
    /// The layer to show [default: the middle one]
    #[arg(long, value_name = "N")]
    pub layer: Option<u32>,
    /// The area of the bed to draw [default: all of the layer]
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = area)]
    pub fov: Option<Rect>,
}

fn area(text: &str) -> Result<Rect, String> {
    let fov_mm @ [x_min, y_min, x_max, y_max] = values::list::<f64, 4>(text)?;
    let is_near = fov_mm.iter().all(|mm| mm.abs() <= 1e5);
    if !is_near || x_max - x_min < 0.01 || y_max - y_min < 0.01 {
        return Err("expected each minimum 0.01 mm or more below its maximum, within 100 m".into());
    }
    Ok(Rect::from_box(fov_mm))
}

impl ViewArgs {
    pub fn path(&self, job: &Job, strategy: &Strategy) -> Result<LayerPath> {
        let layer = self.layer.unwrap_or(job.layer_count().div_ceil(2));
        job.require_layer(layer)?;
        let path = job.path(layer, strategy)?;
        ensure!(
            !path.parts.is_empty(),
            "layer {layer} is empty; choose another with --layer"
        );
        Ok(path)
    }
}

/// A picture's file, whose name gives its format.
pub struct PictureFile {
    file: OutputFile,
    pub is_svg: bool,
}

impl PictureFile {
    pub fn create_if(path: &Option<PathBuf>, input: &Input) -> Result<Option<Self>> {
        path.as_ref()
            .map(|path| Self::create(path, input))
            .transpose()
    }

    fn create(path: &Path, input: &Input) -> Result<Self> {
        let is_svg = match extension(path).as_str() {
            "svg" => true,
            "png" => false,
            _ => bail!("{}: a picture's name ends in .png or .svg", path.display()),
        };
        let file = input.output(path)?;
        Ok(Self { file, is_svg })
    }

    /// Gives back the file, to be finished together with the run's others.
    pub fn draw(mut self, figure: &Figure) -> Result<OutputFile> {
        match self.is_svg {
            true => self.file.write(figure.svg())?,
            false => self.file.write(figure.png())?,
        }
        Ok(self.file)
    }
}

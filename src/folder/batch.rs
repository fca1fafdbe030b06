//! Image files that are all there already: a folder, a stack or a list.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};

use super::listing::file_name;
use super::names::{self, Numbering, Series};
use super::{Origin, Rules, Shot};
use crate::geometry::limits;
use crate::image_file::{self, Page};

pub struct Batch {
    /// The folder, or the first file.
    path: PathBuf,
    rules: Rules,
    /// Never empty. With several fields, the keys count scans from the first layer's number.
    layers: BTreeMap<u32, ScanFile>,
    /// In a folder, a file that cannot be read costs only its layer.
    is_folder: bool,
    pub warnings: Vec<String>,
}

enum ScanFile {
    Page(Page),
    Unreadable { file: String, cause: String },
}

impl Batch {
    /// `paths` is one folder, or files. `first_layer` is the first image's, if the user gave it.
    pub fn new(paths: &[PathBuf], first_layer: Option<u32>, rules: Rules) -> Result<Self> {
        let folder = paths.iter().find(|path| path.is_dir());
        let mut batch = Self {
            path: paths[0].clone(),
            rules,
            layers: BTreeMap::new(),
            is_folder: folder.is_some(),
            warnings: Vec::new(),
        };
        match folder {
            Some(folder) if paths.len() == 1 => batch.add_folder(folder, first_layer)?,
            Some(folder) => bail!("{} is a folder, so give it alone", folder.display()),
            None => batch.add_list(
                &batch.rules.marks.one_of_each(paths),
                first_layer.unwrap_or(1),
            )?,
        }
        Ok(batch)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn layers(&self) -> std::ops::RangeInclusive<u32> {
        let mut layers = self.layers.keys().copied();
        let first = layers.next().unwrap_or(1);
        first..=first + (layers.next_back().unwrap_or(first) - first) / self.rules.fields
    }

    /// Each layer from the first to the last, read as it is asked for.
    pub fn shots(mut self) -> impl Iterator<Item = Result<Shot>> {
        let (mut scale, first, fields) = (None, *self.layers().start(), self.rules.fields);
        self.layers().map(move |layer| {
            let (mut files, mut scans) = (Vec::new(), Vec::new());
            for field in 0..fields {
                let scan = match self
                    .layers
                    .remove(&(first + (layer - first) * fields + field))
                {
                    None => Err(Shot::ABSENT.into()),
                    Some(ScanFile::Unreadable { file, cause }) => {
                        files.push(file);
                        Err(cause)
                    }
                    Some(ScanFile::Page(page)) => {
                        files.push(page.name());
                        match self.rules.read(&page, &mut scale) {
                            Err(error) if !self.is_folder => return Err(error),
                            frame => frame.map_err(|error| format!("{error:#}")),
                        }
                    }
                };
                scans.push(scan);
            }
            let (file, note) = ((!files.is_empty()).then(|| files.join("; ")), None);
            let origin = Origin { file, note };
            Ok(Shot {
                layer,
                origin,
                scans,
            })
        })
    }

    fn add_folder(&mut self, folder: &Path, first_layer: Option<u32>) -> Result<()> {
        let files = self.rules.list(folder)?;
        let all = self.rules.series(files.keys().map(String::as_str));
        let series = self.choose(&all, |name| &files[name].path)?;
        (self.warnings).extend(names::others_remark(&all, &series.shape));
        let (lowest, first_name) = series.members[0];
        let mut first_layer = first_layer;
        if series.numbering == Numbering::Layers && first_layer.is_none() {
            let (layer, warning) = self.rules.first_layer_of(first_name, lowest);
            first_layer = Some(layer);
            (self.warnings).extend(warning.map(|warning| warning + "; --layer can say otherwise"));
        } else if series.numbering != Numbering::Layers && series.members.len() > 1 {
            let warning = "the names hold no layer numbers, so the images are taken in the order of their names";
            self.warnings.push(warning.into());
        }
        let first_layer = first_layer.unwrap_or(self.rules.first_layer);
        for (number, name) in series.distinct_members() {
            let layer = match series.numbering {
                Numbering::Layers => first_layer.saturating_add(number - lowest),
                _ => self.next_layer(first_layer),
            };
            self.add(&files[name].path, layer)?;
        }
        Ok(())
    }

    /// The largest series that has frames of this build.
    fn choose<'a, 'b>(
        &self,
        all: &'a [Series<'a>],
        path_of: impl Fn(&str) -> &'b Path,
    ) -> Result<&'a Series<'a>> {
        let is_numbered = |series: &&Series| series.numbering != Numbering::None || all.len() == 1;
        let mut refusal = None;
        for series in all.iter().filter(is_numbered) {
            match series.try_files(|name| self.rules.try_file(path_of(name))) {
                Ok(()) => return Ok(series),
                Err(why) => refusal = refusal.or(Some(why)),
            }
        }
        let lacking = match self.rules.pattern {
            Some(_) => "whose name matches --names",
            None => "with a layer number or a time in its name",
        };
        Err(anyhow!(refusal.unwrap_or_else(|| format!(
            "{} holds no PNG, TIFF, JPEG or BMP file {lacking}",
            self.path.display()
        ))))
    }

    /// Files are layers in the order given. Their numbers count only where they start at the first
    /// layer, since they may as well be a camera's counter or a choice of samples.
    fn add_list(&mut self, paths: &[PathBuf], first_layer: u32) -> Result<()> {
        let mut files: Vec<_> = paths.iter().map(|path| (0, path)).collect();
        if let Some(numbers) = self.numbers_of(paths) {
            files = numbers.into_iter().zip(paths).collect();
        }
        let numbers = Vec::from_iter(files.iter().map(|&(number, _)| number));
        if !numbers.is_sorted() && is_shell_order(paths) {
            files.sort();
            let warning =
                "the names are in the shell's order (1, 10, 2), and are judged in numeric order";
            self.warnings.push(warning.into());
        }
        let (lowest, first) = files[0];
        let ascends = files.is_sorted_by(|a, b| a.0 < b.0);
        let are_layers = ascends && lowest.max(1) == first_layer;
        if ascends && !are_layers && lowest > 0 && files.len() > 1 {
            self.warnings.push(format!(
                "{} is taken as layer {first_layer}, and each file as the next; if the names hold \
                 the layers, give --layer {lowest}",
                first.display()
            ));
        }
        for (number, path) in files {
            let named = first_layer.saturating_add(number.saturating_sub(lowest));
            let layer = self.next_layer(first_layer);
            self.add(path, if are_layers { named.max(layer) } else { layer })?;
        }
        Ok(())
    }

    /// The number in each name, if they are all of one series.
    fn numbers_of(&self, paths: &[PathBuf]) -> Option<Vec<u32>> {
        let names: Vec<_> = paths.iter().map(|path| file_name(path)).collect();
        let all = self.rules.series(names.iter().map(String::as_str));
        let series = all.first().filter(|it| it.numbering == Numbering::Layers)?;
        let numbers: BTreeMap<_, _> = series.members.iter().map(|&(n, name)| (name, n)).collect();
        let number = |name: &String| numbers.get(name.as_str()).copied();
        names.iter().map(number).collect()
    }

    fn next_layer(&self, first_layer: u32) -> u32 {
        (self.layers.keys().next_back()).map_or(first_layer, |last| last + 1)
    }

    /// A file's pages are the layers from `layer` on.
    fn add(&mut self, path: &Path, layer: u32) -> Result<()> {
        let files = match image_file::pages(path) {
            Ok(pages) => pages.into_iter().map(ScanFile::Page).collect(),
            Err(error) if !self.is_folder => return Err(error),
            Err(error) => vec![ScanFile::Unreadable {
                file: file_name(path),
                cause: format!("{error:#}"),
            }],
        };
        ensure!(
            self.layers.is_empty() || layer - self.layers().start() < limits::LAYERS,
            "{} would be layer {layer}; --names can say which files are the build's",
            path.display()
        );
        for (layer, file) in (layer..).zip(files) {
            let other = match self.layers.insert(layer, file) {
                None => continue,
                Some(ScanFile::Page(page)) => page.name(),
                Some(ScanFile::Unreadable { file, .. }) => file,
            };
            bail!(
                "{other} and {} are both layer {layer}; choose the files with --names, or list them in order",
                path.display()
            );
        }
        Ok(())
    }
}

/// Whether the names are sorted as text. Most locales skip the punctuation, and put 10 before 1.
fn is_shell_order(paths: &[PathBuf]) -> bool {
    let letters = |path: &PathBuf| {
        let name = file_name(path).to_lowercase();
        name.replace(|c: char| !c.is_alphanumeric(), "")
    };
    paths.is_sorted() || paths.is_sorted_by_key(letters)
}

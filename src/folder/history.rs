//! What a watcher has done in a build. It is stored as entries, so that a restart can take it up.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::listing::Stamp;
use super::{Origin, Rules, Shot};
use crate::image_file::{self, Page, SampleScale};
use crate::raster::Frame;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Entry {
    Taken(Taken),
    /// The operator said that the image with this number, or else the first, shows `layer`.
    Correction {
        number: Option<u32>,
        layer: u32,
    },
    /// These files were there before the operator began the build.
    Earlier(HashMap<String, Stamp>),
}

/// A layer that was given to the judge.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Taken {
    /// Counts from 1 in each build.
    pub serial: u32,
    pub layer: u32,
    /// `None` for a gap.
    pub(super) source: Option<TakenPage>,
    /// The digest of the frame, or why there was none.
    pub(super) frame: Result<String, String>,
    pub(super) scale: Option<SampleScale>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct TakenPage {
    pub shape: String,
    pub name: String,
    /// Counts from 0.
    pub page: u32,
    /// The name's number plus the page. Files that are named by time are counted from 1.
    pub number: u32,
    /// Given with the file's last page, after which nothing more is to be had from it.
    pub stamp: Option<Stamp>,
}

/// Pages with their places in the file, from 0. A file that cannot be opened has one, its error.
pub(super) type Pages = VecDeque<(u32, Result<Page, String>)>;

#[derive(Default)]
pub(super) struct History {
    pub serial: u32,
    pub scale: Option<SampleScale>,
    /// The series that is being followed.
    pub shape: Option<String>,
    /// The last that was taken of each number in that series.
    pub numbers: BTreeMap<u32, Taken>,
    /// The number of each file's first page.
    pub first_numbers: HashMap<String, u32>,
    /// The files that need no more reading while they stay as they are.
    pub done: HashMap<String, Stamp>,
    pub earlier: HashMap<String, Stamp>,
    /// The lowest layer that would be a gap if a later one came.
    pub awaited_layer: Option<u32>,
    corrections: Vec<(Option<u32>, u32)>,
    /// The number and the layer of the series' first image.
    first: Option<(u32, u32)>,
}

impl History {
    pub fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Earlier(files) => self.earlier = files,
            Entry::Correction { number, layer } => {
                self.corrections.push((number, layer));
                self.awaited_layer = self.awaited_layer.map(|awaited| awaited.min(layer));
            }
            Entry::Taken(taken) => self.add(taken),
        }
    }

    fn add(&mut self, taken: Taken) {
        (self.serial, self.scale) = (taken.serial, taken.scale);
        self.awaited_layer = self.awaited_layer.max(Some(taken.layer + 1));
        let Some(source) = &taken.source else { return };
        self.follow(&source.shape);
        self.first.get_or_insert((source.number, taken.layer));
        (self.first_numbers).insert(source.name.clone(), source.number - source.page);
        (self.done).extend(source.stamp.map(|stamp| (source.name.clone(), stamp)));
        self.numbers.insert(source.number, taken);
    }

    pub fn follow(&mut self, shape: &str) {
        if self.shape.as_deref() == Some(shape) {
            return;
        }
        self.shape = Some(shape.into());
        if self.first.take().is_some() {
            self.numbers.clear();
            self.corrections.clear();
        }
    }

    pub fn next_number(&self) -> Option<u32> {
        self.numbers.keys().next_back().map(|last| last + 1)
    }

    /// A file's pages. Those of a growing stack that were taken are left out.
    pub fn pages_to_read(&self, path: &Path, first_number: u32, rules: &Rules) -> Pages {
        let pages = match image_file::pages(path) {
            Ok(pages) => pages,
            Err(error) => return [(0, Err(format!("{error:#}")))].into(),
        };
        let is_taken = |index: usize| {
            let taken = self.numbers.get(&first_number.saturating_add(index as u32));
            taken.is_some_and(Taken::has_frame)
        };
        let taken = (0..pages.len())
            .take_while(|&index| is_taken(index))
            .count();
        // Its first page tells a stack that has grown from one that has been replaced.
        let is_same = |page| {
            let known = &self.numbers[&first_number];
            let frame = rules.read(page, &mut { known.scale });
            frame.is_ok_and(|frame| Ok(digest(&frame)) == known.frame)
        };
        let has_grown = (1..pages.len()).contains(&taken) && is_same(&pages[0]);
        let pages = (0..).zip(pages.into_iter().map(Ok));
        pages.skip(if has_grown { taken } else { 0 }).collect()
    }

    /// The layer that the operator has given the first image.
    pub fn stated_first_layer(&self) -> Option<u32> {
        let mut corrections = self.corrections.iter().rev();
        corrections.find_map(|&(number, layer)| number.is_none().then_some(layer))
    }

    /// `None` before the first image, and 0 for a number that lies below the first layer.
    pub fn layer_of(&self, number: u32) -> Option<u32> {
        let corrections = self.corrections.iter().rev();
        let mut corrections = corrections.filter_map(|&(from, layer)| Some((from?, layer)));
        let (from, layer) = corrections
            .find(|&(from, _)| from <= number)
            .or(self.first)?;
        Some(layer.saturating_add(number).saturating_sub(from))
    }
}

impl Taken {
    pub fn has_frame(&self) -> bool {
        self.frame.is_ok()
    }

    /// Reads the layer's image again, if it is still the same.
    pub fn read_again(&self, folder: &Path, rules: &Rules) -> Result<Shot> {
        let frame = match (&self.frame, &self.source) {
            (Ok(known), Some(source)) => {
                let files = rules.list(folder)?;
                let file = files.get(&source.name).context("its file is gone")?;
                let pages = image_file::pages(&file.path)?;
                let page = pages.get(source.page as usize);
                let frame = rules.read(page.context("its page is gone")?, &mut { self.scale })?;
                ensure!(digest(&frame) == *known, "its file has changed");
                Ok(frame)
            }
            (frame, _) => Err(frame.clone().err().unwrap_or_default()),
        };
        Ok(Shot {
            layer: self.layer,
            origin: Origin::default(),
            scans: vec![frame],
        })
    }
}

/// Of the pixels, since a camera that has hung may still write a new time into each file.
pub(super) fn digest(frame: &Frame) -> String {
    let bytes: Vec<u8> = (frame.samples.iter().flat_map(|it| it.to_le_bytes())).collect();
    crate::format::hex(&Sha256::digest(bytes))
}

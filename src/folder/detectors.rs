//! A file for each detector. The files of one scan differ only in a mark, and count as one.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::listing::{Listed, file_name};
use super::names::stem;
use crate::image_file::{self, Page};
use crate::raster::{Frame, Mask};

/// Each detector's file of one scan, if it has come.
type ScanFiles = Vec<Option<PathBuf>>;

#[derive(Clone, Default)]
pub struct Marks {
    /// The word in the names of each detector's files, in lower case. Empty for a single detector.
    words: Vec<String>,
    /// Each folder's scans, by name. Listing it for each scan would take quadratic time.
    folders: RefCell<HashMap<PathBuf, HashMap<String, ScanFiles>>>,
}

impl Marks {
    pub fn new(words: Vec<String>) -> Self {
        let folders = RefCell::default();
        Self { words, folders }
    }

    /// The detector that a name is of, and where it says so. The last mark that stands as a word counts.
    fn find(&self, name: &str) -> Option<(usize, Range<usize>)> {
        let stem = stem(name).to_ascii_lowercase();
        let runs_on = |a: Option<char>, b: Option<char>| {
            a.zip(b).is_some_and(|(a, b)| {
                a.is_alphabetic() && b.is_alphabetic() || a.is_numeric() && b.is_numeric()
            })
        };
        let found = (self.words.iter().enumerate()).filter_map(|(detector, mark)| {
            let mut places = stem
                .rmatch_indices(mark.as_str())
                .map(|(at, _)| at..at + mark.len());
            let place = places.find(|place| {
                !runs_on(stem[..place.start].chars().next_back(), mark.chars().next())
                    && !runs_on(mark.chars().next_back(), stem[place.end..].chars().next())
            })?;
            Some((detector, place))
        });
        found.max_by_key(|(_, place)| (place.end, place.len()))
    }

    /// The name that all files of a scan share, whichever of them have come: that of the first detector's.
    fn scan_name(&self, name: &str) -> String {
        match self.find(name) {
            Some((_, at)) => [&name[..at.start], &self.words[0], &name[at.end..]].concat(),
            None => name.into(),
        }
    }

    /// One entry for each scan, which changes when any of its files does.
    pub(super) fn gather(&self, files: BTreeMap<String, Listed>) -> BTreeMap<String, Listed> {
        if self.words.is_empty() {
            return files;
        }
        // This listing may have files that the last did not.
        self.folders.take();
        let mut scans: BTreeMap<String, Listed> = BTreeMap::new();
        for (name, mut file) in files {
            file.absent = self.find(&name).map_or(0, |_| self.words.len() - 1);
            let (stamp, path) = (file.stamp, file.path.clone());
            let join = |scan: &mut Listed| {
                (scan.stamp, scan.absent) = (scan.stamp.with(stamp), scan.absent.saturating_sub(1));
                scan.others.push(path);
            };
            scans
                .entry(self.scan_name(&name))
                .and_modify(join)
                .or_insert(file);
        }
        scans
    }

    /// One of the files of each scan among `paths`.
    pub(super) fn one_of_each(&self, paths: &[PathBuf]) -> Vec<PathBuf> {
        let mut seen = std::collections::HashSet::new();
        let is_first = |path: &&PathBuf| {
            let name = file_name(path);
            self.find(&name).is_none() || seen.insert(path.with_file_name(self.scan_name(&name)))
        };
        paths.iter().filter(is_first).cloned().collect()
    }

    fn files_of_scan(&self, path: &Path) -> Result<ScanFiles> {
        let folder = path.parent().filter(|it| !it.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        let mut folders = self.folders.borrow_mut();
        if !folders.contains_key(folder) {
            folders.insert(folder.into(), self.scans_in(folder)?);
        }
        let files = folders[folder].get(&self.scan_name(&file_name(path)));
        Ok(files.cloned().unwrap_or(vec![None; self.words.len()]))
    }

    fn scans_in(&self, folder: &Path) -> Result<HashMap<String, ScanFiles>> {
        let mut scans = HashMap::new();
        for entry in folder.read_dir()?.flatten() {
            let name = file_name(&entry.path());
            if let Some((detector, _)) = self.find(&name) {
                let files = scans.entry(self.scan_name(&name));
                files.or_insert(vec![None; self.words.len()])[detector] = Some(entry.path());
            }
        }
        Ok(scans)
    }

    /// The frame of the scan that `page` is of. A detector whose file cannot be read counts as dead.
    pub(super) fn read(
        &self,
        page: &Page,
        mut read: impl FnMut(&Page) -> Result<Frame>,
    ) -> Result<Frame> {
        let Some((own, _)) = self.find(&file_name(&page.path)) else {
            return read(page);
        };
        let mut paths = self.files_of_scan(&page.path)?;
        let own_frame = read(page);
        let mut read_other = |path: PathBuf| {
            let pages = image_file::pages(&path).ok()?;
            read(pages.get(page.number.map_or(0, |number| number - 1))?).ok()
        };
        paths[own] = None;
        let mut frames = Vec::from_iter(paths.into_iter().map(|path| read_other(path?)));
        if frames.iter().all(Option::is_none) && own_frame.is_err() {
            return own_frame;
        }
        frames[own] = own_frame.ok();
        let present = || frames.iter().flatten();
        let full_scale = present()
            .map(|frame| frame.full_scale)
            .max()
            .unwrap_or_default();
        let masks = present().map(|frame| frame.received.clone());
        let received = masks.reduce(|all: Mask, mask| all.within(&mask));
        let images = frames
            .into_iter()
            .map(|frame| Some(frame?.samples))
            .collect();
        Ok(Frame::of_detectors(
            images,
            full_scale,
            received.expect("one was read"),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_counts_only_as_a_whole_word() {
        let marks = Marks::new(["a", "b", "det1"].map(String::from).into());
        assert_eq!(marks.scan_name("Layer_007_B.tif"), "Layer_007_a.tif");
        assert_eq!(marks.scan_name("a_7DET1.png"), "a_7a.png");
        assert_eq!(marks.find("slab_det12.bmp"), None);
    }
}

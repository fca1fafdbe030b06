//! Follows a folder while it fills.
//!
//! It lists the folder again and again, since network shares send no events. A file is read once
//! it has stopped changing, and the layers are given in order for as long as waiting allows.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::history::{self, Entry, History, Source, Taken};
use super::listing::{self, Listed};
use super::names::{self, Numbering, Series};
use super::{Origin, Rules, Shot};
use crate::image_file::{self, Page};
use crate::raster::Frame;

/// A file is read when it has not changed for this long.
const SETTLE: Duration = Duration::from_secs(1);
/// How long a layer that is absent or unfinished may hold up a later one.
const GRACE: Duration = Duration::from_secs(4);
/// How long the newest file may stay unfinished, and a gap stay open while more files come.
const PATIENCE: Duration = Duration::from_secs(20);
/// Another series is followed once it has this many more files. Files that come in pairs differ by 1.
const LEAD_FILES: usize = 2;
/// A number so far past both the design and the last image is no layer.
const MAX_OVERRUN_LAYERS: u32 = 100;

pub enum News {
    /// `Taken` is to be stored before the shot is judged.
    Shot(Box<Shot>, Box<Taken>),
    /// Something that puts the numbering in doubt.
    NumberingWarning(String),
}

pub struct Watcher {
    folder: PathBuf,
    rules: Rules,
    history: History,
    sightings: HashMap<String, Sighting>,
    /// The files to read, in order.
    due: VecDeque<Due>,
    remark: Option<String>,
    is_misled: bool,
}

struct Sighting {
    file: Listed,
    /// When it was first seen as it is now.
    since: Instant,
    /// Whether it can be a frame of this build, once that has been tried.
    trial: Option<Result<(), String>>,
}

struct Due {
    name: String,
    /// `None` if the name has none.
    number: Option<u32>,
    /// Those still to be read, with their places in the file; `None` until it is opened.
    pages: Option<VecDeque<(u32, Result<Page, String>)>>,
}

/// What came of trying the first due file.
enum Turn {
    Give(News),
    GoOn,
    Wait,
}

impl Watcher {
    /// Goes on after `entries`.
    pub fn new(folder: &Path, rules: Rules, entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut history = History::default();
        entries.into_iter().for_each(|entry| history.apply(entry));
        Self {
            folder: folder.into(),
            rules,
            history,
            sightings: HashMap::new(),
            due: VecDeque::new(),
            remark: None,
            is_misled: false,
        }
    }

    /// The layer that the next image will be taken for.
    pub fn next_layer(&self) -> u32 {
        let history = &self.history;
        let next = history.next_number().and_then(|it| history.layer_of(it));
        (next.or(history.stated_first_layer())).unwrap_or(self.rules.first_layer)
    }

    /// For the operator: what is being waited for, or left out.
    pub fn remark(&self) -> Option<&str> {
        self.remark.as_deref()
    }

    /// Whether images come, and none of them can be a frame of this build.
    pub fn is_misled(&self) -> bool {
        self.is_misled
    }

    /// The operator's word that the next image shows `layer`. The entry is to be stored.
    pub fn correct(&mut self, layer: u32) -> Entry {
        let number = self.history.next_number();
        let entry = Entry::Correction { number, layer };
        self.history.apply(entry.clone());
        entry
    }

    /// Begins another build, to which the files that are there now do not belong. The entry is to be stored.
    pub fn start_again(&mut self) -> Result<Entry> {
        let files = self.rules.list(&self.folder)?.into_iter();
        let entry = Entry::Earlier(files.map(|(name, file)| (name, file.stamp)).collect());
        *self = Self::new(&self.folder, self.rules.clone(), [entry.clone()]);
        Ok(entry)
    }

    /// Lists the folder.
    pub fn look(&mut self, now: Instant) -> Result<()> {
        self.due.clear();
        let mut before = std::mem::take(&mut self.sightings);
        for (name, file) in self.rules.list(&self.folder)? {
            if (self.history.earlier.get(&name)).is_some_and(|it| it.is_like(file.stamp)) {
                continue;
            }
            let same = (before.remove(&name)).filter(|it| it.file.stamp == file.stamp);
            let (since, trial) = same.map_or((now, None), |it| (it.since, it.trial));
            self.sightings.insert(name, Sighting { file, since, trial });
        }
        let names: Vec<_> = self.sightings.keys().cloned().collect();
        let all = names::series(names.iter().map(String::as_str), &self.rules);
        if let Some(series) = self.choose(&all, now) {
            self.history.follow(&series.shape);
            self.queue(series);
        }
        Ok(())
    }

    /// The next thing that is ready, of those that the last look found.
    pub fn take(&mut self, now: Instant) -> Option<News> {
        while let Some(mut due) = self.due.pop_front() {
            let turn = self.advance(&mut due, now);
            if due.pages.as_ref().is_none_or(|pages| !pages.is_empty()) {
                self.due.push_front(due);
            } else {
                let stamp = self.sightings[&due.name].file.stamp;
                self.history.done.insert(due.name, stamp);
            }
            match turn {
                Turn::Give(news) => return Some(news),
                Turn::GoOn => {}
                Turn::Wait => break,
            }
        }
        None
    }

    /// The series that has been followed, unless another with frames of this build has outgrown it.
    fn choose<'a>(&mut self, all: &'a [Series<'a>], now: Instant) -> Option<&'a Series<'a>> {
        let followed = (all.iter()).find(|it| Some(&it.shape) == self.history.shape.as_ref());
        let needed_files = match self.history.shape {
            Some(_) => followed.map_or(0, |it| it.members.len()) + LEAD_FILES,
            None => 1,
        };
        let is_rival =
            |it: &&Series| it.numbering != Numbering::None && it.members.len() >= needed_files;
        let (mut chosen, mut refusal) = (followed, None);
        for series in all.iter().filter(is_rival) {
            match listing::try_series(series, |name| self.try_file(name)) {
                Ok(()) => {
                    chosen = Some(series);
                    break;
                }
                // It may be the build's, with its first file half written.
                Err(_) if self.age(series.members[0].1, now) < GRACE => return followed,
                Err(why) => refusal = refusal.or(Some(why)),
            }
        }
        self.is_misled = self.history.shape.is_none() && chosen.is_none() && refusal.is_some();
        self.remark = match chosen.map(|it| &it.shape).or(self.history.shape.as_ref()) {
            Some(shape) => listing::others_remark(all, shape),
            None => refusal.or(all.first().map(|it| {
                let name = it.members[0].1;
                format!("{name} is left out, as its name has no layer number and no time")
            })),
        };
        chosen
    }

    fn try_file(&mut self, name: &str) -> Result<(), String> {
        let Sighting { file, trial, .. } = self.sightings.get_mut(name).expect("it was listed");
        (trial.get_or_insert_with(|| listing::try_file(&file.path, &self.rules))).clone()
    }

    fn queue(&mut self, series: &Series) {
        let stamp = |name: &str| self.sightings[name].file.stamp;
        let mut members = series.members.clone();
        members.dedup_by_key(|(_, name)| names::stem(name));
        members.retain(|&(_, name)| self.history.done.get(name) != Some(&stamp(name)));
        if series.numbering == (Numbering::Times { has_date: false }) {
            members.sort_by_key(|&(_, name)| stamp(name).modified_ns);
        }
        let due = |(number, name): (u32, &str)| Due {
            name: name.into(),
            number: (series.numbering == Numbering::Layers).then_some(number),
            pages: None,
        };
        self.due = members.into_iter().map(due).collect();
    }

    fn advance(&mut self, due: &mut Due, now: Instant) -> Turn {
        let known = self.history.first_numbers.get(&due.name).copied();
        let first_number =
            (known.or(due.number)).unwrap_or(self.history.next_number().unwrap_or(1));
        if due.pages.is_none() {
            let Listed {
                path,
                others,
                absent,
                ..
            } = &self.sightings[&due.name].file;
            let age = self.age(&due.name, now);
            let is_unfinished =
                || *absent > 0 || others.iter().chain([path]).any(|it| ends_in_zeros(it));
            if age < SETTLE || (age < GRACE && is_unfinished()) {
                return Turn::Wait;
            }
            due.pages = Some(self.open(path, first_number));
        }
        let pages = due.pages.as_mut().expect("it was opened");
        let (page_index, page) = pages.front().expect("a file has a page").clone();
        let number = first_number.saturating_add(page_index);
        let (layer, note) = self.place(due.number.map(|_| due.name.as_str()), number);
        if let Some(doubt) = self.objection(&due.name, number, layer) {
            pages.clear();
            return Turn::Give(News::NumberingWarning(doubt));
        }
        if let Some(awaited) = self.history.awaited_layer.filter(|&it| it < layer) {
            // A copy of many files may bring them in any order.
            let waiting = self.due.iter().map(|it| &it.name).chain([&due.name]);
            let is_filling = waiting.map(|name| self.age(name, now)).min() < Some(GRACE);
            return match is_filling && self.age(&due.name, now) < PATIENCE {
                true => Turn::Wait,
                false => self.give(Shot::absent(awaited), None),
            };
        }

        // With the scale that it had before, an image that has not changed has the same digest.
        let earlier = self.history.numbers.get(&number);
        let mut scale = earlier.map_or(self.history.scale, |taken| taken.scale);
        let file = (page.as_ref()).map_or(due.name.clone(), Page::name);
        let read = |page| (self.rules.read(&page, &mut scale)).map_err(|it| format!("{it:#}"));
        let frame = page.and_then(read);
        let listed @ Listed { stamp, .. } = &self.sightings[&due.name].file;
        if listed.stamp_now() != Some(*stamp) {
            return Turn::Wait;
        }
        let patience = if self.due.is_empty() { PATIENCE } else { GRACE };
        if let Err(cause) = &frame
            && self.age(&due.name, now) < patience
        {
            self.remark = Some(format!("waiting, in case it is unfinished: {cause}"));
            return Turn::Wait;
        }
        pages.pop_front();
        let source = Source {
            shape: self.history.shape.clone().unwrap_or_default(),
            name: due.name.clone(),
            page: page_index,
            number,
            stamp: pages.is_empty().then_some(*stamp),
        };
        self.history.scale = scale;
        let origin = Origin {
            file: Some(file),
            note,
        };
        self.offer(layer, origin, frame, source)
    }

    /// A file's pages. Those of a growing stack that were taken are left out.
    fn open(&self, path: &Path, first_number: u32) -> VecDeque<(u32, Result<Page, String>)> {
        let pages = match image_file::pages(path) {
            Ok(pages) => pages,
            Err(error) => return [(0, Err(format!("{error:#}")))].into(),
        };
        let is_taken = |index: usize| {
            let taken = self
                .history
                .numbers
                .get(&first_number.saturating_add(index as u32));
            taken.is_some_and(Taken::has_frame)
        };
        let taken = (0..pages.len())
            .take_while(|&index| is_taken(index))
            .count();
        // Its first page tells a stack that has grown from one that has been replaced.
        let is_same = |page| {
            let known = &self.history.numbers[&first_number];
            let frame = self.rules.read(page, &mut { known.scale });
            frame.is_ok_and(|frame| Ok(history::digest(&frame)) == known.frame)
        };
        let has_grown = (1..pages.len()).contains(&taken) && is_same(&pages[0]);
        let pages = (0..).zip(pages.into_iter().map(Ok));
        pages.skip(if has_grown { taken } else { 0 }).collect()
    }

    /// The layer of a number, and a warning if that is a guess. `name` is given if the number is in it.
    fn place(&self, name: Option<&str>, number: u32) -> (u32, Option<String>) {
        let known = (self.history.layer_of(number)).or(self.history.stated_first_layer());
        match (known, name) {
            (Some(layer), _) => (layer, None),
            (None, Some(name)) => self.rules.first_layer_of(name, number),
            (None, None) => {
                let note = "the names hold no layer numbers, so each new image is the next layer";
                (self.rules.first_layer, Some(note.into()))
            }
        }
    }

    /// Why the file `name` cannot be taken for `layer`.
    fn objection(&self, name: &str, number: u32, layer: u32) -> Option<String> {
        let reach = (self.rules.layer_count).max(self.next_layer());
        if !(1..=reach.saturating_add(MAX_OVERRUN_LAYERS)).contains(&layer) {
            return Some(format!("{name} is left out, as it would be layer {layer}"));
        }
        let taken = (self.history.numbers.get(&number)).filter(|taken| taken.has_frame())?;
        let other = &taken.source.as_ref()?.name;
        let is_rival =
            names::stem(other) != names::stem(name) && self.sightings.contains_key(other);
        is_rival.then(|| {
            format!("{name} is left out, as {other} is layer {layer} too; --names can choose")
        })
    }

    /// Gives a page that has been read, unless its layer has nothing to gain from it.
    fn offer(
        &mut self,
        layer: u32,
        mut origin: Origin,
        mut frame: Result<Frame, String>,
        source: Source,
    ) -> Turn {
        let mut outcome = frame.as_ref().map(history::digest).map_err(String::clone);
        let numbers = &self.history.numbers;
        let mut before = numbers.range(..source.number).rev().map(|(_, taken)| taken);
        if let Some(last) = before.find(|taken| taken.has_frame())
            && last.frame == outcome
        {
            let cause = format!(
                "the image is identical to layer {}'s, so it is not a new view of the bed",
                last.layer
            );
            (frame, outcome) = (Err(cause.clone()), Err(cause));
        }
        if let Some(earlier) = numbers.get(&source.number) {
            if earlier.frame == outcome || (earlier.has_frame() && outcome.is_err()) {
                return Turn::GoOn;
            }
            origin.note = Some("its image was replaced, so the layer was judged again".into());
        }
        let shot = Shot {
            layer,
            origin,
            scans: vec![frame],
        };
        self.give(shot, Some((source, outcome)))
    }

    fn give(&mut self, shot: Shot, read: Option<(Source, Result<String, String>)>) -> Turn {
        let (source, frame) = read.unzip();
        let taken = Taken {
            serial: self.history.serial + 1,
            layer: shot.layer,
            source,
            frame: frame.unwrap_or(Err(Shot::ABSENT.into())),
            scale: self.history.scale,
        };
        self.history.apply(Entry::Taken(taken.clone()));
        Turn::Give(News::Shot(shot.into(), taken.into()))
    }

    /// How long a file has been as it is.
    fn age(&self, name: &str, now: Instant) -> Duration {
        now.saturating_duration_since(self.sightings[name].since)
    }
}

/// A copy to a share often sets the file's size first, and then fills it.
fn ends_in_zeros(path: &Path) -> bool {
    let mut tail = [0; 256];
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::End(-(tail.len() as i64)))?;
        file.read_exact(&mut tail)
    });
    read.is_ok() && tail.iter().all(|&byte| byte == 0)
}

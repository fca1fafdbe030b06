//! Follows a folder while it fills.
//!
//! It lists the folder again and again, since network shares send no events. A file is read once
//! it has stopped changing, and the layers are given in order for as long as waiting allows.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::history::{self, Entry, History, Pages, Taken, TakenPage};
use super::names::{self, Numbering, Series};
use super::sightings::Sightings;
use super::{Origin, Rules, Shot};
use crate::image_file::Page;
use crate::raster::Frame;

/// A file is read when it has not changed for this long.
const MIN_UNCHANGED: Duration = Duration::from_secs(1);
/// How long a layer that is absent or unfinished may hold up a later one.
const SHORT_WAIT: Duration = Duration::from_secs(4);
/// How long the newest file may stay unfinished, and a gap stay open while more files come.
const LONG_WAIT: Duration = Duration::from_secs(20);
/// Another series is followed once it has this many more files. Files that come in pairs differ by 1.
const LEAD_FILES: usize = 2;
/// A number so far past both the design and the last image is no layer.
const MAX_OVERRUN_LAYERS: u32 = 100;

pub enum Delivery {
    /// `Taken` is to be stored before the shot is judged.
    Shot(Box<Shot>, Box<Taken>),
    /// A file was left out, and the layer numbers may be wrong.
    NumberingWarning(String),
}

pub struct Watcher {
    folder: PathBuf,
    rules: Rules,
    history: History,
    sightings: Sightings,
    /// The files to read, in order.
    due: VecDeque<Due>,
    remark: Option<String>,
    is_misled: bool,
}

struct Due {
    name: String,
    /// `None` if the name has none.
    number: Option<u32>,
    /// Those still to be read; `None` until it is opened.
    pages: Option<Pages>,
}

/// What came of trying the first due file.
enum Outcome {
    Give(Delivery),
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
            sightings: Sightings::default(),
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

    /// The operator says that the next image shows `layer`. The entry is to be stored.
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
        let before = std::mem::take(&mut self.sightings);
        let mut files = self.rules.list(&self.folder)?;
        let earlier = &self.history.earlier;
        files.retain(|name, file| !earlier.get(name).is_some_and(|it| it.is_like(file.stamp)));
        let names: Vec<_> = files.keys().cloned().collect();
        self.sightings = before.updated(files, now);
        let all = self.rules.series(names.iter().map(String::as_str));
        if let Some(series) = self.choose(&all, now) {
            self.history.follow(&series.shape);
            self.queue(series);
        }
        Ok(())
    }

    /// The next thing that is ready, of those that the last look found.
    pub fn take(&mut self, now: Instant) -> Option<Delivery> {
        while let Some(mut due) = self.due.pop_front() {
            let outcome = self.advance(&mut due, now);
            if due.pages.as_ref().is_none_or(|pages| !pages.is_empty()) {
                self.due.push_front(due);
            } else {
                let stamp = self.sightings.file(&due.name).stamp;
                self.history.done.insert(due.name, stamp);
            }
            match outcome {
                Outcome::Give(delivery) => return Some(delivery),
                Outcome::GoOn => {}
                Outcome::Wait => break,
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
            match series.try_files(|name| self.sightings.try_file(name, &self.rules)) {
                Ok(()) => {
                    chosen = Some(series);
                    break;
                }
                // It may be the build's, with its first file half written.
                Err(_) if self.sightings.age(series.members[0].1, now) < SHORT_WAIT => {
                    return followed;
                }
                Err(why) => refusal = refusal.or(Some(why)),
            }
        }
        self.is_misled = self.history.shape.is_none() && chosen.is_none() && refusal.is_some();
        self.remark = match chosen.map(|it| &it.shape).or(self.history.shape.as_ref()) {
            Some(shape) => names::others_remark(all, shape),
            None => refusal.or(all.first().map(|it| {
                let name = it.members[0].1;
                format!("{name} is left out, as its name has no layer number and no time")
            })),
        };
        chosen
    }

    fn queue(&mut self, series: &Series) {
        let stamp = |name: &str| self.sightings.file(name).stamp;
        let mut members = series.distinct_members();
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

    /// Tries the next page of `due`.
    fn advance(&mut self, due: &mut Due, now: Instant) -> Outcome {
        let known = self.history.first_numbers.get(&due.name).copied();
        let first_number =
            (known.or(due.number)).unwrap_or(self.history.next_number().unwrap_or(1));
        let age = self.sightings.age(&due.name, now);
        if due.pages.is_none() {
            let file = self.sightings.file(&due.name);
            if age < MIN_UNCHANGED || (age < SHORT_WAIT && file.seems_unfinished()) {
                return Outcome::Wait;
            }
            let pages = (self.history).pages_to_read(&file.path, first_number, &self.rules);
            due.pages = Some(pages);
        }
        let pages = due.pages.as_mut().expect("it was opened");
        let (page_index, page) = pages.front().expect("a file has a page").clone();
        let number = first_number.saturating_add(page_index);
        let (layer, note) = self.place(due.number.map(|_| due.name.as_str()), number);
        if let Some(warning) = self.objection(&due.name, number, layer) {
            pages.clear();
            return Outcome::Give(Delivery::NumberingWarning(warning));
        }
        if let Some(awaited) = self.history.awaited_layer.filter(|&it| it < layer) {
            // A copy of many files may bring them in any order.
            let waiting = self.due.iter().map(|it| &it.name).chain([&due.name]);
            let is_filling =
                waiting.map(|name| self.sightings.age(name, now)).min() < Some(SHORT_WAIT);
            return match is_filling && age < LONG_WAIT {
                true => Outcome::Wait,
                false => self.give(Shot::absent(awaited), None),
            };
        }

        // With the scale that it had before, an image that has not changed has the same digest.
        let earlier = self.history.numbers.get(&number);
        let mut scale = earlier.map_or(self.history.scale, |taken| taken.scale);
        let file = (page.as_ref()).map_or(due.name.clone(), Page::name);
        let read = |page| (self.rules.read(&page, &mut scale)).map_err(|it| format!("{it:#}"));
        let frame = page.and_then(read);
        let listed = self.sightings.file(&due.name);
        if listed.stamp_now() != Some(listed.stamp) {
            return Outcome::Wait;
        }
        let is_newest = self.due.is_empty();
        let wait = if is_newest { LONG_WAIT } else { SHORT_WAIT };
        if let Err(cause) = &frame
            && age < wait
        {
            self.remark = Some(format!("waiting, in case it is unfinished: {cause}"));
            return Outcome::Wait;
        }
        pages.pop_front();
        let source = TakenPage {
            shape: self.history.shape.clone().unwrap_or_default(),
            name: due.name.clone(),
            page: page_index,
            number,
            stamp: pages.is_empty().then_some(listed.stamp),
        };
        self.history.scale = scale;
        let origin = Origin {
            file: Some(file),
            note,
        };
        self.offer(layer, origin, frame, source)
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
        let is_rival = names::stem(other) != names::stem(name) && self.sightings.contains(other);
        is_rival.then(|| {
            format!("{name} is left out, as {other} is layer {layer} too; --names can choose")
        })
    }

    /// Gives a page that has been read, unless its layer has had the same image, or a better one.
    fn offer(
        &mut self,
        layer: u32,
        mut origin: Origin,
        mut frame: Result<Frame, String>,
        source: TakenPage,
    ) -> Outcome {
        let mut digest = frame.as_ref().map(history::digest).map_err(String::clone);
        let numbers = &self.history.numbers;
        let mut before = numbers.range(..source.number).rev().map(|(_, taken)| taken);
        if let Some(last) = before.find(|taken| taken.has_frame())
            && last.frame == digest
        {
            let cause = format!(
                "the image is identical to layer {}'s, so it is not a new view of the bed",
                last.layer
            );
            (frame, digest) = (Err(cause.clone()), Err(cause));
        }
        if let Some(earlier) = numbers.get(&source.number) {
            if earlier.frame == digest || (earlier.has_frame() && digest.is_err()) {
                return Outcome::GoOn;
            }
            origin.note = Some("its image was replaced, so the layer was judged again".into());
        }
        let shot = Shot {
            layer,
            origin,
            scans: vec![frame],
        };
        self.give(shot, Some((source, digest)))
    }

    fn give(&mut self, shot: Shot, read: Option<(TakenPage, Result<String, String>)>) -> Outcome {
        let (source, frame) = read.unzip();
        let taken = Taken {
            serial: self.history.serial + 1,
            layer: shot.layer,
            source,
            frame: frame.unwrap_or(Err(Shot::ABSENT.into())),
            scale: self.history.scale,
        };
        self.history.apply(Entry::Taken(taken.clone()));
        Outcome::Give(Delivery::Shot(shot.into(), taken.into()))
    }
}

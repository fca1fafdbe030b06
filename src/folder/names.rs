//! Sorts file names into series, and finds the layer among the numbers in each.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::pattern::Pattern;

/// Of two numbers that vary alike, the one after such a word is the layer.
const LAYER_WORDS: [&str; 6] = ["layer", "l", "lyr", "slice", "schicht", "z"];
/// A number after one of these is the layer only as a last resort.
const OTHER_WORDS: [&str; 11] = [
    "build", "job", "run", "v", "cam", "camera", "det", "detector", "ch", "channel", "sensor",
];

/// Files whose names differ only in their numbers and their extension.
#[derive(Debug)]
pub(super) struct Series<'a> {
    /// Such as `layer_#`.
    pub shape: String,
    pub numbering: Numbering,
    /// With their numbers, ascending. Where the names give none, they are all 0.
    pub members: Vec<(u32, &'a str)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numbering {
    Layers,
    /// The names hold times, so each file is the next layer. With a date, they sort in that order.
    Times {
        has_date: bool,
    },
    None,
}

/// A run of digits, and the text since the last one.
#[derive(Clone, Copy)]
struct Field<'a> {
    before: &'a str,
    digits: &'a str,
}

/// The largest series first.
pub(super) fn series<'a>(
    names: impl Iterator<Item = &'a str>,
    pattern: Option<&Pattern>,
    first_layer: u32,
) -> Vec<Series<'a>> {
    if let Some(pattern) = pattern {
        let member = |name| Some((pattern.number_in(name)?.unwrap_or(0), name));
        let members: Vec<_> = names.filter_map(member).collect();
        let numbering = match pattern.as_str().contains('#') {
            true => Numbering::Layers,
            false => Numbering::Times { has_date: false },
        };
        let series = Series::new(pattern.as_str().into(), numbering, members);
        return Vec::from_iter((!series.members.is_empty()).then_some(series));
    }
    let mut groups: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for name in names {
        let (fields, tail) = split(name);
        let texts: Vec<_> = fields.iter().map(|it| it.before).chain([tail]).collect();
        let shape = Vec::from_iter(texts.iter().map(|text| text.replace('#', " "))).join("#");
        let group = groups.entry(shape.to_lowercase()).or_default();
        group.push((name, fields));
    }
    let number = |(shape, group): (_, Vec<_>)| numbered(shape, &group, first_layer);
    let mut all: Vec<_> = groups.into_iter().map(number).collect();
    all.sort_by_key(|series| (Reverse(series.members.len()), series.shape.len()));
    all
}

impl<'a> Series<'a> {
    fn new(shape: String, numbering: Numbering, mut members: Vec<(u32, &'a str)>) -> Self {
        // Of two files for one layer, a JPEG is the preview.
        let is_jpeg =
            |name| image::ImageFormat::from_path(name).ok() == Some(image::ImageFormat::Jpeg);
        members.sort_by_cached_key(|&(number, name)| (number, stem(name), is_jpeg(name), name));
        Self {
            shape,
            numbering,
            members,
        }
    }

    /// The members, with only the first of those that differ in nothing but their extension.
    pub fn distinct_members(&self) -> Vec<(u32, &'a str)> {
        let mut members = self.members.clone();
        members.dedup_by_key(|(_, name)| stem(name));
        members
    }

    /// Whether it has frames of this build, and is not of thumbnails, say. A few files are tried.
    pub fn try_files(
        &self,
        mut try_file: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<(), String> {
        const LAST_FILES: usize = 3;
        let mut names = self.members.iter().map(|&(_, name)| name);
        let first = names.next().map_or(Ok(()), &mut try_file);
        let mut last = names.rev().take(LAST_FILES);
        first.or_else(|why| last.find_map(|name| try_file(name).ok()).ok_or(why))
    }
}

/// For the user, of the images that are not in the `chosen` series.
pub(super) fn others_remark(all: &[Series], chosen: &str) -> Option<String> {
    let others = all.iter().filter(|series| series.shape != chosen);
    let mut names = others.flat_map(|series| &series.members);
    let (_, first) = names.next()?;
    let files = match names.count() {
        0 => format!("{first} is"),
        more => format!("{first} and {more} more are"),
    };
    Some(format!(
        "{files} left out, as the build's images are named like {chosen}; --names can choose others"
    ))
}

pub(super) fn stem(name: &str) -> &str {
    (Path::new(name).file_stem().and_then(|stem| stem.to_str())).unwrap_or(name)
}

/// The fields of a name's stem, and the text after the last.
fn split(name: &str) -> (Vec<Field<'_>>, &str) {
    let (mut fields, mut rest) = (Vec::new(), stem(name));
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        let (before, tail) = rest.split_at(start);
        rest = tail.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &tail[..tail.len() - rest.len()];
        fields.push(Field { before, digits });
    }
    (fields, rest)
}

/// The layer is the number that varies most, and then the one that steps by least.
fn numbered<'a>(shape: String, group: &[(&'a str, Vec<Field>)], first_layer: u32) -> Series<'a> {
    let (mut clock, mut has_date) = (BTreeSet::new(), false);
    for (_, fields) in group {
        has_date |= find_clock(fields, &mut clock);
    }
    let stems: BTreeSet<_> = group.iter().map(|(name, _)| stem(name)).collect();
    let rank = |index: usize| {
        let values: BTreeSet<_> = group.iter().map(|(_, it)| it[index].value()).collect();
        let (lowest, highest) = (*values.first()?, *values.last()?);
        let word = group[0].1[index].word();
        let [is_named, is_other] =
            [&LAYER_WORDS[..], &OTHER_WORDS].map(|words| words.contains(&word.as_str()));
        let is_constant = stems.len() > 1 && values.len() == 1 && !is_named;
        if clock.contains(&index) || (!clock.is_empty() && (is_other || is_constant)) {
            return None;
        }
        let is_start = lowest == first_layer || lowest == 0;
        let steadiness = Reverse(highest - lowest);
        Some((
            !is_other,
            values.len(),
            is_named,
            steadiness,
            is_start,
            index,
        ))
    };
    let layer_field = (0..group[0].1.len()).filter_map(rank).max();
    let numbering = match layer_field {
        Some(_) => Numbering::Layers,
        None if clock.is_empty() => Numbering::None,
        None => Numbering::Times { has_date },
    };
    let member = |(name, fields): &(&'a str, Vec<Field>)| {
        (
            layer_field.map_or(0, |(.., index)| fields[index].value()),
            *name,
        )
    };
    Series::new(shape, numbering, group.iter().map(member).collect())
}

/// Adds the fields that are dates and times to `clock`. Returns whether they sort by age.
fn find_clock(fields: &[Field], clock: &mut BTreeSet<usize>) -> bool {
    /// No build has so many layers, and a time such as `142541` or a date is mostly higher.
    const LOWEST_TIME: u32 = 50_000;
    let (mut at, mut has_date, mut follows_date) = (0, false, false);
    while let Some(first) = fields.get(at) {
        let lengths: Vec<_> = fields[at..]
            .iter()
            .take(3)
            .map(|it| it.digits.len())
            .collect();
        let is_time = |[_, minute, second]: &[Field; 3]| {
            let marks = (minute.before, second.before);
            (follows_date || matches!(marks, ("-", "-") | (".", ".") | (":", ":") | ("h", "m")))
                && first.value() < 24
                && minute.value().max(second.value()) < 60
        };
        let is_year = |index: usize| (1990..2100).contains(&fields[at + index].value());
        let (count, is_date) = match lengths[..] {
            [4, 2, 2] if is_year(0) => (3, true),
            [2, 2, 4] if is_year(2) => (3, false),
            [2, 2, 2] if fields[at..].first_chunk().is_some_and(is_time) => (3, false),
            [6, ..] if follows_date => (1, false),
            [length, ..] if first.value() >= LOWEST_TIME => (1, length >= 8),
            // A fraction of a second.
            _ if first.before == "." && at > 0 && clock.contains(&(at - 1)) => (1, false),
            _ => (0, false),
        };
        clock.extend(at..at + count);
        (has_date, follows_date) = (has_date || is_date, is_date || lengths == [2, 2, 4]);
        at += count.max(1);
    }
    has_date
}

impl Field<'_> {
    fn value(&self) -> u32 {
        self.digits.parse().unwrap_or(u32::MAX)
    }

    /// The word before it, in lower case.
    fn word(&self) -> String {
        let mut words = self.before.split(|c: char| !c.is_alphabetic());
        let word = words.rfind(|word| !word.is_empty());
        word.unwrap_or_default().to_lowercase()
    }
}

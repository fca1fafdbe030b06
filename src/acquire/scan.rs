//! One scan's samples in the order that they were taken, with holes where they did not arrive.

use std::ops::Range;

use multiversion::multiversion;

use super::channels::{Channels, SampledSignal, Sets};
use super::coding::Coding;

/// A scan in more pieces than this takes no new ones. It bounds the cost of keeping them in order.
const MAX_SPANS: usize = 1 << 14;

/// What is known of a scan's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    /// The logger said so, or its frames are cut by count.
    Stated(usize),
    /// The end was lost, but the last samples seem to have arrived.
    Evident,
    Unknown,
}

#[derive(Debug)]
pub struct Scan {
    /// Outside `spans` it holds leftovers, since clearing it would cost a pass over it.
    buffer: Vec<u16>,
    /// The indices that arrived: ascending, and not touching.
    spans: Vec<Range<usize>>,
    /// The indices that arrived twice, with different values.
    disputed: Vec<Range<usize>>,
    /// The indices of the samples with a line mark.
    marks: Vec<u32>,
    /// Where `buffer` is the mean of several detectors, each of them.
    pub channels: Channels,
    pub coding: Coding,
    pub length: Length,
    /// False for bare samples. If any of those are missing, nothing says which.
    pub is_indexed: bool,
}

impl Scan {
    /// `buffer` is that of an earlier scan, or an empty one.
    pub fn new(buffer: Vec<u16>, coding: Coding, is_indexed: bool) -> Self {
        Self {
            buffer,
            spans: Vec::new(),
            disputed: Vec::new(),
            marks: Vec::new(),
            channels: Channels::default(),
            coding,
            length: Length::Unknown,
            is_indexed,
        }
    }

    pub fn into_buffer(self) -> Vec<u16> {
        self.buffer
    }

    /// Every sample by its index. Only those in [`Self::spans_within`] mean anything.
    pub fn samples(&self) -> &[u16] {
        &self.buffer
    }

    /// The same, for drawing.
    pub fn signal(&self) -> SampledSignal<'_> {
        SampledSignal {
            samples: &self.buffer,
            delay: 0.0,
        }
    }

    /// The parts of `indices` that arrived.
    pub fn spans_within(&self, indices: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first = self.spans.partition_point(|span| span.end <= indices.start);
        self.spans[first..]
            .iter()
            .map(move |span| span.start.max(indices.start)..span.end.min(indices.end))
            .take_while(|span| !span.is_empty())
    }

    /// How many of `indices` arrived.
    pub fn count_within(&self, indices: Range<usize>) -> usize {
        self.spans_within(indices).map(|span| span.len()).sum()
    }

    pub fn count(&self) -> usize {
        self.count_within(0..usize::MAX)
    }

    /// One past the highest index that arrived.
    pub fn extent(&self) -> usize {
        self.spans.last().map_or(0, |span| span.end)
    }

    /// The samples that were taken, as far as is known.
    pub fn span(&self) -> usize {
        match self.length {
            Length::Stated(count) => count,
            _ => self.extent(),
        }
    }

    /// The samples at `indices`, if they all arrived.
    pub fn whole(&self, indices: Range<usize>) -> Option<&[u16]> {
        let span = self.spans_within(indices.clone()).next()?;
        (span == indices).then(|| &self.buffer[span])
    }

    /// The samples at `indices`, with NaN for those that did not arrive.
    pub fn trace(&self, indices: Range<usize>) -> Vec<f32> {
        let mut trace = vec![f32::NAN; indices.len()];
        for span in self.spans_within(indices.clone()) {
            let values = trace[span.start - indices.start..].iter_mut();
            for (value, &sample) in values.zip(&self.buffer[span]) {
                *value = sample.into();
            }
        }
        trace
    }

    /// Copies `indices` of another scan to `first_index`, which is past all that has arrived.
    pub fn append(&mut self, other: &Self, indices: Range<usize>, first_index: usize) {
        if !(self.channels).admit_all(&other.channels, self.spans.is_empty()) {
            return;
        }
        let moved = |index: usize| index - indices.start + first_index;
        for span in other.spans_within(indices.clone()) {
            let target = moved(span.start)..moved(span.end);
            self.reserve(target.end);
            (self.channels).copy(&other.channels, span.clone(), target.clone());
            self.buffer[target.clone()].copy_from_slice(&other.buffer[span]);
            join(&mut self.spans, target);
        }
        let marks = other.marks.iter().map(|&mark| mark as usize);
        let marks = marks.filter(|mark| indices.contains(mark));
        self.marks.extend(marks.map(|mark| moved(mark) as u32));
    }

    /// A scan of `indices` alone, whose length is not known.
    pub fn excerpt(&self, indices: Range<usize>) -> Self {
        let room = indices.end.min(self.extent()).saturating_sub(indices.start);
        let mut excerpt = Self::new(vec![0; room], self.coding, self.is_indexed);
        excerpt.append(self, indices, 0);
        excerpt
    }

    /// Moves every sample `count` indices down, and drops those that then have none.
    pub fn drop_first(&mut self, count: usize) {
        let rest = self.excerpt(count..usize::MAX);
        (self.spans, self.marks) = (Vec::new(), Vec::new());
        self.append(&rest, 0..usize::MAX, 0);
    }

    /// In the order of their arrival.
    pub fn marks(&self) -> &[u32] {
        &self.marks
    }

    /// Makes room for `count` samples. The system maps the pages only when they are written to.
    pub fn reserve(&mut self, count: usize) {
        if self.buffer.len() < count {
            let mut larger = vec![0; 2 * count];
            for span in &self.spans {
                larger[span.clone()].copy_from_slice(&self.buffer[span.clone()]);
            }
            self.buffer = larger;
        }
    }

    /// Puts samples at `first_index`, unless they have other channels than the scan's first.
    pub fn put_sets(&mut self, first_index: usize, sets: Sets) {
        if sets.count() == 0 || !self.channels.admit(&sets, self.spans.is_empty()) {
            return;
        }
        if let Some(words) = sets.as_single() {
            return self.put(first_index, words);
        }
        let mean = self.channels.put(first_index, &sets, self.coding);
        self.put(first_index, &mean);
    }

    /// Puts the little-endian words of a single channel at `first_index`.
    pub fn put(&mut self, first_index: usize, words: &[[u8; 2]]) {
        let indices = first_index..first_index + words.len();
        if words.is_empty() || self.spans.len().max(self.disputed.len()) >= MAX_SPANS {
            return;
        }
        self.reserve(indices.end);
        if first_index < self.extent() {
            self.note_disputes(first_index, words);
        }
        let all_bits = store(words, self.coding, &mut self.buffer[indices.clone()]);
        if all_bits & self.coding.line_mark != 0 {
            self.note_marks(first_index, words);
        }
        join(&mut self.spans, indices);
    }

    /// Gives up the samples that arrived in two versions, since either may be the wrong one.
    pub fn settle_disputes(&mut self) {
        for disputed in std::mem::take(&mut self.disputed) {
            // Whatever is disputed has arrived, so it lies within one span.
            let at = self.spans.partition_point(|span| span.end < disputed.end);
            let Range { start, end } = self.spans[at];
            let rest = [start..disputed.start, disputed.end..end];
            let rest = rest.into_iter().filter(|span| !span.is_empty());
            self.spans.splice(at..=at, rest);
        }
    }

    #[cold]
    fn note_disputes(&mut self, first_index: usize, words: &[[u8; 2]]) {
        let differs =
            |index: usize| self.buffer[index] != self.coding.value(words[index - first_index]);
        let disputed: Vec<_> = self
            .spans_within(first_index..first_index + words.len())
            .filter(|span| span.clone().any(differs))
            .collect();
        for span in disputed {
            join(&mut self.disputed, span);
        }
    }

    fn note_marks(&mut self, first_index: usize, words: &[[u8; 2]]) {
        // A sync input that is stuck high must not fill the memory.
        const MAX_MARKS: usize = 1 << 20;
        const BLOCK: usize = 32;
        let is_marked = |word: &[u8; 2]| u16::from_le_bytes(*word) & self.coding.line_mark != 0;
        for (block, start) in words
            .chunks(BLOCK)
            .zip((first_index as u32..).step_by(BLOCK))
        {
            let any = block.iter().fold(false, |any, word| any | is_marked(word));
            if any && self.marks.len() < MAX_MARKS {
                let marked = block
                    .iter()
                    .zip(start..)
                    .filter(|(word, _)| is_marked(word));
                self.marks.extend(marked.map(|(_, index)| index));
            }
        }
    }
}

/// Stores each word's value, and returns the union of the words' bits.
#[multiversion(targets("x86_64+avx2"))]
fn store(words: &[[u8; 2]], coding: Coding, values: &mut [u16]) -> u16 {
    let mut all_bits = 0;
    for (value, &word) in values.iter_mut().zip(words) {
        all_bits |= u16::from_le_bytes(word);
        *value = coding.value(word);
    }
    all_bits
}

/// Adds `new` to spans that ascend and do not touch.
fn join(spans: &mut Vec<Range<usize>>, new: Range<usize>) {
    if let Some(last) = spans.last_mut().filter(|last| last.end == new.start) {
        last.end = new.end;
        return;
    }
    let first = spans.partition_point(|span| span.end < new.start);
    let after = spans.partition_point(|span| span.start <= new.end);
    let joined = spans[first..after].iter().fold(new, |all, span| {
        all.start.min(span.start)..all.end.max(span.end)
    });
    spans.splice(first..after, [joined]);
}

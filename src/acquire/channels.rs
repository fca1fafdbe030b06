//! The samples of a logger with several detectors.
//!
//! A scan is found and timed by their mean, as if there were one. Each detector's own samples lie
//! beside it at the same indices, so a hole is the same in all.

use std::ops::Range;

use firmware_protocol::{Body, DELAY_STEPS};

use super::coding::Coding;

/// Consecutive samples as they travel. A set has one word from each channel.
#[derive(Clone, Copy)]
pub struct Sets<'a> {
    words: &'a [[u8; 2]],
    channels: usize,
    /// How long after each channel the next is sampled, as a share of the time between sets.
    delay: f64,
}

impl<'a> Sets<'a> {
    pub fn single(words: &'a [[u8; 2]]) -> Self {
        Self {
            words,
            channels: 1,
            delay: 0.0,
        }
    }

    /// A packet's frame counter, its first index and its samples, if it has any.
    pub fn of(body: Body<'a>) -> Option<(u32, u32, Self)> {
        match body {
            Body::Samples {
                frame,
                first_index,
                samples,
            } => Some((frame, first_index, Self::single(samples))),
            Body::SampleSets {
                frame,
                first_index,
                channels,
                delay,
                samples: words,
            } => {
                let sets = Self {
                    words,
                    channels: channels.into(),
                    delay: f64::from(delay) / f64::from(DELAY_STEPS),
                };
                Some((frame, first_index, sets))
            }
            _ => None,
        }
    }

    pub fn count(&self) -> usize {
        self.words.len() / self.channels
    }

    /// The words themselves, if there is one channel.
    pub(super) fn as_single(&self) -> Option<&'a [[u8; 2]]> {
        (self.channels == 1).then_some(self.words)
    }
}

/// Each channel's samples by their index. Empty if there is only one.
#[derive(Debug, Default)]
pub struct Channels {
    buffers: Vec<Vec<u16>>,
    delay: f64,
}

/// Samples by their index, each taken `delay` of a sample late.
#[derive(Clone, Copy)]
pub struct SampledSignal<'a> {
    pub samples: &'a [u16],
    pub delay: f64,
}

impl Channels {
    pub fn signals(&self) -> impl Iterator<Item = SampledSignal<'_>> {
        (self.buffers.iter().enumerate()).map(|(channel, samples)| SampledSignal {
            samples,
            delay: channel as f64 * self.delay,
        })
    }

    fn count(&self) -> usize {
        self.buffers.len().max(1)
    }

    /// Whether `sets` can be of this scan. The first that come decide.
    pub(super) fn admit(&mut self, sets: &Sets, is_first: bool) -> bool {
        if is_first {
            let count = if sets.channels > 1 { sets.channels } else { 0 };
            self.buffers.resize(count, Vec::new());
            self.delay = sets.delay;
        }
        sets.channels == self.count()
    }

    /// The same for the samples of another scan.
    pub(super) fn admit_all(&mut self, other: &Self, is_first: bool) -> bool {
        let sets = Sets {
            words: &[],
            channels: other.count(),
            delay: other.delay,
        };
        self.admit(&sets, is_first)
    }

    /// Stores `sets`, and gives the words that one detector with their mean signal would have sent.
    pub(super) fn put(&mut self, first_index: usize, sets: &Sets, coding: Coding) -> Vec<[u8; 2]> {
        let indices = first_index..first_index + sets.count();
        let (mut sums, mut marks) = (vec![0_u32; indices.len()], vec![0; indices.len()]);
        for (channel, buffer) in self.buffers.iter_mut().enumerate() {
            let words = sets.words[channel..].iter().step_by(sets.channels);
            let places = room(buffer, indices.clone()).iter_mut().zip(words);
            for ((value, &word), (sum, mark)) in places.zip(sums.iter_mut().zip(&mut marks)) {
                *value = coding.value(word);
                *sum += u32::from(*value);
                *mark |= u16::from_le_bytes(word) & coding.line_mark;
            }
        }
        let share = 1.0 / sets.channels as f32;
        let word = |(sum, mark): (u32, u16)| ((sum as f32 * share) as u16 | mark).to_le_bytes();
        sums.into_iter().zip(marks).map(word).collect()
    }

    pub(super) fn copy(&mut self, other: &Self, source: Range<usize>, target: Range<usize>) {
        for (ours, theirs) in self.buffers.iter_mut().zip(&other.buffers) {
            room(ours, target.clone()).copy_from_slice(&theirs[source.clone()]);
        }
    }
}

fn room(buffer: &mut Vec<u16>, indices: Range<usize>) -> &mut [u16] {
    if buffer.len() < indices.end {
        // Unlike growing it, this leaves the pages that nothing is written to unmapped.
        let mut larger = vec![0; 2 * indices.end];
        larger[..buffer.len()].copy_from_slice(buffer);
        *buffer = larger;
    }
    &mut buffer[indices]
}

//! Reads samples from lines of text. The first lines show how they are written.

use super::reader::{Reader, Words};
use crate::acquire::coding::Coding;
use crate::acquire::framing::notation::{Fields, Layout, ValueRange};
use crate::acquire::framing::workspace::Workspace;

/// The layout is learnt from this many lines, or from this many bytes.
const HEAD_LINES: usize = 256;
const HEAD_BYTES: usize = 32 << 10;
/// A longer line is cut at its next separator: some loggers never end theirs.
const MAX_LINE_BYTES: usize = 128 << 10;

#[derive(Default)]
pub struct TextReader {
    line: Vec<u8>,
    /// The lines that have come while the layout is not known.
    head: Vec<Vec<u8>>,
    fields: Fields,
}

impl Reader for TextReader {
    fn read(&mut self, bytes: &mut &[u8], room: usize, words: &mut Words, work: &mut Workspace) {
        /// Enough to make the cost of handing them on small.
        const BATCH: usize = 1024;
        let wanted = room.min(BATCH);
        while words.len() < wanted
            && let Some(&byte) = bytes.split_off_first()
        {
            let is_long = self.line.len() >= MAX_LINE_BYTES;
            match byte {
                b'\n' | b'\r' => self.end_line(room, words, work),
                b',' | b';' | b' ' | b'\t' if is_long => self.end_line(room, words, work),
                // Passing over zeros and byte-order marks is all that digits in UTF-16 need.
                0 => {}
                0xef | 0xbb | 0xbf | 0xfe | 0xff if self.line.is_empty() => {}
                _ if self.line.len() >= 2 * MAX_LINE_BYTES => {}
                _ => self.line.push(byte),
            }
        }
    }

    fn end(&mut self, words: &mut Words, work: &mut Workspace) {
        self.end_line(usize::MAX, words, work);
        // A greeting alone says nothing of the samples that will follow it.
        if self.head.len() < HEAD_LINES / 8 && self.head.concat().len() < HEAD_BYTES / 32 {
            work.counters.body_errors += self.head.drain(..).count() as u64;
        }
        self.learn(words, work);
    }

    fn coding(&self, work: &Workspace) -> Coding {
        value_range(work).coding()
    }

    fn complaint(&self, work: &Workspace) -> String {
        let layout = work.memory.notation.layout;
        if let Some(layout) = layout.filter(|layout| is_ambiguous(layout, work)) {
            return format!(
                "{} columns of each line vary like a signal; set logger.column to the detector's, \
                 counted from 1, or to 0 if each number is a sample",
                layout.signals
            );
        }
        let [low, high] = value_range(work).0;
        format!(
            "many values lie outside {low} to {high}; set logger.adc_bits, or for volts or negative \
             values logger.value_range = [lowest, highest]"
        )
    }

    fn is_at_rest(&self) -> bool {
        self.line.is_empty() && self.head.is_empty()
    }
}

impl TextReader {
    fn end_line(&mut self, room: usize, words: &mut Words, work: &mut Workspace) {
        if self.line.trim_ascii().is_empty() {
            return self.line.clear();
        }
        let mut line = std::mem::take(&mut self.line);
        if work.memory.notation.layout.is_some() {
            self.convert(&line, words, work);
        } else {
            self.head.push(line.clone());
            let bytes: usize = self.head.iter().map(Vec::len).sum();
            if self.head.len() >= HEAD_LINES.min(room) || bytes >= HEAD_BYTES {
                self.learn(words, work);
            }
        }
        line.clear();
        self.line = line;
    }

    fn learn(&mut self, words: &mut Words, work: &mut Workspace) {
        let (head, logger) = (std::mem::take(&mut self.head), &work.settings.logger);
        if !head.is_empty() {
            work.memory.notation.layout = Layout::learn(&head, logger.column, logger.adc_bits);
        }
        for line in head {
            self.convert(&line, words, work);
        }
    }

    fn convert(&mut self, line: &[u8], words: &mut Words, work: &mut Workspace) {
        let (logger, layout) = (&work.settings.logger, work.memory.notation.layout.as_ref());
        let samples = layout.and_then(|layout| {
            self.fields.read(line, layout.has_decimal_comma);
            layout.samples(&self.fields, logger.column, work.settings.width)
        });
        let Some((samples, layout)) = samples.zip(layout) else {
            work.counters.body_errors += 1;
            return;
        };
        let (range, is_ambiguous) = (value_range(work), is_ambiguous(layout, work));
        let is_clipped = |value: f64| logger.value_range.is_none() && !range.contains(value);
        let misread = samples
            .iter()
            .filter(|&&value| is_ambiguous || is_clipped(value));
        work.memory.notation.misread += misread.count();
        words.extend(samples.iter().copied().map(range.converter()));
    }
}

fn is_ambiguous(layout: &Layout, work: &Workspace) -> bool {
    layout.signals > 1 && work.settings.logger.column.is_none()
}

/// The configured range, or else the wider of the ADC's and the one that the first lines suggested.
fn value_range(work: &Workspace) -> ValueRange {
    let logger = &work.settings.logger;
    let adc = ValueRange::of_adc(logger.adc_bits);
    let guess = work.memory.notation.layout.map(|layout| layout.range);
    let guess = guess.filter(|guess| !guess.0.iter().all(|&end| adc.contains(end)));
    logger.value_range.map(ValueRange).or(guess).unwrap_or(adc)
}

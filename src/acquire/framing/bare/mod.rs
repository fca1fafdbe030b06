//! Streams of bare samples, `raw-u16` or `text`: a reader makes samples, and a cutter makes scans.

mod alignment;
mod banner;
mod count;
mod reader;
mod text;
mod words;

use super::framer::{Framer, OpenScan};
use super::signal::SignalCutter;
use super::workspace::{Framed, Workspace};
use crate::acquire::Settings;
use crate::acquire::channels::Sets;
use crate::config::Format;
use count::CountCutter;
use reader::{Reader, Words};
use text::TextReader;
use words::WordReader;

/// A scan is spoilt if this share of its samples may have been misread.
const MAX_MISREAD_SHARE: f64 = 0.01;

enum Cutter {
    Count(CountCutter),
    Signal(SignalCutter),
}

pub struct BareFramer {
    reader: Box<dyn Reader>,
    words: Words,
    cutter: Cutter,
}

impl BareFramer {
    pub fn new(settings: &Settings) -> Self {
        Self {
            reader: match settings.logger.format {
                Format::Text => Box::new(TextReader::default()),
                _ => Box::new(WordReader::default()),
            },
            words: Vec::new(),
            cutter: match settings.runs_free() {
                true => Cutter::Signal(SignalCutter::default()),
                false => Cutter::Count(CountCutter::default()),
            },
        }
    }

    fn cut(&mut self, work: &mut Workspace) {
        if self.words.is_empty() {
            return;
        }
        work.counters.samples += self.words.len() as u64;
        let coding = self.reader.coding(work);
        match &mut self.cutter {
            Cutter::Count(cutter) => cutter.put(&self.words, coding, work),
            Cutter::Signal(cutter) => cutter.put(0, Sets::single(&self.words), coding, work),
        }
        self.words.clear();
    }

    /// Puts the reader's complaint in place of a scan that it has misread.
    fn spoil_misread_scans(&self, work: &mut Workspace) {
        if !work.framed.iter().any(Framed::is_scan) {
            return;
        }
        let misread = std::mem::take(&mut work.memory.notation.misread);
        if misread as f64 > MAX_MISREAD_SHARE * work.settings.nominal_samples() as f64 {
            let complaint = self.reader.complaint(work);
            for framed in work.framed.iter_mut().filter(|framed| framed.is_scan()) {
                *framed = Framed::Spoilt(complaint.clone());
            }
        }
    }
}

impl Framer for BareFramer {
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace) {
        while work.framed.is_empty() && !bytes.is_empty() {
            let room = match &self.cutter {
                Cutter::Count(cutter) => cutter.room(work),
                Cutter::Signal(_) => usize::MAX,
            };
            self.reader.read(bytes, room, &mut self.words, work);
            self.cut(work);
        }
        self.spoil_misread_scans(work);
    }

    fn close(&mut self, work: &mut Workspace) {
        self.reader.end(&mut self.words, work);
        self.cut(work);
        match &mut self.cutter {
            Cutter::Count(cutter) => cutter.close(work),
            Cutter::Signal(cutter) => cutter.close(work),
        }
        self.spoil_misread_scans(work);
    }

    fn interrupt(&mut self, work: &mut Workspace) {
        let is_at_rest = self.is_at_rest();
        match &mut self.cutter {
            Cutter::Count(cutter) => cutter.is_out_of_step |= !is_at_rest,
            Cutter::Signal(_) => self.close(work),
        }
    }

    fn open_scan(&self) -> Option<OpenScan<'_>> {
        match &self.cutter {
            Cutter::Count(cutter) => cutter.open_scan(),
            Cutter::Signal(cutter) => cutter.open_scan(),
        }
    }

    fn is_waiting(&self) -> bool {
        !self.is_at_rest()
    }

    fn is_at_rest(&self) -> bool {
        self.reader.is_at_rest()
            && match &self.cutter {
                Cutter::Count(cutter) => cutter.is_at_rest(),
                Cutter::Signal(cutter) => cutter.is_at_rest(),
            }
    }
}

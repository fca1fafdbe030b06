//! The pipeline's first thread: records what arrives, cuts it into frames, and takes orders.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use crossbeam_channel::select_biased;

use super::arrivals::ArrivalQueue;
use super::capture::Capture;
use super::link::LinkWatch;
use super::mailbox::{Mailbox, Order, Task};
use super::stream::{Bookmark, Provenance, READ_BYTES, Step, Stream};
use super::{Monitor, Refusal};
use crate::acquire::serial::Arrival;
use crate::acquire::{Assembler, Cue, Sieve, Sifted};
use crate::store::{Action, ActionKind, BuildId, Entry, Mark, Playback, Recorder, Shortfall};

const PREVIEW_SIDE_PX: usize = 600;
/// A port sends [`Arrival::Quiet`] itself. For a pipe, the intake makes one up after this long.
const QUIET_AFTER: Duration = Duration::from_millis(500);

pub(super) struct Intake<'a> {
    monitor: &'a Monitor,
    mailbox: Mailbox,
    build: BuildId,
    stream: Stream,
    link: LinkWatch,
    /// A replay has none.
    recorder: Option<Recorder>,
    /// Only a live logger with no gate has one.
    sieve: Option<Sieve>,
}

impl<'a> Intake<'a> {
    pub fn new(monitor: &'a Monitor, bookmark: Bookmark, mailbox: Mailbox) -> Self {
        Self {
            monitor,
            mailbox,
            build: monitor.build().id,
            stream: Stream::resume(monitor.settings(), bookmark),
            link: LinkWatch::new(&monitor.config().logger),
            recorder: None,
            sieve: None,
        }
    }

    /// Reads the logger until told to stop.
    pub fn watch(mut self, queue: ArrivalQueue) -> anyhow::Result<()> {
        self.recorder = Some(self.monitor.store().recorder(self.build)?);
        queue.enlarge_for_catch_up();
        let mut flow = self.catch_up()?;
        self.sieve = Sieve::before(self.stream.assembler());
        let mut arrivals = queue.arrivals().clone();
        while flow.is_continue() {
            select_biased! {
                recv(self.mailbox.orders) -> order => flow = self.obey(order?),
                recv(arrivals) -> arrival => match arrival {
                    Ok((at, arrival)) => {
                        queue.release(&arrival);
                        self.receive(at, arrival);
                    }
                    Err(_) => arrivals = crossbeam_channel::never(),
                },
                default(QUIET_AFTER) => self.receive(Instant::now(), Arrival::Quiet),
            }
        }
        // The next start judges these from the recording.
        for arrival in queue.close() {
            if let Arrival::Bytes(bytes) = arrival {
                self.sift(Entry::Bytes(&bytes), |this, entry| _ = this.record(&entry));
            }
        }
        Ok(())
    }

    /// Reads a capture, and then takes orders until told to stop.
    pub fn replay(mut self, mut capture: Capture) -> anyhow::Result<()> {
        self.link.connect(capture.path().display().to_string());
        loop {
            let pause = capture.pause(&self.stream);
            if let Ok(order) = self.mailbox.orders.recv_timeout(pause) {
                match self.obey(order) {
                    Break(()) => return Ok(()),
                    Continue(()) => continue,
                }
            }
            let Some(steps) = capture.read(&mut self.stream)? else {
                break;
            };
            let now = Instant::now();
            // This only updates the activity. In a replay, time-outs come from the capture's marks.
            self.link.has_stalled(self.stream.assembler(), now);
            self.pass_on(steps, now);
        }
        self.link.disconnect("the capture has ended".into());
        self.publish(Instant::now());
        self.mailbox.send(Task::EndOfCapture);
        let _ = (self.mailbox.orders.clone().iter()).try_for_each(|order| self.obey(order));
        Ok(())
    }

    /// Reads what was recorded after the last result: half a scan, or all of an amended build.
    fn catch_up(&mut self) -> anyhow::Result<ControlFlow<()>> {
        const LOST: Entry = Entry::Mark(Mark::Cue(Cue::LinkLost));
        let path = self.monitor.store().capture_path(self.build);
        let mut playback = Playback::open(&path, self.stream.bookmark().position)?;
        self.link
            .disconnect("earlier layers are being judged from the recording".into());
        let mut waiting = Vec::new();
        while let Some((entry, end)) = playback.read(READ_BYTES)? {
            let steps = self.stream.take(entry, end, Provenance::Recovery);
            self.pass_on(steps, Instant::now());
            match self.mailbox.orders.try_recv() {
                Ok(Order::Stop) => {
                    self.record(&LOST);
                    return Ok(Break(()));
                }
                // An action belongs after all that is recorded.
                Ok(action @ Order::Act(..)) => waiting.push(action),
                Ok(other) => _ = self.obey(other),
                Err(_) => {}
            }
        }
        if self.stream.assembler().counters().bytes > 0 {
            self.take(LOST, Instant::now());
        }
        self.link = LinkWatch::new(&self.monitor.config().logger);
        Ok(waiting.into_iter().try_for_each(|action| self.obey(action)))
    }

    fn receive(&mut self, at: Instant, arrival: Arrival) {
        match arrival {
            Arrival::Bytes(bytes) => {
                self.take(Entry::Bytes(&bytes), at);
                self.link
                    .examine(&bytes, unsieved(&self.sieve, &self.stream));
            }
            Arrival::Connected { port } => {
                tracing::info!("reading {port}");
                self.link.connect(port);
            }
            Arrival::Disconnected { reason } => {
                tracing::warn!("{reason}");
                if self.link.disconnect(reason) {
                    self.take(Entry::Mark(Mark::Cue(Cue::LinkLost)), at);
                }
            }
            Arrival::Quiet => {}
        }
        if self
            .link
            .has_stalled(unsieved(&self.sieve, &self.stream), at)
        {
            self.take(Entry::Mark(Mark::Cue(Cue::TimeOut)), at);
        }
        self.publish(at);
    }

    fn obey(&mut self, order: Order) -> ControlFlow<()> {
        match order {
            Order::Act(action, reply) => {
                let outcome = self.carry_out(&action);
                self.mailbox.conclude(action, outcome, reply);
            }
            Order::Preview(reply) => {
                drop(reply.send(self.stream.assembler().preview(PREVIEW_SIDE_PX)))
            }
            Order::Stop => return Break(()),
        }
        Continue(())
    }

    /// Gives the id of the build that the action starts, if it does.
    fn carry_out(&mut self, action: &Action) -> Result<Option<BuildId>, Refusal> {
        Refusal::unless_current(action, self.build)?;
        let mark = match (&action.part, action.next_layer) {
            (Some(part), _) => Mark::Judge {
                part: part.clone(),
                judged: action.kind == ActionKind::ResumeJudging,
            },
            _ if self.recorder.is_none() => {
                let cause = "this is a replay: its capture decides the layers";
                return Err(Refusal::Conflict(cause.into()));
            }
            (_, Some(next_layer)) => Mark::Cue(Cue::Correct { next_layer }),
            (None, None) => return Ok(Some(self.start_build()?)),
        };
        self.take(Entry::Mark(mark), Instant::now());
        Ok(None)
    }

    /// The new build begins with a new assembler, as a replay of its recording will.
    fn start_build(&mut self) -> anyhow::Result<BuildId> {
        let (store, id) = (self.monitor.store(), self.build + 1);
        store.delete_recording(id)?;
        let recorder = store.recorder(id)?;
        self.take(Entry::Mark(Mark::Cue(Cue::End)), Instant::now());
        self.build = id;
        self.recorder = Some(recorder);
        self.stream = Stream::resume(self.monitor.settings(), Bookmark::default());
        self.sieve = Sieve::before(self.stream.assembler());
        self.publish(Instant::now());
        Ok(id)
    }

    fn take(&mut self, entry: Entry, at: Instant) {
        self.sift(entry, |this, entry| this.admit(entry, at));
    }

    /// Gives `keep` what is worth recording.
    fn sift(&mut self, entry: Entry, mut keep: impl FnMut(&mut Self, Entry)) {
        let sifted = match (&mut self.sieve, entry) {
            (Some(sieve), Entry::Bytes(bytes)) => sieve.feed(bytes),
            (Some(sieve), Entry::Mark(Mark::Cue(cue))) => sieve.apply(cue),
            (_, entry) => return keep(self, entry),
        };
        for sifted in sifted {
            match sifted {
                Sifted::Bytes(bytes) => keep(self, Entry::Bytes(&bytes)),
                Sifted::Cue(cue) => keep(self, Entry::Mark(Mark::Cue(cue))),
            }
        }
    }

    /// Records an entry, decodes it, and passes on any steps that it completes.
    fn admit(&mut self, entry: Entry, at: Instant) {
        let is_recorded = self.record(&entry);
        let end = self.recorder.as_ref().map(Recorder::end);
        let from = Provenance::Live { at, is_recorded };
        let steps = self.stream.take(entry, end.unwrap_or_default(), from);
        self.pass_on(steps, at);
    }

    /// Returns whether the entry is in the recording.
    fn record(&mut self, entry: &Entry) -> bool {
        let Some(recorder) = &mut self.recorder else {
            return false;
        };
        let shared = &self.monitor.live;
        let low_disk = shared.read().low_disk.clone();
        let written = match entry {
            Entry::Bytes(_) if low_disk.is_some() => Ok(()),
            Entry::Bytes(bytes) => recorder.append(bytes),
            Entry::Mark(mark) => recorder.mark(mark.clone()),
        };
        let failure = low_disk.or(written.err().map(|error| error.to_string()));
        let is_recorded = failure.is_none();
        shared.set_shortfall(Shortfall::Recording, failure);
        is_recorded
    }

    fn pass_on(&self, steps: Vec<Step>, now: Instant) {
        // The counters go first, so that whoever hears of a layer finds them up to date.
        self.publish(now);
        for step in steps {
            self.mailbox.send(Task::Step(step));
        }
    }

    fn publish(&self, now: Instant) {
        let assembler = self.stream.assembler();
        let link = self.link.status(unsieved(&self.sieve, &self.stream), now);
        self.monitor.live.update(|live| {
            let is_news = (link.activity, &link.cause) != (live.link.activity, &live.link.cause);
            (live.link, live.scan) = (link, assembler.scan());
            live.next_layer = assembler.next_layer();
            is_news
        });
    }
}

/// The assembler that is given every byte. Behind a sieve, the stream's own gets only those near a scan.
fn unsieved<'a>(sieve: &'a Option<Sieve>, stream: &'a Stream) -> &'a Assembler {
    sieve.as_ref().map_or(stream.assembler(), Sieve::scout)
}

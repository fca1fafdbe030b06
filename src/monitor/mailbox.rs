//! How an intake hears of orders, and hands its work to the judge.

use crossbeam_channel::{Receiver, Sender};

use super::Refusal;
use super::stream::Step;
use crate::raster::Frame;
use crate::store::{Action, BuildId, LogEntry};

pub(super) type Reply = Sender<Result<LogEntry, Refusal>>;

/// What other threads ask of an intake.
pub(super) enum Order {
    /// An action that changes how layers are numbered or judged.
    Act(Action, Reply),
    Preview(Sender<Option<Frame>>),
    Stop,
}

/// What an intake hands to the judge.
pub(super) enum Task {
    Step(Step),
    /// An action that the intake has carried out. It is logged in its place among the layers.
    Log {
        action: Action,
        new_build: Option<BuildId>,
        reply: Reply,
    },
    EndOfCapture,
}

pub(super) struct Mailbox {
    pub orders: Receiver<Order>,
    pub tasks: Sender<Task>,
}

impl Mailbox {
    pub fn send(&self, task: Task) {
        // If the judge has failed, the order to stop is on its way.
        let _ = self.tasks.send(task);
    }

    /// Has the judge log an action, with any build that it starts. A refused one is answered at once.
    pub fn conclude(
        &self,
        action: Action,
        outcome: Result<Option<BuildId>, Refusal>,
        reply: Reply,
    ) {
        match outcome {
            Ok(new_build) => self.send(Task::Log {
                action,
                new_build,
                reply,
            }),
            Err(refusal) => _ = reply.send(Err(refusal)),
        }
    }
}

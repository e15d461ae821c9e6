//! What the world sees of a turn, which waits until the turn is in the journal.

use anyhow::Result;

use super::handle::Responder;
use crate::live::core::Place;
use crate::live::job::Order;
use crate::live::remote::{Assignment, OpenAttempt, Transport};
use crate::live::supervisor::{Instruction, Supervisor};

enum Action {
    Instruct(Instruction),
    Assign(String, Box<Assignment>),
    Stop(String, OpenAttempt),
    Answer(Box<dyn FnOnce()>),
}

pub struct Actions<'a> {
    pub supervisor: Supervisor,
    transport: Option<&'a dyn Transport>,
    pending: Vec<Action>,
}

impl<'a> Actions<'a> {
    pub fn new(supervisor: Supervisor, transport: Option<&'a dyn Transport>) -> Self {
        Self { supervisor, transport, pending: Vec::new() }
    }

    /// Whether the way to the workers is closed.
    pub fn is_cut_off(&self) -> bool {
        self.transport.is_some_and(|transport| !transport.is_connected())
    }

    pub fn start(&mut self, order: Order, place: Place) {
        self.pending.push(match place {
            Place::Local(mut slot) => {
                slot.env.push(order.slot_variable(order.machine));
                Action::Instruct(Instruction::Start(Box::new(order), *slot))
            }
            Place::Remote(to, slot) => Action::Assign(to, Box::new(Assignment { slot, order })),
        });
    }

    pub fn instruct(&mut self, instruction: Instruction) {
        self.pending.push(Action::Instruct(instruction));
    }

    pub fn stop_remote(&mut self, session: String, attempt: OpenAttempt) {
        self.pending.push(Action::Stop(session, attempt));
    }

    pub fn answer<T: 'static>(&mut self, responder: Responder<T>, value: T) {
        // Whoever asked may have given up since.
        self.pending.push(Action::Answer(Box::new(move || drop(responder.send(value)))));
    }

    pub fn carry_out(&mut self) -> Result<()> {
        for action in self.pending.drain(..) {
            match (action, self.transport) {
                (Action::Instruct(instruction), _) => self.supervisor.instruct(&instruction)?,
                (Action::Answer(send), _) => send(),
                (Action::Assign(to, order), Some(transport)) => transport.assign(&to, *order),
                (Action::Stop(to, attempt), Some(transport)) => transport.stop(&to, attempt),
                // Resumed without its server, a run can only wait until the leases run out.
                (Action::Assign(..) | Action::Stop(..), None) => {}
            }
        }
        Ok(())
    }
}

//! What happened on the bench, in slices of time, for instruments to sample.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use guardband_decode::Role;
use guardband_trace::Time;

use super::{Curve, Levels};
use crate::fixture::Net;

/// One stretch of the bench's time, complete in itself.
pub(crate) struct Slice {
    pub start: Time,
    pub end: Time,
    /// The levels at `start`, then each change at its exact instant.
    pub levels: Vec<(Time, Levels)>,
    /// By role: the curve in force at `start`, then each new one.
    pub curves: Vec<Vec<Curve>>,
    /// The voltage of which a signal line's curve is a part.
    pub logic_volts: f64,
}

impl Slice {
    /// The voltage on a net. A pin that is no line in use has ideal edges.
    pub fn voltage(&self, net: Net, at: Time) -> f64 {
        let on_curve = |role: Role| {
            let curves = &self.curves[role as usize];
            curves[curves.partition_point(|curve| curve.start <= at).saturating_sub(1)].value(at)
        };
        match net {
            Net::Line(role) => on_curve(role) * self.logic_volts,
            Net::Rail(role) | Net::Switch(role) => on_curve(role),
            Net::Pin(_) | Net::Sync => {
                let (_, levels) = self.levels[self.levels.partition_point(|(since, _)| *since <= at).saturating_sub(1)];
                if net.is_high(levels) { self.logic_volts } else { 0.0 }
            }
            Net::Open => 0.0,
        }
    }

    /// In order, the slice's ends and each instant between them at which the voltage on a net may change direction.
    pub fn turns(&self, net: Net) -> Vec<Time> {
        let changes: Vec<Time> = match net {
            Net::Line(role) | Net::Rail(role) | Net::Switch(role) => {
                self.curves[role as usize].iter().map(|curve| curve.start.max(self.start)).collect()
            }
            Net::Pin(_) | Net::Sync | Net::Open => self.levels.iter().map(|(at, _)| *at).collect(),
        };
        [changes, vec![self.end]].concat()
    }
}

pub(crate) enum Message {
    Slice(Arc<Slice>),
    /// The instrument is to stop, with what it has or at once.
    Stop {
        give_up: bool,
    },
}

pub(super) struct Record {
    open: Slice,
    listeners: Vec<Sender<Message>>,
}

impl Record {
    pub fn new() -> Record {
        let zero = Time::ZERO;
        let curves = vec![vec![Curve::step(zero, 0.0)]; Role::ALL.len()];
        let open = Slice { start: zero, end: zero, levels: vec![(zero, Levels(0))], curves, logic_volts: 0.0 };
        Record { open, listeners: Vec::new() }
    }

    pub fn levels(&mut self, at: Time, levels: Levels) {
        self.open.levels.push((at, levels));
    }

    pub fn curve(&mut self, role: Role, curve: Curve) {
        self.open.curves[role as usize].push(curve);
    }

    pub fn latest(&self, role: Role) -> Curve {
        let curves = &self.open.curves[role as usize];
        curves[curves.len() - 1]
    }

    /// Every slice from now on comes through the receiver. The sender is for stopping its reader.
    pub fn listen(&mut self) -> (Sender<Message>, Receiver<Message>) {
        let (sender, receiver) = channel();
        self.listeners.push(sender.clone());
        (sender, receiver)
    }

    pub fn publish(&mut self, end: Time, levels: Levels, logic_volts: f64) {
        let curves = Role::ALL.iter().map(|role| vec![self.latest(*role)]).collect();
        let next = Slice { start: end, end, levels: vec![(end, levels)], curves, logic_volts };
        let slice = Arc::new(Slice { end, logic_volts, ..std::mem::replace(&mut self.open, next) });
        self.listeners.retain(|listener| listener.send(Message::Slice(slice.clone())).is_ok());
    }
}

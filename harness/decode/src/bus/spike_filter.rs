//! The spike filter (tSP) of I2C inputs: removes the pulses that such an input does not see.

use std::collections::VecDeque;

use guardband_trace::{Change, Time};

use super::{Event, Lines, Listener, Oddity, Spike};
use crate::Role;

pub(super) struct SpikeFilter {
    scl: u64,
    sda: u64,
    /// A pulse whose sampled width is below this may be shorter than tSP.
    limit: Time,
    /// The last change that was passed on, then the changes that were not.
    changes: Vec<Change>,
    /// How many of `changes` were passed on by the last call.
    passed: usize,
    /// Spikes wait here until the traffic before them has been reported.
    spikes: VecDeque<(Time, Spike)>,
}

impl SpikeFilter {
    /// A filter that suppresses pulses shorter than `width`. `None` where samples are too far apart to show one.
    pub fn new(lines: &Lines, width: Time, period: Time) -> Option<SpikeFilter> {
        (period <= width).then(|| SpikeFilter {
            scl: lines.mask(Role::Scl),
            sda: lines.mask(Role::Sda),
            limit: width + period - Time(3),
            changes: Vec::new(),
            passed: 0,
            spikes: VecDeque::new(),
        })
    }

    /// How many changes are held back.
    pub fn backlog(&self) -> usize {
        self.changes.len() - self.passed
    }

    /// The time before which no change can begin a spike, once all changes before `end` are known.
    pub fn settled_until(&self, end: Time) -> Time {
        end - self.limit
    }

    /// Takes all changes before `end`. Returns those that can no longer begin a spike, and the time they reach to.
    pub fn feed(&mut self, changes: &[Change], end: Time) -> (&[Change], Time) {
        let first = self.passed.min(1);
        self.changes.drain(..self.passed - first);
        self.changes.extend_from_slice(changes);
        let settled_until = self.settled_until(end);
        let settled = self.changes.partition_point(|change| change.at < settled_until);
        self.passed = settled.max(first);
        if self.may_hold_spike() {
            (1..self.passed).for_each(|index| self.remove_spikes_at(index));
        }
        (&self.changes[first..self.passed], settled_until)
    }

    /// Returns the changes that were held back, at the end of the capture.
    pub fn finish(&mut self) -> &[Change] {
        self.feed(&[], Time::NEVER).0
    }

    /// Reports the spikes that began before `until`.
    pub fn report(&mut self, until: Time, listener: &mut impl Listener) {
        while let Some((at, spike)) = self.spikes.pop_front_if(|(at, _)| *at < until) {
            listener.event(Event::Oddity(at, Oddity::Spike(spike)));
        }
    }

    /// A quick test without branches, which most blocks fail.
    fn may_hold_spike(&self) -> bool {
        let is_suspect = |[before, this, next, after]: &[Change; 4]| {
            let returns = (before.levels ^ this.levels) & (this.levels ^ next.levels) != 0;
            (returns & (next.at - this.at < self.limit)) | (after.at - this.at < self.limit)
        };
        // The windows leave out a pulse that the last two changes make.
        let ends_closely = matches!(self.changes[..], [.., this, next] if next.at - this.at < self.limit);
        ends_closely || self.changes.array_windows().fold(false, |any, window| any | is_suspect(window))
    }

    fn remove_spikes_at(&mut self, index: usize) {
        for (role, line) in [(Role::Scl, self.scl), (Role::Sda, self.sda)] {
            let start = self.changes[index];
            if (self.changes[index - 1].levels ^ start.levels) & line == 0 {
                continue;
            }
            let mut near = self.changes[index..].iter().take_while(|change| change.at - start.at < self.limit);
            let Some(length) = near.position(|change| (change.levels ^ start.levels) & line != 0) else { continue };
            // SDA may move freely while SCL is low, and often does when the other side takes it over.
            let around = &self.changes[index - 1..=index + length];
            if role == Role::Scl || around.iter().any(|change| change.levels & self.scl != 0) {
                let width = self.changes[index + length].at - start.at;
                self.spikes.push_back((start.at, Spike { role, rising: start.levels & line != 0, width }));
            }
            for change in &mut self.changes[index..index + length] {
                change.levels ^= line;
            }
        }
    }
}

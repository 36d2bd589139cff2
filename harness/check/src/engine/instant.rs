//! When something happened, as far as the samples can tell.

use guardband_decode::Role;
use guardband_trace::Time;

/// Values of every unit are integers of 10^-12, as times are.
pub(super) fn pico(value: f64) -> i64 {
    (value * 1e12).round().clamp(-4e18, 4e18) as i64
}

pub(super) fn from_pico(value: i64) -> f64 {
    value as f64 / 1e12
}

/// The timebase of a channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Timebase {
    pub period: Time,
    pub origin: usize,
    /// How far it may be off other origins.
    pub slack: Time,
    /// How far its sample rate may be off, as a ratio.
    pub clock_error: f64,
}

impl Timebase {
    /// An instant with no doubt about it, such as the end of a channel.
    pub fn exactly(self, at: Time) -> Instant {
        Instant { at, early: at, late: at, base: self }
    }

    /// A change first seen at `at` happened since the sample before.
    pub fn seen(self, at: Time) -> Instant {
        Instant { at, early: at - self.period, late: at, base: self }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Instant {
    pub at: Time,
    pub early: Time,
    pub late: Time,
    pub base: Timebase,
}

impl Instant {
    /// At or before the start of the capture.
    pub const BEFORE: Instant = Instant {
        at: Time::ZERO,
        early: Time(-Time::NEVER.0 / 2),
        late: Time::ZERO,
        base: Timebase { period: Time::ZERO, origin: 0, slack: Time::ZERO, clock_error: 0.0 },
    };

    pub fn is_seen(self) -> bool {
        self.early != Instant::BEFORE.early
    }

    /// The signed time from this to `end`.
    pub fn to(self, end: Instant) -> Reading {
        let slack = if self.base.origin == end.base.origin { Time::ZERO } else { self.base.slack + end.base.slack };
        let value = (end.at - self.at).0;
        let high = if self.is_seen() { (end.late - self.early + slack).0 } else { value };
        let drift = (value.abs() as f64 * self.base.clock_error.max(end.base.clock_error)) as i64;
        Reading {
            value,
            low: (end.early - self.late - slack).0.min(value) - drift,
            high: high.max(value) + drift,
            sure: self.is_seen(),
        }
    }

    pub fn later(self, other: Instant) -> Instant {
        let (first, last) = if self.at > other.at { (other, self) } else { (self, other) };
        Instant { early: last.early.max(first.early), late: last.late.max(first.late), ..last }
    }
}

/// A measurement. The true value lies between `low` and `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Reading {
    pub value: i64,
    pub low: i64,
    pub high: i64,
    /// `false` where it may not be what it seems, so that it proves no limit broken.
    pub sure: bool,
}

impl Reading {
    pub fn around(value: f64, error: f64) -> Reading {
        Reading { value: pico(value), low: pico(value - error), high: pico(value + error), sure: true }
    }

    pub fn sure_if(self, sure: bool) -> Reading {
        Reading { sure: self.sure && sure, ..self }
    }

    /// Whether a time is not negative; `None` where the samples leave it open.
    pub fn in_order(self) -> Option<bool> {
        if self.low >= 0 { Some(true) } else { (self.high <= 0 && self.sure).then_some(false) }
    }
}

/// A place to mark on a waveform.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub at: Time,
    pub role: Option<Role>,
    /// Follows the pin's name, where there is one.
    pub label: &'static str,
}

impl Point {
    pub fn new(at: Time, label: &'static str) -> Point {
        Point { at, role: None, label }
    }

    pub fn on(role: Role, at: Time, label: &'static str) -> Point {
        Point { at, role: Some(role), label }
    }

    pub fn edge(role: Role, at: Time, rising: bool) -> Point {
        Point::on(role, at, if rising { "rises" } else { "falls" })
    }
}

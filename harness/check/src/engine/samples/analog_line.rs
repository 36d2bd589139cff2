//! A bus line or RES# on an analog channel: its edges, their shapes, and its settled levels.

use std::collections::VecDeque;

use guardband_decode::Role;
use guardband_trace::Time;

use super::track::{Track, extremes, mean_and_noise, peak_noise};
use crate::engine::instant::{Instant, Reading};
use crate::spec::{EdgePoint, Thresholds};

/// An edge is taken once the line is past these parts of VDD. They lie low, for hosts on too low a supply.
const RISEN: f32 = 0.52;
const FALLEN: f32 = 0.36;
/// VDD is looked up once for this many samples.
const GROUP: u64 = 256;
/// The longest half of an edge that is followed, in time and in samples, whichever is more.
const REACH: (Time, i64) = (Time::us(5), 1024);

/// The supply that a line's levels are parts of.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct Reference {
    pub volts: f32,
    /// How far off it may be.
    pub doubt: f32,
    /// Its own channel shows it to be off, or on its way up or down.
    pub is_down: bool,
}

#[derive(Clone, Debug)]
pub(in crate::engine) struct AnalogLine {
    pub role: Role,
    pub track: Track,
    /// The edges found and not yet judged, with `true` for a rising one.
    pub edges: VecDeque<(Time, bool)>,
    thresholds: Thresholds,
    next: u64,
    high: Option<bool>,
    /// The peak noise on a value.
    noise: Option<f32>,
    reach: u64,
    /// The highest and lowest level that it holds for three samples, among those before `seen`.
    pub(super) top: f32,
    bottom: f32,
    seen: u64,
}

impl AnalogLine {
    pub(super) fn new(role: Role, track: Track, thresholds: Thresholds) -> AnalogLine {
        let reach = (REACH.0.0 / track.base.period.0.max(1)).clamp(REACH.1, 1 << 16) as u64;
        AnalogLine {
            role,
            track,
            edges: VecDeque::new(),
            thresholds,
            next: 0,
            high: None,
            noise: None,
            reach,
            top: 0.0,
            bottom: f32::MAX,
            seen: 0,
        }
    }

    /// The time up to which edges have been found.
    pub fn scanned_until(&self) -> Time {
        if self.high.is_some() { self.track.time(self.next) } else { Time::ZERO }
    }

    /// Whether it holds samples in which edges are still to be found.
    pub fn is_behind(&self) -> bool {
        self.next < self.track.end()
    }

    /// Finds edges, staying behind the newest sample until the `last` so that each can be followed to its end.
    /// `reference` is given a time and the line's highest level. `found` also gets the first level, at time zero.
    pub(super) fn scan(
        &mut self,
        last: bool,
        reference: impl Fn(Time, f32) -> Reference,
        mut found: impl FnMut(Time, bool),
    ) {
        self.next = self.next.max(self.track.start());
        let end = if last { self.track.end() } else { self.track.end().saturating_sub(self.reach) / GROUP * GROUP };
        while self.next < end {
            let (from, to) = (self.next, ((self.next / GROUP + 1) * GROUP).min(end));
            let noise = *self.noise.get_or_insert_with(|| peak_noise(self.track.slice(from, from + 1024)));
            self.look_ahead(to + self.reach);
            let values = self.track.slice(from, to);
            let (least, most) = extremes(values);
            let Reference { volts: vdd, is_down, .. } = reference(self.track.time(from), self.top);
            // A line whose swing misses the usual thresholds is still decoded, around its own middle.
            // One that only follows VDD up has no such swing.
            let misses_thresholds = self.top < 0.58 * vdd || self.bottom > 0.3 * vdd;
            let is_stunted = !is_down && self.top - self.bottom > 0.3 * vdd && misses_thresholds;
            let (base, swing) = if is_stunted { (self.bottom, self.top - self.bottom) } else { (0.0, vdd) };
            let widen = (noise - (RISEN - FALLEN) * swing / 2.0).clamp(0.0, 0.14 * swing);
            let (risen, fallen, middle) =
                (base + RISEN * swing + widen, base + FALLEN * swing - widen, base + swing / 2.0);
            let mut high = self.high.unwrap_or_else(|| {
                // An idle line that is not clearly low is taken for a poor high.
                found(Time::ZERO, values[0] > fallen);
                values[0] > fallen
            });
            let mut offset = if (high && least < fallen) || (!high && most > risen) { 0 } else { values.len() };
            while let Some(step) =
                values[offset..].iter().position(|value| if high { *value < fallen } else { *value > risen })
            {
                (offset, high) = (offset + step, !high);
                let sample = from + offset as u64;
                let before = self.track.slice(sample.saturating_sub(self.reach), sample);
                let past_half = before.iter().rev().take_while(|value| (**value > middle) == high).count();
                let at = self.track.time(sample - if past_half < before.len() { past_half as u64 } else { 0 });
                self.edges.push_back((at, high));
                found(at, high);
            }
            (self.next, self.high) = (to, Some(high));
        }
    }

    /// Brings `top` and `bottom` up to this sample, so that they hold the far end of an edge before it is met.
    fn look_ahead(&mut self, until: u64) {
        let values = self.track.slice(self.seen.saturating_sub(2), until);
        let (least, most) = extremes(values);
        if most > self.top || least < self.bottom {
            for (least, most) in values.windows(3).map(extremes) {
                (self.top, self.bottom) = (self.top.max(least), self.bottom.min(most));
            }
        }
        self.seen = until;
    }

    /// When the edge found at `at` crosses the sheet's level; `None` if it never does, or is no longer held.
    /// The value is interpolated, and its bounds are the nearest samples that are clearly on either side.
    pub(super) fn crossing(&self, at: Time, rising: bool, point: EdgePoint, vdd: Reference) -> Option<Instant> {
        let part = if rising == (point == EdgePoint::End) { self.thresholds.high } else { self.thresholds.low } as f32;
        let margin = self.track.accuracy as f32 + self.noise.unwrap_or(0.0) + vdd.doubt * part;
        // Positive once the edge is past a level.
        let past = |sample: u64, level: f32| {
            self.track.get(sample).map(|value| if rising { value - level } else { level - value })
        };
        let (level, half, middle) = (part * vdd.volts, vdd.volts / 2.0, self.track.sample(at));
        let back = |from: u64| (from.saturating_sub(self.reach)..=from).rev();
        let ahead = |from: u64| from..from + self.reach;
        // The edge ends where the line turns back across the middle.
        let turned = |sample: u64| {
            past(sample, half).is_none_or(|by| if sample < middle { by > 0.1 * half } else { by < -0.1 * half })
        };
        let last_short_of = |from: u64, by: f32| {
            back(from)
                .take_while(|sample| !turned(*sample))
                .find(|sample| past(*sample, level).is_some_and(|past| past <= -by))
        };
        let first_past = |from: u64, by: f32| {
            ahead(from)
                .take_while(|sample| !turned(*sample))
                .find(|sample| past(*sample, level).is_some_and(|past| past >= by))
        };
        let before = match point {
            EdgePoint::Start => last_short_of(middle.checked_sub(1)?, 0.0)?,
            EdgePoint::End => first_past(middle, 0.0)?.checked_sub(1)?,
        };
        let (a, b) = (past(before, level)?, past(before + 1, level)?);
        let fraction = if b > a { f64::from(-a / (b - a)).clamp(0.0, 1.0) } else { 0.5 };
        Some(Instant {
            at: self.track.time(before) + Time((self.track.base.period.0 as f64 * fraction) as i64),
            early: self.track.time(last_short_of(before, margin).unwrap_or(before)),
            late: self.track.time(first_past(before + 1, margin).unwrap_or(before + 1)),
            base: self.track.base,
        })
    }

    /// The level that the line has settled at, late in a phase whose ends are known to within `blur`.
    pub fn level(&self, from: Time, to: Time, blur: Time) -> Option<(Reading, Time)> {
        let (from, to) = (from + blur, to - blur);
        let (start, end) = (self.track.sample(from + (to - from) / 2), self.track.sample(to - (to - from) / 5));
        let values = self.track.slice(start, end.min(start + 64));
        if values.len() < 2 {
            return None;
        }
        let (mean, noise) = mean_and_noise(values);
        // A line that is still moving has not settled, and may yet get there.
        let (first, second) = values.split_at(values.len() / 2);
        let drift = (mean_and_noise(first).0 - mean_and_noise(second).0).abs();
        let error = self.track.accuracy + 3.0 * noise / (values.len() as f64).sqrt() + drift;
        Some((Reading::around(mean, error), self.track.time(start + values.len() as u64 / 2)))
    }
}

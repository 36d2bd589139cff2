//! The recent changes and bytes, from which the waveform around a worst occurrence is cut.

use std::collections::VecDeque;
use std::sync::Arc;

use guardband_decode::bus::Byte;
use guardband_decode::{Bus, Role};
use guardband_trace::{Change, Time};

use super::instant::Point;
use super::ledger::Ledger;
use super::samples::{Front, Track};
use super::tally::{Grade, Occurrence};
use super::timeline::{rounded, unit_of};
use crate::results::{Label, Mark, Trace, Waveform};
use crate::spec::Rule;
use crate::spec::catalog::Kind;

/// Changes kept from before those that wait to be decoded.
const KEPT: usize = 4096;
/// The most changes, and the most points of an analog trace, in one waveform.
const SHOWN: usize = 240;

pub(super) struct History {
    bus: Bus,
    blocks: VecDeque<Arc<Vec<Change>>>,
    /// The last change that has been let go.
    forgotten: Option<Change>,
    bytes: VecDeque<Byte>,
}

/// The stretch of time to draw for an occurrence. `byte` is how long a byte takes there.
pub(super) fn window(rule: &Rule, worst: &Occurrence, byte: Option<Time>) -> (Time, Time) {
    let [a, b] = worst.points.map(|point| point.at);
    let (from, to) = (a.min(b), a.max(b));
    let limit = worst
        .bounds
        .strict
        .min
        .or(worst.bounds.strict.max)
        .filter(|_| rule.info.unit == Some(guardband_trace::Unit::Second));
    let own = (to - from).max(Time::from_seconds(limit.unwrap_or(0.0)));
    let around = match rule.info.kind {
        Kind::Slope(_) => own * 2,
        Kind::Timing(_) => own.max(byte.unwrap_or_default().min(own * 40) / 8).max(Time::ns(40)),
        Kind::Level(_) => byte.map_or(Time::us(2), |byte| byte / 3),
        Kind::InputAbsMax | Kind::Runt | Kind::Spike => byte.map_or(Time::us(2), |byte| (byte / 6).min(Time::us(20))),
        Kind::Framing
        | Kind::Ack
        | Kind::CommandValid
        | Kind::DisplayOffFirst
        | Kind::ResetReadback
        | Kind::Identity
        | Kind::RamReadback => byte.map_or(Time::us(30), |byte| byte * 3 / 2),
        _ if own > Time::ZERO => own / 2,
        _ => Time::ms(10),
    };
    ((from - around).max(Time::ZERO), to + around)
}

pub(super) fn marks(points: [Point; 2]) -> Vec<Mark> {
    let mark = |point: &Point| Mark {
        at: point.at.seconds(),
        label: point.role.map_or(point.label.into(), |role| format!("{} {}", role.pin(), point.label)),
        trace: point.role.map(Role::pin),
    };
    points[..if points[0] == points[1] { 1 } else { 2 }].iter().map(mark).collect()
}

impl History {
    pub fn new(bus: Bus) -> History {
        History { bus, blocks: VecDeque::new(), forgotten: None, bytes: VecDeque::new() }
    }

    pub fn push(&mut self, changes: Vec<Change>) {
        self.blocks.pop_back_if(|newest| newest.is_empty());
        self.blocks.push_back(Arc::new(changes));
    }

    pub fn newest(&self) -> Arc<Vec<Change>> {
        self.blocks.back().cloned().unwrap_or_default()
    }

    #[inline]
    pub fn remember(&mut self, byte: Byte) {
        self.bytes.push_back(byte);
    }

    /// Whether a line is high for all of this time, as far as its changes are held.
    pub fn stays_high(&self, line: u64, from: Time, to: Time) -> bool {
        let mut at_start = self.forgotten;
        for block in &self.blocks {
            let first = block.partition_point(|change| change.at <= from);
            at_start = block[..first].last().copied().or(at_start);
            if block[first..].iter().take_while(|change| change.at <= to).any(|change| change.levels & line == 0) {
                return false;
            }
        }
        at_start.is_some_and(|change| change.levels & line != 0)
    }

    /// Lets go of what is old, and returns an empty buffer, reused if there is one.
    pub fn trim(&mut self, backlog: usize) -> Vec<Change> {
        let (mut held, mut spare) = (self.blocks.iter().map(|block| block.len()).sum::<usize>(), Vec::new());
        while let Some(oldest) = self.blocks.pop_front_if(|oldest| held - oldest.len() >= KEPT + backlog) {
            held -= oldest.len();
            self.forgotten = oldest.last().copied().or(self.forgotten);
            spare = Arc::into_inner(oldest).unwrap_or_default();
        }
        self.bytes.drain(..self.bytes.len().saturating_sub(KEPT / 2));
        spare.clear();
        spare
    }

    /// Cuts the waveform of each new worst occurrence whose surroundings are decoded by `until`.
    pub fn capture_waveforms(&self, front: &Front, until: Time, ledger: &mut Ledger) {
        for index in 0..ledger.rules.len() {
            let (rule, slot) = (&ledger.rules[index].0, ledger.rules[index].1);
            let Some(worst) = ledger[slot].worst.as_ref().filter(|_| ledger[slot].stale) else { continue };
            let near =
                self.bytes.partition_point(|byte| byte.to < worst.points[1].at).min(self.bytes.len().saturating_sub(1));
            let byte = self
                .bytes
                .get(near)
                .map(|byte| (byte.to - byte.from) * if matches!(self.bus, Bus::I2c | Bus::Spi) { 1 } else { 8 });
            let (from, to) = window(rule, worst, byte);
            if to <= until {
                let waveform = self.cut(front, rule, worst, from, to);
                (ledger[slot].waveform, ledger[slot].stale) = (waveform, false);
            }
        }
    }

    /// `None` where the window is too long for the bus, or no longer held. The timeline serves then.
    fn cut(&self, front: &Front, rule: &Rule, worst: &Occurrence, from: Time, to: Time) -> Option<Waveform> {
        let marked = |role: &Role| worst.points.iter().any(|point| point.role == Some(*role));
        if rule.info.kind == Kind::Capacitance {
            return None;
        }
        if let Kind::AbsMax(role) | Kind::Range(role) = rule.info.kind {
            let trace =
                analog_trace(role, front.track(role)?, from, to, SHOWN / 4).filter(|_| worst.grade != Grade::Pass)?;
            return Some(Waveform {
                from: from.seconds(),
                to: to.seconds(),
                traces: vec![trace],
                marks: marks(worst.points),
                bytes: Vec::new(),
            });
        }
        if (to - from > Time::ms(5) && rule.bus().is_none()) || self.forgotten.is_some_and(|change| change.at > from) {
            return None;
        }
        let mut changes: Vec<Change> = self.forgotten.into_iter().collect();
        for block in &self.blocks {
            let (first, last) =
                (block.partition_point(|change| change.at <= from), block.partition_point(|change| change.at <= to));
            if first > 0 {
                changes = vec![block[first - 1]];
            }
            changes.extend(block[first..last].iter().take(SHOWN + 1));
        }
        if changes.len() > SHOWN {
            return None;
        }
        let is_about_shape = matches!(rule.info.kind, Kind::Slope(_) | Kind::Level(_) | Kind::InputAbsMax | Kind::Runt);
        let parts = if is_about_shape && worst.grade == Grade::Fail { SHOWN } else { SHOWN / 4 };
        let trace = |role: Role| {
            let wants_shape = is_about_shape || front.line(role)?.analog.is_some();
            let shape =
                front.track(role).filter(|_| wants_shape).and_then(|track| analog_trace(role, track, from, to, parts));
            shape.or_else(|| {
                let level = |change: &Change| {
                    (change.at.max(from).seconds(), f64::from(u8::from(change.levels & front.bits.mask(role) != 0)))
                };
                let mut points: Vec<(f64, f64)> = changes.iter().map(level).collect();
                points.dedup_by_key(|point| point.1);
                front.line(role).map(|_| Trace { name: role.pin(), unit: None, points })
            })
        };
        let shown = |role: &Role| match rule.info.kind {
            Kind::Runt if marked(&Role::Sda) => *role != Role::Res,
            _ if is_about_shape => marked(role),
            _ if *role == Role::Res => rule.bus().is_none(),
            _ => marked(role) || !Role::DATA.contains(role),
        };
        let first = self.bytes.partition_point(|byte| byte.to + (byte.to - byte.from) / 4 < from);
        let label = |byte: &Byte| {
            let text = if byte.is_address {
                format!("addr {:02X} {}", byte.value, if byte.read { "R" } else { "W" })
            } else {
                format!("{:02X}", byte.value)
            };
            Label { from: byte.from.seconds(), to: byte.to.seconds(), text }
        };
        Some(Waveform {
            from: from.seconds(),
            to: to.seconds(),
            traces: self.bus.roles().iter().copied().chain([Role::Res]).filter(shown).filter_map(trace).collect(),
            marks: marks(worst.points),
            bytes: self
                .bytes
                .range(first..)
                .take_while(|byte| byte.from - (byte.to - byte.from) / 4 <= to)
                .map(label)
                .collect(),
        })
    }
}

/// Thinned to the extremes of each stretch, so that no peak is lost.
/// The lowest and the highest sample of each of `parts` equal parts of the time.
fn analog_trace(role: Role, track: &Track, from: Time, to: Time, parts: usize) -> Option<Trace> {
    let first = track.sample(from).max(track.start());
    let values = track.slice(first, track.sample(to));
    let step = values.len().div_ceil(parts).max(1);
    let mut points = Vec::new();
    for (number, chunk) in values.chunks(step).enumerate() {
        let by_value = |a: &usize, b: &usize| chunk[*a].total_cmp(&chunk[*b]);
        let mut extremes = [(0..chunk.len()).min_by(by_value)?, (0..chunk.len()).max_by(by_value)?];
        extremes.sort_unstable();
        points.extend(
            extremes
                .map(|offset| (track.time(first + (number * step + offset) as u64).seconds(), rounded(chunk[offset]))),
        );
    }
    points.dedup();
    (points.len() > 1).then(|| Trace { name: role.pin(), unit: unit_of(role), points })
}

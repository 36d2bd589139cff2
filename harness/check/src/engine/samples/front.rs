//! Gives the decoders one stream of logic changes, whichever lines are analog.

use std::collections::VecDeque;

use guardband_decode::Role;
use guardband_decode::bus::{Edge, Lines};
use guardband_trace::{Block, Change, Header, Time};

use super::analog_line::{AnalogLine, Reference};
use super::track::{Track, extremes, mean_and_noise};
use crate::Options;
use crate::engine::instant::{Instant, Timebase};
use crate::spec::{EdgePoint, Range, Thresholds};
use crate::wiring::{Tap, Wiring};

/// Samples kept of an analog line, and of a rail or a current.
const LINE_SAMPLES: usize = 1 << 18;
const RAIL_SAMPLES: usize = 1 << 15;
/// No logic here runs on less, so a lower VDD is one on its way up or down.
const LOWEST_VDD: f32 = 1.5;

/// How a role's edges are timed.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct Line {
    pub tap: Tap,
    pub base: Timebase,
    /// Indexes `Front::analog` where the role has no logic channel.
    pub analog: Option<usize>,
}

pub(in crate::engine) struct Front {
    pub bits: Lines,
    lines: [Option<Line>; Role::ALL.len()],
    pub analog: Vec<AnalogLine>,
    /// Rails and currents.
    pub tracks: Vec<(Role, Track)>,
    stated_vdd: Option<f32>,
    /// The bits of the logic channels in use.
    logic_mask: u64,
    /// Logic changes and analog edges that wait for the slowest analog line.
    logic: VecDeque<Change>,
    flips: Vec<(Time, u64, bool)>,
    levels: Option<u64>,
    until: Time,
}

impl Front {
    pub fn new(header: &Header, wiring: &Wiring, thresholds: Thresholds, options: &Options) -> Front {
        let mut front = Front {
            bits: Lines::default(),
            lines: [None; Role::ALL.len()],
            analog: Vec::new(),
            tracks: Vec::new(),
            stated_vdd: options.vdd.map(|vdd| vdd.0 as f32),
            logic_mask: 0,
            logic: VecDeque::new(),
            flips: Vec::new(),
            levels: None,
            until: Time::ZERO,
        };
        let mut taps = wiring.taps.clone();
        taps.sort_by_key(|tap| header.channels[tap.channel].bit().is_none());
        for tap in taps {
            let channel = &header.channels[tap.channel];
            let Some(clock) = channel.clock else { continue };
            let slack = header.origins.get(channel.origin).map_or(Time::ZERO, |origin| origin.alignment_error);
            let clock_error = options.timebase.ratio();
            let base = Timebase { period: clock.period(), origin: channel.origin, slack, clock_error };
            let track = || Track::new(tap.channel, clock, channel.begins, base, channel.accuracy.unwrap_or(0.0));
            if let Some(bit) = channel.bit() {
                front.logic_mask |= 1 << bit;
                front.bits.set(tap.role, bit);
                front.lines[tap.role as usize] = Some(Line { tap, base, analog: None });
            } else if tap.role.is_rail() || tap.role.is_current() {
                front.tracks.push((tap.role, track()));
            } else {
                if front.line(tap.role).is_none() {
                    front.bits.set(tap.role, front.bits.mask_of(Role::ALL).trailing_ones() as u8);
                    front.lines[tap.role as usize] = Some(Line { tap, base, analog: Some(front.analog.len()) });
                }
                front.analog.push(AnalogLine::new(tap.role, track(), thresholds));
            }
        }
        front
    }

    pub fn line(&self, role: Role) -> Option<Line> {
        self.lines[role as usize]
    }

    pub fn track(&self, role: Role) -> Option<&Track> {
        let of_line = self.analog.iter().find(|line| line.role == role).map(|line| &line.track);
        of_line.or(self.tracks.iter().find(|(own, _)| *own == role).map(|(_, track)| track))
    }

    /// The channel that a role's events come from.
    pub fn channel(&self, role: Role) -> Option<usize> {
        let analog_rail = self.track(role).filter(|_| role.is_rail()).map(|track| track.channel);
        analog_rail.or(self.line(role).map(|line| line.tap.channel))
    }

    pub fn begins(&self, role: Role, header: &Header) -> Time {
        self.channel(role).map_or(Time::ZERO, |channel| header.channels[channel].begins)
    }

    /// The longest sample period of these roles.
    pub fn period(&self, roles: &[Role]) -> Time {
        roles.iter().filter_map(|role| self.line(*role)).map(|line| line.base.period).max().unwrap_or_default()
    }

    /// Whether nothing but the lines' own levels says what VDD is.
    pub fn guesses_vdd(&self) -> bool {
        !self.analog.is_empty() && self.stated_vdd.is_none() && self.track(Role::Vdd).is_none()
    }

    /// How long the samples of an analog line are sure to be kept.
    pub fn memory(&self) -> Time {
        let period = self.analog.iter().map(|line| line.track.base.period).min();
        period.map_or(Time::NEVER, |period| Time(period.0.saturating_mul(LINE_SAMPLES as i64 / 2)))
    }

    pub fn is_about_to_forget(&self, at: Time) -> bool {
        self.analog.iter().any(|line| line.track.end() > 0 && line.track.time(line.track.end()) - at > self.memory())
    }

    fn reference(tracks: &[(Role, Track)], stated: Option<f32>, at: Time, top: f32) -> Reference {
        let measured = tracks.iter().find(|(role, _)| *role == Role::Vdd).and_then(|(_, track)| {
            let end = (track.sample(at) + 1).clamp(track.start() + 8, track.end().max(track.start() + 8));
            let values = track.slice(end - 8, end);
            let volts = (!values.is_empty()).then(|| mean_and_noise(values).0 as f32)?;
            Some(Reference { volts, doubt: track.accuracy as f32, is_down: volts < LOWEST_VDD })
        });
        let known = measured.or(stated.map(|volts| Reference { volts, doubt: 0.0, is_down: false }));
        let reference = known.unwrap_or(Reference { volts: top, doubt: top * 0.12, is_down: false });
        Reference {
            volts: reference.volts.max(if known.is_some() && measured.is_none() { 0.1 } else { LOWEST_VDD }),
            ..reference
        }
    }

    /// The supply that the lines' levels are parts of at this time.
    pub fn logic_supply(&self, at: Time) -> Reference {
        let top = self.analog.iter().map(|line| line.top).fold(0.0, f32::max);
        Front::reference(&self.tracks, self.stated_vdd, at, top)
    }

    /// All that the analog VDD channel shows from just before `from` to just after `to`, if it has samples there.
    pub fn measured_vdd(&self, from: Time, to: Time, slack: Time) -> Option<Range> {
        let track = self.track(Role::Vdd)?;
        let slack = slack + track.base.slack;
        let values = track.slice(track.sample(from - slack).saturating_sub(1), track.sample(to + slack) + 1);
        let (least, most) = extremes(values);
        let has_samples = !values.is_empty() && track.time(track.start()) <= to;
        has_samples.then(|| Range { low: f64::from(least) - track.accuracy, high: f64::from(most) + track.accuracy })
    }

    /// When an edge of an analog line crosses the sheet's level.
    pub fn crossing(&self, line: usize, at: Time, rising: bool, point: EdgePoint) -> Option<Instant> {
        let line = &self.analog[line];
        line.crossing(at, rising, point, Front::reference(&self.tracks, self.stated_vdd, at, line.top))
    }

    /// When an edge leaves its old level or reaches its new one.
    pub fn instant(&self, edge: Edge, point: Option<EdgePoint>) -> (Instant, bool) {
        let Some(line) = self.line(edge.role) else { return (Timebase::default().seen(edge.at), false) };
        let seen = line.base.seen(edge.at);
        if let Some(analog) = line.analog {
            let crossing = self.crossing(analog, edge.at, edge.rising, point.unwrap_or(EdgePoint::End));
            return (crossing.unwrap_or(seen), crossing.is_some());
        }
        // The analyzer's threshold is taken to lie in the middle half of the way between the sheet's levels.
        let slope =
            if edge.rising { line.tap.rise } else { line.tap.fall }.filter(|_| point.is_some()).unwrap_or_default();
        let shift = if point == Some(EdgePoint::Start) { -slope / 2 } else { slope / 2 };
        (
            Instant {
                at: seen.at + shift,
                early: seen.early + shift - slope / 4,
                late: seen.late + shift + slope / 4,
                ..seen
            },
            true,
        )
    }

    /// Takes the block's samples. Where lines are analog, the block's changes and end become those that are ready.
    pub fn take(&mut self, block: &mut Block, header: &Header, last: bool) {
        let tracks = self.tracks.iter_mut().map(|(_, track)| (track, RAIL_SAMPLES));
        for (track, keep) in tracks.chain(self.analog.iter_mut().map(|line| (&mut line.track, LINE_SAMPLES))) {
            track.trim(keep);
            let channel = track.channel;
            block.analog.iter().filter(|run| run.channel == channel).for_each(|run| track.push(run));
        }
        let (mut until, mut digitizes) = (block.end, false);
        for (index, line) in self.analog.iter_mut().enumerate() {
            let decoded = self.lines[line.role as usize].is_some_and(|own| own.analog == Some(index));
            let ended = last || header.channels[line.track.channel].ends.is_some_and(|ends| ends <= block.end);
            let mask = self.bits.mask(line.role);
            let reference = |at: Time, top: f32| Front::reference(&self.tracks, self.stated_vdd, at, top);
            line.scan(ended, reference, |at, high| self.flips.extend(decoded.then_some((at, mask, high))));
            digitizes |= decoded;
            if decoded && !ended {
                // An edge is dated back to where it passed the middle.
                until = until.min(line.scanned_until() - line.track.base.period * 1024);
            }
        }
        if digitizes {
            self.logic.extend(block.changes.drain(..));
            self.merge(until.max(self.until), &mut block.changes);
            block.end = self.until;
        }
    }

    fn merge(&mut self, until: Time, merged: &mut Vec<Change>) {
        self.flips.sort_by_key(|flip| flip.0);
        let mut flips = self.flips.iter().copied().take_while(|flip| flip.0 < until).peekable();
        let mut used = 0;
        loop {
            let logic = self.logic.front().map(|change| change.at).filter(|at| *at < until);
            let Some(at) = logic.into_iter().chain(flips.peek().map(|flip| flip.0.max(self.until))).min() else {
                break;
            };
            let mut levels = self.levels.unwrap_or(0);
            if let Some(change) = self.logic.pop_front_if(|change| change.at == at) {
                levels = levels & !self.logic_mask | change.levels & self.logic_mask;
            }
            while let Some((_, mask, high)) = flips.next_if(|flip| flip.0 <= at) {
                levels = if high { levels | mask } else { levels & !mask };
                used += 1;
            }
            if self.levels.replace(levels) != Some(levels) {
                merged.push(Change { at, levels });
            }
        }
        self.flips.drain(..used);
        self.until = until;
    }
}

//! `level.abs-max` and `level.runt`, which look at every sample of the analog lines.

use guardband_decode::Role;
use guardband_trace::{Time, Volts};

use super::runt::{Band, Direction, TurningPoint, TurningPoints};
use crate::engine::history::History;
use crate::engine::instant::{Point, Reading, pico};
use crate::engine::ledger::Ledger;
use crate::engine::samples::{Front, Track, VDD_OFF, extremes, peak_noise, tidy};
use crate::engine::tally::Grade;
use crate::plan::is_edge_sensitive;
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Module, Range, Thresholds};

/// VDD and the noise are looked up once for this many samples.
const GROUP: u64 = 512;
/// Among millions of samples, noise reaches this multiple of what `peak_noise` gives.
const RARE_NOISE: f32 = 1.9;
/// A single sample of a scope is no better known than this part of VDD.
const RESOLUTION: f32 = 0.01;
/// A line that moves back by less than this part of VDD has not turned.
const LEAST_TURN: f32 = 0.1;
/// A VDD that moves by more than this part of itself takes the lines with it.
const VDD_MOVES: f32 = 0.05;
/// The most samples on either side of a turning point that are taken to belong to it.
const REACH: u64 = 4096;

/// Turning points of one direction: inside the band between the levels, and outside it.
#[derive(Clone, Copy, Debug, Default)]
struct Turns {
    inside: u64,
    outside: u64,
}

#[derive(Clone, Debug, Default)]
struct LineWatch {
    /// The next sample to look at.
    next: u64,
    turning_points: TurningPoints,
    /// The VDD under which `turning_points` began.
    vdd: f32,
    /// The line has been at a valid high level, so it has power.
    has_been_high: bool,
    /// The last runt reaches to this sample.
    runt_until: u64,
    crests: Turns,
    troughs: Turns,
}

/// Some consecutive samples of one line.
struct Group<'a> {
    role: Role,
    track: &'a Track,
    first: u64,
    values: &'a [f32],
    /// As `peak_noise` gives it.
    noise: f32,
    measured_vdd: Option<Range>,
}

pub(in crate::engine) struct Integrity {
    thresholds: Thresholds,
    lowest_vdd: f64,
    spike_filter: Option<Time>,
    /// One for each of the front's analog lines.
    lines: Vec<LineWatch>,
}

impl Integrity {
    pub fn new(module: &Module, front: &Front) -> Integrity {
        Integrity {
            thresholds: module.thresholds,
            lowest_vdd: module.any_vdd().low,
            spike_filter: module.spike_filter(),
            lines: vec![LineWatch::default(); front.analog.len()],
        }
    }

    /// Judges the samples before `until`, and those that the front is about to forget.
    pub fn scan(&mut self, front: &Front, history: &History, until: Time, ledger: &mut Ledger) {
        for (index, line) in front.analog.iter().enumerate() {
            let track = &line.track;
            let is_last = until == Time::NEVER;
            let until = until.max(track.time(track.end()) - front.memory());
            // Whole groups keep the result independent of how the capture is read.
            let end = if is_last { track.end() } else { track.sample(until).min(track.end()) / GROUP * GROUP };
            let mut first = self.lines[index].next.max(track.start());
            while first < end {
                let last = ((first / GROUP + 1) * GROUP).min(end);
                let group = Group {
                    role: line.role,
                    track,
                    first,
                    values: track.slice(first, last),
                    noise: peak_noise(track.slice(last.saturating_sub(GROUP), last)),
                    measured_vdd: front.measured_vdd(track.time(first), track.time(last), track.base.slack),
                };
                judge_extremes(&group, ledger);
                if is_edge_sensitive(line.role) {
                    self.find_runts(index, &group, front, history, ledger);
                }
                first = last;
            }
            self.lines[index].next = first;
        }
    }

    fn find_runts(&mut self, index: usize, group: &Group, front: &Front, history: &History, ledger: &mut Ledger) {
        let supply = front.logic_supply(group.track.time(group.first));
        let Thresholds { low, high } = self.thresholds;
        let error = RARE_NOISE * group.noise + group.track.accuracy as f32 + RESOLUTION * supply.volts;
        let band = Band {
            low: low as f32 * (supply.volts + supply.doubt) + error,
            high: high as f32 * (supply.volts - supply.doubt) - error,
            hysteresis: (1.4 * RARE_NOISE * group.noise).max(LEAST_TURN * supply.volts),
        };
        let watch = &mut self.lines[index];
        let is_unpowered = group.measured_vdd.is_some_and(|vdd| vdd.low < 0.9 * self.lowest_vdd);
        if is_unpowered || (supply.volts - watch.vdd).abs() > VDD_MOVES * supply.volts {
            watch.turning_points = TurningPoints::default();
            watch.vdd = supply.volts;
        }
        if is_unpowered {
            return;
        }
        if band.low >= band.high {
            let why = "the noise is as large as the gap between the levels; sample faster, or with less noise";
            ledger.of(Kind::Runt).why_unmeasured = Some(why.into());
            return;
        }
        // Without a VDD channel, a line that idles high may have no power until it first gets there.
        let has_power = group.measured_vdd.is_some() || matches!(group.role, Role::Sclk | Role::E);
        for (sample, value) in (group.first..).zip(group.values) {
            let watch = &mut self.lines[index];
            let Some(turn) = watch.turning_points.step(sample, *value, band.hysteresis) else {
                watch.has_been_high |= *value >= band.high;
                continue;
            };
            let turns = if turn.direction == Direction::Rising { &mut watch.crests } else { &mut watch.troughs };
            if !band.contains(turn.value) {
                turns.outside += 1;
                ledger.of(Kind::Runt).pass();
            } else if has_power || watch.has_been_high {
                turns.inside += 1;
                if turn.sample >= watch.runt_until {
                    let samples = samples_in_band(group.track, turn.sample, band);
                    watch.runt_until = samples.end;
                    self.judge_runt(group, turn, samples, front, history, ledger);
                }
            }
        }
    }

    fn judge_runt(
        &self,
        group: &Group,
        turn: TurningPoint,
        samples: std::ops::Range<u64>,
        front: &Front,
        history: &History,
        ledger: &mut Ledger,
    ) {
        let Group { role, track, .. } = *group;
        // From the last sample at a valid level to the next one.
        let from = track.time(samples.start.saturating_sub(1));
        let to = track.time(samples.end);
        if role == Role::Sda {
            let Some(scl) = front.line(Role::Scl) else { return };
            let blur = scl.base.period + scl.base.slack + track.base.slack;
            if !history.stays_high(front.bits.mask(Role::Scl), from - blur, to + blur) {
                return;
            }
        }
        let point = Point::on(role, track.time(turn.sample), "turns back");
        if matches!(role, Role::Scl | Role::Sda) && self.spike_filter.is_some_and(|filter| to - from < filter) {
            let period = track.base.period;
            let width = Reading {
                value: (to - from - period).0,
                low: (to - from - period * 2).0,
                high: (to - from).0,
                sure: true,
            };
            ledger.of(Kind::Spike).measure(width, [point; 2]);
            return;
        }
        let is_proven = samples.end - samples.start > 1;
        let text = || {
            let doubt = if is_proven { "" } else { ", but only in one sample; sample faster to see the pulse" };
            format!("{} turns back at {}, between its valid levels{doubt}", role.pin(), Volts(tidy(turn.value.into())))
        };
        let tally = ledger.of(Kind::Runt);
        if tally.worst.is_none() || (is_proven && tally.violations == 0) {
            tally.find(Grade::broken(is_proven), point, text);
        } else {
            tally.find_unnamed(Grade::broken(is_proven), point);
        }
    }

    /// A line whose every pulse stops short has a wrong level. That is one fault, which its own rule reports.
    pub fn finish(&self, ledger: &mut Ledger) {
        let is_wrong_level = |turns: Turns, high: bool| {
            turns.inside > turns.outside && ledger.get(Kind::Level(high)).is_some_and(|tally| tally.violations > 0)
        };
        let mut with_runts = self.lines.iter().filter(|line| line.runt_until > 0).peekable();
        if with_runts.peek().is_some()
            && with_runts.all(|line| is_wrong_level(line.crests, true) || is_wrong_level(line.troughs, false))
        {
            let tally = ledger.of(Kind::Runt);
            tally.clear();
            tally.why_unmeasured = Some("the lines do not reach their valid levels; correct that first".into());
        }
    }
}

/// The samples around `middle` that lie in the band without a break.
fn samples_in_band(track: &Track, middle: u64, band: Band) -> std::ops::Range<u64> {
    let is_inside = |value: &&f32| band.contains(**value);
    let before = track.slice(middle.saturating_sub(REACH), middle).iter().rev().take_while(is_inside).count();
    let after = track.slice(middle, middle + REACH).iter().take_while(is_inside).count();
    middle - before as u64..middle + after.max(1) as u64
}

fn judge_extremes(group: &Group, ledger: &mut Ledger) {
    let vdd = group.measured_vdd.unwrap_or(ledger.conditions().vdd);
    let Some(rule) = ledger.rule(Kind::InputAbsMax) else { return };
    let mut bounds = rule.bounds(&Conditions { vdd, ..ledger.conditions() });
    if group.measured_vdd.is_some() {
        // A slow channel cannot say when in this group VDD moved, and a line may follow it at once.
        bounds.strict = bounds.loose;
    }
    if vdd.high < f64::from(VDD_OFF) && ledger.rule(Kind::NoDriveWhenOff).is_some() {
        // That rule reports an input that is high while VDD is off.
        bounds.strict.max = None;
        bounds.loose.max = None;
    }
    let (least, most) = extremes(group.values);
    let accuracy = group.track.accuracy;
    let noise = f64::from(RARE_NOISE * group.noise + RESOLUTION * most.max(0.0));
    let tally = ledger.of(Kind::InputAbsMax);
    // Noise makes the extreme of many samples look worse than it is, and not better.
    for (extreme, below, above) in [(least, accuracy, accuracy + noise), (most, accuracy + noise, accuracy)] {
        let value = tidy(extreme.into());
        let reading = Reading { value: pico(value), low: pico(value - below), high: pico(value + above), sure: true };
        let offset = group.values.iter().position(|own| *own == extreme).unwrap_or(0);
        let point = Point::on(group.role, group.track.time(group.first + offset as u64), "peaks");
        tally.undecided += u64::from(tally.rank_within(bounds, reading, [point; 2]) == Grade::Undecided);
    }
    let is_beyond =
        |value: &&f32| bounds.loose.margin(tidy(f64::from(**value))).is_some_and(|margin| margin < -accuracy - noise);
    if is_beyond(&&least) || is_beyond(&&most) {
        tally.violations += group.values.iter().filter(is_beyond).count() as u64;
    }
    tally.events += group.values.len() as u64;
}

//! Finds which channel sees which of the board's pins.

use std::collections::{BTreeMap, BTreeSet};

use guardband_decode::{Bus, Role};
use guardband_targets::{Board, Level, Pin, Step};
use guardband_trace::Time;

use super::pulses::{self, GAP};
use super::{Exercise, Subject, misplaced, rate};
use crate::run::SYNC_PULSE;
use crate::{Fault, Setup, Signal};

/// How long VDD is on before the first burst.
const SETTLING: Time = Time::ms(20);
/// A line on its pull-up, or a scope's probe, may not follow a shorter pulse.
const SHORTEST_PULSE: Time = Time::us(1);
/// The sync pin can only give single pulses, so the other pins' bursts start at this count.
const FEWEST_PULSES: usize = 2;

/// Pins that one job can pulse: the reference firmware drives RES# and the lines of one bus.
pub(super) struct Group {
    pub bus: Bus,
    pub lines: Vec<Role>,
}

fn pin_of(board: &Board, signal: Signal) -> Option<Pin> {
    match signal {
        Signal::Role(role) => board.pin(role).filter(|_| !role.is_rail()),
        Signal::Sync => board.sync,
    }
}

/// The pins that these instruments are said to see, in as few groups as the buses allow. No other pin is driven, since
/// it may be strapped to a supply.
pub(super) fn groups<'a>(board: &Board, setups: impl Iterator<Item = &'a Setup>) -> Vec<Group> {
    let mut left: BTreeSet<Pin> = setups.flat_map(Setup::signals).filter_map(|signal| pin_of(board, signal)).collect();
    let buses = Bus::ALL.iter().rev().filter(|bus| bus.roles().iter().all(|line| board.pin(*line).is_some()));
    let mut groups = Vec::new();
    loop {
        let on_bus = |&bus: &Bus| {
            let lines = bus.roles().iter().copied().chain([Role::Res]);
            Group { bus, lines: lines.filter(|line| board.pin(*line).is_some_and(|pin| left.contains(&pin))).collect() }
        };
        let largest = buses.clone().map(on_bus).max_by_key(|group| group.lines.len());
        let Some(group) = largest.filter(|group| !group.lines.is_empty()) else { return groups };
        left.retain(|pin| group.lines.iter().all(|line| board.pin(*line) != Some(*pin)));
        groups.push(group);
    }
}

/// What one channel saw of the pins.
#[derive(Default)]
struct Sighting {
    pins: BTreeSet<Pin>,
    /// What it did, in words, for when that was not the pin it is for.
    behaviour: String,
}

/// Pulses the pins and judges each of the instrument's channels. The result is the starts of the three bursts of one pin.
pub(super) fn exercise(subject: &mut Subject<'_>, exercise: &mut Exercise) -> Result<Option<[Time; 3]>, Fault> {
    let setup = subject.setup;
    if setup.signals().all(|signal| pin_of(subject.board, signal).is_none()) {
        return Ok(None);
    }
    // A short record has room only for the instrument's own pins.
    let watched = subject.bench.setups().filter(|other| setup.window.is_none() || *other == setup);
    let groups = groups(subject.board, watched);
    let sync = subject.board.sync.filter(|_| subject.bench.setups().any(|other| other.sync.is_some()));
    let mut sightings: BTreeMap<String, Sighting> = BTreeMap::new();
    let mut starts = None;
    for group in groups {
        let Some(width) = pulse_width(setup, &group) else {
            exercise.report(subject.part("pins"), Ok("not exercised: its window is too short for the pulses".into()));
            return Ok(None);
        };
        let pauses = if setup.window.is_some() { Default::default() } else { rate::pauses() };
        let observation = subject.observe(group.bus, None, steps(&group, sync, width, pauses))?;
        let pin_with = |count: usize| match count.checked_sub(FEWEST_PULSES) {
            Some(index) => subject.board.pin(*group.lines.get(index)?),
            None => sync,
        };
        for trace in &observation.traces {
            let bursts = pulses::find(trace, width);
            if let [first, second, third] = bursts[..] {
                starts.get_or_insert([first.start, second.start, third.start]);
            }
            let sighting = sightings.entry(trace.name.clone()).or_default();
            sighting.pins.extend(bursts.iter().filter_map(|burst| pin_with(burst.pulses)));
            sighting.behaviour = trace.behaviour();
        }
    }
    judge(subject, &sightings, exercise);
    Ok(starts)
}

/// `None` if a round of bursts does not fit twice into the instrument's window, which it must to show each one whole.
fn pulse_width(setup: &Setup, group: &Group) -> Option<Time> {
    let Some(window) = setup.window else { return Some(pulses::width_for(setup)) };
    let widths_of_burst = |index: usize| 2 * (index + FEWEST_PULSES) as i64 + GAP;
    let widths_of_round = (0..group.lines.len()).map(widths_of_burst).sum::<i64>() + GAP;
    let width = (window / 3 - SYNC_PULSE * 2) / widths_of_round;
    let period = Time::from_seconds(1.0 / setup.rate.unwrap_or_default().0);
    Some(width).filter(|width| *width >= SHORTEST_PULSE.max(period * 5))
}

/// Three rounds in which each pin gives its burst, with `pauses` between them.
fn steps(group: &Group, sync: Option<Pin>, width: Time, pauses: [Vec<Step>; 2]) -> Vec<Step> {
    let mut round = Vec::new();
    if sync.is_some() {
        round.extend([Step::Sync, Step::Wait(width * GAP)]);
    }
    for (index, line) in group.lines.iter().enumerate() {
        round.extend(pulses::send(&[*line], index + FEWEST_PULSES, width));
    }
    let mut steps = vec![Step::Rail { rail: Role::Vdd, on: true }, Step::Wait(SETTLING)];
    steps.extend(pulses::hold(&group.lines, Level::Low, width * GAP));
    for pause in pauses {
        steps.extend(round.iter().cloned().chain(pause));
    }
    steps.extend(round);
    steps.extend([Step::ParkBus(Level::Released), Step::Rail { rail: Role::Vdd, on: false }]);
    steps
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" and ")
}

fn judge(subject: &Subject<'_>, sightings: &BTreeMap<String, Sighting>, exercise: &mut Exercise) {
    let setup = subject.setup;
    let mut claims: BTreeMap<(Pin, &str), Vec<Signal>> = BTreeMap::new();
    for signal in setup.signals() {
        if let Some(claim) = pin_of(subject.board, signal).zip(setup.channel_of(signal)) {
            claims.entry(claim).or_default().push(signal);
        }
    }
    for ((pin, channel), signals) in claims {
        let what = format!("{pin} ({})", list(&signals));
        let result = match sightings.get(channel) {
            Some(seen) if seen.pins == BTreeSet::from([pin]) => Ok(format!("{what} is on channel `{channel}`")),
            Some(seen) if seen.pins.contains(&pin) => Err(Fault::new(
                format!("channel `{channel}` sees {} together", list(&seen.pins)),
                "look for a short between those pins, or a lead that touches both",
            )),
            seen => {
                let elsewhere = sightings.iter().find(|(_, other)| other.pins == BTreeSet::from([pin]));
                let elsewhere = elsewhere.map(|(name, _)| name.as_str());
                for (signal, other) in signals.iter().filter_map(|signal| Some((signal, elsewhere?))) {
                    match signal {
                        Signal::Role(role) => {
                            exercise.correct(&["instruments", &setup.name, "channels", role.name()], other)
                        }
                        Signal::Sync => exercise.correct(&["instruments", &setup.name, signal.name()], other),
                    }
                }
                let instead = match seen {
                    None => "is not in the capture".into(),
                    Some(seen) if seen.pins.is_empty() => seen.behaviour.clone(),
                    Some(seen) => format!("sees {}", list(&seen.pins)),
                };
                Err(misplaced(&what, channel, &instead, elsewhere))
            }
        };
        exercise.report(subject.part(signals[0]), result);
    }
}

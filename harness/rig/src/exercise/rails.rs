//! Finds which channel sees which rail, and times the rail's rise and decay.

use guardband_decode::{Bus, Role};
use guardband_targets::{Level, Step};
use guardband_trace::{Time, Volts};

use super::lines::{Group, groups};
use super::pulses::{self, GAP};
use super::trace::Trace;
use super::{Exercise, Observation, Subject, misplaced};
use crate::run::{DRAIN_VDD, LONGEST_LAG, remedy_for_floating};
use crate::{Fault, Wire};

/// How long a rail is on, and how long it is watched once it is off.
const ON: Time = Time::ms(100);
const OFF: Time = Time::ms(1000);
/// The pulses that all lines give just before a rail goes off. They place the switching in the capture.
const MARKER_PULSES: usize = 2;
/// The suites' steps give a rail this long to rise, and the standard suite restarts 20 ms after VDD goes off.
const LONGEST_RISE: Time = Time::ms(5);
const LONGEST_VDD_DECAY: Time = Time::ms(10);
/// The steps give a panel rail this long to fall below VDD.
const LONGEST_PANEL_DECAY: Time = Time::ms(10);
/// VDD is near zero after this many times its decay to a logic threshold, or its decay from 90 % to 10 %.
const LOGIC_DECAYS_TO_COLD: i64 = 10;
const ANALOG_DECAYS_TO_COLD: i64 = 4;
/// An analog channel follows a rail if switching that lifts it by this many volts. A logic edge counts as one.
const LIFT: f32 = 0.3;
/// The part by which a rail may miss its voltage.
const VOLTAGE_TOLERANCE: f64 = 0.05;

/// A capture in which one rail was switched on and off.
struct Cycle {
    rail: Role,
    observation: Observation,
    /// When it was switched on and when off, if some channel saw the marker.
    switched: Option<[Time; 2]>,
    /// The width of the marker's pulses.
    width: Time,
}

struct Timing {
    rise: Time,
    /// `None` if the rail was still up at the end.
    decay: Option<Time>,
    /// How long it took to count as off, if it did: to fall below VDD for an analog channel, and else its decay.
    until_off: Option<Time>,
}

/// Switches each rail in turn, and judges the instrument's channels for them.
pub(super) fn exercise(subject: &mut Subject<'_>, exercise: &mut Exercise) -> Result<(), Fault> {
    let marker = groups(subject.board, subject.bench.setups()).into_iter().next();
    let marker = marker.unwrap_or(Group { bus: Bus::I2c, lines: Vec::new() });
    let width = pulses::width_for(subject.setup);
    let mut cycles = Vec::new();
    for rail in subject.job.rails.iter().map(|setpoint| setpoint.role) {
        let panel = Some(rail).filter(|rail| *rail != Role::Vdd);
        let observation = subject.observe(marker.bus, panel, steps(panel, &marker.lines, width))?;
        let mut bursts = observation.traces.iter().flat_map(|trace| pulses::find(trace, width));
        let burst = bursts.find(|burst| burst.pulses == MARKER_PULSES);
        let switched = burst.map(|burst| [burst.start - width * GAP - ON, burst.end + width * GAP]);
        cycles.push(Cycle { rail, observation, switched, width });
    }
    for cycle in &cycles {
        let result = match subject.setup.wires.iter().find(|wire| wire.role == cycle.rail) {
            Some(wire) => judge(subject, wire, cycle, &cycles, exercise),
            None => Ok(format!("{} was switched on and off; this instrument has no channel for it", cycle.rail.pin())),
        };
        exercise.report(subject.part(cycle.rail), result);
    }
    Ok(())
}

/// VDD alone, or a panel rail while VDD is on.
fn steps(panel: Option<Role>, lines: &[Role], width: Time) -> Vec<Step> {
    let switch = |rail: Role, on: bool| Step::Rail { rail, on };
    let mut steps = vec![switch(Role::Vdd, true), Step::Wait(ON)];
    steps.extend(panel.iter().flat_map(|panel| [switch(*panel, true), Step::Wait(ON)]));
    steps.extend(pulses::hold(lines, Level::Low, width * GAP));
    steps.extend(pulses::send(lines, MARKER_PULSES, width));
    steps.extend([Step::ParkBus(Level::Released), switch(panel.unwrap_or(Role::Vdd), false), Step::Wait(OFF)]);
    steps
}

impl Cycle {
    fn trace(&self, channel: &str) -> Option<&Trace> {
        self.observation.traces.iter().find(|trace| trace.name == channel)
    }

    /// How far a channel rose in this capture. A line that carries the marker is no rail, and counts as still.
    fn lift(&self, channel: &str) -> f32 {
        let is_steady =
            |trace: &&Trace| !trace.is_noisy() && !trace.is_clipped && pulses::find(trace, self.width).is_empty();
        match self.trace(channel).filter(is_steady) {
            Some(trace) if trace.is_analog() => peak(&trace.samples) - trace.samples[0],
            Some(trace) if !trace.edges_from_first_rise().is_empty() => 1.0,
            _ => 0.0,
        }
    }
}

fn peak(samples: &[f32]) -> f32 {
    samples.iter().copied().fold(f32::MIN, f32::max)
}

/// The rail that a channel follows. VDD is on in every cycle, and the first is its own.
fn rail_on(channel: &str, cycles: &[Cycle]) -> Option<Role> {
    let by_vdd = cycles[0].lift(channel);
    let panel = cycles[1..].iter().find(|cycle| cycle.lift(channel) > by_vdd + LIFT);
    panel.map(|cycle| cycle.rail).or(Some(Role::Vdd).filter(|_| by_vdd > LIFT))
}

fn judge(
    subject: &Subject<'_>,
    wire: &Wire,
    cycle: &Cycle,
    cycles: &[Cycle],
    exercise: &mut Exercise,
) -> Result<String, Fault> {
    let name = cycle.rail.pin();
    let follows = |trace: &&Trace| trace.is_analog() == wire.analog && rail_on(&trace.name, cycles) == Some(cycle.rail);
    let own = cycle.trace(&wire.channel);
    let Some(trace) = own.filter(follows) else {
        let elsewhere = cycle.observation.traces.iter().find(follows).map(|trace| trace.name.as_str());
        if let Some(other) = elsewhere {
            exercise.correct(&["instruments", &subject.setup.name, "channels", cycle.rail.name()], other);
        }
        let instead = match rail_on(&wire.channel, cycles) {
            Some(other) => format!("follows {}", other.pin()),
            None => own.map_or("is not in the capture".into(), Trace::behaviour),
        };
        return Err(misplaced(&name, &wire.channel, &instead, elsewhere));
    };
    let mut found = format!("{name} is on channel `{}`", wire.channel);
    let timing = if trace.is_analog() {
        let (_, vdd) = cycle.observation.rails[0];
        let (timing, volts) = analog_timing(trace, vdd);
        check_voltage(subject, cycle, volts, exercise)?;
        found += &format!(" at {volts}");
        timing
    } else if let Some(switched) = cycle.switched {
        logic_timing(trace, switched)
    } else {
        return Ok(format!("{found}; it cannot be timed, since no channel sees a line of the bus"));
    };
    let decay = timing
        .decay
        .map_or(format!("is still up {OFF} after it is switched off"), |it| format!("decays in {}", rounded(it)));
    found += &format!(", rises in {} and {decay}", rounded(timing.rise));
    match remedy(subject, wire, &timing, exercise) {
        Some(remedy) => Err(Fault::new(found, remedy)),
        None => Ok(found),
    }
}

/// The firmware's own delays blur the time of a switching by some microseconds.
fn rounded(time: Time) -> Time {
    const STEP: Time = Time::us(10);
    STEP * ((time + STEP / 2).0 / STEP.0)
}

/// From each switching to the channel's threshold.
fn logic_timing(trace: &Trace, [on, off]: [Time; 2]) -> Timing {
    let edges = trace.edges_from_first_rise();
    let last_fall = edges.last().filter(|_| edges.len().is_multiple_of(2));
    let decay = last_fall.map(|fall| (*fall - off).max(Time::ZERO));
    // A rail that the host switches is up before the firmware goes on.
    Timing { rise: (edges[0] - on).max(Time::ZERO), decay, until_off: decay }
}

/// The times between 10 % and 90 % of the way from its level while off to its level while on, and the latter level.
fn analog_timing(trace: &Trace, vdd: Volts) -> (Timing, Volts) {
    let samples = &trace.samples[..];
    let near_peak = peak(samples) - LIFT / 2.0;
    let came_up = samples.iter().position(|value| *value > near_peak).unwrap_or(0);
    // Half way through its time on, any overshoot has passed.
    let half_of_on = (ON.0 / 2 / trace.spacing.0) as usize;
    let on_level = samples[(came_up + half_of_on).min(samples.len() - 1)];
    let off_level = samples[came_up.saturating_sub(half_of_on)];
    let is_on = |value: &f32| *value >= off_level + 0.9 * (on_level - off_level);
    let is_off = |value: &f32| *value <= off_level + 0.1 * (on_level - off_level);

    let rise_ends = samples.iter().position(is_on).unwrap_or(came_up);
    let rise_begins = samples[..rise_ends].iter().rposition(is_off).unwrap_or(0);
    let decay_begins = samples.iter().rposition(is_on).unwrap_or(came_up);
    let time_until = |reached: &dyn Fn(&f32) -> bool| {
        samples[decay_begins..].iter().position(reached).map(|count| trace.spacing * count as i64)
    };
    let timing = Timing {
        rise: trace.spacing * (rise_ends - rise_begins) as i64,
        decay: time_until(&is_off),
        until_off: time_until(&|value| f64::from(*value) < vdd.0),
    };
    (timing, Volts((f64::from(on_level) * 100.0).round() / 100.0))
}

fn check_voltage(subject: &Subject<'_>, cycle: &Cycle, seen: Volts, exercise: &mut Exercise) -> Result<(), Fault> {
    let Some((_, stated)) = cycle.observation.rails.iter().find(|(rail, _)| *rail == cycle.rail) else { return Ok(()) };
    if (seen.0 / stated.0 - 1.0).abs() <= VOLTAGE_TOLERANCE {
        return Ok(());
    }
    let mut remedy = "measure it with a meter, and check its source and the channel's `scale`".to_owned();
    if subject.bench.rail(cycle.rail).is_some_and(|rail| rail.fixed.is_some()) {
        exercise.correct(&["rails", cycle.rail.name(), "volts"], seen);
        remedy += "; if the reading is true, correct the rig file as below";
    }
    Err(Fault::new(format!("{} reads {seen}, and should be {stated}", cycle.rail.pin()), remedy))
}

/// What to do about a rail that is too slow for the suites, if it is.
fn remedy(subject: &Subject<'_>, wire: &Wire, timing: &Timing, exercise: &mut Exercise) -> Option<String> {
    let decays_within = |limit: Time| timing.decay.is_some_and(|decay| decay <= limit);
    let is_vdd = wire.role == Role::Vdd;
    let decays_to_cold = if wire.analog { ANALOG_DECAYS_TO_COLD } else { LOGIC_DECAYS_TO_COLD };
    let until_cold = timing.decay.filter(|_| is_vdd).map(|decay| decay * decays_to_cold);
    let longer_discharge = until_cold.filter(|needed| *needed > subject.bench.discharge);
    if let Some(needed) = longer_discharge {
        exercise.correct(&["discharge"], format!("{} ms", (needed.seconds() * 1e3).ceil()));
    }
    if timing.rise > LONGEST_RISE {
        Some(format!("the steps give a rail {LONGEST_RISE} to rise: speed its switch up, or raise its current limit"))
    } else if is_vdd && !decays_within(LONGEST_VDD_DECAY) {
        Some(format!("a restart within a case needs it down in {LONGEST_VDD_DECAY}: {DRAIN_VDD}"))
    } else if !is_vdd && !wire.analog && !decays_within(LONGEST_LAG) {
        Some(remedy_for_floating(subject.bench.pin(wire.role)))
    } else if !is_vdd && timing.until_off.is_none_or(|time| time > LONGEST_PANEL_DECAY) {
        Some(format!(
            "the power-down rules fail unless it is below VDD in {LONGEST_PANEL_DECAY}: make the cases wait for it, or \
             watch its switch with a logic channel in place of this one"
        ))
    } else {
        longer_discharge.map(|_| "it is not cold when the next case starts: correct the rig file as below".into())
    }
}

//! Whether a job is safe and possible on a bench, decided before anything is touched.

use std::sync::Arc;

use guardband_decode::Role;
use guardband_targets::{Scenario, Step, images};
use guardband_trace::{Amperes, Time, Volts};

use super::sync::with_sync_pulse;
use crate::{Bench, ChannelSet, Fault, Image, Job, Program, Setpoint, Setup, Signal, Timebase, Until, Wire};

/// Allowed for each round trip in which the host switches a rail, and once for starting and stopping.
const SLACK: Time = Time::ms(500);

pub(super) struct Plan {
    pub image: Image,
    /// `None` for a user's firmware.
    pub compiled: Option<Arc<guardband_targets::Program>>,
    /// The voltage and the current limit of each of the job's rails.
    pub rails: Vec<(Role, Volts, Amperes)>,
    /// The instruments that see something of the job, by their place on the bench, with only the wires that do.
    pub setups: Vec<(usize, Setup)>,
    /// How long a capture must be, for an instrument that has to know beforehand.
    pub duration: Time,
}

impl Plan {
    pub fn new(bench: &Bench, job: &Job) -> Result<Plan, Fault> {
        let rails = job.rails.iter().map(|setpoint| rail(bench, setpoint)).collect::<Result<Vec<_>, _>>()?;
        let by_host = |role: Role| bench.pin(role).is_none();
        let (image, compiled, length, switchings) = match &job.program {
            Program::Scenario(scenario) => {
                let mut compiled = compile(bench, job, scenario)?;
                if !scenario.steps.contains(&Step::Sync) && uses_sync(&setups(bench, job)?) {
                    compiled = compile(bench, job, &with_sync_pulse(scenario)?)?;
                }
                let built_in = || Image::new("reference", images::REFERENCE, None).expect("it is an ELF file");
                job.reference.iter().try_for_each(|image| image.suits(&bench.chip))?;
                let image = job.reference.clone().unwrap_or_else(built_in);
                let switched = |step: &&Step| matches!(step, Step::Rail { rail, .. } if by_host(*rail));
                let length = compiled.duration();
                (image, Some(Arc::new(compiled)), length, scenario.steps.iter().filter(switched).count())
            }
            Program::User { image, until, .. } => {
                image.suits(&bench.chip)?;
                let length = match until {
                    Until::Elapsed(time) => *time,
                    Until::Logged(_) => crate::rtt::require_readable_log(image).map(|()| job.timeout)?,
                };
                (image.clone(), None, length, rails.iter().filter(|rail| by_host(rail.0)).count())
            }
        };
        if length > job.timeout {
            let cause = format!("the firmware is to run for {length}, but its timeout is {}", job.timeout);
            return Err(Fault::refused(cause, "raise the case's timeout"));
        }
        let duration = length + length / 10 + job.tail + SLACK * (1 + switchings as i64);
        Ok(Plan { image, compiled, rails, setups: setups(bench, job)?, duration })
    }

    /// A sentence for each group of logic channels whose threshold is stated.
    pub fn thresholds(&self) -> impl Iterator<Item = String> {
        self.setups.iter().flat_map(|(_, setup)| {
            setup.wires.chunk_by(|a, b| a.threshold == b.threshold).filter_map(|wires| {
                let pins: Vec<String> = wires.iter().map(|wire| wire.role.pin()).collect();
                Some(format!("Instrument `{}` switches at {} on {}.", setup.name, wires[0].threshold?, pins.join(", ")))
            })
        })
    }

    pub fn volts(&self, rail: Role) -> Option<Volts> {
        self.rails.iter().find(|(role, ..)| *role == rail).map(|(_, volts, _)| *volts)
    }
}

fn rail(bench: &Bench, setpoint: &Setpoint) -> Result<(Role, Volts, Amperes), Fault> {
    let (name, (lowest, highest)) = (setpoint.role.pin(), setpoint.accept);
    let Some(rail) = bench.rail(setpoint.role) else {
        let remedy = format!("add `{}` under `rails` in the rig file", setpoint.role);
        return Err(Fault::refused(format!("the module needs {name}, which the rig `{}` lacks", bench.name), remedy));
    };
    if rail.load_switch && bench.pin(rail.role).is_none() {
        return Err(Fault::refused(
            format!("the board has no enable pin for {name}"),
            "switch it by a supply or a command",
        ));
    }
    // The controllers' inputs may be at most this far above VDD.
    let overdriven =
        |volts: Volts| bench.bus_level.filter(|level| rail.role == Role::Vdd && level.0 > volts.0 + 0.3 + 1e-9);
    let volts = rail.fixed.or(overdriven(setpoint.volts)).unwrap_or(setpoint.volts);
    if let Some(level) = overdriven(volts).or(overdriven(highest)) {
        let cause = format!(
            "the board drives the bus at {level}, too high for a VDD of {}",
            rail.fixed.unwrap_or(setpoint.volts)
        );
        return Err(Fault::refused(cause, "put a level translator on the bus, and set `bus-level: vdd`"));
    }
    let remedy = match rail.fixed {
        Some(_) => format!("give the rig's {name} between {lowest} and {highest}, or feed it from a supply"),
        None => "correct the voltage in the suite or the module spec".into(),
    };
    // Written so that a voltage which is not a number is refused too.
    if !(0.0..=setpoint.absolute_maximum.0).contains(&volts.0) {
        let cause =
            format!("{name} of {volts} is beyond the module's absolute maximum of {}", setpoint.absolute_maximum);
        return Err(Fault::refused(format!("{cause}; nothing was powered"), remedy));
    }
    if volts != setpoint.volts && !(lowest.0..=highest.0).contains(&volts.0) {
        return Err(Fault::refused(
            format!("the rig's {name} can only be {volts}, and the case needs {}", setpoint.volts),
            remedy,
        ));
    }
    let limit = rail.current_limit.map_or(setpoint.current_limit, |own| Amperes(own.0.min(setpoint.current_limit.0)));
    Ok((rail.role, volts, limit))
}

fn compile(bench: &Bench, job: &Job, scenario: &Scenario) -> Result<guardband_targets::Program, Fault> {
    let Some(mut board) = bench.board.clone() else {
        let cause = format!("the reference firmware needs a known board, and the rig `{}` names none", bench.name);
        return Err(Fault::refused(cause, "set `board` in the rig file, or run your own firmware with `--firmware`"));
    };
    for step in &scenario.steps {
        // Only the job's rails have been held against the absolute maxima.
        if let Step::Rail { rail, on: true } = step
            && !job.rails.iter().any(|setpoint| setpoint.role == *rail)
        {
            let cause = format!("the scenario switches {} on, which this case gives no voltage", rail.pin());
            return Err(Fault::refused(cause, "remove the step, or choose the supply mode that uses this rail"));
        }
    }
    // Where a rail has no pin, the firmware pauses for the host.
    board.pins.retain(|role, _| bench.pin(*role).is_some());
    scenario.compile(&board).map_err(|why| {
        let step = why.step.map(|step| format!("step {}: ", step + 1)).unwrap_or_default();
        Fault::refused(format!("the scenario cannot be played: {step}{}", why.cause), why.next)
    })
}

/// The rail whose current has this role.
pub(super) fn rail_of(current: Role) -> Option<Role> {
    Role::CURRENTS.iter().position(|role| *role == current).map(|place| Role::RAILS[place])
}

fn uses_sync(setups: &[(usize, Setup)]) -> bool {
    setups.iter().any(|(_, setup)| setup.needs_sync_pulse())
}

fn setups(bench: &Bench, job: &Job) -> Result<Vec<(usize, Setup)>, Fault> {
    if bench.setups().any(|setup| setup.channels == ChannelSet::Raw) {
        return Ok(bench.setups().cloned().enumerate().collect());
    }
    let fed = |rail: Role| job.rails.iter().any(|setpoint| setpoint.role == rail);
    let aligns = |role: Role| bench.setups().any(|setup| setup.timebase == Timebase::Signal(Signal::Role(role)));
    let used = |wire: &Wire| match rail_of(wire.role) {
        Some(rail) => fed(rail),
        // The pump makes VCC where the bench does not.
        None if wire.role.is_rail() => fed(wire.role) || wire.role == Role::Vcc && wire.analog,
        None => job.lines.contains(&wire.role),
    };
    let mut setups: Vec<(usize, Setup)> = Vec::new();
    for (index, setup) in bench.setups().enumerate() {
        let mut wires: Vec<Wire> = setup.wires.iter().filter(|wire| used(wire)).cloned().collect();
        // The order that a saved capture has.
        wires.sort_by_key(|wire| wire.analog);
        if wires.is_empty() && index > 0 {
            continue;
        }
        if let Some(wire) = setup.wires.iter().find(|wire| aligns(wire.role) && !used(wire)) {
            let cause = format!("the instruments are aligned on {}, which this case does not use", wire.role.pin());
            return Err(Fault::refused(cause, "trigger and align them on `sync`, or align them on `res`"));
        }
        setups.push((index, Setup { wires, ..setup.clone() }));
    }
    if !uses_sync(&setups) {
        setups.iter_mut().for_each(|(_, setup)| setup.sync = None);
    }
    // Without these lines no byte can be read, and what the checks missed would look like the module's doing.
    let needed = job.lines.iter().filter(|line| !matches!(line, Role::Res | Role::Cs | Role::Rd | Role::Rw));
    let whole = || setups.iter().filter(|(index, setup)| *index == 0 || setup.window.is_none());
    let wired = |line: &&Role| whole().any(|(_, setup)| setup.wires.iter().any(|wire| wire.role == **line));
    let missing: Vec<&str> = needed.filter(|line| !wired(line)).map(|line| line.name()).collect();
    if !missing.is_empty() {
        let cause = format!("the rig `{}` has no channel for {}", bench.name, missing.join(", "));
        return Err(Fault::refused(cause, "add them to its analyzer, or choose a bus that is wired with `--bus`"));
    }
    if setups[0].1.wires.is_empty() {
        let cause = format!("the first instrument of the rig `{}` sees nothing of this case", bench.name);
        return Err(Fault::refused(cause, "list the analyzer that watches the bus first"));
    }
    Ok(setups)
}

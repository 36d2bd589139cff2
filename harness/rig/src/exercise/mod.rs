//! Brings a bench up with no module fitted: moves each pin and rail, and sees what the instruments make of it.
//!
//! Each step is an ordinary job of the reference firmware on one instrument, so it ends with the rails off.

mod lines;
mod pulses;
mod rails;
mod rate;
mod trace;

use guardband_decode::{Bus, Role};
use guardband_targets::{Board, Scenario, Step};
use guardband_trace::{Time, Volts};

use self::trace::Trace;
use crate::device::with_runtime;
use crate::{Bench, ChannelSet, Control, Fault, FaultKind, Finding, Job, Program, Setup, Timebase};

/// What exercising a bench has shown.
#[derive(Clone, Debug, Default)]
pub struct Exercise {
    pub findings: Vec<Finding>,
    pub corrections: Vec<Correction>,
}

/// A value that makes the rig file agree with the bench.
#[derive(Clone, Debug, PartialEq)]
pub struct Correction {
    /// The keys that lead to it, from the top of the file.
    pub keys: Vec<String>,
    pub value: String,
}

impl Exercise {
    fn report(&mut self, part: impl Into<String>, result: Result<String, Fault>) {
        let finding = Finding { part: part.into(), result };
        tracing::debug!(?finding, "exercised");
        self.findings.push(finding);
    }

    fn correct(&mut self, keys: &[&str], value: impl ToString) {
        let keys = keys.iter().map(|key| key.to_string()).collect();
        self.corrections.push(Correction { keys, value: value.to_string() });
    }
}

impl Bench {
    /// Whether it can feed the module this rail.
    pub fn has_rail(&self, role: Role) -> bool {
        self.rail(role).is_some()
    }

    /// Pulses each wired pin and switches each rail. The rig's lock should be held.
    ///
    /// `job` gives the rails' voltages and limits, VDD first, and a folder for scratch files. `clock_tolerance` is the
    /// part by which the checks take an analyzer's clock to be off. It fails if it is interrupted, or cannot begin.
    pub fn exercise(&mut self, job: &Job, clock_tolerance: f64, control: &Control) -> Result<Exercise, Fault> {
        let board = self.board.clone().ok_or_else(|| {
            let cause = format!("the rig `{}` names no board, so its pins are not known", self.name);
            Fault::refused(cause, "set `board` in the rig file")
        })?;
        let mut exercise = Exercise::default();
        for place in 0..self.instruments.len() {
            let setup = self.instruments[place].0.clone();
            let part = format!("instrument {}", setup.name);
            if let Some(reason) = why_not_exercised(&setup) {
                exercise.report(part, Ok(format!("not exercised: {reason}")));
                continue;
            }
            let mut subject = Subject { bench: self, board: &board, place, setup: &setup, job, control };
            match subject.exercise(clock_tolerance, &mut exercise) {
                Err(fault) if fault.kind == FaultKind::Rig => exercise.report(part, Err(fault)),
                other => other?,
            }
        }
        Ok(exercise)
    }
}

fn why_not_exercised(setup: &Setup) -> Option<&'static str> {
    if matches!(setup.timebase, Timebase::Host(_)) {
        Some("a meter is too slow to follow a pin")
    } else if setup.window.is_some() && setup.trigger.is_none() {
        Some("it takes one record, and the rig file does not say what triggers it")
    } else {
        None
    }
}

/// One instrument of the bench, while it is exercised.
struct Subject<'a> {
    bench: &'a mut Bench,
    board: &'a Board,
    /// Its place among the bench's instruments.
    place: usize,
    setup: &'a Setup,
    job: &'a Job,
    control: &'a Control,
}

/// What the instrument saw of one job.
struct Observation {
    traces: Vec<Trace>,
    /// The voltage that each of the job's rails got.
    rails: Vec<(Role, Volts)>,
}

impl Subject<'_> {
    fn exercise(&mut self, clock_tolerance: f64, exercise: &mut Exercise) -> Result<(), Fault> {
        let instrument = self.bench.instruments[self.place].1.clone();
        let widen = instrument.call("being set up", self.bench.limit(), |it| {
            it.record_spare_inputs();
            Ok(())
        });
        with_runtime(|runtime| runtime.block_on(widen))?;
        // The rails come first, while they have never been charged. The first instrument tries them all, seen or not.
        let sees_rail = self.setup.wires.iter().any(|wire| wire.role.is_rail());
        if self.setup.window.is_none() && (sees_rail || self.place == 0) {
            rails::exercise(self, exercise)?;
        }
        let bursts = lines::exercise(self, exercise)?;
        if let Some(times) = bursts.filter(|_| self.setup.window.is_none()) {
            rate::judge(self.setup, times, clock_tolerance, exercise);
        }
        Ok(())
    }

    /// Plays `steps` with only this instrument on the bench. VDD and `panel` are the rails that they may switch.
    fn observe(&mut self, bus: Bus, panel: Option<Role>, steps: Vec<Step>) -> Result<Observation, Fault> {
        let rails = self.job.rails.iter().filter(|rail| rail.role == Role::Vdd || Some(rail.role) == panel);
        let job = Job {
            program: Program::Scenario(Scenario { bus, address: 0, steps }),
            lines: bus.roles().iter().copied().chain([Role::Res]).collect(),
            rails: rails.copied().collect(),
            timeout: Time::ms(60_000),
            ..self.job.clone()
        };
        let raw = Setup {
            wires: Vec::new(),
            timebase: Timebase::Shared,
            trigger: None,
            sync: None,
            channels: ChannelSet::Raw,
            ..self.setup.clone()
        };
        let alone = vec![(raw, self.bench.instruments[self.place].1.clone())];
        let all = std::mem::replace(&mut self.bench.instruments, alone);
        let outcome = crate::run(self.bench, &job, self.control, |mut acquisition| {
            let traces = Trace::read_all(&mut *acquisition.source, self.setup)?;
            Ok(Observation { traces, rails: acquisition.rails })
        });
        self.bench.instruments = all;
        outcome.result?.map_err(|why: guardband_trace::Error| Fault::new(why.cause, why.next))
    }

    /// What a finding about one of its signals is listed under.
    fn part(&self, signal: impl std::fmt::Display) -> String {
        format!("{} {signal}", self.setup.name)
    }
}

/// The fault of a signal that its channel did not see. `elsewhere` is a channel that did.
fn misplaced(what: &str, channel: &str, instead: &str, elsewhere: Option<&str>) -> Fault {
    match elsewhere {
        Some(other) => Fault::new(
            format!("{what} is on channel `{other}`, not on `{channel}`"),
            "move the lead, or correct the rig file as below",
        ),
        None => Fault::new(
            format!("no channel saw {what}; `{channel}` {instead}"),
            "check that lead, the ground lead and the threshold",
        ),
    }
}

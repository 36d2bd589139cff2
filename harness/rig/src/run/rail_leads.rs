//! Finds a logic lead that shows a rail's stored charge and not its switch.
//!
//! VCC and VBAT float while they are off. With microfarads on the rail and a load of microamperes, they stay above a
//! logic threshold for seconds. The checks take a logic channel for the switch, and would blame the power sequence.

use guardband_decode::Role;
use guardband_targets::{Pin, Scenario, Step};
use guardband_trace::{Change, Channel, Time};

use super::attempt::Attempt;
use super::recorder::Recording;
use crate::{Fault, Program, Setup, Wire};

/// How long after its switch a panel rail's channel may fall.
pub(crate) const LONGEST_LAG: Time = Time::ms(1);
/// The firmware's crystal and the analyzer's agree to well within one part in this many.
const DRIFT: i64 = 1000;
/// What mends a VDD that stays up.
pub(crate) const DRAIN_VDD: &str = "give VDD the discharge path of the wiring guide";

/// What mends a logic lead on a panel rail that stays up. `enable` is the pin of the rail's load switch.
pub(crate) fn remedy_for_floating(enable: Option<Pin>) -> String {
    let place = enable.map_or("a signal of its switch, or remove it".into(), |pin| format!("its enable pin {pin}"));
    format!("a rail that floats keeps its charge: put the lead on {place}")
}

/// What a logic channel on a rail showed.
#[derive(Clone, Debug)]
pub(super) struct RailTrace {
    wire: Wire,
    mask: u64,
    starts_high: bool,
    /// `None` before the first sample.
    is_high: Option<bool>,
    falls: usize,
    last_fall: Option<Time>,
}

impl RailTrace {
    /// `None` unless the wire is a logic channel on a rail, and is expected to move.
    pub fn new(channel: &Channel, wire: &Wire) -> Option<RailTrace> {
        let bit = channel.bit().filter(|_| wire.role.is_rail() && !wire.tied)?;
        let wire = wire.clone();
        Some(RailTrace { wire, mask: 1 << bit, starts_high: false, is_high: None, falls: 0, last_fall: None })
    }

    /// Whether it was still high at about this time, or later.
    fn was_up_near(&self, time: Time) -> bool {
        /// A panel rail that VDD holds up through a diode falls up to this long before VDD.
        const LEAD: Time = Time::ms(10);
        self.is_high == Some(true) || self.last_fall.is_some_and(|fall| fall > time - LEAD)
    }

    /// A fault's cause, which `symptom` completes.
    fn describe(&self, recording: &Recording, symptom: &str) -> String {
        let rail = self.wire.role.pin();
        format!("{rail} on channel `{}` of instrument `{}` {symptom}", self.wire.channel, recording.setup.name)
    }

    pub fn follow(&mut self, changes: &[Change]) {
        for change in changes {
            let high = change.levels & self.mask != 0;
            match self.is_high.replace(high) {
                None => self.starts_high = high,
                Some(true) if !high => {
                    self.falls += 1;
                    self.last_fall = Some(change.at);
                }
                Some(_) => {}
            }
        }
    }
}

/// The step at which the scenario last switches `rail`, if that switches it off.
fn final_switch_off(scenario: &Scenario, rail: Role) -> Option<usize> {
    let is_switch = |step: &Step| matches!(step, Step::Rail { rail: switched, .. } if *switched == rail);
    scenario.steps.iter().rposition(is_switch).filter(|&index| scenario.steps[index] == Step::Rail { rail, on: false })
}

/// The least time that these steps take.
fn waits(steps: &[Step]) -> Time {
    steps.iter().fold(Time::ZERO, |total, step| match step {
        Step::Wait(time) | Step::PulseReset(time) => total + *time,
        _ => total,
    })
}

/// How the channel of a panel rail contradicts the scenario, if it does. `tail` is how long the capture went on.
fn lag(scenario: &Scenario, panel: &RailTrace, vdd: Option<&RailTrace>, tail: Time) -> Option<String> {
    let off = final_switch_off(scenario, panel.wire.role)?;
    if panel.is_high == Some(true) {
        let since = waits(&scenario.steps[off..]) + tail;
        return (since > LONGEST_LAG).then(|| format!("was still high {since} after it was switched off"));
    }
    // VDD can only fall late, so the gap between the two is at least what the firmware waited.
    let vdd_off = final_switch_off(scenario, Role::Vdd).filter(|vdd_off| *vdd_off > off)?;
    let vdd_fell = vdd.filter(|vdd| vdd.is_high == Some(false))?.last_fall?;
    let waited = waits(&scenario.steps[off..vdd_off]);
    let late = panel.last_fall? + waited - vdd_fell;
    (late > LONGEST_LAG + waited / DRIFT).then(|| format!("fell at least {late} after it was switched off"))
}

/// How often the scenario switches VDD on again after it has been off.
fn restarts(scenario: &Scenario) -> usize {
    let mut switchings: Vec<bool> = (scenario.steps.iter())
        .filter_map(|step| match step {
            Step::Rail { rail: Role::Vdd, on } => Some(*on),
            _ => None,
        })
        .collect();
    switchings.dedup();
    switchings.into_iter().filter(|on| *on).count().saturating_sub(1)
}

impl Attempt<'_> {
    /// Fails if a rail's logic channel does not show when the rail was switched. It may give a note for the report.
    pub(super) fn check_rail_leads(&self, recording: &Recording) -> Result<Option<String>, Fault> {
        if recording.setup.window.is_some() {
            return Ok(None);
        }
        let vdd = recording.rails.iter().find(|trace| trace.wire.role == Role::Vdd);
        let scenario = match &self.job.program {
            Program::Scenario(scenario) => Some(scenario),
            Program::User { .. } => None,
        };
        for trace in &recording.rails {
            let rail = trace.wire.role;
            let symptom = match scenario {
                _ if trace.starts_high => Some("was already high before it was switched on".to_owned()),
                Some(scenario) if rail != Role::Vdd => lag(scenario, trace, vdd, self.job.tail),
                _ => None,
            };
            if let Some(symptom) = symptom {
                let cause = trace.describe(recording, &symptom);
                let remedy = match rail {
                    Role::Vdd => format!("check that the lead is on; {DRAIN_VDD}, or raise `discharge`"),
                    _ => remedy_for_floating(self.bench.pin(rail)),
                };
                return Err(Fault::new(cause, remedy));
            }
        }
        let stayed_up = vdd.zip(scenario).is_some_and(|(vdd, scenario)| vdd.falls < restarts(scenario));
        Ok(stayed_up.then(|| {
            format!(
                "VDD stayed up while it was switched off, so the next start was not cold. To mend that, {DRAIN_VDD}."
            )
        }))
    }

    /// With a user's firmware, a panel rail that outlasts VDD may be the firmware's mistake or a lead on the rail. So
    /// the bench switches that rail on and off itself, and fails unless the channel follows.
    pub(super) async fn prove_rail_leads(&mut self, recordings: &[Recording]) -> Result<(), Fault> {
        if matches!(self.job.program, Program::Scenario(_)) {
            return Ok(());
        }
        for recording in recordings.iter().filter(|recording| recording.setup.window.is_none()) {
            let vdd = recording.rails.iter().find(|trace| trace.wire.role == Role::Vdd);
            let Some(vdd_fell) = vdd.and_then(|vdd| vdd.last_fall) else { continue };
            for trace in recording.rails.iter().filter(|trace| trace.wire.role != Role::Vdd) {
                let rail = trace.wire.role;
                let Some(enable) = self.bench.pin(rail).filter(|_| trace.was_up_near(vdd_fell)) else { continue };
                let setup = Setup { wires: vec![trace.wire.clone()], sync: None, ..recording.setup.clone() };
                let hold = self.power_up_again(&[(recording.index, setup)], &[rail]).await?;
                self.poke(enable.drive(false).into()).await?;
                self.pass(hold).await?;
                let proof = self.stop().await?;
                if proof.iter().flat_map(|proof| &proof.rails).any(|trace| trace.is_high == Some(true)) {
                    let cause =
                        trace.describe(recording, &format!("was still high {hold} after the bench switched it off"));
                    return Err(Fault::new(cause, remedy_for_floating(Some(enable))));
                }
            }
        }
        Ok(())
    }
}

//! Tells a dead channel from a line that rightly never moved.
//!
//! A still RES# may be firmware that never resets the module, which is a finding, or a lead that fell off, which is
//! not. The capture cannot tell them apart, so the bench moves the line itself and looks again.

use guardband_decode::Role;
use guardband_targets::Step;
use guardband_trace::{Activity, Time, Volts};

use super::attempt::Attempt;
use super::plan::rail_of;
use super::recorder::Recording;
use super::witness;
use crate::{Fault, Program, Setup, Wire};

/// An analog line that swings by less than this has not moved.
const SWING: f32 = 0.5;
/// How long a line is held at each level to prove its channel.
const HOLD: Time = Time::ms(4);

impl Attempt<'_> {
    pub async fn distrust(&mut self, recordings: &[Recording]) -> Result<(), Fault> {
        let mut doubted: Vec<(usize, Setup)> = Vec::new();
        for recording in recordings {
            let setup = &recording.setup;
            self.record.notes.extend(self.check_rail_leads(recording)?);
            let mut wires = Vec::new();
            for wire in self.still(recording).filter(|wire| !wire.tied).collect::<Vec<_>>() {
                let line = rail_of(wire.role).unwrap_or(wire.role);
                let seen = format!("{} never moved on instrument `{}`", wire.role.pin(), setup.name);
                if line.is_rail() && self.plan.volts(line).is_none() {
                    self.record
                        .notes
                        .push(format!("{seen}. Only the module drives it, so the rig cannot test its lead."));
                } else if setup.window.is_some() {
                    // A short record proves nothing of the lines that are still for most of a case.
                    if matches!(line, Role::Vdd | Role::Scl | Role::Sda | Role::Sclk | Role::Wr | Role::E) {
                        return Err(dead(setup, wire, "in its whole window", "move the window, or check"));
                    }
                    self.record.notes.push(format!("{seen}, whose record is too short to test its lead."));
                } else if self.surely_moved(line) {
                    return Err(dead(setup, wire, "although the bench drove it", "check"));
                } else if line.is_rail() || self.bench.pin(line).is_some() {
                    wires.push(wire.clone());
                } else {
                    let remedy = "if the firmware really leaves it alone, mark it `tied: true`; otherwise check";
                    return Err(dead(
                        setup,
                        wire,
                        "and on this board the rig cannot drive it to test the lead",
                        remedy,
                    ));
                }
            }
            if let Program::Scenario(scenario) = &self.job.program {
                witness::check(scenario, recording)?;
            }
            if !wires.is_empty() {
                doubted.push((recording.index, Setup { wires, sync: None, ..setup.clone() }));
            }
        }
        self.prove_rail_leads(recordings).await?;
        if doubted.is_empty() { Ok(()) } else { self.prove(&doubted).await }
    }

    /// The wires that show no life.
    fn still<'r>(&self, recording: &'r Recording) -> impl Iterator<Item = &'r Wire> {
        let moved = |wire: &Wire, activity: &Activity| match *activity {
            // A rail's own logic channel may be on all through a window.
            Activity::Logic { edges, starts_high } => {
                edges > 0 || starts_high && wire.role.is_rail() && recording.setup.window.is_some()
            }
            // A real current is never one exact value, unless the meter is too coarse to show it at all.
            Activity::Analog { min, max, .. } if wire.role.is_current() => {
                max > min || wire.accuracy.is_some_and(|error| error >= 1e-3)
            }
            Activity::Analog { max, .. } if wire.role.is_rail() => {
                f64::from(max) > self.plan.volts(wire.role).unwrap_or(Volts(1.0)).0 / 2.0
            }
            Activity::Analog { min, max, .. } => max - min > SWING,
        };
        let wires = recording.setup.wires.iter().zip(&recording.summary.channels);
        wires.filter(move |(wire, activity)| !moved(wire, activity)).map(|(wire, _)| wire)
    }

    fn surely_moved(&self, line: Role) -> bool {
        match &self.job.program {
            Program::Scenario(scenario) => {
                scenario.steps.contains(&Step::Rail { rail: line, on: true })
                    || witness::sent(scenario, line).pulses > 0
            }
            Program::User { switches_rails, .. } => {
                line.is_rail() && (!switches_rails || self.bench.pin(line).is_none())
            }
        }
    }

    /// Starts another capture of the doubted wires, and powers VDD and the rails among `lines` with RES# held low.
    ///
    /// The result is how long a level must be held for those instruments to see it.
    pub(super) async fn power_up_again(&mut self, doubted: &[(usize, Setup)], lines: &[Role]) -> Result<Time, Fault> {
        let slowest = doubted.iter().filter_map(|(_, setup)| setup.rate).map(|rate| Time::from_seconds(2.0 / rate.0));
        let hold = slowest.fold(HOLD, Time::max);

        self.power_down().await?;
        self.prepare(doubted, Time::ms(2000) + hold * (2 * lines.len() as i64 + 2)).await?;
        self.wait(self.bench.discharge).await?;
        self.set_supplies().await?;
        self.arm(doubted, None, None).await?;
        self.pass(hold).await?;
        if let Some(reset) = self.bench.pin(Role::Res) {
            self.poke(reset.drive(false).into()).await?;
        }
        for &(rail, ..) in self.plan.rails.iter().filter(|(rail, ..)| *rail == Role::Vdd || lines.contains(rail)) {
            self.power(rail).await?;
        }
        self.pass(hold).await?;
        Ok(hold)
    }

    /// Powers the module again, drives each doubted line through the probe, and fails unless its channel follows.
    async fn prove(&mut self, doubted: &[(usize, Setup)]) -> Result<(), Fault> {
        let wires = || doubted.iter().flat_map(|(_, setup)| &setup.wires);
        let lines: Vec<Role> = wires().map(|wire| rail_of(wire.role).unwrap_or(wire.role)).collect();
        let hold = self.power_up_again(doubted, &lines).await?;
        for (line, pin) in lines
            .iter()
            .filter(|line| !line.is_rail())
            .filter_map(|line| Some((line, self.bench.pin(*line)?)))
            .collect::<Vec<_>>()
        {
            let open_drain = matches!(line, Role::Scl | Role::Sda);
            for writes in
                [if open_drain { vec![pin.release()] } else { pin.drive(true).into() }, pin.drive(false).into()]
            {
                self.poke(writes).await?;
                self.pass(hold).await?;
            }
            if *line != Role::Res {
                self.poke(vec![pin.release()]).await?;
            }
        }
        for recording in &self.stop().await? {
            if let Some(wire) = self.still(recording).next() {
                return Err(dead(&recording.setup, wire, "even when the bench drove it afterwards", "check"));
            }
        }
        let pins: Vec<String> = wires().map(|wire| wire.role.pin()).collect();
        self.record
            .notes
            .push(format!("{} never moved. The rig drove each afterwards, and its channel followed.", pins.join(", ")));
        Ok(())
    }
}

fn dead(setup: &Setup, wire: &Wire, when: &str, remedy: &str) -> Fault {
    let pin = wire.role.pin();
    Fault::new(
        format!("channel `{}` of instrument `{}` looks dead: {pin} never moved, {when}", wire.channel, setup.name),
        format!("{remedy} the lead on {pin}, the ground lead, the threshold and the channel's role in the rig file"),
    )
}

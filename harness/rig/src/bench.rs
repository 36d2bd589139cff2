//! A bench: a clock, a chip behind a probe, instruments and rails.

use std::sync::Arc;
use std::time::Duration;

use guardband_decode::Role;
use guardband_targets::{Board, Pin};
use guardband_trace::{Amperes, Time, Volts};

use crate::device::Device;
use crate::{Clock, DebugPort, Instrument, LeftOn, Setup, Supply};

/// Everything that a job runs on. Its parts may be real, virtual or some of each.
pub struct Bench {
    pub name: String,
    /// Some of its samples come from a model.
    pub simulated: bool,
    /// The chip's name in probe-rs.
    pub chip: String,
    /// Needed for the reference firmware and for rails that the board switches.
    pub board: Option<Board>,
    /// The high level that the board drives, where that does not follow the module's VDD.
    pub bus_level: Option<Volts>,
    pub connect_under_reset: bool,
    /// probe-rs may erase the whole chip to unlock it.
    pub allow_erase_all: bool,
    /// How often a job is tried again after a rig fault.
    pub retries: u32,
    /// The host time after which a device that says nothing has failed.
    pub patience: Duration,
    /// How long the rails stay off before a job, so that it starts cold.
    pub discharge: Time,
    /// The rails that may still be on. Only a power-down that reaches a rail takes it off this list.
    pub left_on: Option<LeftOn>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) port: Device<Box<dyn DebugPort>>,
    pub(crate) instruments: Vec<(Setup, Device<Box<dyn Instrument>>)>,
    pub(crate) rails: Vec<Rail>,
    /// Since when every rail is known to be off.
    pub(crate) off_since: Option<Time>,
    /// The hash of the image that was last verified on the chip.
    pub(crate) flashed: Option<String>,
}

/// How one rail gets to the module.
pub struct Rail {
    pub(crate) role: Role,
    pub(crate) load_switch: bool,
    pub(crate) supply: Option<Device<Box<dyn Supply>>>,
    pub(crate) fixed: Option<Volts>,
    /// Used where it is lower than the job's.
    pub(crate) current_limit: Option<Amperes>,
}

impl Rail {
    /// A rail that the board's pin switches. Give it a [`Rail::fixed`] voltage or a [`Rail::fed_by`] supply.
    pub fn load_switch(role: Role) -> Rail {
        Rail { role, load_switch: true, supply: None, fixed: None, current_limit: None }
    }

    /// A rail that the host switches at its source.
    pub fn direct(role: Role, supply: Box<dyn Supply>) -> Rail {
        Rail { load_switch: false, ..Rail::load_switch(role).fed_by(supply) }
    }

    pub fn fed_by(self, supply: Box<dyn Supply>) -> Rail {
        Rail { supply: Some(Device::new(format!("the {} supply", self.role.pin()), supply)), ..self }
    }

    /// The rail's voltage cannot be set.
    pub fn fixed(self, volts: Volts) -> Rail {
        Rail { fixed: Some(volts), ..self }
    }
}

impl Bench {
    /// A bench with no instrument and no rail yet.
    pub fn new(
        name: impl Into<String>,
        clock: Arc<dyn Clock>,
        chip: impl Into<String>,
        port: Box<dyn DebugPort>,
    ) -> Bench {
        Bench {
            name: name.into(),
            simulated: false,
            chip: chip.into(),
            board: None,
            bus_level: None,
            connect_under_reset: false,
            allow_erase_all: false,
            retries: 0,
            patience: Duration::from_secs(30),
            discharge: Time::ZERO,
            left_on: None,
            clock,
            port: Device::new("the probe", port),
            instruments: Vec::new(),
            rails: Vec::new(),
            off_since: None,
            flashed: None,
        }
    }

    /// The first one added gives the job its time.
    pub fn add_instrument(&mut self, setup: Setup, instrument: Box<dyn Instrument>) {
        let device = Device::new(format!("instrument `{}`", setup.name), instrument);
        self.instruments.push((setup, device));
    }

    /// Replaces any rail with the same role.
    pub fn add_rail(&mut self, rail: Rail) {
        self.rails.retain(|other| other.role != rail.role);
        self.rails.push(rail);
    }

    pub fn setups(&self) -> impl Iterator<Item = &Setup> {
        self.instruments.iter().map(|(setup, _)| setup)
    }

    /// The board's pin for a line, or for a rail's load switch if the rig uses one.
    pub(crate) fn pin(&self, role: Role) -> Option<Pin> {
        let wired = !role.is_rail() || self.rail(role).is_some_and(|rail| rail.load_switch);
        self.board.as_ref()?.pin(role).filter(|_| wired)
    }

    /// The time limit on a call. Devices have limits of their own, whose faults say more, so this one is longer.
    pub(crate) fn limit(&self) -> Duration {
        self.patience + Duration::from_secs(1)
    }

    pub(crate) fn rail(&self, role: Role) -> Option<&Rail> {
        self.rails.iter().find(|rail| rail.role == role)
    }
}

//! How the bench is physically built: what its rails hold, whether a module is fitted, and what a lead can see.

use guardband_decode::Role;
use guardband_rig::{Fitted, Lead, Signal, VirtualEntry, VirtualRail};
use guardband_targets::Pin;
use guardband_trace::Time;

use crate::Description;
use crate::circuit::Levels;

/// What drains a rail that has nothing else: the input of an instrument, in ohms.
const LEAKAGE: f64 = 10e6;

/// What a rig file says of the bench beyond its [`Description`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Fixture {
    pub module: Fitted,
    rails: Vec<(Role, VirtualRail)>,
}

/// What an input of an instrument is connected to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Net {
    /// A line of the bus in use or RES#; or a current.
    Line(Role),
    /// The board's pin for this role, where that is no line in use: an enable pin, or a pin of another bus.
    Pin(Role),
    /// A rail's voltage.
    Rail(Role),
    /// A rail's voltage to an analog input, and the state of its switch to a logic input.
    Switch(Role),
    Sync,
    /// Nothing. A logic input then reads high, as one with a pull-up does.
    Open,
}

impl Fixture {
    pub fn new(entry: &VirtualEntry) -> Fixture {
        Fixture { module: entry.module, rails: entry.rails.iter().map(|(role, rail)| (*role, *rail)).collect() }
    }

    /// How a rail falls while it is off, if its capacitance is given.
    pub fn storage(&self, role: Role, description: &Description) -> Option<Storage> {
        let (_, rail) = self.rails.iter().find(|(listed, _)| *listed == role)?;
        let load = match role {
            Role::Vdd => description.ratings.idd,
            Role::Vcc => description.ratings.icc,
            _ => description.ratings.ibat,
        };
        Some(Storage {
            farads: rail.capacitance.0,
            siemens: 1.0 / LEAKAGE + rail.discharge.map_or(0.0, |resistance| 1.0 / resistance.0),
            sleep_amperes: if self.module == Fitted::Present { load.sleep.0 } else { 0.0 },
        })
    }
}

/// A rail's capacitance, and what drains it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Storage {
    farads: f64,
    siemens: f64,
    sleep_amperes: f64,
}

impl Storage {
    /// The time constant of its fall. The module is taken for a resistor that draws its sleep current at `volts`.
    pub fn time_constant(self, volts: f64) -> Time {
        const LONGEST: f64 = 1000.0;
        let siemens = self.siemens + self.sleep_amperes / volts.max(1.0);
        Time::from_seconds((self.farads / siemens).min(LONGEST)).max(Time::ns(1))
    }
}

impl Net {
    /// What a channel for this signal sees, on a bench whose leads are not described.
    pub fn of_signal(signal: Signal, description: &Description) -> Net {
        match signal {
            Signal::Sync => Net::Sync,
            Signal::Role(role) if role.is_rail() => Net::Switch(role),
            Signal::Role(role) => {
                description.board.pin(role).map_or(Net::Line(role), |pin| Net::of_pin(pin, description))
            }
        }
    }

    pub fn of_lead(lead: Lead, description: &Description) -> Net {
        match lead {
            Lead::Rail(role) => Net::Rail(role),
            Lead::Pin(pin) => Net::of_pin(pin, description),
        }
    }

    fn of_pin(pin: Pin, description: &Description) -> Net {
        let board = &description.board;
        if board.sync == Some(pin) {
            return Net::Sync;
        }
        let line = description.lines().find(|line| board.pin(*line) == Some(pin));
        let other = || board.pins.iter().find(|(_, other)| **other == pin).map(|(role, _)| Net::Pin(*role));
        line.map(Net::Line).or_else(other).unwrap_or(Net::Open)
    }

    /// Whether a logic input on it reads high.
    pub fn is_high(self, levels: Levels) -> bool {
        match self {
            Net::Line(role) | Net::Switch(role) => levels.high(role),
            Net::Pin(role) => levels.0 & Levels::pin_bit(role) != 0,
            Net::Rail(role) => levels.0 & Levels::voltage_bit(role) != 0,
            Net::Sync => levels.sync(),
            Net::Open => true,
        }
    }
}

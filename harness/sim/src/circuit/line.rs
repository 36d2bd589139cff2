//! One signal line between the chip and the module. Its voltage is a part of VDD's set-point.

use guardband_decode::Role;
use guardband_targets::Pin;
use guardband_trace::Time;

use super::curve::{Curve, tau_of_edge};
use crate::Description;

/// The module, the chip and the analyzer all switch at half of VDD.
const THRESHOLD: f64 = 0.5;
const PUSH_PULL_EDGE: Time = Time::ns(5);

/// The state of VDD, which feeds the pull-ups.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PullUpSupply {
    On,
    /// It is switched off, and falls with this time constant.
    Draining(Time),
    Off,
}

pub(super) struct Line {
    pub role: Role,
    pub pin: Option<Pin>,
    /// The level that each side drives, if it does.
    pub host: Option<bool>,
    pub module: Option<bool>,
    pub curve: Curve,
    /// When its logic level next changes.
    pub crossing: Time,
    pulled_up: bool,
    rise: Time,
    fall: Time,
    /// Low and high.
    host_levels: [f64; 2],
    module_levels: [f64; 2],
}

impl Line {
    pub fn new(role: Role, description: &Description) -> Line {
        let (lines, unit) = (&description.settings.lines, &description.settings.unit);
        let (rise, fall) = match role {
            Role::Scl | Role::Sda => (Time::ns(100), Time::ns(70)),
            _ => (PUSH_PULL_EDGE, PUSH_PULL_EDGE),
        };
        Line {
            role,
            pin: description.board.pin(role),
            host: None,
            module: None,
            curve: Curve::step(Time::ZERO, 0.0),
            crossing: Time::NEVER,
            // Pull-ups on the data lines are what shows the module letting go of them.
            pulled_up: !matches!(role, Role::Sclk | Role::Sdin | Role::Dc | Role::E | Role::Rw),
            rise: tau_of_edge(lines.rise.unwrap_or(rise)),
            fall: tau_of_edge(lines.fall.unwrap_or(fall)),
            host_levels: [lines.low.unwrap_or(0.0), lines.high.unwrap_or(1.0)],
            module_levels: [unit.output_low.unwrap_or(0.03), unit.output_high.unwrap_or(0.98)],
        }
    }

    /// Heads for the level that its drivers now give it. `false` if it already was.
    pub fn settle(&mut self, at: Time, high: bool, supply: PullUpSupply) -> bool {
        let host = self.host.map(|level| self.host_levels[usize::from(level)]);
        let module = self.module.map(|level| self.module_levels[usize::from(level)]);
        let undriven = if self.pulled_up && supply == PullUpSupply::On { self.host_levels[1] } else { 0.0 };
        // Where both drive, the lower wins.
        let driven = host.into_iter().chain(module).reduce(f64::min);
        let target = driven.unwrap_or(undriven);
        if target == self.curve.to {
            return false;
        }
        let tau = match supply {
            _ if target > self.curve.to => self.rise,
            PullUpSupply::Draining(drain) if self.pulled_up && driven.is_none() => drain + self.fall,
            _ => self.fall,
        };
        self.curve = self.curve.toward(at, target, tau);
        self.crossing = self.curve.crossing(THRESHOLD, high);
        true
    }
}

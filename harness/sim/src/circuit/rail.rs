//! One supply rail: a source, perhaps a load switch, and the module's capacitance.

use guardband_decode::Role;
use guardband_targets::Pin;
use guardband_trace::Time;

use super::curve::Curve;
use crate::RailSettings;
use crate::fixture::Storage;

const OVERSHOOT_HOLD: Time = Time::us(500);
const SHORT_TAU: Time = Time::us(10);
const ESD_DIODE_DROP: f64 = 0.4;
const PUMP_TAU: Time = Time::ms(1);
/// Where a logic input that is clipped to a rail switches, in volts.
const INPUT_THRESHOLD: f64 = 1.4;

pub(crate) struct Rail {
    pub role: Role,
    /// The source's set-point and output switch.
    pub set: f64,
    pub output: bool,
    /// Whether the source reaches the module.
    pub on: bool,
    pub(super) enable: Option<Pin>,
    pub(super) enabled: bool,
    pub(super) curve: Curve,
    pub(super) overshoot_ends: Time,
    /// When its voltage next passes the threshold of a logic input.
    pub(super) crossing: Time,
    settings: RailSettings,
    /// Without it, it falls as its settings say.
    storage: Option<Storage>,
}

impl Rail {
    pub(super) fn new(role: Role, enable: Option<Pin>, settings: &RailSettings, storage: Option<Storage>) -> Rail {
        Rail {
            role,
            set: 0.0,
            output: false,
            on: false,
            enable,
            enabled: enable.is_none(),
            curve: Curve::step(Time::ZERO, 0.0),
            overshoot_ends: Time::NEVER,
            crossing: Time::NEVER,
            settings: settings.clone(),
            storage,
        }
    }

    /// What the source's own meter shows.
    pub fn at_source(&self) -> f64 {
        if self.output { self.set } else { 0.0 }
    }

    pub fn delivered(&self) -> f64 {
        self.settings.delivers.map_or(self.set, |volts| volts.0)
    }

    /// Follows its switches. `false` if that changes nothing.
    pub(super) fn switch(&mut self, at: Time) -> bool {
        if self.on == (self.output && self.enabled) {
            return false;
        }
        self.on = !self.on;
        let overshoots = self.on && self.settings.overshoot.is_some();
        self.overshoot_ends = if overshoots { at + self.settings.ramp * 6 + OVERSHOOT_HOLD } else { Time::NEVER };
        true
    }

    /// Heads for its new level. `vdd` feeds a floating rail through the controller's ESD diode.
    pub(super) fn settle(&mut self, at: Time, vdd: Option<Curve>, pump: Option<f64>) -> bool {
        if at >= self.overshoot_ends {
            self.overshoot_ends = Time::NEVER;
        }
        let peak = self.settings.overshoot.filter(|_| self.overshoot_ends != Time::NEVER);
        let discharge = self.storage.map_or(self.settings.discharge, |it| it.time_constant(self.delivered()));
        let (target, tau) = match (vdd, pump) {
            _ if self.on => (peak.map_or(self.delivered(), |volts| volts.0), self.settings.ramp),
            (_, Some(volts)) => (volts, PUMP_TAU),
            _ if self.settings.grounded => (0.0, SHORT_TAU),
            (Some(vdd), _) => {
                let floor = (vdd.to - ESD_DIODE_DROP).max(0.0);
                // The diode can lift a rail that holds a charge, but cannot drain it.
                let follows = self.curve.value(at) <= if self.storage.is_some() { floor } else { vdd.value(at) };
                (floor, if follows { vdd.tau } else { discharge })
            }
            (None, _) => (0.0, discharge),
        };
        let changes = target != self.curve.to;
        if changes {
            self.curve = self.curve.toward(at, target, tau);
        }
        changes
    }

    /// Works out when a logic input on it, which now reads `high`, will read otherwise.
    pub(super) fn watch(&mut self, high: bool) {
        self.crossing = self.curve.crossing(INPUT_THRESHOLD, high);
    }
}

//! Everything outside the chip: lines, rails and the module. It moves from one event to the next.

mod curve;
mod line;
mod rail;
mod record;

use std::sync::mpsc::{Receiver, Sender};

use guardband_decode::Role;
use guardband_rig::Fitted;
use guardband_targets::Pin;
use guardband_trace::Time;

pub(crate) use self::curve::Curve;
use self::line::Line;
use self::rail::Rail;
use self::record::Record;
pub(crate) use self::record::{Message, Slice};
use crate::Description;
use crate::fixture::{Fixture, Net};
use crate::module::Module;

/// The logic level of every role, of the sync pin, and of the other things that a lead can be clipped to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Levels(pub u64);

impl Levels {
    const SYNC: u64 = 1 << 31;

    pub fn bit(role: Role) -> u64 {
        1 << role as u32
    }

    /// The bit of the board's pin for a role that is no line in use.
    pub fn pin_bit(role: Role) -> u64 {
        Levels::bit(role) << 32
    }

    /// The bit of a logic input that is clipped to this rail.
    pub fn voltage_bit(rail: Role) -> u64 {
        let place = Role::RAILS.iter().position(|other| *other == rail).expect("only a rail has a voltage bit");
        1 << (61 + place)
    }

    pub fn high(self, role: Role) -> bool {
        self.0 & Levels::bit(role) != 0
    }

    pub fn sync(self) -> bool {
        self.0 & Levels::SYNC != 0
    }

    /// These nets' levels, the first in bit 0.
    pub fn pack(self, nets: &[Net]) -> u64 {
        nets.iter().rev().fold(0, |packed, net| packed << 1 | u64::from(net.is_high(self)))
    }

    fn with(self, bit: u64, high: bool) -> Levels {
        Levels(if high { self.0 | bit } else { self.0 & !bit })
    }
}

/// The chip's pins, by [`Pin::number`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pins {
    pub driven: u64,
    pub high: u64,
}

impl Pins {
    fn level(self, pin: Option<Pin>) -> Option<bool> {
        let mask = 1 << pin?.number();
        (self.driven & mask != 0).then_some(self.high & mask != 0)
    }
}

/// A rail was connected to the module, or cut off from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switching {
    pub at: Time,
    pub rail: Role,
    pub on: bool,
}

pub(crate) struct Circuit {
    pub switchings: Vec<Switching>,
    now: Time,
    levels: Levels,
    lines: Vec<Line>,
    /// The board's pins that are no line in use, each as its mask in [`Pins`] and its bit in [`Levels`].
    other_pins: Vec<(u64, u64)>,
    /// In the order of [`Role::RAILS`].
    rails: [Rail; 3],
    /// When VDD next passes half its set-point.
    vdd_crossing: Time,
    module: Module,
    fitted: Fitted,
    record: Record,
}

impl Circuit {
    pub fn new(description: &Description, fixture: &Fixture, module: Module) -> Circuit {
        let settings = &description.settings;
        let rails = [(Role::Vdd, &settings.vdd), (Role::Vcc, &settings.vcc), (Role::Vbat, &settings.vbat)];
        let board = &description.board;
        let is_line = |pin: Pin| description.lines().any(|line| board.pin(line) == Some(pin));
        let unused = board.pins.iter().filter(|(_, pin)| !is_line(**pin));
        let other_pins =
            unused.map(|(role, pin)| (*pin, Levels::pin_bit(*role))).chain(board.sync.map(|pin| (pin, Levels::SYNC)));
        let rail = |(role, settings)| Rail::new(role, board.pin(role), settings, fixture.storage(role, description));
        Circuit {
            switchings: Vec::new(),
            now: Time::ZERO,
            levels: Levels::default(),
            lines: description.lines().map(|role| Line::new(role, description)).collect(),
            other_pins: other_pins.map(|(pin, bit)| (1 << pin.number(), bit)).collect(),
            rails: rails.map(rail),
            vdd_crossing: Time::NEVER,
            module,
            fitted: fixture.module,
            record: Record::new(),
        }
    }

    pub fn drive(&mut self, at: Time, pins: Pins) {
        self.advance(at);
        self.lines.iter_mut().for_each(|line| line.host = pins.level(line.pin));
        self.settle_lines();
        let follow = |levels: Levels, (mask, bit): &(u64, u64)| levels.with(*bit, pins.driven & pins.high & mask != 0);
        self.set_levels(self.other_pins.iter().fold(self.levels, follow));
        let mut switched = false;
        for rail in self.rails.iter_mut().filter(|rail| rail.enable.is_some()) {
            // A pull-down holds the switch open while its pin floats.
            let enabled = pins.level(rail.enable) == Some(true);
            switched |= std::mem::replace(&mut rail.enabled, enabled) != enabled;
        }
        if switched {
            self.settle_rails();
        }
    }

    /// The levels at the chip's pins, as `driven` those that are wired to a line.
    pub fn sense(&mut self, at: Time) -> Pins {
        self.advance(at);
        let wired = self.lines.iter().filter_map(|line| Some((1 << line.pin?.number(), self.levels.high(line.role))));
        wired.fold(Pins::default(), |pins, (mask, high)| Pins {
            driven: pins.driven | mask,
            high: if high { pins.high | mask } else { pins.high },
        })
    }

    pub fn rail(&self, role: Role) -> Option<&Rail> {
        self.rails.iter().find(|rail| rail.role == role)
    }

    /// Changes a rail's source.
    pub fn adjust(&mut self, role: Role, change: impl FnOnce(&mut Rail)) {
        self.rails.iter_mut().find(|rail| rail.role == role).map(change);
        self.settle_rails();
    }

    /// A rail's voltage or current at this moment.
    pub fn measure(&self, role: Role) -> f64 {
        self.record.latest(role).value(self.now)
    }

    pub fn listen(&mut self) -> (Sender<Message>, Receiver<Message>) {
        self.record.listen()
    }

    /// Hands the instruments everything up to `at`.
    pub fn publish(&mut self, at: Time) {
        self.advance(at);
        self.record.publish(at, self.levels, self.rails[0].delivered());
    }

    fn advance(&mut self, until: Time) {
        loop {
            let line_event = self.lines.iter().map(|line| line.crossing).min().unwrap_or(Time::NEVER);
            let rail_event = self.rails.iter().map(|rail| rail.overshoot_ends).fold(self.vdd_crossing, Time::min);
            let input_event = self.rails.iter().map(|rail| rail.crossing).fold(Time::NEVER, Time::min);
            let next = line_event.min(rail_event).min(input_event).min(self.module.next_event());
            if next > until {
                break;
            }
            self.now = self.now.max(next);
            if next == line_event {
                self.cross_lines();
            } else if next == rail_event {
                self.cross_vdd();
            } else if next == input_event {
                self.cross_inputs();
            } else {
                self.module.wake(self.now);
                self.follow_module();
            }
        }
        self.now = self.now.max(until);
    }

    fn cross_lines(&mut self) {
        let before = self.levels;
        let mut after = before;
        for line in self.lines.iter_mut().filter(|line| line.crossing <= self.now) {
            line.crossing = Time::NEVER;
            after.0 ^= Levels::bit(line.role);
        }
        self.set_levels(after);
        self.module.see(self.now, before, after);
    }

    fn cross_vdd(&mut self) {
        if self.vdd_crossing <= self.now {
            self.set_levels(Levels(self.levels.0 ^ Levels::bit(Role::Vdd)));
        }
        self.settle_rails();
    }

    /// A rail passes the threshold of a logic input that may be clipped to it.
    fn cross_inputs(&mut self) {
        let mut levels = self.levels;
        for rail in self.rails.iter_mut().filter(|rail| rail.crossing <= self.now) {
            rail.crossing = Time::NEVER;
            levels.0 ^= Levels::voltage_bit(rail.role);
        }
        self.set_levels(levels);
    }

    fn follow_module(&mut self) {
        let (driven, levels) = self.module.outputs();
        self.lines.iter_mut().for_each(|line| line.module = driven.high(line.role).then(|| levels.high(line.role)));
        self.settle_lines();
        if self.module.take_load_change() {
            self.settle_load();
        }
    }

    fn set_levels(&mut self, levels: Levels) {
        if std::mem::replace(&mut self.levels, levels) != levels {
            self.record.levels(self.now, levels);
        }
    }

    fn settle_lines(&mut self) {
        let supply = match &self.rails[0] {
            _ if !self.levels.high(Role::Vdd) => line::PullUpSupply::Off,
            vdd if vdd.on => line::PullUpSupply::On,
            vdd => line::PullUpSupply::Draining(vdd.curve.tau),
        };
        for line in &mut self.lines {
            if line.settle(self.now, self.levels.high(line.role), supply) {
                self.record.curve(line.role, line.curve);
            }
        }
    }

    fn settle_rails(&mut self) {
        let mut levels = self.levels;
        for rail in &mut self.rails {
            if rail.switch(self.now) {
                self.switchings.push(Switching { at: self.now, rail: rail.role, on: rail.on });
            }
            // A floating VCC or VBAT stays near VDD, so its own bit is the state of its switch.
            if rail.role != Role::Vdd {
                levels = levels.with(Levels::bit(rail.role), rail.on);
            }
        }
        self.set_levels(levels);
        let (vdd, up) = (&mut self.rails[0], levels.high(Role::Vdd));
        if vdd.settle(self.now, None, None) {
            self.record.curve(Role::Vdd, vdd.curve);
        }
        self.vdd_crossing = vdd.curve.crossing((vdd.delivered() / 2.0).max(0.1), up);
        let is_powered = up && self.fitted == Fitted::Present;
        self.module.power(self.now, if is_powered { vdd.delivered() } else { 0.0 }, levels);
        self.follow_module();
        self.settle_load();
    }

    fn settle_load(&mut self) {
        let [vdd, vcc, vbat] = &mut self.rails;
        let is_fitted = self.fitted == Fitted::Present;
        let draw = self.module.draw(is_fitted && vcc.on, is_fitted && vbat.on);
        for (rail, pump) in [(vcc, draw.pump), (vbat, None)] {
            if rail.settle(self.now, is_fitted.then_some(vdd.curve), pump) {
                self.record.curve(rail.role, rail.curve);
            }
        }
        for rail in &mut self.rails {
            rail.watch(Net::Rail(rail.role).is_high(self.levels));
        }
        for (role, amperes) in Role::CURRENTS.into_iter().zip(draw.currents) {
            if self.record.latest(role).to != amperes {
                self.record.curve(role, Curve::step(self.now, amperes));
            }
        }
    }
}

//! Hands what the decoder and the rails report to the rules that it concerns.

use guardband_decode::bus::{Driver, Edge, Event, Lengths, Listener, Oddity, Timing};
use guardband_decode::{Bus, Role};
use guardband_trace::{Block, Change, Header, Time};

use super::agenda::Agenda;
use super::bus::{AddressLog, Clocking, Framing, Integrity, LineActivity, Shapes, StuckBus};
use super::device::{Device, Unpowered};
use super::history::History;
use super::instant::Timebase;
use super::ledger::Ledger;
use super::samples::{Front, Happening};
use super::timeline::Recorder;
use crate::Options;
use crate::spec::catalog;
use crate::spec::{Conditions, Module, Range, Rule};
use crate::wiring::Wiring;

pub(super) struct Judge<'a> {
    pub module: &'a Module,
    pub options: &'a Options,
    pub front: Front,
    pub history: History,
    pub ledger: Ledger,
    pub device: Device<'a>,
    pub clocking: Clocking,
    pub framing: Framing,
    pub shapes: Shapes,
    pub integrity: Integrity,
    pub activity: LineActivity,
    /// Only on I2C.
    pub stuck: Option<StuckBus>,
    pub addresses: AddressLog,
    pub unpowered: Unpowered,
    pub recorder: Recorder,
    agenda: Agenda,
}

impl<'a> Judge<'a> {
    pub fn new(header: &Header, module: &'a Module, wiring: &Wiring, options: &'a Options) -> Judge<'a> {
        let (bus, vdd) = (wiring.bus, options.vdd.map(|vdd| vdd.0));
        let front = Front::new(header, wiring, module.thresholds, options);
        let conditions = Conditions {
            vdd: vdd.map_or(module.any_vdd(), Range::exactly),
            supply: options.supply.or(module.supplies.first().copied().filter(|_| module.supplies.len() == 1)),
            capacitance: options
                .bus_capacitance
                .map_or(Conditions::default().capacitance, |load| Range::exactly(load.0 * 1e12)),
            output: false,
        };
        let screen = catalog::info("screen.picture").filter(|_| options.screen.is_some());
        let screen = screen.map(|info| Rule { source: "the case".into(), ..Rule::new("screen.picture", info) });
        let mut ledger = Ledger::new(module.rules_on(bus).cloned().chain(screen).collect(), bus, conditions);
        let base = bus.roles().iter().find_map(|role| front.line(*role)).map_or(Timebase::default(), |line| line.base);
        let begins = |role: Role| front.begins(role, header);
        Judge {
            history: History::new(bus),
            device: Device::new(module, options, wiring, base, begins, &mut ledger),
            clocking: Clocking::new(bus, &front, &mut ledger),
            framing: Framing::new(front.period(bus.roles())),
            integrity: Integrity::new(module, &front),
            activity: LineActivity::new(bus, front.bits),
            stuck: (bus == Bus::I2c && wiring.has_bus()).then(|| StuckBus::new(&front.bits, begins(Role::Scl))),
            addresses: AddressLog::new(),
            shapes: Shapes::new(bus, &front, &ledger),
            unpowered: Unpowered::new(bus, &front, begins(bus.roles()[0])),
            recorder: Recorder::new(&front),
            agenda: Agenda::new(&front, bus, module, options),
            module,
            options,
            front,
            ledger,
        }
    }

    /// Takes a block's samples and keeps its changes. Returns the time up to which traffic may be decoded.
    pub fn take(&mut self, block: &mut Block, header: &Header, last: bool) -> Time {
        self.front.take(block, header, last);
        let ready = self.agenda.gather(&self.front, block, header, last, |happening| {
            self.unpowered.preview(happening);
            if let Some(stuck) = &mut self.stuck {
                stuck.preview(happening);
            }
        });
        self.unpowered.take(&block.changes, ready, &mut self.ledger);
        self.history.push(std::mem::take(&mut block.changes));
        ready
    }

    /// Shows the changes that are about to be decoded to the rules that watch the lines themselves.
    pub fn watch_lines(&mut self, changes: &[Change]) {
        self.activity.take(changes);
        self.device.note_bus_came_up(self.activity.came_up());
        if let Some(stuck) = &mut self.stuck {
            stuck.take(changes, &mut self.ledger);
        }
    }

    /// Catches up with all that happened before `until`, and gives the block a buffer to read into.
    pub fn settle(&mut self, until: Time, backlog: usize, block: &mut Block) {
        self.catch_up(until - Time(1));
        self.shapes.judge_slopes(&mut self.front, until, &mut self.ledger);
        self.integrity.scan(&self.front, &self.history, until, &mut self.ledger);
        self.history.capture_waveforms(&self.front, until, &mut self.ledger);
        block.changes = self.history.trim(backlog);
    }

    #[inline]
    pub fn catch_up(&mut self, now: Time) {
        if self.agenda.next <= now {
            self.work_off(now);
        }
    }

    fn work_off(&mut self, now: Time) {
        while let Some(happening) = self.agenda.pop(now) {
            self.recorder.take(&happening);
            if let Happening::Glitch(role, instant) = happening {
                self.oddity(instant.at, Oddity::Glitch(role));
            }
            if let (Happening::Reset(true, rose), Some(fell)) = (happening, self.device.reset_since()) {
                self.reset_level(false, fell, rose.at);
            }
            self.device.happen(happening, &mut self.ledger);
        }
    }

    fn reset_level(&mut self, high: bool, from: Time, to: Time) {
        if self.device.is_powered() && !self.device.has_just_risen(from) {
            self.shapes.judge_level(&self.front, (Role::Res, high, Driver::Host), from, to, &mut self.ledger);
        }
    }

    fn oddity(&mut self, at: Time, oddity: Oddity) {
        // Unpowered lines are all low, strobes among them.
        if self.device.is_powered() && !(oddity == Oddity::BothStrobes && self.device.has_just_risen(at)) {
            self.framing.oddity(at, oddity, &mut self.ledger);
            self.device.oddity(at, oddity);
        }
    }

    #[cold]
    #[inline(never)]
    fn measure(&mut self, timing: Timing, from: Edge, to: Edge) {
        self.catch_up(from.at.min(to.at));
        // Another device's output is none of this module's business.
        if self.device.is_powered() && (timing.unstretched() != Timing::DataHoldOut || self.device.may_be_addressed()) {
            self.clocking.measure(timing, from, to, &self.front, &mut self.ledger);
        }
    }
}

impl Listener for Judge<'_> {
    #[inline]
    fn event(&mut self, event: Event) {
        match event {
            Event::Byte(byte) => {
                self.catch_up(byte.to);
                self.history.remember(byte);
                self.shapes.byte(&byte);
                if self.shapes.has_reset() && self.device.reset_since().is_none() {
                    self.reset_level(true, byte.from, byte.to);
                }
                if !self.device.is_powered() {
                    self.device.delivery.while_unpowered += 1;
                    return;
                }
                self.framing.byte();
                if byte.ack.is_some() {
                    self.addresses.take(&byte);
                }
                self.device.byte(&byte, byte.is_address && self.addresses.is_scanning(), &mut self.ledger);
            }
            Event::Start(at) | Event::Restart(at) => {
                self.catch_up(at);
                self.shapes.condition(at, matches!(event, Event::Restart(_)));
                self.device.start(at);
                match event {
                    Event::Restart(_) => self.framing.restart(),
                    _ => self.framing.give_up_resting(true, &mut self.ledger),
                }
            }
            Event::Stop(at) => {
                self.shapes.condition(at, true);
                self.framing.stop();
            }
            Event::Oddity(at, oddity) => {
                self.catch_up(at);
                self.oddity(at, oddity);
            }
        }
    }

    #[inline(always)]
    fn interval(&mut self, timing: Timing, from: Edge, to: Edge) {
        let time = (to.at - from.at).0;
        let in_span = timing == Timing::Cycle && self.clocking.follows_span(time);
        let slot = timing.unstretched();
        let foreign = slot == Timing::DataHoldOut && !self.device.may_be_addressed();
        if in_span || foreign || !self.ledger[slot as usize].count_if_calm(time) {
            self.measure(timing, from, to);
        }
    }

    #[inline(always)]
    fn lengths<const N: usize>(&mut self, lists: &[Lengths<N>]) -> bool {
        let mut calm = !self.shapes.is_active();
        for list in lists {
            calm &= self.ledger[list.timing as usize].are_calm(list);
            calm &= match list.timing {
                Timing::Cycle => {
                    !self.clocking.follows_span(list.picoseconds.into_iter().fold(i32::MAX, i32::min).into())
                }
                Timing::DataHoldOut => self.device.may_be_addressed() || list.is_empty(),
                _ => true,
            };
        }
        if calm {
            for list in lists {
                self.ledger[list.timing as usize].bins.add_lengths(list);
            }
        }
        calm
    }

    #[inline(always)]
    fn level(&mut self, role: Role, high: bool, driver: Driver, from: Time, to: Time) {
        if self.shapes.is_active() && (driver == Driver::Host || self.device.may_be_addressed()) {
            self.catch_up(from);
            self.shapes.judge_level(&self.front, (role, high, driver), from, to, &mut self.ledger);
        }
    }
}

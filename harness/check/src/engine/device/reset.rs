//! RES#: that it follows power-up, lasts long enough, and is respected by the bus.

use guardband_decode::{Bus, Command, Role};
use guardband_trace::Time;

use super::Device;
use crate::engine::instant::{Instant, Point, pico};
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::spec::Trigger;
use crate::spec::catalog::Kind;

/// Lines that are pulled up to one supply rise within this time of each other when it comes on.
const WITH_SUPPLY: Time = Time::ms(1);

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    captured: bool,
    fell: Option<Instant>,
    /// The end of the last reset, until a transfer follows it.
    rose: Option<Instant>,
    /// The first transfer while RES# is low.
    intruder: Option<Instant>,
    /// The end of a reset that was held through power-up, and that no pulse has followed.
    held_until: Option<Instant>,
    pulsed: bool,
    /// No command has come since power-up, and none since the last reset.
    fresh_from_power: bool,
    fresh: bool,
    /// The first byte that was sent before VDD was valid.
    missed_byte: Option<Time>,
    /// When the bus lines first rose, in a capture that begins with all of them low.
    bus_came_up: Option<Time>,
    /// When the first transfer began that met a reset which never ends.
    held_against: Option<Time>,
}

impl State {
    pub fn new(captured: bool) -> State {
        State { captured, ..State::default() }
    }

    #[inline]
    pub fn is_low(&self) -> bool {
        self.fell.is_some()
    }

    pub fn was_seen(&self) -> bool {
        self.pulsed || self.held_until.is_some()
    }

    pub fn power_up(&mut self) {
        *self = State { fell: self.fell, fresh_from_power: true, fresh: true, ..State::new(self.captured) };
    }

    pub fn miss_byte(&mut self, at: Time) {
        self.missed_byte.get_or_insert(at);
    }

    /// The commands so far did not reach the module.
    pub fn await_first_command(&mut self) {
        self.fresh = true;
    }

    pub fn forget_intruder(&mut self) {
        self.intruder = None;
    }
}

impl Device<'_> {
    /// Since when RES# has been low, while it is.
    #[inline]
    pub fn reset_since(&self) -> Option<Time> {
        self.reset.fell.map(|fell| fell.at)
    }

    /// When the first transfer began that met a reset which never ends.
    pub fn held_in_reset(&self) -> Option<Time> {
        self.reset.held_against
    }

    /// Tells when the bus lines first rose, in a capture that begins with all of them low.
    pub fn note_bus_came_up(&mut self, at: Option<Time>) {
        self.reset.bus_came_up = at;
    }

    pub(super) fn reset_moves(&mut self, high: bool, instant: Instant, ledger: &mut Ledger) {
        let fell = std::mem::replace(&mut self.reset.fell, (!high).then_some(instant));
        // The datasheet promises nothing of a reset that ends before VDD is valid.
        if !self.is_powered() || self.rails[0].is_rising() || (high && fell.is_none()) {
            return;
        }
        self.disturb_currents(instant.late, true, ledger);
        self.journal.reset(instant.at, high);
        let Some(fell) = fell.filter(|_| high) else {
            self.take_reset(instant.at, ledger);
            return self.fire(&Trigger::ResetLow, instant, ledger);
        };
        self.take_reset(instant.at, ledger);
        // RES# also sinks with a fading VDD, so only its rising shows that the host meant a reset.
        self.display.left_on = false;
        let vdd = self.rails[0];
        let since_power = vdd.valid.or(vdd.rose).filter(|on| on.is_seen());
        if fell.is_seen() && since_power.is_none_or(|on| on.at <= fell.at) {
            (self.reset.pulsed, self.reset.held_until) = (true, None);
            let points = [Point::edge(Role::Res, fell.at, false), Point::edge(Role::Res, instant.at, true)];
            ledger.of(Kind::ResetPulse).measure(fell.to(instant), points);
        } else {
            self.reset.held_until = Some(instant);
        }
        self.reset.rose = Some(instant);
        if let Some(intruder) = self.reset.intruder.take() {
            self.transfer_begins(intruder, ledger);
        }
        self.fire(&Trigger::ResetHigh, instant, ledger);
    }

    fn take_reset(&mut self, at: Time, ledger: &mut Ledger) {
        self.end_set_up(ledger);
        self.keep_last_picture(at);
        if let Some(model) = &mut self.model {
            model.reset();
        }
        self.reset.fresh = true;
        self.boot();
    }

    #[inline]
    pub(super) fn transfer_begins(&mut self, at: Instant, ledger: &mut Ledger) {
        if self.reset.is_low() {
            self.reset.intruder.get_or_insert(at);
        } else if let Some(rose) = self.reset.rose.take() {
            let points = [Point::edge(Role::Res, rose.at, true), Point::new(at.at, "transfer begins")];
            ledger.of(Kind::ResetQuiet).measure(rose.to(at), points);
        }
    }

    pub(super) fn first_command(&mut self, command: &Command, is_display_off: bool, at: Instant, ledger: &mut Ledger) {
        if !std::mem::take(&mut self.reset.fresh) {
            return;
        }
        let point = Point::new(at.at, "first command");
        if is_display_off {
            ledger.of(Kind::DisplayOffFirst).pass();
        } else {
            let text = format!("the first command after reset is {:02X}", command.bytes()[0]);
            let is_proven = !command.doubtful && !self.lost.any_since_reset();
            self.boot_violation(Kind::DisplayOffFirst, point, is_proven, text, ledger);
        }
        if std::mem::take(&mut self.reset.fresh_from_power) && self.reset.captured {
            let holds = if self.reset.pulsed { Some(true) } else { self.judge_held_reset(ledger) };
            let text = || match holds {
                None if self.rose_with_the_bus() => {
                    "RES# rises together with the bus lines, as it does when the supply comes on; capture VDD".into()
                }
                None => "RES# rises within a sample of VDD; capture faster to see which is first".into(),
                _ => "RES# is not low between VDD becoming valid and the first command".into(),
            };
            ledger.of(Kind::ResetAfterPower).find(Grade::of(holds), point, text);
        }
    }

    /// Whether RES# may have been low only for want of power, in a capture with no VDD channel.
    fn rose_with_the_bus(&self) -> bool {
        let (Some(rose), Some(came_up)) = (self.reset.held_until, self.reset.bus_came_up) else { return false };
        // Pull-ups raise the I2C lines as soon as there is power. A host may raise the other buses' lines later.
        let is_before_power = self.bus == Bus::I2c && rose.at < came_up;
        !self.rails[0].captured && (is_before_power || (rose.at - came_up).abs() <= WITH_SUPPLY)
    }

    /// Bytes were sent before VDD was valid, and neither a reset nor a command has followed them.
    pub(super) fn judge_missed_bytes(&mut self, ledger: &mut Ledger) {
        let is_left_at_that = self.reset.captured && self.reset.fresh_from_power && !self.reset.was_seen();
        if let Some(at) = self.reset.missed_byte.take().filter(|_| is_left_at_that) {
            let text = || "RES# is not low after VDD becomes valid; all that was sent came before it".into();
            ledger.of(Kind::ResetAfterPower).find(Grade::Fail, Point::new(at, "first byte"), text);
        }
    }

    /// Whether RES# stayed low into valid VDD. If so, that time is the reset pulse.
    fn judge_held_reset(&mut self, ledger: &mut Ledger) -> Option<bool> {
        if self.rose_with_the_bus() {
            return None;
        }
        let vdd = self.rails[0];
        let (Some(rose), Some(mut on)) = (self.reset.held_until, vdd.valid.or(vdd.rose)) else { return Some(false) };
        if let Some(came_up) = self.reset.bus_came_up.filter(|came_up| !vdd.captured && *came_up < rose.at) {
            on = self.base.seen(came_up);
        }
        let (overlap, tally) = (on.to(rose), ledger.of(Kind::ResetPulse));
        if overlap.low > 0 {
            tally.measure(overlap, [Point::on(Role::Vdd, on.at, "is valid"), Point::edge(Role::Res, rose.at, true)]);
            return Some(true);
        }
        // Whatever the order, an overlap shorter than the pulse is no reset.
        (overlap.high < tally.bounds().loose.min.map_or(1, pico)).then_some(false)
    }

    pub(super) fn finish_reset(&mut self, end: Instant, ledger: &mut Ledger) {
        if let Some(intruder) = self.reset.intruder.take() {
            self.reset.held_against = Some(intruder.at);
            let time = end.to(intruder);
            let tally = ledger.of(Kind::ResetQuiet);
            let grade = tally.measure(
                time,
                [Point::on(Role::Res, end.at, "is still low"), Point::new(intruder.at, "transfer begins")],
            );
            tally.remark(grade, || "there is traffic while RES# is low".into());
        }
        self.judge_missed_bytes(ledger);
        if self.reset.fresh_from_power && !self.reset.pulsed && self.reset.held_until.is_some() {
            self.judge_held_reset(ledger);
        }
    }
}

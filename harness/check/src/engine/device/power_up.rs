//! The order of the rails as they rise, and what must lie between panel power and display-on.

use guardband_decode::{Role, Supply};
use guardband_trace::Time;

use super::{Device, MISREAD, NO_BOOT};
use crate::engine::instant::{Instant, Point};
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::plan::panel_rail;
use crate::spec::Trigger;
use crate::spec::catalog::Kind;

/// Rails that rise within this of each other rise together.
const TOGETHER: Time = Time::ms(1);

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    /// When the pump was enabled, while it is.
    pump: Option<Instant>,
    /// The last step of the set-up or the clearing, and what it was.
    pub last_setup: Option<(Instant, &'static str)>,
    /// Display-on came without panel power, and whether that is certain.
    waiting: Option<(Instant, bool)>,
    /// Display-on has come since the last reset, and when it last did.
    started: bool,
    last_on: Option<Time>,
    /// VCC came into range while the pump was known to be off.
    pub external_vcc: bool,
}

impl State {
    pub fn boot(&mut self) {
        *self = State { last_on: self.last_on, external_vcc: self.external_vcc, ..State::default() };
    }
}

impl Device<'_> {
    pub(super) fn panel_rail_rises(&mut self, role: Role, rose: Instant, ledger: &mut Ledger) {
        // If VDD is not valid yet, this waits until it is.
        if let Some(vdd) = self.rails[0].valid.filter(|_| rose.is_seen()) {
            self.judge_up_order(role, vdd, rose, ledger);
        }
    }

    fn judge_up_order(&mut self, role: Role, vdd: Instant, rose: Instant, ledger: &mut Ledger) {
        if !self.rails[0].captured
            || (role == Role::Vcc && self.supply == Some(Supply::Pump) && self.display_on() == Some(true))
        {
            return;
        }
        if self.vdd_went_off.is_some_and(|off| rose.at < off) {
            let text = || format!("{} is still on when VDD comes back", role.pin());
            return ledger.of(Kind::UpOrder).find(Grade::Fail, Point::on(Role::Vdd, vdd.at, "is valid"), text);
        }
        let mut lead = vdd.to(Instant { early: rose.early.max(Time::ZERO), ..rose });
        if role == Role::Vbat && self.module.vbat_with_vdd {
            (lead.low, lead.high) = (lead.low + TOGETHER.0, lead.high + TOGETHER.0);
        }
        let text = || match lead.in_order() {
            None => format!("{} and VDD rise too close together to tell which is first; capture faster", role.pin()),
            _ => format!("{} comes up {} before VDD is valid", role.pin(), vdd.at - rose.at),
        };
        ledger.of(Kind::UpOrder).find(Grade::of(lead.in_order()), Point::edge(role, rose.at, true), text);
    }

    /// At the end of the capture: a panel rail has come up, and VDD never has.
    pub(super) fn judge_missing_vdd(&mut self, ledger: &mut Ledger) {
        if self.has_had_vdd() {
            return;
        }
        for role in [Role::Vcc, Role::Vbat] {
            if let Some(valid) = self.rail(role).valid.filter(|_| self.rail(role).captured) {
                let text = || format!("{} is on, and VDD never becomes valid", role.pin());
                ledger.of(Kind::UpOrder).find(Grade::Fail, Point::on(role, valid.at, "is valid"), text);
            }
        }
    }

    pub(super) fn rail_is_valid(&mut self, role: Role, valid: Instant, ledger: &mut Ledger) {
        if role == Role::Vdd {
            for panel in [Role::Vcc, Role::Vbat] {
                if let Some(rose) = self
                    .rail(panel)
                    .rose
                    .filter(|_| self.rail(panel).powered && valid.is_seen() && valid.late > Time::ZERO)
                {
                    self.judge_up_order(panel, valid, rose, ledger);
                }
            }
            return;
        }
        if role == Role::Vcc
            && (!self.is_powered() || self.model.as_ref().is_some_and(|model| model.pump() == Some(false)))
        {
            self.up.external_vcc = true;
            self.set_supply(Supply::External, ledger);
        }
        if role == panel_rail(self.supply) {
            self.panel_may_be_on(ledger);
        }
    }

    pub(super) fn pump_is_set(&mut self, was: Option<bool>, now: Option<bool>, at: Instant, ledger: &mut Ledger) {
        self.disturb_currents(at.at, true, ledger);
        if now == Some(true) && was != Some(true) {
            self.up.pump = Some(at);
            self.journal.mark(at.at, "pump on");
            if !self.up.external_vcc {
                self.set_supply(Supply::Pump, ledger);
            }
            self.fire(&Trigger::PumpOn, at, ledger);
            if self.supply == Some(Supply::Pump) {
                self.panel_may_be_on(ledger);
            }
        } else if now != Some(true) {
            self.up.pump = None;
            if now == Some(false) && was == Some(true) && self.supply == Some(Supply::Pump) {
                self.journal.mark(at.at, "pump off");
                self.judge_display_off_first(Point::new(at.at, "pump off"), at, "the pump is disabled", ledger);
                self.fire(&Trigger::PumpOff, at, ledger);
            }
        }
        if self.display_on() == Some(true) && now == Some(true) {
            self.judge_pump(Point::new(at.at, "pump on"), ledger);
        }
    }

    /// When the panel got its power, and whether that is exact. If not, an unseen VBAT may have come later.
    fn panel_on(&self) -> Option<(Instant, bool)> {
        let rail = self.rail(panel_rail(self.supply));
        let valid = rail.valid.filter(|_| rail.powered && rail.left.is_none());
        match self.supply {
            Some(Supply::Pump) if rail.captured => Some((self.up.pump?.later(valid?), true)),
            Some(Supply::Pump) => Some((self.up.pump?, false)),
            _ => Some((valid?, true)),
        }
    }

    fn panel_may_be_on(&mut self, ledger: &mut Ledger) {
        let Some((panel, _)) = self.panel_on() else { return };
        self.fire(&Trigger::PanelOn, panel, ledger);
        if let Some((display_on, sure)) = self.up.waiting.take() {
            self.judge_up_delay(display_on, sure, ledger);
        }
    }

    /// At display-on.
    pub(super) fn judge_power_up(&mut self, on: Instant, sure: bool, ledger: &mut Ledger) {
        self.judge_up_delay(on, sure, ledger);
        let first = !std::mem::replace(&mut self.up.started, true);
        let last_on = self.up.last_on.replace(on.at);
        // After a warm reset the panel is still powered from before, which no order of commands can change.
        let fresh =
            |(panel, _): &(Instant, bool)| first && panel.is_seen() && last_on.is_none_or(|last| panel.at > last);
        let (Some((panel, exact)), Some((setup, what))) = (self.panel_on().filter(fresh), self.up.last_setup) else {
            return;
        };
        let (point, text) =
            (Point::new(setup.at, what), format!("{what} comes {} after panel power", setup.at - panel.at));
        match setup.to(panel).in_order() {
            Some(true) => ledger.of(Kind::InitBeforePanel).pass(),
            Some(false) if exact => {
                let is_proven = sure && !self.lost.any_since(panel.at);
                self.boot_violation(Kind::InitBeforePanel, point, is_proven, text, ledger);
            }
            Some(false) => {
                let text =
                    || format!("{what} follows the pump command, but VBAT may come up later still; capture VBAT");
                ledger.of(Kind::InitBeforePanel).find(Grade::Undecided, point, text);
            }
            None => ledger
                .of(Kind::InitBeforePanel)
                .find(Grade::Undecided, point, || format!("{what} and panel power are too close to order")),
        }
    }

    fn judge_up_delay(&mut self, on: Instant, sure: bool, ledger: &mut Ledger) {
        let Some((panel, exact)) = self.panel_on() else { return self.up.waiting = Some((on, sure)) };
        let mut delay = panel.to(on).sure_if(self.booted && sure);
        if !exact {
            delay.low = delay.low.min(0);
        }
        let tally = ledger.of(Kind::UpDelay);
        let points = [Point::new(panel.at, "panel power"), Point::new(on.at, "display-on")];
        let (required, grade) = (tally.bounds().strict.min, tally.measure(delay, points));
        let long_enough = required.is_some_and(|min| (on.at - panel.at).seconds() >= min);
        match () {
            () if grade != Grade::Undecided => {}
            () if long_enough && !exact => tally.remark(grade, || {
                "the delay after the pump command is long enough, but VBAT may come up later; capture VBAT".into()
            }),
            () if !panel.is_seen() => tally
                .remark(grade, || "the panel has power before the capture begins; capture its rail coming up".into()),
            () if !delay.sure => tally.remark(grade, || {
                format!("the delay looks too short, but {}", if self.booted { MISREAD } else { NO_BOOT })
            }),
            () => {}
        }
        self.journal.delay("power.up-delay", panel.at, on.at, required);
    }

    /// The display goes off or the capture ends, perhaps with the panel never powered.
    pub(super) fn finish_power_up(&mut self, end: Instant, ledger: &mut Ledger) {
        let role = panel_rail(self.supply);
        let rail = *self.rail(role);
        if let Some((on, sure)) = self.up.waiting.take().filter(|(on, _)| {
            end.at > on.at
                && rail.captured
                && (rail.valid.is_none() || rail.left.is_some_and(|left| left.at < on.at))
                && self.supply.is_some()
        }) {
            let text = format!("the display is turned on before {} is in range", role.pin());
            self.boot_violation(Kind::UpDelay, Point::new(on.at, "display-on"), sure, text, ledger);
        }
    }
}

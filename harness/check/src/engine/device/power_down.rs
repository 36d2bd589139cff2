//! The order in which the display and the rails go off.

use guardband_decode::{Register, Role, Supply};

use super::Device;
use crate::engine::instant::{Instant, Point};
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::spec::Trigger;
use crate::spec::catalog::Kind;

impl Device<'_> {
    /// The captured rails that must be off before VDD goes.
    fn panel_rails(&self) -> Vec<Role> {
        // With external VCC, VBAT is tied to VDD.
        let vbat = self.supply.map_or(!self.rail(Role::Vcc).captured, |supply| supply == Supply::Pump);
        [Role::Vcc, Role::Vbat]
            .into_iter()
            .filter(|role| self.rail(*role).captured && (*role == Role::Vcc || vbat))
            .collect()
    }

    pub(super) fn rail_goes_off(&mut self, role: Role, off: Instant, ledger: &mut Ledger) {
        let rail = self.rail_mut(role);
        let (left, was_valid) = (rail.left.unwrap_or(off), rail.valid.is_some());
        (rail.powered, rail.off, rail.valid, rail.left) = (false, Some(off), None, None);
        let point = Point::edge(role, left.at, false);
        if role == Role::Vdd {
            self.judge_display_off_first(point, left, "VDD goes off", ledger);
            if was_valid {
                self.vdd_went_off = Some(left.at);
                self.judge_down_order(left, ledger);
            }
            self.keep_last_picture(left.at);
            self.judge_missed_bytes(ledger);
            self.end_set_up(ledger);
            self.display.boot();
            (self.display.left_on, self.display.went_off) = (false, None);
            if let Some(model) = &mut self.model {
                model.reset();
            }
            return self.fire(&Trigger::RailOff(role), left, ledger);
        }
        self.up.external_vcc &= role != Role::Vcc;
        self.fire(&Trigger::RailOff(role), off, ledger);
        self.settle_down_order(false, ledger);
        let rails = self.panel_rails();
        // A pumped VCC falls because the display went off, or because VBAT did.
        let follows = role == Role::Vcc && self.supply == Some(Supply::Pump) && rails.contains(&Role::Vbat);
        if rails.contains(&role) && was_valid && !follows && self.is_powered() {
            self.judge_display_off_first(point, left, &format!("{} goes off", role.pin()), ledger);
        }
        if rails.contains(&role) && rails.iter().all(|role| !self.rail(*role).powered) {
            self.fire(&Trigger::PanelOff, off, ledger);
        }
    }

    pub(super) fn judge_display_off_first(&mut self, point: Point, power: Instant, what: &str, ledger: &mut Ledger) {
        let holds = match (self.display.left_on, self.display.went_off) {
            (true, _) => Some(false),
            (false, Some(off)) => off.to(power).in_order(),
            _ => return,
        };
        let text = || match holds {
            None => format!("display-off is too close to when {what} to tell which is first"),
            _ => format!("{what} while the display is on"),
        };
        let is_certain = self.model.as_ref().is_some_and(|model| model.is_certain(Register::Display));
        ledger.of(Kind::DownDisplayOff).find(Grade::of(holds.filter(|holds| *holds || is_certain)), point, text);
    }

    fn judge_down_order(&mut self, vdd: Instant, ledger: &mut Ledger) {
        let (rails, point) = (self.panel_rails(), Point::on(Role::Vdd, vdd.at, "leaves its range"));
        if let Some(role) = rails.iter().find(|role| self.rail(**role).powered) {
            self.early_vdd = Some((*role, vdd));
            return;
        }
        let last = rails
            .iter()
            .filter_map(|role| Some((*role, self.rail_mut(*role).off.take()?)))
            .max_by_key(|(_, off)| off.at);
        let Some((role, off)) = last else { return };
        let delay = off.to(vdd);
        let text = || match delay.in_order() {
            None => format!("{} and VDD fall too close together to tell which is first", role.pin()),
            _ => format!("VDD leaves its range {} before {} is off", off.at - vdd.at, role.pin()),
        };
        ledger.of(Kind::DownOrder).find(Grade::of(delay.in_order()), point, text);
        if delay.in_order() != Some(false) {
            let tally = ledger.of(Kind::DownDelay);
            tally.measure(delay, [Point::on(role, off.at, "is off"), point]);
            self.journal.delay("power.down-delay", off.at, vdd.at, tally.bounds().strict.min);
        }
    }

    /// VDD went off before a panel rail. That is judged once the rail follows, or once it is clear that it does not.
    pub(super) fn settle_down_order(&mut self, at_last: bool, ledger: &mut Ledger) {
        let Some((role, vdd)) = self.early_vdd else { return };
        if !self.rail(role).powered {
            self.early_vdd = None;
            self.judge_down_order(vdd, ledger);
        } else if at_last {
            self.early_vdd = None;
            let point = Point::on(Role::Vdd, vdd.at, "leaves its range");
            ledger
                .of(Kind::DownOrder)
                .find(Grade::Fail, point, || format!("VDD goes off while {} is still on", role.pin()));
        }
    }
}

//! When the module uses each rail, the rails' absolute maxima, and whether an off rail floats.

use guardband_decode::{Role, Supply};
use guardband_trace::Time;

use super::Device;
use super::range::{NOISE_PEAK, RailUse, RangeWatch, Usage};
use crate::engine::instant::{Point, Reading};
use crate::engine::ledger::Ledger;
use crate::engine::samples::{Level, Phase, VDD_RESTS, Window, tidy};
use crate::engine::tally::{Grade, Sides};
use crate::plan::panel_rail;
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Range};

/// An off VCC below this part of VDD is not being lifted by the protection diode.
const GROUNDED: f64 = 0.15;
/// An 8-bit scope resolves no better than this part of a rail's absolute maximum.
const SCOPE_STEP: f64 = 0.01;
/// The controllers' sheets give the panel this long to start after display-on.
const PUMP_START: Time = Time::ms(100);

#[derive(Clone, Debug)]
pub(super) struct State {
    watches: [RangeWatch; 3],
    /// The latest mean of each rail that has an analog channel.
    means: [Option<f64>; 3],
    /// The level that VDD last rested at while on.
    pub vdd: Option<f64>,
    /// VDD has come to rest since it left its range.
    vdd_rests_low: bool,
    /// Since when the pump has been running.
    pumping: Option<Time>,
}

pub(super) fn index(role: Role) -> usize {
    role as usize - Role::Vdd as usize
}

impl State {
    pub fn new() -> State {
        State {
            watches: Role::RAILS.map(RangeWatch::new),
            means: [None; 3],
            vdd: None,
            vdd_rests_low: false,
            pumping: None,
        }
    }

    /// VDD goes off at `at` while the display is on.
    pub fn vdd_drops_out(&mut self, at: Time, ledger: &mut Ledger) {
        self.watches[0].drop_out(at, ledger.of(Kind::Range(Role::Vdd)));
    }

    pub fn rail_moves(&mut self, role: Role, phase: Phase, at: Time, ledger: &mut Ledger) {
        let watch = &mut self.watches[index(role)];
        let tally = ledger.of(Kind::Range(role));
        match phase {
            Phase::Valid => watch.enter_range(at),
            // Nothing needs VDD once it is off.
            Phase::Off if role == Role::Vdd => watch.finish(false, tally),
            Phase::Off => watch.switch_off(tally),
            Phase::Leaves => self.vdd_rests_low &= role != Role::Vdd,
            Phase::Rises => {}
        }
    }

    /// The rail's samples end. `is_on` says that it has not gone off.
    pub fn finish(&mut self, role: Role, is_on: bool, ledger: &mut Ledger) {
        self.watches[index(role)].finish(is_on, ledger.of(Kind::Range(role)));
        self.means[index(role)] = None;
    }

    /// Whether VDD has fallen well below where it was and is still falling, though the capture ends before it is off.
    pub fn vdd_is_fading(&self) -> bool {
        !self.vdd_rests_low && self.vdd.zip(self.means[0]).is_some_and(|(vdd, now)| now < 0.8 * vdd)
    }
}

impl Device<'_> {
    pub fn vdd(&self) -> Option<f64> {
        self.supplies.vdd
    }

    /// When a rail first fell under its range while it was in use.
    pub fn under_range_since(&self, rail: Role) -> Option<Time> {
        self.supplies.watches[index(rail)].first_fault()
    }

    /// The voltage of a rail now, as measured or else as stated.
    pub(super) fn voltage(&self, rail: Role) -> Option<f64> {
        let stated = match rail {
            Role::Vdd => self.options.vdd,
            Role::Vcc => self.options.vcc,
            _ => None,
        };
        self.supplies.means[index(rail)].or(stated.map(|volts| volts.0))
    }

    /// Whether the pump is told to run: it does so only while the display is on.
    fn is_pumping(&self) -> bool {
        let commanded = self.display_on() == Some(true) && self.model.as_ref().is_some_and(|model| model.pump_on());
        commanded && self.supply == Some(Supply::Pump)
    }

    fn usage(&self, role: Role) -> Usage {
        let is_needed = match role {
            Role::Vdd => true,
            Role::Vcc if self.supply == Some(Supply::Pump) => self.supplies.pumping.is_some(),
            // Until the supply is known, a VCC that was never in range may be one that is not used.
            Role::Vcc => self.supply.is_some() || self.rail(role).valid.is_some(),
            _ => self.is_pumping(),
        };
        match self.display_on().filter(|_| self.sees_commands) {
            _ if !self.is_powered() => Usage::Idle,
            Some(true) if is_needed => Usage::Needed,
            Some(_) => Usage::Idle,
            None => Usage::Unknown,
        }
    }

    fn rail_use(&self, role: Role, at: Time) -> RailUse {
        let pump_start = self.supplies.pumping.filter(|_| role == Role::Vcc);
        RailUse {
            usage: self.usage(role),
            is_powered: self.rail(role).powered,
            // Until the supply is known, VBAT may be tied to VDD.
            limit_applies: role != Role::Vbat || self.supply.is_some(),
            may_be_starting: pump_start.is_some_and(|since| at < since + PUMP_START && self.rail(role).valid.is_none()),
        }
    }

    /// The host sends a byte to the module, which needs VDD for it.
    #[inline]
    pub(super) fn use_vdd(&mut self) {
        self.supplies.watches[0].note_use(self.rails[0].is_in_range());
    }

    /// The host draws, which needs the panel's supply while the display is on.
    pub(super) fn use_panel_rail(&mut self) {
        let role = panel_rail(self.supply);
        if self.supplies.means[index(role)].is_none() {
            return;
        }
        let is_in_range = self.rail(role).is_in_range();
        match self.usage(role) {
            Usage::Needed => self.supplies.watches[index(role)].note_use(is_in_range),
            Usage::Unknown if !is_in_range => self.supplies.watches[index(role)].note_possible_use_outside(),
            Usage::Unknown | Usage::Idle => {}
        }
    }

    /// The panel's rail, if it is captured and never comes into its range although the display is switched on.
    pub fn dead_panel_rail(&self) -> Option<Role> {
        let role = panel_rail(Some(self.supply?));
        (self.display.has_been_on && self.rail(role).captured && !self.has_been_valid[index(role)]).then_some(role)
    }

    pub(super) fn rail_window(&mut self, role: Role, window: &Window, ledger: &mut Ledger) {
        let state = self.rail(role);
        let is_on_throughout = state.powered && state.rose.is_none_or(|rose| rose.late < window.from);
        judge_extremes(role, window, is_on_throughout, ledger);
        self.supplies.means[index(role)] = Some(window.mean);
        if role == Role::Vcc {
            let vbat = self.rail(Role::Vbat);
            let runs = self.is_pumping() && vbat.powered && vbat.left.is_none();
            if !runs && self.supplies.pumping.is_some() {
                // The pump's output falls with VBAT, so only what was a fault by then counts.
                self.supplies.watches[index(role)].finish(false, ledger.of(Kind::Range(role)));
            }
            self.supplies.pumping = runs.then(|| self.supplies.pumping.unwrap_or(window.from));
            if !runs && self.supply == Some(Supply::Pump) {
                return;
            }
        }
        let rail = self.rail_use(role, window.from);
        self.supplies.watches[index(role)].window(window, rail, ledger.of(Kind::Range(role)));
    }

    pub(super) fn rail_rests(&mut self, role: Role, level: Level, ledger: &mut Ledger) {
        let rail = *self.rail(role);
        if role == Role::Vcc && !rail.powered {
            self.judge_floating(level, ledger);
        }
        if role == Role::Vdd {
            // So far under its range, VDD is leakage and no supply.
            if !rail.powered || level.mean < f64::from(VDD_RESTS) * self.module.any_vdd().low {
                return;
            }
            self.supplies.vdd_rests_low |= rail.left.is_some() && level.flat;
            let moved = self.supplies.vdd.is_none_or(|vdd| (vdd - level.mean).abs() > 0.005 * vdd + level.error);
            if rail.left.is_none() && moved {
                self.supplies.vdd = Some(level.mean);
                let vdd = Range { low: level.mean - level.error, high: level.mean + level.error };
                ledger.set_conditions(Conditions { vdd, ..ledger.conditions() });
            }
        }
        // A rail that never rose still counts once the lit panel depends on it.
        let (counts, may_be_starting) = match (role, self.supplies.pumping) {
            (Role::Vcc, None) if self.supply == Some(Supply::Pump) => return,
            (Role::Vcc, Some(since)) if level.from < since => return,
            (Role::Vcc, Some(since)) => {
                (rail.powered || level.from >= since + PUMP_START, level.from < since + PUMP_START)
            }
            (Role::Vbat, _) if !rail.powered => (self.is_pumping() && rail.off.is_none(), true),
            _ => (rail.powered, false),
        };
        if counts {
            let rail = RailUse { may_be_starting, ..self.rail_use(role, level.from) };
            self.supplies.watches[index(role)].level(level, rail, ledger.of(Kind::Range(role)));
        }
    }

    /// Only VCC has a diode to lift it, so only there does 0 V show that it is held down.
    fn judge_floating(&mut self, level: Level, ledger: &mut Ledger) {
        let vdd = self.rails[0];
        let had_time = vdd.valid.is_some_and(|valid| !valid.is_seen() || valid.late + Time::ms(2) < level.from);
        if vdd.captured && vdd.powered && vdd.left.is_none() && had_time {
            let grounded = level.mean + level.error < GROUNDED * ledger.conditions().vdd.low;
            let (point, text) =
                (Point::on(Role::Vcc, level.from, "is grounded"), "VCC rests at ground while VDD is on");
            ledger.of(Kind::FloatWhenOff).find(Grade::of(Some(!grounded)), point, || text.into());
        }
    }
}

fn judge_extremes(role: Role, window: &Window, is_on: bool, ledger: &mut Ledger) {
    let (tally, error) = (ledger.of(Kind::AbsMax(role)), window.accuracy + NOISE_PEAK * window.noise);
    // A scope that is set to show the whole rail has steps of up to this size.
    let scope_step = tally.bounds().loose.max.filter(|_| !is_on).map_or(0.0, |max| SCOPE_STEP * max);
    let mut judge = |(value, at): (f32, Time), sides: Sides| {
        tally.measure_against(
            Reading::around(tidy(value.into()), error),
            [Point::on(role, at, "peaks"); 2],
            sides,
            false,
        );
    };
    judge(window.most, Sides::Max);
    // An off rail reads as ground give or take its noise and the probe's offset, and ground may be the limit.
    if f64::from(window.least.0) < -error.max(0.05).max(scope_step) {
        judge(window.least, Sides::Min);
    }
}

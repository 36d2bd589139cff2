//! Mean currents, over the stretches in which the display is in the sheet's state.

use guardband_decode::{Knowledge, Register, Role, Supply};
use guardband_trace::{Amperes, Time};

use super::Device;
use super::test_conditions::Departures;
use crate::engine::instant::{Point, Reading};
use crate::engine::ledger::Ledger;
use crate::engine::samples::Window;
use crate::engine::tally::Grade;
use crate::results::{Load, Worst};
use crate::spec::catalog::Kind;

/// Capacitors charge and drain for this long after any change.
const SETTLING: Time = Time::ms(5);
const SHORTEST: Time = Time::ms(2);
/// How many of the panel's loads are kept.
const LOADS: usize = 32;
/// A fully lit panel that draws less than this part of its limit is not lit.
const LEAST_LOAD: f64 = 0.02;
/// The same, at a lower contrast or supply than the datasheet's.
const LEAST_DIMMED_LOAD: f64 = 0.001;

/// The windows of one current since the last change of state.
#[derive(Clone, Debug)]
struct Stretch {
    kind: Kind,
    from: Time,
    to: Time,
    samples: f64,
    sum: f64,
    variance: f64,
    accuracy: f64,
    /// The part of the glass that is lit, where the current depends on it.
    lit: Option<f64>,
    conditions: Departures,
    /// The panel gets its power through this current.
    feeds_panel: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    captured: bool,
    stretches: [Option<Stretch>; 3],
    last_change: Time,
    last_traffic: Time,
    /// The part of the glass that is lit, and since when.
    lit: (f64, Time),
    picture_changed: bool,
    pub loads: Vec<Load>,
    /// Describes a current that is too low for a panel with every pixel lit.
    missing_load: Option<String>,
}

impl State {
    pub fn new(captured: bool) -> State {
        State { captured, ..State::default() }
    }

    #[inline]
    pub fn picture_changes(&mut self) {
        self.picture_changed = true;
    }
}

impl Device<'_> {
    /// Ends all stretches at a change of state, and those of sleep at mere traffic.
    #[inline]
    pub(super) fn disturb_currents(&mut self, at: Time, changes_state: bool, ledger: &mut Ledger) {
        if !self.currents.captured {
            return;
        }
        self.currents.last_traffic = at;
        if changes_state {
            (self.currents.last_change, self.currents.picture_changed) = (at, true);
        }
        for index in 0..Role::CURRENTS.len() {
            let ends = |stretch: &mut Stretch| changes_state || matches!(stretch.kind, Kind::Sleep(_));
            close(self.currents.stretches[index].take_if(ends), &mut self.currents, ledger);
        }
    }

    /// The rule whose condition holds now for this current, and since when.
    fn condition(&mut self, role: Role, now: Time) -> Option<(Kind, Time)> {
        let (lit, model) = (self.display_on()?, self.model.as_ref()?);
        let is_up = |role: Role| self.rail(role).is_in_range();
        let rail = Role::RAILS[role as usize - Role::Idd as usize];
        let pumps = self.supply == Some(Supply::Pump) && model.pump_on();
        if !is_up(Role::Vdd) || !is_up(rail) || self.reset.is_low() {
            return None;
        }
        if !lit {
            // An unseen panel rail is probably off until the display has been on, and would read as no current.
            let powered = role == Role::Idd || self.rail(rail).captured || self.display.went_off.is_some();
            return (powered && !pumps).then_some((Kind::Sleep(role), self.currents.last_traffic));
        }
        let currents = &mut self.currents;
        if std::mem::take(&mut currents.picture_changed) && model.lit_fraction() != currents.lit.0 {
            currents.lit = (model.lit_fraction(), now);
        }
        let since = if role == Role::Idd { Time::ZERO } else { currents.lit.1 };
        Some((Kind::Operating(role), currents.last_change.max(since)))
    }

    pub(super) fn current_window(&mut self, role: Role, window: &Window, ledger: &mut Ledger) {
        let condition = self.condition(role, window.from).filter(|(_, since)| window.from >= *since + SETTLING);
        let index = role as usize - Role::Idd as usize;
        let Some((kind, _)) = condition else {
            return close(self.currents.stretches[index].take(), &mut self.currents, ledger);
        };
        let lit = Some(self.currents.lit.0).filter(|_| role != Role::Idd && kind == Kind::Operating(role));
        let (from, to, accuracy) = (window.from, window.to, window.accuracy);
        let mut stretch = self.currents.stretches[index].take().unwrap_or_else(|| Stretch {
            kind,
            from,
            to,
            samples: 0.0,
            sum: 0.0,
            variance: 0.0,
            accuracy,
            lit,
            conditions: self.departures(kind, lit.is_some(), ledger),
            feeds_panel: matches!(
                (role, self.supply),
                (Role::Icc, Some(Supply::External)) | (Role::Ibat, Some(Supply::Pump))
            ),
        });
        stretch.to = to;
        stretch.samples += window.count();
        stretch.sum += window.mean * window.count();
        stretch.variance += window.noise.powi(2) * window.count();
        self.currents.stretches[index] = Some(stretch);
    }

    /// Describes a current that is too low for a panel with every pixel lit.
    pub fn missing_load(&self) -> Option<&str> {
        self.currents.missing_load.as_deref()
    }

    /// How the present state differs from the one for which the datasheet states this current.
    fn departures(&self, kind: Kind, depends_on_picture: bool, ledger: &Ledger) -> Departures {
        let mut departures = Departures::default();
        for (rail, stated) in ledger.rule(kind).into_iter().flat_map(|rule| rule.test_conditions.rails()) {
            departures.compare_rail(rail, self.voltage(rail), stated);
        }
        if let (true, Some(model), Some(display)) = (depends_on_picture, &self.model, &self.module.display) {
            let is_known = model.knowledge(Register::Contrast) != Knowledge::Assumed;
            let stated = display.model_after_setup(Supply::External).register(Register::Contrast);
            departures.compare_contrast(is_known.then(|| model.register(Register::Contrast)), stated);
        }
        departures
    }
}

fn close(stretch: Option<Stretch>, state: &mut State, ledger: &mut Ledger) {
    let Some(stretch) = stretch.filter(|stretch| stretch.to - stretch.from >= SHORTEST) else { return };
    let (Kind::Operating(role) | Kind::Sleep(role)) = stretch.kind else { return };
    let (mean, error) =
        (stretch.sum / stretch.samples, stretch.accuracy + 3.0 * stretch.variance.sqrt() / stretch.samples);
    if let Some(lit) = stretch.lit {
        let current = Worst { value: mean, low: mean - error, high: mean + error, at: stretch.from.seconds() };
        state.loads.extend((state.loads.len() < LOADS).then(|| Load { role: role.name().into(), lit, current }));
    }
    let tally = ledger.of(stretch.kind);
    let points = [Point::on(role, stretch.from, "window begins"), Point::on(role, stretch.to, "window ends")];
    let is_partly_lit = stretch.lit.is_some_and(|lit| lit < 1.0);
    if !is_partly_lit && mean + error < -0.5 * tally.bounds().strict.max.unwrap_or(0.0) {
        let text = || "the current is negative; the probe may be reversed, which --invert corrects".into();
        return tally.find(Grade::Undecided, points[0], text);
    }
    let departures = &stretch.conditions;
    let least = if departures.allows_pass() { LEAST_LOAD } else { LEAST_DIMMED_LOAD };
    let is_too_low = tally.bounds().strict.max.is_some_and(|max| mean + error < least * max);
    if stretch.feeds_panel && stretch.lit == Some(1.0) && is_too_low {
        let text = format!(
            "{} is only {} with every pixel lit, so the panel is dark or its current is not measured; \
             check the panel's connection, and the shunt",
            role.pin(),
            Amperes(mean)
        );
        tally.find(Grade::Undecided, points[0], || text.clone());
        state.missing_load.get_or_insert(text);
        return;
    }
    let is_under_limit = tally.bounds().loose.max.is_none_or(|max| mean - error <= max);
    if is_under_limit && is_partly_lit {
        return;
    }
    if is_under_limit && !departures.allows_pass() {
        let current = Amperes(mean);
        tally.why_unmeasured = Some(format!("{current} is within the limit, but proves nothing: {departures}"));
        return;
    }
    let grade = tally.measure(Reading::around(mean, error).sure_if(departures.allows_fail()), points);
    if !departures.is_empty() {
        tally.remark(grade, || departures.to_string());
    }
}

//! The `range` rule of one rail: the levels that it rests at, its ripple, and its excursions.
//!
//! A rail passes through every voltage under its range on its way up and down. So a low value counts only if the
//! part was using the rail, or the rail comes back, or it stays there.

use guardband_decode::Role;
use guardband_trace::Time;

use crate::engine::instant::{Point, Reading, from_pico, pico};
use crate::engine::samples::{Level, Window, tidy};
use crate::engine::tally::{Grade, Tally};

/// Noise is taken to stay within this many standard deviations, over as many samples as a capture has.
pub(super) const NOISE_PEAK: f64 = 6.0;
/// A single sample of a scope is no better known than this part of its value.
const RESOLUTION: f64 = 0.01;
/// A sample this far beyond a limit, as a part of the limit, is reported even if it may be noise.
const CONSPICUOUS: f64 = 0.03;
/// A rail that is switched off is off within this time. One that stays longer under its range has sagged.
const SWITCH_OFF: Time = Time::ms(100);
/// A VDD that goes off under a lit panel and is back within this time has dropped out.
const DROPOUT: Time = Time::ms(50);

const UNKNOWN_USAGE: &str = "the rail is under its range, and the capture does not show whether the display is on; \
    capture the bus from before display-on";

/// Whether the part depends on a rail at some time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Usage {
    Needed,
    Idle,
    /// The capture does not show the part's state.
    Unknown,
}

/// What is known of a rail while a window or a level of it is judged.
#[derive(Clone, Copy, Debug)]
pub(super) struct RailUse {
    pub usage: Usage,
    pub is_powered: bool,
    /// The rail's limit applies. It may not while it is unknown how the panel is powered.
    pub limit_applies: bool,
    /// A pump may still be charging the rail.
    pub may_be_starting: bool,
}

type Value = (Reading, Point);

fn keep_lowest(lowest: &mut Option<Value>, value: Value) {
    let rank = |(reading, _): &Value| (!reading.sure, reading.value);
    if lowest.as_ref().is_none_or(|known| rank(&value) < rank(known)) {
        *lowest = Some(value);
    }
}

/// A time under the range.
#[derive(Clone, Copy, Debug)]
struct Excursion {
    began: Time,
    /// Since when the part has needed the rail in it.
    needed_since: Option<Time>,
    /// The rail was in service before, so it is not on its first way up.
    follows_service: bool,
    lowest: Option<Value>,
    /// The lowest value while the part needed the rail.
    lowest_needed: Option<Value>,
    /// The capture does not show whether the part needed the rail in it.
    may_be_needed: bool,
    /// The part was used in it, or needed the rail for longer than a switch-off takes.
    is_fault: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RangeWatch {
    role: Role,
    /// The last level inside the range that the rail rested at.
    resting: Option<f64>,
    /// The part has used the rail inside its range.
    has_served: bool,
    /// By this time it had come into its range. A slow channel gives the samples before it after the first bytes.
    entered: Time,
    /// It has come into its range before, so a later entry is not its first way up.
    has_been_in_range: bool,
    /// The highest level that it rested at before reaching its range.
    stalled: Option<Value>,
    excursion: Option<Excursion>,
    /// The lowest value inside the range, which counts if the rail comes back to its resting level.
    trough: Option<Value>,
    /// The host has used the part since the last window, while the rail was out of its range.
    is_used_outside: bool,
    /// The same, while the capture does not show whether the part needs the rail.
    may_be_used_outside: bool,
    /// The lowest value at such a time, unless the rail has since come up for the first time.
    doubtful_use: Option<Value>,
    /// The rail counts as needed until this time, although it has gone off.
    needed_until: Time,
    /// When the first excursion that counted began.
    first_fault: Option<Time>,
}

impl RangeWatch {
    pub fn new(role: Role) -> RangeWatch {
        RangeWatch {
            role,
            resting: None,
            has_served: false,
            entered: Time::ZERO,
            has_been_in_range: false,
            stalled: None,
            excursion: None,
            trough: None,
            is_used_outside: false,
            may_be_used_outside: false,
            doubtful_use: None,
            needed_until: Time::ZERO,
            first_fault: None,
        }
    }

    /// When the first excursion that counted began.
    pub fn first_fault(&self) -> Option<Time> {
        self.first_fault
    }

    /// The host sends something for which the part needs this rail.
    #[inline]
    pub fn note_use(&mut self, is_in_range: bool) {
        self.has_served |= is_in_range;
        self.is_used_outside |= !is_in_range;
    }

    /// The host draws while the rail is out of its range, and the capture does not show whether the display is on.
    pub fn note_possible_use_outside(&mut self) {
        self.may_be_used_outside = true;
    }

    pub fn window(&mut self, window: &Window, rail: RailUse, tally: &mut Tally) {
        let is_used = std::mem::take(&mut self.is_used_outside);
        let is_needed =
            is_used || window.from < self.needed_until || (rail.usage == Usage::Needed && !rail.may_be_starting);
        if std::mem::take(&mut self.may_be_used_outside) {
            let lowest = self.extreme(window, window.least, window.least_is_lone, rail, "is low");
            keep_lowest(&mut self.doubtful_use, lowest);
        }
        if !rail.is_powered && !is_needed {
            self.end_excursion(false, tally);
            self.has_served = false;
            return;
        }
        let limit = tally.bounds().loose;
        let lowest = self.extreme(window, window.least, window.least_is_lone, rail, "dips");
        let highest = self.extreme(window, window.most, window.most_is_lone, rail, "peaks");
        let error = highest.0.high - highest.0.value;
        let resting = pico(self.resting.unwrap_or(window.mean));
        let is_conspicuous = |(reading, _): Value| {
            let value = from_pico(reading.value);
            limit.margin(value).is_some_and(|margin| margin < -CONSPICUOUS * value.abs())
        };
        let min = limit.min.map_or(i64::MIN, pico);
        if highest.0.value >= min {
            self.recover(tally);
        }
        if highest.0.value >= resting - error
            && let Some((reading, point)) = self.trough.take()
        {
            tally.measure(reading, [point; 2]);
        }
        let is_in_service = self.resting.is_some() || (self.has_served && window.least.1 >= self.entered);
        self.has_served |= is_needed && lowest.0.low >= min;
        if lowest.0.value < min && ((lowest.0.sure && lowest.0.high < min) || is_conspicuous(lowest)) {
            let excursion = self.extend_excursion(window, lowest, is_in_service, is_needed);
            excursion.is_fault |= is_used;
            excursion.may_be_needed |= rail.usage == Usage::Unknown;
        } else if is_in_service
            && (is_needed || self.role == Role::Vdd)
            && !window.least_is_lone
            && lowest.0.high < resting
        {
            keep_lowest(&mut self.trough, lowest);
        }
        // The overshoot of switching on is judged only against the absolute maximum.
        let is_ripple = !window.most_is_lone && highest.0.low > resting;
        let is_too_high = limit.max.is_some_and(|max| highest.0.value > pico(max)) && is_conspicuous(highest);
        if is_in_service && highest.0.low >= min && (is_ripple || is_too_high) {
            record(highest, tally);
        }
    }

    fn extreme(
        &self,
        window: &Window,
        sample: (f32, Time),
        is_lone: bool,
        rail: RailUse,
        label: &'static str,
    ) -> Value {
        let value = tidy(sample.0.into());
        let error = window.accuracy + NOISE_PEAK * window.scatter + RESOLUTION * value.abs();
        let reading = Reading::around(value, error).sure_if(rail.limit_applies && !is_lone);
        (reading, Point::on(self.role, sample.1, label))
    }

    fn extend_excursion(
        &mut self,
        window: &Window,
        value: Value,
        follows_service: bool,
        is_needed: bool,
    ) -> &mut Excursion {
        let excursion = self.excursion.get_or_insert(Excursion {
            began: window.from,
            needed_since: None,
            follows_service,
            lowest: None,
            lowest_needed: None,
            may_be_needed: false,
            is_fault: false,
        });
        keep_lowest(&mut excursion.lowest, value);
        if is_needed {
            excursion.needed_since.get_or_insert(window.from);
            keep_lowest(&mut excursion.lowest_needed, value);
        }
        excursion.is_fault |= excursion.needed_since.is_some_and(|since| window.from - since >= SWITCH_OFF);
        excursion
    }

    /// The rail is back in its range, so it was not on its way down.
    fn recover(&mut self, tally: &mut Tally) {
        // The logic keeps its state only while VDD holds, whether or not the part is in use.
        if self.role == Role::Vdd
            && let Some(excursion) = self.excursion.as_mut().filter(|excursion| excursion.follows_service)
        {
            excursion.lowest_needed = excursion.lowest;
        }
        let is_doubtful = |excursion: &Excursion| {
            excursion.may_be_needed && excursion.follows_service && excursion.lowest_needed.is_none()
        };
        if let Some(value) = self.excursion.filter(is_doubtful).and_then(|excursion| excursion.lowest) {
            record_in_doubt(value, tally);
        }
        self.end_excursion(true, tally);
    }

    /// Ends the time under the range. `is_on` says that the rail has not gone off.
    fn end_excursion(&mut self, is_on: bool, tally: &mut Tally) {
        let Some(excursion) = self.excursion.take() else { return };
        self.trough = None;
        if let Some(value) =
            excursion.lowest_needed.filter(|_| excursion.is_fault || (is_on && excursion.follows_service))
        {
            self.first_fault.get_or_insert(excursion.began);
            record(value, tally);
        }
    }

    pub fn level(&mut self, level: Level, rail: RailUse, tally: &mut Tally) {
        let is_below = tally.bounds().strict.min.is_some_and(|min| level.mean - level.error < min);
        // A panel rail may be switched off, and hold its charge, while the display is off.
        let may_be_idle = is_below && self.resting.is_some() && rail.usage == Usage::Unknown && self.role != Role::Vdd;
        let reading = Reading::around(level.mean, level.error).sure_if(rail.limit_applies && !may_be_idle);
        let point = Point::on(self.role, level.from, "has settled");
        let is_idle = rail.usage == Usage::Idle && self.resting.is_some() && self.role != Role::Vdd;
        let stays = level.lasting && !rail.may_be_starting && !is_idle;
        if is_below && !stays {
            if self.resting.is_none() && (level.flat || level.from == Time::ZERO) {
                self.stalled = self.stalled.filter(|(best, _)| best.value > reading.value).or(Some((reading, point)));
            }
            return;
        }
        self.stalled = None;
        self.resting = if is_below { self.resting } else { Some(level.mean) };
        let grade = tally.measure(reading, [point; 2]);
        if grade == Grade::Undecided && !rail.limit_applies {
            tally.remark(grade, || "the limit depends on how the panel is powered; give --supply".into());
        } else if grade == Grade::Undecided && may_be_idle {
            tally.remark(grade, || UNKNOWN_USAGE.into());
        }
    }

    /// The rail has entered its range by `at`, so the levels before were steps on its way up.
    pub fn enter_range(&mut self, at: Time) {
        self.stalled = None;
        if !self.has_served && self.resting.is_none() {
            self.entered = at;
            if !std::mem::replace(&mut self.has_been_in_range, true) {
                self.doubtful_use = None;
            }
        }
    }

    /// The rail goes off. Its service, and so an excursion, goes on for as long as the part needs it.
    pub fn switch_off(&mut self, tally: &mut Tally) {
        if let Some(value) = self.stalled.take() {
            record(value, tally);
        }
        self.has_served |= self.resting.take().is_some();
        self.trough = None;
        self.is_used_outside = false;
    }

    /// VDD goes off at `at` while the display is on. That is a dip if it soon comes back.
    pub fn drop_out(&mut self, at: Time, tally: &mut Tally) {
        self.switch_off(tally);
        self.needed_until = at + DROPOUT;
    }

    /// The rail's samples, or its time of being used, are over. `is_on` says that it has not gone off.
    pub fn finish(&mut self, is_on: bool, tally: &mut Tally) {
        self.end_excursion(is_on, tally);
        self.switch_off(tally);
        self.has_served = false;
        if let Some(value) = self.doubtful_use.take() {
            record_in_doubt(value, tally);
        }
    }
}

fn record((reading, point): Value, tally: &mut Tally) {
    if tally.measure(reading, [point; 2]) == Grade::Undecided && !reading.sure && tally.findings.is_empty() {
        let text = "a single sample is outside the range, or the limit may not apply; sample the rail faster, or give --supply";
        tally.remark(Grade::Undecided, || text.into());
    }
}

/// Records a value under the range that is a fault only if the display was on.
fn record_in_doubt((reading, point): Value, tally: &mut Tally) {
    if tally.measure(reading.sure_if(false), [point; 2]) == Grade::Undecided {
        tally.remark(Grade::Undecided, || UNKNOWN_USAGE.into());
    }
}

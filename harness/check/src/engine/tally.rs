//! What one rule has seen: counts, a histogram and the worst occurrence. Its size does not grow with the capture.

use guardband_decode::bus::Lengths;
use guardband_trace::Time;

use super::histogram::Bins;
use super::instant::{Point, Reading, pico};
use crate::results::{Limit, Waveform};
use crate::spec::Bounds;

/// Sample times are rounded to picoseconds, which must not tip a value that lies on its limit.
pub(super) const ROUNDING: i64 = 3;
/// How many different findings a rule's reason lists.
const FINDINGS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    Pass,
    Advice,
    Undecided,
    Fail,
}

/// The bounds that bind an occurrence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sides {
    Both,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug)]
struct Window {
    min: i64,
    max: i64,
}

impl Window {
    fn new(limit: Limit) -> Window {
        Window { min: limit.min.map_or(-Window::OPEN, pico), max: limit.max.map_or(Window::OPEN, pico) }
    }

    const OPEN: i64 = i64::MAX / 4;

    fn only(self, sides: Sides) -> Window {
        Window {
            min: if sides == Sides::Max { -Window::OPEN } else { self.min },
            max: if sides == Sides::Min { Window::OPEN } else { self.max },
        }
    }

    fn holds(self, reading: Reading) -> bool {
        reading.low + ROUNDING >= self.min && reading.high - ROUNDING <= self.max
    }

    fn excludes(self, reading: Reading) -> bool {
        reading.high + ROUNDING < self.min || reading.low - ROUNDING > self.max
    }

    fn margin(self, value: i64) -> i64 {
        value.saturating_sub(self.min).min(self.max.saturating_sub(value))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Occurrence {
    pub grade: Grade,
    pub margin: i64,
    /// `None` for a finding that has no value.
    pub reading: Option<Reading>,
    pub points: [Point; 2],
    pub bounds: Bounds,
    pub sides: Sides,
    pub output: bool,
    /// A stricter table that may not apply is all that keeps it from a verdict.
    pub between_tables: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    /// For levels that the host drives, and for those that the module drives.
    bounds: [Bounds; 2],
    windows: Option<[[Window; 2]; 2]>,
    /// The error of the times given to `count_if_calm`, and those of them that pass and are no new worst.
    error: Option<i64>,
    clock_error: f64,
    calm_from: i64,
    calm_span: u64,
    /// The first and last of those times that fit in 32 bits.
    calm_brief: (i32, i32),
    pub bins: Bins,
    /// Occurrences that have no value.
    pub events: u64,
    pub violations: u64,
    pub undecided: u64,
    pub advised: u64,
    pub worst: Option<Occurrence>,
    pub findings: Vec<(Grade, String)>,
    /// When the rule was first broken, as a limit or as advice.
    pub first_violation: Option<Time>,
    /// Why nothing was counted, where that is known better than from the rule's kind.
    pub why_unmeasured: Option<String>,
    pub waveform: Option<Waveform>,
    /// The waveform is not yet that of the worst occurrence.
    pub stale: bool,
}

impl Tally {
    pub fn set_bounds(&mut self, bounds: [Bounds; 2]) {
        self.bounds = bounds;
        self.windows = Some(bounds.map(|bounds| [Window::new(bounds.strict), Window::new(bounds.loose)]));
        self.find_calm();
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds[0]
    }

    /// A time given to `count_if_calm` is off by at most `error`, and by `clock_error` of itself.
    pub fn set_error(&mut self, error: i64, clock_error: f64) {
        self.error = Some(error);
        self.clock_error = clock_error;
        self.find_calm();
    }

    /// Forgets all that was recorded, and keeps the limits.
    pub fn clear(&mut self) {
        let Tally { bounds, windows, error, clock_error, .. } = *self;
        *self = Tally { bounds, windows, error, clock_error, ..Tally::default() };
        self.find_calm();
    }

    fn find_calm(&mut self) {
        let (from, to) = match (self.windows, self.error, &self.worst) {
            (None, ..) => (1, Window::OPEN),
            (Some([[strict, _], _]), Some(error), Some(worst)) => {
                let clearance = |limit: i64| {
                    let drift = (limit.max(0) + error) as f64 * self.clock_error / (1.0 - self.clock_error);
                    let error = error + drift.ceil() as i64;
                    (if worst.grade == Grade::Pass { worst.margin.max(error) } else { error }) - ROUNDING
                };
                let from = strict.min.saturating_add(clearance(strict.min));
                (from.max(1), strict.max.saturating_sub(clearance(strict.max)))
            }
            _ => (1, 0),
        };
        (self.calm_from, self.calm_span) = (from, u64::try_from(to.saturating_sub(from) + 1).unwrap_or(0));
        self.calm_brief = i32::try_from(from).map_or((1, 0), |from| (from, to.clamp(0, i32::MAX.into()) as i32));
    }

    /// Whether `count_if_calm` would count each of them.
    #[inline(always)]
    pub fn are_calm<const N: usize>(&self, list: &Lengths<N>) -> bool {
        let (from, to) = (self.calm_brief.0.max(1), self.calm_brief.1);
        let mut stirring = 0;
        for (length, present) in list.picoseconds.iter().zip(&list.present) {
            stirring |= u32::from((*length < from) | (*length > to)) & present;
        }
        stirring == 0
    }

    /// Counts a time that passes and is no new worst, as nearly all do. Any other must go to `measure`.
    #[inline]
    pub fn count_if_calm(&mut self, value: i64) -> bool {
        let calm = (value.wrapping_sub(self.calm_from) as u64) < self.calm_span;
        if calm {
            self.bins.add_positive(value);
        }
        calm
    }

    pub fn measure(&mut self, reading: Reading, points: [Point; 2]) -> Grade {
        self.measure_against(reading, points, Sides::Both, false)
    }

    pub fn measure_against(&mut self, reading: Reading, points: [Point; 2], sides: Sides, output: bool) -> Grade {
        self.bins.add(reading.value);
        let grade = self.rank(reading, points, sides, output);
        self.count(grade);
        grade
    }

    /// Grades a reading and keeps it if it is the worst, without counting it.
    pub fn rank(&mut self, reading: Reading, points: [Point; 2], sides: Sides, output: bool) -> Grade {
        let Some(windows) = self.windows else { return Grade::Pass };
        let side = usize::from(output);
        self.rank_in(windows[side], self.bounds[side], reading, points, sides, output)
    }

    /// As `rank`, against the limits of that moment in place of the tally's own.
    pub fn rank_within(&mut self, bounds: Bounds, reading: Reading, points: [Point; 2]) -> Grade {
        let windows = [Window::new(bounds.strict), Window::new(bounds.loose)];
        self.rank_in(windows, bounds, reading, points, Sides::Both, false)
    }

    fn rank_in(
        &mut self,
        windows: [Window; 2],
        bounds: Bounds,
        reading: Reading,
        points: [Point; 2],
        sides: Sides,
        output: bool,
    ) -> Grade {
        let [strict, loose] = windows.map(|window| window.only(sides));
        let grade = match () {
            () if strict.holds(reading) => Grade::Pass,
            () if reading.sure && loose.excludes(reading) => Grade::Fail,
            () => Grade::Undecided,
        };
        self.note_violation(grade, points[0].at.max(points[1].at));
        let margin = strict.margin(reading.value);
        if self
            .worst
            .as_ref()
            .is_none_or(|worst| grade > worst.grade || (grade == worst.grade && margin < worst.margin - ROUNDING))
        {
            // An output level that may be within its own limit needs a better instrument, and no lighter load.
            let between_tables = grade == Grade::Undecided
                && ((loose.holds(reading) && !output) || (reading.sure && strict.excludes(reading)));
            self.replace_worst(Occurrence {
                grade,
                margin,
                reading: Some(reading),
                points,
                bounds,
                sides,
                output,
                between_tables,
            });
        }
        grade
    }

    /// Counts a value that the user stated. It is exact, so it gets no allowance for rounding.
    pub fn measure_stated(&mut self, value: f64) {
        let reading = Reading::around(value, 0.0);
        let holds = self.bounds[0].loose.margin(value).is_none_or(|margin| margin >= -1e-9 * value.abs());
        let grade = Grade::of(Some(holds));
        self.events += 1;
        self.count(grade);
        self.replace_worst(Occurrence {
            grade,
            margin: 0,
            reading: Some(reading),
            points: [Point::default(); 2],
            bounds: self.bounds[0],
            sides: Sides::Both,
            output: false,
            between_tables: false,
        });
    }

    fn note_violation(&mut self, grade: Grade, at: Time) {
        if matches!(grade, Grade::Advice | Grade::Fail) {
            self.first_violation = Some(self.first_violation.map_or(at, |first| first.min(at)));
        }
    }

    fn replace_worst(&mut self, occurrence: Occurrence) {
        (self.worst, self.stale) = (Some(occurrence), true);
        self.find_calm();
    }

    fn count(&mut self, grade: Grade) {
        self.advised += u64::from(grade == Grade::Advice);
        self.undecided += u64::from(grade == Grade::Undecided);
        self.violations += u64::from(grade == Grade::Fail);
    }

    pub fn pass(&mut self) {
        self.events += 1;
    }

    /// Records an occurrence that has no value. `text` says what was found.
    pub fn find(&mut self, grade: Grade, point: Point, text: impl FnOnce() -> String) {
        self.find_unnamed(grade, point);
        if grade != Grade::Pass {
            self.remark(grade, text);
        }
    }

    pub fn find_unnamed(&mut self, grade: Grade, point: Point) {
        self.events += 1;
        self.count(grade);
        self.note_violation(grade, point.at);
        if grade != Grade::Pass && self.worst.as_ref().is_none_or(|worst| grade > worst.grade) {
            let (bounds, points) = (self.bounds[0], [point; 2]);
            self.replace_worst(Occurrence {
                grade,
                margin: Window::OPEN,
                reading: None,
                points,
                bounds,
                sides: Sides::Both,
                output: false,
                between_tables: false,
            });
        }
    }

    /// Adds to the reason that is given if the rule ends with this grade.
    pub fn remark(&mut self, grade: Grade, text: impl FnOnce() -> String) {
        // Past the first findings, more of the same would only cost time.
        let seen = self.advised + self.undecided + self.violations;
        let listed = self.findings.iter().filter(|(own, _)| *own == grade).count();
        if listed == 0 || (listed < FINDINGS && seen < 1000) {
            let finding = (grade, text());
            if !self.findings.contains(&finding) {
                self.findings.push(finding);
            }
        }
    }
}

impl Grade {
    /// Of a violation, by whether the evidence proves it.
    pub fn broken(proven: bool) -> Grade {
        if proven { Grade::Fail } else { Grade::Undecided }
    }

    pub fn of(holds: Option<bool>) -> Grade {
        holds.map_or(Grade::Undecided, |holds| if holds { Grade::Pass } else { Grade::Fail })
    }
}

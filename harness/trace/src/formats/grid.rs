//! The sample period of a file that lists times: the coarsest grid that they all lie on.
//!
//! A grid that is too coarse only widens intervals, so every doubt is settled that way.

use crate::{Hertz, SampleClock, Time};

/// How many times a reader looks at before it states a rate.
pub(super) const SURVEYED: usize = 100_000;
/// The shortest gap is tried as up to this many periods.
const MOST_PERIODS: i64 = 20_000;

/// Finds the clock of `times`, which rise and were printed in steps of `tick`, and notes how.
/// `exact` says that they are a simulator's, which are as good as their last digit.
pub(super) fn clock(
    file: &str,
    times: &[Time],
    tick: Time,
    exact: bool,
    assumptions: &mut Vec<String>,
) -> Option<SampleClock> {
    let tick = tick.0.max(1);
    let mut gaps: Vec<i64> = times.windows(2).map(|pair| (pair[1] - pair[0]).0).filter(|&gap| gap > 0).collect();
    gaps.sort_unstable();
    let common = gaps.iter().fold(0, |common, &gap| gcd(common, gap));
    // Changes in neighbouring steps, again and again, show samples that close together.
    let dense = gaps.iter().take_while(|&&gap| gap == tick).count() >= 8;
    gaps.dedup();

    let whole = (common > tick || common == tick && (exact || dense)).then_some(common as f64);
    let clock = rounded_grid(&gaps, times, tick, common).or(whole).and_then(clock_of_period);
    assumptions.push(match clock {
        Some(clock) => format!(
            "{file} states no sample rate. Its times lie on a grid of {}, so {} is used. If that is wrong, give `--sample-rate`.",
            clock.period(),
            clock.rate()
        ),
        None => format!(
            "{file} states no sample rate, and its times lie on no grid coarser than their last digit. \
             Give `--sample-rate` to have it timed."
        ),
    });
    clock
}

/// The first and last times mark the ends of an export or a dump, which need not be on the grid.
pub(super) fn without_ends(times: &[Time]) -> &[Time] {
    if times.len() > 8 { &times[1..times.len() - 1] } else { times }
}

fn gcd(a: i64, b: i64) -> i64 {
    if a == 0 { b } else { gcd(b % a, a) }
}

/// A period in picoseconds, longer than `common`, that is no whole number of ticks: 24 MS/s printed in nanoseconds.
fn rounded_grid(gaps: &[i64], times: &[Time], tick: i64, common: i64) -> Option<f64> {
    // So few gaps fit some grid by chance.
    if gaps.len() < 4 {
        return None;
    }
    let (shortest, play) = (gaps[0] as f64, tick as f64 + 1.0);
    let finest = (3.0 * play).max(common as f64 + play);
    let spans: Vec<i64> = times.iter().map(|&time| (time - times[0]).0).collect();
    let counts = (1..=MOST_PERIODS).map(|count| count as f64).take_while(|count| shortest / count > finest);
    counts.into_iter().find_map(|count| {
        let start = ((shortest - play) / count, (shortest + play) / count);
        let (low, high) = gaps.iter().chain(&spans).try_fold(start, |(low, high), &span| {
            let (least, most) = (span as f64 - play, span as f64 + play);
            let (fewest, most_periods) = ((least / high).ceil(), (most / low).floor());
            if fewest == most_periods && fewest > 0.0 {
                return Some((low.max(least / fewest), high.min(most / fewest)));
            }
            (fewest <= most_periods).then_some((low, high))
        })?;
        let period = simplest_period(low, high);
        // Rounding spreads the times over one tick around the grid.
        let errors = spans.iter().map(|&span| span as f64 - (span as f64 / period).round() * period);
        let (early, late) = errors.fold((0.0, 0.0), |(early, late), error| (error.min(early), error.max(late)));
        (late - early <= 1.5 * play).then_some(period)
    })
}

/// The period in picoseconds between `low` and `high` that takes the fewest digits to write, as a period or as a rate.
pub(super) fn simplest_period(low: f64, high: f64) -> f64 {
    let middle = (low + high) / 2.0;
    let round = |value: f64, digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
    let candidates = (0..12).flat_map(|digits| [1e12 / round(1e12 / middle, digits), round(middle, digits)]);
    candidates.into_iter().find(|period| (low..=high).contains(period)).unwrap_or(middle)
}

/// The clock with this period in picoseconds. Its rate is kept free of rounding noise.
pub(super) fn clock_of_period(period: f64) -> Option<SampleClock> {
    let rate = 1e12 / period;
    SampleClock::new(Hertz(if (rate - rate.round()).abs() < rate * 1e-14 { rate.round() } else { rate }))
}

/// Puts rounded times back on their samples, so that rounding adds nothing to an interval.
#[derive(Clone, Copy)]
pub(super) struct Snap {
    /// `None` where the times are not rounded.
    clock: Option<SampleClock>,
    tick: Time,
}

impl Snap {
    pub fn new(clock: Option<SampleClock>, tick: Time) -> Snap {
        let tick = tick.max(Time(1));
        let rounded = |clock: &SampleClock| clock.whole_period().is_none_or(|period| period.0 % tick.0 != 0);
        Snap {
            clock: clock.filter(|clock| clock.period() > tick * 3 && clock.period() < Time::ms(1000)).filter(rounded),
            tick,
        }
    }

    #[inline]
    pub fn apply(self, at: Time) -> Time {
        let Some(clock) = self.clock else { return at };
        let nearest = clock.time((at.seconds() * clock.rate().0 + 0.5) as u64);
        if (nearest - at).abs() <= self.tick + Time(1) { nearest } else { at }
    }
}

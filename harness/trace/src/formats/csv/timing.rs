//! How a table's rows map to time.

use super::cells::Stamp;
use super::columns::{Axis, Columns};
use super::head::Head;
use crate::error::quote;
use crate::formats::grid::{self, Snap};
use crate::formats::{GIVE_RATE, OpenOptions, parse_rate};
use crate::{Error, Hertz, SampleClock, Time, Unit, spelling};

/// What a first look at the rows shows.
#[derive(Default)]
pub(super) struct Survey {
    /// From the first row's.
    pub times: Vec<Time>,
    first: i128,
    /// The finest last digit of any time; and of those with an exponent, the most digits and the largest first digit.
    finest: Option<i32>,
    digits: i32,
    largest: i32,
}

impl Survey {
    /// `false` if the time is too far from the first.
    pub fn add(&mut self, stamp: Stamp) -> bool {
        if self.times.is_empty() {
            self.first = stamp.picoseconds;
        }
        if stamp.picoseconds != 0 {
            self.finest = Some(self.finest.map_or(stamp.last_digit, |finest| finest.min(stamp.last_digit)));
        }
        if stamp.scientific && stamp.digits > 0 {
            self.digits = self.digits.max(stamp.digits);
            self.largest = self.largest.max(stamp.last_digit + stamp.digits);
        }
        since(stamp, self.first).map(|at| self.times.push(at)).is_some()
    }

    fn tick(&self) -> Time {
        power_of_ten(self.finest.unwrap_or(0))
    }

    /// With an exponent and a fixed number of digits, later times are printed more coarsely.
    fn coarsest_tick(&self) -> Time {
        self.tick().max(power_of_ten(self.largest - self.digits))
    }
}

fn power_of_ten(power: i32) -> Time {
    Time(10i64.pow(power.clamp(0, 17) as u32))
}

#[inline]
fn since(stamp: Stamp, first: i128) -> Option<Time> {
    let at = stamp.picoseconds - first;
    (at.abs() <= Time::LONGEST.0.into()).then_some(Time(at as i64))
}

enum Spacing {
    /// One row a sample. A row's stated time may be this far from its sample's.
    Even { clock: SampleClock, play: Time },
    /// Rows are numbered in steps of `step`. Analog ones skip no number.
    Counted { clock: SampleClock, step: i64, every: bool },
    /// Only changes are listed.
    Listed(Snap),
}

pub(super) struct Timing {
    spacing: Spacing,
    first: i128,
    longest: u64,
    pub clock: Option<SampleClock>,
    pub start: Option<Time>,
    /// The last row is a sample, not a mark of the end.
    pub ends_on_sample: bool,
}

/// The rate that the lines above the table state.
pub(super) fn stated_rate(file: &str, head: &Head, increment: Option<&str>) -> Option<Result<Hertz, Error>> {
    if let Some(rate) = head.setting(&["samplerate", "sample rate", "sampling rate"]) {
        return Some(parse_rate(file, &rate[0]));
    }
    let intervals = ["sample interval", "sampling interval", "sampling period", "sample period", "xincrement"];
    let interval = increment.map(str::to_owned).or_else(|| head.setting(&intervals).map(|values| values[0].clone()))?;
    let rate =
        seconds(head, &interval).filter(|&period| period > 0.0).and_then(|period| grid::clock_of_period(period * 1e12));
    let impossible = || Error::new(file, format!("its sample interval {} is impossible", quote(&interval)), GIVE_RATE);
    Some(rate.map(SampleClock::rate).ok_or_else(impossible))
}

fn seconds(head: &Head, text: &str) -> Option<f64> {
    let with_unit = || spelling::quantity(text).ok().filter(|time| time.unit == Unit::Second).map(|time| time.value);
    head.dialect.number(text.trim().as_bytes()).or_else(|| spelling::number(text, 0).ok()).or_else(with_unit)
}

impl Timing {
    pub fn find(
        file: &str,
        (head, columns, survey): (&Head, &Columns, &Survey),
        analog: bool,
        options: &OpenOptions,
        assumptions: &mut Vec<String>,
    ) -> Result<Timing, Error> {
        let stated = stated_rate(file, head, columns.increment.as_deref());
        let in_range = |start: &Time| (-Time::LONGEST..=Time::LONGEST).contains(start);
        let mut start = i64::try_from(survey.first).ok().map(Time).filter(in_range);
        let (clock, spacing) = match (columns.axis, truncated_period(head, survey, stated.as_ref())) {
            (Axis::Seconds { .. }, Some(step)) => {
                start = None;
                let clock = options.required_clock(file, stated, assumptions)?;
                (clock, Spacing::Counted { clock, step, every: analog })
            }
            (Axis::Index { .. } | Axis::Rows, _) => {
                let clock = options.required_clock(file, stated, assumptions)?;
                let zero = columns.start.as_deref().and_then(|zero| seconds(head, zero));
                start =
                    zero.map(|zero| Time::from_seconds(zero + survey.first as f64 / clock.rate().0)).filter(in_range);
                (clock, Spacing::Counted { clock, step: 1, every: analog })
            }
            _ if analog => {
                let (clock, play) = even_clock(file, survey, stated)?;
                if options.sample_rate.is_some_and(|given| given != clock.rate()) {
                    assumptions
                        .push(format!("The time column of {file} shows {}, which is used for it.", clock.rate()));
                }
                (clock, Spacing::Even { clock, play })
            }
            _ => {
                let clock = listed_clock(file, survey, options.clock(file, stated, assumptions)?, assumptions);
                let period = clock.map_or(Time::ZERO, SampleClock::period);
                let adjacent = |pair: &[Time]| pair[1] - pair[0] < period + period / 2;
                let ends_on_sample = head.mentions("libsigrok") || survey.times.windows(2).all(adjacent);
                let spacing = Spacing::Listed(Snap::new(clock, survey.tick()));
                return Ok(Timing { spacing, first: survey.first, longest: 0, clock, start, ends_on_sample });
            }
        };
        let longest = clock.index(Time::LONGEST);
        Ok(Timing { spacing, first: survey.first, longest, clock: Some(clock), start, ends_on_sample: true })
    }

    /// The time of row number `row`, or the cause and next step of an error.
    #[inline]
    pub fn place(&self, stamp: Stamp, row: u64) -> Result<Time, (String, &'static str)> {
        const EVEN: &str = "export the samples at one fixed rate, with no row left out";
        let too_long = || ("the time is beyond the limit of 1000000 s".to_owned(), "check the unit of the time column");
        let at = since(stamp, self.first).ok_or_else(too_long)?;
        match self.spacing {
            Spacing::Listed(snap) => Ok(snap.apply(at)),
            Spacing::Counted { step, .. } if at.0 < 0 || at.0 % step != 0 => {
                Err(("time runs backwards or is not on a sample".to_owned(), EVEN))
            }
            Spacing::Counted { clock, step, every } => match (at.0 / step) as u64 {
                sample if every && sample != row => Err((format!("sample {sample} stands where {row} is due"), EVEN)),
                sample => (sample <= self.longest).then(|| clock.time(sample)).ok_or_else(too_long),
            },
            Spacing::Even { clock, play } => {
                let due = (row <= self.longest).then(|| clock.time(row)).ok_or_else(too_long)?;
                // Some oscilloscopes keep times as 32-bit floats.
                let printing = if stamp.scientific { power_of_ten(stamp.last_digit) } else { Time::ZERO };
                if (at - due).abs() > play + printing + at.abs() / 4_000_000 {
                    let cause = format!(
                        "the rows are not evenly spaced: this one is {} off a steady {}",
                        at - due,
                        clock.rate()
                    );
                    return Err((cause, EVEN));
                }
                Ok(due)
            }
        }
    }
}

/// The unit of a time column that has no heading for it, as a power of ten of seconds.
pub(super) fn unstated_unit(file: &str, head: &Head, cell: usize, assumptions: &mut Vec<String>) -> Result<i32, Error> {
    let rate = stated_rate(file, head, None).transpose().ok().flatten();
    if let (true, Some(rate)) = (head.mentions("libsigrok"), rate) {
        return Ok(sigrok_unit(rate));
    }
    let whole =
        |row: &super::head::Row| row.cell(cell).trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    if head.data.iter().all(whole) {
        let cause = "its time column is ambiguous: it has whole numbers and no unit";
        return Err(Error::new(file, cause, "put the unit in its heading, as in `Time (us)`, or head it `Sample`"));
    }
    // A stated rate confirms the unit only where the rows are one sample apart in seconds.
    let times: Vec<f64> = head.data.iter().filter_map(|row| head.dialect.number(row.cell(cell).as_bytes())).collect();
    let step = times.first().zip(times.last()).map(|(first, last)| (last - first) / (times.len() - 1) as f64);
    if !rate.zip(step).is_some_and(|(rate, step)| (0.5..2.0).contains(&(rate.0 * step))) {
        assumptions.push(format!(
            "The time column of {file} has no unit, and is read as seconds. If that is wrong, head it as in `Time (ms)`."
        ));
    }
    Ok(0)
}

/// sigrok counts in the largest of seconds, milliseconds and so on that is no longer than a sample.
fn sigrok_unit(rate: Hertz) -> i32 {
    (0..=4).map(|step| -3 * step).find(|&power| 10f64.powi(-power) >= rate.0).unwrap_or(-12)
}

/// libsigrok 0.5 adds a period rounded down for each sample, such as 41 ns at 24 MS/s, so its times run slow.
/// Its first row is one such period, where later versions print zero.
fn truncated_period(head: &Head, survey: &Survey, stated: Option<&Result<Hertz, Error>>) -> Option<i64> {
    let rate = *stated?.as_ref().ok().filter(|rate| rate.0 >= 1.0 && head.mentions("libsigrok"))?;
    let unit = power_of_ten(sigrok_unit(rate) + 12).0;
    let step = (1e12 / rate.0) as i64 / unit * unit;
    (step > 0 && survey.first == step.into()).then_some(step)
}

fn even_clock(file: &str, survey: &Survey, stated: Option<Result<Hertz, Error>>) -> Result<(SampleClock, Time), Error> {
    let stated = stated.transpose()?.and_then(SampleClock::new);
    let (steps, span) = (survey.times.len() as f64 - 1.0, survey.times[survey.times.len() - 1]);
    let tick = survey.coarsest_tick();
    // Beyond a second or so from zero, times come from a logger's clock and not from a 32-bit float.
    let noise =
        if survey.first.abs() < 10i128.pow(13) { (survey.first.abs() as f64 + span.0 as f64) * 2e-7 } else { 0.0 };
    let doubt = (tick.0 as f64 + noise).min(span.0 as f64 / 2.0);
    let (low, high) = ((span.0 as f64 - doubt) / steps, (span.0 as f64 + doubt) / steps);
    let fitted = || grid::clock_of_period(grid::simplest_period(low, high));
    let agrees = |clock: &SampleClock| steps == 0.0 || (low..=high).contains(&(1e12 / clock.rate().0));
    // A rate printed to six digits agrees too, where the times show a rounder period.
    let clock = stated.filter(agrees).filter(|clock| clock.rate().0.fract() == 0.0 && clock.rate().0 % 100.0 == 0.0);
    let mut clock = clock.or_else(fitted).or(stated.filter(agrees)).ok_or_else(|| {
        Error::new(
            file,
            "its time column does not advance, so the sample rate is zero or unknown",
            "export more samples",
        )
    })?;
    // Rows that are missing spoil that fit. The usual step then gives an error at the right line.
    let mut gaps: Vec<Time> = survey.times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    if let [.., widest] = gaps[..]
        && let usual = gaps[gaps.len() / 2]
        && usual > Time::ZERO
        && widest > usual + usual / 2 + if usual > tick { tick } else { Time::ZERO }
        && (usual > tick || gaps[gaps.len() * 9 / 10] == usual && gaps[0] == usual)
    {
        clock = grid::clock_of_period(usual.0 as f64).unwrap_or(clock);
    }
    let rounding = if clock.period().0 % survey.tick().0 == 0 { Time::ZERO } else { survey.tick() };
    Ok((clock, clock.period() * 3 / 10 + rounding + Time(noise as i64)))
}

fn listed_clock(
    file: &str,
    survey: &Survey,
    known: Option<SampleClock>,
    assumptions: &mut Vec<String>,
) -> Option<SampleClock> {
    let changes = grid::without_ends(&survey.times);
    let clock = known.or_else(|| grid::clock(file, changes, survey.tick(), false, assumptions))?;
    let coarsest = survey.coarsest_tick();
    if survey.digits < 3 || coarsest <= clock.period() {
        return Some(clock);
    }
    assumptions.push(format!("The times of {file} are rounded to {coarsest}, which is used as its sample period."));
    grid::clock_of_period(coarsest.0 as f64)
}

//! The `framing` rule, and the account of traffic that could not be decoded.

use guardband_decode::bus::{Oddity, Spike, Timing};
use guardband_trace::Time;

use crate::engine::instant::{Point, Reading};
use crate::engine::ledger::Ledger;
use crate::engine::tally::{Grade, ROUNDING};
use crate::spec::catalog::Kind;

/// Supplies that come and go make a few clocks, and clearing a stuck I2C bus takes nine and a STOP.
pub(in crate::engine) const HARMLESS_CLOCKS: u64 = 10;

#[derive(Clone, Debug, Default)]
pub(in crate::engine) struct Framing {
    pub bytes: u64,
    /// The sample period of the bus lines.
    period: Time,
    /// An I2C transfer has begun and has not been stopped.
    pub is_open: bool,
    /// The clocks outside any transfer since the last byte, and when they began.
    pub trailing_clocks: Option<(Time, u64)>,
    pub clearing_clocks: u64,
    glitches: u64,
    unreadable: u64,
    pub cut_clocks: u64,
    pub stray_clocks: u64,
    first_stray: Time,
    /// An I2C transfer has rested since this time with no STOP, and no repeated START has taken it up.
    resting: Option<Time>,
    has_stop: bool,
}

impl Framing {
    pub fn new(period: Time) -> Framing {
        Framing { period, ..Framing::default() }
    }

    #[inline]
    pub fn byte(&mut self) {
        self.bytes += 1;
        self.is_open = true;
        self.trailing_clocks = None;
    }

    /// No limit binds the wait before a repeated START.
    pub fn restart(&mut self) {
        self.resting = None;
    }

    pub fn stop(&mut self) {
        self.has_stop = true;
        self.is_open = false;
    }

    /// A resting transfer is over for good, or else the capture ends.
    pub fn give_up_resting(&mut self, for_good: bool, ledger: &mut Ledger) {
        if let Some(at) = self.resting.take() {
            // A host that is seen to make STOPs may only have paused.
            let grade = Grade::broken(for_good || !self.has_stop);
            ledger.of(Kind::Framing).find(grade, Point::new(at, "no STOP"), || Oddity::NoStop.to_string());
        }
    }

    pub fn oddity(&mut self, at: Time, oddity: Oddity, ledger: &mut Ledger) {
        let (grade, point) = match oddity {
            Oddity::Cut { clocks } => return self.cut_clocks += clocks,
            Oddity::NoStop => return self.resting = Some(at),
            Oddity::BusClear { clocks } => return self.clearing_clocks += clocks,
            Oddity::Spike(spike) => return self.spike(at, spike, ledger),
            Oddity::Stray { clocks } => {
                self.trailing_clocks.get_or_insert((at, 0)).1 += clocks;
                if self.stray_clocks == 0 {
                    self.first_stray = at;
                }
                self.stray_clocks += clocks;
                if clocks <= HARMLESS_CLOCKS {
                    return;
                }
                (Grade::Undecided, Point::new(at, "no START"))
            }
            Oddity::Glitch(role) => {
                self.glitches += 1;
                return ledger.of(Kind::Framing).find_unnamed(Grade::Undecided, Point::on(role, at, "glitches"));
            }
            Oddity::Unreadable | Oddity::Unaligned => {
                self.unreadable += u64::from(oddity == Oddity::Unreadable);
                (Grade::Undecided, Point::new(at, "unreadable"))
            }
            _ => (Grade::Fail, Point::new(at, "malformed")),
        };
        ledger.of(Kind::Framing).find(grade, point, || oddity.to_string());
    }

    fn spike(&mut self, at: Time, Spike { role, rising, width }: Spike, ledger: &mut Ledger) {
        let reading =
            Reading { value: width.0, low: (width - self.period).0, high: (width + self.period).0, sure: true };
        let points = [Point::edge(role, at, rising), Point::edge(role, at + width, !rising)];
        let tally = ledger.of(Kind::Spike);
        // A pulse is shorter than its upper bound, so one whose bound is the filter's width is suppressed.
        let reading = Reading { high: reading.high - 2 * ROUNDING, ..reading };
        if tally.measure(reading, points) != Grade::Fail {
            let text = || format!("a pulse on {} may be long enough to pass the spike filter", role.pin());
            ledger.of(Kind::Framing).find(Grade::Undecided, Point::on(role, at, "pulses"), text);
        }
    }

    pub fn finish(&mut self, powered: bool, ledger: &mut Ledger) {
        self.give_up_resting(!powered, ledger);
        let spikes = ledger.of(Kind::Spike);
        if spikes.bounds().strict.min.is_some_and(|width| self.period <= Time::from_seconds(width)) {
            spikes.events += self.bytes;
        }
        let tally = ledger.of(Kind::Framing);
        tally.events += self.bytes;
        if self.glitches > 0 {
            let text: String = match self.glitches {
                1 => "1 one-sample glitch, which may be a spike and proves no limit broken".into(),
                count => format!("{count} one-sample glitches, which may be spikes and prove no limit broken"),
            };
            tally.findings.insert(0, (Grade::Undecided, text.clone()));
            tally.findings.push((Grade::Fail, format!("also {text}")));
        }
        if self.stray_clocks > self.bytes.max(4 * HARMLESS_CLOCKS) {
            let text = || format!("{} clocks in all lie outside any transfer", self.stray_clocks);
            tally.find(Grade::Undecided, Point::new(self.first_stray, "stray"), text);
        }
        if tally.undecided > 0 {
            tally.findings.push((Grade::Undecided, "a faster capture or a scope would show what the lines did".into()));
        }
        // A clock pulse that fell between two samples was not timed either.
        for timing in [Timing::Cycle, Timing::Low, Timing::High].into_iter().filter(|_| self.unreadable > 0) {
            let tally = &mut ledger[timing as usize];
            if tally.worst.as_ref().is_some_and(|worst| worst.grade == Grade::Pass) {
                tally.undecided += 1;
                tally
                    .remark(Grade::Undecided, || "clock pulses may have fallen between samples; capture faster".into());
            }
        }
    }
}

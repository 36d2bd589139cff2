//! Turns pairs of edges into intervals, and measures runs of clock cycles as one span.

use guardband_decode::Bus;
use guardband_decode::bus::{Edge, Timing};
use guardband_trace::Time;

use crate::engine::instant::{Instant, Point, Reading, pico};
use crate::engine::ledger::{Ledger, TIMINGS};
use crate::engine::samples::Front;
use crate::engine::tally::{Grade, Sides};
use crate::spec::EdgePoint;
use crate::spec::catalog::Kind;

/// A burst of this many cycles, whose mean cannot be told from the limit, shows that faster sampling would not help.
const CYCLES_AT_LIMIT: i64 = 200;

/// Consecutive cycles that together fall short of their minimum.
#[derive(Clone, Copy, Debug)]
struct Span {
    first: Edge,
    start: Instant,
    /// Where the next cycle must begin to belong to it.
    end: Time,
    cycles: i64,
    /// The end and count at which it fell furthest short, and by how much.
    peak: (Edge, Instant, i64),
    shortfall: i64,
    has_violation: bool,
}

pub(in crate::engine) struct Clocking {
    /// For each timing, where on its two edges it is taken.
    points: Vec<[Option<EdgePoint>; 2]>,
    /// No table of the module has a longer minimum cycle.
    longest_minimum: i64,
    span: Option<Span>,
}

impl Clocking {
    pub fn new(bus: Bus, front: &Front, ledger: &mut Ledger) -> Clocking {
        let mut points = vec![[Some(EdgePoint::End), Some(EdgePoint::Start)]; TIMINGS];
        points[Timing::Access as usize][1] = Some(EdgePoint::End);
        points[Timing::DataValid as usize][1] = Some(EdgePoint::End);
        // From an edge to its like, the shape cancels.
        points[Timing::Cycle as usize] = [None, None];
        let mut longest_minimum = 0;
        for (rule, slot) in ledger.rules.iter().filter(|(rule, _)| matches!(rule.info.kind, Kind::Timing(_))) {
            points[*slot] = [rule.from_edge.or(points[*slot][0]), rule.to_edge.or(points[*slot][1])];
            if *slot == Timing::Cycle as usize {
                longest_minimum =
                    rule.rows.iter().filter_map(|row| row.min).map(|min| pico(min.value)).max().unwrap_or(0);
            }
        }
        let lines: Vec<_> = bus.roles().iter().filter_map(|role| front.line(*role)).collect();
        if lines.iter().all(|line| {
            line.base == lines[0].base && line.analog.is_none() && line.tap.rise.or(line.tap.fall).is_none()
        }) {
            let clock_error = lines.first().map_or(0.0, |line| line.base.clock_error);
            (0..points.len()).for_each(|slot| ledger[slot].set_error(front.period(bus.roles()).0, clock_error));
        }
        Clocking { points, longest_minimum, span: None }
    }

    /// Whether a cycle this long begins or continues a span.
    #[inline]
    pub fn follows_span(&self, cycle: i64) -> bool {
        cycle < self.longest_minimum || self.span.is_some()
    }

    pub fn measure(&mut self, timing: Timing, from: Edge, to: Edge, front: &Front, ledger: &mut Ledger) {
        let slot = timing.unstretched() as usize;
        let sides = if timing == timing.unstretched() { Sides::Both } else { Sides::Min };
        let [(start, start_found), (end, end_found)] =
            [front.instant(from, self.points[slot][0]), front.instant(to, self.points[slot][1])];
        let mut reading = start.to(end).sure_if(from.sure && to.sure);
        if !(start_found && end_found) && timing != Timing::Cycle {
            // An edge that never reaches the sheet's level could cross it anywhere nearby.
            let blur = reading.value.abs() / 2;
            reading = Reading { low: reading.low - blur, high: reading.high + blur, ..reading };
        }
        let points = [Point::edge(from.role, start.at, from.rising), Point::edge(to.role, end.at, to.rising)];
        let grade = ledger[slot].measure_against(reading, points, sides, false);
        if timing == Timing::Cycle {
            self.extend_span((from, start), (to, end), grade, ledger);
        }
    }

    fn extend_span(
        &mut self,
        (from, start): (Edge, Instant),
        (to, end): (Edge, Instant),
        grade: Grade,
        ledger: &mut Ledger,
    ) {
        let Some(minimum) = ledger[Timing::Cycle as usize].bounds().loose.min.map(pico) else { return };
        if self.span.is_some_and(|span| span.end != from.at) || !to.sure {
            self.close_span(ledger);
        }
        if !(from.sure && to.sure) {
            return;
        }
        let fresh =
            Span { first: from, start, end: to.at, cycles: 0, peak: (to, end, 1), shortfall: 0, has_violation: false };
        let span = self.span.get_or_insert(fresh);
        (span.end, span.cycles) = (to.at, span.cycles + 1);
        span.has_violation |= grade == Grade::Fail;
        let shortfall = span.cycles * minimum - span.start.to(end).value;
        if shortfall > span.shortfall {
            (span.peak, span.shortfall) = ((to, end, span.cycles), shortfall);
        } else if shortfall <= 0 {
            self.close_span(ledger);
        }
    }

    /// N cycles are known to one sample in all, so their mean is known N times as well as any one of them.
    pub fn close_span(&mut self, ledger: &mut Ledger) {
        let Some(Span { first, start, peak: (last, end, cycles @ 2..), has_violation: false, .. }) = self.span.take()
        else {
            return;
        };
        let (whole, tally) = (start.to(end), &mut ledger[Timing::Cycle as usize]);
        let mean =
            Reading { value: whole.value / cycles, low: whole.low / cycles, high: whole.high / cycles + 1, sure: true };
        let Some(minimum) = tally.bounds().loose.min.map(pico) else { return };
        if mean.high + 3 < minimum {
            let one = start.at + Time(mean.value);
            let points =
                [Point::edge(first.role, start.at, first.rising), Point::on(last.role, one, "one mean cycle later")];
            tally.violations += u64::from(tally.rank(mean, points, Sides::Both, false) == Grade::Fail);
            if tally.findings.iter().all(|(grade, _)| *grade != Grade::Fail) {
                tally.remark(Grade::Fail, || "cycles in a row, measured as one span, are too short on average".into());
            }
        } else if cycles >= CYCLES_AT_LIMIT && tally.findings.is_empty() {
            let text = "the clock runs at its limit, as closely as the analyzer's own clock can tell; \
                slow it a little, or give --timebase if the analyzer is better";
            tally.remark(Grade::Undecided, || text.into());
        }
    }
}

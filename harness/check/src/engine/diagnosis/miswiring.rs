//! Finds swapped leads and a wrong SPI mode, from the first changes of the capture.

use guardband_decode::bus::{Decoder, Event, Lines, Listener, Oddity, Timing};
use guardband_decode::{Bus, Role};
use guardband_trace::{Change, Time};

use super::causes::{Cause, follows_from_lost_bytes};
use super::{Diagnosis, Withdrawal};
use crate::engine::listener::Judge;
use crate::spec::catalog::Kind;
use crate::wiring::Wiring;

/// Fewer changes of SDIN than this do not show the SPI mode.
const LEAST_DATA_CHANGES: u64 = 8;

/// How well some changes decode.
struct Score {
    /// Bytes that are decoded without doubt, and are acknowledged or, on a bus without acknowledge, written.
    good_bytes: u64,
    has_value: [bool; 256],
    faults: u64,
}

impl Listener for Score {
    fn event(&mut self, event: Event) {
        match event {
            Event::Byte(byte) if !byte.doubtful && byte.ack.unwrap_or(!byte.read) => {
                self.good_bytes += 1;
                self.has_value[usize::from(byte.value)] = true;
            }
            Event::Oddity(_, Oddity::Stray { clocks }) => self.faults += clocks / 9,
            Event::Oddity(
                _,
                Oddity::PartialByte { .. } | Oddity::Unreadable | Oddity::BothStrobes | Oddity::MidStrobe(_),
            ) => {
                self.faults += 1;
            }
            _ => {}
        }
    }
}

impl Score {
    fn of(bus: Bus, lines: Lines, period: Time, changes: &[Change]) -> Score {
        let mut score = Score { good_bytes: 0, has_value: [false; 256], faults: 0 };
        let end = changes.last().map_or(Time::ZERO, |last| last.at) + period * 2;
        let mut decoder = Decoder::new(bus, lines, period);
        decoder.feed(changes, end, &mut score);
        decoder.finish(end, &mut score);
        score
    }

    fn is_varied(&self) -> bool {
        self.has_value.iter().filter(|seen| **seen).count() >= 3
    }

    /// Whether this is real traffic, and `other` is not.
    fn is_clearly_better(&self, other: &Score) -> bool {
        let is_clean = 16 * self.faults <= self.good_bytes;
        let other_is_broken = !other.is_varied() || other.faults > 4 * self.faults;
        self.is_varied() && is_clean && other_is_broken && self.good_bytes >= 2 * other.good_bytes
    }
}

/// The two lines whose exchange turns the capture into well-formed traffic.
fn swapped_pair(judge: &Judge, bus: Bus) -> Option<[Role; 2]> {
    let lines = judge.front.bits;
    let score = |lines: Lines| Score::of(bus, lines, judge.front.period(bus.roles()), judge.activity.first_changes());
    let as_mapped = score(lines);
    // A line that never moves would only stand in for a CS# that is tied low.
    let can_swap = |role: &Role| {
        let is_idle = judge.activity.constant_level(*role).is_some() && *role != Role::Wr;
        lines.mask(*role) != 0 && !Role::DATA.contains(role) && !is_idle
    };
    let roles: Vec<Role> = bus.roles().iter().copied().chain([Role::Res]).filter(can_swap).collect();
    let pairs = (0..roles.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let scores = pairs.map(|pair| pair.map(|index| roles[index])).map(|[a, b]| ([a, b], score(lines.swapped(a, b))));
    let better = scores.filter(|(_, swapped)| swapped.is_clearly_better(&as_mapped));
    better.max_by_key(|(_, swapped)| swapped.good_bytes).map(|(pair, _)| pair)
}

/// The rules whose result stands whatever the bus lines are taken for.
fn is_independent_of_the_bus(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Range(Role::Vdd)
            | Kind::AbsMax(_)
            | Kind::InputAbsMax
            | Kind::Capacitance
            | Kind::UpOrder
            | Kind::DownOrder
            | Kind::DownDelay
            | Kind::NoDriveWhenOff
            | Kind::FloatWhenOff
            | Kind::ResetPulse
    )
}

/// Where in the clock's cycle SDIN changes, while the part is selected.
#[derive(Default)]
struct DataChanges {
    all: u64,
    /// In the first third of a high phase that is long enough to tell.
    after_rising_edge: u64,
    /// Before the first clock edge of a transfer, and after its last rising edge.
    before_first_clock: u64,
    after_last_clock: u64,
    clock_idles_high: bool,
}

impl DataChanges {
    fn of(changes: &[Change], lines: Lines, period: Time) -> DataChanges {
        let [sclk, sdin, cs] = [Role::Sclk, Role::Sdin, Role::Cs].map(|role| lines.mask(role));
        let mut found = DataChanges::default();
        let mut rose: Option<Time> = None;
        let mut changed: Option<Time> = None;
        let mut high_phase = Time::ZERO;
        let mut has_clocked = false;
        for [before, now] in changes.array_windows() {
            let moved = before.levels ^ now.levels;
            let ends = moved & now.levels & cs != 0;
            if moved & sclk != 0 && before.levels & cs == 0 && !std::mem::replace(&mut has_clocked, true) {
                found.clock_idles_high = before.levels & sclk != 0;
            }
            if moved & before.levels & sclk != 0 {
                high_phase = rose.map_or(high_phase, |rose| now.at - rose);
            }
            if (ends || moved & now.levels & sclk != 0)
                && let Some((rose, changed)) = rose.zip(changed.take())
            {
                let is_early = (changed - rose) * 3 <= high_phase && high_phase >= period * 3;
                found.all += u64::from(is_early || !ends);
                found.after_rising_edge += u64::from(is_early);
                found.after_last_clock += u64::from(is_early && ends);
            }
            if now.levels & cs != 0 {
                rose = None;
                changed = None;
                has_clocked = false;
                continue;
            }
            if moved & now.levels & sclk != 0 {
                rose = Some(now.at);
            }
            if moved & sdin != 0 {
                changed = rose.and(changed.or(Some(now.at)));
                found.before_first_clock += u64::from(!has_clocked);
            }
        }
        found
    }
}

impl Diagnosis {
    /// Returns whether two leads look swapped. Nothing that was decoded from them is judged then.
    pub(super) fn find_swapped_leads(&mut self, judge: &Judge, wiring: &Wiring) -> bool {
        let is_troubled =
            |kind: Kind| judge.ledger.get(kind).is_some_and(|tally| tally.violations + tally.undecided > 0);
        let has_trouble = !judge.device.was_reached() || is_troubled(Kind::Framing) || is_troubled(Kind::Identity);
        let Some([first, second]) =
            (wiring.has_bus() && has_trouble).then(|| swapped_pair(judge, wiring.bus)).flatten()
        else {
            return false;
        };
        self.block(format!(
            "{} and {} look swapped: the traffic is well formed only the other way round. \
             Exchange {first} and {second} in --map or at the analyzer; if those are right, the board's wiring is wrong",
            first.pin(),
            second.pin()
        ));
        let applies_to = |kind: Kind| !is_independent_of_the_bus(kind);
        self.withdrawals.push(Withdrawal { applies_to, reason: "two leads look swapped" });
        true
    }

    /// In SPI modes 1 and 2 the host changes its data on the rising edge, which is where the part samples it.
    pub(super) fn find_spi_mode(&mut self, judge: &Judge) {
        let period = judge.front.period(Bus::Spi.roles());
        let changes = DataChanges::of(judge.activity.first_changes(), judge.front.bits, period);
        if changes.all < LEAST_DATA_CHANGES || 10 * changes.after_rising_edge < 9 * changes.all {
            return;
        }
        let breaks_timing = [Timing::DataHold, Timing::DataSetup].into_iter().any(|timing| {
            judge.ledger.get(Kind::Timing(timing)).is_some_and(|tally| tally.violations + tally.undecided > 0)
        });
        // A host in mode 0 or 3 with a short hold time has each first bit ready before the clock starts.
        let is_misread = judge.ledger.get(Kind::CommandValid).is_some_and(|tally| tally.violations > 0);
        let shifts_first_bit_late =
            changes.before_first_clock == 0 && (changes.after_last_clock > 0 || breaks_timing || is_misread);
        let mode = match (changes.clock_idles_high, shifts_first_bit_late) {
            (false, true) => 1,
            (true, _) if breaks_timing => 2,
            _ => return,
        };
        let text =
            format!("SDIN changes on the rising edge of SCLK, as in SPI mode {mode}, and the part samples it there");
        let remedy = "Set the host to SPI mode 0 or 3.";
        self.block(format!("{text}; set the host to SPI mode 0 or 3"));
        let explains = |kind: Kind| {
            follows_from_lost_bytes(kind) || matches!(kind, Kind::Timing(Timing::DataHold | Timing::DataSetup))
        };
        self.causes.push(Cause { from: Time::ZERO, until: Time::NEVER, rule: None, explains, text, remedy });
    }
}

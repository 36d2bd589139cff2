//! The 8080 and 6800 buses. A strobe lasts while CS# and a control line are both active.

use guardband_trace::Time;

use super::{Audit, BEFORE_SELECT, Byte, Cut, Driver, Edge, Event, Lines, Listener, Oddity, Protocol, Segment, Timing};
use crate::{Bus, Role};

/// WR# and RD# that are both low for this long are unpowered or parked.
const PARKED: Time = Time::ms(1);
/// After a read, a data change later than this is the floating bus drifting, not the module letting go.
const DRIFT: Time = Time::us(1);
/// One later than this may be slow pull-ups.
const PROMPT: Time = Time::ns(200);
/// The data lines of one change are no further apart than this.
const SKEW: Time = Time::ns(15);

#[derive(Clone, Copy, Debug)]
struct Strobe {
    start: Edge,
    read: bool,
    /// WR# and RD# were low together.
    clash: bool,
    /// The last change of D/C# or R/W# before it, and the first and last inside it.
    address_before: Option<Edge>,
    address_inside: Option<(Edge, Edge)>,
}

/// The cycle that ended last.
#[derive(Clone, Copy, Debug)]
struct Ended {
    start: Edge,
    end: Edge,
    read: bool,
    address_held: bool,
    data_held: bool,
    /// The data lines did not move during the read, so what moves first after it may be the data, late.
    unanswered: bool,
}

pub(super) struct Parallel {
    bus: Bus,
    lines: Lines,
    address_lines: u64,
    data_lines: u64,
    /// When CS# last moved; after a fall, also since when it was high, until a cycle shows that it mattered.
    select: (Time, Option<Time>),
    strobe: Option<Strobe>,
    ended: Option<Ended>,
    /// The last change of each group since a strobe used it.
    address: Option<Edge>,
    data: Option<Edge>,
    /// The end of a read and the first data change after it, until it is clear who made the change.
    release: Option<(Edge, Edge)>,
}

impl Parallel {
    pub fn new(bus: Bus, lines: Lines) -> Parallel {
        let (address_lines, data_lines) = (lines.mask_of(&[Role::Dc, Role::Rw]), lines.mask_of(&Role::DATA));
        Parallel {
            bus,
            lines,
            address_lines,
            data_lines,
            select: (Time::ZERO, None),
            strobe: None,
            ended: None,
            address: None,
            data: None,
            release: None,
        }
    }

    /// The control lines that are active at these levels.
    fn active(&self, levels: u64) -> u64 {
        let active = if self.bus == Bus::M6800 { levels } else { !levels };
        if levels & self.lines.mask(Role::Cs) == 0 { active & self.clocks() } else { 0 }
    }

    fn is_read(&self, levels: u64) -> bool {
        if self.bus == Bus::M6800 {
            levels & self.lines.mask(Role::Rw) != 0
        } else {
            !levels & self.lines.mask(Role::Rd) != 0
        }
    }

    fn address_changes(&mut self, edge: Edge, listener: &mut impl Listener) {
        if let Some(strobe) = &mut self.strobe {
            strobe.address_inside = Some((strobe.address_inside.map_or(edge, |(first, _)| first), edge));
            return;
        }
        if let Some(ended) = self.ended.as_mut().filter(|ended| ended.address_held) {
            listener.interval(Timing::AddressHold, ended.end, edge);
            ended.address_held = false;
        }
        self.address = Some(edge);
    }

    fn data_changes(&mut self, edge: Edge, listener: &mut impl Listener) {
        if let (Some(ended), Some((end, first)), None) = (&mut self.ended, self.release, self.strobe)
            && edge.at - first.at >= SKEW
            && edge.at - end.at < DRIFT
            && first.at - end.at < PROMPT
            && std::mem::take(&mut ended.unanswered)
        {
            // The host's next data would look the same, but it would not follow a change that the host did not make.
            listener.interval(Timing::Access, ended.start, first);
            self.release = Some((end, Edge { sure: false, ..edge }));
        }
        if let Some(ended) = self.ended.as_mut().filter(|ended| ended.data_held) {
            ended.data_held = false;
            if !ended.read {
                listener.interval(Timing::DataHold, ended.end, edge);
            } else if self.strobe.is_none() && edge.at - ended.end.at < DRIFT {
                self.release = Some((ended.end, edge));
            }
        }
        self.data = Some(edge);
    }

    /// Before a write, the change may be the host's new data, so it proves nothing against the module.
    fn settle_release(&mut self, write_follows: bool, listener: &mut impl Listener) {
        if let Some((end, change)) = self.release.take() {
            listener.interval(
                Timing::OutputDisable,
                end,
                Edge { sure: change.sure && !write_follows && change.at - end.at < PROMPT, ..change },
            );
        }
    }

    fn time_address(&mut self, strobe: &Strobe, end: Edge, listener: &mut impl Listener) {
        let (start, width) = (strobe.start, end.at - strobe.start.at);
        if let Some(before) = strobe.address_before {
            listener.interval(Timing::AddressSetup, before, start);
        }
        let Some((first, last)) = strobe.address_inside else { return };
        // A change just inside the strobe is a late set-up or an early release.
        for edge in std::iter::once(first).chain((last != first).then_some(last)) {
            if (edge.at - start.at) * 3 <= width {
                listener.interval(Timing::AddressSetup, edge, start);
            } else if (end.at - edge.at) * 3 <= width {
                listener.interval(Timing::AddressHold, end, edge);
            } else if edge.sure {
                listener.event(Event::Oddity(edge.at, Oddity::MidStrobe(edge.role)));
            }
        }
    }

    /// `levels` are those of the strobe's last sample.
    fn strobe_ends(&mut self, strobe: Strobe, end: Edge, levels: u64, doubtful: bool, listener: &mut impl Listener) {
        let (start, width) = (strobe.start, end.at - strobe.start.at);
        let may_hide_clash = self.bus == Bus::I8080 && self.lines.mask(Role::Rd) == 0 && width >= PARKED * 20;
        if strobe.clash || (may_hide_clash && levels & (self.data_lines | self.address_lines) == 0) {
            let oddity = if width < PARKED { Oddity::BothStrobes } else { Oddity::Stray { clocks: 1 } };
            listener.event(Event::Oddity(end.at, oddity));
            return self.ended = None;
        }
        // What held for most of the strobe is what the host meant.
        let early = strobe.address_inside.map(|(_, last)| last).filter(|last| (end.at - last.at) * 3 <= width);
        let meant = levels ^ early.map_or(0, |edge| self.lines.mask(edge.role));
        let read = if self.bus == Bus::M6800 { self.is_read(meant) } else { strobe.read };
        if self.ended.is_none() && start.at < width * 3 {
            listener.event(Event::Oddity(start.at, Oddity::Cut { clocks: 0 }));
        }
        self.settle_release(!read, listener);
        if let Some(previous) = self.ended {
            listener.interval(Timing::Cycle, previous.start, start);
            listener.interval(if previous.read { Timing::ReadIdle } else { Timing::WriteIdle }, previous.end, start);
            if previous.end.role == start.role {
                listener.level(start.role, !start.rising, Driver::Host, previous.end.at, start.at);
            }
        }
        self.time_address(&strobe, end, listener);
        let deselected_since = self.select.1.take();
        if let Some(since) = deselected_since {
            listener.level(Role::Cs, true, Driver::Host, since, self.select.0);
        }
        listener.interval(if read { Timing::ReadActive } else { Timing::WriteActive }, start, end);
        let data = self.data.take();
        match data {
            Some(change) if !read => listener.interval(Timing::DataSetup, change, end),
            Some(change) if change.at >= start.at => listener.interval(Timing::Access, start, change),
            _ => {}
        }
        let stable_from = data.map_or(start.at, |change| change.at.max(start.at));
        for role in self.bus.roles().iter().filter(|_| strobe.address_inside.is_none()) {
            let driver = if read && Role::DATA.contains(role) { Driver::Target } else { Driver::Host };
            listener.level(*role, levels & self.lines.mask(*role) != 0, driver, stable_from, end.at);
        }
        let bit = |role: Role| meant & self.lines.mask(role) != 0;
        listener.event(Event::Byte(Byte {
            from: start.at,
            to: end.at,
            value: Role::DATA.iter().rev().fold(0, |byte, role| byte << 1 | u8::from(bit(*role))),
            read,
            dc: (self.lines.mask(Role::Dc) != 0).then(|| bit(Role::Dc)),
            follows_select: deselected_since.is_some(),
            doubtful,
            ..Byte::default()
        }));
        self.ended = Some(Ended {
            start,
            end,
            read,
            address_held: early.is_none(),
            data_held: true,
            unanswered: stable_from == start.at,
        });
    }
}

impl Protocol for Parallel {
    fn closing(&self) -> (u64, u64) {
        (0, 0)
    }

    fn clocks(&self) -> u64 {
        self.lines.mask_of(&[Role::Wr, Role::Rd, Role::E])
    }

    fn framing_lines(&self, before: u64, during: u64, _: u64) -> u64 {
        if self.active(before) == self.active(during) { 0 } else { self.clocks() | self.lines.mask(Role::Cs) }
    }

    /// No count vouches for a strobe, so each one-sample strobe or gap among longer ones is a fault.
    fn audit(&mut self, segment: &Segment<'_>) -> Audit {
        let flicks = |index: &usize| {
            let levels = [segment.levels_before(*index), segment.changes[*index].levels];
            segment.pulse_at(*index) & self.framing_lines(levels[0], levels[1], 0) != 0
        };
        Audit { faults: (0..segment.changes.len()).filter(flicks).count(), open_from: segment.changes.len() }
    }

    fn decode(&mut self, segment: &Segment<'_>, listener: &mut impl Listener) -> usize {
        // Where strobes last one sample, others may have fallen between samples.
        let doubtful = segment.has_pulses && (segment.unsure || self.audit(segment).faults > 0);
        let controls = self.clocks() | self.lines.mask(Role::Cs);
        for (index, change) in segment.changes.iter().enumerate() {
            let (was, now, lines) = (segment.levels_before(index), change.levels, self.lines);
            let spiky = segment.pulse_around(index) & !controls;
            let edge = |group: u64| {
                let toggled = (was ^ now) & group;
                let role = lines.role(if toggled & !lines.mask(Role::Cs) != 0 {
                    toggled & !lines.mask(Role::Cs)
                } else {
                    toggled
                })?;
                let sure = !segment.unsure && toggled & !spiky != 0;
                Some(Edge { at: change.at, role, rising: now & lines.mask(role) != 0, sure })
            };
            if self.strobe.is_some()
                && segment.pulse_at(index) & spiky != 0
                && let Some(role) = lines.role(spiky)
            {
                listener.event(Event::Oddity(change.at, Oddity::Glitch(role)));
            }
            if (was ^ now) & lines.mask(Role::Cs) != 0 {
                let since = std::mem::replace(&mut self.select, (change.at, None)).0;
                self.select.1 = (was & lines.mask(Role::Cs) != 0).then(|| since.max(change.at - BEFORE_SELECT));
            }
            let active = self.active(now);
            if active == 0
                && let (Some(strobe), Some(end)) = (self.strobe.take(), edge(controls))
            {
                self.strobe_ends(strobe, end, was, doubtful, listener);
            }
            if let Some(edge) = edge(self.address_lines) {
                self.address_changes(edge, listener);
            }
            if let Some(edge) = edge(self.data_lines) {
                self.data_changes(edge, listener);
            }
            if active != 0
                && self.active(was) == 0
                && let Some(start) = edge(controls)
            {
                let (read, address_before) = (self.is_read(now), self.address.take());
                self.strobe = Some(Strobe { start, read, clash: false, address_before, address_inside: None });
            }
            if let Some(strobe) = &mut self.strobe {
                strobe.clash |= active.count_ones() > 1;
            }
        }
        if matches!(segment.cut, Cut::Silence(_) | Cut::End(_)) {
            self.settle_release(false, listener);
        }
        segment.changes.len()
    }
}

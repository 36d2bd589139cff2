//! Which bus lines move at all, and the first of their changes, from which faults of the wiring are found.

use std::fmt;

use guardband_decode::bus::Lines;
use guardband_decode::{Bus, Role};
use guardband_trace::{Change, Time};

/// This many changes are kept from the start of the capture.
const KEPT: usize = 8192;
/// The data lines of a working bus never change this often without a clock.
const MOST_UNCLOCKED: u64 = 64;

/// The level of a logic line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::engine) enum LogicLevel {
    Low,
    High,
}

impl fmt::Display for LogicLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            LogicLevel::Low => "low",
            LogicLevel::High => "high",
        })
    }
}

pub(in crate::engine) struct LineActivity {
    lines: Lines,
    /// The bus lines and RES#.
    all: u64,
    clocks: u64,
    data: u64,
    /// The lines that are high on an idle bus that has power.
    idle_high: u64,
    first_changes: Vec<Change>,
    levels: u64,
    moved: u64,
    last_clock: Option<Time>,
    /// Changes of the data lines since the last clock edge, while the part was selected.
    unclocked: u64,
}

impl LineActivity {
    pub fn new(bus: Bus, lines: Lines) -> LineActivity {
        LineActivity {
            lines,
            all: lines.mask_of(bus.roles()) | lines.mask(Role::Res),
            clocks: lines.mask_of(&[Role::Scl, Role::Sclk, Role::Wr, Role::Rd, Role::E]),
            data: lines.mask_of(&[Role::Sda, Role::Sdin]) | lines.mask_of(&Role::DATA),
            idle_high: lines.mask_of(&[Role::Scl, Role::Sda, Role::Cs, Role::Wr, Role::Rd]),
            first_changes: Vec::new(),
            levels: 0,
            moved: 0,
            last_clock: None,
            unclocked: 0,
        }
    }

    pub fn take(&mut self, changes: &[Change]) {
        let (Some(first), Some(last)) = (changes.first(), changes.last()) else { return };
        if self.first_changes.is_empty() {
            self.levels = first.levels;
        }
        self.keep_first(changes);
        if self.moved != self.all {
            self.moved |= changes.iter().fold(0, |moved, change| moved | change.levels ^ self.levels) & self.all;
        }
        self.count_unclocked(changes);
        self.levels = last.levels;
    }

    fn keep_first(&mut self, changes: &[Change]) {
        for change in changes {
            if self.first_changes.len() == KEPT {
                break;
            }
            let levels = change.levels & self.all;
            if self.first_changes.last().is_none_or(|last| last.levels != levels) {
                self.first_changes.push(Change { at: change.at, levels });
            }
        }
    }

    /// Looks back from the newest change as far as the last clock edge.
    fn count_unclocked(&mut self, changes: &[Change]) {
        let mut count = 0;
        for (index, change) in changes.iter().enumerate().rev() {
            let before = index.checked_sub(1).map_or(self.levels, |previous| changes[previous].levels);
            let moved = before ^ change.levels;
            if moved & self.clocks != 0 {
                self.last_clock = Some(change.at);
                self.unclocked = 0;
                break;
            }
            count += u64::from(moved & self.data != 0 && change.levels & self.lines.mask(Role::Cs) == 0);
        }
        self.unclocked += count;
    }

    /// The first changes of the bus lines and RES#. The very first gives their initial levels.
    pub fn first_changes(&self) -> &[Change] {
        &self.first_changes
    }

    /// The level of a captured line that never changes.
    pub fn constant_level(&self, role: Role) -> Option<LogicLevel> {
        let line = self.lines.mask(role);
        let level = if self.levels & line != 0 { LogicLevel::High } else { LogicLevel::Low };
        (line & self.all & !self.moved != 0).then_some(level)
    }

    /// The time of the last clock edge, if the data lines go on changing long after it.
    pub fn clock_stopped(&self) -> Option<Time> {
        self.last_clock.filter(|_| self.unclocked >= MOST_UNCLOCKED)
    }

    /// When a bus that begins with every line low comes to its idle levels, as it does when it gets power.
    pub fn came_up(&self) -> Option<Time> {
        let (initial, later) = self.first_changes.split_first()?;
        let first_high = later.iter().find(|change| change.levels & self.idle_high != 0)?;
        (initial.levels == 0).then_some(first_high.at)
    }
}

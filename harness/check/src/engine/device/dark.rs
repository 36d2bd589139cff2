//! `screen.dark`: the host draws on a panel that is not on.

use guardband_trace::Time;

use crate::engine::instant::Point;
use crate::engine::tally::{Grade, Tally};

/// Fewer bytes of display data than this are a test of the bus, and no picture.
const LEAST_PICTURE: u64 = 8;
/// A driver may wait this long between its first picture and display-on.
const USUAL_WAIT: Time = Time::ms(150);

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DarkScreen {
    /// The panel has been switched on at some time, and since the last power-up or reset.
    was_ever_on: bool,
    is_set_up: bool,
    /// Bytes that were drawn in the dark since then, and the time of the last.
    drawn: u64,
    last_drawn: Time,
    /// All of them are zero, as when a set-up clears RAM.
    only_clears: bool,
    /// The last byte of a picture that was drawn before the panel was ever on, and that a reset followed.
    never_shown: Option<Time>,
}

impl DarkScreen {
    /// Whether drawing could still show this rule to be broken.
    #[inline]
    pub fn is_watching(&self) -> bool {
        !self.is_set_up
    }

    /// A byte of display data arrives while the panel is known to be dark.
    pub fn draw(&mut self, at: Time, value: u8) {
        self.only_clears = value == 0 && (self.only_clears || self.drawn == 0);
        self.drawn += 1;
        self.last_drawn = at;
    }

    /// The panel is on, and has a supply.
    pub fn switch_on(&mut self, tally: &mut Tally) {
        *self = DarkScreen { was_ever_on: true, is_set_up: true, ..DarkScreen::default() };
        tally.pass();
    }

    /// The panel is seen to be on, or may be, although the capture does not show it being switched on.
    pub fn assume_on(&mut self) {
        self.was_ever_on = true;
    }

    /// A reset or a loss of power undoes the set-up.
    pub fn reset(&mut self, is_proven: bool, tally: &mut Tally) {
        if self.drawn >= LEAST_PICTURE && self.was_ever_on {
            self.record(Grade::broken(is_proven), self.last_drawn, tally);
        } else if self.drawn >= LEAST_PICTURE && is_proven {
            self.never_shown = Some(self.last_drawn);
        }
        self.is_set_up = false;
        self.drawn = 0;
    }

    pub fn finish(&mut self, end: Time, is_proven: bool, tally: &mut Tally) {
        if self.drawn >= LEAST_PICTURE
            && self.only_clears
            && end - self.last_drawn < USUAL_WAIT
            && self.never_shown.is_none()
        {
            let text = || "the capture ends after RAM is cleared and before display-on; record longer".into();
            tally.find(Grade::Undecided, Point::new(self.last_drawn, "the host draws"), text);
        } else if self.drawn >= LEAST_PICTURE {
            self.record(Grade::broken(is_proven), self.last_drawn, tally);
        } else if let Some(at) = self.never_shown {
            self.record(Grade::Fail, at, tally);
        }
    }

    fn record(&self, grade: Grade, at: Time, tally: &mut Tally) {
        let what = if self.was_ever_on {
            "the host draws after a reset or power cycle, and the panel is not set up and switched on again"
        } else {
            "the host draws, and the panel is never switched on"
        };
        let doubt = if grade == Grade::Fail { "" } else { ", unless that is in traffic that could not be read" };
        tally.find(grade, Point::new(at, "the host draws"), || format!("{what}{doubt}"));
    }
}

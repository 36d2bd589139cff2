//! What must hold when the display comes on: RAM written, registers suited to the glass, the pump to the supply.

use guardband_decode::bus::Byte;
use guardband_decode::{Knowledge, Model, Pixel, Register, Role, Supply};
use guardband_trace::Time;

use super::Device;
use crate::engine::instant::{Instant, Point};
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::results::{Picture, Screen};
use crate::spec::Trigger;
use crate::spec::catalog::Kind;

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    /// When display-off last ended a time of being on, or of not being known.
    pub went_off: Option<Instant>,
    /// Neither display-off nor a whole reset has followed the last display-on.
    pub left_on: bool,
    /// The capture shows a display-on.
    pub has_been_on: bool,
    /// The last change of geometry that has not been judged.
    geometry: Option<Time>,
    covered: bool,
    first: Option<Screen>,
    /// The controller as it last showed a picture.
    last: Option<(Time, Model)>,
}

impl State {
    pub fn boot(&mut self) {
        (self.geometry, self.covered) = (None, false);
    }
}

fn picture(model: &Model) -> Picture {
    let letter = |pixel: &Pixel| match pixel {
        Pixel::Lit => '#',
        Pixel::Dark => '.',
        Pixel::Unwritten => '?',
    };
    Picture(model.picture().iter().map(|row| row.iter().map(letter).collect()).collect())
}

fn screen(name: &str, at: Time, model: &Model, was_shown: bool) -> Screen {
    let notes = [
        (!was_shown, "The display is not seen to be on; this is what RAM holds."),
        (model.placement_is_unsure(), "Some data went to an address that the capture or the datasheet leaves open."),
        (model.register(Register::Scroll) != 0, "Scrolling runs; the picture is shown at rest."),
    ];
    let note = notes.iter().filter(|note| note.0).map(|note| note.1).collect::<Vec<_>>().join(" ");
    Screen { name: name.into(), at: at.seconds(), picture: picture(model), note }
}

impl Device<'_> {
    fn pixels(&self) -> usize {
        self.module
            .display
            .as_ref()
            .map_or(0, |display| usize::from(display.glass.width) * usize::from(display.glass.height))
    }

    pub(super) fn register_is_set(&mut self, register: Register, at: Instant, ledger: &mut Ledger) {
        use Register::*;
        match register {
            // Moving the pointer is part of drawing, not of the set-up.
            ColumnLow | ColumnHigh | Page | ColumnStart | PageStart | Addressing | ReadModifyWrite
            | ReadModifyWriteEnd | Display => return,
            Multiplex | Offset | Pins | ComScan | SegmentRemap => self.display.geometry = Some(at.at),
            _ => {}
        }
        self.up.last_setup = Some((at, "a set-up command"));
        self.disturb_currents(at.at, true, ledger);
    }

    /// `fills` says that the byte went to RAM that was never written.
    #[inline]
    pub(super) fn data_written(&mut self, byte: &Byte, fills: bool, ledger: &mut Ledger) {
        self.currents.picture_changes();
        self.lost.count_data();
        self.use_panel_rail();
        if self.dark.is_watching() && self.display_on().is_some() {
            self.dark.draw(byte.to, byte.value);
        }
        self.fire(&Trigger::Data, self.base.seen(byte.to), ledger);
        if self.display.geometry.is_some() && self.display_on() == Some(true) {
            self.judge_geometry(false, byte.to, ledger);
        }
        if fills
            && !self.display.covered
            && self
                .model
                .as_ref()
                .is_some_and(|model| model.bytes_filled() * 8 >= self.pixels() && model.unwritten_pixels() == 0)
        {
            let at = self.base.seen(byte.to);
            (self.display.covered, self.up.last_setup) = (true, Some((at, "the end of clearing")));
            self.journal.mark(at.at, "RAM covered");
            self.fire(&Trigger::RamCovered, at, ledger);
        }
    }

    /// Tells `screen.dark` once the panel can give light: the display is on, and so is the pump if it is the supply.
    pub(super) fn note_panel_state(&mut self, ledger: &mut Ledger) {
        let Some(model) = self.model.as_ref().filter(|model| model.display_on()) else { return };
        if self.supply != Some(Supply::Pump) || model.pump() != Some(false) {
            self.dark.switch_on(ledger.of(Kind::ScreenDark));
        }
    }

    /// Before a reset or a power-up undoes the set-up.
    pub(super) fn end_set_up(&mut self, ledger: &mut Ledger) {
        if self.display_on().is_none() && self.delivery.sent > 0 {
            self.dark.assume_on();
        }
        self.dark.reset(!self.lost.any_since_reset(), ledger.of(Kind::ScreenDark));
    }

    pub(super) fn finish_dark_screen(&mut self, end: Time, ledger: &mut Ledger) {
        std::mem::take(&mut self.dark).finish(end, !self.lost.any_since_reset(), ledger.of(Kind::ScreenDark));
    }

    pub(super) fn display_goes_on(&mut self, at: Instant, sure: bool, ledger: &mut Ledger) {
        self.disturb_currents(at.at, true, ledger);
        self.journal.display_on(at.at);
        self.display.has_been_on = true;
        (self.display.left_on, self.display.went_off) = (true, None);
        let (point, pixels) = (Point::new(at.at, "display-on"), self.pixels());
        let Some(model) = &self.model else { return };
        if self.display.first.is_none() {
            self.display.first = Some(screen("display-on", at.at, model, true));
        }
        // Wherever the data went, too little of it cannot cover the glass.
        let placed = !model.placement_is_unsure() || model.bytes_written() * 8 < pixels as u64;
        match model.unwritten_pixels() {
            0 if placed => ledger.of(Kind::ClearBeforeOn).pass(),
            0 => {
                let text = || {
                    "enough data is written, but the capture or the datasheet leaves open where some of it goes".into()
                };
                ledger.of(Kind::ClearBeforeOn).find(Grade::Undecided, point, text);
            }
            unwritten => {
                let text = format!("{unwritten} of {pixels} pixels show RAM that was not written before display-on");
                let is_proven = sure && placed && !self.lost.could_cover(unwritten);
                self.boot_violation(Kind::ClearBeforeOn, point, is_proven, text, ledger);
            }
        }
        self.infer_supply(ledger);
        self.judge_geometry(true, at.at, ledger);
        self.judge_pump(point, ledger);
        self.judge_power_up(at, sure, ledger);
    }

    pub(super) fn display_goes_off(&mut self, at: Instant, was_on: bool, ledger: &mut Ledger) {
        self.disturb_currents(at.at, true, ledger);
        self.journal.mark(at.at, "display off");
        self.finish_power_up(at, ledger);
        (self.display.left_on, self.display.went_off) = (false, Some(at));
        if let Some(model) = self.model.as_ref().filter(|model| was_on || model.bytes_written() > 0) {
            self.display.last = Some((at.at, model.clone()));
        }
    }

    /// Before a reset or the loss of VDD ends the picture.
    pub(super) fn keep_last_picture(&mut self, at: Time) {
        if self.display_on() == Some(true) {
            self.display.last = self.model.clone().map(|model| (at, model));
        }
    }

    fn infer_supply(&mut self, ledger: &mut Ledger) {
        let Some(model) = self.model.as_ref().filter(|model| self.supply.is_none() && model.pump() == Some(false))
        else {
            return;
        };
        let (vcc, vbat) = (self.rail(Role::Vcc), self.rail(Role::Vbat));
        if vcc.captured && vcc.valid.is_none() && vbat.valid.is_some() {
            self.set_supply(Supply::Pump, ledger);
        } else if vcc.valid.is_some() || model.knowledge(Register::Pump) == Knowledge::Written {
            self.set_supply(Supply::External, ledger);
        }
    }

    pub(super) fn judge_pump(&mut self, point: Point, ledger: &mut Ledger) {
        let Some(model) = &self.model else { return };
        let (knowledge, second_hand) = (model.knowledge(Register::Pump), model.controller().second_hand);
        let proven = model.is_certain(Register::Pump) && !(second_hand && knowledge == Knowledge::Reset);
        let vcc = self.rail(Role::Vcc);
        let (kind, grade, text) = match (model.pump(), self.supply) {
            (None, _) if knowledge == Knowledge::Written => {
                (Kind::PumpMatchesSupply, Grade::Undecided, "the pump is given a value whose meaning is not known")
            }
            (None, _) => return,
            (Some(true), Some(Supply::External)) => (
                Kind::PumpMatchesSupply,
                Grade::broken(proven),
                "the pump is enabled although VCC is supplied from outside",
            ),
            (Some(true), _) | (Some(false), Some(Supply::External)) => (Kind::PumpMatchesSupply, Grade::Pass, ""),
            (Some(false), _) if knowledge == Knowledge::Written => (
                Kind::PumpMatchesSupply,
                Grade::broken(proven),
                "the pump is disabled although it is the panel's supply",
            ),
            (Some(false), None) if !vcc.captured => (
                Kind::ResetState,
                Grade::Undecided,
                "the pump is left off, which is right only with external VCC; give --supply",
            ),
            (Some(false), _) => {
                (Kind::ResetState, Grade::broken(proven), "the pump is left off, and there is no external VCC")
            }
        };
        ledger.of(kind).find(grade, point, || text.into());
    }

    /// Written registers fall under `command.panel`; at display-on, those left at reset under `reset.state`.
    fn judge_geometry(&mut self, at_display_on: bool, now: Time, ledger: &mut Ledger) {
        let (set_at, Some(model)) = (self.display.geometry.take(), &self.model) else { return };
        let second_hand = model.controller().second_hand;
        let (mut panel_fits, mut reset_fits) = (set_at.is_some(), at_display_on && self.booted);
        let point = Point::new(
            if at_display_on { now } else { set_at.unwrap_or(now) },
            if at_display_on { "display-on" } else { "set-up" },
        );
        let knows = |register: Register| model.knowledge(register) != Knowledge::Assumed;
        for misfit in model.misfits() {
            // The sheet's own duty confirms the ratio even where the table is second-hand.
            let grade = if misfit.harmless || (second_hand && misfit.register != Register::Multiplex) {
                Grade::Advice
            } else {
                Grade::broken(model.is_certain(misfit.register))
            };
            let rests_on_guess = misfit.harmless && !(knows(Register::ComScan) && knows(Register::SegmentRemap));
            match model.knowledge(misfit.register) {
                Knowledge::Written if set_at.is_some() && !rests_on_guess => {
                    panel_fits = false;
                    ledger.of(Kind::CommandPanel).find(grade, point, || misfit.text);
                }
                Knowledge::Reset if at_display_on => {
                    reset_fits = false;
                    ledger.of(Kind::ResetState).find(grade, point, || format!("as reset leaves it, {}", misfit.text));
                }
                _ => {}
            }
        }
        if reset_fits && !knows(Register::Multiplex) {
            let text = || "the multiplex ratio is not set, and its value after reset is not known".into();
            ledger.of(Kind::ResetState).find(Grade::Undecided, point, text);
        } else if reset_fits {
            ledger.of(Kind::ResetState).pass();
        }
        if panel_fits {
            ledger.of(Kind::CommandPanel).pass();
        }
    }

    pub(super) fn finish_display(&mut self, end: Time, ledger: &mut Ledger) {
        if self.display.geometry.is_some() {
            self.judge_geometry(false, end, ledger);
        }
        let Some(model) = &self.model else { return };
        let last = match (&self.display.last, self.display_on()) {
            (_, Some(true)) => Some(screen("end", end, model, true)),
            (Some((at, model)), _) => Some(screen("end", *at, model, true)),
            (None, _) => (model.bytes_written() > 0).then(|| screen("end", end, model, false)),
        };
        if let Some(expected) = &self.options.screen {
            let (point, tally) = (
                Point::new(last.as_ref().map_or(end, |last| Time::from_seconds(last.at)), "picture"),
                ledger.of(Kind::Screen),
            );
            match last.as_ref().map(|last| {
                (last.picture.differences(expected), self.display.first.is_some() || self.display.last.is_some())
            }) {
                Some((Some(0), true)) => tally.pass(),
                None if !self.sees_commands => {}
                Some((Some(0), false)) | None => {
                    tally.find(Grade::broken(self.booted && !self.lost.any_since_reset()), point, || {
                        "the display is not seen to come on".into()
                    })
                }
                Some((count, _)) => {
                    let text = || {
                        count.map_or("the pictures differ in size".into(), |count| {
                            format!("the picture differs from the expected one in {count} of its pixels")
                        })
                    };
                    tally.find(Grade::broken(self.lost.is_overwritten(self.pixels())), point, text);
                }
            }
        }
        let expected =
            self.options.screen.clone().map(|picture| Screen { name: "expected".into(), picture, ..Screen::default() });
        self.journal.screens = [self.display.first.take(), last, expected].into_iter().flatten().collect();
    }
}

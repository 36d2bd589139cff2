//! Bytes that reach the controller: commands and display data.

use guardband_decode::bus::Byte;
use guardband_decode::{Access, Command, Register};

use super::{Device, MISREAD};
use crate::engine::instant::Point;
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::spec::Trigger;

const MAY_BE_AN_ARGUMENT: &str =
    "it may be the argument of a command from before the capture; record from earlier, or give --cold-start";

impl Device<'_> {
    #[inline]
    pub(super) fn access(&mut self, access: Access, byte: &Byte, ledger: &mut Ledger) {
        let Some(model) = &mut self.model else { return self.journal.other(byte) };
        match access {
            Access::Data => {
                let (filled, odd) = (model.bytes_filled(), model.data(byte.value));
                let fills = model.bytes_filled() != filled;
                self.journal.data(byte);
                if let Some(command) = odd {
                    self.judge_command(&command, byte, ledger);
                }
                self.data_written(byte, fills, ledger);
            }
            Access::Command => self.command_byte(byte, ledger),
            Access::ReadStatus => self.status_read(byte, ledger),
            Access::ReadData => self.ram_read(byte, ledger),
            Access::Control { well_formed: false } => {
                model.lose_track();
                let text =
                    || format!("control byte {:02X} has low bits set, and their effect is not known", byte.value);
                ledger[self.valid_slot].find(Grade::Advice, Point::new(byte.from, "control byte"), text);
            }
            Access::Control { well_formed: true } | Access::Address => {}
        }
    }

    fn command_byte(&mut self, byte: &Byte, ledger: &mut Ledger) {
        let (was_on, at) = (self.display_on(), self.base.seen(byte.to));
        let Some(model) = &mut self.model else { return };
        let pump_was = model.pump();
        if !model.awaits_argument() {
            self.journal.opcode_at = byte.from;
        }
        let Some(command) = model.command(byte.value) else { return };
        let (subject, is_on, pump) = (model.subject(&command), model.display_on(), model.pump());
        self.journal.command(command);
        self.judge_command(&command, byte, ledger);
        self.first_command(&command, subject == Some(Register::Display) && !is_on, at, ledger);
        if matches!(subject, Some(Register::Display | Register::Pump)) {
            self.note_panel_state(ledger);
        }
        match subject {
            Some(Register::Display) if is_on && was_on != Some(true) => {
                self.display_goes_on(at, !command.doubtful, ledger)
            }
            Some(Register::Display) if !is_on && was_on != Some(false) => {
                self.display_goes_off(at, was_on.is_some(), ledger)
            }
            Some(Register::Pump) => self.pump_is_set(pump_was, pump, at, ledger),
            Some(register) => self.register_is_set(register, at, ledger),
            None => {}
        }
        if !self.sequences.is_empty()
            && let Some(model) = &self.model
        {
            let trigger = Trigger::Command(model.controller().name_of(&command).into());
            self.fire_if(&trigger, at, !command.doubtful, ledger);
        }
    }

    fn judge_command(&mut self, command: &Command, byte: &Byte, ledger: &mut Ledger) {
        let (Some(finding), Some(model)) = (command.finding, &self.model) else {
            return ledger[self.valid_slot].pass();
        };
        let controller = model.controller();
        let grade = match () {
            () if finding.is_harmless() || controller.second_hand => Grade::Advice,
            () => Grade::broken(!command.doubtful && !byte.doubtful),
        };
        let text = || {
            let text = controller.explain(command).unwrap_or_default();
            let doubt = if self.booted || self.lost.any_since_reset() { MISREAD } else { MAY_BE_AN_ARGUMENT };
            if grade == Grade::Undecided { format!("{text}, but {doubt}") } else { text }
        };
        ledger[self.valid_slot].find(grade, Point::new(byte.to, "command"), text);
    }
}

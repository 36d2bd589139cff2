//! Whether the next command byte is known to be an opcode.
//!
//! After lost bytes, and at the start of a capture, a byte may be the argument of a command that was not seen.

use super::command::MAX_ARGUMENTS;
use super::table::{Argument, Controller, masked};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Alignment {
    /// At most this many more bytes are in doubt.
    doubtful_bytes: usize,
    /// This many more bytes are arguments in some reading of the bytes so far.
    possible_arguments: usize,
    /// The bytes of the present transfer, if it began after the loss and where an opcode was due.
    bytes_in_transfer: Option<usize>,
}

impl Alignment {
    pub fn lost() -> Alignment {
        Alignment { doubtful_bytes: MAX_ARGUMENTS, possible_arguments: 1, bytes_in_transfer: None }
    }

    pub fn is_known(self) -> bool {
        self.doubtful_bytes == 0
    }

    /// A transfer begins where an opcode is due.
    pub fn transfer_begins(&mut self) {
        self.bytes_in_transfer = Some(0);
    }

    /// Takes the next command byte, which would have `arguments` as an opcode. Returns whether it is in doubt.
    pub fn take(&mut self, controller: &Controller, byte: u8, arguments: usize) -> bool {
        if self.is_known() {
            return false;
        }
        // A table from drivers may lack the very command whose arguments these are.
        if !controller.second_hand {
            self.bytes_in_transfer = self.bytes_in_transfer.map(|count| count + 1);
            // Drivers that send an argument apart from its opcode give it a transfer of its own.
            if self.possible_arguments == 0 || self.bytes_in_transfer == Some(2) {
                *self = Alignment::default();
                return false;
            }
            let more = usize::from(may_precede_an_argument(controller, byte));
            self.possible_arguments = (self.possible_arguments - 1).max(arguments).max(more);
        }
        self.doubtful_bytes -= 1;
        true
    }
}

/// Whether some command of the datasheet takes `byte` as an argument that is not its last.
fn may_precede_an_argument(controller: &Controller, byte: u8) -> bool {
    let accepts = |argument: &Argument| {
        masked(byte, argument.mask) == byte
            && !argument.invalid.contains(byte)
            && argument.listed.is_none_or(|listed| listed.contains(byte))
    };
    let listed = controller.commands.iter().filter(|entry| entry.tolerated.is_none());
    listed.filter_map(|entry| entry.args.split_last()).any(|(_, earlier)| earlier.iter().any(accepts))
}

//! The board and the chip that a rig file names.

use guardband_targets::Board;
use guardband_trace::{Error, yaml};
use schemars::JsonSchema;
use serde::Deserialize;

use super::RigFile;
use crate::chip::{is_nrf52, target};

/// The nRF52840 of a virtual rig, as each case finds it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
pub enum VirtualChip {
    /// Current silicon that has been unlocked. It locks again at a power cycle, unless its firmware prevents that.
    #[default]
    #[serde(rename = "revision-3")]
    Revision3,
    /// Current silicon as it leaves the factory. Only erasing it lets a probe in.
    #[serde(rename = "locked")]
    Locked,
    /// Older silicon, which is open unless its firmware locks it.
    #[serde(rename = "revision-2")]
    Revision2,
}

impl RigFile {
    /// The board that `board` names. `file` and `text` are the rig file's, to place an error in.
    pub(super) fn load_board(&self, file: &str, text: &str) -> Result<Option<Board>, Error> {
        let Some(name) = &self.board else { return Ok(None) };
        let path = self.folder().join(name);
        let board = match Board::named(name) {
            Some(board) => board,
            None if path.is_file() => Board::load(&path)?,
            None => {
                let next = "use `nrf52840-dk` or a board file, or give only `chip`";
                return Err(yaml::error_at(file, text, &["board"], format!("there is no board `{name}`"), next));
            }
        };
        let (key, chip) = match &self.chip {
            Some(chip) => ("chip", chip),
            None => ("board", &board.chip),
        };
        let target = target(chip).map_err(|fault| yaml::error_at(file, text, &[key], fault.cause, fault.remedy))?;
        // A board's pins are switched by writing an nRF52's registers, which mean something else on any other chip.
        if !is_nrf52(&target) {
            let cause = format!("the board `{name}` has the pins of an nRF52, but the chip is `{chip}`");
            let next = "for another chip give only `chip`, and switch the rails by a supply or a command";
            return Err(yaml::error_at(file, text, &[key], cause, next));
        }
        Ok(Some(board))
    }
}

//! The controller's registers, and how well each is known.

use schemars::JsonSchema;
use serde::Deserialize;

/// The registers that the model understands. A command table says which bytes set them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Register {
    Display,
    Pump,
    Contrast,
    AllOn,
    Inverse,
    Multiplex,
    Offset,
    StartLine,
    SegmentRemap,
    ComScan,
    Pins,
    Zoom,
    Addressing,
    ColumnLow,
    ColumnHigh,
    Page,
    ColumnStart,
    ColumnEnd,
    PageStart,
    PageEnd,
    Clock,
    Precharge,
    Vcomh,
    Reference,
    Fade,
    Scroll,
    ScrollSetup,
    ReadModifyWrite,
    ReadModifyWriteEnd,
}

const COUNT: usize = Register::ReadModifyWriteEnd as usize + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    /// The capture does not show it; the value is the likeliest one.
    Assumed,
    /// Untouched since reset.
    Reset,
    Written,
}

#[derive(Clone, Debug)]
pub(super) struct Registers {
    values: [u8; COUNT],
    knowledge: [Knowledge; COUNT],
    /// No byte has been lost since the register was set.
    certain: [bool; COUNT],
}

impl Registers {
    pub fn unknown() -> Registers {
        Registers { values: [0; COUNT], knowledge: [Knowledge::Assumed; COUNT], certain: [true; COUNT] }
    }

    #[inline]
    pub fn get(&self, register: Register) -> u8 {
        self.values[register as usize]
    }

    #[inline]
    pub fn is_set(&self, register: Register) -> bool {
        self.get(register) != 0
    }

    #[inline]
    pub fn knowledge(&self, register: Register) -> Knowledge {
        self.knowledge[register as usize]
    }

    pub fn set(&mut self, register: Register, value: u8, knowledge: Knowledge) {
        self.values[register as usize] = value;
        self.knowledge[register as usize] = knowledge;
        self.certain[register as usize] |= knowledge != Knowledge::Assumed;
    }

    pub fn is_certain(&self, register: Register) -> bool {
        self.certain[register as usize]
    }

    pub fn doubt_all(&mut self) {
        self.certain = [false; COUNT];
    }

    pub fn forget(&mut self) {
        self.knowledge = [Knowledge::Assumed; COUNT];
    }
}

//! Access port protection, which shuts a debugger out (nRF52840 Product Specification, "Debug and trace").

/// In UICR.APPROTECT and in APPROTECT.DISABLE, this value opens a revision 3 chip.
const DISABLED: u32 = 0x5A;
const ERASED: u32 = 0xFF;

/// The two kinds of nRF52840, whose protection works in opposite ways.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Silicon {
    /// Build code D. It is open while UICR.APPROTECT is erased. Any other value locks it, 0x5A too.
    Revision2,
    /// Build code F. It is open only if UICR.APPROTECT holds 0x5A and the firmware writes APPROTECT.DISABLE.
    Revision3,
}

impl Silicon {
    /// FICR.INFO.VARIANT, whose third letter is the build code.
    pub(super) fn variant(self) -> u32 {
        u32::from_be_bytes(match self {
            Silicon::Revision2 => *b"AAD0",
            Silicon::Revision3 => *b"AAF0",
        })
    }
}

pub(super) struct Protection {
    silicon: Silicon,
    opened_by_uicr: bool,
    opened_by_firmware: bool,
}

impl Protection {
    /// The state after an ERASEALL through the CTRL-AP: open until the next hard reset.
    pub fn erased(silicon: Silicon) -> Protection {
        Protection { silicon, opened_by_uicr: true, opened_by_firmware: true }
    }

    pub fn silicon(&self) -> Silicon {
        self.silicon
    }

    pub fn is_locked(&self) -> bool {
        !(self.opened_by_uicr && self.opened_by_firmware)
    }

    /// Takes up the value of UICR.APPROTECT, as the chip does at power-on and at a pin reset.
    pub fn load(&mut self, uicr_approtect: u32) {
        let opening_value = match self.silicon {
            Silicon::Revision2 => ERASED,
            Silicon::Revision3 => DISABLED,
        };
        self.opened_by_uicr = uicr_approtect & 0xFF == opening_value;
        self.opened_by_firmware = self.silicon == Silicon::Revision2;
    }

    /// A write to APPROTECT.DISABLE.
    pub fn write_disable(&mut self, value: u32) {
        self.opened_by_firmware |= value & 0xFF == DISABLED;
    }
}

//! The board around the emulated chip: its silicon, its own power, and the probe that an nRF52840 DK carries.

use std::sync::Arc;

use guardband_rig::{Clock, DebugPort, Fault, VirtualChip};
use probe_rs::probe::Probe;

use crate::VirtualBench;
use crate::chip::Silicon;
use crate::probe::VirtualProbe;

impl VirtualBench {
    /// Replaces the chip with a blank one of this kind.
    pub fn fit_chip(&self, kind: VirtualChip) {
        let silicon = match kind {
            VirtualChip::Revision2 => Silicon::Revision2,
            VirtualChip::Revision3 | VirtualChip::Locked => Silicon::Revision3,
        };
        self.chip().replace(silicon);
        if kind == VirtualChip::Locked {
            self.power_cycle_board();
        }
    }

    /// Switches the board off and on. The firmware in its flash starts once time passes.
    pub fn power_cycle_board(&self) {
        self.chip().power_cycle();
    }

    /// Whether access port protection shuts a probe out.
    pub fn chip_is_locked(&self) -> bool {
        self.chip().is_locked()
    }

    /// The pins that the chip drives, as a mask in which P1.00 is bit 32.
    pub fn driven_pins(&self) -> u64 {
        self.chip().driven_pins()
    }

    /// A probe with the limits of the J-Link on an early DK. Each of its transfers takes time on `clock`.
    pub fn on_board_probe(&self, clock: Arc<dyn Clock>) -> Box<dyn DebugPort> {
        Box::new(OnBoardProbe { bench: self.clone(), clock })
    }
}

struct OnBoardProbe {
    bench: VirtualBench,
    clock: Arc<dyn Clock>,
}

impl DebugPort for OnBoardProbe {
    fn open(&mut self) -> Result<Probe, Fault> {
        Ok(Probe::new(VirtualProbe::on_board(self.bench.clone(), self.clock.clone())))
    }
}

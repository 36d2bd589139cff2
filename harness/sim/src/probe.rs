//! A debug probe for probe-rs, wired to the emulated chip's debug port, memory access port and Nordic's CTRL-AP.

use std::fmt;
use std::sync::Arc;

use guardband_rig::Clock;
use guardband_trace::Time;
use probe_rs::CoreStatus;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{
    ArmCommunicationInterface, ArmDebugInterface, ArmError, DapError, DapProbe, RawDapAccess, RegisterAddress,
};
use probe_rs::probe::{DebugProbe, DebugProbeError, WireProtocol};

use crate::VirtualBench;

const DPIDR: u32 = 0x2BA0_1477;
const MEMORY_AP_IDR: u32 = 0x2477_0011;
const CTRL_AP_IDR: u32 = 0x0288_0000;
const POWER_UP_REQUESTS: u32 = 0x5000_0000;
const DEVICE_ENABLED: u32 = 1 << 6;
const RESET_PIN: u32 = 1 << 7;

/// The fastest clock of the J-Link OB-SAM3U128 on a DK 1.x. probe-rs's J-Link driver refuses any above it.
const ON_BOARD_MAX_KHZ: u32 = 1000;
/// What that driver sets when it is given no speed.
const ON_BOARD_DEFAULT_KHZ: u32 = 400;
/// One SWD transfer: request, acknowledge, data, parity and two turnarounds.
const CLOCKS_PER_TRANSFER: f64 = 46.0;
/// The time of transfers is added up and passes in steps of this length, since each step wakes the instruments.
const TIME_STEP: Time = Time::us(500);

pub(crate) struct VirtualProbe {
    bench: VirtualBench,
    gone: bool,
    speed_khz: u32,
    max_speed_khz: u32,
    /// The clock on which transfers take time. `None` for an ideal probe.
    clock: Option<Arc<dyn Clock>>,
    /// The time of transfers that has yet to pass on the clock.
    unspent: Time,
    reset_pin_low: bool,
    /// The CTRL-AP's RESET register is set.
    soft_reset_held: bool,
    /// The debug port's CTRL/STAT and SELECT, and the memory access port's CSW and TAR.
    control: u32,
    select: u32,
    access: u32,
    address: u32,
}

impl fmt::Debug for VirtualProbe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.get_name())
    }
}

impl VirtualProbe {
    /// An ideal probe: it takes any speed, and its transfers take no time.
    pub fn new(bench: VirtualBench) -> VirtualProbe {
        VirtualProbe {
            bench,
            gone: false,
            speed_khz: 4000,
            max_speed_khz: u32::MAX,
            clock: None,
            unspent: Time::ZERO,
            reset_pin_low: false,
            soft_reset_held: false,
            control: 0,
            select: 0,
            access: 2,
            address: 0,
        }
    }

    /// The probe of an early nRF52840 DK.
    pub fn on_board(bench: VirtualBench, clock: Arc<dyn Clock>) -> VirtualProbe {
        VirtualProbe {
            speed_khz: ON_BOARD_DEFAULT_KHZ,
            max_speed_khz: ON_BOARD_MAX_KHZ,
            clock: Some(clock),
            ..VirtualProbe::new(bench)
        }
    }

    /// Lets one transfer's time pass, and fails if the probe has been unplugged.
    fn begin_transfer(&mut self) -> Result<(), ArmError> {
        if let Some(clock) = &self.clock {
            self.unspent += Time::from_seconds(CLOCKS_PER_TRANSFER / 1e3 / f64::from(self.speed_khz));
            if self.unspent >= TIME_STEP {
                clock.wait(std::mem::take(&mut self.unspent));
            }
        }
        self.gone |= self.bench.chip().take_probe_loss();
        if self.gone {
            let unplugged = std::io::Error::new(std::io::ErrorKind::NotConnected, "the probe is no longer connected");
            return Err(DebugProbeError::Usb(unplugged).into());
        }
        Ok(())
    }

    /// The selected access port, and the full address of a register in it.
    fn ap_register(&self, register: RegisterAddress) -> (u32, u32) {
        (self.select >> 24, self.select & 0xF0 | u32::from(register.a2_and_3()))
    }

    /// The address and size of the memory access that DRW or a banked data register stands for.
    fn next_access(&mut self, register: u32) -> (u32, usize) {
        if register != 0x0C {
            return (self.address & !0xF | register & 0xC, 4);
        }
        let (address, size) = (self.address, 1 << (self.access & 3).min(2));
        if self.access >> 4 & 3 != 0 {
            self.address = address.wrapping_add(size);
        }
        (address, size as usize)
    }

    /// The chip restarts as the reset line rises.
    fn set_reset_pin(&mut self, low: bool) {
        if std::mem::replace(&mut self.reset_pin_low, low) && !low {
            self.bench.chip().pin_reset();
        }
    }

    /// The chip restarts as the CTRL-AP's RESET register is cleared.
    fn write_soft_reset(&mut self, value: u32) {
        let held = value & 1 == 1;
        if std::mem::replace(&mut self.soft_reset_held, held) && !held {
            self.bench.chip().reset();
        }
    }
}

impl RawDapAccess for VirtualProbe {
    fn raw_read_register(&mut self, register: RegisterAddress) -> Result<u32, ArmError> {
        self.begin_transfer()?;
        if !register.is_ap() {
            return Ok(match register.a2_and_3() {
                0x0 => DPIDR,
                0x4 => self.control | (self.control & POWER_UP_REQUESTS) << 1,
                _ => 0,
            });
        }
        Ok(match self.ap_register(register) {
            (0, 0x00) => self.access | DEVICE_ENABLED,
            (0, 0x04) => self.address,
            (0, data @ 0x0C..=0x1C) => {
                let (address, size) = self.next_access(data);
                self.bench.chip().debug_read(address, size).ok_or(DapError::FaultResponse)? << (address % 4 * 8)
            }
            (0, 0xF8) => 0xE00F_F003,
            (0, 0xFC) => MEMORY_AP_IDR,
            // APPROTECTSTATUS is 1 on an open chip.
            (1, 0x0C) => u32::from(!self.bench.chip().is_locked()),
            (1, 0xFC) => CTRL_AP_IDR,
            _ => 0,
        })
    }

    fn raw_write_register(&mut self, register: RegisterAddress, value: u32) -> Result<(), ArmError> {
        self.begin_transfer()?;
        match (register.is_ap(), register.a2_and_3(), self.ap_register(register)) {
            (false, 0x4, _) => {
                self.control = value;
                self.bench.chip().in_debug_interface_mode = value & POWER_UP_REQUESTS != 0;
            }
            (false, 0x8, _) => self.select = value,
            (true, _, (0, 0x00)) => self.access = value,
            (true, _, (0, 0x04)) => self.address = value,
            (true, _, (0, data @ 0x0C..=0x1C)) => {
                let (address, size) = self.next_access(data);
                self.bench
                    .chip()
                    .debug_write(address, size, value >> (address % 4 * 8))
                    .ok_or(DapError::FaultResponse)?;
            }
            (true, _, (1, 0x00)) => self.write_soft_reset(value),
            (true, _, (1, 0x04)) if value & 1 == 1 => self.bench.chip().erase_and_unlock(),
            _ => {}
        }
        Ok(())
    }

    fn jtag_sequence(&mut self, _cycles: u8, _tms: bool, _tdi: u64) -> Result<(), DebugProbeError> {
        Err(DebugProbeError::UnsupportedProtocol(WireProtocol::Jtag))
    }

    fn swj_sequence(&mut self, _bit_len: u8, _bits: u64) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn swj_pins(&mut self, levels: u32, selected: u32, _wait: u32) -> Result<u32, DebugProbeError> {
        if selected & RESET_PIN != 0 {
            self.set_reset_pin(levels & RESET_PIN == 0);
        }
        Ok(if self.reset_pin_low { 0 } else { RESET_PIN })
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _state: CoreStatus) -> Result<(), DebugProbeError> {
        Ok(())
    }
}

impl DapProbe for VirtualProbe {}

impl DebugProbe for VirtualProbe {
    fn get_name(&self) -> &str {
        "Guardband virtual probe"
    }

    fn speed_khz(&self) -> u32 {
        self.speed_khz
    }

    fn set_speed(&mut self, speed_khz: u32) -> Result<u32, DebugProbeError> {
        if !(1..=self.max_speed_khz).contains(&speed_khz) {
            return Err(DebugProbeError::UnsupportedSpeed(speed_khz));
        }
        self.speed_khz = speed_khz;
        Ok(speed_khz)
    }

    fn attach(&mut self) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn detach(&mut self) -> Result<(), probe_rs::Error> {
        Ok(())
    }

    fn target_reset(&mut self) -> Result<(), DebugProbeError> {
        self.target_reset_assert()?;
        self.target_reset_deassert()
    }

    fn target_reset_assert(&mut self) -> Result<(), DebugProbeError> {
        self.set_reset_pin(true);
        Ok(())
    }

    fn target_reset_deassert(&mut self) -> Result<(), DebugProbeError> {
        self.set_reset_pin(false);
        Ok(())
    }

    fn select_protocol(&mut self, protocol: WireProtocol) -> Result<(), DebugProbeError> {
        if protocol == WireProtocol::Swd { Ok(()) } else { Err(DebugProbeError::UnsupportedProtocol(protocol)) }
    }

    fn active_protocol(&self) -> Option<WireProtocol> {
        Some(WireProtocol::Swd)
    }

    fn has_arm_interface(&self) -> bool {
        true
    }

    fn try_get_arm_debug_interface<'probe>(
        self: Box<Self>,
        sequence: Arc<dyn ArmDebugSequence>,
    ) -> Result<Box<dyn ArmDebugInterface + 'probe>, (Box<dyn DebugProbe>, ArmError)> {
        Ok(ArmCommunicationInterface::create(self, sequence, false))
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn try_as_dap_probe(&mut self) -> Option<&mut dyn DapProbe> {
        Some(self)
    }
}

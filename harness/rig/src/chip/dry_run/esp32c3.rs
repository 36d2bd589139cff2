//! The debug module of an ESP32-C3 behind a JTAG probe (RISC-V External Debug Support 0.13).
//!
//! probe-rs's own fake probe is for Arm only, and its ESP-IDF loader must ask a chip for the size of its flash. This
//! core executes nothing: each function that probe-rs calls returns at once.

use std::collections::HashMap;

use bitvec::field::BitField;
use bitvec::vec::BitVec;
use probe_rs::architecture::riscv::communication_interface::{RiscvError, RiscvInterfaceBuilder};
use probe_rs::architecture::riscv::dtm::jtag_dtm::JtagDtmBuilder;
use probe_rs::config::ScanChainElement;
use probe_rs::probe::{DebugProbe, DebugProbeError, JtagAccess, JtagSequence, WireProtocol};

const FLASH_SIZE: u32 = 4 << 20;

/// JTAG registers. The transport module is of version 0.13, with 7 address bits.
const IDCODE: u32 = 0x01;
const DTMCS: u32 = 0x10;
const DMI: u32 = 0x11;

/// Registers of the debug module.
const DATA0: u32 = 0x04;
const DMCONTROL: u32 = 0x10;
const DMSTATUS: u32 = 0x11;
const ABSTRACTCS: u32 = 0x16;
const COMMAND: u32 = 0x17;
const SBCS: u32 = 0x38;
const SBADDRESS0: u32 = 0x39;
const SBDATA0: u32 = 0x3C;

const HALT_REQUEST: u32 = 1 << 31;
const RESUME_REQUEST: u32 = 1 << 30;
/// In DMSTATUS: the version, authenticated, halted, resume acknowledged, and reset. The core is always halted.
const STATUS: u32 = 2 | 1 << 7 | 3 << 8 | 3 << 16 | 3 << 18;
const REGISTER_WRITE: u32 = 1 << 16;
const REGISTER_TRANSFER: u32 = 1 << 17;
/// In SBCS: the version, 32 address bits, and accesses of 8, 16 and 32 bits.
const BUS_FEATURES: u32 = 1 << 29 | 32 << 5 | 0b111;
const READ_ON_ADDRESS: u32 = 1 << 20;
const AUTOINCREMENT: u32 = 1 << 16;
const READ_ON_DATA: u32 = 1 << 15;

/// Registers of the core.
const TSELECT: u32 = 0x7A0;
const DCSR: u32 = 0x7B0;
const DPC: u32 = 0x7B1;
const RETURN_ADDRESS: u32 = 0x1001;
const A0: u32 = 0x100A;
const HALTED_BY_EBREAK: u32 = 1 << 6;
const HALTED_BY_REQUEST: u32 = 3 << 6;

#[derive(Debug, Default)]
pub struct Esp32c3 {
    memory: HashMap<u32, u8>,
    registers: HashMap<u32, u32>,
    data: u32,
    bus_control: u32,
    bus_address: u32,
    bus_data: u32,
    /// Each DMI scan returns the result of the one before it.
    last_result: u32,
}

impl Esp32c3 {
    fn read(&mut self, register: u32) -> u32 {
        match register {
            DATA0 => self.data,
            DMCONTROL => 1,
            DMSTATUS => STATUS,
            // Two data registers, and no program buffer.
            ABSTRACTCS => 2,
            SBCS => BUS_FEATURES | self.bus_control,
            SBDATA0 => {
                let data = self.bus_data;
                if self.bus_control & READ_ON_DATA != 0 {
                    self.read_bus();
                }
                data
            }
            _ => 0,
        }
    }

    fn write(&mut self, register: u32, value: u32) {
        match register {
            DATA0 => self.data = value,
            DMCONTROL if value & HALT_REQUEST != 0 => drop(self.registers.insert(DCSR, HALTED_BY_REQUEST)),
            DMCONTROL if value & RESUME_REQUEST != 0 => self.return_from_function(),
            COMMAND if value & REGISTER_TRANSFER == 0 => {}
            // probe-rs counts the breakpoint units by how far this register can be set.
            COMMAND if value & 0xFFFF == TSELECT => self.data = 0,
            COMMAND if value & REGISTER_WRITE != 0 => drop(self.registers.insert(value & 0xFFFF, self.data)),
            COMMAND => self.data = self.register(value & 0xFFFF),
            SBCS => self.bus_control = value & 0x001F_8000,
            SBADDRESS0 => {
                self.bus_address = value;
                if self.bus_control & READ_ON_ADDRESS != 0 {
                    self.read_bus();
                }
            }
            SBDATA0 => {
                let addresses = self.next_bus_access();
                self.memory.extend(addresses.zip(value.to_le_bytes()));
            }
            _ => {}
        }
    }

    fn register(&self, number: u32) -> u32 {
        self.registers.get(&number).copied().unwrap_or(0)
    }

    fn read_bus(&mut self) {
        let bytes = self.next_bus_access().rev().map(|address| self.memory.get(&address).copied().unwrap_or(0));
        self.bus_data = bytes.fold(0, |word, byte| word << 8 | u32::from(byte));
    }

    fn next_bus_access(&mut self) -> std::ops::Range<u32> {
        let access = self.bus_address..self.bus_address + (1 << (self.bus_control >> 17 & 7));
        if self.bus_control & AUTOINCREMENT != 0 {
            self.bus_address = access.end;
        }
        access
    }

    /// The flash algorithm's `FlashSize` gives the size, and its other functions report success.
    fn return_from_function(&mut self) {
        let algorithm = crate::chip::target("esp32c3").unwrap().flash_algorithms.remove(0);
        let flash_size_entry = algorithm.load_address.unwrap() + algorithm.vendor_functions["FlashSize"];
        let result = if u64::from(self.register(DPC)) == flash_size_entry { FLASH_SIZE } else { 0 };
        self.registers.extend([(A0, result), (DPC, self.register(RETURN_ADDRESS)), (DCSR, HALTED_BY_EBREAK)]);
    }

    /// A scan holds the operation in 2 bits, the data in 32, and then the address.
    fn scan_dmi(&mut self, scan: u64) -> u64 {
        let answer = u64::from(self.last_result) << 2;
        let register = (scan >> 34) as u32;
        match scan & 3 {
            1 => self.last_result = self.read(register),
            2 => self.write(register, (scan >> 2) as u32),
            _ => {}
        }
        answer
    }
}

impl JtagAccess for Esp32c3 {
    fn write_register(&mut self, address: u32, data: &[u8], length: u32) -> Result<BitVec, DebugProbeError> {
        let scan = data.iter().take(8).rev().fold(0, |scan, byte| scan << 8 | u64::from(*byte));
        let answer = match address {
            IDCODE => 0x5C25,
            DTMCS => 0x71,
            DMI => self.scan_dmi(scan),
            _ => 0,
        };
        let mut bits = BitVec::repeat(false, length as usize);
        bits.store_le(answer);
        Ok(bits)
    }

    fn write_dr(&mut self, _data: &[u8], _length: u32) -> Result<BitVec, DebugProbeError> {
        Err(DebugProbeError::NotImplemented { function_name: "write_dr" })
    }

    fn shift_raw_sequence(&mut self, _sequence: JtagSequence) -> Result<BitVec, DebugProbeError> {
        Err(DebugProbeError::NotImplemented { function_name: "shift_raw_sequence" })
    }

    fn set_expected_scan_chain(&mut self, _chain: &[ScanChainElement]) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn set_scan_chain(&mut self, _chain: &[ScanChainElement]) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn scan_chain(&mut self) -> Result<&[ScanChainElement], DebugProbeError> {
        Ok(&[])
    }

    fn tap_reset(&mut self) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn set_idle_cycles(&mut self, _cycles: u8) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn idle_cycles(&self) -> u8 {
        0
    }
}

impl DebugProbe for Esp32c3 {
    fn get_name(&self) -> &str {
        "a stand-in for Espressif's USB JTAG"
    }

    fn speed_khz(&self) -> u32 {
        1000
    }

    fn set_speed(&mut self, _speed_khz: u32) -> Result<u32, DebugProbeError> {
        Ok(self.speed_khz())
    }

    fn attach(&mut self) -> Result<(), DebugProbeError> {
        Ok(())
    }

    fn detach(&mut self) -> Result<(), probe_rs::Error> {
        Ok(())
    }

    fn target_reset(&mut self) -> Result<(), DebugProbeError> {
        self.target_reset_assert()
    }

    fn target_reset_assert(&mut self) -> Result<(), DebugProbeError> {
        Err(DebugProbeError::NotImplemented { function_name: "target_reset_assert" })
    }

    fn target_reset_deassert(&mut self) -> Result<(), DebugProbeError> {
        Err(DebugProbeError::NotImplemented { function_name: "target_reset_deassert" })
    }

    fn select_protocol(&mut self, protocol: WireProtocol) -> Result<(), DebugProbeError> {
        if protocol == WireProtocol::Jtag { Ok(()) } else { Err(DebugProbeError::UnsupportedProtocol(protocol)) }
    }

    fn active_protocol(&self) -> Option<WireProtocol> {
        Some(WireProtocol::Jtag)
    }

    fn has_riscv_interface(&self) -> bool {
        true
    }

    fn try_get_riscv_interface_builder<'probe>(
        &'probe mut self,
    ) -> Result<Box<dyn RiscvInterfaceBuilder<'probe> + 'probe>, RiscvError> {
        Ok(Box::new(JtagDtmBuilder::new(self)))
    }

    fn try_as_jtag_probe(&mut self) -> Option<&mut dyn JtagAccess> {
        Some(self)
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }
}

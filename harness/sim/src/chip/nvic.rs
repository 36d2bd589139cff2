//! The interrupt controller and the system control block. All interrupts have one priority, so none nests.

const CORTEX_M4_CPUID: u32 = 0x410F_C241;
const SYSRESETREQ: u32 = 0x05FA_0004;

#[derive(Default)]
pub(super) struct Nvic {
    enabled: u64,
    pub pending: u64,
    pub vector_table: u32,
    pub reset_requested: bool,
    /// CFSR and BFAR.
    pub fault_status: u32,
    pub fault_address: u32,
    system_control: u32,
}

impl Nvic {
    /// The lowest enabled interrupt that is pending.
    pub fn next(&self) -> Option<u32> {
        let ready = self.enabled & self.pending;
        (ready != 0).then(|| ready.trailing_zeros())
    }

    /// With SEVONPEND, even a disabled interrupt ends WFE.
    pub fn wakes(&self) -> bool {
        self.next().is_some() || self.system_control & 0x10 != 0 && self.pending != 0
    }

    /// `offset` counts from the system control space.
    pub fn read(&self, offset: u32) -> Option<u32> {
        let half = |bits: u64| (bits >> ((offset & 4) * 8)) as u32;
        Some(match offset & !3 {
            0x100 | 0x104 | 0x180 | 0x184 => half(self.enabled),
            0x200 | 0x204 | 0x280 | 0x284 => half(self.pending),
            0xD00 => CORTEX_M4_CPUID,
            0xD08 => self.vector_table,
            0xD0C => 0xFA05_0000,
            0xD10 => self.system_control,
            0xD28 => self.fault_status,
            0xD38 => self.fault_address,
            // Priorities, the other fault registers, and coprocessor access.
            0x400..0x430 | 0xD14..=0xD2C | 0xD34 | 0xD88 => 0,
            _ => return None,
        })
    }

    pub fn write(&mut self, offset: u32, value: u32) -> Option<()> {
        let bits = u64::from(value) << ((offset & 4) * 8);
        match offset & !3 {
            0x100 | 0x104 => self.enabled |= bits,
            0x180 | 0x184 => self.enabled &= !bits,
            0x200 | 0x204 => self.pending |= bits,
            0x280 | 0x284 => self.pending &= !bits,
            0xD08 => self.vector_table = value & !0x7F,
            0xD0C => self.reset_requested |= value & 0xFFFF_0004 == SYSRESETREQ,
            0xD10 => self.system_control = value,
            0x400..0x430 | 0xD14..=0xD2C | 0xD88 => {}
            _ => return None,
        }
        Some(())
    }
}

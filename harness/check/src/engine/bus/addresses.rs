//! What the host says to each I2C address, and how each one answers.

use guardband_decode::bus::Byte;
use guardband_decode::is_control_byte;
use guardband_trace::Time;

/// The transfers to one address.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Traffic {
    /// How often the address is acknowledged.
    pub answered: u64,
    /// How often it is refused outside an address scan: in all, and since it last answered.
    pub refused: u64,
    pub refused_since_answer: u64,
    /// Written bytes that are refused after the address was acknowledged.
    pub refused_bytes: u64,
    /// Acknowledged writes that begin with a display's control byte and go on, and those that begin otherwise.
    pub display_writes: u64,
    pub other_writes: u64,
    /// Of the other writes, those that directly follow a write of nothing but a control byte, and when the first did.
    pub split_writes: u64,
    pub first_split: Time,
}

impl Traffic {
    /// Whether the host sends each control byte and its payload as two transfers.
    pub fn splits_control_bytes(&self) -> bool {
        self.split_writes >= 2 && 2 * self.split_writes >= self.other_writes
    }
}

/// The transfer that is going on, or that ended last.
#[derive(Clone, Copy, Debug)]
struct Transfer {
    address: u8,
    began: Time,
    is_answered: bool,
    is_scan: bool,
    /// The bytes after the address.
    length: u64,
    begins_with_control_byte: bool,
    /// When the transfer before it began, if that wrote only a control byte to the same address.
    follows_lone_control: Option<Time>,
}

pub(in crate::engine) struct AddressLog {
    traffic: Box<[Traffic; 128]>,
    transfer: Option<Transfer>,
}

impl AddressLog {
    pub fn new() -> AddressLog {
        AddressLog { traffic: Box::new([Traffic::default(); 128]), transfer: None }
    }

    #[inline]
    pub fn take(&mut self, byte: &Byte) {
        if byte.is_address {
            self.begin(byte);
            return;
        }
        let Some(transfer) = &mut self.transfer else { return };
        transfer.length += 1;
        if byte.read || !transfer.is_answered {
            return;
        }
        let traffic = &mut self.traffic[usize::from(transfer.address)];
        traffic.refused_bytes += u64::from(byte.ack == Some(false));
        if transfer.length == 2 && transfer.begins_with_control_byte {
            traffic.display_writes += 1;
        } else if transfer.length == 1 && is_control_byte(byte.value) {
            transfer.begins_with_control_byte = true;
        } else if transfer.length == 1 {
            traffic.other_writes += 1;
            if let Some(at) = transfer.follows_lone_control {
                traffic.first_split = if traffic.split_writes == 0 { at } else { traffic.first_split };
                traffic.split_writes += 1;
            }
        }
    }

    fn begin(&mut self, byte: &Byte) {
        let address = byte.value & 0x7F;
        let is_answered = byte.ack == Some(true);
        let previous = self.transfer;
        // A scan tries neighbouring addresses in turn, and moves one byte at most to each.
        let is_scan = previous.is_some_and(|previous| previous.address.abs_diff(address) == 1 && previous.length <= 1);
        let lone_control = previous.filter(|previous| {
            previous.address == address && previous.length == 1 && previous.begins_with_control_byte
        });
        // The first address of a scan shows as one only now.
        if let Some(first) = previous.filter(|previous| is_scan && !previous.is_scan && !previous.is_answered) {
            let traffic = &mut self.traffic[usize::from(first.address)];
            traffic.refused -= 1;
            traffic.refused_since_answer -= 1;
        }
        let traffic = &mut self.traffic[usize::from(address)];
        if is_answered {
            traffic.answered += 1;
            traffic.refused_since_answer = 0;
        } else if !is_scan {
            traffic.refused += 1;
            traffic.refused_since_answer += 1;
        }
        self.transfer = Some(Transfer {
            address,
            began: byte.from,
            is_answered,
            is_scan,
            length: 0,
            begins_with_control_byte: false,
            follows_lone_control: lone_control.map(|previous| previous.began),
        });
    }

    /// Whether the last byte was the address of one step of an address scan.
    #[inline]
    pub fn is_scanning(&self) -> bool {
        self.transfer.is_some_and(|transfer| transfer.is_scan && transfer.length == 0)
    }

    pub fn of(&self, address: u8) -> &Traffic {
        &self.traffic[usize::from(address & 0x7F)]
    }

    /// The addresses whose traffic is `wanted`, in rising order.
    pub fn addresses(&self, wanted: impl Fn(&Traffic) -> bool) -> Vec<u8> {
        (0..128).filter(|address| wanted(self.of(*address))).collect()
    }
}

//! What may have been missed where traffic could not be read.
//!
//! Bytes that are read well after a loss are trusted. Only a finding that rests on the absence of something stays in
//! doubt, and only as far as the lost bytes could have held it.

use guardband_trace::Time;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LostTraffic {
    /// The time of the last loss since the last reset.
    latest: Option<Time>,
    /// At most about this many bytes were lost since power-up.
    bytes: u64,
    /// Bytes of display data that were read well since the last loss.
    data_since: u64,
}

impl LostTraffic {
    pub fn add(&mut self, at: Time, bytes: u64) {
        self.latest = Some(at);
        self.bytes += bytes;
        self.data_since = 0;
    }

    #[inline]
    pub fn count_data(&mut self) {
        self.data_since += 1;
    }

    /// A reset undoes lost commands, but RAM keeps lost data.
    pub fn reset(&mut self) {
        self.latest = None;
    }

    pub fn any_since_reset(self) -> bool {
        self.latest.is_some()
    }

    pub fn any_since(self, at: Time) -> bool {
        self.latest.is_some_and(|latest| latest >= at)
    }

    /// Whether lost bytes could have written this many pixels.
    pub fn could_cover(self, pixels: usize) -> bool {
        self.bytes * 8 >= pixels as u64
    }

    /// Whether nothing was lost, or this many pixels have been written since.
    pub fn is_overwritten(self, pixels: usize) -> bool {
        self.bytes == 0 || self.data_since * 8 >= pixels as u64
    }
}

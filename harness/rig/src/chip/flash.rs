//! Programming the chip's flash, and reading it back.

use probe_rs::MemoryInterface;
use probe_rs::flashing::{DownloadOptions, FileDownloadError, FlashError, FlashLoader, FlashProgress, ProgressEvent};
use probe_rs_espressif::image_format::EspIdfFormatError;

use super::{Chip, WIRING, lost};
use crate::fault::chain;
use crate::{Fault, Image};

impl Chip {
    /// Programs the image and reads it back. If it is `expected` to be there already, and is, the flash is spared.
    pub fn flash(&mut self, image: &Image, expected: bool, progress: impl FnMut(f64)) -> Result<(), Fault> {
        let loader = self.loader(image)?;
        // probe-rs reads back with the core halted. That can take seconds, in which a watchdog would boot the firmware.
        let watchdog_is_running = self.watchdog_is_running()?;
        let is_there = match (expected, watchdog_is_running) {
            (false, _) => false,
            (true, false) => loader.verify(&mut self.session, &mut FlashProgress::empty()).is_ok(),
            (true, true) => self.verify_while_feeding_watchdog(&loader)?,
        };
        if is_there {
            tracing::info!(image = image.name, "the image is already on the chip");
            return Ok(());
        }
        tracing::info!(image = image.name, sha256 = image.sha256, "flashing");
        let mut options = DownloadOptions::new();
        options.verify = !watchdog_is_running;
        options.progress = fraction_done(progress);
        loader.commit(&mut self.session, options).map_err(|why| flash_fault(image, &why))?;
        if watchdog_is_running && !self.verify_while_feeding_watchdog(&loader)? {
            return Err(flash_fault(image, &FlashError::Verify));
        }
        Ok(())
    }

    /// Whether the flash holds the loader's data.
    fn verify_while_feeding_watchdog(&mut self, loader: &FlashLoader) -> Result<bool, Fault> {
        self.halt()?;
        let mut core = self.core()?;
        for (address, expected) in loader.data() {
            let mut found = vec![0; expected.len()];
            core.read(address, &mut found).map_err(lost("reading the flash back"))?;
            if found != expected {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// What the image puts where on this chip. For an ESP32 that depends on the flash, so the chip is asked.
    pub(super) fn loader(&mut self, image: &Image) -> Result<FlashLoader, Fault> {
        image
            .loader(&mut self.session)
            .map_err(|why| if is_failure_of_the_chip(&why) { probe_failed(&why) } else { unfit_image(image, &why) })
    }
}

/// Turns probe-rs's events into one figure from 0 to 1.
fn fraction_done<'a>(mut progress: impl FnMut(f64) + 'a) -> FlashProgress<'a> {
    let mut done: u64 = 0;
    let mut total: u64 = 1;
    FlashProgress::new(move |event| match event {
        ProgressEvent::AddProgressBar { total: bytes, .. } => total += bytes.unwrap_or(0),
        ProgressEvent::Progress { size, .. } => {
            done += size;
            progress((done as f64 / total as f64).min(1.0));
        }
        _ => {}
    })
}

fn is_failure_of_the_chip(error: &FileDownloadError) -> bool {
    let FileDownloadError::ImageFormatSpecific { source, .. } = error else { return false };
    matches!(source.downcast_ref(), Some(EspIdfFormatError::FlashSizeDetection(_)))
}

fn flash_fault(image: &Image, error: &FlashError) -> Fault {
    match error {
        FlashError::Verify => Fault::new(
            format!("verify failed: the chip's flash does not read back as {}", image.name),
            "lower `probe: { speed: ... }` and check the board's supply; if it recurs, the flash is worn or protected",
        ),
        FlashError::NoSuitableNvm { .. } | FlashError::NoFlashLoaderAlgorithmAttached { .. } => {
            unfit_image(image, error)
        }
        _ => probe_failed(error),
    }
}

fn unfit_image(image: &Image, why: &dyn std::error::Error) -> Fault {
    Fault::refused(format!("{} cannot be flashed: {}", image.name, chain(why)), "build it for the rig's chip")
}

fn probe_failed(why: &dyn std::error::Error) -> Fault {
    Fault::new(format!("the probe failed while flashing: {}", chain(why)), WIRING)
}

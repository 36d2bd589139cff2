//! The chips that probe-rs knows, with those of Espressif's plugin.

use std::sync::{LazyLock, Once};

use probe_rs::Target;
use probe_rs::config::Registry;

use crate::Fault;

/// Unpacking the descriptions of all chips is slow, so it is done once.
pub(super) static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    register_plugins();
    Registry::from_builtin_families()
});

/// Adds Espressif's chips, probe driver and image format to probe-rs. It must come before probes are listed.
pub(crate) fn register_plugins() {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(probe_rs_espressif::register_plugin);
}

/// probe-rs's description of the chip with this name.
pub(crate) fn target(chip: &str) -> Result<Target, Fault> {
    REGISTRY.get_target_by_name(chip).map_err(|_| {
        let stem: String = chip.chars().take(8).collect();
        let similar: Vec<_> = REGISTRY.search_chips(&stem).into_iter().take(8).collect();
        let remedy = match &similar[..] {
            [] => "use a name from `probe-rs chip list`".into(),
            names => format!("use a name from `probe-rs chip list`, such as {}", names.join(", ")),
        };
        Fault::refused(format!("probe-rs knows no single chip `{chip}`"), remedy)
    })
}

/// Whether the chip has the GPIO and watchdog registers that Guardband writes through the probe.
pub(crate) fn is_nrf52(target: &Target) -> bool {
    target.name.starts_with("nRF52")
}

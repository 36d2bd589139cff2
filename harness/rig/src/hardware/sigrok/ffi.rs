//! The constants and declarations that sigrok-sys lacks or has wrong, since its bindings predate libsigrok 0.5.
//!
//! Its enums are never used for a value that the library sends. A test compiles every constant and every field
//! used here against the installed header.

use std::ffi::{c_char, c_int, c_void};

use sigrok_sys::{Struct_sr_channel, Struct_sr_datafeed_analog};

macro_rules! constants {
    ($($name:ident: $type:ty = $value:expr,)+) => {
        $(pub const $name: $type = $value;)+
        #[cfg(test)]
        const CONSTANTS: &[(&str, i64)] = &[$((stringify!($name), $name as i64)),+];
    };
}

constants! {
    SR_OK: c_int = 0,
    SR_LOG_ERR: c_int = 1,
    SR_LOG_WARN: c_int = 2,
    SR_LOG_INFO: c_int = 3,
    SR_LOG_DBG: c_int = 4,
    SR_LOG_SPEW: c_int = 5,
    SR_DF_END: u16 = 10001,
    SR_DF_META: u16 = 10002,
    SR_DF_TRIGGER: u16 = 10003,
    SR_DF_LOGIC: u16 = 10004,
    SR_DF_FRAME_END: u16 = 10006,
    SR_DF_ANALOG: u16 = 10007,
    SR_CHANNEL_ANALOG: c_int = 10001,
    SR_UNIT_VOLT: c_int = 10000,
    SR_UNIT_AMPERE: c_int = 10001,
    SR_TRIGGER_RISING: c_int = 3,
    SR_TRIGGER_FALLING: c_int = 4,
    SR_TRIGGER_EDGE: c_int = 5,
    SR_KEY_CONFIG: c_int = 0,
    SR_T_UINT64: c_int = 10000,
    SR_T_STRING: c_int = 10001,
    SR_T_BOOL: c_int = 10002,
    SR_T_FLOAT: c_int = 10003,
    SR_T_RATIONAL_PERIOD: c_int = 10004,
    SR_T_RATIONAL_VOLT: c_int = 10005,
    SR_T_DOUBLE_RANGE: c_int = 10008,
    SR_T_INT32: c_int = 10009,
    SR_CONF_SAMPLERATE: u32 = 30000,
    SR_CONF_SET: c_int = 1 << 30,
}

/// `struct sr_analog_meaning`, with integers where the library may send values that sigrok-sys has no name for.
#[repr(C)]
pub struct Meaning {
    pub mq: c_int,
    pub unit: c_int,
    pub mqflags: c_int,
    pub channels: *mut glib_sys::GSList,
}

pub type LogCallback = unsafe extern "C" fn(*mut c_void, c_int, *const c_char, *mut c_void) -> c_int;

// sigrok-sys takes `gboolean` for a char, and `va_list` for macOS's.
unsafe extern "C" {
    pub fn sr_dev_channel_enable(channel: *mut Struct_sr_channel, state: c_int) -> c_int;
    pub fn sr_log_callback_set(callback: LogCallback, data: *mut c_void) -> c_int;
    /// On x86-64, AArch64 and 32-bit Arm, a `va_list` argument is passed on as one pointer.
    pub fn g_strdup_vprintf(format: *const c_char, arguments: *mut c_void) -> *mut c_char;
}

pub fn meaning(analog: &Struct_sr_datafeed_analog) -> *const Meaning {
    analog.meaning.cast()
}

#[cfg(test)]
mod tests {
    use std::fmt::Write as _;
    use std::mem::offset_of;
    use std::process::Command;

    use sigrok_sys::*;

    use super::{CONSTANTS, Meaning};

    fn size<T, F>(_: fn(&T) -> &F) -> usize {
        size_of::<F>()
    }

    macro_rules! fields {
        ($($c:literal $rust:ty { $($field:ident),+ })+) => {
            [$($(($c, stringify!($field), offset_of!($rust, $field), size(|it: &$rust| &it.$field)),)+)+]
        };
    }

    #[test]
    fn every_constant_and_field_matches_the_installed_header() {
        let fields = fields! {
            "sr_dev_driver" Struct_sr_dev_driver { name }
            "sr_channel" Struct_sr_channel { index, _type, name }
            "sr_channel_group" Struct_sr_channel_group { name }
            "sr_config" Struct_sr_config { key, data }
            "sr_key_info" Struct_sr_key_info { key, datatype }
            "sr_datafeed_packet" Struct_sr_datafeed_packet { _type, payload }
            "sr_datafeed_meta" Struct_sr_datafeed_meta { config }
            "sr_datafeed_logic" Struct_sr_datafeed_logic { length, unitsize, data }
            "sr_datafeed_analog" Struct_sr_datafeed_analog { num_samples, meaning }
            "sr_analog_meaning" Meaning { mq, unit, mqflags, channels }
        };
        let mut c = String::from("#include <stddef.h>\n#include <libsigrok/libsigrok.h>\n");
        for (name, value) in CONSTANTS {
            writeln!(c, "_Static_assert({name} == {value}, \"{name}\");").unwrap();
        }
        for (name, field, offset, size) in fields {
            let field = field.trim_start_matches('_');
            let layout = format!(
                "offsetof(struct {name}, {field}) == {offset} && sizeof(((struct {name} *)0)->{field}) == {size}"
            );
            writeln!(c, "_Static_assert({layout}, \"{name}.{field}\");").unwrap();
        }
        writeln!(c, "_Static_assert(sizeof(struct sr_config) == {}, \"sr_config\");", size_of::<Struct_sr_config>())
            .unwrap();
        writeln!(c, "_Static_assert(sizeof(gboolean) == sizeof(int), \"gboolean\");").unwrap();

        let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
        std::fs::write(&file, c).unwrap();
        let flags = Command::new("pkg-config").args(["--cflags", "libsigrok"]).output().unwrap().stdout;
        let mut compiler = Command::new("cc");
        compiler.arg("-fsyntax-only").args(String::from_utf8(flags).unwrap().split_whitespace()).arg(file.path());
        let output = compiler.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

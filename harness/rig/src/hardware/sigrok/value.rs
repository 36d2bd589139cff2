//! libsigrok's settings: their keys, and their values as `GVariant`s.

use std::ptr::null_mut;

use glib_sys::*;
use guardband_trace::Hertz;
use sigrok_sys::{sr_key_info_name_get, sr_parse_period, sr_parse_sizestring, sr_parse_voltage};

use super::device::{Result, c_string, text};
use super::ffi;

/// A setting. It is looked up by name, since its number differs between releases.
pub(super) struct Key {
    pub id: u32,
    name: String,
    datatype: i32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Count(u64),
    Integer(i32),
    Number(f64),
    Flag(bool),
    Text(String),
    Ratio(u64, u64),
    Range(f64, f64),
}

impl Key {
    pub fn named(name: &str) -> Result<Key> {
        // SAFETY: the name is a C string, and the answer is null or points into a static table.
        let info = unsafe { sr_key_info_name_get(ffi::SR_KEY_CONFIG, c_string(name)?.as_ptr()).as_ref() };
        let info = info.ok_or_else(|| format!("libsigrok has no setting `{name}`"))?;
        Ok(Key { id: info.key, name: name.into(), datatype: info.datatype })
    }

    pub fn parse(&self, text: &str) -> Result<Value> {
        let c_text = c_string(text)?;
        let (mut p, mut q) = (0, 0);
        let value = match self.datatype {
            ffi::SR_T_STRING => Some(Value::Text(text.into())),
            ffi::SR_T_INT32 => text.parse().ok().map(Value::Integer),
            ffi::SR_T_FLOAT => text.parse().ok().map(Value::Number),
            ffi::SR_T_BOOL => match text.to_lowercase().as_str() {
                "true" | "on" | "yes" | "1" => Some(Value::Flag(true)),
                "false" | "off" | "no" | "0" => Some(Value::Flag(false)),
                _ => None,
            },
            ffi::SR_T_DOUBLE_RANGE => {
                let (low, high) = text.split_once('-').unwrap_or((text, text));
                low.trim().parse().ok().zip(high.trim().parse().ok()).map(|(low, high)| Value::Range(low, high))
            }
            ffi::SR_T_UINT64 if text.starts_with(|c: char| c.is_ascii_digit()) => {
                // SAFETY: the text is a C string and the result goes to a local.
                (unsafe { sr_parse_sizestring(c_text.as_ptr(), &mut p) } == ffi::SR_OK).then_some(Value::Count(p))
            }
            ffi::SR_T_RATIONAL_PERIOD | ffi::SR_T_RATIONAL_VOLT => {
                let parse = if self.datatype == ffi::SR_T_RATIONAL_VOLT { sr_parse_voltage } else { sr_parse_period };
                // SAFETY: the text is a C string and the results go to locals.
                (unsafe { parse(c_text.as_ptr(), &mut p, &mut q) } == ffi::SR_OK).then_some(Value::Ratio(p, q))
            }
            _ => None,
        };
        value.ok_or_else(|| format!("`{text}` is no value for `{}`", self.name))
    }
}

/// One reference to a `GVariant`.
pub(super) struct Variant(pub *mut GVariant);

impl Drop for Variant {
    fn drop(&mut self) {
        // SAFETY: this is the one reference that the wrapper holds.
        unsafe { g_variant_unref(self.0) };
    }
}

impl Variant {
    /// Its pairs of numbers, if it is an array of those.
    pub fn ranges(&self) -> Vec<(f64, f64)> {
        // SAFETY: the variant is valid, its type is checked before its members are read, and each member that is
        // taken out is dropped.
        unsafe {
            if text(g_variant_get_type_string(self.0)) != "a(dd)" {
                return Vec::new();
            }
            let member = |of: &Variant, index| Variant(g_variant_get_child_value(of.0, index));
            let number = |pair: &Variant, index| g_variant_get_double(member(pair, index).0);
            let pairs = (0..g_variant_n_children(self.0)).map(|index| member(self, index));
            pairs.map(|pair| (number(&pair, 0), number(&pair, 1))).collect()
        }
    }
}

impl Value {
    pub(super) fn to_variant(&self) -> Result<Variant> {
        // SAFETY: each constructor copies its arguments, and a tuple takes over its floating members.
        unsafe {
            let pair = |mut members: [*mut GVariant; 2]| g_variant_new_tuple(members.as_mut_ptr(), 2);
            Ok(Variant(g_variant_ref_sink(match self {
                Value::Count(count) => g_variant_new_uint64(*count),
                Value::Integer(integer) => g_variant_new_int32(*integer),
                Value::Number(number) => g_variant_new_double(*number),
                Value::Flag(flag) => g_variant_new_boolean((*flag).into()),
                Value::Text(text) => g_variant_new_string(c_string(text)?.as_ptr()),
                Value::Ratio(p, q) => pair([g_variant_new_uint64(*p), g_variant_new_uint64(*q)]),
                Value::Range(low, high) => pair([g_variant_new_double(*low), g_variant_new_double(*high)]),
            })))
        }
    }

    /// # Safety
    /// `variant` is a valid `GVariant`.
    pub(super) unsafe fn from_variant(variant: *mut GVariant) -> Option<Value> {
        // SAFETY: the caller's promise; each getter is called only on its own type.
        unsafe {
            match text(g_variant_get_type_string(variant)).as_str() {
                "t" => Some(Value::Count(g_variant_get_uint64(variant))),
                "d" => Some(Value::Number(g_variant_get_double(variant))),
                "b" => Some(Value::Flag(g_variant_get_boolean(variant) != 0)),
                "s" => Some(Value::Text(text(g_variant_get_string(variant, null_mut())))),
                _ => None,
            }
        }
    }

    /// The sample rate that it states. A driver that does not know its rate yet states zero.
    pub fn rate(&self) -> Option<Hertz> {
        self.number().filter(|rate| *rate > 0.0).map(Hertz)
    }

    pub fn number(&self) -> Option<f64> {
        match *self {
            Value::Count(count) => Some(count as f64),
            Value::Number(number) => Some(number),
            _ => None,
        }
    }
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Value::Count(count) => count.fmt(f),
            Value::Integer(integer) => integer.fmt(f),
            Value::Number(number) => number.fmt(f),
            Value::Flag(flag) => flag.fmt(f),
            Value::Text(text) => text.fmt(f),
            Value::Ratio(p, q) => write!(f, "{p}/{q}"),
            Value::Range(low, high) => write!(f, "{low}-{high}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_ranges_is_read_and_any_other_list_is_empty() {
        let ranges = [Value::Range(0.7, 1.4), Value::Range(1.4, 3.6)].map(|range| range.to_variant().unwrap());
        let mut members = [ranges[0].0, ranges[1].0];
        // SAFETY: the members are valid and of one type, and the array takes references of its own.
        let array =
            Variant(unsafe { g_variant_ref_sink(g_variant_new_array(std::ptr::null(), members.as_mut_ptr(), 2)) });
        assert_eq!(array.ranges(), [(0.7, 1.4), (1.4, 3.6)]);
        assert_eq!(ranges[0].ranges(), []);
    }
}

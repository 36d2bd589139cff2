//! Finding, opening and configuring a libsigrok device.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_int};
use std::ptr::{null, null_mut};
use std::sync::{Mutex, PoisonError};

use glib_sys::{GSList, g_slist_free};
use sigrok_sys::*;

use super::ffi;
use super::log::{self, check, check_reading, last_complaint};
use super::value::{Key, Value, Variant};

/// Why libsigrok refused, in its own words where it logged any.
pub type Result<T> = std::result::Result<T, String>;

/// Each driver with a context of its own, so that two USB instruments do not share an event loop. They live as long
/// as the process, since a driver call that hangs cannot be stopped.
static DRIVERS: Mutex<BTreeMap<String, Driver>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy)]
struct Driver {
    context: *mut Struct_sr_context,
    driver: *mut Struct_sr_dev_driver,
    /// A scan changes the driver's list of devices.
    scanning: &'static Mutex<()>,
}

// SAFETY: libsigrok's objects belong to no thread, and `scanning` guards what the driver's devices share.
unsafe impl Send for Driver {}

/// # Safety
/// `string` is null or a C string.
pub(super) unsafe fn text(string: *const c_char) -> String {
    // SAFETY: the caller's promise.
    if string.is_null() { String::new() } else { unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned() }
}

/// # Safety
/// `list` is null or a list of `T`.
pub(super) unsafe fn items<T>(list: *mut GSList) -> Vec<*mut T> {
    // SAFETY: the caller's promise.
    let nodes = std::iter::successors(unsafe { list.as_ref() }, |node| unsafe { node.next.as_ref() });
    nodes.map(|node| node.data.cast()).collect()
}

fn driver(name: &str) -> Result<Driver> {
    let mut drivers = DRIVERS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = drivers.get(name) {
        return Ok(*known);
    }
    log::capture();
    // SAFETY: the driver list is null-terminated and lives as long as its context. Only a driver's name is read,
    // which comes before the fields that sigrok-sys has wrong.
    let (context, driver) = unsafe {
        let mut context = null_mut();
        check(sr_init(&mut context))?;
        let list = sr_driver_list(context);
        let all = || (0..).map(|index| *list.add(index)).take_while(|driver| !driver.is_null());
        let Some(driver) = all().find(|driver| text((**driver).name) == name) else {
            return Err("libsigrok has no such driver; `sigrok-cli -L` lists them".into());
        };
        check(sr_driver_init(context, driver))?;
        (context, driver)
    };
    Ok(*drivers.entry(name.into()).or_insert(Driver { context, driver, scanning: Box::leak(Box::default()) }))
}

/// Whether `key` is something that the driver `name` takes when it scans, and not a setting.
pub fn is_scan_option(name: &str, key: &str) -> Result<bool> {
    let (driver, key) = (driver(name)?, Key::named(key)?);
    // SAFETY: the array, if any, holds `len` 32-bit keys and is ours to free.
    unsafe {
        let array = sr_driver_scan_options_list(driver.driver);
        let Some(keys) = array.as_ref() else { return Ok(false) };
        let found = (0..keys.len as usize).any(|index| *keys.data.cast::<u32>().add(index) == key.id);
        glib_sys::g_array_free(array, 1);
        Ok(found)
    }
}

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    /// For a logic channel, its bit in a sample.
    pub index: usize,
    pub analog: bool,
}

/// An open device. It is closed when dropped.
pub struct Device {
    driver: Driver,
    pub(super) instance: *mut Struct_sr_dev_inst,
}

// SAFETY: a device belongs to no thread, and this is the only handle on it.
unsafe impl Send for Device {}

impl Device {
    /// Opens the one device that the driver `name` finds. It looks on the network only where `conn` says so.
    pub fn open(name: &str, scan_options: &[(String, String)]) -> Result<Device> {
        let driver = driver(name)?;
        let mut values = Vec::new();
        for (key, text) in scan_options {
            let key = Key::named(key)?;
            values.push((key.id, key.parse(text)?.to_variant()?));
        }
        let mut configs: Vec<_> =
            values.iter().map(|(key, value)| Struct_sr_config { key: *key, data: value.0 }).collect();
        let scanning = driver.scanning.lock().unwrap_or_else(PoisonError::into_inner);
        last_complaint();
        // SAFETY: the options outlive the scan. Both lists are ours to free, and the devices stay the driver's.
        let found = unsafe {
            let append =
                |list, config: &mut Struct_sr_config| glib_sys::g_slist_append(list, std::ptr::from_mut(config).cast());
            let options = configs.iter_mut().fold(null_mut(), append);
            let list = sr_driver_scan(driver.driver, options);
            let found = items::<Struct_sr_dev_inst>(list);
            g_slist_free(options);
            g_slist_free(list);
            found
        };
        drop(scanning);
        match found[..] {
            [instance] => {
                // SAFETY: the driver keeps the device for as long as the process lives.
                check(unsafe { sr_dev_open(instance) })?;
                Ok(Device { driver, instance })
            }
            [] => Err(match last_complaint() {
                Some(complaint) => format!("the driver found no device, and said: {complaint}"),
                None => "the driver found no device".into(),
            }),
            _ => {
                Err(format!("the driver found {} devices; choose one with `usb` and `serial`, or `conn`", found.len()))
            }
        }
    }

    /// Closes the device and opens it again.
    pub fn reopen(&mut self) -> Result<()> {
        // SAFETY: the device is valid, and libsigrok refuses calls on one that failed to open.
        unsafe { check(sr_dev_close(self.instance)).and_then(|()| check(sr_dev_open(self.instance))) }
    }

    pub(super) fn context(&self) -> *mut Struct_sr_context {
        self.driver.context
    }

    pub(super) fn raw_channels(&self) -> Vec<(*mut Struct_sr_channel, Channel)> {
        // SAFETY: the device owns its list of channels and their names.
        unsafe {
            let describe = |raw: *mut Struct_sr_channel| Channel {
                name: text((*raw).name),
                index: (*raw).index as usize,
                analog: (*raw)._type == ffi::SR_CHANNEL_ANALOG,
            };
            items(sr_dev_inst_channels_get(self.instance)).into_iter().map(|raw| (raw, describe(raw))).collect()
        }
    }

    pub fn channels(&self) -> Vec<Channel> {
        self.raw_channels().into_iter().map(|(_, channel)| channel).collect()
    }

    /// Enables the channels with these names, and disables the rest.
    pub fn enable(&mut self, names: &[&str]) -> Result<()> {
        self.raw_channels().into_iter().try_for_each(|(raw, channel)| {
            // SAFETY: the channel is this device's.
            check(unsafe { ffi::sr_dev_channel_enable(raw, names.contains(&&*channel.name).into()) })
        })
    }

    fn raw_groups(&self) -> Vec<(*mut Struct_sr_channel_group, String)> {
        // SAFETY: the device owns its list of groups and their names.
        unsafe {
            let groups = items::<Struct_sr_channel_group>(sr_dev_inst_channel_groups_get(self.instance));
            groups.into_iter().map(|group| (group, text((*group).name))).collect()
        }
    }

    pub fn groups(&self) -> Vec<String> {
        self.raw_groups().into_iter().map(|(_, name)| name).collect()
    }

    fn group(&self, name: Option<&str>) -> Result<*const Struct_sr_channel_group> {
        let Some(name) = name else { return Ok(null()) };
        let found = self.raw_groups().into_iter().find(|(_, other)| other == name);
        found
            .map(|(group, _)| group.cast_const())
            .ok_or_else(|| format!("it has no group `{name}`, only: {}", self.groups().join(", ")))
    }

    pub fn offers(&self, key: &str) -> bool {
        // SAFETY: the device is valid.
        Key::named(key).is_ok_and(|key| unsafe { sr_dev_has_option(self.instance, key.id as c_int) != 0 })
    }

    pub fn can_set(&self, group: Option<&str>, key: &str) -> bool {
        let (Ok(group), Ok(key)) = (self.group(group), Key::named(key)) else { return false };
        // SAFETY: the group is null or this device's.
        unsafe { sr_dev_config_capabilities_list(self.instance, group, key.id as c_int) & ffi::SR_CONF_SET != 0 }
    }

    /// Sets `key` from text, written as for sigrok-cli.
    pub fn set(&mut self, group: Option<&str>, key: &str, text: impl ToString) -> Result<()> {
        let (group, key) = (self.group(group)?, Key::named(key)?);
        let value = key.parse(&text.to_string())?.to_variant()?;
        // SAFETY: the group is null or this device's, and the value has the type that the key asks for.
        check(unsafe { sr_config_set(self.instance, group, key.id, value.0) })
    }

    pub fn get(&mut self, group: Option<&str>, key: &str) -> Result<Value> {
        let (group, id) = (self.group(group)?, Key::named(key)?.id);
        let mut data = null_mut();
        last_complaint();
        // SAFETY: the group is null or this device's. On success `data` is a reference that is ours to drop.
        let value = unsafe {
            let code = sr_config_get(self.driver.driver, self.instance, group, id, &mut data);
            let answer = (code == ffi::SR_OK).then(|| Variant(data));
            check_reading(code)?;
            answer.and_then(|answer| Value::from_variant(answer.0))
        };
        value.ok_or_else(|| format!("`{key}` is of a type that is not read"))
    }

    /// The ranges that the device lists for `key`. There are none if it lists something else, or nothing.
    pub fn ranges(&mut self, key: &str) -> Vec<(f64, f64)> {
        let Ok(key) = Key::named(key) else { return Vec::new() };
        let mut data = null_mut();
        // SAFETY: the device is valid. On success `data` is a reference that is ours to drop.
        let code = unsafe { sr_config_list(self.driver.driver, self.instance, null(), key.id, &mut data) };
        check(code).map_or(Vec::new(), |()| Variant(data).ranges())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: no session uses the device any more, since a session borrows it.
        unsafe { sr_dev_close(self.instance) };
    }
}

pub(super) fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| format!("{text:?} holds a NUL"))
}

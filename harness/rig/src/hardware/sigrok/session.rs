//! One acquisition: libsigrok's session, its trigger and its packets.

use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut};

use glib_sys::*;
use guardband_trace::{Hertz, Unit};
use sigrok_sys::*;

use super::device::{Device, Result, items};
use super::ffi;
use super::log::check;
use super::value::Value;
use crate::file::Edge;

/// How often, in milliseconds, a quiet session asks whether to stop.
const WAKE: u32 = 5;

pub enum Packet<'a> {
    /// The driver states its sample rate.
    Rate(Hertz),
    Trigger,
    /// Packed samples of `width` bytes. Some drivers cut a sample between two packets.
    Logic {
        width: usize,
        bytes: &'a [u8],
    },
    /// Samples of the channel with this index.
    Analog {
        channel: usize,
        unit: Option<Unit>,
        values: Vec<f32>,
    },
    FrameEnd,
    End,
}

/// What a session reports to. All calls come on the thread that called [`acquire`].
pub trait Sink {
    /// The acquisition is under way, and the device may be asked what it has settled on.
    fn started(&mut self, device: &mut Device);
    fn packet(&mut self, packet: Packet<'_>);
    fn wants_more(&mut self) -> bool;
}

struct Feed<'a> {
    sink: &'a mut dyn Sink,
    failure: Option<String>,
}

/// Runs an acquisition until the device ends it or the sink has had enough.
pub fn acquire(device: &mut Device, trigger: Option<(&str, Edge)>, sink: &mut dyn Sink) -> Result<()> {
    let feed = RefCell::new(Feed { sink, failure: None });
    let session = Session::new(device, trigger)?;
    // SAFETY: `feed` outlives the session, which calls back only from inside the calls below, on this thread.
    unsafe {
        let data = std::ptr::from_ref(&feed).cast_mut().cast();
        check(sr_session_datafeed_callback_add(session.raw, Some(receive), data))?;
        check(sr_session_start(session.raw))?;
        feed.borrow_mut().sink.started(device);
        let mut stopping = false;
        while sr_session_is_running(session.raw) > 0 {
            g_main_context_iteration(session.events, 1);
            if !stopping && (feed.borrow().failure.is_some() || !feed.borrow_mut().sink.wants_more()) {
                stopping = true;
                sr_session_stop(session.raw);
            }
        }
    }
    drop(session);
    feed.into_inner().failure.map_or(Ok(()), Err)
}

/// A session on an event loop of its own, so that several instruments can run at once.
struct Session {
    raw: *mut Struct_sr_session,
    trigger: *mut Struct_sr_trigger,
    events: *mut GMainContext,
}

impl Session {
    fn new(device: &mut Device, trigger: Option<(&str, Edge)>) -> Result<Session> {
        unsafe extern "C" fn again(_: gpointer) -> c_int {
            1
        }
        // SAFETY: every object is fresh or the device's, and `drop` frees whichever were made.
        unsafe {
            let mut session = Session { raw: null_mut(), trigger: null_mut(), events: g_main_context_new() };
            g_main_context_push_thread_default(session.events);
            let timer = g_timeout_source_new(WAKE);
            g_source_set_callback(timer, Some(again), null_mut(), None);
            g_source_attach(timer, session.events);
            g_source_unref(timer);

            check(sr_session_new(device.context(), &mut session.raw))?;
            check(sr_session_dev_add(session.raw, device.instance))?;
            if let Some((name, edge)) = trigger {
                let found = device.raw_channels().into_iter().find(|(_, channel)| channel.name == name);
                let (channel, _) = found.ok_or_else(|| format!("it has no channel `{name}` to trigger on"))?;
                let matching: c_int = match edge {
                    Edge::Rising => ffi::SR_TRIGGER_RISING,
                    Edge::Falling => ffi::SR_TRIGGER_FALLING,
                    Edge::Either => ffi::SR_TRIGGER_EDGE,
                };
                session.trigger = sr_trigger_new(null());
                check(sr_trigger_match_add(sr_trigger_stage_add(session.trigger), channel, matching, 0.0))?;
                check(sr_session_trigger_set(session.raw, session.trigger))?;
            }
            Ok(session)
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: the session has stopped, and this is the thread that pushed the event loop.
        unsafe {
            if !self.raw.is_null() {
                sr_session_destroy(self.raw);
            }
            sr_trigger_free(self.trigger);
            g_main_context_pop_thread_default(self.events);
            g_main_context_unref(self.events);
        }
    }
}

unsafe extern "C" fn receive(
    _: *const Struct_sr_dev_inst,
    packet: *const Struct_sr_datafeed_packet,
    data: *mut c_void,
) {
    // SAFETY: `data` is the feed that `acquire` registered, and the packet is valid during this call.
    let (feed, packet) = unsafe { (&*data.cast::<RefCell<Feed<'_>>>(), &*packet) };
    let Ok(mut feed) = feed.try_borrow_mut() else { return };
    // A panic must not unwind into C, which would abort with the module powered.
    // SAFETY: the packet is libsigrok's.
    match catch_unwind(AssertUnwindSafe(|| unsafe { deliver(packet, feed.sink) })) {
        Ok(Ok(())) => {}
        Ok(Err(why)) => feed.failure = Some(why),
        Err(_) => feed.failure = Some("its samples could not be handled".into()),
    }
}

/// # Safety
/// The packet's payload is of the type that its number says.
unsafe fn deliver(packet: &Struct_sr_datafeed_packet, sink: &mut dyn Sink) -> Result<()> {
    match packet._type {
        ffi::SR_DF_END => sink.packet(Packet::End),
        ffi::SR_DF_TRIGGER => sink.packet(Packet::Trigger),
        ffi::SR_DF_FRAME_END => sink.packet(Packet::FrameEnd),
        // SAFETY: a meta packet holds a list of settings.
        ffi::SR_DF_META => unsafe {
            for config in items::<Struct_sr_config>((*packet.payload.cast::<Struct_sr_datafeed_meta>()).config) {
                if (*config).key == ffi::SR_CONF_SAMPLERATE
                    && let Some(rate) = Value::from_variant((*config).data).and_then(|value| value.rate())
                {
                    sink.packet(Packet::Rate(rate));
                }
            }
        },
        // SAFETY: a logic packet holds `length` bytes.
        ffi::SR_DF_LOGIC => unsafe {
            let logic = &*packet.payload.cast::<Struct_sr_datafeed_logic>();
            if logic.length > 0 {
                let bytes = std::slice::from_raw_parts(logic.data.cast(), logic.length as usize);
                sink.packet(Packet::Logic { width: logic.unitsize.into(), bytes });
            }
        },
        // SAFETY: an analog packet holds `num_samples` values for each of its channels, interleaved.
        ffi::SR_DF_ANALOG => unsafe {
            let analog = &*packet.payload.cast::<Struct_sr_datafeed_analog>();
            let meaning = &*ffi::meaning(analog);
            let channels = items::<Struct_sr_channel>(meaning.channels);
            let mut all = vec![0.0; analog.num_samples as usize * channels.len()];
            if !all.is_empty() {
                check(sr_analog_to_float(analog, all.as_mut_ptr()))?;
            }
            let unit = match meaning.unit {
                ffi::SR_UNIT_VOLT => Some(Unit::Volt),
                ffi::SR_UNIT_AMPERE => Some(Unit::Ampere),
                _ => None,
            };
            for (place, channel) in channels.iter().enumerate() {
                let values = all.iter().skip(place).step_by(channels.len()).copied().collect();
                sink.packet(Packet::Analog { channel: (**channel).index as usize, unit, values });
            }
        },
        _ => {}
    }
    Ok(())
}

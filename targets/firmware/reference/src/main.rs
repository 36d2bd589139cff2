//! The reference firmware: it plays whatever scenario the harness writes into the mailbox.

#![no_std]
#![no_main]

mod chain;
mod chip;
#[path = "../../../src/mailbox.rs"]
mod mailbox;

use cortex_m_rt::entry;
use rtt_target::{ChannelMode, UpChannel, rtt_init};

use crate::chain::Chain;
use crate::chip::{read, write};
use crate::mailbox::{command, field, op, state};

const IDLE_POLL_US: u32 = 500;
const HEARTBEAT_US: u32 = 10_000;

#[entry]
fn main() -> ! {
    approtect::keep_debug_port_open();
    chip::init();
    let channels = rtt_init! { up: { 0: { size: 4096, mode: ChannelMode::NoBlockSkip, name: "Terminal" } } };
    let mut log = channels.up.0;
    log.write(b"reference firmware ready\n");
    let Some(mut chain) = Chain::take() else { halt() };
    set(field::STATE, state::READY);
    loop {
        if next_command() == command::START {
            set(field::STATE, state::RUNNING);
            let (Ok(end) | Err(end)) = play(&mut chain, &mut log);
            set(field::STATE, end);
        } else if get(field::STATE) == 0 {
            // Loading a program zeroes the header.
            set(field::STATE, state::READY);
        }
        chip::sleep(IDLE_POLL_US);
    }
}

/// Plays the operations. Either way the result is the state to report.
fn play(chain: &mut Chain, log: &mut UpChannel) -> Result<u32, u32> {
    if get(field::VERSION) != mailbox::VERSION {
        return Err(state::REFUSED);
    }
    let mut position = field::OPS;
    let mut next = || {
        position += 1;
        get(position - 1)
    };
    let mut samples = get(field::SAMPLES);
    loop {
        let word = next();
        set(field::STEP, word >> 8);
        check_in()?;
        match word & 0xFF {
            op::END => return Ok(state::DONE),
            op::CLAIM => chip::claim(next(), next()),
            op::PIN => chip::drive(next(), next() != 0),
            op::SLEEP => {
                let mut left = next();
                while left > 0 {
                    chip::sleep(left.min(HEARTBEAT_US));
                    left = left.saturating_sub(HEARTBEAT_US);
                    check_in()?;
                }
            }
            op::PLAY => {
                let (port, clock, entries) = (next(), next(), next());
                let played = chain.play(chip::port(port), clock, (0..entries).map(|_| next()), &mut samples);
                set(field::SAMPLED, (samples - get(field::SAMPLES)) / 2);
                played?;
            }
            op::LOG => {
                let length = next() as usize;
                for done in (0..length).step_by(4) {
                    log.write(&next().to_le_bytes()[..(length - done).min(4)]);
                }
            }
            op::PAUSE => {
                set(field::STATE, state::PAUSED);
                while check_in()? != command::RESUME {
                    chip::sleep(IDLE_POLL_US);
                }
            }
            _ => return Err(state::REFUSED),
        }
    }
}

/// The harness's command, or the state to end in if it is to abort.
fn check_in() -> Result<u32, u32> {
    match next_command() {
        command::ABORT => Err(state::ABORTED),
        other => Ok(other),
    }
}

fn next_command() -> u32 {
    chip::feed_watchdog();
    set(field::HEARTBEAT, get(field::HEARTBEAT).wrapping_add(1));
    let command = get(field::COMMAND);
    // Zeroing it unasked could erase a command written this very moment.
    if command != 0 {
        set(field::COMMAND, 0);
    }
    command
}

fn get(index: usize) -> u32 {
    read(mailbox::START + 4 * index as u32)
}

fn set(index: usize, value: u32) {
    write(mailbox::START + 4 * index as u32, value);
}

/// The heartbeat stops, and the harness then powers the module down.
fn halt() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    halt()
}

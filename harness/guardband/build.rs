//! Keeps a libusb that is compiled into the program from replacing the one that libsigrok links.
//!
//! `libusb1-sys` builds a copy of its own if the system has none, and is not built again once the system has one. The
//! linker would export that copy to libsigrok, whose `sr_init` then fails on a machine with no USB bus.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let links_libsigrok = env::var_os("CARGO_FEATURE_SIGROK").is_some();
    if links_libsigrok && env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg=-Wl,--exclude-libs,ALL");
    }
}

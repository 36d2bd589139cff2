//! Gives the linker the chip's memory layout and defmt's script.

use std::path::Path;
use std::{env, fs};

const LAYOUT: &str = "MEMORY {\n  FLASH : ORIGIN = 0, LENGTH = 1M\n  RAM : ORIGIN = 0x20000000, LENGTH = 256K\n}\n";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("memory.x"), LAYOUT)?;
    println!("cargo::rustc-link-search={out}");
    println!("cargo::rustc-link-arg=-Tdefmt.x");
    Ok(())
}

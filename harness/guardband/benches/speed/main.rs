//! Times `guardband check` beside other decoders, and prints the figures as Markdown. `ci/bench` runs it.
//!
//! With `--no-peers` it leaves out the other decoders, which take nearly all of the time. With `--scaling` it
//! measures only long suites and large lots.

mod files;
mod live;
mod scaling;
mod timing;
mod traffic;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use timing::{Cost, measure};
use traffic::{Bus, Traffic};

const MODULE: &str = "ssd1306-128x64";
const PEERS: [&str; 2] = ["sigrok-cli", "oxrok"];
/// Of these runs of Guardband, the median is given. A peer runs once.
const RUNS: usize = 7;

#[derive(Clone, Copy)]
enum Format {
    Sr,
    SrVersion1,
    AnalogSr,
    Vcd,
    Csv,
}

#[derive(Clone, Copy)]
struct Workload {
    title: &'static str,
    format: Format,
    traffic: Traffic,
    rate: f64,
}

const fn saturated(title: &'static str, format: Format, bus: Bus, rate: f64, seconds: f64) -> Workload {
    Workload { title, format, traffic: Traffic { bus, seconds, pause: 0.0 }, rate }
}

const I2C: Workload = saturated("I2C, 385 kHz, saturated", Format::Sr, Bus::I2c, 24e6, 10.0);
const COMPARED: [Workload; 6] = [
    I2C,
    saturated("SPI, 8.3 MHz, saturated", Format::Sr, Bus::Spi, 100e6, 1.0),
    Workload { title: "I2C, one frame a second", traffic: Traffic { pause: 1.0, ..I2C.traffic }, ..I2C },
    saturated("I2C, two analog channels", Format::AnalogSr, Bus::I2c, 50e6, 0.2),
    saturated("I2C, as VCD", Format::Vcd, Bus::I2c, 25e6, 1.0),
    saturated("I2C, as CSV with a row a sample", Format::Csv, Bus::I2c, 24e6, 0.5),
];
const SCALED: [Workload; 3] = [
    saturated("I2C, saturated", Format::Sr, Bus::I2c, 24e6, 5.0),
    saturated("I2C, saturated", Format::Sr, Bus::I2c, 24e6, 50.0),
    saturated("I2C, saturated, in one version-1 entry", Format::SrVersion1, Bus::I2c, 24e6, 50.0),
];

impl Workload {
    /// Makes the file, unless an earlier run has.
    fn file(&self, folder: &Path) -> PathBuf {
        let (write, extension): (fn(&Path, Traffic, f64), _) = match self.format {
            Format::Sr => (files::sr, "sr"),
            Format::SrVersion1 => (files::sr_version_1, "sr"),
            Format::AnalogSr => (files::analog_sr, "sr"),
            Format::Vcd => (files::vcd, "vcd"),
            Format::Csv => (files::csv, "csv"),
        };
        let words = self.title.replace(|c: char| !c.is_alphanumeric(), "");
        let path = folder.join(format!("{words}-{}.{extension}", self.samples().replace(' ', "")));
        if !path.exists() {
            write(&folder.join("unfinished"), self.traffic, self.rate);
            std::fs::rename(folder.join("unfinished"), &path).unwrap();
        }
        path
    }

    fn samples(&self) -> String {
        format!("{} M", self.traffic.seconds * self.rate / 1e6)
    }

    fn heading(&self) -> String {
        format!("{} | {} at {} MS/s", self.title, self.samples(), self.rate / 1e6)
    }

    /// The cost of a full check, and the bytes that it found on the bus.
    fn check(&self, folder: &Path) -> (Cost, f64) {
        let (file, out) = (self.file(folder), folder.join("out"));
        let (file, out_text) = (file.to_str().unwrap(), out.to_str().unwrap());
        let arguments = ["check", file, "--module", MODULE, "--vdd", "3.3", "--out", out_text];
        let run = |_| measure(env!("CARGO_BIN_EXE_guardband"), &arguments, folder).expect("the check passes").0;
        let cost = Cost::median((0..RUNS).map(run).collect());
        let results: serde_json::Value =
            serde_json::from_slice(&std::fs::read(out.join("results.json")).unwrap()).unwrap();
        let mut rules = results["cases"][0]["rules"].as_array().unwrap().iter();
        let framing = rules.find(|rule| rule["id"].as_str().unwrap().ends_with(".framing")).unwrap();
        (cost, framing["count"].as_f64().unwrap())
    }

    /// The cost of decoding only, provided that the peer finds about as many bytes.
    fn decode(&self, peer: &str, bytes: f64, folder: &Path) -> Result<Cost, &'static str> {
        let format: &[&str] = match self.format {
            Format::AnalogSr => return Err("decodes logic only"),
            Format::Vcd => &["-I", "vcd:downsample=4"],
            Format::Csv => &["-I", "csv:header=true:samplerate=24000000"],
            Format::Sr | Format::SrVersion1 => &[],
        };
        let decoder = match self.traffic.bus {
            Bus::I2c => ["-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=data-write"],
            Bus::Spi => ["-P", "spi:clk=CLK:mosi=MOSI:cs=CS", "-A", "spi=mosi-data"],
        };
        let file = self.file(folder);
        let (cost, lines) = measure(peer, &[&["-i", file.to_str().unwrap()], format, &decoder].concat(), folder)
            .ok_or("fails on it")?;
        if (lines as f64 / bytes - 1.0).abs() < 0.01 { Ok(cost) } else { Err("found other bytes") }
    }
}

fn main() -> ExitCode {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("speed");
    std::fs::create_dir_all(&folder).unwrap();
    if !std::env::args().any(|argument| argument == "--scaling") {
        report_captures(&folder);
        println!();
    }
    if scaling::report(&folder) {
        ExitCode::SUCCESS
    } else {
        println!("\nA figure in the last table is beyond its limit.");
        ExitCode::FAILURE
    }
}

fn report_captures(folder: &Path) {
    let with_peers = !std::env::args().any(|argument| argument == "--no-peers");

    println!("| Workload | Samples | `guardband check` | {} | Faster peer ÷ Guardband |", PEERS.join(" | "));
    println!("|---|---|---|---|---|---|");
    for workload in COMPARED {
        let (own, bytes) = workload.check(folder);
        let peers = PEERS.map(|peer| if with_peers { workload.decode(peer, bytes, folder) } else { Err("left out") });
        let fastest = peers.iter().flatten().map(|cost| cost.seconds).reduce(f64::min);
        let ratio = fastest.map_or("–".to_owned(), |seconds| format!("{:.0}", seconds / own.seconds));
        let peers = peers.map(|peer| peer.map_or_else(str::to_owned, |cost| cost.to_string()));
        println!("| {} | {own} | {} | {ratio} |", workload.heading(), peers.join(" | "));
    }

    println!("\n| Workload | Samples | `guardband check` | Time ÷ the first row's |\n|---|---|---|---|");
    let costs = SCALED.map(|workload| workload.check(folder).0);
    for (workload, cost) in SCALED.iter().zip(costs) {
        println!("| {} | {cost} | {:.1} |", workload.heading(), cost.seconds / costs[0].seconds);
    }

    let seconds = live::check_and_save(I2C.traffic, I2C.rate, &folder.join("live.sr"));
    println!("\n| Live stream | Samples | Checked and saved in | Times real time |\n|---|---|---|---|");
    println!("| {} | {seconds:.3} s | {:.0} |", I2C.heading(), I2C.traffic.seconds / seconds);
}

//! The loopback servers, at the level of their protocols.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use guardband_decode::{Bus, Role};
use guardband_sim::{Server, VirtualBench};
use guardband_trace::{Time, Volts};

use crate::support::*;

/// A bench whose rails have no load switches.
fn bench(settings: &str) -> VirtualBench {
    let mut description = ssd1306(Bus::I2c, settings);
    description.board.pins.retain(|role, _| !role.is_rail());
    VirtualBench::new(description).unwrap()
}

struct Client(BufReader<TcpStream>);

impl Client {
    fn new(server: &Server) -> Client {
        let socket = TcpStream::connect(("127.0.0.1", server.port())).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(30))).and_then(|()| socket.set_nodelay(true)).unwrap();
        Client(BufReader::new(socket))
    }

    fn send(&mut self, lines: &str) {
        self.0.get_mut().write_all(format!("{lines}\n").as_bytes()).unwrap();
    }

    fn ask(&mut self, lines: &str) -> String {
        self.send(lines);
        let mut answer = String::new();
        self.0.read_line(&mut answer).unwrap();
        answer.trim().into()
    }
}

#[test]
fn the_beaglelogic_streams_exactly_the_time_that_has_passed() {
    let bench = bench("");
    let (analyzer, supply) = (bench.serve_beaglelogic(&[Role::Dc, Role::Scl]).unwrap(), bench.serve_dp832().unwrap());
    let (mut analyzer, mut supply) = (Client::new(&analyzer), Client::new(&supply));
    let answers = ["samplerate 0", "samplerate 1000000", "samplerate", "colour"].map(|line| analyzer.ask(line));
    assert_eq!(answers, ["ERR", "OK", "1000000", "ERR"]);
    analyzer.send("get");
    bench.clock().wait(Time::ms(1));
    supply.send(":SOUR:VOLT 3.0\n:OUTP ON");
    bench.clock().wait(Time::ms(4));

    let mut samples = [0xFF; 5000];
    analyzer.0.read_exact(&mut samples).unwrap();
    // SCL follows VDD, which takes ln 2 of its 100 µs time constant to reach half way.
    assert_eq!((&samples[..1070], &samples[1070..]), (&[0; 1070][..], &[2; 3930][..]));
    assert!(analyzer.ask("close\nversion").starts_with("BeagleLogic"));
}

#[test]
fn the_supply_ignores_what_it_cannot_do() {
    let server = bench("").serve_dp832().unwrap();
    let mut client = Client::new(&server);
    let nonsense = ":INST:NSEL 3\n:SOUR:VOLT 3.8\n:INST:NSEL 9\n:SOUR:VOLT 12\n:SOUR:VOLT NaN\n\n:WHAT?\n\u{fffd}";
    assert_eq!(client.ask(&format!("{nonsense}\n:SOUR:VOLT?")), "3.8000");
    assert_eq!([":MEAS:VOLT?", ":OUTP ON\n:MEAS:VOLT?"].map(|line| client.ask(line)), ["0.0000", "3.8000"]);
}

#[test]
#[ignore = "needs sigrok-cli"]
fn tool_sigrok_cli_sets_and_meters_the_supply() {
    let bench = bench("unit: { idd-sleep: 25 mA }");
    let server = bench.serve_dp832().unwrap();
    let sigrok = |arguments: &[&str]| {
        let driver = format!("scpi-pps:conn=tcp-raw/127.0.0.1/{}", server.port());
        let output = Command::new("sigrok-cli").args(["-d", &driver, "-g", "1"]).args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        bench.clock().wait(Time::ms(2));
        String::from_utf8_lossy(&output.stdout).trim().to_string()
    };
    sigrok(&["--config", "voltage_target=2.5:enabled=on", "--set"]);
    assert!(bench.rail_is_on(Role::Vdd));
    assert_eq!(bench.supply(Role::Vdd).measure(), Ok(Some(Volts(2.5))));
    assert_near(sigrok(&["--get", "current"]).parse().unwrap(), 25e-3, 1e-6);
}

/// Sets CH1 to 500 mV a division around this voltage, and to trigger on a rise through 1 V.
fn set_scope(scope: &mut Client, middle: f64) {
    scope.send(
        ":RUN\n:ACQ:MDEP AUTO\n:TIM:SCAL 1e-6\n:TRIG:MODE EDGE\n:TRIG:COUP DC\n:TRIG:EDGE:SOUR CHAN1\n:TRIG:EDGE:LEV 1",
    );
    scope.send(&format!(":CHAN1:COUP DC\n:CHAN1:PROB 10\n:CHAN1:SCAL 0.5\n:CHAN1:OFFS {}\n:STOP", -middle));
}

/// Takes a single sweep of SCL as it rises to 3 V with VDD.
fn sweep(bench: &VirtualBench, scope: &mut Client) {
    scope.send(":SING");
    let statuses: Vec<String> = (0..6).map(|_| scope.ask(":TRIG:STAT?")).collect();
    assert_eq!(statuses, ["STOP", "STOP", "RUN", "RUN", "WAIT", "WAIT"]);
    let mut vdd = bench.supply(Role::Vdd);
    vdd.set(Volts(3.0), guardband_trace::Amperes(0.1)).and_then(|()| vdd.switch(true)).unwrap();
    bench.clock().wait(Time::ms(1));
    assert_eq!(scope.ask(":TRIG:STAT?"), "STOP");
}

#[test]
fn the_scope_waits_for_its_trigger_clips_and_gives_its_memory_only_while_stopped() {
    let bench = bench("");
    let server = bench.serve_ds1000z(&[Role::Scl]).unwrap();
    let mut scope = Client::new(&server);
    set_scope(&mut scope, 0.0);
    sweep(&bench, &mut scope);
    // Four inputs are on, so 12 µs are 3000 points. With no offset, 128 codes of 20 mV end below 3 V.
    scope.send(":WAV:MODE RAW\n:WAV:STAR 2998\n:WAV:STOP 3000\n:WAV:DATA?");
    let mut block = [0; 15];
    scope.0.read_exact(&mut block).unwrap();
    assert_eq!(&block, b"#9000000003\xff\xff\xff\n");
    assert_eq!(scope.ask(":RUN\n:WAV:DATA?"), "#9000000000");
}

#[test]
#[ignore = "needs sigrok-cli"]
fn tool_sigrok_cli_reads_the_scopes_volts_but_does_not_wait_for_a_trigger() {
    let bench = bench("");
    let server = bench.serve_ds1000z(&[Role::Scl]).unwrap();
    let mut scope = Client::new(&server);
    set_scope(&mut scope, 1.5);
    sweep(&bench, &mut scope);
    // Nothing moves on the bench from here on, so what it reads is the record above.
    let driver = format!("rigol-ds:conn=tcp-raw/127.0.0.1/{}", server.port());
    let arguments = ["-d", &driver, "-C", "CH1", "--frames", "1", "-O", "analog"];
    let output = Command::new("sigrok-cli").args(arguments).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let last = text.lines().rfind(|line| line.starts_with("CH1:")).unwrap_or_else(|| panic!("{output:?}"));
    assert_near(last.split_whitespace().nth(1).unwrap().parse().unwrap(), 3.0, 0.12);
}

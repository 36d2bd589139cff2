//! Each example rig as it is shipped, with its connections swapped for emulated devices.
//!
//! The emulated bench is built as docs/wiring.md says, and not as the rig file says, so the two must agree.

use guardband::results::{Results, Verdict};

use super::Lab;

const GUIDE: &str = include_str!("../../../../../docs/wiring.md");
/// The BeagleLogic's inputs, which stand in for D0 to D7 of an FX2.
const INPUTS: [&str; 8] = ["P8_45", "P8_46", "P8_43", "P8_44", "P8_41", "P8_42", "P8_39", "P8_40"];
/// The capacitors of the UN-2832TSWEG02's application circuit, and the guide's discharge path.
const RAILS: &str = "rails: { vdd: { capacitance: 4.8 uF, discharge: 330 ohm }, vbat: { capacitance: 4.8 uF }, vcc: { capacitance: 4.8 uF } }";
pub const MODULE: &str = "un-2832tsweg02";

/// The guide's table of leads for one instrument, as a map from channel to pin or rail.
fn leads(column: &str) -> String {
    let table = GUIDE.lines().skip_while(|line| !line.starts_with("| Clip to")).take_while(|line| !line.is_empty());
    let rows: Vec<Vec<&str>> = table.map(|line| line.split('|').map(str::trim).collect()).collect();
    let column = rows[0].iter().position(|heading| *heading == column).unwrap();
    let used = rows[2..].iter().filter(|row| !row[column].is_empty());
    format!("{{ {} }}", used.map(|row| format!("{}: {}", row[column], row[1])).collect::<Vec<_>>().join(", "))
}

/// A lab whose `rig.yaml` is this example on the emulated bench. Each pair's first text is then replaced by its
/// second, while the analyzer's channels are still called D0 to D7.
pub fn example(name: &str, changes: &[(&str, &str)]) -> Lab {
    let lab = Lab::new(&[], "");
    lab.expect(0, &format!("init example --rig {name}"));
    let mut text = lab.read("example/rig.yaml");
    let analyzer = format!("logic: {{ leads: {} }}", leads("Analyzer"));
    let instruments = match name {
        "virtual" => String::new(),
        "scope" => format!("{analyzer}, scope: {{ leads: {} }}", leads("Scope")),
        _ => analyzer,
    };
    let connections = [
        ("virtual: {}\n", ""),
        ("lock: { wait: 600 s }\n", ""),
        ("driver: fx2lafw", "driver: beaglelogic\n    conn: virtual"),
        ("-d, fx2lafw", "-d, \"beaglelogic:conn={conn}\""),
        ("    command:\n", "    conn: virtual\n    command:\n"),
        ("conn: tcp-raw/192.0.2.10/5555", "conn: virtual"),
        ("driver: scpi-pps", "driver: scpi-pps\n    conn: virtual"),
    ];
    for (shipped, emulated) in connections {
        text = text.replace(shipped, emulated);
    }
    // The virtual rig's meters are analog and show the rails' real decay, so its rails stay the model's own.
    let rails = if name == "virtual" { "" } else { RAILS };
    let chip = if name == "virtual" { "revision-3" } else { "locked" };
    text += &format!(
        "lock: {{ file: rig.lock }}\nvirtual:\n  chip: {chip}\n  instruments: {{ {instruments} }}\n  {rails}\n"
    );
    for (from, to) in changes {
        assert!(text.contains(from), "{from}");
        text = text.replace(from, to);
    }
    let mut settings = text.lines().filter_map(|line| line.split('#').next());
    assert!(!settings.any(|line| line.contains("tcp-raw") || line.contains("fx2lafw")), "a real connection is left");
    std::fs::write(lab.path("rig.yaml"), renamed(&text)).unwrap();
    lab
}

/// The text with the FX2's channels called as the BeagleLogic's are.
pub fn renamed(text: &str) -> String {
    (0..).zip(INPUTS).fold(text.to_owned(), |text, (number, input): (u8, _)| text.replace(&format!("D{number}"), input))
}

/// Runs cases of the standard suite, none of which may need a retry.
#[track_caller]
pub fn standard_suite(lab: &Lab, arguments: &str) -> Results {
    lab.expect(0, &format!("run {MODULE} {arguments} --rig rig.yaml"));
    let results = lab.report();
    for case in &results.cases {
        assert!(case.context.simulated && case.context.retries.is_empty(), "{}: {:?}", case.name, case.context.retries);
    }
    results
}

/// `doctor` and the standard suite pass, and so do the power rules and `rules` in every case.
#[track_caller]
fn assert_works(name: &str, rules: &[&str]) {
    let lab = example(name, &[]);
    lab.expect(0, &format!("doctor --rig rig.yaml --module {MODULE}"));
    let results = standard_suite(&lab, "");
    assert_eq!(results.cases.len(), 5);
    let power = ["power.up-order", "power.up-delay", "power.down-order", "power.down-delay", "reset.after-power"];
    for case in &results.cases {
        for rule in power.iter().chain(rules) {
            assert_eq!(case.rule(rule).unwrap().verdict, Verdict::Pass, "{rule} in {}", case.name);
        }
    }
}

#[test]
fn the_virtual_example_works() {
    assert_works("virtual", &["vdd.range"]);
}

#[test]
#[ignore = "needs sigrok-cli"]
fn tool_the_command_example_works() {
    assert_works("command", &["i2c.cycle"]);
}

#[test]
#[cfg(feature = "sigrok")]
fn the_fx2_example_works() {
    assert_works("fx2", &["i2c.cycle"]);
}

#[test]
#[cfg(feature = "sigrok")]
fn the_scope_example_works() {
    assert_works("scope", &["level.high", "i2c.rise", "i2c.fall"]);
}

#[test]
#[cfg(feature = "sigrok")]
fn the_scope_example_feeds_external_vcc_from_an_output_that_reaches_it() {
    standard_suite(&example("scope", &[]), "cold-boot --supply external");

    let swapped = [("output: 2 }", "output: two }"), ("output: 3 }", "output: 2 }"), ("output: two }", "output: 3 }")];
    let text =
        example("scope", &swapped).expect(4, &format!("run {MODULE} cold-boot --supply external --rig rig.yaml"));
    assert!(text.contains("`voltage_target`") && text.contains("within the output's range"), "{text}");
}

#[test]
#[cfg(feature = "sigrok")]
fn the_scope_example_follows_its_comment_to_spi_and_the_sync_pin() {
    let lab = example("scope", &[("{ on: scl, edge: falling }", "{ on: sync, edge: rising }")]);
    lab.expect(0, "run ssd1306-128x64 cold-boot --bus spi --rig rig.yaml");
    let results = lab.report();
    assert_eq!(results.cases[0].rule("level.high").unwrap().verdict, Verdict::Pass);
}

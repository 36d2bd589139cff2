//! `guardband init`

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use guardband_check::spec;
use guardband_decode::Bus;
use guardband_rig::EXAMPLES;
use guardband_rig::usb::{Purpose, SystemUsb, UsbBus, UsbDevice, UsbSelector, udev_rules};

use crate::output::{plain, print};
use crate::{Error, Exit};

const SUITE: &str = include_str!("init_suite.yaml");

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Where to write rig.yaml and suite.yaml
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// The example to start from. Without it, the one that suits what is plugged in
    #[arg(long, value_name = "EXAMPLE", value_parser = PossibleValuesParser::new(EXAMPLES.map(|(name, _)| name)))]
    rig: Option<String>,
    /// The module that the suite is for
    #[arg(long, value_name = "ID|FILE", default_value = "ssd1306-128x64")]
    module: String,
    /// Print the udev rules for probes and analyzers, and write nothing
    #[arg(long, conflicts_with_all = ["folder", "rig", "module"])]
    udev: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        if self.udev {
            print(&udev_rules());
            return Ok(Exit::Pass);
        }
        let probes: Vec<UsbSelector> = guardband_rig::probes().into_iter().map(|(_, probe)| probe).collect();
        let analyzers = SystemUsb.list(&|device| matches!(device.known(), Some((_, Purpose::Analyzer("fx2lafw")))));
        let example = match &self.rig {
            Some(name) => name,
            None if probes.is_empty() => "virtual",
            None if cfg!(feature = "sigrok") => "fx2",
            None => "command",
        };
        let [rig, suite] = ["rig.yaml", "suite.yaml"].map(|name| self.folder.join(name));
        let texts = [(&rig, rig_text(example, &probes, &analyzers)), (&suite, suite_text(&self.module)?)];
        if let Some((path, _)) = texts.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
            return Err(Error::usage(
                format!("{} exists already", path.display()),
                "move it away, or name another folder",
            ));
        }
        for (path, text) in texts {
            let written =
                std::fs::create_dir_all(&self.folder).and_then(|()| File::create_new(path)?.write_all(text.as_bytes()));
            written.map_err(|why| {
                Error::usage(format!("cannot write {}: {why}", path.display()), "name another folder")
            })?;
        }
        let remark = match example {
            "virtual" if self.rig.is_none() => {
                "No probe is plugged in, so the rig is the virtual bench. `--rig fx2` writes one for hardware.\n"
            }
            "virtual" => "",
            _ => "Before you power a module, check the rig's channels and voltages against your wiring.\n",
        };
        let [rig, suite] = [&rig, &suite].map(|path| path.strip_prefix(".").unwrap_or(path).display());
        print(&plain(&format!(
            "Wrote {rig} and {suite}.\n{remark}\n  guardband doctor --rig {rig} --module {}\n  guardband run {suite} --rig {rig}\n",
            self.module
        )));
        Ok(Exit::Pass)
    }
}

/// The example, with the serial of the only probe and the id of the only analyzer filled in.
fn rig_text(example: &str, probes: &[UsbSelector], analyzers: &[UsbDevice]) -> String {
    let mut text = EXAMPLES.iter().find(|(name, _)| *name == example).map_or("", |(_, text)| text).to_owned();
    if let [UsbSelector { serial: Some(serial), .. }] = probes {
        text = text.replace(r#"# serial: "683123456""#, &format!("serial: {}", quoted(serial)));
    }
    if let [analyzer] = analyzers {
        text = text.replace(r#"# usb: "0925:3881""#, &format!("usb: \"{}\"", analyzer.id));
    }
    text
}

/// A JSON string is a YAML string too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn suite_text(name: &str) -> Result<String, Error> {
    let module = spec::load(name)?;
    crate::suite::display(&module).map_err(Error::of)?;
    // The examples are wired for the serial buses.
    let bus = [Bus::I2c, Bus::Spi].into_iter().find(|bus| module.buses.contains(bus)).unwrap_or(module.buses[0]);
    // A suite's paths start from its own folder.
    let whole = Some(Path::new(name)).filter(|path| path.is_file()).and_then(|path| std::path::absolute(path).ok());
    let module = whole.map_or(name.into(), |path| quoted(&path.to_string_lossy()));
    Ok(SUITE.replace("bus: i2c", &format!("bus: {bus}")).replace("ssd1306-128x64", &module))
}

#[cfg(test)]
mod tests {
    use guardband_rig::RigFile;
    use guardband_rig::usb::UsbId;

    use super::*;

    #[test]
    fn what_is_plugged_in_is_filled_in_as_text() {
        let probe = UsbSelector { id: UsbId(0x1366, 0x1051), serial: Some("0010\": {".into()), port: None };
        let id = UsbId(0x1d50, 0x608c);
        let analyzer = UsbDevice { id, bus: 1, address: 2, ports: vec![1], serial: None, permitted: true, link: None };
        for example in ["fx2", "command"] {
            let text = rig_text(example, std::slice::from_ref(&probe), std::slice::from_ref(&analyzer));
            assert!(
                text.contains("\n  serial: \"0010\\\": {\"\n") && text.contains("\n    usb: \"1d50:608c\"\n"),
                "{text}"
            );
            RigFile::parse(Path::new("rig.yaml"), &text).unwrap();
        }
    }
}

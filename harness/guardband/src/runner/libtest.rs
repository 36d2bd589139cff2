//! Progress in libtest's formats. libtest-mimic can print them too, but it panics when the stream is closed or full.

use std::fs::File;
use std::io::Write;
use std::time::Instant;

use console::Style;
use libtest_mimic::{Arguments, ColorSetting, FormatSetting};

use crate::output;
use crate::suite::Case;

/// Prints the lines of one run.
pub struct Printer {
    sink: Sink,
    format: FormatSetting,
    color: ColorSetting,
    name_width: usize,
    started: Instant,
    passed: usize,
    /// Each failed case's name and message.
    failures: Vec<(String, String)>,
}

enum Sink {
    Stdout,
    /// What `--logfile` names.
    File(File),
    Nowhere,
}

impl Printer {
    pub fn new(arguments: &Arguments) -> Printer {
        let sink = match arguments.logfile.as_ref().map(|path| (path, File::create(path))) {
            None => Sink::Stdout,
            Some((_, Ok(file))) => Sink::File(file),
            Some((path, Err(why))) => {
                output::warn(&format!("cannot write {path}: {why}"));
                Sink::Stdout
            }
        };
        let format =
            if arguments.quiet { FormatSetting::Terse } else { arguments.format.unwrap_or(FormatSetting::Pretty) };
        Printer { sink, format, color: arguments.color.unwrap_or(ColorSetting::Auto), ..Printer::silent() }
    }

    /// One that prints nothing.
    pub fn silent() -> Printer {
        Printer {
            sink: Sink::Nowhere,
            format: FormatSetting::Terse,
            color: ColorSetting::Never,
            name_width: 0,
            started: Instant::now(),
            passed: 0,
            failures: Vec::new(),
        }
    }

    /// Prints what `--list` asks for.
    pub fn list(&mut self, cases: &[Case]) {
        self.write(&cases.iter().map(|case| format!("{}: test\n", case.name)).collect::<String>());
    }

    pub fn run_begins(&mut self, cases: &[Case]) {
        self.name_width = cases.iter().map(|case| case.name.chars().count()).max().unwrap_or(0);
        self.started = Instant::now();
        let count = cases.len();
        if self.format == FormatSetting::Json {
            self.write_json(&format!(r#""type": "suite", "event": "started", "test_count": {count}"#));
        } else {
            self.write(&format!("\nrunning {count} test{}\n", if count == 1 { "" } else { "s" }));
        }
    }

    pub fn case_begins(&mut self, name: &str) {
        match self.format {
            FormatSetting::Pretty => self.write(&format!("test {:1$} ... ", output::plain(name), self.name_width)),
            FormatSetting::Terse => {}
            FormatSetting::Json => {
                self.write_json(&format!(r#""type": "test", "event": "started", "name": {}"#, quoted(name)));
            }
        }
    }

    /// `failure` is the message of a case that did not pass.
    pub fn case_ends(&mut self, name: &str, failure: Option<String>) {
        let test = format!(r#""type": "test", "name": {}"#, quoted(name));
        match (self.format, &failure) {
            (FormatSetting::Pretty, None) => self.write(&format!("{}\n", self.green("ok"))),
            (FormatSetting::Pretty, Some(_)) => self.write(&format!("{}\n", self.red("FAILED"))),
            (FormatSetting::Terse, None) => self.write(&self.green(".")),
            (FormatSetting::Terse, Some(_)) => self.write(&self.red("F")),
            (FormatSetting::Json, None) => self.write_json(&format!(r#"{test}, "event": "ok""#)),
            (FormatSetting::Json, Some(message)) => {
                let stdout = quoted(&format!("Error: \"{message}\"\n"));
                self.write_json(&format!(r#"{test}, "event": "failed", "stdout": {stdout}"#));
            }
        }
        match failure {
            None => self.passed += 1,
            Some(message) => self.failures.push((output::plain(name), message)),
        }
    }

    /// Ends the current line. The cases that did not run are not listed as failures.
    pub fn run_is_interrupted(&mut self) {
        if self.format != FormatSetting::Json {
            self.write("\n");
        }
    }

    pub fn run_ends(&mut self, filtered_out: usize) {
        let passed = self.passed;
        let failed = self.failures.len();
        let seconds = self.started.elapsed().as_secs_f64();
        if self.format == FormatSetting::Json {
            let event = if failed == 0 { "ok" } else { "failed" };
            let counts = format!(r#""passed": {passed}, "failed": {failed}, "ignored": 0, "measured": 0"#);
            self.write_json(&format!(
                r#""type": "suite", "event": "{event}", {counts}, "filtered_out": {filtered_out}, "exec_time": {seconds}"#
            ));
            return;
        }
        if failed > 0 {
            let messages: String =
                self.failures.iter().map(|(name, message)| format!("---- {name} ----\n{message}\n\n")).collect();
            let names: String = self.failures.iter().map(|(name, _)| format!("    {name}\n")).collect();
            self.write(&format!("\nfailures:\n\n{messages}\nfailures:\n{names}"));
        }
        let result = if failed == 0 { self.green("ok") } else { self.red("FAILED") };
        let counts = format!("{passed} passed; {failed} failed; 0 ignored; 0 measured; {filtered_out} filtered out");
        self.write(&format!("\ntest result: {result}. {counts}; finished in {seconds:.2}s\n\n"));
    }

    fn green(&self, text: &str) -> String {
        self.styled(Style::new().green(), text)
    }

    fn red(&self, text: &str) -> String {
        self.styled(Style::new().red(), text)
    }

    fn styled(&self, style: Style, text: &str) -> String {
        let style = match (self.color, &self.sink) {
            (ColorSetting::Auto, Sink::Stdout) => style,
            (color, _) => style.force_styling(color == ColorSetting::Always),
        };
        style.apply_to(text).to_string()
    }

    fn write_json(&mut self, fields: &str) {
        self.write(&format!("{{ {fields} }}\n"));
    }

    fn write(&mut self, text: &str) {
        match &mut self.sink {
            Sink::Stdout => output::print(text),
            Sink::File(file) => {
                // The results are in the result folder, whatever becomes of these lines.
                let _ = file.write_all(text.as_bytes());
            }
            Sink::Nowhere => {}
        }
    }
}

/// A JSON string.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

# What all speeds of the I2C-bus specification share.
format: 1
buses: [i2c]
thresholds: { low: 0.3, high: 0.7 }
rules:
  i2c.data-hold: { symbol: "tHD;DAT", min: 0 ns, section: table 11 }
  i2c.data-hold-out: { symbol: "tHD;DAT", min: 0 ns, section: table 11 }
  i2c.ack: { section: 3.1.6 }
  i2c.framing: { section: 3.1.4 and 3.1.5 }
  i2c.bus-capacitance: { symbol: Cb, max: 400 pF, section: table 11 }
  level.high: { symbol: VIH, min: 0.7*VDD, max: VDD + 0.5 V, section: table 10 }
  level.low:
    { symbol: VIL, min: -0.5 V, max: 0.3*VDD, section: table 10, when: [{ output: true, symbol: VOL, max: 0.4 V }] }
  level.abs-max: { symbol: "VIL, VIH", min: -0.5 V, max: VDD + 0.5 V, section: table 10 }
manual:
  bus-capacitance: { title: Load on each line (Cb), limit: at most 400 pF, instrument: LCR meter, section: table 11 }

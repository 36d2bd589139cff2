format: 1
id: i2c-fast
title: Any I2C device in Fast-mode
document: NXP UM10204 rev 7.0
extends: [base/um10204]
rules:
  i2c.cycle: { symbol: fSCL, max: 400 kHz, section: table 11 }
  i2c.start-hold: { symbol: "tHD;STA", min: 0.6 us, section: table 11 }
  i2c.low: { symbol: tLOW, min: 1.3 us, section: table 11 }
  i2c.high: { symbol: tHIGH, min: 0.6 us, section: table 11 }
  i2c.restart-setup: { symbol: "tSU;STA", min: 0.6 us, section: table 11 }
  i2c.data-setup: { symbol: "tSU;DAT", min: 100 ns, section: table 11 }
  i2c.stop-setup: { symbol: "tSU;STO", min: 0.6 us, section: table 11 }
  i2c.bus-free: { symbol: tBUF, min: 1.3 us, section: table 11 }
  # A host that clocks below the mode's top speed may change its data later than this without harm.
  i2c.data-valid: { symbol: "tVD;DAT", severity: advice, max: 0.9 us, section: table 11 }
  i2c.rise: { symbol: tr, min: 20 ns, max: 300 ns, section: table 11 }
  i2c.fall: { symbol: tf, min: 20 ns*VDD/5.5 V, max: 300 ns, section: table 11 }
  i2c.spike: { symbol: tSP, min: 50 ns, severity: advice, section: table 10 }
  level.low:
    section: table 10
    when:
      - { output: true, vdd: 2 V to 5.5 V, symbol: VOL, max: 0.4 V }
      - { output: true, vdd: 0 V to 2 V, symbol: VOL2, max: 0.2*VDD }
manual:
  spike-filter: { title: Spikes that inputs suppress (tSP), limit: up to 50 ns, instrument: pulse generator, section: table 10 }

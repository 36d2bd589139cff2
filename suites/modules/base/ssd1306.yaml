# What the SSD1306's own sheet adds to any module that carries it.
format: 1
controller: ssd1306
rules:
  level.abs-max: { symbol: VIN, min: -0.3 V, max: VDD + 0.3 V, source: "SSD1306 datasheet rev 1.1, p47" }
  reset.pulse: { min: 3 us, source: "SSD1306 datasheet rev 1.1, p27" }
  reset.quiet: { min: 0 us, source: "SSD1306 datasheet rev 1.1, p27" }
  # Status reads on I2C are reported to work, but no datasheet describes them.
  reset.readback: { severity: advice, source: "SSD1306 datasheet rev 1.1, p33" }
  module.identity: { source: "SH1106 datasheet V2.2, status byte" }

format: 1
id: mt-6432tsweg02
title: MT-6432TSWEG02, 64 x 32 white OLED with SSD1306
document: MT-6432TSWEG02 specification ver. B
extends: [base/oled-module, base/solomon-i2c, base/ssd1306]
# The module has no SA0 pin, and its datasheet uses only this address.
addresses: 3C
glass: { width: 64, height: 32, first-column: 32, upright: { segment-remap: 01, com-scan: 08, pins: 12 } }
setup:
  commands: 00 12 40 B0 81 4F A1 A6 A8 1F C8 D3 00 D5 80 D9 1F DA 12 DB 30
  pump: 8D 14
  external: 8D 10
rules:
  vcc.abs-max: { symbol: VCC, min: 0 V, max: 16 V, section: 2 }
  vbat.abs-max: { symbol: VBAT, min: -0.3 V, max: 4.3 V, section: 2 }
  vcc.range:
    symbol: VCC
    section: 3.2
    when: [{ supply: external, min: 7 V, max: 9 V }, { supply: pump, min: 7 V, typ: 7.25 V, max: 7.5 V }]
  icc.operating: { symbol: ICC, typ: 5 mA, max: 10 mA, test-conditions: { vdd: 2.8 V, vcc: 7.25 V }, section: 3.2 }
  ibat.operating: { symbol: IBAT, typ: 10 mA, max: 15 mA, test-conditions: { vdd: 2.8 V }, section: 3.2 }
manual:
  brightness: { title: Brightness, limit: at least 160 cd/m², instrument: luminance meter, class: major, picture: all-on, section: 3.1 }
  colour: { limit: "x 0.28 to 0.36, y 0.31 to 0.39" }
  dimensions: { title: Dimensions, limit: "panel 14.5 x 11.6 x 1.2 mm, active area 11.18 x 5.58 mm", instrument: calliper, section: 1.2 }
errata:
  - { sheet: "The example sends DB 40, which is no listed level.", used: "DB 30, the nearest listed; 40 is advice", source: "SSD1306 datasheet rev 1.1, p28-33" }
  - { sheet: The example calls 00 the start line., used: "40; 00 is the column's low nibble", source: "SSD1306 datasheet rev 1.1, p28-33" }
  - { sheet: The circuit note gives external VCC as 7 V to 7.5 V., used: 7 V to 9 V, source: section 3.2 }

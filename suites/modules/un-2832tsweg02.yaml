format: 1
id: un-2832tsweg02
title: UN-2832TSWEG02, 128 x 32 white OLED with SSD1306
document: UN-2832TSWEG02 specification ver. B
extends: [base/oled-module, base/solomon-i2c, base/ssd1306]
# The module has no SA0 pin, and its datasheet uses only this address.
addresses: 3C
glass: { width: 128, height: 32, upright: { segment-remap: 01, com-scan: 08, pins: 02 } }
setup:
  commands: 00 10 40 B0 81 FF A1 A6 A8 1F C8 D3 00 D5 80 D9 1F DA 02 DB 30
  pump: 8D 14
  external: 8D 10
rules:
  i2c.data-hold: { min: 300 ns, source: "SSD1306 datasheet rev 1.1, p54" }
  vcc.abs-max: { symbol: VCC, min: 0 V, max: 16 V, section: 2 }
  vbat.abs-max: { symbol: VBAT, min: -0.3 V, max: 4.3 V, section: 2 }
  vcc.range:
    symbol: VCC
    section: 3.2
    when: [{ supply: external, min: 6.4 V, max: 9 V }, { supply: pump, min: 7 V, typ: 7.25 V, max: 7.5 V }]
  icc.operating: { symbol: ICC, typ: 10 mA, max: 16 mA, test-conditions: { vdd: 2.8 V, vcc: 7.25 V }, section: 3.2 }
  ibat.operating: { symbol: IBAT, typ: 21 mA, max: 26 mA, test-conditions: { vdd: 2.8 V }, section: 3.2 }
manual:
  brightness: { title: Brightness, limit: at least 160 cd/m², instrument: luminance meter, class: major, picture: all-on, section: 3.1 }
  colour: { limit: "x 0.28 to 0.36, y 0.31 to 0.39" }
  dimensions: { title: Dimensions, limit: "panel 30.0 x 11.5 x 1.2 mm, active area 22.384 x 5.584 mm", instrument: calliper, section: 1.2 }
errata:
  - { sheet: The hold time of SDA as an input is blank., used: 300 ns, source: "SSD1306 datasheet rev 1.1, p54" }
  - { sheet: The example sends DA 00., used: "DA 02, since bit 1 is fixed at 1", source: "SSD1306 datasheet rev 1.1, p28-33" }
  - { sheet: "The example sends DB 40, which is no listed level.", used: "DB 30, the nearest listed; 40 is advice", source: "SSD1306 datasheet rev 1.1, p28-33" }
  - { sheet: The example calls 00 the start line., used: "40; 00 is the column's low nibble", source: "SSD1306 datasheet rev 1.1, p28-33" }
  - { sheet: The circuit note gives external VCC as 7 V to 7.5 V., used: 6.4 V to 9 V, source: section 3.2 }
  - { sheet: "Commands are those of the SSD1306G, whose sheet was not available.", used: the SSD1306 table, source: SSD1306 datasheet rev 1.1 }

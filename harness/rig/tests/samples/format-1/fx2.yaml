# An nRF52840 DK and a cheap FX2 logic analyzer, wired as in docs/wiring.md.
# It needs a build with `--features sigrok`, and the package sigrok-firmware-fx2lafw.
format: 1
name: fx2
board: nrf52840-dk

# With one probe plugged in, nothing is needed here.
probe:
  # serial: "683123456"
  speed: 4 MHz

instruments:
  logic:
    driver: fx2lafw
    # With its USB id, a stuck analyzer is reset before a retry. `guardband doctor` shows the id.
    # usb: "0925:3881"
    rate: 24 MHz        # at most 12 MHz with channels above D7
    threshold: 1.4 V    # fixed on this analyzer; it is stated for the report
    channels:
      # The module's D0 and D1 pins serve both serial buses, so each lead has two roles.
      scl: D0
      sda: D1           # or with known edge times: { channel: D1, rise: 120 ns, fall: 20 ns }
      sclk: D0
      sdin: D1
      res: D2
      dc: D3
      cs: D4
      # A logic channel on a rail shows only on or off.
      vdd: D5
      vbat: D6

rails:
  # The DK's pins work the load switches. Measure each voltage and write it here: it is held against the module's
  # absolute maximum before anything is powered.
  vdd: { switch: board, volts: 3.0 V }
  vbat: { switch: board, volts: 3.8 V }

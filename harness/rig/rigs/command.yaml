# An nRF52840 DK and an FX2 logic analyzer that sigrok-cli drives, wired as in docs/wiring.md.
# It works in any build. Another vendor's tool fits the same way, if it writes a file that `guardband inspect` reads.
format: 1
name: command
board: nrf52840-dk

probe:
  # serial: "683123456"
  speed: 1 MHz              # the most that older DKs take
  allow-erase-all: true     # a newer DK's chip comes locked, and only an erase unlocks it

instruments:
  logic:
    command:
      # The program, then each argument. No shell sees them.
      run: [sigrok-cli, -l, 3, -d, fx2lafw, -c, "samplerate={rate}", -C, "D0,D1,D2,D3,D4,D5,D6",
            --time, "{ms}", -o, "{output}"]
      # The module gets power only after this.
      ready: { text: SR_DF_HEADER, after: 50 ms }
    # usb: "0925:3881"
    rate: 24 MHz
    threshold: 1.4 V
    # D5 is on the VDD rail. D6 is on VBAT's enable pin, because that rail floats and keeps its charge.
    channels: { scl: D0, sda: D1, sclk: D0, sdin: D1, res: D2, dc: D3, cs: D4, vdd: D5, vbat: D6 }

rails:
  # Measure each voltage and write it here: it is held against the module's absolute maximum.
  vdd: { switch: board, volts: 3.0 V }
  vbat: { switch: board, volts: 3.8 V }
  # A relay that a program of yours works:
  # vcc: { switch: command, volts: 7.5 V, on: [./relay, 1, closed], off: [./relay, 1, open] }

# Copy to .github/workflows/nightly.yml, and ci/nightly/run to the same path in your repository.
# Each runner is the machine that a rig is plugged into, and carries the rig's name as a label.
name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  rig:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { rig: bench-1, suite: suites/i2c.yaml }
          - { rig: bench-2, suite: suites/spi.yaml }
    runs-on: [self-hosted, "${{ matrix.rig }}"]
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # Build your firmware here, and pass it below with `--firmware FILE`.
      - name: Run the suite
        env:
          RIG: rigs/${{ matrix.rig }}.yaml
          SUITE: ${{ matrix.suite }}
          # Each row keeps its own nights and baseline.
          GUARDBAND_SERIES: ${{ matrix.rig }}/${{ matrix.suite }}
        # With `exec`, a cancelled job's signal reaches Guardband, which powers the module down.
        run: exec ci/nightly/run "$RIG" "$SUITE"
      - name: Keep the report and the captures
        if: always()
        uses: actions/upload-artifact@v4
        with:
          # Two rows may share a rig, and no two artifacts of a run may share a name.
          name: guardband-${{ matrix.rig }}-${{ strategy.job-index }}
          path: guardband-out
          retention-days: 30

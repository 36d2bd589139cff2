# Copy to .github/workflows/nightly.yml, and ci/nightly/run and ci/nightly/labgrid to the same paths in your repository.
# The runners are on the machine that the rigs are plugged into, and carry the label `oled`. So do the places, as a tag.
name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  LG_COORDINATOR: ${{ vars.LG_COORDINATOR }}

jobs:
  partition:
    strategy:
      fail-fast: false
      matrix:
        number: [1, 2]
    runs-on: [self-hosted, oled]
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      # Every partition must flash the same image, so build your firmware in an earlier job and download it here.
      - name: Run one partition on a free place
        env:
          PARTITION: ${{ matrix.number }}/${{ strategy.job-total }}
        # With `exec`, a cancelled job's signal reaches the script, which has the module powered down and the place released.
        run: exec ci/nightly/labgrid board=oled rigs suite.yaml --partition "$PARTITION" --run-id "$GITHUB_RUN_ID"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: partition-${{ matrix.number }}
          path: guardband-out
          overwrite: true
          retention-days: 7

  merge:
    needs: partition
    if: always()
    runs-on: [self-hosted, oled]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: partition-*
          path: partitions
      - name: Merge, and compare with the last night that passed
        if: always()
        run: ci/nightly/run --merge oled partitions --run-id "$GITHUB_RUN_ID"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: guardband
          path: guardband-out
          overwrite: true
          retention-days: 30

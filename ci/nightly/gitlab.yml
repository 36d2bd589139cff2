# Copy into .gitlab-ci.yml, and ci/nightly/run to the same path in your repository. Add a pipeline schedule.
# Each runner is a shell executor on the machine that a rig is plugged into, and carries the rig's name as a tag.
nightly:
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
  parallel:
    matrix:
      - { RIG: bench-1, SUITE: suites/i2c.yaml }
      - { RIG: bench-2, SUITE: suites/spi.yaml }
  tags: [$RIG]
  resource_group: $RIG
  timeout: 1h
  variables:
    # Each row keeps its own nights and baseline.
    GUARDBAND_SERIES: $RIG/$SUITE
  script:
    # Build your firmware here, and pass it below with `--firmware FILE`.
    - ci/nightly/run "rigs/$RIG.yaml" "$SUITE"
  artifacts:
    when: always
    expire_in: 30 days
    paths: [guardband-out]
    reports:
      junit: guardband-out/junit.xml

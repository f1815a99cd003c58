# Builds the command for each system when a version is tagged, and tests it.
name: Binaries

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  binary:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      # The tests compare bytes, which Git on Windows would otherwise change.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup update stable --no-self-update
      - run: cargo build --release --locked
      - run: target/release/cn-ooc demo
      - run: cargo test --release --locked --lib
      # The other integration tests need Linux.
      - run: cargo test --release --locked --test integration -- frozen pinned
        if: runner.os == 'macOS'
      - run: cargo test --release --locked --test integration
        if: runner.os == 'Linux'
      # An artifact keeps no permissions, so the files go in an archive.
      - name: Pack the command with its licences
        run: |
          mkdir cn-ooc
          cp target/release/cn-ooc${{ runner.os == 'Windows' && '.exe' || '' }} README.md LICENSE-* cn-ooc/
          tar -czf cn-ooc-${{ matrix.os }}.tar.gz cn-ooc
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.os }}
          path: cn-ooc-*.tar.gz
          if-no-files-found: error

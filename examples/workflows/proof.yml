name: proof

on: pull_request

permissions: {}

concurrency:
  group: proof-${{ github.ref }}
  cancel-in-progress: true

jobs:
  proof: # the gate knows it by this name
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions:
      contents: read # the code
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          ref: ${{ github.event.pull_request.head.sha }}
          fetch-depth: 0
          persist-credentials: false
      - uses: OWNER/baton/setup@v1
      # Install here what your checks need, unless `work.setup` does.
      - run: baton prove --verbose

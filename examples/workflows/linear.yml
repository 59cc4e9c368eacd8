name: baton

on: # zizmor: ignore[dangerous-triggers] no code from a pull request is run
  pull_request:
    types: [opened, edited, synchronize, reopened, ready_for_review, converted_to_draft, closed]
  pull_request_review:
    types: [submitted, dismissed]
  workflow_run:
    workflows: [CI] # the names of your CI workflows
    types: [completed]
  merge_group:
  schedule:
    - cron: "*/15 * * * *" # Linear starts no workflow, so this is when its changes are taken in
  workflow_dispatch:

permissions: {}

jobs:
  baton:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    concurrency:
      group: baton-${{ github.event.pull_request.number || github.event.workflow_run.head_sha || github.ref }}
      queue: max
    permissions:
      contents: write # claims and work branches
      issues: read # GitHub issues that a Linear issue depends on
      pull-requests: write # the evidence section
      statuses: write # the merge gate
      checks: read # CI results
      actions: read # the workflows they came from
    steps:
      - uses: OWNER/baton@v1
        with:
          linear-key: ${{ secrets.LINEAR_API_KEY }}

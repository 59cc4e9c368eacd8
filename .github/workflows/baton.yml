name: baton

on: # zizmor: ignore[dangerous-triggers] no code from a pull request is run
  issues:
    types: [opened, edited, labeled, unlabeled, assigned, unassigned, closed, reopened, transferred, deleted]
  issue_comment:
    types: [created]
  pull_request:
    types: [opened, edited, synchronize, reopened, ready_for_review, converted_to_draft, closed]
  pull_request_review:
    types: [submitted, dismissed]
  workflow_run:
    workflows: [CI] # the names of your CI workflows
    types: [completed]
  merge_group:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:

permissions: {}

jobs:
  baton:
    if: github.event_name != 'issue_comment' || contains(github.event.comment.body, '/baton')
    runs-on: ubuntu-latest
    timeout-minutes: 15
    concurrency:
      group: baton-${{ github.event.issue.number || github.event.pull_request.number || github.event.workflow_run.head_sha || github.ref }}
      queue: max
    permissions:
      contents: write # claims and work branches
      issues: write # labels and comments
      pull-requests: write # the evidence section
      statuses: write # the merge gate
      checks: read # CI results
      actions: read # the workflows they came from
    steps:
      # The default branch, never a pull request's code: this job can write.
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          ref: ${{ github.event.repository.default_branch }}
          persist-credentials: false
      - uses: ./ # zizmor: ignore[self-repository] $/ would run the pull request's commit

name: baton issue state machine
description: Keep one state label, one owner and a proven pull request for each issue that agents and people share.
author: the baton authors
branding:
  icon: git-pull-request
  color: purple

inputs:
  token:
    description: Token for issues, branches, pull requests and statuses.
    default: ${{ github.token }}
  project-token:
    description: Token for the project board, which the workflow's own token cannot reach.
  linear-key:
    description: Linear API key, when the issues are in Linear.
  linear-client-id:
    description: The client id of a Linear app, used when there is no `linear-key`.
  linear-client-secret:
    description: The client secret of that app.
  config:
    description: Path of a config file in the workspace. Without it, `.github/baton.yml` is read from the default branch.
  command:
    description: The command to run, such as `sync`, `sweep`, `move`, `claim`, `renew`, `release`, `pr`, `gate` or `land`.
    default: event
  issue:
    description: The issue, as `12`, `#12`, `owner/repo#12` or its URL. Without it, `claim` takes the next ready issue.
  pull-request:
    description: The number of the pull request, for `gate`, `land`, `evidence` and `findings`.
  state:
    description: The state to go to, for `move`.
  worker:
    description: The worker's name, shown as the holder of a claim.
  claim:
    description: The claim id, from the `claim` output of the step that claimed the issue.
  outcome:
    description: How the work ended, for `release`. One of `success`, `failure` and `abandoned`.
  cause:
    description: For a failure, why it failed, one of tests, unclear, environment, timeout or other.
  summary:
    description: What was done, for `move`, `release` and `pr`.
  reports:
    description: Globs of test, lint and coverage reports, one a line. For `findings`, the review's file.
  name:
    description: The name of those reports in the pull request. Give each job of a matrix its own.
  dry-run:
    description: With `true`, print the plan and write nothing.
    default: "false"

outputs:
  issue:
    description: The issue that was handled.
  state:
    description: Its state after this step.
  previous-state:
    description: Its state before this step.
  changed:
    description: "`true` if anything was written."
  claimed:
    description: "`true` if this step won the claim; `false` after a lost race or with an empty queue."
  claim:
    description: The claim id, for later `renew`, `pr` and `release` steps.
  branch:
    description: The work branch.
  pull-request:
    description: The number of the pull request.
  verdict:
    description: "`pass`, `blocked` or `needs-manual`."
  json:
    description: The whole result, as `--json` prints it.

runs:
  using: docker
  # A checkout builds the image; a release names the published one by digest.
  image: Dockerfile
  args: [action]

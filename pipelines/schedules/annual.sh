#!/bin/sh
# The annual run, for the year before last. It publishes the report only if chance explains what changed since last year.
# A run that is held back (exit status 4) is complete: read the changes in its report, then copy the files yourself.
# Exit statuses and thresholds are in docs/operations.md. In the first year, leave out the line with --compare-with.
set -eu
cd /srv/registry
year=$(($(date +%Y) - 2))

/opt/registry-surv/bin/registry-surv run annual.yaml --quiet --set year="$year" --out "runs/$year" \
    --compare-with "runs/$((year - 1))" --standard-errors 4 --fail-on-change \
    --failure-summary last-failure.txt

# Only the report's files may be shared.
mkdir -p "published/$year"
cp "runs/$year"/report.* "runs/$year"/published/* "published/$year/"

# The annual run, for the year before last. It publishes the report only if chance explains what changed since last year.
# To have Windows Task Scheduler start it at 02:00 on 1 November:
#
#   schtasks /Create /TN "Annual cancer survival" /SC MONTHLY /M NOV /D 1 /ST 02:00 /RU ACCOUNT /RP * /TR "powershell.exe -NoProfile -NonInteractive -ExecutionPolicy Bypass -File D:\registry\annual.ps1"
#
# Without -ExecutionPolicy, a desktop Windows runs no script. Group Policy overrides it: see docs/installing.md.
# The exit status becomes the task's Last Run Result. In the first year, leave out the line with --compare-with.
Set-Location D:\registry -ErrorAction Stop
$year = (Get-Date).Year - 2
$global:LASTEXITCODE = 2   # stands if the program cannot be started

C:\registry-surv\Scripts\registry-surv.exe run annual.yaml --quiet --set "year=$year" --out "runs\$year" `
    --compare-with "runs\$($year - 1)" --standard-errors 4 --fail-on-change `
    --failure-summary last-failure.txt
if ($LASTEXITCODE -ne 0) { exit $LASTEXITCODE }

# Only the report's files may be shared.
New-Item -ItemType Directory -Force "published\$year" -ErrorAction Stop | Out-Null
Copy-Item "runs\$year\report.*", "runs\$year\published\*" "published\$year" -ErrorAction Stop

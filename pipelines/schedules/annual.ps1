# The annual run, for the year before last, from Windows Task Scheduler. To run it at 02:00 on 1 November:
#
#   schtasks /Create /TN "Annual cancer survival" /SC MONTHLY /M NOV /D 1 /ST 02:00 /RU ACCOUNT /RP * /TR "powershell.exe -NoProfile -NonInteractive -File D:\registry\annual.ps1"
#
# The exit status becomes the task's Last Run Result, and the summary of a failure is left in last-run.txt.
$ErrorActionPreference = "Stop"
$year = (Get-Date).Year - 2
$run = Start-Process "C:\registry-surv\Scripts\registry-surv.exe" `
    -ArgumentList "run annual.yaml --quiet --set year=$year" `
    -WorkingDirectory "D:\registry" -RedirectStandardError "D:\registry\last-run.txt" -NoNewWindow -Wait -PassThru
exit $run.ExitCode

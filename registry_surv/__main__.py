from registry_surv.cli import main

main()

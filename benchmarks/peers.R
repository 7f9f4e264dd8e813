# The peers' side of speed.py: Rscript peers.R JOB PATIENTS.csv POPMORT.csv OUT.csv
# `popepi` is timed as a whole process. The other jobs print the processor and the wall seconds of their one call.
suppressPackageStartupMessages(library(data.table))
arguments <- as.list(setNames(commandArgs(trailingOnly = TRUE), c("job", "patients", "popmort", "out")))
cohort <- fread(arguments$patients)[basis != 0 & autopsy == 0 & exit_date > diagnosis_date]
cohort[, `:=`(died = as.integer(status %in% 1:2), days = as.numeric(exit_date - diagnosis_date))]
cohort[, age := as.numeric(diagnosis_date - birth_date) / 365.25]
population <- fread(arguments$popmort)
population[, sex := match(sex, c("male", "female"))]

timed <- function(call) {
  seconds <- system.time(result <- call)
  cat(seconds[["user.self"]] + seconds[["sys.self"]], seconds[["elapsed"]], "\n")
  result
}

popepi <- function() {
  suppressPackageStartupMessages(library(popEpi))
  hazards <- population[, .(sex, year, agegroup = age, haz = rate)]
  # One site at a time, which keeps popEpi's memory down.
  tables <- lapply(split(cohort, by = "site"), function(part) {
    part <- part[, .(sex, died, born = as.Date(birth_date), found = as.Date(diagnosis_date), left = as.Date(exit_date))]
    sums <- suppressMessages(lexpand(part, birth = born, entry = found, exit = left, status = died, pp = TRUE,
                                     pophaz = hazards, breaks = list(fot = seq(0, 120) / 12), aggre = list(sex, fot)))
    ratio <- survtab_ag(fot ~ sex, sums, surv.type = "surv.rel", relsurv.method = "e2")
    net <- survtab_ag(fot ~ sex, sums, surv.type = "surv.rel", relsurv.method = "pp",
                      pyrs.pp = "ptime.pp", d.pp = "from0to1.pp", d.pp.2 = "from0to1.pp.2")
    rbind(data.table(method = "ederer2", sex = ratio$sex, t_end = ratio$Tstop, peer = ratio$r.e2),
          data.table(method = "pohar_perme", sex = net$sex, t_end = net$Tstop, peer = net$r.pp))
  })
  rbindlist(tables, idcol = "site")
}

relsurv <- function() {
  suppressPackageStartupMessages(library(relsurv))
  yearly <- function(code) as.matrix(dcast(population[sex == code], age ~ year, value.var = "rate")[, -1])
  table <- transrate(exp(-yearly(1)), exp(-yearly(2)), yearlim = range(population$year), int.length = 1)
  rows <- as.data.frame(cohort[, .(days, died, sex, age = age * 365.25, year = as.Date(diagnosis_date))])
  fit <- timed(suppressWarnings(rs.surv(Surv(days, died) ~ 1, rows, table, method = "pohar-perme")))
  data.table(peer = summary(fit, times = 5 * 365.25)$surv)
}

coxph <- function() {
  cohort[, site := factor(site, sort(unique(site), method = "radix"))]
  fit <- timed(survival::coxph(survival::Surv(days, died) ~ site + sex, cohort, ties = "efron"))
  data.table(peer = coef(fit))
}

coxph_20 <- function() {
  common <- c("Breast", "Colon", "Lung", "Melanoma", "Pancreas", "Prostate", "Rectum")
  cohort[, `:=`(site = factor(fifelse(site %in% common, site, "Other")), region = factor(region),
                stage = factor(stage), year = year(diagnosis_date))]
  terms <- survival::Surv(days, died) ~ sex + site + region + stage + splines::ns(age, 3) + year
  fit <- timed(survival::coxph(terms, cohort))
  stopifnot(length(coef(fit)) == 20)
  data.table(peer = coef(fit))
}

fwrite(get(arguments$job)(), arguments$out)

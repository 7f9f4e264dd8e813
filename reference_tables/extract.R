# Writes popmort/*.csv and icss.csv from the R packages popEpi, survival and relsurv.
# Run it in this folder: Rscript extract.R

packaged <- function(name, package, file = name) {
  found <- new.env()
  suppressWarnings(data(list = file, package = package, envir = found))
  get(name, envir = found)
}

write_table <- function(table, path) write.csv(table, path, row.names = FALSE, quote = FALSE)

write_popmort <- function(table, name) {
  table <- table[order(table$sex != "male", table$year, table$age), c("sex", "year", "age", "rate")]
  table$rate <- sprintf("%.12g", table$rate)
  write_table(table, file.path("popmort", paste0(name, ".csv")))
}

# A rate table holds hazards per day. Where it skips years, each year's rates hold until the next, as they do in R.
from_ratetable <- function(ratetable, days_per_year) {
  cells <- expand.grid(dimnames(ratetable), stringsAsFactors = FALSE)
  cells$rate <- as.vector(unclass(ratetable)) * days_per_year
  cells$age <- as.integer(cells$age)
  cells$from <- as.integer(cells$year)
  given <- sort(unique(cells$from))
  years <- seq(min(given), max(given))
  merge(data.frame(year = years, from = given[findInterval(years, given)]), cells[c("from", "sex", "age", "rate")])
}

dir.create("popmort", showWarnings = FALSE)

finland <- packaged("popmort", "popEpi")
write_popmort(
  data.frame(sex = c("male", "female")[finland$sex + 1], year = finland$year, age = finland$agegroup, rate = finland$haz),
  "finland"
)
write_popmort(from_ratetable(survival::survexp.us, 365.25), "united_states")
write_popmort(from_ratetable(packaged("slopop", "relsurv"), 365.241), "slovenia")

# The package gives weights per 100,000, and a row of zeros for children, whom the standards do not cover.
icss <- as.data.frame(packaged("ICSS", "popEpi"))
icss <- icss[icss$age >= 15, ]
shares <- lapply(icss[c("ICSS1", "ICSS2", "ICSS3")], function(weight) sprintf("%.5f", weight / 1e5))
write_table(data.frame(age_from = icss$age, setNames(shares, tolower(names(shares)))), "icss.csv")

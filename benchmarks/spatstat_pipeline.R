# A censored quarter-method resurvey in R, on spatstat's compiled pair search: 120 points, orders
# 1 to 3 and Huang's seven estimators, for each species with 500 live trees or more.
#
#   Rscript spatstat_pipeline.R CENSUS.csv WIDTH HEIGHT RADIUS REPLICATES [OUT.csv]
#
# It prints the seconds spent after reading the file. Needs r-cran-spatstat and r-cran-lhs.
suppressPackageStartupMessages({
  library(spatstat.geom)
  library(lhs)
})
given <- commandArgs(trailingOnly = TRUE)
plot_window <- owin(c(0, as.numeric(given[2])), c(0, as.numeric(given[3])))
radius <- as.numeric(given[4])
replicates <- as.integer(given[5])
n_points <- 120L
n_quarters <- 4L * n_points
quarter_area <- pi * radius^2 / 4

# One matrix for each order: a row for each quarter, a column for each survey, NA if censored.
measure <- function(trees) {
  inner <- erosion(plot_window, radius + 0.1)
  unit <- do.call(rbind, lapply(seq_len(replicates), function(i) randomLHS(n_points, 2)))
  points <- ppp(inner$xrange[1] + unit[, 1] * diff(inner$xrange),
                inner$yrange[1] + unit[, 2] * diff(inner$yrange),
                window = plot_window, check = FALSE)
  pairs <- crosspairs(points, trees, radius)
  quarter <- 4L * pairs$i - (pairs$dx >= 0) - 2L * (pairs$dy >= 0)
  sorted <- order(quarter, pairs$d, method = "radix")
  found <- tabulate(quarter, n_quarters * replicates)
  before <- cumsum(found) - found
  lapply(1:3, function(l) {
    matrix(pairs$d[sorted[ifelse(found >= l, before + l, NA_integer_)]], n_quarters)
  })
}

seven_estimates <- function(distances, l) {
  r <- distances[!is.na(distances)]
  n_found <- length(r)
  n_vacant <- n_quarters - n_found
  if (n_found == 0) return(rep(NA_real_, 7))
  areas <- pi * r^2 / 4
  searched <- sum(areas)
  expected <- qgamma(n_found / n_quarters, l)
  pollard <- (n_quarters * l - 1) * pgamma(expected, l + 1) / searched
  at_edge <- pollard * quarter_area
  moment <- function(u) {
    log_ratio <- pgamma(at_edge, l + u / 2, lower.tail = FALSE, log.p = TRUE) -
      pgamma(at_edge, l, lower.tail = FALSE, log.p = TRUE) + lgamma(l + u / 2) - lgamma(l)
    (sum(r^u) + n_vacant * radius^u * exp(log_ratio) / at_edge^(u / 2)) / n_quarters
  }
  poisson_loss <- function(log_density) {
    exp(log_density) * searched - n_found * l * log_density -
      n_vacant * ppois(l - 1, exp(log_density) * quarter_area, log.p = TRUE)
  }
  clumped_loss <- function(logs) {
    k <- exp(logs[2])
    scale <- exp(logs[1]) / k
    (k + l) * sum(log1p(scale * areas)) - n_found * (l * log(scale) + lgamma(k + l) - lgamma(k)) -
      n_vacant * pnbinom(l - 1, k, 1 / (1 + scale * quarter_area), log.p = TRUE)
  }
  guess <- log(pollard)
  c(
    if (l == 1) n_found / n_quarters / mean(r)^2 else NA,
    l * (n_quarters * pgamma(expected, l + 0.5) / sum(r))^2,
    pollard,
    exp(optimize(poisson_loss, c(guess - 3, guess + 3))$minimum),
    if (l > 1) 4 * (l - 1) * moment(-2) / pi else NA,
    4 / pi * ((2 * l - 1) * moment(-1) / moment(1) - l / moment(2)),
    exp(optim(c(guess, 0), clumped_loss, method = "L-BFGS-B",
              lower = c(guess - 8, log(0.001)), upper = c(guess + 8, log(10000)))$par[1])
  )
}

accuracy_of <- function(stems) {
  by_order <- measure(ppp(stems$gx, stems$gy, window = plot_window, check = FALSE))
  truth <- nrow(stems) / area(plot_window)
  do.call(rbind, lapply(1:3, function(l) {
    errors <- apply(by_order[[l]], 2, seven_estimates, l) / truth - 1
    data.frame(
      species = stems$sp[1], order = l,
      estimator = c("dahdouh-guebas", "cottam", "pollard", "poisson-mle", "morisita1", "shen",
                    "nbd-mle"),
      rbias = rowMeans(errors, na.rm = TRUE), rrmse = sqrt(rowMeans(errors^2, na.rm = TRUE))
    )
  }))
}

stems <- read.csv(given[1])
if ("status" %in% names(stems)) stems <- subset(stems, status == "A")
set.seed(1)
spent <- system.time({
  by_species <- split(stems, stems$sp)
  accuracy <- do.call(rbind, lapply(by_species[sapply(by_species, nrow) >= 500], accuracy_of))
})
if (length(given) >= 6) write.csv(na.omit(accuracy), given[6], row.names = FALSE)
cat(spent[["elapsed"]], "\n")

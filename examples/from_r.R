# From R: a data frame and a ppp go in, and data frames come back. Run beside the data/ folder.
#
# First name the Python that has stemmap: Sys.setenv(RETICULATE_PYTHON = ".venv/bin/python"),
# or ".venv/Scripts/python.exe" on Windows.

library(reticulate)
stemmap <- import("stemmap", convert = FALSE)

# stemmap reads R's own files, with their factors and missing values, and a ppp's window and unit.
to_stemmap <- function(object) {
  path <- tempfile(fileext = ".rds")
  saveRDS(object, path)
  path
}

# As text, which does not depend on reticulate knowing this version of pandas.
to_data_frame <- function(table) {
  words <- py_to_r(table$select_dtypes(exclude = "number")$columns$tolist())
  flags <- py_to_r(table$select_dtypes(include = "bool")$columns$tolist())
  frame <- read.csv(
    text = py_to_r(table$to_csv(index = FALSE)),
    colClasses = "character", na.strings = "", check.names = FALSE
  )
  for (name in setdiff(names(frame), words)) frame[[name]] <- as.numeric(frame[[name]])
  for (name in flags) frame[[name]] <- as.logical(frame[[name]])
  frame
}

# A field sheet.
sheet <- read.csv("data/sheets/quarters_long.csv", check.names = FALSE)
result <- stemmap$estimate(to_stemmap(sheet), radius = 12)
estimates <- to_data_frame(result$estimates)
stand <- to_data_frame(result$stand)
print(estimates[estimates$recommended, c("estimator", "density", "lower", "upper")])
print(stand[c("species", "density", "basal_area")])

# A mapped plot. Whole numbers need their L.
woods <- stemmap$read_census(to_stemmap(spatstat.data::lansing))
truth <- to_data_frame(stemmap$describe(woods))
trial <- stemmap$evaluate(
  woods,
  order = 2L, radius = 20, replicates = 50L, estimators = c("pollard", "shen")
)
accuracy <- to_data_frame(trial$accuracy)
print(truth[c("species", "trees", "density", "hopkins_skellam")])
print(aggregate(cbind(rbias, rrmse) ~ estimator, accuracy, median))

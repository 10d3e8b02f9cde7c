# Writes stemmap/maps/bundled/*.csv from the R package spatstat.data (Debian: r-cran-spatstat.data).
# Run from the root of the repository: Rscript scripts/extract_bundled_maps.R
library(spatstat.data)

outline <- function(window) {
  if (window$type == "polygonal") {
    stopifnot(length(window$bdry) == 1)
    return(window$bdry[[1]])
  }
  list(x = window$xrange[c(1, 2, 2, 1)], y = window$yrange[c(1, 1, 2, 2)])
}

extract <- function(name, pattern, species = pattern$marks, metres_per_unit = 1) {
  metres <- function(values) round(values * metres_per_unit, 7)
  ring <- outline(pattern$window)
  corners <- paste(metres(ring$x), metres(ring$y))
  window <- sprintf('"POLYGON ((%s))"', paste(c(corners, corners[1]), collapse = ", "))
  trees <- data.frame(species, x_m = metres(pattern$x), y_m = metres(pattern$y), window = "")
  trees$window[1] <- window
  path <- file.path("stemmap", "maps", "bundled", paste0(name, ".csv"))
  write.csv(trees, path, row.names = FALSE, quote = FALSE)
}

extract("lansing", lansing, metres_per_unit = 924 * 0.3048)
extract("longleaf", longleaf, species = "Pinus palustris")
extract("bei", bei, species = "Beilschmiedia pendula")
extract("urkiola", urkiola)

# Writes the small R files beside it, as R itself does. Run from this folder: Rscript write.R
trees <- data.frame(
  sp = factor(c("NA", "007", NA, "acru"), levels = c("unused", "acru", "007", "NA")),
  name = c("NA", "Érable", NA, ""),
  gx = c(1.5, 20, NA, 90.25),
  gy = c(3L, NA, 40L, 70L),
  alive = c(TRUE, NA, FALSE, TRUE)
)
for (method in c("gzip", "bzip2", "xz")) save(trees, file = paste0(method, ".rda"), compress = method)
save(trees, file = "plain.rda", compress = FALSE)
save(trees, file = "version2.rda", version = 2)
save(trees, file = "ascii.rda", ascii = TRUE)
saveRDS(trees, "single.rds")
saveRDS(trees, "version2.rds", version = 2)
odd <- trees
odd$day <- as.Date(c("2018-08-27", NA))
odd$pairs <- matrix(1:8, 4)
odd$lists <- list(1, 2:3, "a", NULL)
saveRDS(odd, "odd_columns.rds")
saveRDS(list(first = trees, note = "no table"), "list.rds")

species <- data.frame(sp = "acru", family = "Sapindaceae")
area <- function(radius) pi * radius^2
save(species, trees, area, file = "workspace.rda")
later <- trees
save(trees, later, file = "two_censuses.rda")
save(area, file = "no_table.rda")

trees$name <- iconv(trees$name, "UTF-8", "latin1")
save(trees, file = "latin1.rda")
Encoding(trees$name) <- "unknown"
save(trees, file = "unmarked.rda", version = 2)

recipes <- data.frame(down = 5:1, pair = c(7L, 3L, 7L, 3L, 7L), sorted = sort(c(3, 1, 2, 5, 4)))
recipes$reals <- as.character(c(1.5, NA, 100000, 0.1 + 0.2, 123456.7))
recipes$integers <- as.character(c(1L, NA, 100000L, 3L, 4L))
saveRDS(recipes, "recipes.rds")

bytes <- as.raw(1:10)
model <- lm(mpg ~ wt, mtcars[1:3, ])
formal <- setClass("Formal", representation(size = "numeric"))(size = 1)
package <- as.environment("package:stats")
compiled <- compiler::cmpfun(function(x) for (i in x) print(sum(i, 2i)))
nested <- Reduce(function(inner, i) list(inner), 1:1500, 0)
impostor <- structure(list(1), class = "ppp")
for (i in 1:1200) assign(paste0("n", i), 1)
trees$name <- c("NA", "Érable", NA, "")
crowd <- c("bytes", "model", "formal", "package", "compiled", "nested", "impostor", paste0("n", 1:1200))
suppressWarnings(save(list = c(crowd, "trees"), file = "crowded.rda", compress = "xz"))
suppressWarnings(save(list = c(crowd, "trees"), file = "crowded_ascii.rda", ascii = TRUE, compress = "xz"))

suppressMessages({ library(spatstat.geom); library(sf) })
x <- c(0.1, 0.9, 0.8, 0.15); y <- c(0.1, 0.2, 0.9, 0.85)
square <- function(low, high) list(x = c(low, high, high, low), y = c(low, low, high, high))
in_feet <- ppp(x, y, unitname = list("foot", "feet", 100), marks = factor(c("oak", "ash", "oak", "oak")))
holed <- ppp(100 * x, 100 * y, poly = list(square(0, 100), lapply(square(40, 60), rev)), unitname = "metres",
  marks = data.frame(species = "oak", dbh_cm = c(10, 20, 30, 40), status = c("alive", "alive", "dead", "alive")))
masked <- ppp(c(5, 15, 25), c(5, 5, 15), window = owin(c(0, 30), c(0, 20), mask = rbind(TRUE, c(FALSE, FALSE, TRUE))),
  marks = c(12, 30, 7))
furlongs <- ppp(x, y, unitname = "furlong")
points <- st_as_sf(data.frame(sp = "oak", e = 630000 + 100 * x, n = 4540000 + 100 * y), coords = 2:3, crs = 32618)
degrees <- st_transform(points, 4326)
degrees$geometry[2] <- st_point()
save(in_feet, holed, masked, furlongs, points, degrees, file = "spatial.rda")

# Read as UTF-8, which they also are, these bytes would be "é" and "ñ": only R's mark tells.
marked <- data.frame(name = iconv(c("Ã©", "Ã±"), "UTF-8", "latin1"))
saveRDS(marked, "marked_latin1.rds")
saveRDS(marked, "marked_latin1_ascii.rds", ascii = TRUE)
instants <- as.numeric(as.POSIXct(c("2018-08-27 02:00", "2018-08-27 22:00", NA), tz = "UTC"))
times <- data.frame(lapply(c(utc = "UTC", panama = "America/Panama", sydney = "Australia/Sydney"),
  function(zone) .POSIXct(instants, zone)))
saveRDS(times, "time_zones.rds")

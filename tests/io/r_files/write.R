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

"""How long `read_census` takes on an R file the size of BCI's: 400,000 rows and 20 columns.

Needs Rscript, which writes the files. Each is read in a fresh process, imports included.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

WRITE = """
set.seed(1); n <- 400000
alive <- runif(n) < 0.55; gx <- round(runif(n, 0, 999), 1); gy <- round(runif(n, 0, 499), 1)
measured <- function(values) ifelse(alive, values, NA)
census <- data.frame(
  treeID = 1:n + 0L, stemID = 1L, tag = sprintf("%06d", 1:n), StemTag = measured(1),
  sp = sprintf("sp%04d", sample(300, n, TRUE)), quadrat = sprintf("%02d%02d", gx %/% 20, gy %/% 20),
  gx, gy, MeasureID = measured(sample(n)), CensusID = measured(171L),
  dbh = measured(round(10 + rexp(n, 1 / 40))), pom = 1.3, hom = measured(1.3),
  ExactDate = format(as.Date("2010-01-01") + 0:299)[sample(300, n, TRUE)],
  DFstatus = ifelse(alive, "alive", "dead"), codes = measured(0), nostems = measured(1),
  date = 18262 + sample(300, n, TRUE), status = ifelse(alive, "A", "D"), agb = measured(rexp(n))
)
save(census, file = "gzip.rdata")
save(census, file = "version2.rdata", version = 2)
save(census, file = "bzip2.rdata", compress = "bzip2")
cat(sum(alive))
"""
READ = """
import sys, time
wall = time.perf_counter()
import stemmap
trees = len(stemmap.read_census(sys.argv[1], plot="bci").trees)
print(trees, time.process_time(), time.perf_counter() - wall)
"""


def output(*command: str, folder: str) -> str:
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def main() -> None:
    with TemporaryDirectory() as folder:
        Path(folder, "write.R").write_text(WRITE)
        alive = output("Rscript", "write.R", folder=folder)
        for name in ("gzip.rdata", "version2.rdata", "bzip2.rdata"):
            trees, cpu, wall = output(sys.executable, "-c", READ, name, folder=folder).split()
            if trees != alive:
                raise SystemExit(f"{name}: read {trees} live trees, but R counts {alive}")
            print(f"{name:15} {float(cpu):5.1f} s CPU, {float(wall):5.1f} s elapsed")


if __name__ == "__main__":
    main()

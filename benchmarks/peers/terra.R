# The nine GLO layers with terra and vectorised formulas, written as COGs like lmap's.
suppressMessages(library(terra))
given <- commandArgs(trailingOnly = TRUE)
curve <- as.numeric(given[3:8])
fractions <- c(80, 60, 40)
periods <- c(5, 10, 15, 20, 50, 100)

droughts <- function(mean) {
  l_cv <- curve[1] * exp(-curve[2] * mean) + curve[3]
  k <- -(curve[4] * exp(-curve[5] * mean) + curve[6])
  alpha <- l_cv * sin(k * pi) / (k * pi)
  xi <- 1 - alpha * (1 / k - pi / sin(k * pi))
  period <- function(f) pmin(1 + pmax(1 - k * (f / 100 - xi) / alpha, 0)^(1 / k), 1000)
  deficit <- function(t) 100 - 100 * pmax(xi + alpha * (1 - (t - 1)^k) / k, 0)
  do.call(cbind, c(lapply(fractions, period), lapply(periods, deficit)))
}

layers <- lapp(rast(given[1]), droughts)
labels <- c(paste0("return_period_", fractions, "pct_of_normal"), paste0("deficit_T", periods))
options <- c("COMPRESS=DEFLATE", "LEVEL=1", "NUM_THREADS=2", "OVERVIEW_RESAMPLING=AVERAGE")
for (i in seq_along(labels)) {
  writeRaster(layers[[i]], file.path(given[2], paste0(labels[i], ".tif")), filetype = "COG",
              datatype = "FLT4S", NAflag = -9999, gdal = options, overwrite = TRUE)
}

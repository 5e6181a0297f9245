# One glmnet path a node. Writes the best time, then each node's last coefficients, to result.bin.
suppressMessages(library(glmnet))
folder <- commandArgs(TRUE)[1]
job <- readBin(file.path(folder, "job.bin"), "double", 1e9)
size <- job[1:5]
rows <- size[1]; nodes <- size[2]; terms <- size[3]; count <- size[4]; repeats <- size[5]
x <- matrix(job[5 + seq_len(rows * nodes)], rows)
z <- matrix(job[5 + rows * nodes + seq_len(rows * terms)], rows)
lambdas <- job[5 + rows * (nodes + terms) + seq_len(count)]

expanded <- x
for (term in seq_len(terms)) expanded <- cbind(expanded, x * z[, term])
expanded <- cbind(expanded, z)

last <- matrix(0, nodes, nodes)
best <- Inf
for (round in seq_len(repeats)) {
  seconds <- 0
  for (j in seq_len(nodes)) {
    design <- expanded[, -(j + nodes * (0:terms))]
    start <- Sys.time()
    fit <- suppressWarnings(if (count) {
      glmnet(design, x[, j], family = "binomial", lambda = lambdas, standardize = FALSE)
    } else {
      glmnet(design, x[, j], family = "binomial")
    })
    seconds <- seconds + as.numeric(Sys.time() - start, units = "secs")
    end <- length(fit$lambda)
    last[j, j] <- fit$a0[end]
    last[-j, j] <- fit$beta[seq_len(nodes - 1), end]
  }
  best <- min(best, seconds)
}
writeBin(c(best, last), file.path(folder, "result.bin"))

# Rscript baselines.R TASK REPLICATES DATA.csv
# Prints seconds for the replicates, and then the statistics of each column of DATA.csv.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
replicates <- as.integer(arguments[2])
given <- as.matrix(read.csv(arguments[3], header = FALSE))
K <- nrow(given)
k <- seq_len(K - 1)
trimmed <- k >= floor(0.05 * K) & k <= K - floor(0.05 * K)

# Cumulative sums of every column in one pass.
running <- function(x) {
  sums <- matrix(cumsum(as.numeric(x)), K)
  sums - rep(c(0, sums[K, -ncol(x)]), each = K)
}
column_max <- function(x) x[cbind(max.col(t(x), "first"), seq_len(ncol(x)))]
maxima <- function(lrt, others, w, n) {
  loglog <- log(log(n))
  rbind(
    column_max(lrt * w / n),
    sqrt(2 * loglog * column_max(lrt)) - 2 * loglog - log(loglog) / 2 + lgamma(0.5),
    do.call(rbind, lapply(others, function(x) column_max(x[trimmed, , drop = FALSE])))
  )
}

binomial <- function(x) {
  sums <- running(x)
  n <- 20 * K; n1 <- 20 * k; n2 <- n - n1; w <- n1 * n2 / n
  p <- sums[k, ] / n1
  q <- (rep(sums[K, ], each = K - 1) - sums[k, ]) / n2
  pooled <- sums[K, ] / n
  safe_log <- function(x) log(x + 1e-300)
  lp <- safe_log(p); lq <- safe_log(q); mp <- safe_log(1 - p); mq <- safe_log(1 - q)
  null <- rep(n * (pooled * log(pooled) + (1 - pooled) * log(1 - pooled)), each = K - 1)
  lrt <- 2 * (n1 * (p * lp + (1 - p) * mp) + n2 * (q * lq + (1 - q) * mq) - null)
  d2 <- (p - q)^2
  maxima(lrt, list(
    2 * w * (p * (lp - lq) + (1 - p) * (mp - mq)),
    w * d2 / (q * (1 - q)),
    w / 3 * (p * (p / q)^2 + (1 - p) * ((1 - p) / (1 - q))^2 - 1),
    w * d2 * (n1 / (p * (1 - p)) + n2 / (q * (1 - q))) / n
  ), w, n)
}

normal_mean <- function(x) {
  x <- x - rep(colMeans(x), each = K)
  w <- k * (K - k) / K
  share <- running(x)[k, ]^2 / w / rep(colSums(x^2), each = K - 1)
  wald <- K * share / (1 - share)
  maxima(-K * log1p(-share), list(wald, w * expm1(wald / w), w / 3 * expm1(3 * wald / w), wald), w, K)
}

# It gives the Wald statistic alone, with K - 2 where mcsim has K.
fstats <- function(x) {
  edge <- floor(0.05 * K)
  apply(x, 2, function(y) max(strucchange::Fstats(y ~ 1, from = edge, to = K - edge)$Fstats)) * K / (K - 2)
}

statistics <- get(task)
draw <- function(count) matrix(if (task == "binomial") rbinom(K * count, 20, 0.5) else rnorm(K * count), K)
batch <- min(replicates, 100)
result <- statistics(given)
times <- replicate(3, system.time(for (i in seq_len(replicates / batch)) statistics(draw(batch)))[["elapsed"]])
cat(sprintf("%.17g", c(min(times), result)))

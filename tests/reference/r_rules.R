# How R prints numbers, tables and tests, on seeded awkward values. Doubles are written in hex.
source("common.R")
set.seed(1)

printed <- function(x) paste0(paste(capture.output(x), collapse = "\n"), "\n")
hex <- function(x) sprintf("%a", x)

edges <- c(0, Inf, NaN, 99999, 99999.5, 0.99999999, 1e5, 9999.6, -999.97, 0.15, 1e-5, 1e15)
awkward <- function(n) {
  x <- rnorm(n) * 10^sample(c(-3:5, -3:5, -12:16, -150, 150), 1) * 10^(rnorm(n) * sample(0:3, 1))
  if (runif(1) < 0.4) x <- signif(x, sample(1:7, 1))
  if (runif(1) < 0.2) x[1] <- sample(edges, 1)
  x
}
label <- function(i) {
  characters <- c(letters, "日", "é", "\\", "\n", "\t", "\"", "\u0301", "😀", "\001", "\u0085")
  paste(c(i, sample(characters, sample(c(1:20, 45:55), 1), TRUE)), collapse = "")
}

cases <- lapply(1:60, function(i) {
  n <- sample(2:3, 1)
  x <- awkward(n); se <- abs(awkward(n)); t <- awkward(n)
  p <- 10^(-rexp(n) * sample(c(0.5, 2, 8, 20), 1))
  df <- sample(c(1:30, 1e5, 123456, 1e7 - 10), n)
  digits <- sample(c(1, 3, 4, 5, 7), 1)
  names <- sapply(1:n, label)
  method <- strrep("A long name ", i %% 9 + 1)
  coefficients <- cbind(Estimate = x, `Std. Error` = se, `t value` = t, `Pr(>|t|)` = p)
  rownames(coefficients) <- names
  anova <- data.frame(Df = df, `Sum Sq` = se, `F value` = c(abs(t[-1]), NA), `Pr(>F)` = c(p[-1], NA),
                      check.names = FALSE, row.names = names)
  test <- list(method = method, data.name = "x", statistic = c(t = t[2]), p.value = p[1],
               parameter = c(`num df` = df[1], `denom df` = se[2]), alternative = "less",
               null.value = c(mean = t[2]), conf.int = structure(x[1:2], conf.level = 0.975),
               estimate = c(a = x[1], b = x[2]))
  list(x = hex(x), se = hex(se), t = hex(t), p = hex(p), df = df, digits = digits, names = names,
       method = method, format = format(x, digits = digits), pvalues = format.pval(p, digits),
       vector = printed(print(setNames(x, names))), matrix = printed(print(coefficients)),
       coefficients = printed(printCoefmat(coefficients, digits = 4)),
       anova = printed(print(structure(anova, class = c("anova", "data.frame")))),
       htest = printed(print(structure(test, class = "htest"))))
})

write_reference("r_rules", list(
  cases = cases,
  power = printed(print(power.prop.test(n = 50, p1 = 0.5, p2 = 0.75))),
  power_value = power.prop.test(n = 50, p1 = 0.5, p2 = 0.75)$power
))

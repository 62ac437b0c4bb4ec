# influence.measures, and the test refitted without each row or cluster, under each design.
source("common.R")
suppressMessages({library(sandwich); library(clubSandwich)})

set.seed(4)
n <- 30
d <- data.frame(g = sample(rep(c("a", "b", "c"), c(8, 10, 12))), x = round(rnorm(n, 50, 10), 1),
                block = sample(rep(1:5, 6)), cl = sample(rep(1:9, length.out = n)),
                w = round(runif(n, 0.3, 4), 1))
d$y <- round(0.9 * match(d$g, letters) + d$x / 10 + d$block / 3 + rt(n, 3), 2)

# The t of a - b, then the F of equal means, each with its p-value.
tests <- function(formula, data, weighted, cov) {
  environment(formula) <- environment()
  fit <- if (weighted) lm(formula, data, weights = w) else lm(formula, data)
  if (cov == "CR2") {
    V <- vcovCR(fit, cluster = data$cl, type = "CR2")
    t <- coef_test(fit, V)[2, ]
    f <- Wald_test(fit, constrain_zero(2:3), V, test = "HTZ")
    return(c(-t$tstat, t$p_Satt, f$Fstat, f$p_val))
  }
  V <- switch(cov, nonrobust = vcov(fit), CR1 = vcovCL(fit, data$cl, type = "HC1"),
              vcovHC(fit, type = cov))[2:3, 2:3]
  df <- if (cov == "CR1") length(unique(data$cl)) - 1 else fit$df.residual
  b <- unname(coef(fit)[2:3])
  t <- -b[1] / sqrt(V[1, 1])
  f <- sum(b * solve(V, b)) / 2
  c(t, 2 * pt(-abs(t), df), f, pf(f, 2, df, lower.tail = FALSE))
}

deletions <- list()
measures <- list()
for (terms in c("plain", "adjusted")) for (weighted in c(FALSE, TRUE)) {
  formula <- if (terms == "plain") y ~ g else y ~ g + factor(block) + x
  name <- paste(terms, if (weighted) "weighted" else "unweighted")
  fit <- if (weighted) lm(formula, d, weights = w) else lm(formula, d)
  measures[[name]] <- lapply(list(
    resid = resid(fit), hat = hatvalues(fit), student_resid = rstudent(fit),
    cooks_d = cooks.distance(fit), dffits = dffits(fit), dfbetas = dfbetas(fit)[1:6, ]), unname)
  for (cov in c("nonrobust", "HC0", "HC1", "HC2", "HC3", "CR1", "CR2")) {
    without <- function(keep) tests(formula, d[keep, ], weighted, cov)
    deletions[[paste(name, cov)]] <- list(row = t(sapply(1:4, function(i) without(-i))))
    if (startsWith(cov, "CR"))
      deletions[[paste(name, cov)]]$cluster <- t(sapply(1:4, function(j) without(d$cl != j)))
  }
}

welch <- t(sapply(1:4, function(i) {
  t <- t.test(y ~ g, subset(d[-i, ], g != "c"))
  f <- oneway.test(y ~ g, d[-i, ])
  unname(c(t$statistic, t$p.value, f$statistic, f$p.value))
}))
deletions[["plain unweighted unequal"]] <- list(row = welch)

write_reference("influence", list(data = d, measures = measures, deletions = deletions))

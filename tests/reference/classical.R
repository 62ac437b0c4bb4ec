# t, variance, proportion and binomial tests, Shapiro-Wilk, effect sizes and power.
source("common.R")
alternatives <- c("two-sided" = "two.sided", less = "less", greater = "greater")

# One line of JSON for a call: its Python arguments, and R's answers.
entry <- function(args, ...) {
  jsonlite::toJSON(list(args = args, ...), digits = I(17), auto_unbox = TRUE, null = "null")
}
numbers <- function(args, test) {
  entry(args, statistic = unname(test$statistic), df = I(unname(test$parameter)),
        pvalue = as.numeric(test$p.value), interval = c(test$conf.int))
}
each_side <- function(cases, run, sides = names(alternatives)) {
  unlist(lapply(cases, function(args) lapply(sides, function(side) {
    args$alternative <- side
    numbers(args, suppressWarnings(run(args, alternatives[[side]], 1 - or(args$alpha, 0.05))))
  })))
}
or <- function(value, default) if (is.null(value)) default else value

x <- sleep$extra[1:10]
y <- sleep$extra[11:20]
ttest <- each_side(
  list(list(x = x), list(x = x, value = 2, alpha = 0.1), list(x = x, y = y, paired = TRUE, value = -1),
       list(x = x, y = y[1:7], value = 0.5), list(x = x, y = y[1:7], equal_var = FALSE, alpha = 0.01),
       list(x = x, y = I(5)), list(x = x, y = c(5, 5, 5), equal_var = FALSE), list(x = x, value = -1e5)),
  function(a, side, level) t.test(a$x, c(a$y), side, or(a$value, 0), isTRUE(a$paired),
                                  or(a$equal_var, TRUE), level))
variance_test <- each_side(
  list(list(x = x, y = y[1:7]), list(x = y, y = x[1:4], value = 0.2, alpha = 0.1)),
  function(a, side, level) var.test(a$x, a$y, or(a$value, 1), side, level))

chi_square <- function(a, side, level) prop.test(a$count, a$nobs, a$value, side, level, or(a$correct, TRUE))
directed <- list(
  list(count = 71, nobs = 105), list(count = 52, nobs = 105), list(count = 50, nobs = 100, alpha = 0.1),
  list(count = 0, nobs = 20, value = 0.3), list(count = 20, nobs = 20), list(count = 30, nobs = 100, value = 0.302),
  list(count = 443, nobs = 545), list(count = c(71, 45), nobs = c(105, 87)),
  list(count = c(10, 11), nobs = c(20, 21)), list(count = c(0, 12), nobs = c(12, 13), alpha = 0.01))
undirected <- list(
  list(count = c(71, 45, 20), nobs = c(105, 87, 50)),
  list(count = c(50, 45), nobs = c(100, 87), value = c(0.502, 0.6)),
  list(count = c(71, 45, 20), nobs = c(105, 87, 50), value = c(0.5, 0.6, 0.3)))
both_ways <- function(cases) c(cases, lapply(cases, c, correct = FALSE))
proportion_test <- c(each_side(both_ways(directed), chi_square),
                     each_side(both_ways(undirected), chi_square, "two-sided"))
binomial_test <- each_side(
  list(list(count = 71, nobs = 105), list(count = 443, nobs = 545), list(count = 0, nobs = 10, value = 0.1),
       list(count = 10, nobs = 10, value = 0.8), list(count = 5, nobs = 10), list(count = 1, nobs = 10, value = 0),
       list(count = 10, nobs = 10, value = 1), list(count = 7, nobs = 20, value = 0.13, alpha = 0.1),
       list(count = 99000, nobs = 1e6, value = 0.1)),
  function(a, side, level) binom.test(a$count, a$nobs, or(a$value, 0.5), side, level))

# Only the power is kept: R finds the other quantities to about 1e-4, so tests solve back from it.
power_ttest <- unlist(lapply(c("two-sample", "one-sample", "paired"), function(kind) {
  lapply(names(alternatives), function(side) {
    d <- if (side == "less") -0.4 else 0.7
    power <- pwr::pwr.t.test(17, d, 0.02, type = sub("-", ".", kind), alternative = alternatives[[side]])$power
    entry(list(n = 17, effect_size = d, alpha = 0.02, kind = kind, alternative = side), power = power)
  })
}))
power_anova <- mapply(function(k, n, f) {
  entry(list(groups = k, n = n, effect_size = f, alpha = 0.05), power = pwr::pwr.anova.test(k, n, f)$power)
}, c(4, 3, 30), c(45, 3, 2000), c(0.25, 1.5, 0.02))
power_proportions <- mapply(function(p1, p2, n, side) {
  power <- power.prop.test(n, p1, p2, alternative = if (side == "two-sided") "two.sided" else "one.sided")$power
  entry(list(p1 = p1, p2 = p2, n = n, alpha = 0.05, alternative = side), power = power)
}, c(0.5, 0.01, 0.75), c(0.75, 0.02, 0.5), c(50, 2000, 20), names(alternatives))

teeth <- example("tooth_growth")[-(1:7), ]
plants <- example("plant_growth")
models <- list(
  plants = list(weight ~ factor(group), plants),
  chicks = list(weight ~ factor(feed), example("chick_weights")),
  dogs = list(years ~ factor(breed), example("dogs")),
  teeth = list(len ~ factor(supp), teeth),
  teeth_adjusted = list(len ~ factor(supp) + dose, teeth),
  teeth_blocked = list(len ~ factor(dose) + factor(supp), teeth),
  weak = list(weight ~ factor(seq_len(30) %% 4), plants))
described <- sapply(models, function(m) {
  fit <- lm(m[[1]], m[[2]])
  size <- function(f, x, ...) {
    table <- as.data.frame(f(x, ..., alternative = "two.sided", verbose = FALSE))
    unname(unlist(table[1, ncol(table) - c(3, 1, 0)]))
  }
  sizes <- lapply(list(eta_sq = effectsize::eta_squared, omega_sq = effectsize::omega_squared,
                       epsilon_sq = effectsize::epsilon_squared, cohens_f = effectsize::cohens_f),
                  size, car::Anova(fit))
  if (length(coef(fit)) == 2) {
    samples <- split(fit$model[[1]], fit$model[[2]])
    sizes$cohens_d <- size(effectsize::cohens_d, samples[[1]], samples[[2]])
    sizes$hedges_g <- size(effectsize::hedges_g, samples[[1]], samples[[2]])
  }
  shapiro <- shapiro.test(residuals(fit))
  entry(NULL, sizes = sizes, shapiro = c(shapiro$statistic, shapiro$p.value), variance = sigma(fit)^2)
}, simplify = FALSE)

# Each size takes another branch of Royston's approximation. The last value is a group by itself.
shapiro <- lapply(c(3, 4, 5, 6, 11, 12, 1000, 5000), function(n) {
  y <- qlogis(seq_len(n - 1) / n) + sin(seq_len(n - 1)) / 4
  test <- shapiro.test(c(y - mean(y), 0))
  entry(list(n = n), statistic = unname(test$statistic), pvalue = test$p.value)
})

lines <- function(entries) paste0("[\n", paste(entries, collapse = ",\n"), "\n]")
parts <- c(lapply(mget(c("ttest", "variance_test", "proportion_test", "binomial_test", "power_ttest",
                         "power_anova", "power_proportions", "shapiro")), lines),
           described, r_version = dQuote(R.version.string, FALSE))
writeLines(c("{", paste0('"', names(parts), '": ', parts, collapse = ",\n"), "}"), "classical.json")

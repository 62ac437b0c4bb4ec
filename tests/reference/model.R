# The plain model on R's own data sets, and every design on one simulated experiment.
source("common.R")
suppressMessages({library(car); library(emmeans); library(sandwich); library(clubSandwich)})

plain <- function(y, g) {
  d <- data.frame(y = y, g = factor(g))
  fit <- lm(y ~ g, d)
  table <- anova(fit)
  means <- as.data.frame(emmeans(fit, "g"))
  f_of <- function(test) unlist(test[1, 2:3], use.names = FALSE)
  welch <- oneway.test(y ~ g, d)
  bartlett <- bartlett.test(y ~ g, d)
  list(y = y, g = as.character(g), levels = levels(d$g), df = table$Df, ss = table$`Sum Sq`,
       f = c(table$`F value`[1], table$`Pr(>F)`[1]),
       coefficients = unname(coef(summary(fit))), llf = as.numeric(logLik(fit)),
       r_squared = c(summary(fit)$r.squared, summary(fit)$adj.r.squared),
       means = unname(as.matrix(means[c("emmean", "SE", "lower.CL", "upper.CL")])),
       effect = as.data.frame(contrast(emmeans(fit, "g"), "eff"))$estimate,
       welch = unname(c(welch$statistic, welch$parameter[2], welch$p.value)),
       bartlett = unname(c(bartlett$statistic, bartlett$p.value)),
       levene = list(median = f_of(leveneTest(y ~ g, d)),
                     mean = f_of(leveneTest(y ~ g, d, center = mean)),
                     trimmed = f_of(leveneTest(y ~ g, d, center = mean, trim = 0.1))))
}

write_reference("model", list(
  plants = with(PlantGrowth, plain(weight, group)),
  chicks = with(chickwts, plain(weight, feed)),
  sprays = with(InsectSprays, plain(count, spray)),
  ozone = with(airquality, plain(Ozone, Month)),
  cars = with(mtcars, plain(mpg, cyl))
))

set.seed(20)
n <- 96
within <- sort(sample(15, n, replace = TRUE, prob = (1:15)^0.7))
d <- data.frame(g = c("a", "b", "c")[within %% 3 + 1], within = within,
                across = sample(11, n, replace = TRUE, prob = 3:13),
                block = sample(6, n, replace = TRUE), sex = sample(c("f", "m"), n, replace = TRUE),
                x = round(rnorm(n, 50, 10), 1), z = round(rexp(n), 2), w = round(runif(n, 0.3, 4), 1))
d$y <- with(d, round(10 + (g == "b") + 0.05 * x + block / 3 + rnorm(15)[within] +
                       rnorm(n) * (1 + (g == "c")), 2))
frame <- transform(d, g = factor(g), block = factor(block), sex = factor(sex))
pairs <- rbind(c(-1, 1, 0), c(-1, 0, 1), c(0, -1, 1))

design <- function(terms, weighted, cov_type, cluster) {
  frame$weight <- if (weighted) frame$w else 1
  formula <- reformulate(terms, "y")
  fit <- if (weighted) lm(formula, frame, weights = weight) else lm(formula, frame)
  ids <- if (cluster != "") frame[[cluster]]
  V <- switch(cov_type, nonrobust = vcov(fit), CR1 = vcovCL(fit, ids, type = "HC1"),
              CR2 = vcovCR(fit, ids, type = "CR2"), vcovHC(fit, cov_type))
  X <- model.matrix(fit)
  owner <- attr(X, "assign")
  # Adjusted means: every other column stands at its weighted mean.
  L <- matrix(apply(X, 2, weighted.mean, frame$weight), 3, ncol(X), byrow = TRUE)
  L[, owner == match("g", terms)] <- contr.treatment(3)
  df <- if (cov_type == "CR1") length(unique(ids)) - 1 else fit$df.residual
  joint <- function(C) {
    if (cov_type == "CR2") {
      test <- Wald_test(fit, C, V, test = "HTZ")
      return(c(test$Fstat, test$df_denom, test$p_val))
    }
    F <- linearHypothesis(fit, C, vcov. = V)$F[2]
    c(F, df, pf(F, nrow(C), df, lower.tail = FALSE))
  }
  rows <- function(C) t(apply(C, 1, function(row)
    c(row %*% coef(fit), sqrt(row %*% as.matrix(V) %*% row), joint(t(row))[2])))
  identity <- diag(ncol(X))
  # statsmodels puts factors before numeric terms.
  order <- order(c(FALSE, terms %in% c("x", "z"))[owner + 1])
  list(terms = I(terms), weighted = weighted, cov_type = cov_type, cluster = cluster,
       coefficients = rows(identity)[order, ], means = rows(L), pairs = rows(pairs %*% L),
       tests = t(sapply(seq_along(terms), function(i) joint(identity[owner == i, , drop = FALSE]))),
       regression = if (ncol(X) < 10) joint(identity[-1, ]),
       ss = if (cov_type == "nonrobust") list(
         type1 = anova(fit)$`Sum Sq`, type2 = Anova(fit)$`Sum Sq`,
         type3 = Anova(fit, type = 3)$`Sum Sq`, llf = as.numeric(logLik(fit)),
         emmeans = as.data.frame(emmeans(fit, "g", weights = "proportional"))$emmean))
}

covariances <- rbind(data.frame(cov_type = c("nonrobust", "HC0", "HC1", "HC2", "HC3"), cluster = ""),
                     expand.grid(cov_type = c("CR1", "CR2"), cluster = c("within", "across"),
                                 stringsAsFactors = FALSE))
designs <- list()
for (terms in list("g", c("x", "g", "sex", "z"), c("g", "x", "block", "sex")))
  for (weighted in c(FALSE, TRUE))
    for (i in seq_len(nrow(covariances)))
      designs[[length(designs) + 1]] <-
        design(terms, weighted, covariances$cov_type[i], covariances$cluster[i])
write_reference("designs", list(data = d, designs = designs))

# Permutation tests by coin and by refitting every assignment, and the numbers of a paper's tables.
source("common.R")
set.seed(6)

# Every distinct arrangement of the labels within strata, one to a row.
arrangements <- function(labels, strata = rep(1, length(labels))) {
  if (length(labels) == 1) return(matrix(labels))
  starts <- lapply(unique(labels[strata == strata[1]]), function(first) {
    at <- which(labels == first & strata == strata[1])[1]
    cbind(first, arrangements(replace(labels, at, labels[1])[-1], strata[-1]))
  })
  do.call(rbind, starts)
}

covariance <- function(fit, d, type) switch(
  type,
  nonrobust = vcov(fit),
  CR1 = clubSandwich::vcovCR(fit, d$school, "CR1S"),
  CR2 = clubSandwich::vcovCR(fit, d$school, "CR2"),
  sandwich::vcovHC(fit, type)
)

omnibus <- function(formula, d, type, weighted) {
  d$used <- if (weighted) d$w else 1
  fit <- lm(as.formula(formula), d, weights = used)
  V <- covariance(fit, d, type)
  if (type %in% c("CR1", "CR2")) {
    kind <- if (type == "CR2") "HTZ" else "Naive-F"
    test <- clubSandwich::Wald_test(fit, clubSandwich::constrain_zero(2:3), V, kind)
    return(c(test$Fstat, test$p_val))
  }
  unlist(car::linearHypothesis(fit, c("gb", "gc"), vcov. = V)[2, c("F", "Pr(>F)")])
}

trial <- function(unit, g) {
  n <- length(unit)
  d <- data.frame(school = unit, g = g[unit], x = round(rnorm(n), 2), w = sample(1:4, n, TRUE))
  d$y <- round(d$x + (d$g == "b") + rnorm(n) + rnorm(length(g))[unit], 2)
  d
}

rows <- trial(1:7, c("a", "b", "c", "a", "b", "c", "c"))
schools <- trial(rep(1:8, c(2, 5, 3, 4, 6, 2, 3, 7)), c("a", "b", "c", "a", "a", "b", "c", "b"))
schools$region <- ifelse(schools$school <= 4, "north", "south")

refitted <- function(data, formula, type, weighted) {
  d <- get(data)
  units <- d[!duplicated(d$school), ]
  every <- arrangements(units$g, if (data == "rows") rep(1, 7) else units$region)
  f <- function(g) omnibus(formula, replace(d, "g", g[d$school]), type, weighted)[[1]]
  all <- apply(every, 1, f)
  list(data = data, formula = formula, cov_type = type, weighted = weighted, statistic = f(units$g),
       draws = length(all), n_extreme = sum(all >= f(units$g) * (1 - 1e-9)))
}
refits <- list(
  refitted("rows", "y ~ g + x", "nonrobust", TRUE),
  refitted("rows", "y ~ g", "HC3", TRUE),
  refitted("rows", "y ~ g + x", "HC2", FALSE),
  refitted("schools", "y ~ g", "CR1", FALSE),
  refitted("schools", "y ~ g", "CR2", FALSE),
  refitted("schools", "y ~ g + x", "CR2", TRUE)
)

plants <- transform(example("plant_growth"), group = factor(group))
two <- droplevels(subset(plants, group != "trt1"))
pairs <- transform(sleep, extra = extra - (group == 2))
exact <- function(formula, d) {
  sides <- c("two-sided" = "two.sided", less = "less", greater = "greater")
  lapply(sides, function(side) {
    test <- coin::oneway_test(formula, d, distribution = "exact", alternative = side)
    as.numeric(coin::pvalue(test))
  })
}
many <- coin::oneway_test(weight ~ group, plants, distribution = coin::approximate(1e6))

survey <- trial(rep(1:12, c(3, 8, 4, 6, 9, 3, 5, 7, 4, 10, 3, 6)), rep(c("a", "b", "c"), 4))
survey$age <- replace(round(rnorm(nrow(survey), 40, 9)), c(2, 11, 30), NA)
survey$sex <- sample(c("f", "m"), nrow(survey), TRUE)
survey$region <- ifelse(survey$school <= 6, "north", "south")

balance <- function(type, weighted, covariates = character()) {
  row <- function(values) {
    d <- na.omit(transform(survey[names(survey) != "age"], v = values))
    test <- omnibus(paste(c("v ~ g", covariates), collapse = " + "), d, type, weighted)
    w <- if (weighted) d$w else rep(1, nrow(d))
    means <- sapply(split(seq_along(w), d$g), function(i) weighted.mean(d$v[i], w[i]))
    list(mean = means, n = as.vector(table(d$g)), statistic = test[[1]], pvalue = test[[2]])
  }
  list(cov_type = type, weighted = weighted, covariates = I(covariates),
       rows = lapply(list(age = survey$age, x = survey$x, "sex: m" = +(survey$sex == "m")), row))
}

column <- function(formula, type) {
  fit <- lm(formula, survey)
  V <- covariance(fit, survey, type)
  df <- if (type == "CR2") clubSandwich::coef_test(fit, V)$df_Satt[2:3] else df.residual(fit)
  estimate <- unname(coef(fit)[2:3])
  se <- unname(sqrt(diag(as.matrix(V)))[2:3])
  list(formula = formula, cov_type = type, estimate = estimate, se = se,
       pvalue = 2 * pt(-abs(estimate / se), df),
       reference_mean = mean(predict(fit, transform(survey, g = "a"))),
       omnibus = omnibus(formula, survey, type, FALSE)[[2]])
}

write_reference("experiments", list(
  rows = rows, schools = schools, refits = refits, pairs = pairs, survey = survey,
  coin = list(two = exact(weight ~ group, two), pairs = exact(extra ~ group | ID, pairs),
              three = as.numeric(coin::pvalue(many))),
  balance = list(balance("nonrobust", FALSE), balance("HC1", TRUE, "region"),
                 balance("CR1", FALSE), balance("CR2", TRUE, "region")),
  columns = list(column("y ~ g", "nonrobust"), column("y ~ g + x", "HC3"),
                 column("y ~ g + x + region", "CR2"))
))

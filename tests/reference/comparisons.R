# Contrasts and multiple comparisons: TukeyHSD, emmeans, multcomp, sandwich and clubSandwich.
source("common.R")
suppressPackageStartupMessages({
  library(emmeans)
  library(multcomp)
})
set.seed(1)

columns <- function(grid, ...) {
  s <- summary(grid, infer = TRUE, ...)
  list(estimate = s$estimate, se = s$SE, df = s$df, statistic = s$t.ratio, pvalue = s$p.value,
       ci_low = s$lower.CL, ci_high = s$upper.CL)
}
adjusted <- function(grid, ...) columns(grid, ...)[c("pvalue", "ci_low", "ci_high")]
as_list <- function(L) split(L, row(L))
pairs_of <- function(k) unname(unclass(contrMat(rep(1, k), "Tukey"))[, ])

# P(max t > q) for three statistics and any df: exact normal probabilities, integrated over the scale.
max_t_tail <- function(q, R, df, two_sided) {
  corners <- if (two_sided) as.matrix(expand.grid(rep(list(c(1, -1)), 3))) else matrix(1, 1, 3)
  inside <- Vectorize(function(s) sum(apply(corners, 1, function(sign) {
    prod(sign) * pmvnorm(upper = unname(sign) * q * s, corr = R, algorithm = TVPACK(1e-12))
  })))
  integrate(function(s) (1 - inside(s)) * 2 * df * s * dchisq(df * s^2, df), 0, 6,
            rel.tol = 1e-7)$value
}

# Real data, under the pooled variance.
chicks <- example("chick_weights")
chicks$feed <- factor(chicks$feed)
fit <- lm(weight ~ feed, chicks)
means <- emmeans(fit, "feed")
all_pairs <- contrast(means, as_list(pairs_of(6)))
adjustments <- c("none", "bonferroni", "sidak", "scheffe", "holm", "hochberg", "hommel", "BH", "BY")
against <- contrast(means, "trt.vs.ctrl", ref = 5)
simultaneous <- function(linfct, alternative = "two.sided") {
  test <- glht(fit, mcp(feed = linfct), alternative = alternative)
  test <- summary(test, test = multcomp::adjusted("single-step", maxpts = 2e5, abseps = 1e-4))
  as.vector(test$test$pvalues)
}
chick_results <- list(
  tukey = as.data.frame(TukeyHSD(aov(weight ~ feed, chicks), conf.level = 0.9)$feed),
  pairs = sapply(adjustments, function(a) adjusted(all_pairs, adjust = a), simplify = FALSE),
  less = adjusted(against, adjust = "sidak", side = "<"),
  greater = adjusted(against, adjust = "holm", side = ">"),
  families = sapply(c("poly", "consec", "eff"), function(f) {
    grid <- contrast(means, f)
    c(columns(grid, adjust = "none"), list(label = as.character(summary(grid)$contrast)))
  }, simplify = FALSE),
  dunnett = sapply(c("two.sided", "less", "greater"), function(a) simultaneous("Dunnett", a),
                   simplify = FALSE),
  maxt_consec = simultaneous("Sequen"),
  maxt_pairs = simultaneous("Tukey")
)

teeth <- example("tooth_growth")
doses <- emmeans(lm(len ~ factor(dose), teeth), "dose")
logs <- summary(contrast(emmeans(lm(log(weight) ~ feed, chicks), "feed"), "trt.vs.ctrl"),
                infer = TRUE, adjust = "bonferroni", type = "response")

# Simulated, unbalanced data, under every design.
n <- c(9, 14, 11, 18)
d <- data.frame(g = factor(rep(letters[1:4], n)))
d$x <- round(rnorm(sum(n), as.integer(d$g) / 2), 2)
d$block <- factor(sample(c("p", "q", "r"), sum(n), TRUE))
d$w <- sample(1:4, sum(n), TRUE)
d$across <- sample(1:12, sum(n), TRUE, prob = 3:14)
d$within <- as.integer(d$g) * 10 + unlist(lapply(n, function(m) sample(rep_len(c(1:4, 4), m))))
d$y <- round(c(5, 6.5, 5.5, 8)[d$g] + 0.6 * d$x + rnorm(sum(n), sd = c(1, 2, 0.7, 1.5)[d$g]), 2)
custom <- rbind(c(0.5, 0.5, -0.5, -0.5), c(1, -1 / 3, -1 / 3, -1 / 3))
P <- pairs_of(4)

questions <- function(b, V, df_of, joint_of) {
  rows <- function(L) list(estimate = drop(L %*% b), se = sqrt(diag(L %*% V %*% t(L))), df = df_of(L))
  pairs <- rows(P)
  t <- pairs$estimate / pairs$se
  R <- cov2cor(P[1:3, ] %*% V %*% t(P[1:3, ]))
  list(pairs = pairs, custom = rows(custom),
       tukey = ptukey(sqrt(2) * abs(t), 4, pairs$df, lower.tail = FALSE),
       dunnett = sapply(1:3, function(i) max_t_tail(abs(t[i]), R, pairs$df[i], TRUE)),
       dunnett_greater = sapply(1:3, function(i) max_t_tail(t[i], R, pairs$df[i], FALSE)),
       joint_pairs = joint_of(P[1:3, ]), joint_custom = joint_of(custom))
}
design <- function(cov_type, covariates = FALSE, weights = NULL, cluster = NULL, data = d) {
  fit <- lm(if (covariates) y ~ 0 + g + x + block else y ~ 0 + g, data, weights = weights)
  V <- switch(cov_type, nonrobust = vcov(fit),
              CR1 = sandwich::vcovCL(fit, cluster = cluster, type = "HC1"),
              CR2 = clubSandwich::vcovCR(fit, cluster = cluster, type = "CR2"),
              sandwich::vcovHC(fit, cov_type))
  wide <- function(L) cbind(L, matrix(0, nrow(L), length(coef(fit)) - 4))
  df <- if (cov_type == "CR1") length(unique(cluster)) - 1 else df.residual(fit)
  df_of <- function(L) rep(df, nrow(L))
  joint_of <- function(L) {
    test <- car::linearHypothesis(fit, wide(L), vcov. = V)
    c(test$F[2], nrow(L), df, pf(test$F[2], nrow(L), df, lower.tail = FALSE))
  }
  if (cov_type == "CR2") {
    df_of <- function(L) apply(wide(L), 1, function(a) clubSandwich::Wald_test(fit, rbind(a), V)$df_denom)
    joint_of <- function(L) {
      unlist(clubSandwich::Wald_test(fit, wide(L), V)[c("Fstat", "df_num", "df_denom", "p_val")],
             use.names = FALSE)
    }
  }
  questions(coef(fit)[1:4], as.matrix(V)[1:4, 1:4], df_of, joint_of)
}
v <- as.vector(tapply(d$y, d$g, var) / n)
welch <- oneway.test(y ~ g, d)
designs <- list(
  pooled = design("nonrobust"),
  analytic = design("nonrobust", weights = d$w),
  frequency = design("HC2", data = d[rep(seq_along(d$w), d$w), ]),
  sampling = design("HC1", weights = d$w),
  HC3 = design("HC3"),
  covariates = design("nonrobust", TRUE),
  covariates_HC0 = design("HC0", TRUE, d$w),
  CR1_within = design("CR1", cluster = d$within),
  CR1_across = design("CR1", TRUE, cluster = d$across),
  CR2_within = design("CR2", cluster = d$within),
  CR2_across = design("CR2", TRUE, d$w, d$across),
  unequal = questions(tapply(d$y, d$g, mean), diag(v),
                      function(L) drop((L^2 %*% v)^2 / (L^4 %*% (v^2 / (n - 1)))),
                      function(L) if (nrow(L) == 3) unname(c(welch$statistic, welch$parameter, welch$p.value)))
)

raw <- c(0, 1e-40, round(runif(20)^4, 4), 0.02, 0.02, 1)
write_reference("comparisons", list(
  chicks = chick_results,
  uneven_doses = columns(contrast(doses, as.data.frame(contr.poly(3, scores = c(0.5, 1, 2))))),
  ratios = list(estimate = logs$ratio, ci_low = logs$lower.CL, ci_high = logs$upper.CL),
  poly = sapply(c("2", "5", "12"), function(k) unname(t(emmeans:::poly.emmc(seq_len(as.integer(k))))), simplify = FALSE),
  poly_scores = unname(t(contr.poly(5, scores = c(0, 1, 3, 10, 100)))),
  p_adjust = c(list(raw = raw), sapply(p.adjust.methods, p.adjust, p = raw, simplify = FALSE)),
  data = d,
  designs = designs
))

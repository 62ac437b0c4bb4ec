# What R's boxplot, qqnorm, qqline and hist draw, and a power curve.
source("common.R")

chicks <- example("chick_weights")
chicks$w <- rep_len(c(1, 2, 0.5, 4), nrow(chicks))
chicks$x <- sin(seq_len(nrow(chicks)))
fit <- lm(weight ~ feed, chicks)
boxes <- boxplot(weight ~ feed, chicks, plot = FALSE)
adjusted <- lm(weight ~ feed + x, chicks)
moved <- chicks$weight - coef(adjusted)[["x"]] * (chicks$x - mean(chicks$x))

write_reference("plots", list(
  boxes = t(boxes$stats), outliers = sort(boxes$out),
  adjusted_boxes = t(boxplot(moved ~ chicks$feed, plot = FALSE)$stats),
  scores = sort(qqnorm(resid(fit), plot.it = FALSE)$x), few_scores = qnorm(ppoints(6)),
  quartiles = unname(quantile(resid(fit), c(0.25, 0.75))),
  counts = hist(resid(fit), breaks = seq(-150, 150, 50), plot = FALSE)$counts,
  weighted_residuals = unname(weighted.residuals(lm(weight ~ feed, chicks, weights = w))),
  power = pwr::pwr.t.test(n = c(2, 20, 40), d = 0.5)$power
))

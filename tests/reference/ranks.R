# Rank and sign tests in base R and coin.
source("common.R")
suppressMessages(library(coin))
options(warn = -1)

dogs <- example("dogs")
plants <- example("plant_growth")
teeth <- example("tooth_growth")
chicks <- example("chick_weights")
set.seed(5)
two <- list(
  textbook = list(x = c(11, 22, 14, 21), y = c(20, 9, 12, 10)),
  dogs = list(x = dogs$years[dogs$breed == "A"], y = dogs$years[dogs$breed == "B"]),
  teeth = list(x = teeth$len[teeth$supp == "OJ"], y = teeth$len[teeth$supp == "VC"]),
  untied = list(x = round(rnorm(49, 0.5), 4), y = round(rnorm(23), 4)),
  fifty = list(x = round(rexp(50), 4), y = round(rexp(12), 4)),
  ratings = list(x = sample(5, 37, TRUE, 1:5), y = sample(5, 21, TRUE))
)
paired <- list(
  sleep = list(x = sleep$extra[11:20], y = sleep$extra[1:10]),
  untied = list(x = round(rnorm(30, 0.4), 4), y = round(rnorm(30), 4)),
  fifty = list(x = round(rnorm(50, 0.2), 4), y = round(rnorm(50), 4)),
  ratings = list(x = sample(7, 40, TRUE, 1:7), y = sample(7, 40, TRUE))
)
sides <- c("two.sided", "less", "greater")

over <- function(cases, run) do.call(rbind, lapply(seq_len(nrow(cases)), function(i) {
  data.frame(cases[i, ], do.call(run, cases[i, ]))
}))
grid <- function(...) expand.grid(..., stringsAsFactors = FALSE)
numbers <- function(test) list(
  statistic = unname(test$statistic), pvalue = test$p.value, method = test$method,
  low = max(test$conf.int[1], -1e300), high = min(test$conf.int[2], 1e300)
)
twice_smaller <- function(tail, side) {
  if (side == "two.sided") min(1, 2 * tail("less"), 2 * tail("greater")) else tail(side)
}

# The default tolerance of the root finder behind an asymptotic interval is only 1e-4.
wilcoxon <- function(sets, is_paired) over(
  rbind(grid(data = names(sets), side = sides, value = 0, correct = TRUE, alpha = 0.05),
        grid(data = names(sets), side = sides, value = 0.5, correct = FALSE, alpha = 0.2)),
  function(data, side, value, correct, alpha) numbers(wilcox.test(
    sets[[data]]$x, sets[[data]]$y, paired = is_paired, alternative = side, mu = value,
    correct = correct, conf.int = TRUE, conf.level = 1 - alpha, tol.root = 1e-12
  ))
)

exact_rank_sum <- over(grid(data = names(two), side = sides), function(data, side) {
  d <- stack(two[[data]])
  list(pvalue = twice_smaller(function(tail) as.numeric(pvalue(
    wilcox_test(values ~ ind, d, distribution = "exact", alternative = tail)
  )), side))
})

signed_by_coin <- over(
  grid(data = names(paired), side = sides, zeros = c("Wilcoxon", "Pratt")),
  function(data, side, zeros) {
    run <- function(tail, distribution) wilcoxsign_test(
      x ~ y, as.data.frame(paired[[data]]), zero.method = zeros, alternative = tail,
      distribution = distribution
    )
    normal <- run(side, "asymptotic")
    list(exact = twice_smaller(function(tail) as.numeric(pvalue(run(tail, "exact"))), side),
         normal = as.numeric(pvalue(normal)), z = as.numeric(statistic(normal)))
  }
)

signs <- over(
  grid(data = names(paired), side = sides, exact = c(TRUE, FALSE)),
  function(data, side, exact) {
    d <- paired[[data]]$x - paired[[data]]$y
    test <- if (exact) binom.test(sum(d > 0), sum(d != 0), alternative = side) else
      prop.test(sum(d > 0), sum(d != 0), alternative = side, correct = FALSE)
    list(positive = sum(d > 0), pvalue = test$p.value, estimate = unname(test$estimate),
         low = test$conf.int[1], high = test$conf.int[2])
  }
)

groups <- lapply(list(
  fish = example("fish"), cereal = example("cereal"), plant_growth = plants,
  chick_weights = chicks, dogs = dogs
), function(d) {
  y <- d[[1]]
  g <- factor(d[[2]])
  lower <- function(m) m[lower.tri(m, diag = TRUE)]
  r <- rank(y)
  # Conover's test is the pooled t test on the ranks. Dunn's z is that of a permutation test.
  dunn <- independence_test(r ~ g, xtrafo = function(data) {
    shares <- sweep(model.matrix(~ g - 1), 2, table(g), "/")
    apply(combn(nlevels(g), 2), 2, function(pair) shares[, pair[2]] - shares[, pair[1]])
  })
  list(
    kruskal = unname(unlist(kruskal.test(y, g)[c("statistic", "parameter", "p.value")])),
    fligner = unname(unlist(fligner.test(y, g)[c("statistic", "parameter", "p.value")])),
    dunn_z = I(as.vector(statistic(dunn, "standardized"))),
    pairs = sapply(sides, simplify = FALSE, function(side) list(
      conover = I(lower(pairwise.t.test(r, g, alternative = side)$p.value)),
      wilcoxon = I(lower(pairwise.wilcox.test(y, g, alternative = side)$p.value))
    ))
  )
})

write_reference("ranks", list(
  two = two, paired = paired, rank_sum = wilcoxon(two, FALSE), signed_rank = wilcoxon(paired, TRUE),
  exact_rank_sum = exact_rank_sum, signed_by_coin = signed_by_coin, signs = signs, groups = groups
))

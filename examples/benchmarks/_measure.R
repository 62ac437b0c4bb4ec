# Time job.R on data.csv, in the folder that _measure.py has prepared.
# Arguments: the clock ("wall" or "cpu"), and for how many seconds to repeat the job.
d <- local({
  known <- read.csv("levels.csv", colClasses = "character", na.strings = NULL)
  known <- split(known$level, known$column)
  classes <- if (length(known)) sapply(known, function(levels) "character") else NA
  d <- read.csv("data.csv", colClasses = classes, na.strings = "", check.names = FALSE)
  d[names(known)] <- Map(factor, d[names(known)], known)
  d
})
source("setup.R")

local({
  arguments <- commandArgs(trailingOnly = TRUE)
  clock <- switch(arguments[1],
    wall = function() as.numeric(Sys.time()),
    cpu = function() sum(proc.time()[1:2])
  )
  job <- parse("job.R")
  times <- NULL
  repeat {
    start <- clock()
    answer <- eval(job, new.env(parent = globalenv()))
    times <- c(times, clock() - start)
    if (sum(times) >= as.numeric(arguments[2])) break
  }
  writeLines(format(min(times)), "seconds.txt")

  if (!is.list(answer)) answer <- list(. = answer)
  lines <- Map(function(key, values) sprintf("%s,%.17g", key, as.numeric(values)), names(answer), answer)
  writeLines(c("key,value", unlist(lines)), "answer.csv")
})

# Shared by the reference scripts. Run each in this folder: Rscript <topic>.R

# Write <name>.json with every digit of each double; a missing value becomes null.
write_reference <- function(name, values) {
  values$r_version <- R.version.string
  json <- jsonlite::toJSON(values, digits = I(17), auto_unbox = TRUE, na = "null",
                           null = "null", dataframe = "columns", pretty = TRUE)
  writeLines(json, paste0(name, ".json"), useBytes = TRUE)
}

# A data set from examples/data.
example <- function(name) read.csv(file.path("..", "..", "examples", "data", paste0(name, ".csv")))

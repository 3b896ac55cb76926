library(testthat)
library(ecobridge)

test_check("ecobridge")

# Python, R and Quarto for ecobridge. `make` installs these, and then the Python libraries from PyPI.
name: ecobridge
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - quarto>=1.9
  - r-base>=4.5
  - rpy2>=3.6 # from here and not PyPI, since it is compiled against this R
  # R's learners
  - r-glmnet
  - r-grf
  - r-mgcv
  - r-ranger
  - r-superlearner
  # The R front end, and R cells in Quarto documents
  - r-generics
  - r-ggplot2
  - r-jsonlite
  - r-knitr
  - r-processx
  - r-repr
  - r-rmarkdown
  - r-survival
  - r-tibble
  # Tests and development
  - r-lintr
  - r-reticulate
  - r-roxygen2
  - r-survey
  - r-testthat

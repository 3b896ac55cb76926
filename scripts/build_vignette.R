# Renders the R package's vignette into R/inst/doc. Run it from the top folder, with the package
# installed. R builds no vignette when it installs from a folder, and this one needs the Python
# side, which may be installed later. So the rendered page ships with the package.
source <- normalizePath("R/vignettes/ecobridge.Rmd")
dir.create("R/inst/doc", showWarnings = FALSE)
invisible(ecobridge::ecobridge_command()) # without it, the page would have no results
rmarkdown::render(source, output_dir = "R/inst/doc", quiet = TRUE)
invisible(file.copy(source, "R/inst/doc", overwrite = TRUE))

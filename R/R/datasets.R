#' A real trial, split into a study and a target to practise on
#'
#' Patients gargled licorice (`treat = 1`) or sugar water before thoracic surgery. `pain` is pain on
#' swallowing 30 minutes afterwards, from 0 to 10.
#'
#' @param new The column that only the target keeps: `"cough"`, which comes after treatment, or
#'   `"sex"`.
#' @param seed The seed of the split.
#' @return A list of two data frames: a `study` of 117 patients and a `target` of 116.
#' @source Ruetzler et al. (2013), *Anesthesia & Analgesia* 117:614-621. Amy S. Nowacki contributed
#'   the data to the TSHS Resources Portal (2017), and they come from the R package medicaldata
#'   (MIT licence).
#' @export
licorice <- function(new = "cough", seed = 0) {
  built_in_tables(c("licorice", flags(list(new = single_text("new", new), seed = seed))))
}

#' A real trial that measured a biomarker in some of its patients
#'
#' IPASS compared gefitinib (`gefitinib = 1`) with carboplatin and paclitaxel in lung cancer.
#' `response` is 1 if the tumour responded. `egfr` is `"mutant"` or `"wild type"`, and `NA` for the
#' 780 patients in whom it was not measured.
#'
#' @return A list of two data frames. The `study` has 1,217 patients, rebuilt from counts that agree
#'   with the published group sizes and response rates. The `target` is no real population: it is
#'   1,000 constructed rows of `egfr` alone, 59.7% mutant as among the measured patients.
#' @source Mok et al. (2009), *New England Journal of Medicine* 361:947-957.
#' @examples
#' \dontrun{
#' tables <- ipass()
#' cate_bounds(response ~ gefitinib, ~egfr, tables$study, tables$target,
#'   substudy = TRUE, at_random = TRUE, better = "higher"
#' )
#' }
#' @export
ipass <- function() built_in_tables(c("dataset", "ipass"))

built_in_tables <- function(arguments) {
  in_scratch(function(run) {
    run(arguments)
    lapply(c(study = "study.csv", target = "target.csv"), utils::read.csv, na.strings = "")
  })
}

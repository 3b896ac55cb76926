# Do not edit. `python -m scripts.generated` writes this from messages/options.py.

#' @name answers
#' @rawRd
#' % Options, from messages/options.py
#' \section{Options}{
#' \subsection{Bounds}{\describe{
#' \item{\code{outcome_range}}{The outcome's possible range.}
#' \item{\code{bounds}}{The bound model. Default: sharp. It can be \code{"sharp"} or \code{"arm"}
#' or \code{"range"}.}
#' \item{\code{delta}}{The most that the new columns may move the effect; auto or 0 carries the
#' average over. It can be \code{"auto"} or \code{"none"}.}
#' \item{\code{shift}}{How far the populations may differ. It can be \code{"none"}.}
#' \item{\code{order}}{Levels by rising effect; one or several. It can be \code{"none"}.}
#' \item{\code{at_random}}{Who was measured depends only on the arm, the shared columns and the
#' outcome. \code{TRUE} or \code{FALSE}.}
#' \item{\code{relative = K}}{Each subgroup's ratio is within a factor K of similar patients'. It
#' can be \code{"none"}.}
#' \item{\code{trial_share}}{A published share; one or several.}
#' \item{\code{margin}}{The least benefit worth having.}
#' \item{\code{population}}{Who to average over. It can be \code{"target"} or \code{"pooled"}.}
#' \item{\code{plug_in}}{Skip the bias correction. \code{TRUE} or \code{FALSE}.}
#' \item{\code{better}}{Which outcomes are better. It can be \code{"higher"} or \code{"lower"}.}
#' \item{\code{confidence}}{The intervals' level. Default: 0.95.}
#' \item{\code{clip}}{Clips the weights. Default: 0.01.}
#' }}
#' \subsection{Words}{\describe{
#' \item{\code{title}}{The report's title.}
#' \item{\code{label}}{Words for COL or COL:LEVEL; one or several.}
#' \item{\code{unit}}{The outcome's unit, or the time's.}
#' \item{\code{min_cell = N}}{Show no count from 1 to N - 1, no single patient's value and no
#' path.}
#' }}
#' \subsection{Questions}{\describe{
#' \item{\code{by}}{Define subgroups; several are crossed.}
#' \item{\code{simultaneous}}{Intervals that hold jointly. \code{TRUE} or \code{FALSE}.}
#' }}
#' }
#' % End of options
NULL

#' @name backtest
#' @rawRd
#' % Options, from messages/options.py
#' \section{Options}{
#' \subsection{Columns}{\describe{
#' \item{\code{shared}}{A covariate in both tables; one or several. Default: all.}
#' \item{\code{no_shared}}{Use no shared covariates. \code{TRUE} or \code{FALSE}.}
#' \item{\code{treated}}{The level that counts as treated.}
#' \item{\code{control}}{The control arm, if there are several.}
#' \item{\code{event}}{The outcome's or status's level that is the event.}
#' \item{\code{status}}{The outcome is a time; 1 marks the event. Give a column's name.}
#' \item{\code{censored}}{The outcome is a time; 1 marks censoring. Give a column's name.}
#' \item{\code{horizon}}{When the event counts by: 365, or '52 weeks'.}
#' \item{\code{measure}}{The risk (default), or mean time. It can be \code{"risk"} or
#' \code{"rmst"}.}
#' \item{\code{categorical}}{A column whose numbers are codes; one or several.}
#' \item{\code{bins}}{Bin a new column: N equal bins, or cut points.}
#' \item{\code{propensity}}{The known probability of treatment.}
#' \item{\code{cluster}}{Cluster ids, in either table or both. Give a column's name.}
#' \item{\code{adjust}}{A study-only baseline column; one or several.}
#' \item{\code{hide}}{A column to hide; one or several. Default: each in turn.}
#' \item{\code{reveal}}{Reveal this random part of each hidden column, as a substudy.}
#' }}
#' \subsection{Rows and names}{\describe{
#' \item{\code{study_where}}{Keep these study rows; one or several.}
#' \item{\code{rename}}{Rename a column; one or several.}
#' \item{\code{recode}}{Change a value; one or several.}
#' }}
#' \subsection{Reading files}{\describe{
#' \item{\code{population_column}}{Splits one stacked table. Give a column's name.}
#' \item{\code{study_label}}{Marks study rows in that column.}
#' \item{\code{study_sheet}}{The study's sheet or R data frame.}
#' \item{\code{target_sheet}}{The target's sheet or R data frame.}
#' \item{\code{encoding}}{The text encoding, such as cp1250.}
#' \item{\code{decimal}}{The decimal mark.}
#' \item{\code{missing}}{A further missing-value code; one or several.}
#' }}
#' \subsection{Fitting}{\describe{
#' \item{\code{learner}}{auto (default), linear, forest, boosting, r:grf, r:superlearner, r:ranger,
#' r:glmnet, r:gam or r:FILE.R; one or several.}
#' \item{\code{folds}}{Folds (default 5), or the paper's single split. It can be \code{"half"}.}
#' \item{\code{repeats}}{Fold draws. Default: until the seed does not matter.}
#' \item{\code{seed}}{The random seed. Default: 0.}
#' \item{\code{jobs}}{Cores to use, or -1 for all. By default, long work uses those that it is
#' allowed.}
#' \item{\code{scheduler}}{Run on the Dask cluster at this address.}
#' }}
#' \subsection{Bounds}{\describe{
#' \item{\code{outcome_range}}{The outcome's possible range.}
#' \item{\code{bounds}}{The bound model. Default: sharp. It can be \code{"sharp"} or \code{"arm"}
#' or \code{"range"}.}
#' \item{\code{delta}}{The most that the new columns may move the effect; auto or 0 carries the
#' average over. It can be \code{"auto"} or \code{"none"}.}
#' \item{\code{shift}}{How far the populations may differ. It can be \code{"none"}.}
#' \item{\code{order}}{Levels by rising effect; one or several. It can be \code{"none"}.}
#' \item{\code{at_random}}{Who was measured depends only on the arm, the shared columns and the
#' outcome. \code{TRUE} or \code{FALSE}.}
#' \item{\code{relative = K}}{Each subgroup's ratio is within a factor K of similar patients'. It
#' can be \code{"none"}.}
#' \item{\code{trial_share}}{A published share; one or several.}
#' \item{\code{margin}}{The least benefit worth having.}
#' \item{\code{population}}{Who to average over. It can be \code{"target"} or \code{"pooled"}.}
#' \item{\code{plug_in}}{Skip the bias correction. \code{TRUE} or \code{FALSE}.}
#' \item{\code{better}}{Which outcomes are better. It can be \code{"higher"} or \code{"lower"}.}
#' \item{\code{confidence}}{The intervals' level. Default: 0.95.}
#' \item{\code{clip}}{Clips the weights. Default: 0.01.}
#' }}
#' \subsection{Words}{\describe{
#' \item{\code{label}}{Words for COL or COL:LEVEL; one or several.}
#' }}
#' }
#' % End of options
NULL

#' @name cate_bounds
#' @rawRd
#' % Options, from messages/options.py
#' \section{Options}{
#' \subsection{Columns}{\describe{
#' \item{\code{shared}}{A covariate in both tables; one or several. Default: all.}
#' \item{\code{no_shared}}{Use no shared covariates. \code{TRUE} or \code{FALSE}.}
#' \item{\code{treated}}{The level that counts as treated.}
#' \item{\code{control}}{The control arm, if there are several.}
#' \item{\code{event}}{The outcome's or status's level that is the event.}
#' \item{\code{status}}{The outcome is a time; 1 marks the event. Give a column's name.}
#' \item{\code{censored}}{The outcome is a time; 1 marks censoring. Give a column's name.}
#' \item{\code{horizon}}{When the event counts by: 365, or '52 weeks'.}
#' \item{\code{measure}}{The risk (default), or mean time. It can be \code{"risk"} or
#' \code{"rmst"}.}
#' \item{\code{categorical}}{A column whose numbers are codes; one or several.}
#' \item{\code{bins}}{Bin a new column: N equal bins, or cut points.}
#' \item{\code{propensity}}{The known probability of treatment.}
#' \item{\code{cluster}}{Cluster ids, in either table or both. Give a column's name.}
#' \item{\code{adjust}}{A study-only baseline column; one or several.}
#' \item{\code{new}}{A discrete column that only the target has; one or several.}
#' \item{\code{substudy}}{The study has the new columns for some patients; a blank was not
#' measured. \code{TRUE} or \code{FALSE}.}
#' \item{\code{usual_care}}{The target's outcome under the control. Give a column's name.}
#' \item{\code{weights}}{The target's sampling weights. Give a column's name.}
#' \item{\code{strata}}{The target's survey strata. Give a column's name.}
#' \item{\code{counts}}{How many people a target row stands for. Give a column's name.}
#' \item{\code{study_counts}}{How many patients a study row stands for. Give a column's name.}
#' \item{\code{out_of}}{The outcome counts events among this many patients. Give a column's name.}
#' \item{\code{suppressed}}{A count hidden as * or the like is below N.}
#' \item{\code{id}}{The target's or the new rows' id column, for \code{export}. Give a column's
#' name.}
#' \item{\code{prediction}}{Predictions made elsewhere.}
#' }}
#' \subsection{Rows and names}{\describe{
#' \item{\code{target_where}}{Keep these target rows; one or several.}
#' \item{\code{trim}}{Keep the target that the study covers. \code{TRUE} or \code{FALSE}.}
#' \item{\code{trim_cap}}{Trim at this ratio. Default: 10.}
#' \item{\code{study_where}}{Keep these study rows; one or several.}
#' \item{\code{rename}}{Rename a column; one or several.}
#' \item{\code{recode}}{Change a value; one or several.}
#' }}
#' \subsection{Reading files}{\describe{
#' \item{\code{population_column}}{Splits one stacked table. Give a column's name.}
#' \item{\code{study_label}}{Marks study rows in that column.}
#' \item{\code{study_sheet}}{The study's sheet or R data frame.}
#' \item{\code{target_sheet}}{The target's sheet or R data frame.}
#' \item{\code{encoding}}{The text encoding, such as cp1250.}
#' \item{\code{decimal}}{The decimal mark.}
#' \item{\code{missing}}{A further missing-value code; one or several.}
#' }}
#' \subsection{Fitting}{\describe{
#' \item{\code{learner}}{auto (default), linear, forest, boosting, r:grf, r:superlearner, r:ranger,
#' r:glmnet, r:gam or r:FILE.R; one or several.}
#' \item{\code{folds}}{Folds (default 5), or the paper's single split. It can be \code{"half"}.}
#' \item{\code{repeats}}{Fold draws. Default: until the seed does not matter.}
#' \item{\code{seed}}{The random seed. Default: 0.}
#' \item{\code{jobs}}{Cores to use, or -1 for all. By default, long work uses those that it is
#' allowed.}
#' \item{\code{scheduler}}{Run on the Dask cluster at this address.}
#' }}
#' \subsection{Bounds}{\describe{
#' \item{\code{outcome_range}}{The outcome's possible range.}
#' \item{\code{bounds}}{The bound model. Default: sharp. It can be \code{"sharp"} or \code{"arm"}
#' or \code{"range"}.}
#' \item{\code{delta}}{The most that the new columns may move the effect; auto or 0 carries the
#' average over. It can be \code{"auto"} or \code{"none"}.}
#' \item{\code{shift}}{How far the populations may differ. It can be \code{"none"}.}
#' \item{\code{order}}{Levels by rising effect; one or several. It can be \code{"none"}.}
#' \item{\code{at_random}}{Who was measured depends only on the arm, the shared columns and the
#' outcome. \code{TRUE} or \code{FALSE}.}
#' \item{\code{relative = K}}{Each subgroup's ratio is within a factor K of similar patients'. It
#' can be \code{"none"}.}
#' \item{\code{trial_share}}{A published share; one or several.}
#' \item{\code{margin}}{The least benefit worth having.}
#' \item{\code{population}}{Who to average over. It can be \code{"target"} or \code{"pooled"}.}
#' \item{\code{plug_in}}{Skip the bias correction. \code{TRUE} or \code{FALSE}.}
#' \item{\code{better}}{Which outcomes are better. It can be \code{"higher"} or \code{"lower"}.}
#' \item{\code{confidence}}{The intervals' level. Default: 0.95.}
#' \item{\code{clip}}{Clips the weights. Default: 0.01.}
#' }}
#' \subsection{Words}{\describe{
#' \item{\code{title}}{The report's title.}
#' \item{\code{label}}{Words for COL or COL:LEVEL; one or several.}
#' \item{\code{unit}}{The outcome's unit, or the time's.}
#' \item{\code{min_cell = N}}{Show no count from 1 to N - 1, no single patient's value and no
#' path.}
#' }}
#' \subsection{Questions}{\describe{
#' \item{\code{by}}{Define subgroups; several are crossed.}
#' \item{\code{project}}{Project the bounds, e.g. 'age + cough'.}
#' \item{\code{benchmark_k}}{Shared columns to hide at a time.}
#' \item{\code{plan_effect}}{The effect that the plan should show.}
#' \item{\code{plan_power}}{The plan's power. Default: 0.8.}
#' \item{\code{simultaneous}}{Intervals that hold jointly. \code{TRUE} or \code{FALSE}.}
#' \item{\code{sensitivity}}{The delta curve, breakdown delta and benchmark. \code{TRUE} or
#' \code{FALSE}.}
#' \item{\code{deltas}}{The values of delta on that curve.}
#' \item{\code{shifts}}{A curve over these values of Gamma.}
#' \item{\code{plan}}{How many of the trial's patients to measure. \code{TRUE} or \code{FALSE}.}
#' \item{\code{curves}}{Bounds at earlier horizons. \code{TRUE} or \code{FALSE}.}
#' \item{\code{diagnostics}}{The diagnostics. \code{TRUE} or \code{FALSE}.}
#' \item{\code{baseline}}{The DR-learner of the restricted CATE. \code{TRUE} or \code{FALSE}.}
#' \item{\code{model}}{Project onto a network, or the file's \code{model}. It can be
#' \code{"network"}.}
#' \item{\code{project_weight}}{The projection's weight h.}
#' \item{\code{bootstrap}}{Bootstrap draws for the projection.}
#' \item{\code{along}}{The projection along a column, with joint bands. Give a column's name.}
#' }}
#' \subsection{Output}{\describe{
#' \item{\code{export}}{Per-person bounds: .csv .tsv .xlsx .parquet .json.}
#' \item{\code{plots}}{Write the plots as PNG files.}
#' \item{\code{report}}{The bound report: .html .pdf .docx.}
#' \item{\code{engine}}{What renders the report. It can be \code{"auto"} or \code{"quarto"} or
#' \code{"pandoc"}.}
#' \item{\code{template}}{Your own report template.}
#' \item{\code{sources}}{Also write an editable Quarto project.}
#' \item{\code{predict}}{New rows for \code{export} to bound.}
#' \item{\code{save}}{Save the result. It holds patients' rows.}
#' }}
#' }
#' % End of options
NULL

#' @name project
#' @rawRd
#' % Options, from messages/options.py
#' \section{Options}{
#' \subsection{Questions}{\describe{
#' \item{\code{model}}{Project onto a network, or the file's \code{model}. It can be
#' \code{"network"}.}
#' \item{\code{project_weight}}{The projection's weight h.}
#' \item{\code{bootstrap}}{Bootstrap draws for the projection.}
#' }}
#' }
#' % End of options
NULL

#' @name report
#' @rawRd
#' % Options, from messages/options.py
#' \section{Options}{
#' \subsection{Bounds}{\describe{
#' \item{\code{outcome_range}}{The outcome's possible range.}
#' \item{\code{bounds}}{The bound model. Default: sharp. It can be \code{"sharp"} or \code{"arm"}
#' or \code{"range"}.}
#' \item{\code{delta}}{The most that the new columns may move the effect; auto or 0 carries the
#' average over. It can be \code{"auto"} or \code{"none"}.}
#' \item{\code{shift}}{How far the populations may differ. It can be \code{"none"}.}
#' \item{\code{order}}{Levels by rising effect; one or several. It can be \code{"none"}.}
#' \item{\code{at_random}}{Who was measured depends only on the arm, the shared columns and the
#' outcome. \code{TRUE} or \code{FALSE}.}
#' \item{\code{relative = K}}{Each subgroup's ratio is within a factor K of similar patients'. It
#' can be \code{"none"}.}
#' \item{\code{trial_share}}{A published share; one or several.}
#' \item{\code{margin}}{The least benefit worth having.}
#' \item{\code{population}}{Who to average over. It can be \code{"target"} or \code{"pooled"}.}
#' \item{\code{plug_in}}{Skip the bias correction. \code{TRUE} or \code{FALSE}.}
#' \item{\code{better}}{Which outcomes are better. It can be \code{"higher"} or \code{"lower"}.}
#' \item{\code{confidence}}{The intervals' level. Default: 0.95.}
#' \item{\code{clip}}{Clips the weights. Default: 0.01.}
#' }}
#' \subsection{Words}{\describe{
#' \item{\code{title}}{The report's title.}
#' \item{\code{label}}{Words for COL or COL:LEVEL; one or several.}
#' \item{\code{unit}}{The outcome's unit, or the time's.}
#' \item{\code{min_cell = N}}{Show no count from 1 to N - 1, no single patient's value and no
#' path.}
#' }}
#' \subsection{Questions}{\describe{
#' \item{\code{by}}{Define subgroups; several are crossed.}
#' \item{\code{project}}{Project the bounds, e.g. 'age + cough'.}
#' \item{\code{benchmark_k}}{Shared columns to hide at a time.}
#' \item{\code{plan_effect}}{The effect that the plan should show.}
#' \item{\code{plan_power}}{The plan's power. Default: 0.8.}
#' }}
#' \subsection{Output}{\describe{
#' \item{\code{engine}}{What renders the report. It can be \code{"auto"} or \code{"quarto"} or
#' \code{"pandoc"}.}
#' \item{\code{template}}{Your own report template.}
#' \item{\code{sources}}{Also write an editable Quarto project.}
#' }}
#' }
#' % End of options
NULL

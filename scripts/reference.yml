# The Python reference, as quartodoc's layout. A test checks that no public name is missing.
# `members: []` leaves out methods that are only for the package's own use.
package: ecobridge
title: Python reference
renderer:
  style: markdown
  table_style: description-list
options:
  signature_name: short
  include_inherited: true
sections:
  - title: Fitting
    contents:
      - CATEBounds
      - Result
      - load
      - compare_margins
      - {name: MarginComparison, package: ecobridge.api.margins}
      - start_project
      # One page, since some file systems could not tell their two pages' names apart.
      - kind: page
        path: backtest
        flatten: true
        contents: [backtest, {name: Backtest, package: ecobridge.api.backtest}]
  - title: Tables
    contents:
      - read_table
      - split_stacked
      - Coding
      - tabulate
      - {name: CountTable, package: ecobridge.api.tabulate}
      - {name: Table, package: ecobridge.io.table, members: []}
  - title: What a result gives
    package: ecobridge.api.answer_types
    contents:
      - {name: Estimate, package: ecobridge.estimation.intervals}
      - {name: Bounds, package: ecobridge.estimation.intervals}
      - Ladder
      - {name: Plan, package: ecobridge.api.measuring}
      - Substudy
      - Sensitivity
      - ShiftSensitivity
      - Benchmark
      - Curves
      - {name: Projection, members: [coefficients, predict, along, plot]}
      - Diagnostics
      - {name: Options, package: ecobridge.estimation.options, members: []}
      - {name: Notice, package: ecobridge.messages.notices, members: []}
      - {name: Summary, package: ecobridge.output.summary}
      - {name: Exhibit, package: ecobridge.render.exhibit}
      - {name: Rendered, package: ecobridge.render.document}
  - title: Learners and models
    contents:
      - {name: learners.Preset, members: []}
      - learners.AutoRegressor
      - learners.AutoClassifier
      - RRegressor
      - RClassifier
      - learners.RQuantileForest
      - learners.RSurvivalForest
      - {name: Model, members: []}
      - {name: NeuralNetwork, members: []}
  - title: Data and studies
    contents:
      - datasets.licorice
      - datasets.licorice_trial
      - datasets.licorice_raw
      - datasets.ipass
      - datasets.simulate
      - datasets.Simulation
      - studies.reproduce
  - title: Errors
    contents: [EcobridgeError, InputError, LearnerError, RenderError, EcobridgeWarning]

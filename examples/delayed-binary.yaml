# When should a dose-finding trial with a slow binary outcome hold its one interim analysis?
#
# The trial is Huang and Fu's: 324 patients on placebo and eight doses, seen every two weeks for
# twelve, with 22.5% dropout. At month 10 a BITP model predicts the end of the trial, and the four
# doses that will best estimate the ED50 go on. The curve named `paper` is theirs too.
# The other curves, safety, the priors, the utility, the futility rule and all money are ours.
#
#   enpv simulate   shows how this design behaves, with the error of its ED50
#   enpv optimize   finds the month for the interim analysis that gives the highest eNPV

format: 1
name: Delayed binary response, Phase 2 dose finding

doses: [5, 15, 40, 80, 120, 200, 400, 600]    # the paper's medium range
dose_unit: mg
endpoint:
  name: response at 12 weeks
  kind: binary

truth:
  placebo: 0.1192               # the rate on placebo: log odds of -2
  effect_scale: log_odds        # for the curves just below. All other effects are differences in rate
  efficacy:
    - {name: paper,  weight: 0.30, shape: emax, ed50: 40, asymptote: 4}
    - {name: modest, weight: 0.30, shape: emax, ed50: 120, asymptote: 1.8}
    - {name: flat,   weight: 0.40, shape: flat}
  safety:
    - {name: mild,  weight: 0.6, shape: linear, placebo_rate: 0.08, max_rate: 0.25}
    - {name: harsh, weight: 0.4, shape: emax, ed50: 300, placebo_rate: 0.08, max_rate: 0.45}
  time_course:
    rate_per_month: -0.75       # the paper's k: most of the effect comes early
    patient_sd: 0.45            # the paper's tau: the sd of a patient's random effect, in log odds
  dropout: {rate: 0.225}

# For a binary endpoint, priors are for log odds.
analysis:
  model: independent            # as in the paper. Or ndlm, ndlm2, emax, sigmoid_emax, mcp_mod
  placebo: {mean: -2, sd: 1.5}
  independent: {mean: -0.5, sd: 2}
  unfinished: bitp              # longitudinal model: the interim analysis uses every visit
  at_end: completers            # the final analysis leaves dropouts out
  bitp:
    rate_per_month: {mean: -0.5, sd: 1}
    baseline: {mean: -2, sd: 1.5}
    patient_sd: 1
  effective_dose: {fraction: 0.5}             # the ED50, from an Emax curve
  non_tolerability: {alpha: 1, beta: 4}

utility:
  effect: [[0, 0], [0.3, 1], [0.7, 1.5]]      # [difference in rate, score]
  non_tolerability: [[0.2, 1], [0.5, 0]]
  csmu: 0.5
  unsafe_above: 0.35

design:
  doses: [5, 15, 40, 80, 120, 200, 400, 600]
  patients: 324
  looks: {months: [10]}
  subset: {keep: 4}             # keep the best of all 70 subsets. Placebo still gets a ninth of patients
  futility: {reads: effect, margin: 0.15, below: 0.3}

timeline:
  setup_months: 6
  patients_per_month: 18
  group_size: 9                 # nine start every two weeks, as the paper's counts imply
  follow_up_months: 3           # a month is four weeks here
  visit_months: [0, 0.5, 1, 1.5, 2, 2.5]

decision:
  go_probability: 0.7
  # Or calibrate each design's threshold to a type I error of 2.5%:
  # calibrate: {scenario: flat, false_positive_rate: 0.025}

phase2_costs:
  fixed: 4
  per_patient: 0.05
  per_look: 0.2

phase3:
  trials: 2
  dropout: 0.225
  min_per_arm: 100
  max_per_arm: 450
  setup_months: 6
  patients_per_month: 50
  follow_up_months: 3
  fixed_cost: 50
  cost_per_patient: 0.06
  review_months: 12
  approval_probability: 0.9

market:
  unit: $M
  effect: [0.1, 0.3, 0.5, 0.7]
  non_tolerability: [0.15, 0.3, 0.45]
  fifth_year_revenue:
    - [ 20,  10,   0]
    - [200, 130,  20]
    - [400, 260,  60]
    - [600, 400, 100]
  growth: 0.03
  patent_years: 15
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 80
  discount_rate: 0.1

simulation:
  trials: 10000
  seed: 1

search:
  designs: 20
  trials: 5000
  space:
    design.looks.months: {one_of: [[4], [6], [8], [10], [12], [14], [16]]}
    decision.go_probability: {from: 0.5, to: 0.9, step: 0.05}

constraints:
  unsafe_go: 0.05
  go_rate:
    - {scenario: flat, at_most: 0.05}

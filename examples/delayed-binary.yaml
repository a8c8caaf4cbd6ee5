# When should a dose-finding trial with a slow binary outcome hold its one interim analysis?
#
# The trial is Huang and Fu's: 324 patients on placebo and eight doses, seen every two weeks for
# twelve, with 22.5% dropout. At month 10 a BITP model predicts the end of the trial, and the four
# doses that will best estimate the ED50 go on. The curve named `paper` is theirs too.
# Numbers marked "benchmark" follow the published figures for autoimmune disease, an area that we
# chose. The other curves, safety, the priors, the utility, the futility rule and revenue are ours.
#
#   enpv simulate   shows how this design behaves, with the error of its ED50
#   enpv optimize   finds the month for the interim analysis that gives the highest eNPV

format: 1
name: Delayed binary response, Phase 2 dose finding
area: autoimmune

doses: [5, 15, 40, 80, 120, 200, 400, 600]    # the paper's medium range
dose_unit: mg
endpoint:
  name: response at 12 weeks
  kind: binary

truth:
  placebo: 0.1192               # the rate on placebo: log odds of -2
  effect_scale: log_odds        # for the curves just below. All other effects are differences in rate
  efficacy:
    - {name: paper, weight: 0.03, shape: emax, ed50: 40, asymptote: 4}    # a rate of 85% at 600 mg
    - name: active
      weight: 0.5
      shape: emax
      ed50: {distribution: lognormal, median: 80, log_sd: 0.8}
      max_effect: {distribution: normal, mean: 1.3, sd: 0.6, lower: 0}
    # Benchmark: with this weight on no effect, a conventional programme succeeds as often as usual.
    - {name: flat, weight: 0.47, shape: flat}
  safety:
    - name: mild
      weight: 0.6
      shape: linear
      placebo_rate: 0.08
      max_rate: {distribution: uniform, lower: 0.12, upper: 0.35}
    - name: harsh
      weight: 0.4
      shape: emax
      ed50: {distribution: lognormal, median: 300, log_sd: 0.5}
      placebo_rate: 0.08
      max_rate: {distribution: uniform, lower: 0.35, upper: 0.55}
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

phase2_costs:                   # benchmark: about $48,000 a patient in all. The split is ours
  fixed: 1.5
  per_patient: 0.034
  per_look: 0.2
  sites: {patients_per_month: 0.5, cost_to_open: 0.03, cost_per_month: 0.003}

phase3:
  trials: 2
  dropout: 0.225
  min_per_arm: 250
  max_per_arm: 450
  bridge: {slope: 0.85, noise_sd: 0.06}         # in rate
  safety_failure: [[0.15, 0.08], [0.45, 0.4]]   # [true non-tolerability, chance]
  futility: {conditional_power_below: 0.1}
  setup_months: 6
  patients_per_month: 40
  follow_up_months: 3
  fixed_cost: 5                 # benchmark: about $55,000 a patient in all
  cost_per_patient: 0.04
  cost_per_look: 0.3
  sites: {patients_per_month: 0.5, cost_to_open: 0.03, cost_per_month: 0.003}
  review_months: 16             # benchmark
  approval: [[0.2, 0.95], [0.45, 0.75]]         # benchmark: 94% on average

market:
  unit: $M
  effect: [0.1, 0.3, 0.5, 0.7]
  non_tolerability: [0.15, 0.3, 0.45]
  fifth_year_revenue:
    - [ 20,  10,   0]
    - [200, 130,  20]
    - [400, 260,  60]
    - [600, 400, 100]
  # [years since launch, share of the table's revenue]. Benchmark.
  uptake: [[0, 0], [0.5, 0.11], [1.5, 0.31], [2.5, 0.58], [3.5, 0.76], [4.5, 0.89], [5.5, 1]]
  patent_years: 14
  exclusivity: {regulatory_years: 5, tested_years: 2}
  erosion_per_year: 0.77        # benchmark
  margin: 0.6
  launch_cost: 80
  launch_at_a_loss: false
  discount_rate: 0.105          # benchmark

uncertain:                      # reports give the range of eNPV that follows
  - name: Revenue
    path: market.fifth_year_revenue
    times: {distribution: lognormal, values: [0.5, 0.9, 1.6], probabilities: [0.1, 0.5, 0.9]}
  - name: Share of the effect that carries into Phase 3
    path: phase3.bridge.slope
    value: {distribution: uniform, lower: 0.7, upper: 1}
  - name: Phase 3 cost a patient
    path: phase3.cost_per_patient
    times: {distribution: lognormal, median: 1, log_sd: 0.3}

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

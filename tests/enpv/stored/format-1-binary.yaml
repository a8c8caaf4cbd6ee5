# The study as it was run, with overrides and defaults filled in.
format: 1
name: Delayed binary response, Phase 2 dose finding
doses: [5, 15, 40, 80, 120, 200, 400, 600]
dose_unit: mg
endpoint:
  name: response at 12 weeks
  kind: binary
  better: higher
truth:
  placebo: 0.1192
  effect_scale: log_odds
  efficacy:
    - name: paper
      weight: 0.3
      shape: emax
      ed50: 40
      asymptote: 4
    - name: modest
      weight: 0.3
      shape: emax
      ed50: 120
      asymptote: 1.8
    - name: flat
      weight: 0.4
      shape: flat
  safety:
    - name: mild
      weight: 0.6
      shape: linear
      max_rate: 0.25
      placebo_rate: 0.08
    - name: harsh
      weight: 0.4
      shape: emax
      ed50: 300
      max_rate: 0.45
      placebo_rate: 0.08
  time_course:
    rate_per_month: -0.75
    patient_sd: 0.45
  dropout:
    rate: 0.225
  tolerability_correlation: 0
analysis:
  model: independent
  placebo:
    mean: -2
    sd: 1.5
  independent:
    mean: -0.5
    sd: 2
  unfinished: bitp
  at_end: completers
  bitp:
    rate_per_month:
      mean: -0.5
      sd: 1
    baseline:
      mean: -2
      sd: 1.5
    patient_sd: 1
  effective_dose:
    hill_bounds: [0.5, 10]
    fraction: 0.5
    model: emax
  non_tolerability:
    alpha: 1
    beta: 4
  draws: 1024
utility:
  effect:
    - [0, 0]
    - [0.3, 1]
    - [0.7, 1.5]
  non_tolerability:
    - [0.2, 1]
    - [0.5, 0]
  csmu: 0.5
  unsafe_above: 0.35
design:
  doses: [5, 15, 40, 80, 120, 200, 400, 600]
  comparator: false
  patients: 324
  allocation:
    target: best_utility
    kind: fixed
    placebo_ratio: 1
    comparator_ratio: 1
    placebo_share: 0.25
    comparator_share: 0.15
    weighting: information
    exponent: 1
    floor: 0
  looks:
    months: [10]
  futility:
    reads: effect
    margin: 0.15
    from_look: 1
    below: 0.3
  subset:
    keep: 4
    at_look: 1
    draws: 256
timeline:
  setup_months: 6
  patients_per_month: 18
  accrual: steady
  ramp_up_months: 0
  group_size: 9
  follow_up_months: 3
  visit_months: [0, 0.5, 1, 1.5, 2, 2.5]
  decision_delay_months: 0
decision:
  calibrate:
    scenario: flat
    false_positive_rate: 0.025
phase2_costs:
  fixed: 4
  per_patient: 0.05
  per_dose: 0
  per_look: 0.2
phase3:
  trials: 2
  alpha: 0.025
  power: 0.9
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
    - [20, 10, 0]
    - [200, 130, 20]
    - [400, 260, 60]
    - [600, 400, 100]
  growth: 0.03
  patent_years: 15
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 80
  discount_rate: 0.1
simulation:
  trials: 600
  seed: 1
constraints:
  unsafe_go: 0.05
  go_rate:
    - scenario: flat
      at_most: 0.05
  margin_se: 1.645

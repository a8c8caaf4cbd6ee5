# The study as it was run, with overrides and defaults filled in.
format: 1
name: Neuropathic pain, Phase 2 dose finding
doses: [6, 9, 12, 15, 18]
dose_unit: mg
endpoint:
  name: the fall in pain score at 12 weeks
  kind: continuous
  better: higher
truth:
  placebo: 1.5
  sd: 2
  effect_scale: difference
  comparator_effect: 1
  efficacy:
    - name: flat
      weight: 0.4
      shape: flat
    - name: works
      weight: 0.6
      shape: table
      effect: [0.4, 0.8, 1, 1.2, 1.3]
  safety:
    - name: mild
      shape: flat
      max_rate: 0.15
      placebo_rate: 0
  time_course:
    rate_per_month: -0.6
    correlation: 0.6
    carryover: 0.4
  tolerability_correlation: 0
analysis:
  model: ndlm
  placebo:
    mean: 1.5
    sd: 2
  comparator:
    mean: 2.5
    sd: 1
  sigma:
    centre: 2
    weight: 1
  ndlm:
    first_dose:
      mean: 1.5
      sd: 2
    tau:
      centre: 0.15
      weight: 1
  unfinished: regression
  at_end: same
  regression:
    intercept:
      mean: 0
      sd: 2
    slope:
      mean: 1
      sd: 1
    residual:
      centre: 1.2
      weight: 1
    doses: pooled
  non_tolerability:
    alpha: 1
    beta: 4
  draws: 1024
utility:
  effect:
    - [0, 0]
    - [1, 1]
    - [2, 1.5]
  non_tolerability:
    - [0.2, 1]
    - [0.5, 0]
  csmu: 0.55
  unsafe_above: 0.32
design:
  doses: [6, 9, 12, 15, 18]
  comparator: true
  patients: 420
  allocation:
    target: best_utility
    kind: adaptive
    placebo_ratio: 1
    comparator_ratio: 1
    placebo_share: 0.25
    comparator_share: 0.1
    weighting: information
    exponent: 1
    floor: 0
  looks:
    count: 2
    first_fraction: 0.5
  futility:
    reads: effect
    margin: 0.55
    from_look: 1
    below: 0.1
  success:
    reads: effect
    margin: 0.55
    from_look: 1
    above: 0.99
timeline:
  setup_months: 6
  patients_per_month: 20
  accrual: poisson
  ramp_up_months: 0
  follow_up_months: 3
  visit_months: [1, 2]
  decision_delay_months: 0
decision:
  go_probability: 0.6
phase2_costs:
  fixed: 4
  per_patient: 0.035
  per_dose: 0
  per_look: 0
phase3:
  trials: 2
  alpha: 0.025
  power: 0.9
  planning_sd: 2
  dropout: 0
  min_per_arm: 150
  max_per_arm: 400
  setup_months: 6
  patients_per_month: 50
  follow_up_months: 3
  fixed_cost: 60
  cost_per_patient: 0.06
  review_months: 12
  approval_probability: 0.9
market:
  unit: $M
  effect: [0.3, 0.8, 1.2, 1.6]
  non_tolerability: [0.15, 0.25, 0.35, 0.45]
  fifth_year_revenue:
    - [60, 30, 0, 0]
    - [500, 350, 100, 0]
    - [1000, 750, 300, 50]
    - [1500, 1200, 550, 100]
  growth: 0.03
  patent_years: 16
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 100
  discount_rate: 0.1
simulation:
  trials: 600
  seed: 1
search:
  space:
    design.patients:
      one_of: [240, 300, 360]
    decision.go_probability:
      one_of: [0.6, 0.8]
  designs: 4
  trials: 200
constraints:
  false_go: 0.05
  unsafe_go: 0.03
  go_rate:
    - scenario: flat
      at_most: 0.05
  phase2_budget: 20
  phase2_months: 33
  margin_se: 1.645

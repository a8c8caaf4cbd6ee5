# The study as it was run, with overrides and defaults filled in.
format: 1
name: "Intracerebral haemorrhage, escalation and Phase 2"
doses: [0.1, 0.25, 0.5, 1, 1.5, 2]
dose_unit: "mg/kg"
endpoint:
  name: independence at three months
  kind: binary
  better: higher
truth:
  placebo: 0.35
  effect_scale: difference
  effect_factor: 1
  efficacy:
    - name: flat
      weight: 0.45
      shape: flat
    - name: gradual
      weight: 0.35
      shape: table
      effect: [0.01, 0.03, 0.07, 0.12, 0.16, 0.18]
    - name: plateau
      weight: 0.2
      shape: table
      effect: [0.04, 0.09, 0.13, 0.15, 0.16, 0.16]
  safety:
    - name: mild
      weight: 0.35
      shape: table
      non_tolerability: [0.1, 0.11, 0.12, 0.14, 0.17, 0.2]
      placebo_rate: 0.1
    - name: moderate
      weight: 0.35
      shape: table
      non_tolerability: [0.15, 0.17, 0.2, 0.25, 0.37, 0.5]
      placebo_rate: 0.15
    - name: steep
      weight: 0.2
      shape: table
      non_tolerability: [0.14, 0.22, 0.36, 0.5, 0.6, 0.7]
      placebo_rate: 0.12
    - name: toxic
      weight: 0.1
      shape: table
      non_tolerability: [0.4, 0.5, 0.6, 0.68, 0.74, 0.8]
      placebo_rate: 0.12
  tolerability_correlation: 0
analysis:
  model: ndlm
  ndlm:
    first_dose:
      mean: -0.5
      sd: 1
    tau:
      centre: 0.4
      weight: 2
  placebo:
    mean: -0.6
    sd: 0.5
  unfinished: completers
  at_end: same
  non_tolerability:
    alpha: 1
    beta: 4
  draws: 1024
utility:
  effect:
    - [0, 0]
    - [0.12, 1]
    - [0.2, 1.3]
  non_tolerability:
    - [0.2, 1]
    - [0.45, 0]
  csmu: 0.45
  unsafe_above: 0.33
escalation:
  kind: placebo_crm
  patients: 48
  cohort_size: 3
  controls_per_cohort: 3
  target: 0.22
  crm:
    skeleton: [0.08, 0.12, 0.17, 0.23, 0.3, 0.38]
    model: logistic
    intercept: 3
    prior: exponential
    prior_sd: 1.157584
    estimate: posterior_mean
    no_skipping: true
    coherent: true
    select_untried: true
    stop_above: 0.95
    time_to_event: false
    wait_months: 0
  placebo_crm:
    excess: 0.1
    control_prior:
      alpha: 0.6
      beta: 3.4
  timeline:
    setup_months: 4
    patients_per_month: 8
    accrual: poisson
    window_months: 0.5
    review_months: 0.25
  hand_over:
    below: 2
    at_least: 1
design:
  doses: [0.1, 0.25, 0.5, 1, 1.5, 2]
  comparator: false
  patients: 360
  allocation:
    target: best_utility
    kind: fixed
    placebo_ratio: 1.5
    comparator_ratio: 1
    placebo_share: 0.25
    comparator_share: 0.15
    weighting: information
    exponent: 1
    floor: 0
timeline:
  setup_months: 4
  patients_per_month: 25
  accrual: steady
  ramp_up_months: 0
  follow_up_months: 3
  visit_months: []
  decision_delay_months: 0
decision:
  rule: utility
  go_probability: 0.7
escalation_costs:
  fixed: 1.5
  per_patient: 0.05
  per_cohort: 0.02
phase2_costs:
  fixed: 4
  per_patient: 0.04
  per_dose: 0.3
  per_look: 0
phase3:
  trials: 1
  doses: 1
  multiplicity: dunnett
  alpha: 0.025
  test: z
  allocation_ratio: 1
  size: estimate
  power: 0.9
  discount: 0
  dropout: 0
  min_per_arm: 400
  max_per_arm: 900
  least_treated: 0
  setup_months: 6
  patients_per_month: 45
  follow_up_months: 3
  fixed_cost: 50
  cost_per_patient: 0.06
  review_months: 12
  approval_probability: 0.85
market:
  unit: $M
  effect: [0.03, 0.1, 0.18]
  non_tolerability: [0.15, 0.28, 0.45]
  fifth_year_revenue:
    - [100, 50, 0]
    - [700, 450, 0]
    - [1300, 900, 0]
  peak_log_sd: 0
  growth: 0
  patent_years: 18
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 80
  discount_rate: 0.1
  royalty: 0
  milestones:
    phase3_start: 0
    phase3_success: 0
    launch: 0
  tax_rate: 0
simulation:
  trials: 60000
  seed: 1
search:
  space:
    escalation.kind:
      one_of: [three_plus_three, boin, crm, placebo_crm]
    escalation.patients:
      from: 18
      to: 60
      step: 6
    escalation.cohort_size:
      one_of: [2, 3, 4]
    escalation.controls_per_cohort:
      one_of: [0, 1, 3]
    escalation.crm.stop_above:
      one_of: [0.8, 0.95]
    escalation.hand_over.below:
      from: 0
      to: 3
      step: 1
    design.patients:
      from: 120
      to: 480
      step: 60
    decision.go_probability:
      from: 0.4
      to: 0.9
      step: 0.025
  designs: 90
  trials: 10000
constraints:
  false_go: 0.08
  unsafe_go: 0.01
  go_rate: []
  overdosed_patients: 4
  unsafe_selection: 0.15
  margin_se: 1.645

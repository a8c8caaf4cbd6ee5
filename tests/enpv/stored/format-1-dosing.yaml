# A study of format 1, as a run folder stores it.
format: 1
name: Irinotecan, individualised dosing
doses: [22.157]
dose_unit: µg·h/mL
endpoint:
  name: disease control at three months
  kind: binary
  better: higher
truth:
  placebo: 0.2
  effect_scale: difference
  efficacy:
    - name: none
      weight: 0.35
      shape: flat
    - name: modest
      weight: 0.3
      shape: table
      effect: [0.15]
    - name: strong
      weight: 0.35
      shape: table
      effect: [0.28]
  safety:
    - name: usual
      weight: 0.7
      shape: table
      non_tolerability: [0.2]
      placebo_rate: 0.05
    - name: harsh
      weight: 0.3
      shape: table
      non_tolerability: [0.32]
      placebo_rate: 0.05
  tolerability_correlation: 0
  exposure:
    intercept: 1.26
    dose_slope: 0.45
    clearance_slope: -0.34
    sd: 0.2
    clearance:
      mean: 30
      sd: 8
    body_surface:
      mean: 1.9
      sd: 0.22
    correlation: 0.53
    window: [17.7, 27.7]
    benefit_below: 0.3
    benefit_above: 1
    odds_below: 0.5
    odds_above: 3
analysis:
  model: independent
  placebo:
    mean: -1.4
    sd: 0.7
  independent:
    mean: -1
    sd: 1.5
  unfinished: completers
  at_end: same
  non_tolerability:
    alpha: 1
    beta: 3
  draws: 1024
utility:
  effect:
    - [0, 0]
    - [0.2, 1]
    - [0.3, 1.2]
  non_tolerability:
    - [0.25, 1]
    - [0.6, 0]
  csmu: 0.4
  unsafe_above: 0.38
escalation:
  kind: lsr_evc
  patients: 40
  cohort_size: 2
  controls_per_cohort: 0
  dosing:
    unit: mg
    lowest: 300
    highest: 1500
    per_body_surface: 350
    start_up: 6
    start_up_spread: 0.25
    least_slope: 0.1
    ratio_scale: 900
    ratio_power: 0.5
  timeline:
    setup_months: 3
    patients_per_month: 8
    accrual: steady
    window_months: 0.1
    review_months: 0
design:
  doses: [22.157]
  comparator: false
  patients: 160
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
timeline:
  setup_months: 3
  patients_per_month: 12
  accrual: steady
  ramp_up_months: 0
  follow_up_months: 3
  visit_months: []
  decision_delay_months: 0
decision:
  go_probability: 0.6
escalation_costs:
  fixed: 0.8
  per_patient: 0.04
  per_cohort: 0
phase2_costs:
  fixed: 3
  per_patient: 0.07
  per_dose: 0
  per_look: 0
phase3:
  trials: 1
  alpha: 0.025
  power: 0.9
  dropout: 0
  min_per_arm: 200
  max_per_arm: 450
  setup_months: 6
  patients_per_month: 30
  follow_up_months: 6
  fixed_cost: 40
  cost_per_patient: 0.1
  review_months: 10
  approval_probability: 0.85
market:
  unit: $M
  effect: [0.05, 0.15, 0.3]
  non_tolerability: [0.2, 0.35, 0.5]
  fifth_year_revenue:
    - [40, 20, 0]
    - [400, 260, 60]
    - [950, 700, 200]
  growth: 0
  patent_years: 16
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 50
  discount_rate: 0.1
simulation:
  trials: 4000
  seed: 1
search:
  space:
    escalation.kind:
      one_of: [lsr, lsr_evc, body_surface, clearance_equation]
    escalation.patients:
      from: 8
      to: 64
      step: 8
    escalation.cohort_size:
      one_of: [2, 4, 8]
    escalation.dosing.ratio_scale:
      one_of: [600, 900, 1400]
    design.patients:
      from: 40
      to: 240
      step: 20
    decision.go_probability:
      from: 0.3
      to: 0.9
      step: 0.025
  designs: 60
  trials: 1000
constraints:
  false_go: 0.05
  go_rate: []
  overdosed_patients: 6
  unsafe_selection: 0.05
  margin_se: 1.645

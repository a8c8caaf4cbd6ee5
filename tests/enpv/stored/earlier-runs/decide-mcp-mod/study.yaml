# The study as it was run, with overrides and defaults filled in.
format: 1
name: "Neuropathic pain, Phase 2 dose finding"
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
  effect_factor: 1
  comparator_effect: 1
  efficacy:
    - name: flat
      weight: 0.35
      shape: flat
    - name: weak
      weight: 0.1
      shape: table
      effect: [0.18, 0.27, 0.34, 0.39, 0.42]
    - name: gradual
      weight: 0.15
      shape: table
      effect: [0.45, 0.75, 0.98, 1.12, 1.2]
    - name: plateau
      weight: 0.12
      shape: table
      effect: [1.25, 1.38, 1.44, 1.47, 1.48]
    - name: late rise
      weight: 0.2
      shape: table
      effect: [0.08, 0.22, 0.5, 1, 1.5]
    - name: umbrella
      weight: 0.08
      shape: table
      effect: [0.8, 1.25, 0.95, 0.6, 0.35]
  safety:
    - name: low
      weight: 0.4
      shape: table
      non_tolerability: [0.1, 0.125, 0.15, 0.175, 0.2]
      placebo_rate: 0.1
      comparator_rate: 0.175
    - name: moderate
      weight: 0.35
      shape: table
      non_tolerability: [0.15, 0.175, 0.2, 0.25, 0.3]
      placebo_rate: 0.1
      comparator_rate: 0.2
    - name: high
      weight: 0.25
      shape: table
      non_tolerability: [0.2, 0.25, 0.3, 0.35, 0.4]
      placebo_rate: 0.1
      comparator_rate: 0.35
  time_course:
    rate_per_month: -0.6
    correlation: 0.6
    carryover: 0.4
  tolerability_correlation: 0
analysis:
  model: mcp_mod
  mcp_mod:
    hill_bounds: [0.5, 10]
    candidates:
      - model: linear
      - model: emax
        ed50: 12
    alpha: 0.025
    selection: aic
    target_effect: 0.2
  unfinished: completers
  at_end: same
  non_tolerability:
    alpha: 1
    beta: 1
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
  rule: utility
  go_probability: 0.6
phase2_costs:
  fixed: 4
  per_patient: 0.035
  per_dose: 0
  per_look: 0
phase3:
  trials: 2
  doses: 1
  multiplicity: dunnett
  alpha: 0.025
  test: z
  allocation_ratio: 1
  size: estimate
  power: 0.9
  discount: 0
  planning_sd: 2
  dropout: 0
  min_per_arm: 150
  max_per_arm: 400
  least_treated: 0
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
  peak_log_sd: 0
  growth: 0.03
  patent_years: 16
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 100
  discount_rate: 0.1
  royalty: 0
  milestones:
    phase3_start: 0
    phase3_success: 0
    launch: 0
  tax_rate: 0
simulation:
  trials: 100000
  seed: 1
constraints:
  false_go: 0.05
  unsafe_go: 0.03
  go_rate:
    - scenario: flat
      at_most: 0.05
  phase2_budget: 20
  phase2_months: 33
  margin_se: 1.645
scenarios:
  what_ifs:
    - name: Half the revenue
      set: {}
      times:
        market.fifth_year_revenue: 0.5
    - name: A rival enters in year 8
      set:
        market.competitor:
          probability: 1
          entry_years: 8
          takes: 0.4
      times: {}
    - name: The drug probably does nothing
      set:
        truth.efficacy.flat.weight: 0.8
      times: {}
    - name: Enrolment takes twice as long
      set: {}
      times:
        timeline.patients_per_month: 0.5
    - name: Weak drug in a small market
      set: {}
      times:
        truth.effect_factor: 0.6
        market.fifth_year_revenue: 0.2
  trials: 10000

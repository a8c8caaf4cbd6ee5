# A study of format 1, as a run folder stores it.
format: 1
name: Paediatric stroke, tPA dose finding
doses: [0.6, 0.8, 1, 1.2]
dose_unit: mg/kg
endpoint:
  name: recanalisation at 48 hours
  kind: binary
  better: higher
truth:
  placebo:
    distribution: uniform
    lower: 0.05
    upper: 0.15
  effect_scale: difference
  efficacy:
    - name: plateau
      shape: table
      effect: [0.32, 0.45, 0.47, 0.48]
    - name: rising
      shape: table
      effect: [0.1, 0.4, 0.45, 0.5]
    - name: peaked
      shape: table
      effect: [0.1, 0.3, 0.5, 0.3]
    - name: feeble
      shape: table
      effect: [0, 0.02, 0.05, 0.15]
    - name: late
      shape: table
      effect: [0.05, 0.12, 0.3, 0.5]
    - name: flat
      shape: flat
  safety:
    - name: creeping
      shape: table
      non_tolerability: [0.02, 0.04, 0.12, 0.18]
      placebo_rate: 0
    - name: cliff
      shape: table
      non_tolerability: [0.02, 0.05, 0.4, 0.5]
      placebo_rate: 0
    - name: safe
      shape: table
      non_tolerability: [0.01, 0.02, 0.03, 0.05]
      placebo_rate: 0
    - name: toxic
      shape: table
      non_tolerability: [0.3, 0.4, 0.5, 0.6]
      placebo_rate: 0
  pairs:
    - efficacy: plateau
      safety: creeping
      weight: 0.2
    - efficacy: rising
      safety: cliff
      weight: 0.2
    - efficacy: peaked
      safety: safe
      weight: 0.1
    - efficacy: feeble
      safety: toxic
      weight: 0.1
    - efficacy: late
      safety: safe
      weight: 0.1
    - efficacy: flat
      safety: creeping
      weight: 0.3
  tolerability_correlation: 0
analysis:
  model: ndlm
  placebo:
    mean: -2.2
    sd: 0.35
  ndlm:
    first_dose:
      mean: -1.2
      sd: 1.5
    tau:
      centre: 1.5
      weight: 2
  unfinished: completers
  at_end: same
  non_tolerability:
    alpha: 0.3
    beta: 2.7
  draws: 1024
utility:
  effect:
    - [0, 0]
    - [0.4, 1]
    - [0.6, 1.2]
  non_tolerability:
    - [0.05, 1]
    - [0.3, 0]
  csmu: 0.35
  unsafe_above: 0.2
escalation:
  kind: efftox
  patients: 24
  cohort_size: 2
  controls_per_cohort: 0
  start_dose: 0.8
  target: 0.15
  crm:
    half_width: 0.04
    prior_dose: 1
    model: power
    intercept: 3
    prior: lognormal
    prior_sd: 1.157584
    estimate: plug_in
    no_skipping: true
    coherent: true
    select_untried: true
    stop_above: 0.95
    time_to_event: false
    wait_months: 0
  efftox:
    eff_limit: 0.2
    tox_limit: 0.2
    eff_cutoff: 0.1
    tox_cutoff: 0.1
    contour:
      eff_at_no_tox: 0.4
      tox_at_full_eff: 0.2
      eff_mid: 0.5
      tox_mid: 0.05
    prior:
      efficacy: [0.25, 0.42, 0.55, 0.65]
      toxicity: [0.04, 0.07, 0.12, 0.2]
      sample_size: 1.4
      eff_curvature:
        mean: 0
        sd: 6
      association:
        mean: 0
        sd: 1
    tox_slope: positive
    draws: 4096
  timeline:
    setup_months: 6
    patients_per_month: 2
    accrual: poisson
    window_months: 0.07
    review_months: 0.25
decision:
  go_probability: 0.5
escalation_costs:
  fixed: 2
  per_patient: 0.08
  per_cohort: 0.02
phase3:
  trials: 1
  alpha: 0.025
  power: 0.9
  dropout: 0
  min_per_arm: 50
  max_per_arm: 120
  setup_months: 6
  patients_per_month: 6
  follow_up_months: 3
  fixed_cost: 25
  cost_per_patient: 0.12
  review_months: 10
  approval_probability: 0.85
market:
  unit: $M
  effect: [0.1, 0.3, 0.5]
  non_tolerability: [0.05, 0.15, 0.3]
  fifth_year_revenue:
    - [20, 10, 0]
    - [140, 80, 0]
    - [240, 160, 0]
  growth: 0
  patent_years: 20
  erosion_per_year: 0.4
  margin: 0.6
  launch_cost: 20
  discount_rate: 0.1
simulation:
  trials: 4000
  seed: 1
search:
  space:
    escalation.kind:
      one_of: [three_plus_three, boin, crm, efftox]
    escalation.patients:
      from: 12
      to: 60
      step: 6
    escalation.cohort_size:
      one_of: [2, 3, 6]
    escalation.target:
      one_of: [0.08, 0.12, 0.15]
    escalation.efftox.eff_cutoff:
      one_of: [0.02, 0.05, 0.1, 0.2]
    escalation.efftox.tox_cutoff:
      one_of: [0.1, 0.25, 0.4]
    decision.go_probability:
      from: 0.1
      to: 0.8
      step: 0.05
  designs: 80
  trials: 1000
constraints:
  false_go: 0.08
  go_rate: []
  overdosed_patients: 3
  unsafe_selection: 0.05
  margin_se: 1.645

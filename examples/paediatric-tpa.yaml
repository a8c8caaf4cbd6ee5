# Which dose of tPA should go to Phase 3 for children with ischaemic stroke, and by which design?
#
# From Whelan et al. (2008): the doses, the start dose, EffTox's two limits and its contour, 24
# patients in cohorts of two, outcomes at 48 hours, and a prior worth 1.34 to 1.50 patients, for
# which we take 1.4. The first four scenarios follow their description in words. Numbers marked
# "benchmark" follow the published figures for rare diseases. Every other number is ours and is only
# an illustration: the scenarios' tables, the elicited means, the cut-offs, the go rule and revenue.
#
# There is no Phase 2: escalation hands its dose straight to the go/no-go.
#
#   enpv pathways   shows what the design would do after each outcome of its first cohorts
#   enpv simulate   shows how it behaves in each scenario
#   enpv value      gives its expected net present value (eNPV)
#   enpv optimize   looks for a better design, of any of four kinds

format: 1
name: Paediatric stroke, tPA dose finding
area: rare-disease

doses: [0.6, 0.8, 1.0, 1.2]
dose_unit: mg/kg
endpoint:
  name: recanalisation at 48 hours
  kind: binary

truth:
  placebo: {distribution: uniform, lower: 0.05, upper: 0.15}    # the rate with no treatment
  efficacy:                     # the rate on each dose, less the rate with no treatment
    # Each simulated programme draws its own multiple of a table.
    - {name: plateau, effect: [0.32, 0.45, 0.47, 0.48], scale: {distribution: uniform, lower: 0.5, upper: 1.3}}
    - {name: rising,  effect: [0.10, 0.40, 0.45, 0.50], scale: {distribution: uniform, lower: 0.5, upper: 1.3}}
    - {name: peaked,  effect: [0.10, 0.30, 0.50, 0.30], scale: {distribution: uniform, lower: 0.5, upper: 1.3}}
    - {name: feeble,  effect: [0.00, 0.02, 0.05, 0.15], scale: {distribution: uniform, lower: 0.5, upper: 1.3}}
    - name: smooth
      shape: sigmoid
      ed50: {distribution: uniform, lower: 0.5, upper: 1.1}
      hill: 6
      max_effect: {distribution: uniform, lower: 0.1, upper: 0.55}
    - {name: flat, shape: flat}
  safety:                       # symptomatic haemorrhage: the dose-limiting toxicity (DLT)
    - {name: creeping, non_tolerability: [0.02, 0.04, 0.12, 0.18]}
    - {name: cliff,    non_tolerability: [0.02, 0.05, 0.40, 0.50]}
    - {name: safe,     non_tolerability: [0.01, 0.02, 0.03, 0.05]}
    - {name: toxic,    non_tolerability: [0.30, 0.40, 0.50, 0.60]}
    - name: any
      shape: sigmoid
      ed50: {distribution: uniform, lower: 0.9, upper: 1.5}
      hill: 6
      max_rate: {distribution: beta, alpha: 2, beta: 6}
  pairs:
    - {efficacy: plateau, safety: creeping, weight: 0.10}
    - {efficacy: rising,  safety: cliff,    weight: 0.10}
    - {efficacy: peaked,  safety: safe,     weight: 0.05}
    - {efficacy: feeble,  safety: toxic,    weight: 0.05}
    - {efficacy: smooth,  safety: any,      weight: 0.30}
    # Benchmark: with this weight on no effect, a conventional programme succeeds as often as usual.
    - {efficacy: flat,    safety: any,      weight: 0.40}

escalation:
  kind: efftox                  # or three_plus_three, boin, crm
  patients: 24
  cohort_size: 2
  start_dose: 0.8
  efftox:
    eff_limit: 0.2
    tox_limit: 0.2
    eff_cutoff: 0.1             # an admissible dose has Pr(efficacy > eff_limit) above this
    tox_cutoff: 0.1             # and Pr(toxicity < tox_limit) above this
    contour: {eff_at_no_tox: 0.4, tox_at_full_eff: 0.2, eff_mid: 0.5, tox_mid: 0.05}
    prior:                      # or give tox_intercept, tox_slope, eff_intercept and eff_slope
      efficacy: [0.25, 0.42, 0.55, 0.65]
      toxicity: [0.04, 0.07, 0.12, 0.20]
      sample_size: 1.4
      eff_curvature: {mean: 0, sd: 6}           # wide, so that efficacy can turn within these doses
  # Settings of the other kinds of design, which look for the maximum tolerated dose (MTD).
  target: 0.15
  crm: {half_width: 0.04, prior_dose: 1.0}
  timeline:
    setup_months: 6
    patients_per_month: 2
    accrual: poisson
    window_months: 0.07
    review_months: 0.25         # enrolment pauses for the window and this, after each cohort

# The go/no-go reads every design's patients in the same way. Priors are in log odds.
analysis:
  model: ndlm
  placebo: {mean: -2.2, sd: 0.35}               # a historical control, since the trial has none
  ndlm:
    first_dose: {mean: -1.2, sd: 1.5}
    tau: {centre: 1.5, weight: 2}
  non_tolerability: {alpha: 0.3, beta: 2.7}

utility:
  effect: [[0, 0], [0.4, 1], [0.6, 1.2]]        # [benefit, score]
  non_tolerability: [[0.05, 1], [0.3, 0]]       # [rate, score]
  csmu: 0.35
  unsafe_above: 0.2

decision:
  go_probability: 0.5

escalation_costs:               # benchmark: about $81,000 a patient in all. The split is ours
  fixed: 0.5
  per_patient: 0.05
  per_cohort: 0.02

phase3:
  trials: 1
  min_per_arm: 50
  max_per_arm: 120
  bridge: {slope: 0.85, noise_sd: 0.1}          # in rate
  safety_failure: [[0.05, 0.08], [0.3, 0.6]]    # [true DLT rate, chance]
  futility: {conditional_power_below: 0.1}
  setup_months: 6
  patients_per_month: 4
  follow_up_months: 3
  fixed_cost: 5                 # far above the benchmark for each patient, as its many sites enrol so few
  cost_per_patient: 0.053       # benchmark
  cost_per_look: 0.2
  sites: {patients_per_month: 0.05, cost_to_open: 0.03, cost_per_month: 0.001}
  review_months: 16             # benchmark
  approval: [[0.05, 0.95], [0.3, 0.6]]          # benchmark: 94% on average

market:
  effect: [0.1, 0.3, 0.5]
  non_tolerability: [0.05, 0.15, 0.3]
  fifth_year_revenue:
    - [ 20,  10, 0]
    - [140,  80, 0]
    - [240, 160, 0]
  # [years since launch, share of the table's revenue]. Benchmark.
  uptake: [[0, 0], [0.5, 0.11], [1.5, 0.31], [2.5, 0.58], [3.5, 0.76], [4.5, 0.89], [5.5, 1]]
  patent_years: 14
  exclusivity: {regulatory_years: 7, tested_years: 0}
  erosion_per_year: 0.77        # benchmark
  margin: 0.6
  launch_cost: 20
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
  trials: 40000

search:
  designs: 80
  trials: 6000
  space:
    escalation.kind: {one_of: [three_plus_three, boin, crm, efftox]}
    escalation.patients: {from: 12, to: 60, step: 6}
    escalation.cohort_size: {one_of: [2, 3, 6]}
    escalation.target: {one_of: [0.08, 0.12, 0.15]}
    escalation.efftox.eff_cutoff: {one_of: [0.02, 0.05, 0.1, 0.2]}
    escalation.efftox.tox_cutoff: {one_of: [0.1, 0.25, 0.4]}
    decision.go_probability: {from: 0.1, to: 0.8, step: 0.05}

constraints:
  overdosed_patients: 3         # mean number given a dose whose true DLT rate is above unsafe_above
  unsafe_selection: 0.05        # chance that escalation selects such a dose
  false_go: 0.08

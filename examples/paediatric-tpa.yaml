# Which dose of tPA should go to Phase 3 for children with ischaemic stroke, and by which design?
#
# From Whelan et al. (2008): the doses, the start dose, EffTox's two limits and its contour, 24
# patients in cohorts of two, outcomes at 48 hours, and a prior worth 1.34 to 1.50 patients, for
# which we take 1.4. The first four scenarios follow their description in words. Every other number
# is ours and is only an illustration: the scenarios' tables, the elicited means, the cut-offs, the
# go rule and all money.
#
# There is no Phase 2: escalation hands its dose straight to the go/no-go.
#
#   enpv pathways   shows what the design would do after each outcome of its first cohorts
#   enpv simulate   shows how it behaves in each scenario
#   enpv value      gives its expected net present value (eNPV)
#   enpv optimize   looks for a better design, of any of four kinds

format: 1
name: Paediatric stroke, tPA dose finding

doses: [0.6, 0.8, 1.0, 1.2]
dose_unit: mg/kg
endpoint:
  name: recanalisation at 48 hours
  kind: binary

truth:
  placebo: {distribution: uniform, lower: 0.05, upper: 0.15}    # the rate with no treatment
  efficacy:                     # the rate on each dose, less the rate with no treatment
    - {name: plateau,  effect: [0.32, 0.45, 0.47, 0.48]}
    - {name: rising,   effect: [0.10, 0.40, 0.45, 0.50]}
    - {name: peaked,   effect: [0.10, 0.30, 0.50, 0.30]}
    - {name: feeble,   effect: [0.00, 0.02, 0.05, 0.15]}
    - {name: late,     effect: [0.05, 0.12, 0.30, 0.50]}
    - {name: flat,     shape: flat}
  safety:                       # symptomatic haemorrhage: the dose-limiting toxicity (DLT)
    - {name: creeping, non_tolerability: [0.02, 0.04, 0.12, 0.18]}
    - {name: cliff,    non_tolerability: [0.02, 0.05, 0.40, 0.50]}
    - {name: safe,     non_tolerability: [0.01, 0.02, 0.03, 0.05]}
    - {name: toxic,    non_tolerability: [0.30, 0.40, 0.50, 0.60]}
  pairs:
    - {efficacy: plateau, safety: creeping, weight: 0.20}
    - {efficacy: rising,  safety: cliff,    weight: 0.20}
    - {efficacy: peaked,  safety: safe,     weight: 0.10}
    - {efficacy: feeble,  safety: toxic,    weight: 0.10}
    - {efficacy: late,    safety: safe,     weight: 0.10}
    - {efficacy: flat,    safety: creeping, weight: 0.30}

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

escalation_costs:
  fixed: 2
  per_patient: 0.08
  per_cohort: 0.02

phase3:
  trials: 1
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
  effect: [0.1, 0.3, 0.5]
  non_tolerability: [0.05, 0.15, 0.3]
  fifth_year_revenue:
    - [ 20,  10, 0]
    - [140,  80, 0]
    - [240, 160, 0]
  patent_years: 20
  erosion_per_year: 0.4
  margin: 0.6
  launch_cost: 20
  discount_rate: 0.1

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

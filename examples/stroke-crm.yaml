# How should escalation and Phase 2 share the work, for a drug for intracerebral haemorrhage?
#
# From Cai et al. (2017): controls in each cohort, a target of the controls' toxicity plus an excess,
# and the logistic model with intercept 3, a unit exponential prior and posterior-mean estimates.
# Every other number is ours and is only an illustration: the doses, the excess, the skeleton, the
# controls' prior, the scenarios and all money.
#
# Escalation comes first, and sets the doses that Phase 2 may use.
#
#   enpv pathways   shows what escalation would do after each outcome of its first cohorts
#   enpv simulate   shows how both trials behave in each scenario
#   enpv value      gives the programme's expected net present value (eNPV)
#   enpv optimize   searches both trials together

format: 1
name: Intracerebral haemorrhage, escalation and Phase 2

doses: [0.1, 0.25, 0.5, 1, 1.5, 2]
dose_unit: mg/kg
endpoint:
  name: independence at three months
  kind: binary

truth:
  placebo: 0.35
  efficacy:                     # differences in rate
    - {name: flat,    weight: 0.45, shape: flat}
    - {name: gradual, weight: 0.35, effect: [0.01, 0.03, 0.07, 0.12, 0.16, 0.18]}
    - {name: plateau, weight: 0.20, effect: [0.04, 0.09, 0.13, 0.15, 0.16, 0.16]}
  safety:                       # dose-limiting toxicities (DLTs), which the disease also causes
    - {name: mild,     weight: 0.35, placebo_rate: 0.10, non_tolerability: [0.10, 0.11, 0.12, 0.14, 0.17, 0.20]}
    - {name: moderate, weight: 0.35, placebo_rate: 0.15, non_tolerability: [0.15, 0.17, 0.20, 0.25, 0.37, 0.50]}
    - {name: steep,    weight: 0.20, placebo_rate: 0.12, non_tolerability: [0.14, 0.22, 0.36, 0.50, 0.60, 0.70]}
    - {name: toxic,    weight: 0.10, placebo_rate: 0.12, non_tolerability: [0.40, 0.50, 0.60, 0.68, 0.74, 0.80]}

escalation:
  kind: placebo_crm             # or crm, boin, three_plus_three
  patients: 48                  # controls included
  cohort_size: 3                # on the drug
  controls_per_cohort: 3
  placebo_crm:
    excess: 0.1                 # the maximum tolerated dose (MTD) has the controls' DLT rate plus this
    control_prior: {alpha: 0.6, beta: 3.4}
  crm:
    skeleton: [0.08, 0.12, 0.17, 0.23, 0.30, 0.38]    # prior DLT rates. Or half_width and prior_dose
    model: logistic
    intercept: 3
    prior: exponential
    estimate: posterior_mean
    stop_above: 0.95            # stop if Pr(the lowest dose is above the target) is over this
    # time_to_event: true       # TITE-CRM: do not wait for the whole DLT window
  target: 0.22                  # the target DLT rate, for the kinds that ignore the controls
  timeline:
    setup_months: 4
    patients_per_month: 8
    accrual: poisson
    window_months: 0.5
    review_months: 0.25
  hand_over:
    below: 2                    # Phase 2 gets the selected dose and the two below it

# Phase 2.
design:
  doses: [0.1, 0.25, 0.5, 1, 1.5, 2]            # the doses that escalation may pass to it
  patients: 360
  allocation: {placebo_ratio: 1.5}
timeline:
  setup_months: 4
  patients_per_month: 25
  follow_up_months: 3
analysis:                       # priors are in log odds
  model: ndlm
  placebo: {mean: -0.6, sd: 0.5}
  ndlm:
    first_dose: {mean: -0.5, sd: 1}
    tau: {centre: 0.4, weight: 2}
  non_tolerability: {alpha: 1, beta: 4}

utility:
  effect: [[0, 0], [0.12, 1], [0.2, 1.3]]       # [benefit, score]
  non_tolerability: [[0.2, 1], [0.45, 0]]       # [rate, score]
  csmu: 0.45
  unsafe_above: 0.33

decision:
  go_probability: 0.7

escalation_costs: {fixed: 1.5, per_patient: 0.05, per_cohort: 0.02}
phase2_costs: {fixed: 4, per_patient: 0.04, per_dose: 0.3}

phase3:
  trials: 1
  min_per_arm: 400
  max_per_arm: 900
  setup_months: 6
  patients_per_month: 45
  follow_up_months: 3
  fixed_cost: 50
  cost_per_patient: 0.06
  review_months: 12
  approval_probability: 0.85

market:
  effect: [0.03, 0.10, 0.18]
  non_tolerability: [0.15, 0.28, 0.45]
  fifth_year_revenue:
    - [ 100,  50, 0]
    - [ 700, 450, 0]
    - [1300, 900, 0]
  patent_years: 18
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 80
  discount_rate: 0.1

simulation:
  trials: 60000

search:
  designs: 90
  trials: 10000
  space:
    escalation.kind: {one_of: [three_plus_three, boin, crm, placebo_crm]}
    escalation.patients: {from: 18, to: 60, step: 6}
    escalation.cohort_size: {one_of: [2, 3, 4]}
    escalation.controls_per_cohort: {one_of: [0, 1, 3]}
    escalation.crm.stop_above: {one_of: [0.8, 0.95]}
    escalation.hand_over.below: {from: 0, to: 3, step: 1}
    design.patients: {from: 120, to: 480, step: 60}
    decision.go_probability: {from: 0.4, to: 0.9, step: 0.025}

constraints:
  overdosed_patients: 4         # mean number given a dose whose true DLT rate is above unsafe_above
  unsafe_selection: 0.15        # chance that escalation selects such a dose
  false_go: 0.08
  unsafe_go: 0.01

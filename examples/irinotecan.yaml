# Is it worth running a trial to learn how to dose irinotecan patient by patient?
#
# From Mao and Cheung (2016): the target exposure, the three coefficients of their fit, the mean and
# sd of body surface and its correlation with clearance, the 350 mg a square metre, and the four
# dosing rules. Every other number is ours and is only an illustration: the spread of clearance and
# of exposure, the window and its link to benefit and tolerability, the start-up, the eigenvalue
# bound, the limits on dose and all money.
#
# The first trial ends with a dosing rule. Phase 2 and Phase 3 then test the drug under that rule.
#
#   enpv simulate   shows how well the rule is learnt
#   enpv value      gives the programme's expected net present value (eNPV)
#   enpv optimize   searches both trials together

format: 1
name: Irinotecan, individualised dosing

doses: [22.157]                 # the one "dose" is the exposure (AUC) that each patient's dose aims at
dose_unit: µg·h/mL
endpoint:
  name: disease control at three months
  kind: binary

truth:
  placebo: 0.2                  # on the control treatment
  efficacy:                     # for a patient within the window
    - {name: none,   weight: 0.35, shape: flat}
    - {name: modest, weight: 0.30, effect: [0.15]}
    - {name: strong, weight: 0.35, effect: [0.28]}
  safety:
    - {name: usual, weight: 0.7, non_tolerability: [0.20], placebo_rate: 0.05}
    - {name: harsh, weight: 0.3, non_tolerability: [0.32], placebo_rate: 0.05}
  exposure:                     # log exposure = intercept + slopes x (log dose, log clearance) + noise
    intercept: 1.26
    dose_slope: 0.45
    clearance_slope: -0.34
    sd: 0.2
    clearance: {mean: 30, sd: 8}                # predicted drug clearance, in L/h
    body_surface: {mean: 1.9, sd: 0.22}
    correlation: 0.53
    window: [17.7, 27.7]
    benefit_below: 0.3          # the share of the benefit that an underexposed patient keeps
    benefit_above: 1
    odds_below: 0.5             # these multiply the odds of not tolerating the drug
    odds_above: 3

escalation:
  kind: lsr_evc                 # or lsr, body_surface, clearance_equation
  patients: 40
  cohort_size: 2
  dosing:
    unit: mg
    lowest: 300
    highest: 1500
    per_body_surface: 350
    start_up: 6                 # patients dosed either side of the clearance equation before any fit
    start_up_spread: 0.25
    ratio_scale: 900            # the eigenvalue ratio at n patients is at most 900 / n^0.5
  timeline:
    setup_months: 3
    patients_per_month: 8
    window_months: 0.1

# Phase 2: the drug, dosed by the final rule, against the control.
design:
  doses: [22.157]
  patients: 160
timeline:
  setup_months: 3
  patients_per_month: 12
  follow_up_months: 3
analysis:                       # priors are in log odds
  model: independent
  placebo: {mean: -1.4, sd: 0.7}
  independent: {mean: -1, sd: 1.5}
  non_tolerability: {alpha: 1, beta: 3}

utility:
  effect: [[0, 0], [0.2, 1], [0.3, 1.2]]        # [benefit, score]
  non_tolerability: [[0.25, 1], [0.6, 0]]       # [rate, score]
  csmu: 0.4
  unsafe_above: 0.38

decision:
  go_probability: 0.6

escalation_costs: {fixed: 0.8, per_patient: 0.04}
phase2_costs: {fixed: 3, per_patient: 0.07}

phase3:
  trials: 1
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
  effect: [0.05, 0.15, 0.3]
  non_tolerability: [0.2, 0.35, 0.5]
  fifth_year_revenue:
    - [ 40,  20,   0]
    - [400, 260,  60]
    - [950, 700, 200]
  patent_years: 16
  erosion_per_year: 0.5
  margin: 0.6
  launch_cost: 50
  discount_rate: 0.1

simulation:
  trials: 60000

search:
  designs: 60
  trials: 10000
  space:
    escalation.kind: {one_of: [lsr, lsr_evc, body_surface, clearance_equation]}
    escalation.patients: {from: 8, to: 64, step: 8}
    escalation.cohort_size: {one_of: [2, 4, 8]}
    escalation.dosing.ratio_scale: {one_of: [600, 900, 1400]}
    design.patients: {from: 40, to: 240, step: 20}
    decision.go_probability: {from: 0.3, to: 0.9, step: 0.025}

constraints:
  overdosed_patients: 6         # mean number whose exposure is above the window
  unsafe_selection: 0.05        # chance that the final rule is unsafe
  false_go: 0.05

# Is it worth running a trial to learn how to dose irinotecan patient by patient?
#
# From Mao and Cheung (2016): the target exposure, the three coefficients of their fit, the mean and
# sd of body surface and its correlation with clearance, the 350 mg a square metre, and the four
# dosing rules. Numbers marked "benchmark" follow the published figures for oncology. Every other
# number is ours and is only an illustration: the spread of clearance and of exposure, the window and
# its link to benefit and tolerability, the start-up, the eigenvalue bound, the limits on dose and
# the revenue.
#
# Every programme here passes Phase 1, against 49% in oncology. The first trial only learns how to
# dose a drug that is already known to be usable, so it has no rule for stopping.
#
# The first trial ends with a dosing rule. Phase 2 and Phase 3 then test the drug under that rule.
#
#   enpv simulate   shows how well the rule is learnt
#   enpv value      gives the programme's expected net present value (eNPV)
#   enpv optimize   searches both trials together

format: 1
name: Irinotecan, individualised dosing
area: oncology

doses: [22.157]                 # the one "dose" is the exposure (AUC) that each patient's dose aims at
dose_unit: µg·h/mL
endpoint:
  name: disease control at three months
  kind: binary

truth:
  placebo: 0.2                  # on the control treatment
  efficacy:                     # for a patient within the window
    # Benchmark: with this weight on no effect, Phases 2 and 3 succeed about as often as usual.
    - {name: none, weight: 0.77, shape: flat}
    - name: active
      weight: 0.23
      shape: flat
      max_effect: {distribution: normal, mean: 0.2, sd: 0.08, lower: 0, upper: 0.5}
  safety:
    - name: usual
      shape: flat
      placebo_rate: 0.05
      max_rate: {distribution: beta, alpha: 9, beta: 29}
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
    patients_per_month: 3
    window_months: 0.1

# Phase 2: the drug, dosed by the final rule, against the control.
design:
  doses: [22.157]
  patients: 160
timeline:
  setup_months: 3
  patients_per_month: 7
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

# Benchmarks: about $103,000, $79,000 and $93,000 a patient in all, by phase. The split is ours.
escalation_costs: {fixed: 1, per_patient: 0.075}
phase2_costs:
  fixed: 1.5
  per_patient: 0.055
  sites: {patients_per_month: 0.3, cost_to_open: 0.04, cost_per_month: 0.003}

phase3:
  trials: 1
  min_per_arm: 200
  max_per_arm: 450
  bridge: {slope: 0.85, noise_sd: 0.08}         # in rate
  safety_failure: [[0.2, 0.1], [0.5, 0.4]]      # [true non-tolerability, chance]
  futility: {conditional_power_below: 0.1}
  setup_months: 6
  patients_per_month: 18
  follow_up_months: 6
  fixed_cost: 5
  cost_per_patient: 0.065
  cost_per_look: 0.3
  sites: {patients_per_month: 0.3, cost_to_open: 0.04, cost_per_month: 0.003}
  review_months: 10             # benchmark
  approval: [[0.25, 0.94], [0.5, 0.75]]         # benchmark: 92% on average

market:
  effect: [0.05, 0.15, 0.3]
  non_tolerability: [0.2, 0.35, 0.5]
  fifth_year_revenue:
    - [ 40,  20,   0]
    - [400, 260,  60]
    - [950, 700, 200]
  # [years since launch, share of the table's revenue]. Benchmark.
  uptake: [[0, 0], [0.5, 0.11], [1.5, 0.31], [2.5, 0.58], [3.5, 0.76], [4.5, 0.89], [5.5, 1]]
  patent_years: 15
  exclusivity: {regulatory_years: 5, tested_years: 0}
  erosion_per_year: 0.77        # benchmark
  margin: 0.6
  launch_cost: 50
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

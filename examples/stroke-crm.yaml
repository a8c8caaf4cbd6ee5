# How should escalation and Phase 2 share the work, for a drug for intracerebral haemorrhage?
#
# From Cai et al. (2017): controls in each cohort, a target of the controls' toxicity plus an excess,
# and the logistic model with intercept 3, a unit exponential prior and posterior-mean estimates.
# Numbers marked "benchmark" follow the published figures for neurology. Every other number is ours
# and is only an illustration: the doses, the excess, the skeleton, the controls' prior, the curves
# and the revenue.
#
# Far more of these programmes pass Phase 1 than neurology's 48%. Escalation here stops only for
# toxicity, while real programmes also end on pharmacokinetics, formulation and a sponsor's priorities.
#
# Escalation comes first, and sets the doses that Phase 2 may use.
#
#   enpv pathways   shows what escalation would do after each outcome of its first cohorts
#   enpv simulate   shows how both trials behave in each scenario
#   enpv value      gives the programme's expected net present value (eNPV)
#   enpv optimize   searches both trials together

format: 1
name: Intracerebral haemorrhage, escalation and Phase 2
area: neurology

doses: [0.1, 0.25, 0.5, 1, 1.5, 2]
dose_unit: mg/kg
endpoint:
  name: independence at three months
  kind: binary

truth:
  placebo: 0.35
  efficacy:                     # differences in rate
    # Benchmark: with this weight on no effect, a conventional programme succeeds as often as usual.
    - {name: flat, weight: 0.7, shape: flat}
    - name: active
      weight: 0.3
      shape: emax
      ed50: {distribution: lognormal, median: 0.4, log_sd: 0.9}
      max_effect: {distribution: normal, mean: 0.14, sd: 0.05, lower: 0, upper: 0.35}
  safety:                       # dose-limiting toxicities (DLTs), which the disease also causes
    - name: mild
      weight: 0.35
      shape: linear
      placebo_rate: {distribution: uniform, lower: 0.08, upper: 0.16}
      max_rate: {distribution: uniform, lower: 0.16, upper: 0.28}
    - name: steep
      weight: 0.55
      shape: sigmoid
      ed50: {distribution: lognormal, median: 1.3, log_sd: 0.5}
      hill: 2
      placebo_rate: {distribution: uniform, lower: 0.08, upper: 0.16}
      max_rate: {distribution: uniform, lower: 0.35, upper: 0.7}
    - name: toxic
      weight: 0.1
      shape: emax
      ed50: {distribution: lognormal, median: 0.2, log_sd: 0.5}
      placebo_rate: {distribution: uniform, lower: 0.08, upper: 0.16}
      max_rate: {distribution: uniform, lower: 0.6, upper: 0.85}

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
    patients_per_month: 5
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
  patients_per_month: 15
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

# Benchmarks: about $87,000, $49,000 and $40,000 a patient in all, by phase. The split is ours.
escalation_costs: {fixed: 1, per_patient: 0.06, per_cohort: 0.02}
phase2_costs:
  fixed: 1.5
  per_patient: 0.032
  per_dose: 0.3
  sites: {patients_per_month: 0.5, cost_to_open: 0.03, cost_per_month: 0.003}

phase3:
  trials: 1
  min_per_arm: 400
  max_per_arm: 900
  bridge: {slope: 0.85, noise_sd: 0.04}         # in rate
  safety_failure: [[0.15, 0.08], [0.45, 0.4]]   # [true DLT rate, chance]
  futility: {conditional_power_below: 0.1}
  setup_months: 6
  patients_per_month: 35
  follow_up_months: 3
  fixed_cost: 4
  cost_per_patient: 0.028
  cost_per_look: 0.3
  sites: {patients_per_month: 0.5, cost_to_open: 0.03, cost_per_month: 0.003}
  review_months: 16             # benchmark
  approval: [[0.2, 0.9], [0.45, 0.65]]          # benchmark: 87% on average

market:
  effect: [0.03, 0.10, 0.18]
  non_tolerability: [0.15, 0.28, 0.45]
  fifth_year_revenue:
    - [ 100,  50, 0]
    - [ 700, 450, 0]
    - [1300, 900, 0]
  # [years since launch, share of the table's revenue]. Benchmark.
  uptake: [[0, 0], [0.5, 0.11], [1.5, 0.31], [2.5, 0.58], [3.5, 0.76], [4.5, 0.89], [5.5, 1]]
  patent_years: 16
  exclusivity: {regulatory_years: 5, tested_years: 0}
  erosion_per_year: 0.77        # benchmark
  margin: 0.6
  launch_cost: 80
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

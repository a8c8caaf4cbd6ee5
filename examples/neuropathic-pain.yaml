# Which Phase 2 dose-finding trial is worth most for a neuropathic pain drug?
#
# The case is from Gao et al. (2017): the 6, 12 and 18 mg doses, an active comparator, the 12-week
# pain score, the NDLM, the longitudinal regression, and the non-tolerability rates of their Table
# 1. Numbers marked "benchmark" follow the published figures for pain, which the manual's
# benchmarks.md lists with their sources. Every other number is ours and is only an illustration,
# the efficacy curves, the rates at 9 and 15 mg and the revenue among them.
#
#   enpv check      says in words what this file describes
#   enpv simulate   gives the design's operating characteristics in each scenario
#   enpv value      gives its expected net present value (eNPV)
#   enpv optimize   looks for a better design
#   enpv scenarios  shows what would have to be true for it to be worth doing
#   enpv decide     applies its rules to real data. neuropathic-pain-interim.csv is simulated

format: 1
name: Neuropathic pain, Phase 2 dose finding
area: pain                      # reports set the study beside this area's benchmarks

doses: [6, 9, 12, 15, 18]       # every dose that a design may use
dose_unit: mg
endpoint:
  name: the fall in pain score at 12 weeks
  better: higher                # or lower. Either way, an effect is a benefit: positive is good

# What may be true. Each efficacy curve is crossed with each safety profile.
truth:
  placebo: 1.5                  # mean response
  sd: 2                         # standard deviation of one patient's response
  comparator_effect: 1
  efficacy:                     # benefit over placebo; the weights sum to 1
    # Benchmark: with this weight on no effect, a conventional programme succeeds as often as usual.
    - {name: flat, weight: 0.64, shape: flat}
    # Each simulated programme draws its own curve. max_effect is at 18 mg, or at an umbrella's peak.
    - name: early rise
      weight: 0.18
      shape: emax
      ed50: {distribution: lognormal, median: 4, log_sd: 0.8}
      max_effect: {distribution: normal, mean: 1, sd: 0.4, lower: 0}
    - name: late rise
      weight: 0.135
      shape: sigmoid
      ed50: {distribution: uniform, lower: 8, upper: 16}
      hill: 4
      max_effect: {distribution: normal, mean: 1, sd: 0.4, lower: 0}
    - name: umbrella
      weight: 0.045
      shape: umbrella
      peak_dose: {distribution: uniform, lower: 7, upper: 15}
      hill: 4
      max_effect: {distribution: normal, mean: 1, sd: 0.4, lower: 0}
    # A curve may also be a table: {name: weak, weight: 0.1, effect: [0.2, 0.3, 0.35, 0.4, 0.4]}
  safety:                       # the share of patients who do not tolerate each arm
    - name: low
      weight: 0.40
      non_tolerability: [0.10, 0.125, 0.15, 0.175, 0.20]
      placebo_rate: 0.10
      comparator_rate: 0.175
    - name: moderate
      weight: 0.35
      non_tolerability: [0.15, 0.175, 0.20, 0.25, 0.30]
      placebo_rate: 0.10
      comparator_rate: 0.20
    - name: high
      weight: 0.25
      non_tolerability: [0.20, 0.25, 0.30, 0.35, 0.40]
      placebo_rate: 0.10
      comparator_rate: 0.35
  time_course:                  # responses at the visits before the last
    rate_per_month: -0.6        # 54% of the response is there by month 1, and 84% by month 2
    correlation: 0.6            # lasting correlation between any two of a patient's visits
    carryover: 0.4              # autocorrelation of the remaining variation, a month apart
  # dropout: {rate: 0.1}        # also by_dose and comparator_rate

# How the trial's data are analysed. These priors are for mean responses, not for effects.
analysis:
  model: ndlm                               # or ndlm2, independent, emax, sigmoid_emax, mcp_mod
  placebo: {mean: 1.5, sd: 2}
  comparator: {mean: 2.5, sd: 1}
  sigma: {centre: 2, weight: 1}             # a patient's sd, and how many patients that guess is worth
  ndlm:
    first_dose: {mean: 1.5, sd: 2}
    tau: {centre: 0.15, weight: 1}          # drift: variance between doses is tau^2 x their gap
  unfinished: regression                    # Gao's longitudinal model. Or completers, locf, itp
  regression:                               # final = intercept + slope x latest visit + noise
    intercept: {mean: 0, sd: 2}
    slope: {mean: 1, sd: 1}
    residual: {centre: 1.2, weight: 1}
  non_tolerability: {alpha: 1, beta: 4}     # Beta prior for each arm

# A dose's utility is its efficacy score times its tolerability score.
utility:
  effect: [[0, 0], [1, 1], [2, 1.5]]        # [effect, score], joined by straight lines
  non_tolerability: [[0.2, 1], [0.5, 0]]    # [rate, score]
  csmu: 0.55                    # clinically significant minimum utility: the lowest worth developing
  unsafe_above: 0.32            # a true non-tolerability above this is unsafe

# Your own design. `enpv optimize` compares its best with this one.
design:
  doses: [6, 9, 12, 15, 18]
  comparator: true
  patients: 420                 # sample size, over all arms
  allocation:
    kind: adaptive              # response-adaptive randomisation, from the first interim analysis. Or fixed
    placebo_share: 0.25
    comparator_share: 0.10
  looks:                        # interim analyses. Or enrolled: [210, 315], completers: [150], months: [10]
    count: 2
    first_fraction: 0.5         # the share of patients enrolled at the first
  # As in Gao et al., the stopping rules read efficacy alone. `reads: utility` adds tolerability.
  futility: {reads: effect, margin: 0.55, below: 0.1}   # stop if every Pr(effect > 0.55) < 0.1
  success: {reads: effect, margin: 0.55, above: 0.99}   # stop if any Pr(effect > 0.55) > 0.99

timeline:
  setup_months: 6
  patients_per_month: 20
  accrual: poisson              # or steady. Also: ramp_up_months, decision_delay_months
  follow_up_months: 3
  visit_months: [1, 2]          # the visits before the last

decision:
  go_probability: 0.6           # go if the best dose's Pr(utility >= csmu) is at least this
  # or calibrate it to a type I error: calibrate: {scenario: flat, false_positive_rate: 0.025}

# All money is in market.unit. Benchmark: about $78,000 a patient in all. The split is ours.
phase2_costs:
  fixed: 3
  per_patient: 0.055
  per_look: 0.15
  sites: {patients_per_month: 0.5, cost_to_open: 0.04, cost_per_month: 0.004}

phase3:
  trials: 2                     # both must pass
  alpha: 0.025                  # each trial's one-sided type I error
  power: 0.9                    # at the effect that Phase 2 estimated, times the bridge's slope
  planning_sd: 2                # leave out to use Phase 2's estimate
  min_per_arm: 150
  max_per_arm: 400
  bridge: {slope: 0.85, noise_sd: 0.3}          # the true effect in Phase 3's wider population
  safety_failure: [[0.15, 0.08], [0.4, 0.35]]   # [true non-tolerability, chance of failing on safety]
  futility: {conditional_power_below: 0.1}      # at half of the results
  setup_months: 6
  patients_per_month: 35        # for both trials together, as are the costs
  follow_up_months: 3
  fixed_cost: 6                 # benchmark: about $61,000 a patient in all
  cost_per_patient: 0.043
  cost_per_look: 0.3
  sites: {patients_per_month: 0.5, cost_to_open: 0.04, cost_per_month: 0.004}
  review_months: 16             # benchmark
  approval: [[0.2, 0.9], [0.4, 0.7]]            # benchmark: 87% on average

market:
  unit: $M
  effect: [0.3, 0.8, 1.2, 1.6]                  # rows of the table: the dose's true effect
  non_tolerability: [0.15, 0.25, 0.35, 0.45]    # columns: its true non-tolerability
  fifth_year_revenue:                           # yearly revenue where uptake is 1
    - [  60,   30,   0,   0]
    - [ 500,  350, 100,   0]
    - [1000,  750, 300,  50]
    - [1500, 1200, 550, 100]
  # [years since launch, share of that revenue]. Benchmark.
  uptake: [[0, 0], [0.5, 0.11], [1.5, 0.31], [2.5, 0.58], [3.5, 0.76], [4.5, 0.89], [5.5, 1]]
  patent_years: 15              # from today, so a slower programme has less of it left
  exclusivity: {regulatory_years: 5, tested_years: 2}   # US rules, with patent-term extension
  erosion_per_year: 0.77        # benchmark: the share of revenue lost each year after exclusivity
  margin: 0.6
  launch_cost: 100
  launch_at_a_loss: false
  discount_rate: 0.105          # benchmark

# Doubt about the inputs. Reports give the range of eNPV that follows.
uncertain:
  - name: Revenue
    path: market.fifth_year_revenue
    times: {distribution: lognormal, values: [0.5, 0.9, 1.6], probabilities: [0.1, 0.5, 0.9]}
  - name: Chance that the drug does nothing
    path: truth.efficacy.flat.weight
    value: {distribution: beta, alpha: 16, beta: 9}
  - name: Share of the effect that carries into Phase 3
    path: phase3.bridge.slope
    value: {distribution: uniform, lower: 0.7, upper: 1}
  - name: Phase 3 cost a patient
    path: phase3.cost_per_patient
    times: {distribution: lognormal, median: 1, log_sd: 0.3}

simulation:
  trials: 100000                # simulated trials behind each reported figure
  seed: 1

# What `enpv optimize` may change, by dotted path.
search:
  designs: 80                   # the most designs to simulate
  trials: 10000                 # the most for a design, until the finalists are run again
  space:
    design.patients: {from: 90, to: 540, step: 30}
    design.doses: {subset_of: [6, 9, 12, 15, 18], at_least: 2}    # also: must_include, at_most
    design.allocation.kind: {one_of: [fixed, adaptive]}
    design.looks.count: {from: 0, to: 4, step: 1}
    design.looks.first_fraction: {one_of: [0.25, 0.35, 0.5]}
    design.futility.below: {one_of: [0.1, 0.2, 0.3]}
    design.success.above: {one_of: [0.9, 0.99, 0.999]}
    decision.go_probability: {from: 0.3, to: 0.9, step: 0.025}

# What the recommended design must meet.
constraints:
  false_go: 0.05                # chance of going on with a dose whose true utility is below csmu
  unsafe_go: 0.03               # chance of going on with an unsafe dose
  go_rate:
    - {scenario: flat, at_most: 0.05}   # type I error: the chance of go with a useless drug
  phase2_budget: 35             # the most that Phase 2 may cost if the trial runs to its end
  phase2_months: 33

# What `enpv scenarios` sets side by side. It also varies the main inputs, unless you list `ranges`.
scenarios:
  what_ifs:
    - {name: Half the revenue, times: {market.fifth_year_revenue: 0.5}}
    - name: A rival enters in year 8
      set: {market.competitor: {probability: 1, entry_years: 8, takes: 0.4}}
    - {name: The drug probably does nothing, set: {truth.efficacy.flat.weight: 0.85}}
    - {name: Enrolment takes twice as long, times: {timeline.patients_per_month: 0.5}}
    - name: Weak drug in a small market
      times: {truth.effect_factor: 0.6, market.fifth_year_revenue: 0.2}

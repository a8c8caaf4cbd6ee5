# A real trial in acute migraine (NCT00712725), analysed by MCP-Mod from one row an arm. The data
# are not shipped: they are migraine in the R package DoseFinding.
#
#   Rscript -e 'data(migraine, package = "DoseFinding"); write.csv(migraine, "migraine.csv", row.names = FALSE)'
#   enpv decide migraine.yaml migraine.csv
#
# The doses and the size are the data's. Numbers marked "benchmark" follow the published figures for
# neurology. Every other number is ours and is only an illustration. With no market, the file
# implies no rate of success to set beside that area's.

format: 1
name: Acute migraine, a real Phase 2 trial
area: neurology

doses: [2.5, 5, 10, 20, 50, 100, 200]
endpoint: {name: free of pain at two hours, kind: binary}
data:
  columns: {responders: painfree, patients: ntrt}

analysis:
  model: mcp_mod
  mcp_mod:
    candidates:
      - {model: linear}
      - {model: emax, ed50: 10}
      - {model: sigmoid_emax, ed50: 50, hill: 2}
    target_effect: 0.15
utility:
  effect: [[0, 0], [0.25, 1]]
  non_tolerability: [[0, 1]]    # the data say nothing of tolerability
  csmu: 0.5
  unsafe_above: 0.3
design: {doses: [2.5, 5, 10, 20, 50, 100, 200], patients: 517}
timeline: {setup_months: 4, patients_per_month: 60, follow_up_months: 1}
decision:
  rule: targets
  targets: {lower_reference: 0.1, target: 0.2}
  go_probability: 0.8

truth:                          # what was believed before the trial
  placebo: {distribution: beta, alpha: 5, beta: 25, upper: 0.6}
  efficacy:
    - {name: flat, weight: 0.5, shape: flat}
    - name: emax
      weight: 0.5
      shape: emax
      ed50: {distribution: lognormal, median: 20, log_sd: 1}
      max_effect: {distribution: uniform, lower: 0.05, upper: 0.35}
  safety: [{name: safe, shape: flat}]

phase3:
  size: assurance
  assurance: 0.75
  bridge: {slope: 0.85, noise_sd: 0.04}
  safety_failure: [[0, 0.12]]
  min_per_arm: 100
  max_per_arm: 500
  setup_months: 6
  patients_per_month: 120
  follow_up_months: 1
  fixed_cost: 12                # benchmark: about $40,000 a patient in all
  cost_per_patient: 0.028
  review_months: 16             # benchmark
  approval_probability: 0.87    # benchmark

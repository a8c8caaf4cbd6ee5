# A real trial in irritable bowel syndrome, analysed by MCP-Mod. The data are not shipped: they are
# IBScovars in the R package DoseFinding, from Biesheuvel and Hothorn (2002).
#
#   Rscript -e 'data(IBScovars, package = "DoseFinding"); write.csv(IBScovars, "ibs.csv", row.names = FALSE)'
#   enpv decide ibs.yaml ibs.csv
#
# The doses are the data's masked levels. Numbers marked "benchmark" follow the published figures
# for gastroenterology. Every other number is ours and is only an illustration.

format: 1
name: Irritable bowel syndrome, a real Phase 2 trial
area: gastroenterology

doses: [1, 2, 3, 4]
endpoint: {name: abdominal pain score adjusted for baseline}
data:
  columns: {response: resp}

analysis:
  model: mcp_mod
  mcp_mod:
    candidates:
      - {model: linear}
      - {model: emax, ed50: 0.2}
      - {model: quadratic, peak_dose: 2.5}
    target_effect: 0.25
utility:
  effect: [[0, 0], [0.4, 1]]
  non_tolerability: [[0, 1]]    # the data say nothing of tolerability
  csmu: 0.5
  unsafe_above: 0.3
design: {doses: [1, 2, 3, 4], patients: 369}
timeline: {setup_months: 4, patients_per_month: 30, follow_up_months: 3}
decision: {go_probability: 0.8}

truth:                          # what was believed before the trial
  placebo: {distribution: normal, mean: 0.2, sd: 0.15}
  sd: {distribution: lognormal, median: 0.75, log_sd: 0.15}
  efficacy:
    - {name: flat, weight: 0.5, shape: flat}
    - name: emax
      weight: 0.5
      shape: emax
      ed50: {distribution: lognormal, median: 0.5, log_sd: 1}
      max_effect: {distribution: normal, mean: 0.3, sd: 0.12, lower: 0}
  safety: [{name: safe, shape: flat}]

phase3:
  min_per_arm: 150
  max_per_arm: 400
  bridge: {slope: 0.85, noise_sd: 0.1}
  safety_failure: [[0, 0.12]]
  setup_months: 6
  patients_per_month: 35
  follow_up_months: 3
  fixed_cost: 15                # benchmark: about $48,000 a patient in all
  cost_per_patient: 0.034
  review_months: 16             # benchmark
  approval_probability: 0.91    # benchmark
phase2_costs: {fixed: 7, per_patient: 0.045}    # benchmark: about $64,000 a patient in all
market:
  effect: [0.1, 0.4]
  non_tolerability: [0]
  fifth_year_share: [[0.01], [0.08]]
  patients: 2000000
  price: 0.002                  # $2,000 a year
  patent_years: 14
  erosion_per_year: 0.77        # benchmark
  margin: 0.55
  launch_cost: 60
  launch_at_a_loss: false
  discount_rate: 0.105          # benchmark

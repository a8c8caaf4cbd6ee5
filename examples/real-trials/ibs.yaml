# A real trial in irritable bowel syndrome, analysed by MCP-Mod. The data are not shipped: they are
# IBScovars in the R package DoseFinding, from Biesheuvel and Hothorn (2002).
#
#   Rscript -e 'data(IBScovars, package = "DoseFinding"); write.csv(IBScovars, "ibs.csv", row.names = FALSE)'
#   enpv decide ibs.yaml ibs.csv
#
# The doses are the data's masked levels. Every other number is ours and is only an illustration.

format: 1
name: Irritable bowel syndrome, a real Phase 2 trial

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

truth:                          # only simulation reads this
  placebo: 0.2
  sd: 0.75
  efficacy:
    - {name: flat, weight: 0.5, shape: flat}
    - {name: emax, weight: 0.5, shape: emax, ed50: 0.5, max_effect: 0.3}
  safety: [{name: safe, shape: flat}]

phase3:
  min_per_arm: 150
  max_per_arm: 400
  setup_months: 6
  patients_per_month: 60
  follow_up_months: 3
  fixed_cost: 30
  cost_per_patient: 0.04
  review_months: 12
  approval_probability: 0.9
market:
  effect: [0.1, 0.4]
  non_tolerability: [0]
  fifth_year_share: [[0.01], [0.08]]
  patients: 2000000
  price: 0.002                  # $2,000 a year
  patent_years: 14
  erosion_per_year: 0.5
  margin: 0.55
  launch_cost: 60
  discount_rate: 0.1

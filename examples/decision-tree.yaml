# An asset as a plain decision tree. Nothing is simulated. The stages follow the benchmarks for
# autoimmune disease, and the patients and payoffs are only an illustration.
#
#   enpv value      rolls the tree back to its expected net present value (eNPV)
#   enpv scenarios  shows which inputs matter, and where it breaks even

format: 1
name: A Phase 2 asset, as a decision tree
area: autoimmune

tree:
  unit: $M
  discount_rate: 0.105
  stages:                       # each cost is paid as its stage starts
    - {name: Phase 2, cost: 12, duration_years: 3.6, success_probability: 0.4, patients: 250}
    - {name: Phase 3, cost: 66, duration_years: 3.2, success_probability: 0.65, patients: 1200}
    - {name: Review, cost: 5, duration_years: 1.3, success_probability: 0.94}
  payoffs:                      # received as the last stage succeeds
    - {name: leader, probability: 0.2, value: 2200}
    - {name: follower, probability: 0.6, value: 800}
    - {name: niche, probability: 0.2, value: 120}
  known_after_stage: 1          # so a niche drug is abandoned before Phase 3, and 32% go on

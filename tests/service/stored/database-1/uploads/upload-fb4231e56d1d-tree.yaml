# An asset as a plain decision tree. Nothing is simulated. The numbers are only an illustration.
#
#   enpv value      rolls the tree back to its expected net present value (eNPV)
#   enpv scenarios  shows which inputs matter, and where it breaks even

format: 1
name: A Phase 2 asset, as a decision tree

tree:
  unit: $M
  discount_rate: 0.1
  stages:                       # each cost is paid as its stage starts
    - {name: Phase 2, cost: 20, duration_years: 2, success_probability: 0.35, patients: 250}
    - {name: Phase 3, cost: 120, duration_years: 2.5, success_probability: 0.6, patients: 1200}
    - {name: Review, cost: 5, duration_years: 1, success_probability: 0.9}
  payoffs:                      # received as the last stage succeeds
    - {name: leader, probability: 0.2, value: 2200}
    - {name: follower, probability: 0.5, value: 800}
    - {name: niche, probability: 0.3, value: 200}
  known_after_stage: 1          # so a niche drug is abandoned before Phase 3

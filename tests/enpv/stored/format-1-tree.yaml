# A study of format 1, as a run folder stores it.
format: 1
name: A Phase 2 asset, as a decision tree
tree:
  unit: $M
  discount_rate: 0.1
  stages:
    - name: Phase 2
      cost: 20
      duration_years: 2
      success_probability: 0.35
      salvage_on_failure: 0
    - name: Phase 3
      cost: 120
      duration_years: 2.5
      success_probability: 0.6
      salvage_on_failure: 0
    - name: Review
      cost: 5
      duration_years: 1
      success_probability: 0.9
      salvage_on_failure: 0
  payoffs:
    - name: leader
      probability: 0.2
      value: 2200
    - name: follower
      probability: 0.5
      value: 800
    - name: niche
      probability: 0.3
      value: 200
  known_after_stage: 1

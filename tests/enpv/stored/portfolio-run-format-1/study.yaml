# The study as it was run, with overrides and defaults filled in.
format: 1
name: A stored portfolio
portfolio:
  unit: $M
  discount_rate: 0.1
  budgets: [30, 70, 90, 90]
  assets:
    - name: Migraine oral
      stages:
        - name: Phase 2
          cost: 18
          duration_years: 2
          success_probability: 0.4
          salvage_on_failure: 0
          patients: 320
        - name: Phase 3
          cost: 85
          duration_years: 2
          success_probability: 0.65
          salvage_on_failure: 0
          patients: 1300
        - name: Review
          cost: 4
          duration_years: 1
          success_probability: 0.9
          salvage_on_failure: 0
      payoffs:
        - probability: 1
          value: 1100
      designs: []
      max_delay_years: 1
      loss_per_year: 0.08
      mechanism: CGRP
      must_fund: false
      needs: []
    - name: Migraine nasal
      stages:
        - name: Phase 2
          cost: 12
          duration_years: 1.5
          success_probability: 0.35
          salvage_on_failure: 0
          patients: 240
        - name: Phase 3
          cost: 55
          duration_years: 2
          success_probability: 0.65
          salvage_on_failure: 0
          patients: 900
        - name: Review
          cost: 4
          duration_years: 1
          success_probability: 0.9
          salvage_on_failure: 0
      payoffs:
        - probability: 1
          value: 800
      designs: []
      max_delay_years: 1
      loss_per_year: 0.08
      mechanism: CGRP
      must_fund: false
      needs: []
    - name: Cluster headache
      stages:
        - name: Phase 2
          cost: 8
          duration_years: 2
          success_probability: 0.35
          salvage_on_failure: 0
          patients: 100
        - name: Phase 3
          cost: 30
          duration_years: 2
          success_probability: 0.6
          salvage_on_failure: 0
          patients: 300
        - name: Review
          cost: 3
          duration_years: 1
          success_probability: 0.9
          salvage_on_failure: 0
      payoffs:
        - probability: 1
          value: 450
      designs: []
      max_delay_years: 2
      loss_per_year: 0.06
      mechanism: CGRP
      must_fund: false
      needs: [Migraine nasal]
    - name: Fibrosis
      stages:
        - name: Phase 1
          cost: 7
          duration_years: 1
          success_probability: 0.6
          salvage_on_failure: 0
          patients: 60
        - name: Phase 2
          cost: 28
          duration_years: 2
          success_probability: 0.3
          salvage_on_failure: 0
          patients: 260
        - name: Phase 3
          cost: 130
          duration_years: 3
          success_probability: 0.55
          salvage_on_failure: 0
          patients: 1100
        - name: Review
          cost: 5
          duration_years: 1
          success_probability: 0.9
          salvage_on_failure: 0
      payoffs:
        - probability: 1
          value: 2000
      designs: []
      max_delay_years: 2
      loss_per_year: 0.05
      must_fund: false
      needs: []
  patients: [600, 700]
  either_or:
    - [Migraine oral, Migraine nasal]
  launches:
    - by_year: 7
      at_least: 0.2
  mechanisms:
    - name: CGRP
      correlation: 0.7
  overrun_chance: 0.3
  cvar:
    tail: 0.05
    at_least: -200
simulation:
  trials: 10000
  draws: 100000
  seed: 1

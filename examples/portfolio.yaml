# Ten assets that share a budget. Every number is only an illustration.
#
#   enpv check portfolio.yaml      says in words what this file describes
#   enpv portfolio portfolio.yaml  chooses which to fund, with which design, and when

format: 1
name: A portfolio of ten assets

portfolio:
  unit: $M
  discount_rate: 0.1            # replaces each asset's own
  budgets: [90, 90, 160, 160, 160, 160, 160]   # for trials, in each year from today
  overrun_chance: 0.2           # the most chance of exceeding a year's budget. Else only the mean must fit
  cvar: {tail: 0.05, at_least: -450}           # a floor on the mean NPV of the worst 5% of outcomes
  patients: [900, 900, 1200, 1200, 1200, 1200, 1200]
  launches:
    - {by_year: 7, at_least: 1}
  either_or:
    - [Migraine oral, Migraine nasal]
  mechanisms:                   # assets that tend to succeed or fail together
    - {name: sodium channel, correlation: 0.5}
    - {name: CGRP, correlation: 0.7}

  assets:
    - name: Neuropathic pain
      study: neuropathic-pain.yaml   # or `run:` and a search's folder, which adds cheaper designs
      mechanism: sodium channel
      max_delay_years: 2             # a delay uses up the patent
      designs:                       # offered beside the study's own
        - name: Two doses, 420 patients
          set: {design.doses: [9, 18], decision.go_probability: 0.62}
        - name: Two doses, 240 patients
          set: {design.doses: [9, 18], design.patients: 240, decision.go_probability: 0.6}
    - name: Delayed response
      study: delayed-binary.yaml
      max_delay_years: 1
    - name: Stroke
      study: stroke-crm.yaml
      designs:
        - name: A cautious CRM
          set: {escalation.kind: crm, escalation.controls_per_cohort: 0, escalation.patients: 28,
                escalation.cohort_size: 4, escalation.crm.stop_above: 0.8}
      max_delay_years: 2
    - name: Paediatric stroke
      study: paediatric-tpa.yaml
      must_fund: true
    - name: Psoriasis
      study: decision-tree.yaml
      max_delay_years: 2
      loss_per_year: 0.08            # a tree has no patent, so say what a year's delay loses
    - name: Epilepsy
      mechanism: sodium channel
      stages:
        - {name: Phase 3, cost: 70, duration_years: 3, success_probability: 0.55, patients: 700}
        - {name: Review, cost: 4, duration_years: 1, success_probability: 0.9}
      payoffs:
        - {probability: 1, value: 520}
      max_delay_years: 2
      loss_per_year: 0.1

  asset_list:                   # four more assets, from a file with one row for each stage
    file: portfolio-assets.csv

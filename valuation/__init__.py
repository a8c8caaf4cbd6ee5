"""What a readout is worth: go/no-go, Phase 3, market and cash flows."""

"""When a simulated difference is too small to call. Reports read this, so it loads nothing."""

TIE_SE = 1.96

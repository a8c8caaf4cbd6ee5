"""The escalation designs that choose among set doses."""

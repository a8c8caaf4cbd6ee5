// Each kind of run: its name, and for those that one press starts, what its button says.
export const KINDS = {
  value: {
    name: "Valuation",
    order: "Value this design",
    about: "Its worth today, and its risks.",
  },
  optimize: {
    name: "Search",
    order: "Find the best design",
    about: "Within the constraints. It takes minutes.",
  },
  simulate: {
    name: "Simulation",
    order: "Simulate the trial",
    about: "How it behaves in each scenario.",
  },
  scenarios: {
    name: "Scenarios",
    order: "Analyse scenarios",
    about: "What must be true for it to pay.",
  },
  portfolio: {
    name: "Portfolio",
    order: "Choose what to fund",
    about: "Which assets, designs and dates.",
  },
  decide: { name: "Decision" },
  pathways: { name: "Next doses" },
  validate: { name: "Validation" },
};

export const isUnfinished = (run) => ["queued", "running"].includes(run.state);

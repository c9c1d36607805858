import { data } from "./data.js";
import { follow } from "./elements.js";
import { language } from "./language.js";
import { showAdequacy, showSettling } from "./sections/adequacy.js";
import { showAnswers } from "./sections/answers.js";
import { showDiagram } from "./sections/diagram.js";
import { showFans } from "./sections/fans.js";
import { showFuels } from "./sections/fuels.js";
import { showGeneration } from "./sections/generation.js";
import { showGrid } from "./sections/grid.js";
import { showInflows } from "./sections/inflows.js";
import { showExchanges, showLines, showReserves } from "./sections/network.js";
import { showProblems } from "./sections/problems.js";
import { showVariants } from "./sections/variants.js";
import { showWater } from "./sections/water.js";

function showRun() {
  showAnswers();
  showAdequacy();
  showSettling();
  showGeneration();
  showFans("lake", "lakes");
  showFans("price", "prices");
  showWater();
  showFuels();
  showDiagram();
  showLines();
  showExchanges();
  showReserves();
  showProblems();
  showGrid();
}

function render() {
  document.documentElement.lang = language();
  for (const chart of document.querySelectorAll(".chart")) Plotly.purge(chart);
  for (const element of document.querySelectorAll("nav, main")) element.replaceChildren();
  if (data.variants) showVariants();
  else if (data.inflows) showInflows();
  else showRun();
  // A chart that was drawn before its neighbour existed took the whole row.
  for (const chart of document.querySelectorAll(".pair .chart")) Plotly.Plots.resize(chart);
}

// The workbench asks for its own language.
if (location.hash === "#es") document.getElementById("language").value = "1";
follow([document.getElementById("language")], render);

// The tabs below the map. Only the chosen one is drawn.

import { emit } from "./api.js";
import { drawCalibrations } from "./calibrations.js";
import { byId } from "./dom.js";
import { drawFlows } from "./flows.js";
import { drawNetworks } from "./networks.js";
import { drawNodes } from "./nodes.js";

const tabs = {
  nodes: drawNodes,
  networks: drawNetworks,
  flows: drawFlows,
  calibrations: drawCalibrations,
};
let chosen = "nodes";

export function drawTabs() {
  for (const name of Object.keys(tabs)) {
    byId(`${name}-tab`).setAttribute("aria-pressed", name === chosen);
    byId(`${name}-panel`).hidden = name !== chosen;
  }
  tabs[chosen]();
}

for (const name of Object.keys(tabs)) {
  byId(`${name}-tab`).addEventListener("click", () => {
    chosen = name;
    emit("change");
  });
}

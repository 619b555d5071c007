// The table of flows, with the route that each takes at present.

import { emit, state } from "./api.js";
import { byId, html, setText, syncChildren } from "./dom.js";
import { countText, namesText } from "./format.js";
import { Listing } from "./listing.js";

const mostPaths = 12;

const rows = new Map();
const listing = new Listing(byId("flows-panel"), {
  name: (flow) => flow.name,
  transport: (flow) => flow.transport,
});

// flowKey tells a flow from one of the same name in another run.
export function flowKey({ run, name }) {
  return `${run} ${name}`;
}

export function nodesOfFlow({ sources = [], receivers = [], relays = [], hops = [] }) {
  return [...sources, ...receivers, ...relays, ...hops.flatMap((hop) => [hop.from, hop.to])];
}

// shownFlows returns the flows in which some node that passes the filter has a part.
export function shownFlows() {
  return state.flows.filter((flow) => nodesOfFlow(flow).some((name) => state.shown.has(name)));
}

// joinHops strings hops into paths. A branch of a tree starts a new path, at the node where it leaves.
function joinHops(hops) {
  const paths = [];
  for (const { from, to, tree } of hops) {
    const continued = paths.find((path) => path.tree === tree && path.nodes.at(-1) === from);
    if (continued) {
      continued.nodes.push(to);
    } else {
      paths.push({ tree, nodes: [from, to] });
    }
  }
  return paths;
}

function routeText(flow) {
  if (flow.floods) {
    return flow.relays ? `Broadcast, and relayed by ${namesText(flow.relays)}` : "Broadcast, with no relays";
  }
  if (!flow.hops) return "The controller knows of none";
  const paths = joinHops(flow.hops);
  const severalTrees = paths.some((path) => path.tree > 0);
  const lines = paths.slice(0, mostPaths).map(({ tree = 0, nodes }) => {
    const text = nodes.join(" → ");
    return severalTrees ? `Tree ${tree + 1}: ${text}` : text;
  });
  if (paths.length > mostPaths) lines.push(`and ${countText(paths.length - mostPaths, "more path")}`);
  return lines.join("\n");
}

function makeRow(key) {
  const row = {
    name: html("button", { class: "link", title: "Show only this flow on the map" }),
    run: html("td", { class: "extra" }),
    transport: html("td"),
    sources: html("td", { class: "wraps" }),
    receivers: html("td", { class: "wraps" }),
    route: html("td", { class: "wraps route" }),
  };
  row.name.addEventListener("click", () => {
    state.chosenFlow = state.chosenFlow === key ? undefined : key;
    state.mapView = "routes";
    emit("change");
    byId("map-card").scrollIntoView({ block: "nearest" });
  });
  const heading = html("th", { scope: "row" }, row.name);
  row.element = html("tr", {}, heading, row.run, row.transport, row.sources, row.receivers, row.route);
  return row;
}

function drawRow(row, flow) {
  const chosen = flowKey(flow) === state.chosenFlow;
  row.element.className = chosen ? "selected" : "";
  row.name.setAttribute("aria-pressed", chosen);
  setText(row.name, flow.name);
  setText(row.run, state.runs.find((run) => run.id === flow.run)?.name ?? flow.run);
  setText(row.transport, flow.transport);
  setText(row.sources, namesText(flow.sources ?? []));
  setText(row.receivers, namesText(flow.receivers ?? []));
  setText(row.route, routeText(flow));
}

export function drawFlows() {
  const flows = shownFlows();
  const page = listing.presentPage(flows);
  syncChildren(byId("flows"), rows, page.map(flowKey), makeRow);
  for (const flow of page) {
    drawRow(rows.get(flowKey(flow)), flow);
  }
  byId("flows-table").hidden = flows.length === 0;
  byId("no-flows").hidden = flows.length > 0;
}

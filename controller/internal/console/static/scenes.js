// What each view of the map shows. A scene has:
//   arrows, each {from, to, className, title};
//   looks, which gives by name the class of each node that is not coloured by its holder;
//   captions, which gives by name the text below a node's name;
//   notable, lists of names, of which the short ones are labelled even in a crowd;
//   everyNodeCounts, which is true if no label may hide a node;
//   legend, a list of arguments for legendEntry; and a note.

import { state } from "./api.js";
import { claimColours, colourClass } from "./colours.js";
import { classList } from "./dom.js";
import { flowKey, nodesOfFlow, shownFlows } from "./flows.js";
import { bitRateText, countText, fourDigits, shortName, signalText } from "./format.js";
import { isCrowded, isOld, linkQuality, linkText, qualityWords } from "./links.js";

// More links than this would hide each other.
const mostLinks = 48;
const mostPowerCaptions = 16;
const mostLabelledFlows = 4;

const holderLegend = [
  { swatch: "dot mine", words: "yours" },
  { swatch: "dot theirs", words: "another's" },
  { swatch: "dot", words: "free" },
];

function emptyScene(note) {
  return { arrows: [], looks: new Map(), captions: new Map(), notable: [], legend: holderLegend, note };
}

// withPlainNodes returns a scene in which nodes have no colour until it gives them one.
function withPlainNodes(note) {
  const looks = new Map([...state.nodes.keys()].map((name) => [name, "plain"]));
  return { ...emptyScene(note), looks, legend: [] };
}

function powerCaptions() {
  if (state.shown.size > mostPowerCaptions) return new Map();
  const known = [...state.nodes].filter(([, node]) => node.power_dbm !== undefined);
  return new Map(known.map(([name, node]) => [name, `${fourDigits(node.power_dbm)} dBm`]));
}

function ageNote(links) {
  if (links.length === 0) return "links are measured during runs";
  return links.every(isOld) ? "links as the last run left them" : "live links";
}

// bestLinks keeps the first so many into each node. The controller lists the best first.
function bestLinks(links, perNode) {
  const counts = new Map();
  return links.filter(({ to }) => {
    counts.set(to, (counts.get(to) ?? 0) + 1);
    return counts.get(to) <= perNode;
  });
}

function arrowScene() {
  const ends = state.nodes.has(state.pointed) ? new Set([state.pointed]) : state.selected;
  let links = state.links
    .filter((link) => state.shown.has(link.from) && state.shown.has(link.to))
    .filter((link) => ends.size === 0 || ends.has(link.from) || ends.has(link.to));
  let note = ageNote(state.links);
  if (links.length > mostLinks && ends.size !== 1) {
    const perNode = Math.max(1, Math.floor(mostLinks / state.shown.size));
    links = bestLinks(links, perNode);
    note += `, the best ${perNode} into each node`;
  }
  const arrows = links.map((link) => ({
    from: link.from,
    to: link.to,
    className: classList({ link: true, [linkQuality(link)]: true, old: isOld(link) }),
    title: `${link.from} to ${link.to}: ${linkText(link)}`,
  }));
  const qualities = Object.entries(qualityWords).map(([quality, words]) => ({ line: `link ${quality}`, words }));
  if (links.some((link) => linkQuality(link) === "unknown")) qualities.push({ line: "link unknown", words: "in use" });
  const legend = arrows.length > 0 ? [...qualities, ...holderLegend] : holderLegend;
  return { ...emptyScene(note), arrows, captions: powerCaptions(), legend };
}

// coverageScene colours the other nodes by their link with one. Hundreds of arrows could not show that.
function coverageScene() {
  const focus = state.linksOf;
  if (focus === undefined) return emptyScene("point at a node to see its links");
  const outgoing = state.links.filter((link) => link.from === focus);
  const sends = outgoing.length > 0;
  const links = sends ? outgoing : state.links;
  if (links.length === 0) return emptyScene(`no links of ${shortName(focus)} were measured`);
  const count = countText(links.length, "node");
  const who = sends ? `${shortName(focus)} is heard by ${count}` : `${shortName(focus)} hears ${count}`;
  const scene = withPlainNodes(links.every(isOld) ? `${who}, as of the last run` : who);
  for (const link of links) {
    const other = sends ? link.to : link.from;
    scene.looks.set(other, `filled ${linkQuality(link)}`);
    scene.captions.set(other, linkText(link));
  }
  scene.looks.set(focus, "filled source");
  scene.everyNodeCounts = true;
  scene.legend = Object.entries(qualityWords).map(([quality, words]) => ({ swatch: `dot filled ${quality}`, words }));
  scene.legend.push({ swatch: "dot plain", words: "nothing heard" });
  return scene;
}

function linksScene() {
  return isCrowded() ? coverageScene() : arrowScene();
}

// wantedFlows returns the flow that was chosen in the table, or else those that pass the selected nodes.
function wantedFlows() {
  const flows = shownFlows();
  const chosen = flows.filter((flow) => flowKey(flow) === state.chosenFlow);
  if (chosen.length > 0) return chosen;
  const ofSelected = flows.filter((flow) => nodesOfFlow(flow).some((name) => state.selected.has(name)));
  return ofSelected.length > 0 ? ofSelected : flows;
}

function routeArrows(flow, className) {
  // Several trees of one flow may share a hop.
  const hops = new Map((flow.hops ?? []).map((hop) => [`${hop.from} ${hop.to}`, hop]));
  return [...hops.values()].map(({ from, to }) => ({ from, to, className, title: `${flow.name}: ${from} to ${to}` }));
}

function routesScene() {
  const flows = wantedFlows();
  if (flows.length === 0) return emptyScene("routes are shown during runs");
  const part = flows.length < state.flows.length ? `${flows.length} of ` : "";
  const scene = withPlainNodes(`${part}${countText(state.flows.length, "flow")}`);

  const routed = flows.filter((flow) => flow.hops);
  const coloured = claimColours(routed.map(flowKey));
  for (const flow of routed) {
    const className = `route ${coloured ? colourClass(flowKey(flow)) : "muted"}`;
    scene.arrows.push(...routeArrows(flow, className));
    if (coloured) scene.legend.push({ line: className, words: flow.name });
  }
  if (!coloured) scene.note += ", choose one under Flows";

  // A node that has several parts is shown in the last of them.
  const parts = {
    relay: flows.flatMap(nodesOfFlow),
    receiver: flows.flatMap((flow) => flow.receivers ?? []),
    source: flows.flatMap((flow) => flow.sources ?? []),
  };
  for (const [words, names] of Object.entries(parts)) {
    for (const name of names) {
      scene.looks.set(name, `filled ${words}`);
    }
    scene.legend.push({ swatch: `dot filled ${words}`, words });
  }
  scene.notable = [parts.source, ...flows.slice(0, mostLabelledFlows).map((flow) => flow.receivers ?? [])];
  return scene;
}

function addStation(scene, { node, access_point: accessPoint, downlink = {} }) {
  const facts = [];
  if (downlink.signal_dbm !== undefined) facts.push(signalText(downlink.signal_dbm));
  if (downlink.rate_bps !== undefined) facts.push(bitRateText(downlink.rate_bps));
  scene.captions.set(node, facts.join(", "));
  scene.looks.set(node, "filled relay");
  scene.arrows.push({ from: node, to: accessPoint, className: "joined", title: `${node} has joined ${accessPoint}` });
}

function networksScene() {
  if (state.members.length === 0) return emptyScene("networks are shown during runs");
  const accessPoints = state.members.filter((member) => member.mode === "ap");
  const scene = withPlainNodes(countText(accessPoints.length, "access point"));
  for (const member of state.members) {
    if (member.not_joined) {
      scene.looks.set(member.node, "filled poor");
      scene.captions.set(member.node, member.mode === "ap" ? "not up" : "not joined");
    } else if (member.access_point) {
      addStation(scene, member);
    } else {
      scene.looks.set(member.node, member.mode === "ap" ? "filled source" : "filled relay");
      scene.captions.set(member.node, member.channel ? `${member.ssid}, channel ${member.channel}` : member.ssid);
    }
  }
  scene.notable = [accessPoints.map((member) => member.node)];
  scene.legend = [
    { line: "joined", words: "has joined" },
    { swatch: "dot filled source", words: "access point" },
    { swatch: "dot filled relay", words: "station" },
    { swatch: "dot filled poor", words: "not joined" },
  ];
  return scene;
}

export const scenes = { links: linksScene, routes: routesScene, networks: networksScene };

// presentView is the one that the user chose, or else the one that says most about what is going on.
export function presentView() {
  if (state.mapView) return state.mapView;
  if (state.members.some((member) => member.mode === "ap" && state.shown.has(member.node))) return "networks";
  return shownFlows().some((flow) => flow.hops || isCrowded()) ? "routes" : "links";
}

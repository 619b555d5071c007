// The table of access points, their stations, and the nodes of other Wi-Fi networks.

import { state } from "./api.js";
import { byId, classList, html, setText, syncChildren } from "./dom.js";
import { bitRateText, byName, countText, durationText, signalText, unknown } from "./format.js";
import { Listing } from "./listing.js";

const modeWords = { ap: "access point", adhoc: "ad hoc" };
// Each of these gives the text of a column, from the second on.
const columns = [
  (member) => modeWords[member.mode] ?? member.mode,
  (member) => (member.protected ? `${member.ssid} (WPA2)` : member.ssid),
  (member) => String(member.channel ?? unknown),
  joinedText,
  (member) => signalText(member.downlink?.signal_dbm),
  (member) => bitRateText(member.downlink?.rate_bps),
  (member) => signalText(member.uplink?.signal_dbm),
  (member) => bitRateText(member.uplink?.rate_bps),
];

const rows = new Map();
const listing = new Listing(byId("networks-panel"), {
  name: (member) => member.node,
  ssid: (member) => member.ssid,
  channel: (member) => member.channel,
  downSignal: (member) => member.downlink?.signal_dbm,
  downRate: (member) => member.downlink?.rate_bps,
  upSignal: (member) => member.uplink?.signal_dbm,
  upRate: (member) => member.uplink?.rate_bps,
});

function joinedText(member) {
  if (member.not_joined) return `Not ${member.mode === "ap" ? "up" : "joined"}: ${member.not_joined}`;
  if (member.mode === "ap") {
    const stations = state.members.filter((other) => other.access_point === member.node);
    return countText(stations.length, "station");
  }
  if (!member.access_point) return unknown;
  if (!member.connected_s) return member.access_point;
  return `${member.access_point}, for ${durationText(member.connected_s)}`;
}

// byNetwork puts each access point before its stations.
function byNetwork(a, b) {
  const cellOf = (member) => member.access_point ?? member.node;
  const rankOf = (member) => (member.access_point ? 1 : 0);
  return byName(a.ssid, b.ssid) || byName(cellOf(a), cellOf(b)) || rankOf(a) - rankOf(b) || byName(a.node, b.node);
}

function makeRow(name) {
  const cells = columns.map(() => html("td"));
  const element = html("tr", { "data-member": name }, html("th", { scope: "row" }, name), ...cells);
  return { element, cells };
}

function drawRow({ element, cells }, member) {
  element.className = classList({ joined: member.access_point, warning: member.not_joined });
  columns.forEach((textOf, i) => setText(cells[i], textOf(member)));
}

export function drawNetworks() {
  const members = state.members.filter((member) => state.shown.has(member.node)).sort(byNetwork);
  const page = listing.presentPage(members);
  const names = page.map((member) => member.node);
  syncChildren(byId("networks"), rows, names, makeRow);
  for (const member of page) {
    drawRow(rows.get(member.node), member);
  }
  byId("networks-table").hidden = members.length === 0;
  byId("no-networks").hidden = members.length > 0;
}

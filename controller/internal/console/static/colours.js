// The colours of lines. On the whole page, each stands for one node or one flow, and is never used for a second.

// drawings.css defines the classes series-0 and so on, for light and for dark pages.
const paletteSize = 8;

// The keys that have a colour, in the order of the palette.
let owners = [];

// forgetColours begins a drawing of the page. Its parts claim in a fixed order, so they get the same colours again.
export function forgetColours() {
  owners = [];
}

// claimColours gives each key a colour and returns true. If too few are left, it gives out none.
export function claimColours(keys) {
  const wanted = [...new Set([...owners, ...keys])];
  if (wanted.length > paletteSize) return false;
  owners = wanted;
  return true;
}

// colourClass returns the CSS class of a key that has claimed a colour. A key is a node's name, or a flowKey.
export function colourClass(key) {
  return `series-${owners.indexOf(key)}`;
}

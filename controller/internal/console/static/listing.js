// The order and the pages of a long table. Only one page is in the document, which keeps drawing quick.

import { emit, events } from "./api.js";
import { html, setText } from "./dom.js";
import { byName } from "./format.js";

const rowsPerPage = 20;

function compareKnown(a, b) {
  return typeof a === "number" ? a - b : byName(a, b);
}

export class Listing {
  page = 0;
  // sortedBy is the key of the chosen heading, or undefined for the order in which the items come.
  sortedBy;
  descending = false;

  // Each heading in the panel that has a data-sort becomes a button. Under the same key, sortValues has
  // a function that gives an item's number or text in that column, or undefined.
  constructor(panel, sortValues) {
    this.sortValues = sortValues;
    this.headings = [...panel.querySelectorAll("th[data-sort]")];
    for (const heading of this.headings) {
      const button = html("button", { class: "sort" }, heading.textContent);
      button.addEventListener("click", () => this.sortBy(heading.dataset.sort));
      heading.replaceChildren(button);
    }
    this.range = html("span", { class: "muted" });
    this.previous = this.makeTurner("Previous", -1);
    this.next = this.makeTurner("Next", 1);
    this.pager = html("div", { class: "bar pager" }, this.range, this.previous, this.next);
    panel.append(this.pager);
    events.addEventListener("filter", () => {
      this.page = 0;
    });
  }

  makeTurner(words, step) {
    const button = html("button", { class: words.toLowerCase() }, words);
    button.addEventListener("click", () => {
      this.page += step;
      emit("change");
    });
    return button;
  }

  sortBy(key) {
    this.descending = key === this.sortedBy && !this.descending;
    this.sortedBy = key;
    this.page = 0;
    for (const heading of this.headings) {
      const direction = this.descending ? "descending" : "ascending";
      heading.setAttribute("aria-sort", heading.dataset.sort === key ? direction : "none");
    }
    emit("change");
  }

  // sorted puts the items that have no value last, in either direction.
  sorted(items) {
    if (this.sortedBy === undefined) return items;
    const valueOf = this.sortValues[this.sortedBy];
    const sign = this.descending ? -1 : 1;
    const known = items.filter((item) => valueOf(item) !== undefined);
    const unknown = items.filter((item) => valueOf(item) === undefined);
    known.sort((a, b) => sign * compareKnown(valueOf(a), valueOf(b)));
    return [...known, ...unknown];
  }

  // presentPage returns the items to show, and draws the buttons that lead to the others.
  presentPage(items) {
    const lastPage = Math.max(0, Math.ceil(items.length / rowsPerPage) - 1);
    this.page = Math.min(this.page, lastPage);
    const first = this.page * rowsPerPage;
    const shown = this.sorted(items).slice(first, first + rowsPerPage);
    this.pager.hidden = lastPage === 0;
    this.previous.disabled = this.page === 0;
    this.next.disabled = this.page === lastPage;
    setText(this.range, `${first + 1} to ${first + shown.length} of ${items.length}`);
    return shown;
  }
}

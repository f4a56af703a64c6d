// The Share menu: the address of what is in view, the user's calendar, and the plan as a file.
"use strict";

const DOWNLOADS = [["Spreadsheet", "csv"], ["Calendar", "ics"], ["CCSDS schedule", "xml"], ["JSON", "json"]];
const DOWNLOAD_FILTERS = ["spacecraft", "customer"];

// Browsers offer the clipboard only over HTTPS or on this machine, so the address is shown as well.
async function copyAddress(address, note = null) {
  const isCopied = await navigator.clipboard?.writeText(address).then(() => true, () => false);
  showNotice([el("strong", "", isCopied ? "The link is copied" : "Copy this link"), el("div", "address", address), note && el("div", "dim", note)], { stays: !isCopied || Boolean(note) });
}

const downloadFilters = () => Object.entries(filters.values).filter(([name, value]) => value && DOWNLOAD_FILTERS.includes(name));

// Calendar programs cannot send a token, so the address holds a secret in its place.
async function copyCalendarAddress() {
  const { path } = await get("calendar");
  const address = Object.assign(new URL(`.${path}`, location), { search: new URLSearchParams(downloadFilters()) });
  const secrecy = sessionStorage.getItem("token") ? " Keep it secret: whoever has it can read the bookings that you see, until your token is changed." : "";
  await copyAddress(address.href, `Subscribe to it in a calendar program.${secrecy}`);
}

// A plain link could not send the token.
async function download(suffix) {
  const response = await call(`plan${suffix === "json" ? "" : `.${suffix}`}?${new URLSearchParams(downloadFilters())}`);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(el("a"), { href, download: `plan-${state.status.network}-${iso(now()).slice(0, 16).replace(":", "")}Z.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function buildShareMenu(menu) {
  const heading = el("span", "label");
  const item = (text, act) => button(text, () => {
    menu.open = false;
    act().catch((error) => showNotice([el("div", "bad", `✕ ${error.message}`)]));
  });
  menu.append(el("div", "", item("Copy a link to this view", () => copyAddress(currentAddress())), item("Subscribe in a calendar", copyCalendarAddress),
    heading, ...DOWNLOADS.map(([name, suffix]) => item(`${name} (.${suffix})`, () => download(suffix)))));
  menu.ontoggle = () => {
    const names = downloadFilters().map(([, value]) => value);
    heading.textContent = `Download the ${names.length ? `plan of ${names.join(", ")}` : "whole plan"}`;
  };
  addEventListener("pointerdown", ({ target }) => menu.contains(target) || (menu.open = false));
  menu.onkeydown = (event) => {
    if (event.key !== "Escape" || !menu.open) return;
    event.stopPropagation();
    menu.open = false;
    menu.firstElementChild.focus();
  };
}

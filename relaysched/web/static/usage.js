// The Usage tab: each customer's antenna time by week, and what is left of its quota.
"use strict";

const hoursText = (length) => `${Number((length / HOUR).toFixed(2))} h`;

// A customer always has its quota among the figures. Others' is fetched only while the tab is open.
async function refreshUsage() {
  if (isCustomer() || state.tab === "usage") state.usage = await get("usage");
}

function usageEntry({ customer, week, used_s: used, booked_s: booked, quota_s: quota = null, left_s: left }) {
  const share = (className, length) => Object.assign(el("i", className), { style: `width: ${(100 * length) / Math.max(1, quota, used + booked)}%` });
  const rest = quota === null ? last("no quota") : el("span", left ? "last" : "last warn", `${hoursText(left)} left of ${hoursText(quota)}`);
  const node = entry([el("span", "name", customer), el("span", "dim", `week from ${day(seconds(week))}`), rest], `${hoursText(used)} used · ${hoursText(booked)} booked`);
  if (quota !== null) node.append(el("div", "meter", share("used", used), share("booked", booked)));
  return node;
}

// The first entry is this week's.
function quotaFigure() {
  const [{ quota_s: quota = null, left_s: left } = {}] = isCustomer() ? state.usage : [];
  return quota !== null && ["Quota left", hoursText(left), `of ${hoursText(quota)} this week`, left === 0, () => showTab("usage")];
}

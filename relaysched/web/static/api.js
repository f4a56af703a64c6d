// Talks to the daemon. The token, if one is needed, lasts as long as the tab.
"use strict";

class ApiError extends Error {
  constructor(status, message, field = "") {
    super(message);
    Object.assign(this, { status, field });
  }
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function call(path, options) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/${path}`, { ...options, headers });
  if (response.ok) return response;
  if (response.status === 429) {
    await pause(1000 * (Number(response.headers.get("Retry-After")) || 1));
    return call(path, options); // The caller's signal ends the waiting.
  }
  const { detail, field } = await response.json().catch(() => ({}));
  throw new ApiError(response.status, detail ?? response.statusText, field);
}

async function get(path, patienceMs = 30000) {
  return (await call(path, { signal: AbortSignal.timeout(patienceMs) })).json();
}

async function post(path, body, { signal = null, patienceMs = 15000 } = {}) {
  const either = AbortSignal.any([AbortSignal.timeout(patienceMs), signal].filter(Boolean));
  return (await call(path, { method: "POST", body: JSON.stringify(body), signal: either })).json();
}

// EventSource cannot send a token, so the stream is read by hand. It returns when the connection ends.
async function readDecisions(after, signal, onDecision) {
  const reader = (await call(`decisions?after=${after}`, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const messages = (unread + chunk.value).split("\n\n");
    unread = messages.pop();
    for (const message of messages) {
      if (message.startsWith("id: ")) onDecision(JSON.parse(message.slice(message.indexOf("data: ") + 6)));
    }
  }
}

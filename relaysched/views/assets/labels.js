// What is written on a bar. A bar is often too narrow for all of it, so each has several texts, the longest first.
"use strict";

// "Dunlin" may shrink to "Dun" and "D", and "Relay 1 SA2" to "R1 SA2", but never to what another name shrinks to.
function shortForms(names) {
  const forms = [...new Set(names)].filter(Boolean).map((name) => {
    const [, word, numbered = ""] = name.match(/^(\D*?)[\s_-]*(\d.*)?$/s);
    const shortened = [3, 2, 1].map((kept) => [...word].slice(0, kept).join("").trim() + numbered);
    return { name, numbered, shortened: [...new Set(shortened)].filter((form) => form && form !== name) };
  });
  const users = Map.groupBy(forms.flatMap(({ name, shortened }) => [name, ...shortened]), (form) => form);
  return new Map(forms.map(({ name, numbered, shortened }) => {
    const clear = shortened.filter((form) => users.get(form).length === 1);
    return [name, [name, ...(numbered ? clear.slice(-1) : clear)]];
  }));
}

// A bar's `names` are ever shorter forms of one name. That matters more than the task's id, so the id is dropped first.
function labelsOf({ task, part, isCut, names: forms, shortestName }) {
  const names = [...forms, shortestName].filter(Boolean);
  const marks = [task.emergency && "▲", task.status !== "scheduled" && STATUS_MARKS[task.status], isCut && "✂"].filter(Boolean);
  const marked = (text) => [...marks, text].join(" ");
  const short = task.emergency ? [...names.map((name) => `▲ ${name}`), ...names, "▲"] : [marked(names[0]), ...names];
  return { oneLine: [marked(`${names[0]} · ${task.id}${part}`), ...short], upper: short, lower: [task.id + part, task.id] };
}
